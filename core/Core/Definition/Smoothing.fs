namespace RbmFunctional.Core

open RbmFunctional
open RbmFunctional.Engine

/// A dependence on a model's rows. It applies K by summing the scores within groups, and then mixing those sums.
[<NoEquality; NoComparison>]
type internal Smoothing =
    {
        Groups: Partition option
        /// None leaves the sums as they are.
        Mix: (float[] -> float[]) option
        /// Each way in which the rows are divided into clusters or windows.
        Keys: Partition list
        /// With two-way clusters the groups are their cells, and these are the cells' two clusters.
        Margins: (Partition * Partition) option
        /// The length of overlapping windows.
        Window: int option
        /// The strata and primary units of a survey.
        Design: SurveyDesign option
        Description: string
    }

    /// The number of independent units, where there are clusters or windows.
    member this.Clusters: int option =
        this.Keys |> List.map _.Count |> List.sort |> List.tryHead

    /// The degrees of freedom that those units leave for a variance.
    member this.Freedom: float option =
        match this.Design with
        | Some design -> Some(float design.Freedom)
        | None -> this.Clusters |> Option.map (fun count -> float (count - 1))

    /// The degrees of freedom of intervals that were not corrected: a survey's, and otherwise infinite.
    member this.PlainFreedom: float =
        if this.Design.IsSome then this.Freedom.Value else infinity

    /// What messages call one unit.
    member this.Unit: string =
        if this.Design.IsSome then "primary unit"
        elif this.Keys.IsEmpty then "row"
        else "cluster"

