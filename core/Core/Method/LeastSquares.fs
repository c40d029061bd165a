/// What need not be computed for a model that is quadratic in its coefficients.
module internal RbmFunctional.Core.LeastSquares

open RbmFunctional
open RbmFunctional.Engine

/// Whether the objective is quadratic in all its coefficients and effects, with nothing added and nothing to stop a step.
let isQuadratic (model: Compiled) : bool =
    model.Spec.IsObjective
    && model.Written.IsNone
    && model.Problem.Pieces |> Array.forall _.Plan.IsQuadratic

let private hasScalars (model: Compiled) : bool =
    model.Problem.Pieces
    |> Array.exists (
        _.Predictors
        >> Array.exists (fun port -> isNull port.Design && not port.IsEffect)
    )

/// A step that leaves less than this share of the objective has cancelled so many digits that a search must refine it.
[<Literal>]
let private LeastLeft = 1e-8

/// The maximum of a quadratic objective, by one step of Newton's from the declared start. None for any other model.
let solve (model: Compiled) : float[] option =
    if isQuadratic model && not (hasScalars model) && model.Constraints.Length = 0 then
        Sums.at model false false (Starts.working model (Spec.declared model.Spec))
        |> Option.filter _.Sums.Levels.IsPositiveDefinite
        |> Option.bind (fun { Theta = start; Sums = sums } ->
            ActiveSet.factorWith true model.Aliases sums.Levels sums.Jacobian
            |> Option.filter (fun j -> j.Factor.SmallestPivot > Tolerances.SoundPivot)
            |> Option.map (fun j -> ActiveSet.solve j sums.Score)
            |> Option.filter (fun step ->
                abs (sums.Value + 0.5 * Vectors.Dot(step, sums.Score)) > LeastLeft * sums.Magnitude)
            |> Option.map (fun step ->
                sums.Release()
                Vectors.Plus(start, 1.0, step)))
    else
        None

/// The curvature in a normal variance φ is n/(2φ²) at its maximum. It must be so to within this share.
[<Literal>]
let private MostMismatch = 1e-6

/// Whether this is the M-estimate of a linear model with normal errors, whose last parameter is their variance.
let private isNormal (estimate: Estimate) : bool =
    let model, spec = estimate.Model, estimate.Model.Spec
    let known, last = spec.Capabilities, model.Parameters.Size - 1

    let isLinear (mean: Mean) (eta: Expr) =
        obj.ReferenceEquals(mean.Of [| eta |], eta)
        && mean.Variance |> Option.exists (fun variance -> (variance [| eta |]).IsData)

    match known.Mean, known.Predictors, known.Ancillary with
    | Some mean, [| predictor |], [| { AtExactFit = Some 0.0 } as variance |] ->
        known.IsLikelihood
        && isQuadratic model
        && isLinear mean predictor.Value
        && Spec.size spec = predictor.Coefficients.Length + 1
        && Array.last spec.Parameters = variance.Parameter
        && (Solution.bounds estimate).IsEmpty
        && abs (
            2.0 * estimate.Point.Local.Theta[last] ** 2.0 * estimate.Point.Slope[last, last]
            / Spec.copies spec
            - 1.0
        )
            <
            MostMismatch
    | _ -> false

/// Firth's adjustment at the M-estimate of a normal linear model, where j is the expected information. It is p/(2φ) for the
/// variance, with p coefficients and effects, and zero for those. So it needs no outcomes and no leverages.
let private normalFirth (model: Compiled) : Term =
    let last = model.Parameters.Size - 1

    { Penalties.expectedFirth with
        At =
            fun q ->
                let size = float (Compiled.freeCount model - 1) / (2.0 * q.Theta[last])

                {
                    Value = 0.0
                    Gradient = Gradient.known (Vectors.Unit(q.Theta.Length, last, size))
                }
        UsesInformation = false
        UsesOutcomes = false
    }

/// The terms of a one-step correction of this M-estimate in closed form, where they have one.
let closedForm (terms: Terms) (estimate: Estimate) : Terms option =
    if terms.Adjustments = [ 1.0, Penalties.expectedFirth ] && isNormal estimate then
        Some(Terms.ofTerm (normalFirth estimate.Model))
    else
        None
