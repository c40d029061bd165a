namespace RbmFunctional

open System
open System.Collections.Generic
open MathNet.Numerics.LinearAlgebra
open RbmFunctional.Core
open RbmFunctional.Engine

/// The quantities of the method at one θ. Those that need j⁻¹ throw if j is singular.
[<Sealed>]
type Evaluation
    internal
    (
        theta: float[],
        sums: Sums,
        e: Dense,
        quantities: Lazy<Quantities>,
        confine: float[] -> float[],
        hasObjective: bool,
        penalised: Lazy<Nullable<float> * float[]>
    ) =

    let ifObjective (value: unit -> float) =
        if hasObjective then Nullable(value ()) else Nullable()

    let penalty () =
        (Penalties.biasReducing.At quantities.Value).Value

    /// The values of the parameters.
    member _.Theta: IReadOnlyList<float> = Array.copy theta
    /// The unpenalised objective; null for estimating equations.
    member _.Objective: Nullable<float> = ifObjective (fun () -> sums.Value)
    /// Σψ, the sum of the estimating functions.
    member _.Score: IReadOnlyList<float> = sums.Score[.. theta.Length - 1]
    /// j = −Σ ∂ψ/∂θᵀ.
    member _.J: Matrix<float> = Matrices.ofDense sums.Jacobian
    /// e = Σ ψ ψ̄ᵀ, under the model's dependence.
    member _.E: Matrix<float> = Matrices.ofDense e
    /// V = j⁻¹ e j⁻ᵀ.
    member _.Sandwich: Matrix<float> = Matrices.ofDense quantities.Value.V.Block

    /// A, the bias-reducing adjustment to the equations.
    member _.Adjustment: IReadOnlyList<float> =
        confine (quantities.Value.Compute(Penalties.adjustment quantities.Value)).[.. theta.Length - 1]

    /// −½ tr(j⁻¹e), whose gradient is A; null for estimating equations.
    member _.BiasPenalty: Nullable<float> = ifObjective penalty

    /// −2l + 2 tr(j⁻¹e); null for estimating equations.
    member _.Tic: Nullable<float> =
        ifObjective (fun () -> -2.0 * sums.Value - 4.0 * penalty ())

    /// The objective plus the model's own penalty; null if they have only equations.
    member _.PenalizedObjective: Nullable<float> = fst penalised.Value
    /// Σψ plus the model's own penalty terms.
    member _.PenalizedScore: IReadOnlyList<float> = Array.copy (snd penalised.Value)

    /// tr(M Σ ∇∇ᵀψᵣ) for each equation r. For an objective, that is the gradient of −tr(Mj) with M held fixed.
    member _.Curvatures(m: Matrix<float>) : IReadOnlyList<float> =
        if m.RowCount <> theta.Length || m.ColumnCount <> theta.Length then
            Checks.refuse
                $"The matrix is {m.RowCount} by {m.ColumnCount}, where the model has {theta.Length} parameters."

        let block =
            Dense(theta.Length, theta.Length, (-m - m.Transpose()).ToRowMajorArray())

        let form =
            {
                Block = block
                OfInverse = 0.0
                OfSandwich = 0.0
            }

        quantities.Value.Compute(Penalties.curvatures form)[.. theta.Length - 1]

    /// θ and the sum of the estimating functions.
    override _.ToString() : string =
        let listed (values: float[]) =
            String.Join(", ", Array.map Checks.number values)

        $"At ({listed theta}) the equations sum to ({listed sums.Score})"

module internal Evaluating =
    let checkLength (spec: Spec) (theta: float[]) : unit =
        let levels = spec.Effects |> Array.sumBy _.Count

        if levels > 0 && theta.Length <> Spec.size spec + levels then
            Checks.refuse
                $"{theta.Length} values were given for {Spec.size spec} parameter(s) followed by {levels} fixed effects."
        elif levels = 0 && theta.Length <> Spec.size spec then
            Checks.refuse
                $"{theta.Length} values were given for the {Spec.size spec} parameters {Checks.quoted (Spec.names spec)}."

    /// What a user's penalty is given. It cannot ask for the penalised sums, of which it is a part.
    let forPenalty (q: Quantities) : Evaluation =
        let penalised =
            lazy (Checks.refuse "A penalty cannot read the penalised objective or score.")

        Evaluation(q.Theta, q.Sums, q.E.Value, lazy q, id, q.HasObjective, penalised)

    let private ofLocal (model: Compiled) (local: Local) : Evaluation =
        let terms = model.Spec.Settings.Penalty

        let quantities =
            lazy
                match ActiveSet.factor false ActiveSet.empty local.Sums.Jacobian with
                | Some j -> Sums.quantities model [ model.Problem ] local j None
                | None -> invalidOp "j is singular at these parameter values."

        let penalised =
            lazy
                match Adjustment.point model terms ActiveSet.empty true local.Theta with
                | Some point when Adjustment.isMaximised model terms -> Nullable point.Value, point.Score
                | Some point -> Nullable(), point.Score
                | None ->
                    invalidOp
                        "The model's penalty is not defined at these parameter values; it needs a positive definite j."

        let confine (full: float[]) =
            Adjustment.confine model quantities.Value full

        Evaluation(local.Theta, local.Sums, local.E.Value, quantities, confine, model.Spec.IsObjective, penalised)

    let at (theta: float[]) (spec: Spec) : Evaluation =
        if spec.HasEffects then
            Checks.refuse "A model with fixed effects cannot be evaluated, as j and e would have a row for each effect."

        checkLength spec theta
        let model = Compiled.create false spec

        match Sums.at model true false theta with
        | Some local -> ofLocal model local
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
