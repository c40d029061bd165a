namespace RbmFunctional

open System.Collections.Generic
open RbmFunctional.Core
open RbmFunctional.Engine

/// Coefficients times a design, plus any offset, with what is known of how a model's rows depend on it.
[<Sealed>]
type LinearPredictor
    internal
    (
        coefficients: Parameter,
        design: Design,
        offset: float[] option,
        drift: float[] option,
        range: float * float,
        effects: Effects option
    ) =

    let perRow (what: string) (values: float seq) =
        let copy = Column.Kept values
        Checks.rowCount what design.Rows copy.Length
        Some copy

    /// The effects keep a copy of the drift, because a stack has their rows and no longer the predictor.
    let drifting (own: Effects) (signs: float[]) = own.WithDrift signs

    let withoutEffects () =
        offset
        |> Option.fold (fun (dot: Expr) values -> dot + Expr.Shared values) (coefficients.Dot design)

    /// The predictor of these coefficients, one for each column of the design.
    new(coefficients: Parameter, design: Design) =
        coefficients.Dot design |> ignore
        LinearPredictor(coefficients, design, None, None, (-infinity, infinity), None)

    member internal _.Offset: float[] option = offset
    member internal _.Effects: Effects option = effects
    member internal _.Drift: float[] option = drift
    member internal _.Range: float * float = range

    member internal _.Take(choice: Choice) : LinearPredictor =
        let pick = Option.map<float[], float[]> choice.Taken.Of
        let taken = effects |> Option.map choice.Taken.Of

        LinearPredictor(coefficients, choice.Taken.Of design, pick offset, pick drift, range, taken)

    /// The coefficients.
    member _.Coefficients: Parameter = coefficients
    /// The covariates.
    member _.Design: Design = design

    /// The predictor in each row.
    member _.Value: Expr =
        effects
        |> Option.fold (fun (sum: Expr) own -> sum + own.Value) (withoutEffects ())

    /// The same predictor with fixed effects added.
    member _.WithEffects(added: Effects) : LinearPredictor =
        Checks.rowCount "The key of the fixed effects" design.Rows added.Value.Rows
        LinearPredictor(coefficients, design, offset, drift, range, Some(Option.fold drifting added drift))

    /// The same predictor with a known part.
    member _.WithOffset(values: IEnumerable<float>) : LinearPredictor =
        LinearPredictor(coefficients, design, perRow "The offset" values, drift, range, effects)

    /// Says which way each row can be fitted perfectly: 1 if its log-likelihood rises to zero as the predictor grows
    /// without end, −1 if as it falls, else 0. Separation is then decided exactly.
    member _.WithDrift(signs: IEnumerable<float>) : LinearPredictor =
        let copy = perRow "The drift" signs

        copy.Value
        |> Checks.each "The drift" Checks.rowName "it must be 1, -1 or 0" (fun _ sign -> sign = 0.0 || abs sign = 1.0)

        let drifted = effects |> Option.map (fun own -> drifting own copy.Value)
        LinearPredictor(coefficients, design, offset, copy, range, drifted)

    /// Keeps the predictor within the range in which the model's mean is valid.
    member _.WithRange(lower: float, upper: float) : LinearPredictor =
        if lower >= upper || System.Double.IsNaN lower || System.Double.IsNaN upper then
            Checks.refuse "The range of a predictor must have room between its ends."

        LinearPredictor(coefficients, design, offset, drift, (lower, upper), effects)

    /// The coefficients that bring it closest to a target by weighted least squares, for a starting rule. They are NaN
    /// if there are none.
    member this.Nearest(target: Expr, weights: Expr) : float[] =
        if coefficients.Length = 0 then
            [||]
        else
            this.LeastSquares(target, weights)

    member private _.LeastSquares(target: Expr, weights: Expr) : float[] =
        let gap, size = target - withoutEffects (), coefficients.Length

        let squares =
            Lowering.Of(Piece(design.Rows, null, -0.5 * weights * gap * gap, [||]), Layout [| coefficients |], true)

        let struct (pieces, basis, _) = Coordinates.Condition([| squares |], size, true)

        let sums =
            Problem(pieces, basis.Size, design.Rows, null, null).Sum(Array.zeroCreate basis.Size, Need.None)

        match Factor.Cholesky sums.Jacobian with
        | null -> Array.create size nan
        | j -> basis.Expand(j.Solve sums.Score)

    /// Its coefficients and size.
    override _.ToString() : string =
        $"Linear predictor of {coefficients} in {design.Rows} rows"
