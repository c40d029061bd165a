namespace RbmFunctional

open System
open System.Collections.Generic
open System.Text.Json.Serialization
open System.Threading
open RbmFunctional.Core
open RbmFunctional.Core.Stored
open RbmFunctional.Engine
open RbmFunctional.Reports

/// One model fitted by several methods.
[<Sealed; JsonConverter(typeof<ResultJsonConverter>)>]
type MethodComparison internal (fits: Fit[]) =
    inherit Reportable()
    /// The M, explicit and implicit fits, and then the finite one where the model has it; with fixed effects, Cox and Snell's and Firth's.
    member _.Fits: IReadOnlyList<Fit> = Array.AsReadOnly fits

    /// For each parameter, the estimated bias of its M-estimate in standard errors; null if that is not finite.
    member _.BiasInStdErrors: IReadOnlyList<Nullable<float>> =
        let (m, errors), (corrected, _) = fits[0].Numbers, fits[1].Numbers
        let bias (k: int) = (m[k] - corrected[k]) / errors[k]
        Array.init m.Length (fun k -> Checks.optional (if errors[k] > 0.0 then bias k else nan))

    interface IResult with
        member this.Fields =
            result
                ResultKind.Comparison
                [
                    "methods" => Array.map fieldsOf fits
                    "biasInStdErrors" => this.BiasInStdErrors
                ]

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

    /// The model's name and criterion.
    override this.ToString() : string = $"{name}: {Checks.shown this.Value}"

/// Models in order of a criterion, best first.
[<Sealed; JsonConverter(typeof<ResultJsonConverter>)>]
type Ranking internal (criterion: Criterion, models: RankedModel[], warnings: string[]) =
    inherit Reportable()
    /// The criterion.
    member _.Criterion: Criterion = criterion
    /// The models, best first.
    member _.Models: IReadOnlyList<RankedModel> = Array.AsReadOnly models
    /// What all the fits warn of, and which criteria are missing or are limits.
    member _.Warnings: IReadOnlyList<string> = Array.AsReadOnly warnings

    interface IResult with
        member this.Fields =
            let ranked (each: RankedModel) =
                row
                    [
                        "model" => each.Name
                        "parameters" => Compiled.freeCount each.Fit.Compiled
                        "objective" => each.Fit.Objective
                        "value" => each.Value
                        "difference" => each.Difference
                        "status" => each.Fit.Status
                        "separated" => each.Fit.IsSeparated
                    ]

            result
                ResultKind.Ranking
                [
                    "criterion" => this.Criterion
                    "method" => models[0].Fit.Method
                    "observations" => models[0].Fit.Observations
                    "droppedRows" => models[0].Fit.DroppedRows
                    if models[0].Fit.ExcludedRows > 0 then
                        "excludedRows" => models[0].Fit.ExcludedRows
                        "conditions" => models[0].Fit.Model.Spec.Source.Conditions
                    "warnings" => this.Warnings
                    "rows" => Array.map ranked models
                ]

module internal Comparing =
    let methods (cancellation: CancellationToken) (model: Model) : MethodComparison =
        [|
            yield! [ Method.M; Method.Explicit; Method.Implicit; model.DefaultMethod ]
            if model.DefaultMethod = Method.CoxSnell then
                Method.Firth
        |]
        |> Array.distinct
        |> Array.map (fun method -> Fitting.run 0 cancellation method model)
        |> MethodComparison

    /// Each distinct value with the number of rows that have it, in order.
    let private tally (spec: Spec) (value: int -> float) : (float * float)[] =
        let counts = Column(Option.toObj (Spec.counts spec), 1.0)

        Rows.where (fun i -> counts[i] > 0.0) spec.Observations
        |> Array.groupBy value
        |> Array.map (fun (key, rows) -> key, rows |> Array.sumBy (fun i -> counts[i]))
        |> Array.sort

    /// Whether two models are of the same rows, as far as their tables, responses and counts can tell.
    let private sameRows (a: Spec) (b: Spec) : bool =
        let agree (read: Spec -> (int -> float) option) =
            match read a, read b with
            | Some x, Some y ->
                (a.Observations = b.Observations
                 && Spec.counts a = Spec.counts b
                 && Seq.init a.Observations id |> Seq.forall (fun i -> x i = y i))
                || tally a x = tally b y
            | _ -> true

        // Without a table, equally long models are matched by position. Rows of weight zero must then be the same ones.
        let isPositional =
            a.Observations = b.Observations
            && (a.Source.Frame.IsNone || b.Source.Frame.IsNone)

        let isOneTable =
            match a.Source.Frame, b.Source.Frame with
            | Some x, Some y -> x.Size = y.Size
            | _ -> false

        Spec.copies a = Spec.copies b
        && (not isPositional || agree (fun _ -> Some float))
        && (not isOneTable
            || agree (fun spec ->
                spec.Source.Frame
                |> Option.map (fun frame -> Array.get frame.Places >> frame.Identity >> float)))
        && agree (fun spec -> spec.Capabilities.Mean |> Option.map (fun mean -> Array.get mean.Response))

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

            if criterion = Criterion.Aic && not model.Spec.IsPlainLikelihood then
                Checks.refuse
                    $"AIC is not valid for '{name}', which is not a full likelihood of independent rows. Use TIC, which for a composite likelihood is CLIC."

            if not (sameRows first model.Spec) then
                Checks.refuse
                    $"'{name}' and '{fst models[0]}' use different rows or responses, so their criteria cannot be compared."

        use meter = Meter.OfSteps models.Length

        let fitOf (_: string, model: Model) =
            Fitting.run 0 cancellation (defaultArg method model.DefaultMethod) model

        let fits = Threads.metered meter models.Length (Array.get models >> fitOf)

        let valueOf (fit: Fit) =
            (if criterion = Criterion.Aic then fit.Aic else fit.Tic).GetValueOrDefault nan

        // Separation leaves no estimate, but the criterion has a limit, which the M fit gives.
        let isLimit (fit: Fit) = fit.IsSeparated && not fit.HasEstimate

        let atLimit (fit: Fit) =
            if isLimit fit && fit.Method <> Method.M then
                Fitting.run 0 cancellation Method.M fit.Model
            else
                fit

        let values = Array.map (atLimit >> valueOf) fits

        let named (test: int -> bool) =
            Rows.where test models.Length |> Array.map (fun i -> fst models[i])

        let limits, lacking =
            named (fun i -> isLimit fits[i] && not (Double.IsNaN values[i])), named (fun i -> Double.IsNaN values[i])

        let order =
            List.init models.Length id
            |> List.sortBy (fun i -> if Double.IsNaN values[i] then infinity else values[i])

        let warnings =
            [|
                yield!
                    fits[0].Warnings
                    |> Seq.filter (fun text -> fits |> Array.forall (fun fit -> Seq.contains text fit.Warnings))
                if criterion = Criterion.Aic then
                    yield! fits[order.Head].RestOnLikelihood "AIC values"
                if limits.Length > 0 then
                    $"Some coefficients are infinite in {Checks.quoted limits}, so the criterion there is its limit, with no bias reduction."
                if lacking.Length > 0 then
                    $"There is no criterion for {Checks.quoted lacking}, so the last place says nothing of the fit."
            |]

        let ranked (i: int) =
            RankedModel(fst models[i], fits[i], values[i], values[order.Head])

        Ranking(criterion, order |> List.map ranked |> List.toArray, warnings)
