namespace RbmFunctional

open RbmFunctional.Core
open RbmFunctional.Engine

/// How a bootstrap makes a new sample.
type Bootstrap =
    /// Rows, drawn with replacement.
    | Rows = 0
    /// Whole clusters or windows, drawn with replacement.
    | Clusters = 1
    /// Data simulated from the fitted model.
    | Parametric = 2
    /// An autoregression run again on its resampled residuals.
    | Residual = 3
    /// Runs of consecutive rows with geometric lengths, wrapping round the end.
    | Stationary = 4

/// A covariance that corrects the sandwich for a small sample.
[<RequireQualifiedAccess>]
type internal Remedy =
    | Cr2
    | Cr3
    | FixedB

/// What the rest of the core may know of a kind of dependence. `Smoothing` adds what takes the number of rows.
[<NoEquality; NoComparison>]
type internal Traits =
    {
        Name: string
        /// What was given for particular rows, and for how many; None for a rule that fits any number of rows.
        GivenRows: (string * int) option
        /// Whether K depends on a row's place, so that copies of a row must really be made.
        IsPositional: bool
        /// Whether K can give a combination of the scores a negative variance.
        MayBeIndefinite: bool
        /// The corrections that go with it, the best first.
        Remedies: Remedy list
        /// What to tell someone who asks for another correction.
        Advice: string
        Resampling: Bootstrap
        /// Whether the variance is that of a sampling design, for which the model need not be right.
        IsSurvey: bool
    }

    /// Whether the rows fall into independent units, each with a leverage of its own.
    member this.HasUnits: bool = List.contains Remedy.Cr2 this.Remedies
    /// Whether the rows are in order of time.
    member this.IsSeries: bool = this.Resampling = Bootstrap.Stationary

/// The matrix K over rows. A window length of zero stands for the default.
/// Only this file and Smoothing.fs tell the cases apart, so a new kind of dependence changes nothing else.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Kernel =
    | Independent
    | Clusters of Partition
    | TwoWay of Partition * Partition
    | Windows of length: int
    | Overlapping of length: int
    | Neighbours of int[][]
    | Survey of SurveyDesign

    member this.Traits: Traits =
        let plain =
            {
                Name = "independent rows"
                GivenRows = None
                IsPositional = false
                MayBeIndefinite = false
                Remedies = [ Remedy.Cr2; Remedy.Cr3 ]
                Advice = "It is for HAC and overlapping windows. Use cr2."
                Resampling = Bootstrap.Rows
                IsSurvey = false
            }

        let clustered (groups: Partition) =
            { plain with
                Name = $"{groups.Count} clusters"
                GivenRows = Some("The cluster key", groups.Labels.Length)
                Resampling = Bootstrap.Clusters
            }

        let series (noun: string) (length: int) =
            { plain with
                Name =
                    if length = 0 then
                        $"{noun} of the default length"
                    else
                        $"{noun} of {length} rows"
                IsPositional = true
                Resampling = Bootstrap.Stationary
            }

        match this with
        | Independent -> plain
        | Clusters groups -> clustered groups
        | TwoWay(a, b) ->
            { clustered a with
                Name = $"{a.Count} by {b.Count} two-way clusters"
                MayBeIndefinite = true
                Remedies = [ Remedy.Cr3 ]
                Advice = "They share rows, so a cluster has no leverage of its own. Use cr3, the two-way jackknife."
            }
        | Windows length -> series "windows" length
        | Overlapping length ->
            { series "overlapping windows" length with
                Remedies = [ Remedy.FixedB ]
                Advice =
                    "They share rows, so a window has no leverage of its own. Use fixed-b, or windows that do not overlap."
            }
        | Neighbours lists ->
            {
                Name = "neighbours in a graph"
                GivenRows = Some("The graph", lists.Length)
                IsPositional = true
                MayBeIndefinite = true
                Remedies = []
                Advice = "A graph has no independent units to leave out. Use blocks or clusters."
                Resampling = Bootstrap.Clusters
                IsSurvey = false
            }
        | Survey design ->
            { plain with
                Name = "a survey design"
                GivenRows = Some("The survey design", design.Units.Labels.Length)
                Remedies = []
                Advice =
                    "The default errors and t intervals already allow for its strata and its number of units. To check them, use the jackknife or the bootstrap."
                Resampling = Bootstrap.Clusters
                IsSurvey = true
            }

