/// Finds a kink or a step in a contribution. The theory needs ψ and its slope to be continuous in θ.
module internal RbmFunctional.Core.Branches

open System
open RbmFunctional
open RbmFunctional.Engine

/// Each branch costs a pass over the rows, so no more than these are examined.
[<Literal>]
let private MostBranches = 40

/// A branch is examined in this many of the rows nearest to it.
[<Literal>]
let private RowsTried = 3

/// A row is placed this far to each side of a branch, as a share of the rows' usual distance from it.
[<Literal>]
let private Offset = 1e-8

/// A change across that distance counts as a jump above this share of a usual row's value.
[<Literal>]
let private Jump = 1e-3

/// For each branch on a parameter, the expression whose sign chooses the side. An integral smooths any branch.
let private gaps (piece: Piece) : Expr[] =
    (if isNull piece.Integral then piece.Nodes() else [||])
    |> Array.choose (fun node ->
        match node.Op with
        | Op.Less
        | Op.LessOrEqual -> Some(node.A - node.B)
        | Op.Abs -> Some node.A
        | _ -> None)

/// The θ nearby at which one row's gap has the given value, by Newton's method along its gradient.
let private placed (layout: Layout) (gap: Expr) (tolerance: float) (theta: float[]) (goal: float) : float[] option =
    let rec approach (point: float[]) (steps: int) =
        let struct (values, columns) = RowValues.WithGradient(gap, 1, layout, point)
        let gradient = Tall.RowOf(columns, 0)
        let length = Vectors.Dot(gradient, gradient)

        if abs (values[0] - goal) <= tolerance then
            Some point
        elif steps = 0 || length = 0.0 || Double.IsNaN length then
            None
        else
            approach (Vectors.Plus(point, (goal - values[0]) / length, gradient)) (steps - 1)

    approach theta 20

let private sumsOf (spec: Spec) (piece: Piece) : float[] -> Sums =
    let layout = Layout spec.Parameters

    let problem =
        Problem([| Lowering.Of(piece, layout, spec.IsObjective) |], layout.Size, piece.Rows, null, null)

    fun theta -> problem.Sum(theta, Need.Outer)

/// Whether the objective, ψ or j differs between two sides of a branch by more than a trace of its usual size.
let private jumps (usual: Sums) (rows: float) (a: Sums) (b: Sums) : bool =
    let differs (x: float) (y: float) (size: float) =
        abs (x - y) > Jump * (abs x + abs y + size)

    let size, j = a.Score.Length, usual.Jacobian

    differs a.Value b.Value (usual.Magnitude / rows)
    || Seq.init size id
       |> Seq.exists (fun r ->
           differs a.Score[r] b.Score[r] (sqrt (usual.Outer[r, r] / rows))
           || Seq.init size id
              |> Seq.exists (fun c ->
                  differs a.Jacobian[r, c] b.Jacobian[r, c] ((abs j[r, c] + sqrt (abs (j[r, r] * j[c, c]))) / rows)))

let private isRoughIn (spec: Spec) (theta: float[]) (whole: Piece) : bool =
    let layout = Layout spec.Parameters
    let piece = whole.WithOwnRows()
    let usual = lazy (sumsOf spec piece theta)

    let isRough (gap: Expr) =
        let values = RowValues.Of(gap, piece.Rows, layout, theta)

        let isRoughAt (distance: float) (row: int) =
            let single (rows: Piece) =
                // fsharplint:disable-next-line NoImpureFunctions
                rows.Take(piece.Rows, [| row |], null, null)

            let side =
                placed layout (single (Piece(piece.Rows, null, gap, [||]))).Objective (0.1 * distance) theta

            // The sides are unequal, so that a slope which is infinite at the branch cannot pass as continuous.
            match side -distance, side (2.0 * distance) with
            | Some below, Some above ->
                let at = sumsOf spec (single piece)
                jumps usual.Value (float piece.Rows) (at below) (at above)
            | _ -> false

        values |> Array.exists (fun value -> value < 0.0)
        && values |> Array.exists (fun value -> value > 0.0)
        && (let sizes, order = Array.map abs values, Array.init values.Length id
            Array.Sort(sizes, order)

            order
            |> Array.truncate RowsTried
            |> Array.exists (isRoughAt (Offset * sizes[sizes.Length / 2])))

    gaps piece |> Array.truncate MostBranches |> Array.exists isRough

/// Whether the model has any branch on a parameter.
let exist (spec: Spec) : bool =
    spec.Pieces |> Array.exists (gaps >> Array.isEmpty >> not)

/// Whether rows lie on both sides of some branch that does not join smoothly.
let isRough (spec: Spec) (theta: float[]) : bool =
    spec.Pieces |> Array.exists (isRoughIn spec theta)
