namespace RbmFunctional.Core

open System
open RbmFunctional
open RbmFunctional.Engine

/// A model with fixed effects, on the rows that say something of its other parameters.
[<NoEquality; NoComparison>]
type internal PanelModel =
    {
        Model: Compiled
        /// Those rows, among the ones that count.
        Rows: int[]
        Incidence: Incidence
        Dimensions: Dimension[]
        /// For each level as given, dimension after dimension: its place in the incidence, or −1.
        Places: int[]
        /// For each level as given, its effect if it was dropped.
        Limits: float[]
    }

/// Which rows of a panel are kept, and how its levels are numbered.
module internal PanelModel =
    /// An effect this large is as good as infinite, and its square is still finite.
    [<Literal>]
    let private Far = 1e30

    /// The way in which each row can be fitted perfectly as its effect diverges: as declared, or else where its
    /// equation pushes that way from both ends of the line.
    let drift (model: Compiled) (theta: float[]) : float[] =
        let piece = model.Problem.Piece

        let at (effect: float) =
            let bound = piece.With(Absorbed.Unmoving(Array.create piece.Rows effect))
            let stored = Pass.Rows(bound, Need.Effects ||| Need.Values, theta, Contraction.None)
            stored[1], stored[0]

        let probed () =
            let (high, top), (low, bottom) = at Far, at -Far
            // An equation may be written with either sign.
            let falls =
                Array.fold2
                    (fun sum a b ->
                        sum
                        + (if a > b then 1
                           elif a < b then -1
                           else 0))
                    0
                    low
                    high

            let orientation =
                if falls < 0 && not model.Spec.IsObjective then
                    -1.0
                else
                    1.0

            // Where a probability has rounded to zero, its logarithm's slope can have either sign.
            let goes (side: float) (ahead: float) (value: float) (behind: float) (valueBehind: float) =
                orientation * side * ahead >= 0.0
                && Double.IsFinite value
                && (orientation * side * behind > 0.0
                    || Double.IsNaN behind
                    || valueBehind = -infinity)

            Array.init piece.Rows (fun i ->
                if goes 1.0 high[i] top[i] low[i] bottom[i] then 1.0
                elif goes -1.0 low[i] bottom[i] high[i] top[i] then -1.0
                else 0.0)

        model.Spec.Capabilities.Predictors
        |> Array.tryPick (fun predictor -> if predictor.HasEffects then predictor.Drift else None)
        |> Option.defaultWith probed

    /// A dimension's levels. Where clusters were resampled, each draw of a level that lies within one is a level of its own.
    let private levelsOf (effects: Effects) (dimension: int) : Partition =
        let given = Partition(effects.Codes[dimension], effects.Dimensions[dimension].Count)

        if isNull effects.Draws[dimension] then
            given
        else
            given.Take(Array.init given.Labels.Length id, effects.Draws[dimension])

    /// Drops the levels of one dimension that have a single row, or whose rows all drift one way. Says whether any went.
    let private dropOnce
        (counts: Column)
        (drift: float[])
        (isKept: bool[])
        (levels: Partition)
        (limits: float[])
        : bool =
        let sizes, pulls, labels =
            Array.zeroCreate<float> levels.Count, Array.zeroCreate<float> levels.Count, levels.Labels

        for row in 0 .. labels.Length - 1 do
            if isKept[row] then
                sizes[labels[row]] <- sizes[labels[row]] + counts[row]
                pulls[labels[row]] <- pulls[labels[row]] + counts[row] * drift[row]

        let mutable hasDropped = false

        for level in 0 .. levels.Count - 1 do
            if sizes[level] > 0.0 && (abs pulls[level] = sizes[level] || sizes[level] = 1.0) then
                limits[level] <- pulls[level] * infinity
                hasDropped <- true

        if hasDropped then
            for row in 0 .. labels.Length - 1 do
                isKept[row] <- isKept[row] && limits[labels[row]] = 0.0

        hasDropped

    /// Each level's number among those that some kept rows have, or −1.
    let private renumber (rows: int[]) (levels: Partition) : int[] * int =
        let isUsed = Array.create levels.Count false

        for row in rows do
            isUsed[levels.Labels[row]] <- true

        let numbers = Rows.numbered isUsed
        numbers, Array.max numbers + 1

    /// The main dimension is the largest, or under lags the first. The further levels are numbered backwards, so that
    /// where one must be held at zero it is the first in the data.
    let private arrange (spec: Spec) (rows: int[]) (all: Partition[]) : Incidence * int[][] =
        let numbers, counts = all |> Array.map (renumber rows) |> Array.unzip

        let main =
            if spec.Settings.Lags > 0 then
                0
            else
                Array.IndexOf(counts, Array.max counts)

        let further = Array.init all.Length id |> Array.filter ((<>) main)
        let total = further |> Array.sumBy (Array.get counts)

        if total > Limits.FurtherLevels then
            Checks.refuse
                $"Besides '{(Spec.effects spec).Value.Names[main]}', the fixed effects have {total} levels; the limit for all but one dimension is {Limits.FurtherLevels}."

        let places =
            numbers
            |> Array.mapi (fun d own ->
                let last =
                    counts[main] + total
                    - 1
                    - (further |> Array.filter ((>) d) |> Array.sumBy (Array.get counts))

                if d = main then
                    own
                else
                    own |> Array.map (fun number -> if number < 0 then -1 else last - number))

        let ofRows (shift: int) (d: int) =
            let own, labels = places[d], all[d].Labels
            rows |> Array.map (fun row -> own[labels[row]] - shift)

        Incidence(ofRows 0 main, counts[main], Array.map (ofRows counts[main]) further, total), places

    /// None if no row is left. Dropping goes on until nothing changes, since one level's rows may be another's only exceptions.
    let create (whole: Compiled) (drift: float[]) (isOut: int -> bool) : PanelModel option =
        let spec = whole.Spec

        let effects, counts =
            (Spec.effects spec).Value, Column(Option.toObj spec.Settings.Frequency, 1.0)

        let all = Array.init effects.Codes.Length (levelsOf effects)

        let isKept, limits =
            Array.init spec.Observations (isOut >> not),
            all |> Array.map (fun levels -> Array.zeroCreate<float> levels.Count)

        while Array.map2 (dropOnce counts drift isKept) all limits |> Array.contains true
              && all.Length > 1 do
            Cancellation.Check()

        match Rows.where (Array.get isKept) isKept.Length with
        | [||] -> None
        | rows ->
            let incidence, places = arrange spec rows all

            let tally (holds: 'T -> bool) (values: 'T[]) =
                values |> Array.sumBy (fun value -> if holds value then 1 else 0)

            let asGiven (absent: 'T) (values: 'T[][]) =
                Array.init all.Length (fun d ->
                    let given = Array.create effects.Dimensions[d].Count absent

                    effects.Codes[d]
                    |> Array.iteri (fun row code -> given[code] <- values[d].[all[d].Labels[row]])

                    given)
                |> Array.concat

            let dimension (d: int) =
                {
                    Name = effects.Dimensions[d].Name
                    Estimated = tally (fun place -> place >= 0) places[d]
                    Perfect = tally Double.IsInfinity limits[d]
                    Singletons = tally Double.IsNaN limits[d]
                    IsNested =
                        whole.Smoothing.Groups
                        |> Option.exists (fun groups -> all[d].IsWithin groups.Labels)
                }

            Some
                {
                    Model =
                        if rows.Length = spec.Observations then
                            whole
                        else
                            Compiled.create true (Spec.take rows None spec)
                    Rows = rows
                    Incidence = incidence
                    Dimensions = Array.init all.Length dimension
                    Places = asGiven -1 places
                    Limits =
                        asGiven nan limits
                        |> Array.map (fun limit -> if limit = 0.0 then nan else limit)
                }

    /// The effect of each level as given, from those of the incidence.
    let asGiven (panel: PanelModel) (levels: float[]) : float[] =
        Array.map2 (fun place limit -> if place < 0 then limit else levels[place]) panel.Places panel.Limits

    /// Each unit at the average of its rows' starting values, and the further levels at zero.
    let start (panel: PanelModel) : float[] =
        let z, given = panel.Incidence, (Spec.effects panel.Model.Spec).Value.Start

        if isNull given.Values then
            Array.zeroCreate z.Size
        else
            (z.Totals given.Values, z.Sizes())
            ||> Array.mapi2 (fun level sum size -> if level < z.UnitCount then sum / size else 0.0)

    /// For each lag: each row's partner that many periods earlier in its unit, or −1, and the weight T/(T − lag).
    let partners (panel: PanelModel) : (int[] * float[]) list =
        let spec, z = panel.Model.Spec, panel.Incidence

        let ofLag (members: int[][]) (lag: int) =
            let times, earlier, weights =
                spec.Settings.Times.Value, Array.create z.Units.Length -1, Array.zeroCreate z.Units.Length

            for rows in members do
                for place, row in Array.indexed rows do
                    for other in rows[max 0 (place - lag) .. place - 1] do
                        if times[other] = times[row] - float lag && rows.Length > lag then
                            earlier[row] <- other
                            weights[row] <- float rows.Length / float (rows.Length - lag)

            earlier, weights

        if spec.Settings.Lags = 0 then
            []
        else
            let members =
                Partition(z.Units, z.UnitCount).Members()
                |> Array.map (Array.sortBy (Array.get spec.Settings.Times.Value))

            List.map (ofLag members) [ 1 .. spec.Settings.Lags ]
