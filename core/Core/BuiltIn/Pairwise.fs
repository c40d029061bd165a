namespace RbmFunctional

/// Two sites in one block, as columns with a row for every such pair.
[<Sealed>]
type Pair internal (first: Expr, second: Expr, dx: Expr, dy: Expr) =
    /// The value at the first site.
    member _.First: Expr = first
    /// The value at the second site.
    member _.Second: Expr = second
    /// The second site's x coordinate less the first's.
    member _.Dx: Expr = dx
    /// The second site's y coordinate less the first's.
    member _.Dy: Expr = dy
    /// The distance between the sites.
    member _.Distance: Expr = Expr.Sqrt(dx * dx + dy * dy)

    /// The number of pairs.
    override _.ToString() : string = $"{first.RowCount} pairs of values"

namespace RbmFunctional.FSharp

open System
open RbmFunctional
open RbmFunctional.Core

/// Pairwise composite likelihoods.
[<RequireQualifiedAccess>]
module Pairwise =
    [<Literal>]
    let private MostPairs = 50_000_000.0

    let internal checkSites (sites: struct (float * float)[]) : unit =
        Checks.atLeast "The number of sites" 2 sites.Length

        sites
        |> Array.iteri (fun k (struct (x, y)) ->
            if not (Double.IsFinite x && Double.IsFinite y) then
                Checks.refuse $"Site {k + 1} has a coordinate that is not a finite number.")

    /// The pairs of sites within the cut-off, and the step from one to the other.
    let internal within
        (cutoff: float)
        (sites: struct (float * float)[])
        (blocks: int)
        : struct (int * int * float * float)[] =
        let pairs = ResizeArray()

        for a in 0 .. sites.Length - 1 do
            for b in a + 1 .. sites.Length - 1 do
                let struct (xa, ya), struct (xb, yb) = sites[a], sites[b]

                if Double.Hypot(xb - xa, yb - ya) <= cutoff then
                    pairs.Add(struct (a, b, xb - xa, yb - ya))

            if float pairs.Count * float blocks > MostPairs then
                Checks.refuse $"The blocks hold more than {int MostPairs} pairs of sites. Set a distance cut-off."

        if pairs.Count = 0 then
            Checks.refuse $"No two sites lie within the cut-off of {Checks.number cutoff}."

        pairs.ToArray()

    /// The sum of a contribution over all pairs of sites no farther apart than the cut-off. `values` has a row for each
    /// block and a column for each site; a pair with a NaN is left out. Each block is one row of the model.
    let objective
        (cutoff: float)
        (sites: struct (float * float) seq)
        (values: float[,])
        (contribution: Pair -> Expr)
        : Model =
        let sites = Seq.toArray sites
        checkSites sites
        let blocks = values.GetLength 0

        if values.GetLength 1 <> sites.Length then
            Checks.refuse $"There are {values.GetLength 1} columns of values for {sites.Length} sites."

        let pairs = within cutoff sites blocks

        let column () =
            GC.AllocateUninitializedArray<float>(pairs.Length * blocks)

        let first, second, dx, dy, owners =
            column (), column (), column (), column (), GC.AllocateUninitializedArray<int>(pairs.Length * blocks)

        let mutable rows = 0

        for block in 0 .. blocks - 1 do
            for struct (a, b, x, y) in pairs do
                if not (Double.IsNaN values[block, a] || Double.IsNaN values[block, b]) then
                    first[rows] <- values[block, a]
                    second[rows] <- values[block, b]
                    dx[rows] <- x
                    dy[rows] <- y
                    owners[rows] <- block
                    rows <- rows + 1

        if rows = 0 then
            Checks.refuse "No block has values at both sites of any pair."

        let count = rows

        let filled (cells: float[]) =
            Expr.Column(ArraySegment(cells, 0, count))

        contribution (Pair(filled first, filled second, filled dx, filled dy))
        |> Model.objectiveByUnit blocks (ArraySegment(owners, 0, count))
        |> Model.describingRows (fun i -> $"block {i + 1}")
        |> Model.titled "pairwise composite likelihood"
