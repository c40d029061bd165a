namespace RbmFunctional

open System
open System.Collections.Generic
open System.Threading
open RbmFunctional.Core
open RbmFunctional.Engine

/// One model fitted by several methods.
[<Sealed>]
type MethodComparison internal (fits: Fit[]) =
    inherit Reportable()
    /// The M, explicit and implicit fits, and then the finite one where the model has it.
    member _.Fits: IReadOnlyList<Fit> = Array.AsReadOnly fits

    /// For each parameter, the estimated bias of its M-estimate in standard errors; null if that is not finite.
    member _.BiasInStdErrors: IReadOnlyList<Nullable<float>> =
        let (m, errors), (corrected, _) = fits[0].Numbers, fits[1].Numbers

        Array.init m.Length (fun k ->
            Checks.optional (
                if errors[k] > 0.0 then
                    (m[k] - corrected[k]) / errors[k]
                else
                    nan
            ))

/// An information criterion.
type Criterion =
    /// −2l + 2 tr(j⁻¹e), for any objective.
    | Tic = 0
    /// −2l + 2p, for a full likelihood.
    | Aic = 1
    /// The same as TIC, under its name for composite likelihoods.
    | Clic = 2

/// One model of a ranking.
[<Sealed>]
type RankedModel internal (name: string, fit: Fit, value: float, best: float) =
    /// The model's name.
    member _.Name: string = name
    /// Its fit.
    member _.Fit: Fit = fit
    /// The criterion; null if the fit has none, which ranks it last.
    member _.Value: Nullable<float> = Checks.optional value
    /// The criterion less the best model's.
    member _.Difference: Nullable<float> = Checks.optional (value - best)

/// Models in order of a criterion, best first.
[<Sealed>]
type Ranking internal (criterion: Criterion, models: RankedModel[]) =
    inherit Reportable()
    /// The criterion.
    member _.Criterion: Criterion = criterion
    /// The models, best first.
    member _.Models: IReadOnlyList<RankedModel> = Array.AsReadOnly models

module internal Comparing =
    let methods (cancellation: CancellationToken) (model: Model) : MethodComparison =
        [| Method.M; Method.Explicit; Method.Implicit; model.DefaultMethod |]
        |> Array.distinct
        |> Array.map (fun method -> Fitting.run 0 cancellation method model)
        |> MethodComparison

    let rank
        (cancellation: CancellationToken)
        (criterion: Criterion)
        (method: Method option)
        (models: (string * Model)[])
        : Ranking =
        if models.Length = 0 then
            Checks.refuse "There are no models to rank."

        let first = (snd models[0]).Spec

        for name, model in models do
            if not model.HasObjective then
                Checks.refuse $"'{name}' has estimating equations and no objective, so it has no information criterion."

            if
                criterion = Criterion.Aic
                && not (model.Spec.IsLikelihood && model.Spec.Kernel.IsIndependent)
            then
                Checks.refuse
                    $"AIC is not valid for '{name}', which is not a full likelihood of independent rows. Use TIC, which for a composite likelihood is CLIC."

            if
                Spec.copies model.Spec <> Spec.copies first
                || model.Spec.Source.DroppedRows <> first.Source.DroppedRows
            then
                Checks.refuse
                    $"'{name}' and '{fst models[0]}' use different rows, so their criteria cannot be compared."

        let fits = Array.zeroCreate<Fit> models.Length

        Workers.For(
            models.Length,
            Workers.Available,
            fun i ->
                fits[i] <- Fitting.run 0 cancellation (defaultArg method (snd models[i]).DefaultMethod) (snd models[i])
        )

        let values =
            fits
            |> Array.map (fun fit -> (if criterion = Criterion.Aic then fit.Aic else fit.Tic).GetValueOrDefault nan)

        let order =
            List.init models.Length id
            |> List.sortBy (fun i -> if Double.IsNaN values[i] then infinity else values[i])

        Ranking(
            criterion,
            [|
                for i in order -> RankedModel(fst models[i], fits[i], values[i], values[order.Head])
            |]
        )
