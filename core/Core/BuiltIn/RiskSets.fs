namespace RbmFunctional.Core

open System
open RbmFunctional

/// Which events each row is at risk of. The events are numbered from zero, stratum after stratum and in order of time.
[<NoEquality; NoComparison>]
type internal RiskSets =
    {
        /// The row of each event.
        Events: int[]
        /// Each row's first event, and the one after its last.
        Firsts: int[]
        Ends: int[]
        HasLateEntry: bool
    }

/// What a partial likelihood can and cannot see of the covariates.
module internal RiskSets =
    /// `strata` lists the rows of each. `sinceOrigin` has every row present from the origin of time, and `atRisk` only
    /// after its entry, if that is another.
    let create
        (strata: int[][])
        (died: float[])
        (sinceOrigin: RunningTotals)
        (atRisk: RunningTotals option)
        : RiskSets =
        let counted (totals: RunningTotals) =
            (totals.UpTo(Expr.Column died)).ToArray()

        let sofar, ends = counted sinceOrigin, Array.zeroCreate<int> died.Length
        let own = atRisk |> Option.fold (fun _ -> counted) sofar

        let before =
            strata |> Array.map (Array.sumBy (fun row -> int died[row])) |> Array.scan (+) 0

        for stratum, rows in Array.indexed strata do
            rows |> Array.iter (fun row -> ends[row] <- before[stratum] + int sofar[row])

        let events, tied =
            Array.zeroCreate (Array.last before), Array.zeroCreate<int>(Array.last before + 1)

        for row in 0 .. died.Length - 1 do
            if died[row] = 1.0 then
                tied[ends[row]] <- tied[ends[row]] + 1
                events[ends[row] - tied[ends[row]]] <- row

        {
            Events = events
            Firsts = Array.map2 (fun last (count: float) -> last - int count) ends own
            Ends = ends
            HasLateEntry = atRisk.IsSome
        }

    /// Rows that are at risk together, directly or through others, form a group. A row that is never at risk has −1.
    let private groups (sets: RiskSets) : int[] =
        let reaches = Array.zeroCreate<int> sets.Events.Length

        (sets.Firsts, sets.Ends)
        ||> Array.iter2 (fun first last ->
            if last > first then
                reaches[first] <- max reaches[first] last)

        let ofEvents, _ =
            ((-1, 0), Array.indexed reaches)
            ||> Array.mapFold (fun (group, reached) (event, reach) ->
                let own = if event < reached then group else group + 1
                own, (own, max reached reach))

        (sets.Firsts, sets.Ends)
        ||> Array.map2 (fun first last -> if last > first then ofEvents[first] else -1)

    /// Takes from a column its mean within each such group. That changes no risk set's odds, keeps exp(η) in range, and
    /// makes exactly zero of a column that is constant within every risk set.
    let centring (sets: RiskSets) : float[] -> float[] =
        let groupOf = groups sets
        let count = Array.max groupOf + 1
        let sizes, members = Array.zeroCreate<float> count, Array.zeroCreate<int> count

        groupOf
        |> Array.iteri (fun row group ->
            if group >= 0 then
                sizes[group] <- sizes[group] + 1.0
                members[group] <- row)

        fun values ->
            let origins, means =
                Array.map (Array.get values) members, Array.zeroCreate<float> count

            let centred = Array.zeroCreate values.Length

            for row in 0 .. values.Length - 1 do
                if groupOf[row] >= 0 then
                    centred[row] <- values[row] - origins[groupOf[row]]
                    means[groupOf[row]] <- means[groupOf[row]] + centred[row]

            let means = Array.map2 (/) means sizes

            for row in 0 .. values.Length - 1 do
                if groupOf[row] >= 0 then
                    centred[row] <- centred[row] - means[groupOf[row]]

            centred

    /// Pairs of an event and a row at risk of it. The estimate is infinite if some direction puts the event first in each.
    /// Without late entry a chain of them implies all. With it, a row gets all its events, or `most` that are evenly spread.
    let pairs (most: int) (sets: RiskSets) : (int * int)[] =
        [|
            for row in 0 .. sets.Ends.Length - 1 do
                let first, count = sets.Firsts[row], sets.Ends[row] - sets.Firsts[row]
                let shown = min count (if sets.HasLateEntry then most else 1)

                for k in 0 .. shown - 1 do
                    sets.Events[first + count
                                - 1
                                - int (int64 k * int64 (count - 1) / int64 (max 1 (shown - 1)))],
                    row

            for event in 1 .. sets.Events.Length - 1 do
                if sets.Firsts[sets.Events[event]] < event then
                    sets.Events[event - 1], sets.Events[event]
        |]
