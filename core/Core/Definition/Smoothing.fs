namespace RbmFunctional.Core

open RbmFunctional
open RbmFunctional.Engine

/// K as an operator: scores are summed within groups, and the groups' sums are then mixed.
[<NoEquality; NoComparison>]
type internal Smoothing =
    {
        Groups: Partition option
        /// None leaves the sums as they are.
        Mix: (float[] -> float[]) option
        /// The number of independent units, where there are clusters or windows.
        Clusters: int option
        /// With two-way clusters the groups are their cells, and these are the cells' two clusters.
        Margins: (Partition * Partition) option
        Description: string
    }

module internal Smoothing =
    let defaultLength (rows: int) : int = max 1 (int (round (sqrt (float rows))))

    let lengthOr (rows: int) (length: int) : int =
        if length = 0 then defaultLength rows else length

    /// The triangle of weights is a moving sum of moving sums, which takes linear time at any length.
    let private triangle (length: int) (values: float[]) : float[] =
        let count = values.Length
        let reach = min length count
        let ending = Array.zeroCreate<float>(count + reach - 1)
        let mutable sum = 0.0

        for i in 0 .. ending.Length - 1 do
            sum <-
                sum + (if i < count then values[i] else 0.0)
                - (if i >= reach then values[i - reach] else 0.0)

            ending[i] <- sum

        // Windows longer than the series hold all of it several times over.
        let whole = float (length - reach) * Array.sum values
        let result = Array.zeroCreate<float> count
        sum <- 0.0

        for i in 0 .. ending.Length - 1 do
            sum <- sum + ending[i] - (if i >= reach then ending[i - reach] else 0.0)

            if i >= reach - 1 then
                result[i - reach + 1] <- (sum + whole) / float length

        result

    let private grouped (noun: string) (groups: Partition) : Smoothing =
        {
            Groups = Some groups
            Mix = None
            Clusters = Some groups.Count
            Margins = None
            Description = $"{groups.Count} {noun}"
        }

    let private mixed (description: string) (mix: (float[] -> float[]) option) : Smoothing =
        {
            Groups = None
            Mix = mix
            Clusters = None
            Margins = None
            Description = description
        }

    let private twoWay (a: Partition) (b: Partition) : Smoothing =
        let cells = a.Cross b
        let firstRows = cells.Members() |> Array.map Array.head
        let ofA, ofB = a.Take(firstRows, null), b.Take(firstRows, null)
        let within (groups: Partition) (values: float[]) = groups.Spread(groups.Sum values)

        {
            Groups = Some cells
            Mix =
                Some(fun values -> Vectors.Plus(Vectors.Plus(within ofA values, 1.0, within ofB values), -1.0, values))
            Clusters = Some(min a.Count b.Count)
            Margins = Some(ofA, ofB)
            Description = $"{a.Count} by {b.Count} two-way clusters"
        }

    let create (rows: int) (frequency: float[] option) (kernel: Kernel) : Smoothing =
        match kernel with
        // A row's sum holds all its copies, and each copy covaries only with itself.
        | Kernel.Independent ->
            frequency
            |> Option.map (fun counts -> Array.map2 (fun count value -> value / max count 1.0) counts)
            |> mixed "independent rows"
        | Kernel.Clusters groups -> grouped "clusters" groups
        | Kernel.TwoWay(a, b) -> twoWay a b
        | Kernel.Windows length ->
            let length = lengthOr rows length

            grouped
                $"windows of {length} rows"
                (Partition(Array.init rows (fun i -> i / length), (rows - 1) / length + 1))
        | Kernel.Overlapping length ->
            let length = lengthOr rows length
            mixed $"overlapping windows of {length} rows (HAC with {length - 1} lags)" (Some(triangle length))
        | Kernel.Neighbours lists ->
            Some(fun (values: float[]) ->
                lists
                |> Array.mapi (fun i others -> values[i] + Array.sumBy (Array.get values) others))
            |> mixed "neighbours in a graph"

    let checkRows (rows: int) (kernel: Kernel) : unit =
        match kernel with
        | Kernel.Clusters groups
        | Kernel.TwoWay(groups, _) -> Checks.rowCount "The cluster key" rows groups.Labels.Length
        | Kernel.Neighbours lists -> Checks.rowCount "The graph" rows lists.Length
        | _ -> ()

    /// Whether K depends on a row's place, so that copies of a row must really be made.
    let isPositional (kernel: Kernel) : bool =
        kernel.IsWindows || kernel.IsOverlapping || kernel.IsNeighbours

    /// Whether K is given for particular rows, and not by a rule that fits any number of them.
    let namesRows (kernel: Kernel) : bool =
        kernel.IsClusters || kernel.IsTwoWay || kernel.IsNeighbours

    /// K for the chosen rows. Rows from different draws never covary.
    let take (rows: int[]) (draws: int[] option) (kernel: Kernel) : Kernel =
        let drawn = Option.toObj draws

        match kernel with
        | Kernel.Clusters groups -> Kernel.Clusters(groups.Take(rows, drawn))
        | Kernel.TwoWay(a, b) -> Kernel.TwoWay(a.Take(rows, drawn), b.Take(rows, null))
        | Kernel.Neighbours lists ->
            let key (place: int) (row: int) =
                (if isNull drawn then 0 else drawn[place]), row

            let places =
                Array.init rows.Length id
                |> Array.groupBy (fun place -> key place rows[place])
                |> readOnlyDict

            let copies (place: int) (row: int) =
                match places.TryGetValue(key place row) with
                | true, found -> found
                | _ -> [||]

            Kernel.Neighbours(rows |> Array.mapi (fun place row -> Array.collect (copies place) lists[row]))
        | other -> other

    let sameKernel (a: Kernel) (b: Kernel) : bool =
        match a, b with
        | Kernel.Independent, Kernel.Independent -> true
        | Kernel.Clusters x, Kernel.Clusters y -> x.Labels = y.Labels
        | Kernel.TwoWay(x, u), Kernel.TwoWay(y, v) -> x.Labels = y.Labels && u.Labels = v.Labels
        | Kernel.Windows x, Kernel.Windows y
        | Kernel.Overlapping x, Kernel.Overlapping y -> x = y
        | Kernel.Neighbours x, Kernel.Neighbours y -> x = y
        | _ -> false