/// Says which rows covary. It enters the bias adjustment and the sandwich alike.
[<Sealed>]
type Dependence internal (kernel: Kernel) =
    member internal _.Kernel: Kernel = kernel

    /// The kind of dependence.
    override _.ToString() : string = kernel.Traits.Name

namespace RbmFunctional.FSharp

open System
open RbmFunctional
open RbmFunctional.Core
open RbmFunctional.Engine

/// The kinds of dependence among rows.
[<RequireQualifiedAccess>]
module Dependence =
    /// No two rows covary.
    let independent: Dependence = Dependence Kernel.Independent

    /// Rows with equal keys covary, wherever they stand.
    let clusters (keys: 'Key seq) : Dependence =
        Dependence(Kernel.Clusters(Partition.Keyed keys))

    /// Rows covary when they share either key.
    let twoWay (first: 'First seq) (second: 'Second seq) : Dependence =
        let a, b = Partition.Keyed first, Partition.Keyed second
        Checks.rowCount "The second cluster key" a.Labels.Length b.Labels.Length
        Dependence(Kernel.TwoWay(a, b))

    /// A stratified sample of primary units, which are told apart within each stratum. Population sizes give each row the
    /// number of units in its stratum's population, or else its sampling fraction. A stratum with one unit is refused, unless
    /// it is to be centred at the overall mean. `Model.survey` gives this to a model with its weights.
    let survey
        (centreLonelyUnits: bool)
        (populationSizes: float seq option)
        (strata: 'Stratum seq)
        (units: 'Unit seq)
        : Dependence =
        (Partition.Keyed strata, Partition.Keyed units)
        ||> SurveyDesign.create centreLonelyUnits (Option.map Seq.toArray populationSizes)
        |> Kernel.Survey
        |> Dependence

    let private windowLength (length: int option) : int =
        length |> Option.iter (Checks.atLeast "The window length" 1)
        defaultArg length 0

    /// Consecutive rows, cut into windows of this length; by default about the square root of their number.
    let windows (length: int option) : Dependence =
        Dependence(Kernel.Windows(windowLength length))

    /// Every run of this many consecutive rows is a window, and two rows covary by the share of windows that hold both.
    let overlappingWindows (length: int option) : Dependence =
        Dependence(Kernel.Overlapping(windowLength length))

    /// Newey and West's weights, which fall in a straight line to zero after this many lags.
    let hac (lags: int) : Dependence =
        Checks.atLeast "The number of lags" 0 lags
        Dependence(Kernel.Overlapping(min lags (Int32.MaxValue - 1) + 1))

    /// Rows covary within the squares of a grid with this side, laid from the smallest coordinates.
    let blocks (side: float) (x: float seq) (y: float seq) : Dependence =
        if not (side > 0.0 && Double.IsFinite side) then
            Checks.refuse $"The side of a block is {Checks.number side}; it must be positive."

        let cells (name: string) (coordinates: float seq) =
            let values = Seq.toArray coordinates
            Checks.finite name Checks.rowName values
            let least = Array.fold min infinity values
            values |> Array.map (fun value -> floor ((value - least) / side))

        let across, up = cells "The x coordinate" x, cells "The y coordinate" y
        Checks.rowCount "The y coordinate" across.Length up.Length
        clusters (Array.zip across up)

    /// The rows that edges join to each row, in order. Rows are counted from zero.
    let adjacency (rows: int) (edges: struct (int * int) seq) : int[][] =
        let lists = Array.create rows []

        for struct (a, b) in edges do
            if min a b < 0 || max a b >= rows || a = b then
                Checks.refuse $"The edge ({a}, {b}) must join two different rows, numbered from 0 to {rows - 1}."

            lists[a] <- b :: lists[a]
            lists[b] <- a :: lists[b]

        Array.map (List.distinct >> List.sort >> List.toArray) lists

    /// Two rows covary when an edge joins them. Rows are counted from zero, and a repeated edge counts once.
    let neighbours (rows: int) (edges: struct (int * int) seq) : Dependence =
        Dependence(Kernel.Neighbours(adjacency rows edges))
