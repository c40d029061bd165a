namespace RbmFunctional.Core

open System
open RbmFunctional
open RbmFunctional.Engine

/// What a set of fixed effects makes of a row.
type internal Fate =
    /// Its effect has a finite estimate.
    | Estimated = 0uy
    /// Its effect is +∞, which fits it perfectly. It says nothing of θ, and counts in an average with its limiting mean.
    | Rising = 1uy
    /// The same with −∞.
    | Falling = 2uy
    /// It is the only row of one of its levels. It says nothing of θ, and is left out of averages whatever its response.
    | Alone = 3uy
    /// No row that estimates the effects determines its sum of them.
    | Undetermined = 4uy

/// One set of effects over all of a model's observations.
[<NoEquality; NoComparison>]
type internal SetRows =
    {
        Effects: Effects
        /// For each dimension, each row's level. Copies that a bootstrap drew are levels of their own.
        Levels: Partition[]
        /// Whether each row enters the set's equations, where some only read it.
        IsMember: bool[] option
        /// 1 or −1 for a row whose contribution rises to a limit as its effect goes that way, else 0.
        Drift: Column
        Fates: Fate[]
        /// For each dimension and level: ±∞ if its rows are fitted perfectly, NaN if it has only one, else 0.
        Limits: float[][]
    }

/// For the levels of one dimension, over their rows that are still estimated: the number of copies, and the sum of their drifts.
[<NoEquality; NoComparison>]
type internal Tally =
    {
        Labels: int[]
        Sizes: float[]
        Pulls: float[]
        Limits: float[]
    }

