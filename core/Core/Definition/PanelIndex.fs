namespace RbmFunctional.Core

open System
open RbmFunctional.Engine

/// Where each row of a panel lies in time. Lags, resampling and simulation all move through time by it.
[<NoEquality; NoComparison>]
type internal PanelIndex =
    {
        /// The dimension of the model's first effects whose levels are followed over time; None if none is.
        Unit: int option
        /// Each row's time in whole steps; NaN for a row that only another part of a stack has.
        Periods: float[]
        /// Over how many periods the regressors hold earlier responses.
        Lags: int
        /// Whether the model's simulator makes those regressors anew from the responses that it draws.
        IsSimulated: bool
    }

module internal PanelIndex =
    /// Each unit's rows in order of time. Rows without a time are left out.
    let private inOrder (units: Partition) (times: float[]) : int[][] =
        let isTimed (row: int) = not (Double.IsNaN times[row])

        units.Members()
        |> Array.map (Array.filter isTimed >> Array.sortBy (Array.get times))

    /// The pairs of rows that follow each other in a unit.
    let private successive (units: Partition) (times: float[]) : (int * int) seq =
        inOrder units times |> Seq.collect Array.pairwise

    /// Two rows of one unit that have the same time.
    let clash (units: Partition) (times: float[]) : (int * int) option =
        successive units times
        |> Seq.tryFind (fun (a, b) -> times[a] = times[b])
        |> Option.map (fun (a, b) -> min a b, max a b)

    let refuseClash (describe: int -> string) (first: int, second: int) : 'T =
        Checks.refuse
            $"A time occurs twice in one unit: in {describe first} and {describe second}. Name the unit within which the times are distinct."

    /// The gaps between the times of successive rows.
    let gaps (units: Partition) (times: float[]) : float[] =
        [| for a, b in successive units times -> times[b] - times[a] |]

    /// The longest step of which every gap within a unit is a multiple. Times are whole numbers.
    let stepOf (units: Partition) (times: float[]) : float =
        let rec divisor (a: float) (b: float) =
            if b = 0.0 then a else divisor b (a % b)

        gaps units times |> Array.fold divisor 0.0 |> max 1.0

    /// The first of some keys within which the times are distinct.
    let unitAmong (keys: Partition[]) (times: float[]) : int option =
        keys |> Array.tryFindIndex (fun units -> (clash units times).IsNone)

    let create (unit: int option) (lags: int) (step: float) (times: float[]) : PanelIndex =
        Checks.atLeast "The number of lags" 0 lags

        {
            Unit = unit
            Periods = times |> Array.map (fun time -> floor (time / step))
            Lags = lags
            IsSimulated = false
        }

    let take (rows: int[]) (index: PanelIndex) : PanelIndex =
        { index with
            Periods = Rows.pick rows index.Periods
        }

    /// For each lag l: each row's partner l periods earlier in its unit, with the weight T/(T − l). A row that has none is
    /// its own partner, with the weight zero.
    let partners (units: Partition) (index: PanelIndex) : struct (int[] * float[])[] =
        let periods, members = index.Periods, inOrder units index.Periods

        let ofLag (lag: int) =
            let earlier, weights = Array.init periods.Length id, Array.zeroCreate periods.Length

            for rows in members do
                for place, row in Array.indexed rows do
                    for other in rows[max 0 (place - lag) .. place - 1] do
                        if periods[other] = periods[row] - float lag && rows.Length > lag then
                            earlier[row] <- other
                            weights[row] <- float rows.Length / float (rows.Length - lag)

            struct (earlier, weights)

        Array.map ofLag [| 1 .. index.Lags |]
