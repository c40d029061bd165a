namespace RbmFunctional.Core

open RbmFunctional
open RbmFunctional.Engine

/// How a fit's uncertainty is stated.
type internal Options =
    {
        Level: float
        ModelBased: bool
        SmallSample: bool
    }

/// The covariance of an estimate, in working coordinates.
[<NoEquality; NoComparison>]
type internal Uncertainty =
    {
        /// The inverse of j, with the slope of any written penalty, on the estimate's active set.
        Bread: Dense
        Sandwich: Dense
        /// The sandwich, or what the options put in its place.
        Covariance: Dense
        /// Infinite for normal intervals.
        Freedom: float
    }

module internal Uncertainty =
    let defaults: Options =
        {
            Level = 0.95
            ModelBased = false
            SmallSample = false
        }

    /// The number of coefficients that use up degrees of freedom: a dispersion or a first stage does not.
    let private rank (model: Compiled) : int =
        Spec.elements model.Spec
        |> Array.indexed
        |> Array.filter (fun (k, element) ->
            not (
                Compiled.isAliased model k
                || Capabilities.isAncillary model.Spec.Capabilities element.Parameter
            ))
        |> Array.length

    let private correction (byCluster: bool) (model: Compiled) : float * float =
        let n, p = Spec.copies model.Spec, float (rank model)

        if n <= p then
            Checks.refuse $"The small-sample correction needs more rows ({n}) than coefficients ({p})."

        match model.Smoothing.Clusters |> Option.map float with
        | Some groups when byCluster -> groups / (groups - 1.0) * (n - 1.0) / (n - p), groups - 1.0
        | _ -> n / (n - p), n - p

    /// φ times the inverse expected information for the coefficients; the other parameters keep their sandwich.
    let private quasiCovariance (estimate: Estimate) (sandwich: Dense) : Dense option =
        let model, theta = estimate.Model, Solution.theta estimate

        let width, phi =
            rank model, theta[model.Spec.Capabilities.Predictors[0].Coefficients.Length]

        Compiled.expected model theta
        |> Option.bind (fun expected ->
            ActiveSet.factor false ActiveSet.empty (expected.Sum(estimate.Point.Local.Theta, Need.None)).Jacobian)
        |> Option.map (fun inverse ->
            // The equations have a basis S of their own, and the covariance of γ needs T in its place.
            let toEquations (k: int) =
                model.Equations.Reduce(model.Parameters.Expand(Compiled.unitVector sandwich.Rows k 1.0))

            let unscaled = ActiveSet.matrix inverse

            let inner =
                if isNull model.Equations.Basis && isNull model.Parameters.Basis then
                    unscaled
                else
                    unscaled.Times(
                        Factor.Lu(Dense.OfRows(Array.init sandwich.Rows toEquations, sandwich.Rows)).Inverse()
                    )

            let result = Dense(sandwich.Rows, sandwich.Rows)

            for r in 0 .. result.Rows - 1 do
                for c in 0 .. result.Rows - 1 do
                    result[r, c] <-
                        if max r c < width then phi * inner[r, c]
                        elif min r c >= width then sandwich[r, c]
                        else 0.0

            result)

    let checkOptions (options: Options) (spec: Spec) : unit =
        if not (options.Level > 0.0 && options.Level < 1.0) then
            Checks.refuse $"The confidence level is {Checks.number options.Level}; it must lie between 0 and 1."

        let known = spec.Capabilities

        let isQuasi =
            known.Outcomes.IsSome
            && not spec.IsObjective
            && known.Predictors.Length = 1
            && known.Ancillary |> Array.exists (fun p -> p.AtExactFit = Some 0.0)

        if options.ModelBased && not known.IsLikelihood && not isQuasi then
            Checks.refuse
                "Model-based standard errors need a full likelihood, a quasi-likelihood or GEE. For this model only the sandwich is valid."

    /// The factor n/(n − p) removes the bias of a dispersion as the M-estimate has it, so it is applied to the
    /// model-based covariance at `unadjusted`, and not to one whose dispersion is already bias-reduced.
    let rec create (options: Options) (unadjusted: Lazy<Estimate option>) (estimate: Estimate) : Uncertainty option =
        let point, model = estimate.Point, estimate.Model

        let plain =
            match point.Known with
            | Some known when known.IsJ && known.Factor.Active = estimate.Active && model.Written.IsNone ->
                Some(known.Inverse, known.V)
            | _ ->
                (if model.Spec.IsObjective && model.Written.IsNone then
                     ActiveSet.factor true estimate.Active point.Slope
                 else
                     None)
                |> Option.orElseWith (fun () -> ActiveSet.factor false estimate.Active point.Slope)
                |> Option.map (fun inverse -> let bread = ActiveSet.matrix inverse in bread, bread.Around point.Local.E)

        plain
        |> Option.bind (fun (bread, sandwich) ->
            let factor, freedom =
                if options.SmallSample then
                    correction (not options.ModelBased || model.Spec.IsCoupled) model
                else
                    1.0, infinity

            match options.ModelBased, model.Spec.Capabilities.IsLikelihood with
            | false, _ -> Some sandwich
            | true, _ when
                options.SmallSample
                && model.Spec.Capabilities.Ancillary.Length > 0
                && unadjusted.Value.IsSome
                ->
                create { options with SmallSample = false } unadjusted unadjusted.Value.Value
                |> Option.map _.Covariance
            | true, false -> quasiCovariance estimate sandwich
            | true, true -> Some bread
            |> Option.map (fun chosen ->
                {
                    Bread = bread
                    Sandwich = sandwich
                    Covariance = (if factor = 1.0 then chosen else chosen.Scale factor)
                    Freedom = freedom
                }))

    /// The standard error of a functional of θ; NaN where its variance is negative.
    let errorOf (model: Compiled) (uncertainty: Uncertainty) (gradient: float[]) : float =
        let working = model.Parameters.Pull gradient
        let variance = Vectors.Dot(working, uncertainty.Covariance.Times working)

        let size =
            Array.fold2 (fun sum g v -> sum + g * g * abs v) 0.0 working (uncertainty.Covariance.Diagonal())

        if variance < 0.0 && variance > -1e-12 * size then
            0.0
        else
            sqrt variance

    /// The covariance of θ.
    let expanded (model: Compiled) (working: Dense) : Dense =
        if isNull model.Parameters.Basis then
            working
        else
            model.Parameters.Basis.Around working
