namespace RbmFunctional.Core

open System
open System.Runtime.CompilerServices
open RbmFunctional
open RbmFunctional.Engine

/// One dimension of one set of effects, as it is estimated.
[<NoEquality; NoComparison>]
type internal Dimension =
    {
        Set: int
        /// Its place in its set.
        Place: int
        /// Each row's level.
        Levels: Partition
        /// For each of those levels, its place in a vector over the estimated ones, or −1.
        Places: int[]
    }

/// How a model's estimated levels are laid out in a vector.
[<NoEquality; NoComparison>]
type internal Arrangement =
    {
        Incidence: Incidence
        Dimensions: Dimension[]
        /// Each row's unit.
        Units: Partition
        /// For each place, the level as given that stands there; −1 if none does.
        Origins: int[]
        Start: float[]
    }

/// A model's fixed effects. Their levels are eliminated from j, and follow θ in the points of a search. Levels "as given"
/// are all those of the keys, set after set and dimension after dimension, as a model's capabilities take them.
[<NoEquality; NoComparison>]
type internal Absorbed =
    {
        /// The model with all the rows that count.
        Given: Spec
        /// Those that are kept, if that is not all.
        Rows: int[] option
        Sets: SetRows[]
        Separated: (EffectSet * int[]) list
        /// None without effects, or if they leave no row.
        Arrangement: Arrangement option
        /// See `PanelIndex.partners`.
        Partners: Lazy<struct (int[] * float[])[]>
    }

