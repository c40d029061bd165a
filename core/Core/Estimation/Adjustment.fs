namespace RbmFunctional.Core

open System
open RbmFunctional
open RbmFunctional.Engine

/// The model's sums at a point in working coordinates.
[<NoEquality; NoComparison>]
type internal Local =
    {
        Theta: float[]
        Sums: Sums
        /// Null unless it was asked for.
        E: Dense
        /// ψ̄ for each group; null where each row is its own.
        Smoothed: Column[]
    }

/// What an adjustment has already worked out at a point, for the search and the covariance to use again.
[<NoEquality; NoComparison>]
type internal Known =
    {
        /// Of j, or of the expected information.
        Factor: Inverse
        Inverse: Dense
        V: Dense
        IsJ: bool
    }

/// A point of a search: the penalised objective and equations there.
[<NoEquality; NoComparison>]
type internal Point =
    {
        Local: Local
        Value: float
        Force: float[]
        /// j, plus the slope of the written penalties.
        Slope: Dense
        Known: Known option
    }

/// The one formula of the method, and the other terms that are made from a model's derivatives.
module internal Adjustment =
    let private isDirect (model: Prepared) : bool =
        model.Problem.RowsAreGroups && model.Spec.Kernel.IsIndependent

    let private hasMetric (model: Prepared) : bool =
        model.Spec.IsObjective && not (isNull model.Spec.Pieces[0].Metric)

    let smooth (model: Prepared) (scores: Column[]) : Column[] =
        match model.Smoothing.Mix with
        | Some mix -> scores |> Array.map (fun column -> Column(mix column.Values, 0.0))
        | None -> scores

    let private localWith (model: Prepared) (withE: bool) (metric: bool) (theta: float[]) : Local option =
        let forE =
            if not withE then Need.None
            elif isDirect model then Need.Outer
            else Need.Scores

        let sums = model.Problem.Sum(theta, (if metric then forE ||| Need.Metric else forE))

        if
            not (
                Double.IsFinite sums.Value
                && Vectors.AreFinite sums.Score
                && Vectors.AreFinite sums.Jacobian.Values
            )
        then
            None
        elif isNull sums.Scores then
            Some
                {
                    Theta = theta
                    Sums = sums
                    E = sums.Outer
                    Smoothed = null
                }
        else
            let smoothed = smooth model sums.Scores

            Some
                {
                    Theta = theta
                    Sums = sums
                    E = Tall.Cross(sums.Scores, smoothed, model.Problem.GroupCount)
                    Smoothed = smoothed
                }

    /// None where the model is not defined.
    let local (model: Prepared) (withE: bool) (theta: float[]) : Local option = localWith model withE false theta

    /// −Σ∇ψᵀ(c j⁻¹ψ̄) − ½ tr(spread Σ∇∇ψ), with any terms of the metric. A itself has c = 1 and spread = V.
    let private contract
        (model: Prepared)
        (at: Local)
        (c: float)
        (inverse: Dense)
        (spread: Dense)
        (metric: (Dense * Terms) option)
        : float[] =
        let turn =
            if c = 0.0 then null
            elif c = 1.0 then inverse
            else inverse.Scale c

        let direct = isNull at.Smoothed
        let leverage, terms = defaultArg metric (null, Terms.none)

        model.Problem.Contract(
            at.Theta,
            Contraction(
                Spread = spread,
                Cross = (if direct then turn else null),
                Directions =
                    (if direct || isNull turn then
                         null
                     else
                         Tall.Combine(at.Smoothed, model.Problem.GroupCount, turn)),
                Leverage = leverage,
                WeightFactor = terms.Jeffreys,
                SkewFactor = terms.Skew
            )
        )

    /// The adjustment, on the subset's own equations, that moves the subset as `full` does.
    let private restrict (model: Prepared) (inverse: Dense) (subset: Element[]) (full: float[]) : float[] =
        let places =
            subset
            |> Array.map (Spec.placeIn model.Spec)
            |> Array.distinct
            |> Array.filter (Prepared.isAliased model >> not)

        let rows (pull: float[] -> float[]) =
            Dense.OfRows(
                places
                |> Array.map (fun k -> pull (Prepared.unitVector model.Names.Length k 1.0)),
                inverse.Rows
            )

        let moves, equations =
            (rows model.Parameters.Pull).Times inverse, rows (Spec.toEquations model.Spec >> model.Equations.Pull)

        match Factor.Lu(moves.Times(equations.Transpose())) with
        | null -> Array.create full.Length nan
        | block -> equations.TransposeTimes(block.Solve(moves.Times full))

    /// A, for the model's chosen subset.
    let bias (model: Prepared) (at: Local) (inverse: Dense) (v: Dense) : float[] =
        let full = contract model at 1.0 inverse v None

        model.Spec.Subset
        |> Option.fold (fun _ subset -> restrict model inverse subset full) full

    let traceOf (inverse: Dense) (e: Dense) : float = Vectors.Dot(inverse.Values, e.Values)

    /// The sum of the terms' values, and of their vectors.
    let private adjust
        (model: Prepared)
        (terms: Terms)
        (at: Local)
        (factor: Inverse)
        (inverse: Dense)
        (v: Dense)
        : (float * float[]) option =
        let apart = model.Spec.Subset.IsSome && terms.BiasReducing <> 0.0
        let c = if apart then 0.0 else terms.BiasReducing

        let spread =
            if c = 0.0 then null
            elif c = 1.0 then v
            else v.Scale c

        let plugIn =
            if not (isNull at.Sums.Metric) then
                Face.factor true factor.Face at.Sums.Metric
                |> Option.map (fun metric ->
                    metric.Factor.LogDeterminant, contract model at c inverse spread (Some(Face.matrix metric, terms)))
            elif terms.Jeffreys <> 0.0 then
                // The gradient of log det j has the form of A's second term, so it costs no further product.
                let both =
                    if isNull spread then
                        inverse.Scale(2.0 * terms.Jeffreys)
                    else
                        spread.Plus(2.0 * terms.Jeffreys, inverse)

                Some(factor.Factor.LogDeterminant, contract model at c inverse both None)
            else
                Some(
                    0.0,
                    (if apart then
                         Array.zeroCreate at.Theta.Length
                     else
                         contract model at c inverse spread None)
                )

        plugIn
        |> Option.map (fun (logDet, force) ->
            terms.Jeffreys * logDet - 0.5 * terms.BiasReducing * traceOf inverse at.E,
            (if apart then
                 Vectors.Plus(force, terms.BiasReducing, bias model at inverse v)
             else
                 force))

    /// The point with the written penalties only.
    let plain (model: Prepared) (at: Local) : Point option =
        let point =
            {
                Local = at
                Value = at.Sums.Value
                Force = at.Sums.Score
                Slope = at.Sums.Jacobian
                Known = None
            }

        match model.Written with
        | None -> Some point
        | Some evaluate ->
            let extra = evaluate at.Theta

            if
                Double.IsFinite extra.Value
                && Vectors.AreFinite extra.Force
                && Vectors.AreFinite extra.Slope.Values
            then
                Some
                    { point with
                        Value = point.Value + extra.Value
                        Force = Vectors.Plus(point.Force, 1.0, extra.Force)
                        Slope = point.Slope.Plus(1.0, extra.Slope)
                    }
            else
                None

    let needsMetric (model: Prepared) (terms: Terms) : bool =
        hasMetric model && (terms.Jeffreys <> 0.0 || terms.Skew <> 0.0)

    /// The point with all the terms, j being inverted on `face`. An objective's j must be positive definite.
    let adjustedFrom (model: Prepared) (terms: Terms) (face: Face) (at: Local) : Point option =
        // Terms of the expected information alone do not need j, which may be far from it or indefinite.
        let byMetric = terms.BiasReducing = 0.0 && not (isNull at.Sums.Metric)
        let slope = if byMetric then at.Sums.Metric else at.Sums.Jacobian

        match plain model at, Face.factor model.Spec.IsObjective face slope with
        | Some point, Some factor when factor.Factor.SmallestPivot > 1e-13 ->
            let inverse = Face.matrix factor
            let v = inverse.Around at.E

            match adjust model terms at factor inverse v with
            | Some(value, force) when Double.IsFinite value && Vectors.AreFinite force ->
                Some
                    { point with
                        Value = point.Value + value
                        Force = Vectors.Plus(point.Force, 1.0, force)
                        Known =
                            Some
                                {
                                    Factor = factor
                                    Inverse = inverse
                                    V = v
                                    IsJ = not byMetric
                                }
                    }
            | _ -> None
        | _ -> None

    let point (model: Prepared) (terms: Terms) (face: Face) (withE: bool) (theta: float[]) : Point option =
        if not (Vectors.AreFinite theta) then
            None
        elif Terms.hasAdjustment terms then
            localWith model true (needsMetric model terms) theta
            |> Option.bind (adjustedFrom model terms face)
        else
            local model withE theta |> Option.bind (plain model)

    /// Whether the penalised equations are the gradient of a penalised objective.
    let isMaximised (model: Prepared) (terms: Terms) : bool =
        model.Spec.IsObjective
        && terms.Vectors.IsEmpty
        && terms.Skew = 0.0
        && (model.Spec.Subset.IsNone || terms.BiasReducing = 0.0)