module internal Smoothing =
    /// A window's length, which by default is about the square root of the number of rows.
    let private lengthOr (rows: int) (length: int) : int =
        if length = 0 then
            max 1 (int (round (sqrt (float rows))))
        else
            length

    let private mixed (description: string) (mix: (float[] -> float[]) option) : Smoothing =
        {
            Groups = None
            Mix = mix
            Keys = []
            Margins = None
            Window = None
            Design = None
            Description = description
        }

    let private grouped (description: string) (groups: Partition) : Smoothing =
        { mixed description None with
            Groups = Some groups
            Keys = [ groups ]
        }

    let private twoWay (description: string) (a: Partition) (b: Partition) : Smoothing =
        let cells = a.Cross b
        let firstRows = cells.Members() |> Array.map Array.head
        let ofA, ofB = a.Take(firstRows, null), b.Take(firstRows, null)
        let within (groups: Partition) (values: float[]) = groups.Spread(groups.Sum values)

        { grouped description cells with
            Mix =
                Some(fun values -> Vectors.Plus(Vectors.Plus(within ofA values, 1.0, within ofB values), -1.0, values))
            Keys = [ a; b ]
            Margins = Some(ofA, ofB)
        }

    let create (rows: int) (frequency: float[] option) (kernel: Kernel) : Smoothing =
        let name = kernel.Traits.Name

        match kernel with
        // A row's sum holds all its copies, and each copy covaries only with itself.
        | Kernel.Independent ->
            frequency
            |> Option.map (fun counts -> Array.map2 (fun count value -> value / max count 1.0) counts)
            |> mixed name
        | Kernel.Clusters groups -> grouped name groups
        | Kernel.TwoWay(a, b) -> twoWay name a b
        | Kernel.Windows length ->
            let length = lengthOr rows length
            let count = (rows - 1) / length + 1
            grouped $"{count} windows of {length} rows" (Partition(Array.init rows (fun i -> i / length), count))
        | Kernel.Overlapping length ->
            let length = lengthOr rows length
            let triangle (values: float[]) = MovingSums.Triangle(length, values)

            { mixed $"overlapping windows of {length} rows (HAC with {length - 1} lags)" (Some triangle) with
                Window = Some length
            }
        | Kernel.Neighbours lists ->
            Some(fun (values: float[]) ->
                lists
                |> Array.mapi (fun i others -> values[i] + Array.sumBy (Array.get values) others))
            |> mixed name
        | Kernel.Survey design ->
            { grouped (SurveyDesign.describe design) design.Units with
                Mix = Some(SurveyDesign.mix design)
                Design = Some design
            }

    /// The design, if the dependence is a survey's.
    let design (kernel: Kernel) : SurveyDesign option =
        match kernel with
        | Kernel.Survey design -> Some design
        | _ -> None

    /// A survey's dependence, with a record of its rows' weights. Independent rows and clusters are the units of one stratum.
    let asSurvey (weights: float[]) (kernel: Kernel) : Kernel =
        let unstratified (units: Partition) =
            SurveyDesign.create false None (Partition(Array.zeroCreate units.Labels.Length, 1)) units

        match kernel with
        | Kernel.Survey design -> design
        | Kernel.Clusters groups -> unstratified groups
        | Kernel.Independent -> unstratified (Partition(Indices.All weights.Length, weights.Length))
        | _ -> Checks.refuse $"A survey has strata and primary units, and not {kernel.Traits.Name}."
        |> SurveyDesign.withWeights weights
        |> Kernel.Survey

    /// Refuses a dependence that was given for other rows, or that leaves these no variance.
    let checkRows (rows: int) (kernel: Kernel) : unit =
        kernel.Traits.GivenRows
        |> Option.iter (fun (what, count) -> Checks.rowCount what rows count)

        Option.iter SurveyDesign.check (design kernel)

    /// The clusters, if they are one-way.
    let oneWay (kernel: Kernel) : Partition option =
        match kernel with
        | Kernel.Clusters groups -> Some groups
        | _ -> None

    /// The units that are resampled whole, and the dependence of a resample. Windows become clusters, so that they keep
    /// their rows when others are removed or repeated.
    let asClusters (rows: int) (kernel: Kernel) : (Partition * Kernel) option =
        (create rows None kernel).Groups
        |> Option.filter (fun _ -> kernel.Traits.HasUnits)
        |> Option.map (fun groups -> groups, Kernel.Clusters groups)

    /// K for independent samples, each given with its rows' places among all. Where some have clusters, each row of the
    /// others is one.
    let endToEnd (samples: (int[] * float[] option * Kernel)[]) : Kernel =
        let keys (places: int[], frequency: float[] option, kernel: Kernel) =
            match kernel, frequency with
            | Kernel.Clusters groups, _ -> groups.Labels |> Array.map ((+) places[0])
            | Kernel.Independent, None -> places
            | Kernel.Survey _, _ ->
                Checks.refuse
                    "Independent samples cannot be surveys. Put them in one table, with strata of their own, and stack models of its subpopulations."
            | _ ->
                Checks.refuse
                    "Independent samples may have independent rows or one-way clusters, and beside clusters no frequencies of independent rows."

        if samples |> Array.forall (fun (_, _, kernel) -> kernel.IsIndependent) then
            Kernel.Independent
        else
            Kernel.Clusters(Partition.Of(Array.collect keys samples))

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
        | Kernel.Survey design -> Kernel.Survey(SurveyDesign.take rows design)
        | Kernel.Independent
        | Kernel.Windows _
        | Kernel.Overlapping _ -> kernel

    let sameKernel (a: Kernel) (b: Kernel) : bool =
        match a, b with
        | Kernel.Independent, Kernel.Independent -> true
        | Kernel.Clusters x, Kernel.Clusters y -> x.Labels = y.Labels
        | Kernel.TwoWay(x, u), Kernel.TwoWay(y, v) -> x.Labels = y.Labels && u.Labels = v.Labels
        | Kernel.Windows x, Kernel.Windows y
        | Kernel.Overlapping x, Kernel.Overlapping y -> x = y
        | Kernel.Neighbours x, Kernel.Neighbours y -> x = y
        | Kernel.Survey x, Kernel.Survey y -> SurveyDesign.same x y
        | _ -> false
