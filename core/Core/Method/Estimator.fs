namespace RbmFunctional

/// An estimator. Each adds to whatever penalty the model already has.
type Method =
    /// The root of the estimating equations, or the maximiser of the objective.
    | M = 0
    /// The M-estimate less its estimated bias.
    | Explicit = 1
    /// The root of the adjusted equations, or the maximiser of the objective less ½ tr(j⁻¹e).
    | Implicit = 2
    /// The implicit estimate with log det(XᵀWX)/N added, which is finite under separation.
    | Finite = 3
    /// The root of the scores with Firth's adjustment, for a likelihood whose responses have a known distribution.
    | Firth = 4
    /// The M-estimate less Cox and Snell's expected bias, for the same likelihoods.
    | CoxSnell = 5

namespace RbmFunctional.Core

open RbmFunctional
open RbmFunctional.Engine

/// An estimator is a penalty and a route to the estimate.
[<NoEquality; NoComparison>]
type internal Estimator =
    /// The root of Σψ plus the penalty's gradient.
    | Root of Terms
    /// θ̂ + j⁻¹ times the penalty's gradient, all at the M-estimate θ̂; with i for j if the penalty is made from that.
    | OneStep of Terms

/// The estimators, to be read beside Kosmidis and Lunardon's paper.
module internal Estimator =
    let private biasReducing: Terms = Terms.ofTerm Penalties.biasReducing

    let m: Estimator = Root Terms.none

    /// Section 3.4.
    let implicit: Estimator = Root biasReducing

    /// Section 3.4.
    let explicit: Estimator = OneStep biasReducing

    /// Section 5.3, where the size is 1/N.
    let finite (size: float) : Estimator =
        Root(Terms.add biasReducing (Terms.scale size (Terms.ofTerm Penalties.jeffreys)))

    /// Whether the model has an expected information, and with it Firth's adjustment.
    let hasExpectation (spec: Spec) : bool =
        spec.Capabilities.HasInformation
        || (spec.Capabilities.IsLikelihood && spec.Capabilities.Outcomes.IsSome)

    /// Whether it is a likelihood with normal effects that is quadratic in its coefficients, as a linear mixed model is.
    let private isLinearMixed (spec: Spec) : bool =
        let isQuadratic (piece: Piece) =
            isNull piece.Integral
            && Lowering.Of(piece, Spec.layout spec, true).Plan.IsQuadratic

        spec.Capabilities.RandomEffects.IsSome
        && spec.Capabilities.IsLikelihood
        && Array.forall isQuadratic spec.Pieces

    /// The closed forms give the same as the expanded rows, sooner; the canonical one also has an objective.
    let private firthTerm (spec: Spec) : Terms =
        if isLinearMixed spec then
            Terms.ofTerm Penalties.restricted
        elif spec.Capabilities.RandomEffects.IsSome then
            Checks.refuse
                "With random effects, Firth's method is REML, which is for a Gaussian response. Use the explicit or the implicit method."
        elif not (hasExpectation spec) then
            Checks.refuse
                "Firth's method and Cox and Snell's need a likelihood whose responses have a known distribution. Censored times, quasi-likelihoods, stacks and written models without outcomes have none. Use the implicit or the explicit method."
        elif spec.Capabilities.HasInformation && isNull spec.Pieces[0].Metric then
            Terms.ofTerm Penalties.canonicalFirth
        elif spec.Capabilities.HasInformation && not (Settings.hasLags spec.Settings) then
            Terms.ofTerm Penalties.firth
        elif spec.Capabilities.Outcomes.IsSome then
            Terms.ofTerm Penalties.expectedFirth
        else
            Checks.refuse
                "With lags, Firth's method and Cox and Snell's need the model's outcomes. Use the explicit method."

    let firth (spec: Spec) : Estimator = Root(firthTerm spec)

    let coxSnell (spec: Spec) : Estimator = OneStep(firthTerm spec)

    /// 1/N for N trials. Weights scale the objective, so the penalty is scaled by their mean and their own scale drops out.
    let private plugInSize (spec: Spec) (trials: Trials) : float =
        let counts = Column(Option.toObj (Spec.counts spec), 1.0)
        let mutable total = 0.0
        let mutable weighted = 0.0

        for i in 0 .. spec.Observations - 1 do
            total <- total + counts[i] * trials.Counts[i]
            weighted <- weighted + counts[i] * trials.Counts[i] * trials.Weights[i]

        weighted / total / total

    /// Cox and Snell's correction reads a weight as so many observations. That is right for trials, and harmless where a
    /// dispersion takes up the weights' scale; any other weights may be sampling weights.
    let private mayHaveSamplingWeights (known: Capabilities<Spec>) : bool =
        let areTrials (trials: Trials) =
            not (isNull trials.Counts.Values)
            && (isNull trials.Weights.Values
                || trials.Weights.Values |> Array.forall (fun w -> w = 0.0 || w = 1.0))

        known.Weights.IsSome
        && not known.AbsorbsWeights
        && not (Option.exists areTrials known.Trials)

    let defaultMethod (spec: Spec) : Method =
        if spec.HasEffects then
            (if hasExpectation spec && not (mayHaveSamplingWeights spec.Capabilities) then
                 Method.CoxSnell
             else
                 Method.Explicit)
        elif spec.Capabilities.RandomEffects.IsSome then
            (if isLinearMixed spec then Method.Firth else Method.Explicit)
        elif spec.Capabilities.Trials.IsSome then
            Method.Finite
        else
            Method.Implicit

    let ofMethod (method: Method) (spec: Spec) : Estimator =
        match method, spec.Capabilities.Trials with
        | Method.M, _ -> m
        | Method.Explicit, _ -> explicit
        | Method.Implicit, _ -> implicit
        | Method.Finite, Some trials -> finite (plugInSize spec trials)
        | Method.Finite, None ->
            Checks.refuse
                "The finite method is for binomial regression with a link onto (0, 1), and for autologistic regression. Use the implicit method, with a Jeffreys penalty if needed."
        | Method.Firth, _ -> firth spec
        | Method.CoxSnell, _ -> coxSnell spec
        | _ -> Checks.refuse $"{int method} is not a method."

    /// The method that solves the equations which a one-step method takes one step on.
    let rootFor (method: Method) : Method option =
        match method with
        | Method.Explicit -> Some Method.Implicit
        | Method.CoxSnell -> Some Method.Firth
        | _ -> None

    /// An estimator's penalty with the model's own. A one-step estimator's tests are those of the root with these terms.
    let terms (estimator: Estimator) (spec: Spec) : Terms =
        let own = spec.Settings.Penalty
        let (Root added | OneStep added) = estimator

        if Terms.any _.UsesInformation own && not spec.IsObjective then
            Checks.refuse "The Jeffreys penalty needs an objective, and this model has only equations."

        if estimator.IsOneStep && Terms.hasAdjustment own then
            Checks.refuse
                "The explicit and Cox-Snell methods correct an M-estimate, and this model already has a bias-reducing or Jeffreys penalty."

        if
            Penalties.isRestricted added
            && (estimator.IsOneStep || Terms.hasAdjustment own || spec.Settings.Subset.IsSome)
        then
            Checks.refuse
                "REML maximises a likelihood of its own, so it has no Cox-Snell form, and takes no subset and no bias-reducing or Jeffreys penalty. Use the explicit or the implicit method with those."

        let all = Terms.add own added

        Penalties.lags
        |> List.filter (fun _ -> Settings.hasLags spec.Settings)
        |> List.fold
            (fun sum (adjustment, lags) ->
                Terms.add sum (Terms.scale (Terms.multipleOf adjustment all) (Terms.ofTerm lags)))
            all

    let termsOf (method: Method) (spec: Spec) : Terms = terms (ofMethod method spec) spec
