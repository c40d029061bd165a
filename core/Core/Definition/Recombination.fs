/// The model whose equations are Mψ. No estimate may depend on M, which makes this a check of a model and of the method.
module internal RbmFunctional.Core.Recombination

open System
open RbmFunctional
open RbmFunctional.Engine

let private along (dot: Expr) (value: Expr) : Expr[] =
    if isNull dot then
        [| value |]
    else
        let design = Design.Of dot
        Array.init design.Width (fun k -> design[k] * value)

/// Whether a row's gradient holds the covariates of other rows, and so is no multiple of its own.
let private totalsAPredictor (piece: Piece) : bool =
    let nodes (root: Expr) =
        Piece(piece.Rows, null, root, [||]).Nodes()

    nodes piece.Objective
    |> Array.exists (fun node ->
        node.Op = Op.Total
        && nodes node.A |> Array.exists (fun leaf -> leaf.Op = Op.Dot))

/// A piece's terms as scalars, each with the place of its equation.
let scalars (spec: Spec) (piece: Piece) : (int * Expr)[] =
    let from (first: int) (values: Expr[]) =
        values |> Array.mapi (fun k value -> piece.FirstEquation + first + k, value)

    if isNull piece.Objective then
        piece.Equations
        |> Array.collect (fun equation -> along equation.Covariates equation.Value)
        |> from 0
    elif totalsAPredictor piece then
        Checks.refuse
            "GMM and mixed equations do not go with an objective that totals a linear predictor over other rows, as Cox regression does. Stack as many equations as there are parameters."
    else
        let own = Layout(if spec.IsObjective then spec.Parameters else piece.Gradient)

        // Rewriting keeps a leaf's identity, so it can be found again and replaced.
        let withLeaf (leaf: Expr) (x: Expr) =
            Listing.Rewrite(
                ReadOnlySpan [| piece.Objective |],
                fun node -> if obj.ReferenceEquals(node, leaf) then x else node
            )[0]

        Piece(piece.Rows, null, piece.Objective, [||]).Nodes()
        |> Array.filter (fun leaf -> not (isNull leaf.Source) && Array.contains leaf.Source own.Parameters)
        |> Array.collect (fun leaf ->
            along (if leaf.Op = Op.Dot then leaf else null) (Expr.Derivative(withLeaf leaf, leaf))
            |> from (own.OffsetOf leaf.Source + int leaf.Value))

/// `mixing` holds the rows of M.
let mixed (mixing: float[][]) (spec: Spec) : Spec =
    let mix (piece: Piece) =
        let terms = scalars spec piece

        let equation (row: float[]) =
            Equation.Of(terms |> Array.sumBy (fun (place, value) -> row[place] * value))

        Piece(piece.Rows, piece.Observations, null, Array.map equation mixing)

    if spec.HasEffects then
        Checks.refuse "The equations of fixed effects cannot be recombined."

    { Combinators.stack [| spec |] with
        Spec.Contributions.Pieces = Array.map mix spec.Pieces
    }