module internal Absorbed =
    /// Effects that diverge together stand this far out. Their differences keep 13 digits, and exp(−1000) is zero.
    [<Literal>]
    let private FarTogether = 1e3

    /// Each level's number among those that some estimated row has, or −1.
    let private numbered (dimensions: (Partition * Fate[])[]) : int[] =
        let isUsed = Array.create (fst dimensions[0]).Count false

        for levels, fates in dimensions do
            let labels = levels.Labels

            for row in 0 .. fates.Length - 1 do
                if fates[row] = Fate.Estimated then
                    isUsed[labels[row]] <- true

        Rows.numbered isUsed

    /// A row with no estimated effect has the entry zero, in the column of any level. Another has one, or a slope's covariate.
    let private dummies
        (set: int, fates: Fate[], covariate: float[])
        (levels: Partition)
        (numbers: int[])
        (first: int, count: int)
        : Dummies =
        let entries =
            if not (Fates.areAllEstimated fates) then
                let own = Column(covariate, 1.0)

                fates
                |> Array.mapi (fun row fate -> if fate = Fate.Estimated then own[row] else 0.0)
            else
                covariate

        let places =
            if MemoryExtensions.SequenceEqual(ReadOnlySpan numbers, ReadOnlySpan(Indices.All numbers.Length)) then
                levels.Labels
            else
                Indices.Pick(Array.map (max first) numbers, levels.Labels)

        Dummies(set, places, entries, struct (first, count), IsSlope = not (isNull covariate))

    /// The units are the levels of the largest dimension or, under lags, of the one that is followed over time. The further
    /// levels are numbered backwards, so that where one must be held at zero it is the first in the data.
    let private arrange (spec: Spec) (effects: Effects[]) (fates: Fate[][]) : Arrangement =
        let all =
            [|
                for set, each in Array.indexed effects do
                    for place, levels in Array.indexed (Fates.levelsOf each) ->
                        set, place, levels, numbered [| levels, fates[set] |]
            |]

        let sizeOf (_: int, _: int, _: Partition, numbers: int[]) = Array.max numbers + 1

        let _, _, main, _ =
            if Settings.hasLags spec.Settings then
                all[spec.Settings.Index.Value.Unit.Value]
            else
                Array.maxBy sizeOf all

        let own, further =
            all
            |> Array.partition (fun (_, _, levels, _) ->
                MemoryExtensions.SequenceEqual(ReadOnlySpan levels.Labels, ReadOnlySpan main.Labels))

        let unitNumbers =
            match own with
            | [| _, _, _, numbers |] -> numbers
            | _ -> numbered (own |> Array.map (fun (set, _, levels, _) -> levels, fates[set]))

        let units, total = Array.max unitNumbers + 1, Array.sumBy sizeOf further

        let isIterative =
            total > Limits.FactorisedUnasked
            && effects.Length = 1
            && not effects[0].Set.IsExact

        if total > Limits.FurtherLevels && not isIterative then
            Checks.refuse
                $"Besides their largest dimension, the fixed effects have {total} levels. The limit is {Limits.FurtherLevels} for exact effects, and for a model with several sets of them, as a multinomial one and two-stage least squares are."

        let ofUnits =
            own
            |> Array.mapi (fun block (set, place, levels, numbers) ->
                dummies (set, fates[set], effects[set].Levels[place].Covariate) levels unitNumbers (0, units),
                {
                    Set = set
                    Place = place
                    Levels = levels
                    Places =
                        Array.map2 (fun used unit -> if used < 0 then -1 else block * units + unit) numbers unitNumbers
                })

        let ofFurther, _ =
            (total, further)
            ||> Array.mapFold (fun next ((set, place, levels, numbers) as each) ->
                let backwards (shift: int) =
                    numbers
                    |> Array.map (fun number -> if number < 0 then -1 else shift + next - 1 - number)

                (dummies
                    (set, fates[set], effects[set].Levels[place].Covariate)
                    levels
                    (backwards 0)
                    (next - sizeOf each, sizeOf each),
                 {
                     Set = set
                     Place = place
                     Levels = levels
                     Places = backwards (own.Length * units)
                 }),
                next - sizeOf each)

        let unitOf = Partition((fst ofUnits[0]).Levels, units)

        let limitsOf (each: Fate[]) =
            if
                not (Fates.areAllEstimated each)
                && each |> Array.exists (Fates.signOf >> (<>) 0.0)
            then
                each |> Array.map (fun fate -> Effects.Far * Fates.signOf fate)
            else
                null

        let membersOf (set: EffectSet) =
            Fates.membersOf spec set
            |> Option.map (Array.map (fun isMember -> if isMember then 1.0 else 0.0))
            |> Option.toObj

        let z =
            Incidence(
                unitOf,
                Array.map fst ofUnits,
                Array.map fst ofFurther,
                total,
                Array.map limitsOf fates,
                Array.map membersOf spec.Effects,
                (if isIterative then effects[0].RowKeys() else null)
            )

        let dimensions =
            Array.append ofUnits ofFurther
            |> Array.map snd
            |> Array.sortBy (fun each -> each.Set, each.Place)

        let origins, start, layout =
            Array.create z.Size -1, Array.zeroCreate z.Size, Spec.layout spec

        for each in dimensions do
            let set = effects[each.Set]

            let first, codes =
                layout.OffsetOf set.Set - layout.Size + set.Set.FirstOf each.Place, set.Levels[each.Place].Codes

            // Only a bootstrap's copies of a level have other numbers than the level as given.
            let given =
                if isNull set.Levels[each.Place].Draws then
                    Indices.All each.Levels.Count
                else
                    Indices.Pick(codes, each.Levels.FirstRows())

            for level in 0 .. given.Length - 1 do
                if each.Places[level] >= 0 then
                    origins[each.Places[level]] <- first + given[level]

        // Each unit starts at the average of its rows' starting values, and the further levels at zero.
        for block, (dummies, each) in Array.indexed ofUnits |> Array.distinctBy (snd >> snd >> _.Set) do
            for values in Option.toList (Option.ofObj effects[each.Set].Start.Values) do
                let sums, sizes = Array.zeroCreate<float> units, Array.zeroCreate<int> units
                let entries, labels = dummies.Values, dummies.Levels

                for row in 0 .. values.Length - 1 do
                    if isNull entries || entries[row] <> 0.0 then
                        sizes[labels[row]] <- sizes[labels[row]] + 1
                        sums[labels[row]] <- sums[labels[row]] + values[row]

                for unit in 0 .. units - 1 do
                    if sizes[unit] > 0 then
                        start[block * units + unit] <- sums[unit] / float sizes[unit]

        {
            Incidence = z
            Dimensions = dimensions
            Units = unitOf
            Origins = origins
            Start = start
        }

    /// A level whose rows are all fitted better as several of its effects rise together, as those of a multinomial unit
    /// that never has the first category are. Only their differences are estimated: they start far out, and one is held.
    let private holdTogether (spec: Spec) (arrangement: Arrangement) (piece: Piece) : unit =
        let sets =
            Rows.where (fun set -> piece.Estimates spec.Effects[set]) spec.Effects.Length

        if sets.Length > 1 && not (isNull piece.Objective) then
            let at = Fates.probe spec piece sets
            let (top, _), (bottom, _) = at Effects.Far, at -Effects.Far

            for _, alike in
                arrangement.Dimensions
                |> Array.filter (fun each -> Array.contains each.Set sets)
                |> Array.groupBy (fun each -> spec.Effects[each.Set].Dimensions[each.Place]) do
                let rises = Array.create alike[0].Levels.Count true

                for i in Rows.where (fun i -> not (Double.IsFinite top[i]) || Double.IsFinite bottom[i]) piece.Rows do
                    rises[alike[0].Levels.Labels[Fates.observationOf piece i]] <- false

                for level in Rows.where (Array.get rises) rises.Length do
                    let places = alike |> Array.map _.Places.[level] |> Array.filter ((<=) 0)

                    if places.Length > 1 then
                        places |> Array.iter (fun place -> arrangement.Start[place] <- FarTogether)
                        arrangement.Incidence.IsHeld[places[0]] <- true

    /// A model and its pilot have the same effects, and where those are estimated in every row, the same arrangement.
    let private arrangements = ConditionalWeakTable<Effects, Arrangement>()

    let private arranged (spec: Spec) (fates: Fate[][]) : Arrangement =
        match spec.Effects |> Array.map (Fates.onObservations spec) with
        | [| only |] when spec.Pieces.Length = 1 && not (Settings.hasLags spec.Settings) ->
            arrangements.GetValue(only, fun _ -> arrange spec [| only |] fates)
        | effects ->
            let arrangement = arrange spec effects fates
            Array.iter (holdTogether spec arrangement) spec.Pieces
            arrangement

    /// The model on the rows that say something of θ, and its effects.
    let create (separated: (EffectSet * int[]) list) (given: Spec) : Spec * Absorbed =
        if given.HasEffects && given.IsCoupled then
            Checks.refuse "Fixed effects do not go with a model whose rows read each other."

        if Settings.hasLags given.Settings && given.Settings.Frequency.IsSome then
            Checks.refuse "Fixed effects do not go with both lags and frequencies."

        let absorbed =
            {
                Given = given
                Rows = None
                Sets = Fates.decide separated given
                Separated = separated
                Arrangement = None
                Partners = null
            }

        match
            (if given.HasEffects then
                 Fates.apply absorbed.Sets given
             else
                 None)
        with
        | Some(spec, rows) ->
            let fatesOf (set: SetRows) =
                match rows with
                | Some kept -> Array.init kept.Length (fun i -> set.Fates[kept[i]])
                | None -> set.Fates

            let arrangement = arranged spec (Array.map fatesOf absorbed.Sets)

            // The linear programme over margins has no columns for the levels, so `Fading` finds separation instead.
            { spec with
                Spec.Capabilities.Margins = None
            },
            { absorbed with
                Rows = rows
                Arrangement = Some arrangement
                Partners = Later.make (fun () -> PanelIndex.partners arrangement.Units spec.Settings.Index.Value)
            }
        | None -> given, absorbed

    /// The places of the levels that are estimated.
    let free (absorbed: Absorbed) : int[] =
        absorbed.Arrangement
        |> Option.fold (fun _ each -> Rows.where (Array.get each.Incidence.IsHeld >> not) each.Incidence.Size) [||]

    /// Those of them that have rows in several groups; without groups, all.
    let crossing (groups: Partition option) (absorbed: Absorbed) : int[] =
        match absorbed.Arrangement, groups with
        | Some each, Some clusters ->
            free absorbed
            |> Array.filter (Array.get (each.Incidence.Crosses clusters.Labels))
        | _ -> free absorbed

    /// The levels as given, from the estimated ones. `absent` gives any other from its limit, and the first that its dimension estimates.
    let asGiven (absent: float -> float -> float) (absorbed: Absorbed) (levels: float[]) : float[] =
        match absorbed.Arrangement with
        | None -> [||]
        | Some arrangement ->
            let ofDimension (each: Dimension) =
                let set = absorbed.Sets[each.Set]

                let usual, limits =
                    levels[each.Places |> Array.find ((<=) 0)], set.Limits[each.Place]

                let given =
                    Array.create set.Effects.Set.Dimensions[each.Place].Count (absent nan usual)

                let codes, labels =
                    set.Effects.Levels[each.Place].Codes, set.Levels[each.Place].Labels

                if isNull set.Effects.Levels[each.Place].Draws then
                    limits
                    |> Array.iteri (fun level limit ->
                        if limit <> 0.0 then
                            given[level] <- absent limit usual)
                else
                    for row in Rows.where (fun row -> limits[labels[row]] <> 0.0) labels.Length do
                        given[codes[row]] <- absent limits[labels[row]] usual

                given

            let given = Array.collect ofDimension arrangement.Dimensions

            for place in 0 .. levels.Length - 1 do
                if arrangement.Origins[place] >= 0 then
                    given[arrangement.Origins[place]] <- levels[place]

            given

    /// Whether an estimate is one of several that diverge together.
    let divergesTogether (absorbed: Absorbed) : bool[] =
        absorbed.Arrangement
        |> Option.fold (fun _ each -> asGiven (fun _ _ -> 0.0) absorbed each.Start) [||]
        |> Array.map (fun start -> absorbed.Sets.Length > 1 && start = FarTogether)