/// Finds the rows that say nothing of θ, because their fixed effects fit them whatever it is.
module internal Fates =
    let signOf (fate: Fate) : float =
        match fate with
        | Fate.Rising -> 1.0
        | Fate.Falling -> -1.0
        | _ -> 0.0

    let areAllEstimated (fates: Fate[]) : bool =
        not (MemoryExtensions.ContainsAnyExcept(ReadOnlySpan fates, Fate.Estimated))

    let inline observationOf (piece: Piece) (row: int) : int =
        if isNull piece.Observations then
            row
        else
            piece.Observations[row]

    /// Each row's objective, and its g for one set of effects, in a piece whose effects have values.
    let scores (piece: Bound) (theta: float[]) (set: int) : float[] * float[] =
        let pass =
            Pass(piece, Need.Effects ||| Need.Values, theta, Contraction.None).Run [||]

        pass.Stored[0],
        pass.EffectSlopes()
        |> Seq.tryFind (fun (struct (what, _)) -> piece.Equations[what.Equation].Set = set)
        |> Option.fold (fun _ (struct (_, g)) -> g) (Array.zeroCreate piece.Rows)

    /// The same with some sets of effects at one value in every row, and the others at zero.
    let probe (spec: Spec) (piece: Piece) (sets: int[]) : float -> float[] * float[] =
        let bound, theta = Lowering.Of(piece, Spec.layout spec, false), Spec.roughStart spec

        fun effect ->
            let valuesOf (set: int) =
                EffectValues.Along(Array.create piece.Rows (if Array.contains set sets then effect else 0.0))

            scores (bound.With(Array.init spec.Effects.Length valuesOf)) theta sets[0]

    /// A quadratic objective rises to no limit, so none of its rows drifts.
    let private isQuadratic (spec: Spec) (piece: Piece) : bool =
        not (isNull piece.Objective)
        && piece.Equations.Length = 0
        && Lowering.Of(piece, Spec.layout spec, spec.IsObjective).Plan.IsQuadratic

    /// A drift that was not declared is read from the ends of the line: a row drifts where its equation pushes one way from both.
    let private probedDrift (spec: Spec) (piece: Piece) (set: int) : Column =
        let at = probe spec piece [| set |]
        let (top, high), (bottom, low) = at Effects.Far, at -Effects.Far

        // An equation may be written with either sign.
        let falls () =
            Array.fold2
                (fun sum a b ->
                    sum
                    + (if a > b then 1
                       elif a < b then -1
                       else 0))
                0
                low
                high

        let orientation = if isNull piece.Objective && falls () < 0 then -1.0 else 1.0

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
        |> fun drift -> Column(drift, 0.0)

    /// A set's effects in every observation. One that no piece gives a level gets the first.
    let onObservations (spec: Spec) (set: EffectSet) : Effects =
        let readers =
            [|
                for piece in spec.Pieces do
                    for effects in piece.EffectsRead() do
                        if effects.Set = set then
                            piece, effects
            |]

        let gathered (read: Effects -> 'T[]) =
            let all = Array.zeroCreate<'T> spec.Observations

            for piece, effects in readers do
                read effects
                |> Option.ofObj
                |> Option.iter (Array.iteri (fun row value -> all[observationOf piece row] <- value))

            all

        let levelsIn (d: int) =
            RowLevels(
                gathered _.Levels.[d].Codes,
                (if isNull (snd readers[0]).Levels[d].Draws then
                     null
                 else
                     gathered _.Levels.[d].Draws),
                Covariate =
                    (if set.Dimensions[d].IsSlope then
                         gathered _.Levels.[d].Covariate
                     else
                         null)
            )

        match readers |> Array.tryFind (fun (piece, _) -> isNull piece.Observations) with
        | Some(_, effects) when obj.ReferenceEquals(effects, snd readers[0]) -> effects
        | _ ->
            Effects.In(set, Array.init set.Dimensions.Length levelsIn).StartingAt(Expr.Shared(gathered _.Start.Values))

    let levelsOf (effects: Effects) : Partition[] =
        (effects.Levels, effects.Set.Dimensions)
        ||> Array.map2 (fun levels dimension -> levels.AsPartition dimension.Count)

    /// Which observations enter a set's equations; None if all do.
    let membersOf (spec: Spec) (set: EffectSet) : bool[] option =
        match spec.Pieces |> Array.filter _.Estimates(set) with
        | [||] ->
            Checks.refuse
                "Equations with fixed effects need exactly one equation for those effects, which must read them."
        | owners when owners |> Array.exists (_.Observations >> isNull) -> None
        | owners ->
            let isMember = Array.create spec.Observations false

            owners
            |> Seq.collect _.Observations
            |> Seq.iter (fun row -> isMember[row] <- true)

            Some isMember

    let private rowsOf (spec: Spec) (place: int) (set: EffectSet) : SetRows =
        let effects, isMember = onObservations spec set, membersOf spec set

        let driftIn (piece: Piece) =
            match (piece.EffectsRead() |> Array.find (fun each -> each.Set = set)).Drift with
            | null when isQuadratic spec piece -> Column(null, 0.0)
            | null -> probedDrift spec piece place
            | declared -> Column(declared, 0.0)

        let drift, fates =
            match spec.Pieces |> Array.filter _.Estimates(set) with
            | [| only |] when isNull only.Observations -> driftIn only, Array.zeroCreate spec.Observations
            | owners ->
                let drift, fates =
                    Array.zeroCreate spec.Observations, Array.create spec.Observations Fate.Undetermined

                // A row that has several contributions drifts only if they all go the same way.
                for piece in owners do
                    let own = driftIn piece

                    for i in 0 .. piece.Rows - 1 do
                        let row = observationOf piece i

                        drift[row] <-
                            if fates[row] = Fate.Estimated && drift[row] <> own[i] then
                                0.0
                            else
                                own[i]

                        fates[row] <- Fate.Estimated

                Column(drift, 0.0), fates

        let levels = levelsOf effects

        {
            Effects = effects
            Levels = levels
            IsMember = isMember
            Drift = drift
            Fates = fates
            Limits = levels |> Array.map (fun each -> Array.zeroCreate each.Count)
        }

    let private fateOf (limit: float) : Fate =
        if Double.IsNaN limit then Fate.Alone
        elif limit > 0.0 then Fate.Rising
        else Fate.Falling

    let private tally (counts: Column) (set: SetRows) (d: int) : Tally =
        let labels, fates, drift = set.Levels[d].Labels, set.Fates, set.Drift
        let sizes = Array.zeroCreate<float> set.Levels[d].Count
        let pulls = Array.zeroCreate<float> sizes.Length

        if isNull counts.Values && isNull drift.Values && areAllEstimated fates then
            set.Levels[d].Sizes()
            |> Array.iteri (fun level size -> sizes[level] <- float size)
        else
            for row in 0 .. labels.Length - 1 do
                if fates[row] = Fate.Estimated then
                    let level, count = labels[row], counts[row]
                    sizes[level] <- sizes[level] + count
                    pulls[level] <- pulls[level] + count * drift[row]

        {
            Labels = labels
            Sizes = sizes
            Pulls = pulls
            Limits = set.Limits[d]
        }

    /// Gives a row its fate and takes it from the tallies. They are whole numbers, so they stay exact.
    let private settle (counts: Column) (set: SetRows) (tallies: Tally[]) (row: int) (fate: Fate) : unit =
        if set.Fates[row] = Fate.Estimated then
            for each in tallies do
                let level = each.Labels[row]
                each.Sizes[level] <- each.Sizes[level] - counts[row]
                each.Pulls[level] <- each.Pulls[level] - counts[row] * set.Drift[row]

        set.Fates[row] <- fate

    /// Drops the levels of one dimension that have a single row and, if asked, those whose rows all drift one way. Says whether any went.
    let private dropOnce (counts: Column) (withPerfect: bool) (set: SetRows) (tallies: Tally[]) (own: Tally) : bool =
        let labels, limits, sizes, pulls = own.Labels, own.Limits, own.Sizes, own.Pulls
        let mutable hasDropped = false

        for level in 0 .. limits.Length - 1 do
            let isPerfect = withPerfect && sizes[level] > 0.0 && abs pulls[level] = sizes[level]

            if isPerfect || sizes[level] = 1.0 then
                limits[level] <- if isPerfect then pulls[level] * infinity else nan
                hasDropped <- true

        if hasDropped then
            for row in 0 .. labels.Length - 1 do
                if limits[labels[row]] <> 0.0 && set.Fates[row] = Fate.Estimated then
                    settle counts set tallies row (fateOf limits[labels[row]])

        hasDropped

    /// Dropping goes on until nothing changes, since one level's rows may be another's only exceptions.
    let private drop (counts: Column) (withPerfect: bool) (set: SetRows) (tallies: Tally[]) : unit =
        while Array.contains true (Array.map (dropOnce counts withPerfect set tallies) tallies) do
            Cancellation.Check()

    /// A row that only reads the effects has the fate that its levels give it.
    let private settleReaders (set: SetRows) (isMember: bool[]) : unit =
        let isEstimated =
            set.Limits |> Array.map (fun limits -> Array.create limits.Length false)

        for row in Rows.where (fun row -> set.Fates[row] = Fate.Estimated) isMember.Length do
            set.Levels
            |> Array.iteri (fun d levels -> isEstimated[d].[levels.Labels[row]] <- true)

        for row in Rows.where (Array.get isMember >> not) isMember.Length do
            let levels = set.Levels |> Array.map _.Labels.[row]
            let limit = Array.map2 Array.get set.Limits levels |> Array.sum

            if Double.IsInfinity limit then
                set.Fates[row] <- fateOf limit
            elif Array.forall2 Array.get isEstimated levels then
                set.Fates[row] <- Fate.Estimated

    /// `separated` gives, for a set, the rows that a search found to be fitted perfectly though none of their levels is.
    /// Rows that are alone go first, so that whether a row counts as alone does not depend on any response.
    let decide (separated: (EffectSet * int[]) list) (spec: Spec) : SetRows[] =
        let counts = Column(Option.toObj spec.Settings.Frequency, 1.0)

        spec.Effects
        |> Array.mapi (fun place each ->
            let set = rowsOf spec place each

            let tallies =
                Rows.where (fun d -> not each.Dimensions[d].IsSlope) set.Levels.Length
                |> Array.map (tally counts set)

            drop counts false set tallies
            drop counts true set tallies

            for _, rows in separated |> List.filter (fst >> (=) each) do
                rows
                |> Array.iter (fun row -> settle counts set tallies row (fateOf set.Drift[row]))

                drop counts true set tallies

            Option.iter (settleReaders set) set.IsMember
            set)

    /// The observations of a piece that stay in it. A row leaves when none of the effects that it estimates is finite, or
    /// when it has no value for some that it reads.
    let staying (sets: SetRows[]) (piece: Piece) : int[] =
        let read =
            piece.EffectsRead()
            |> Array.map (fun each -> sets |> Array.find (fun set -> set.Effects.Set = each.Set))

        let own = read |> Array.filter (fun set -> piece.Estimates set.Effects.Set)
        let stays = Array.create piece.Rows (own.Length = 0)

        for set in own do
            for i in 0 .. piece.Rows - 1 do
                stays[i] <- stays[i] || set.Fates[observationOf piece i] = Fate.Estimated

        for set in read do
            for i in 0 .. piece.Rows - 1 do
                stays[i] <- stays[i] && set.Fates[observationOf piece i] < Fate.Alone

        if isNull piece.Observations then
            Indices.Where stays
        else
            Indices.Pick(piece.Observations, Indices.Where stays)

    let private withoutLeavers (sets: SetRows[]) (spec: Spec) : (Spec * int[] option) option =
        let stays = spec.Pieces |> Array.map (staying sets)

        if sets |> Array.exists (fun set -> not (Array.contains Fate.Estimated set.Fates)) then
            None
        elif Array.forall2 (fun (rows: int[]) (piece: Piece) -> rows.Length = piece.Rows) stays spec.Pieces then
            Some(spec, None)
        elif
            stays
            |> Array.forall (fun rows -> MemoryExtensions.SequenceEqual(ReadOnlySpan rows, ReadOnlySpan stays[0]))
        then
            Some(Spec.take stays[0] None spec, Some stays[0])
        else
            let kept = stays |> Array.concat |> Array.distinct |> Array.sort

            let narrowed (rows: int[]) (piece: Piece) =
                let taken = piece.Take(spec.Observations, rows, null, null)

                if rows.Length = kept.Length then
                    taken
                else
                    taken.Moved(rows |> Array.map (fun row -> Array.BinarySearch(kept, row)))

            let whole =
                if kept.Length = spec.Observations then
                    spec
                else
                    Spec.take kept None spec

            Some(
                { whole with
                    Spec.Contributions.Pieces =
                        Array.map2 narrowed stays spec.Pieces
                        |> Array.filter (fun piece -> piece.Rows > 0)
                },
                Some kept
            )

    /// The model without the rows that leave it, and the rows that it keeps if those are not all. None if no row estimates some effects.
    let apply (sets: SetRows[]) (spec: Spec) : (Spec * int[] option) option =
        if sets |> Array.forall (_.Fates >> areAllEstimated) then
            Some(spec, None)
        else
            withoutLeavers sets spec
