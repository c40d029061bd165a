namespace RbmFunctional

open RbmFunctional.Engine

/// The matrix K over rows. A window length of zero stands for the default.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Kernel =
    | Independent
    | Clusters of Partition
    | TwoWay of Partition * Partition
    | Windows of length: int
    | Overlapping of length: int
    | Neighbours of int[][]

/// Says which rows covary. It enters the bias adjustment and the sandwich alike.
[<Sealed>]
type Dependence internal (kernel: Kernel) =
    member internal _.Kernel: Kernel = kernel

    /// The kind of dependence.
    override _.ToString() : string =
        let rows (length: int) =
            if length = 0 then
                "the default length"
            else
                $"{length} rows"

        match kernel with
        | Kernel.Independent -> "independent rows"
        | Kernel.Clusters groups -> $"{groups.Count} clusters"
        | Kernel.TwoWay(a, b) -> $"{a.Count} by {b.Count} two-way clusters"
        | Kernel.Windows length -> $"windows of {rows length}"
        | Kernel.Overlapping length -> $"overlapping windows of {rows length}"
        | Kernel.Neighbours _ -> "neighbours in a graph"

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
