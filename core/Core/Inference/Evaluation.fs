namespace RbmFunctional

open System
open System.Collections.Generic
open MathNet.Numerics.LinearAlgebra
open RbmFunctional.Core
open RbmFunctional.Engine

/// The quantities of the method at one θ. Those that need j⁻¹ throw if j is singular.
[<Sealed>]
type Evaluation internal (model: Prepared, at: Local) =
    let inverse =
        lazy
            match Face.factor false Face.whole at.Sums.Jacobian with
            | Some factor -> Face.matrix factor
            | None -> raise (InvalidOperationException "j is singular at these parameter values.")

    let ifObjective (value: unit -> float) =
        if model.Spec.IsObjective then
            Nullable(value ())
        else
            Nullable()

    let penalised =
        lazy
            match Adjustment.point model model.Spec.Penalty.Terms Face.whole true at.Theta with
            | Some point -> point
            | None ->
                raise (
                    InvalidOperationException
                        "The model's penalty is not defined at these parameter values; it needs a positive definite j."
                )

    /// The unpenalised objective; null for estimating equations.
    member _.Objective: Nullable<float> = ifObjective (fun () -> at.Sums.Value)
    /// Σψ, the sum of the estimating functions.
    member _.Score: IReadOnlyList<float> = Array.copy at.Sums.Score
    /// j = −Σ ∂ψ/∂θᵀ.
    member _.J: Matrix<float> = Matrices.ofDense at.Sums.Jacobian
    /// e = Σ ψ ψ̄ᵀ, under the model's dependence.
    member _.E: Matrix<float> = Matrices.ofDense at.E
    /// j⁻¹ e j⁻ᵀ.
    member _.Sandwich: Matrix<float> = Matrices.ofDense (inverse.Value.Around at.E)

    /// A, the bias-reducing adjustment to the equations.
    member _.Adjustment: IReadOnlyList<float> =
        Adjustment.bias model at inverse.Value (inverse.Value.Around at.E)

    /// −½ tr(j⁻¹e), whose gradient is A; null for estimating equations.
    member _.BiasPenalty: Nullable<float> =
        ifObjective (fun () -> -0.5 * Adjustment.traceOf inverse.Value at.E)

    /// −2l + 2 tr(j⁻¹e); null for estimating equations.
    member _.Tic: Nullable<float> =
        ifObjective (fun () -> -2.0 * at.Sums.Value + 2.0 * Adjustment.traceOf inverse.Value at.E)

    /// The objective plus the model's own penalty; null if they have only equations.
    member _.PenalizedObjective: Nullable<float> =
        if Adjustment.isMaximised model model.Spec.Penalty.Terms then
            Nullable penalised.Value.Value
        else
            Nullable()

    /// Σψ plus the model's own penalty terms.
    member _.PenalizedScore: IReadOnlyList<float> = Array.copy penalised.Value.Force

module internal Evaluating =
    let checkLength (spec: Spec) (theta: float[]) : unit =
        if theta.Length <> Spec.size spec then
            Checks.refuse
                $"{theta.Length} values were given for the {Spec.size spec} parameters {Checks.quoted (Spec.names spec)}."

    let at (theta: float[]) (spec: Spec) : Evaluation =
        checkLength spec theta
        let model = Prepared.create false spec

        match Adjustment.local model true theta with
        | Some local -> Evaluation(model, local)
        | None ->
            let row = model.Problem.FirstUndefined theta
            Spec.checkData row model.Spec

            let place =
                if row < 0 then
                    "the sum over rows"
                else
                    model.Spec.Source.Describe row

            Checks.refuse
                $"The contribution of {place}, or a derivative of it, is not finite at these parameter values."
