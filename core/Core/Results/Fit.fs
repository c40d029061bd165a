namespace RbmFunctional

open System
open System.Collections.Generic
open System.Text.Json.Serialization
open MathNet.Numerics.LinearAlgebra
open RbmFunctional.Core
open RbmFunctional.Core.Stored
open RbmFunctional.Engine
open RbmFunctional.Reports

module internal Matrices =
    let ofDense (matrix: Dense) : Matrix<float> =
        Matrix<float>.Build.DenseOfRowMajor(matrix.Rows, matrix.Columns, matrix.Values)

/// The immutable result of fitting a model. Read `Status` first: a fit that failed has no numbers.
[<Sealed; JsonConverter(typeof<ResultJsonConverter>)>]
type Fit
    private (model: Model, method: Method, solution: Solution, options: Options, carry: Estimate -> Estimate option) =
    inherit Reportable()

    let compiled = solution.Narrowed |> Option.defaultWith (fun () -> model.Compiled)

    let unadjusted =
        Later.make (fun () ->
            if method = Method.M then
                None
            else
                (Estimation.solve Estimator.m compiled).Estimate |> Option.bind carry)

    let uncertainty =
        Later.make (fun () -> solution.Estimate |> Option.bind (Uncertainty.create options unadjusted))

    let hasEstimate, objective =
        Estimates.exist solution, Estimates.objective compiled solution

    let limits () = Estimates.limits compiled solution

    let numbers =
        Later.make (fun () -> Estimates.withErrors compiled solution uncertainty.Value)

    let tic = Later.make (fun () -> Estimates.tic objective solution uncertainty.Value)

    let known () =
        Option.map2 (fun estimate errors -> estimate, errors) solution.Estimate uncertainty.Value

    let commonFreedom () =
        uncertainty.Value
        |> Option.fold (fun _ errors -> defaultArg errors.Spread.Common nan) infinity

    let freedoms =
        Later.make (fun () ->
            match known () with
            | Some(estimate, errors) when errors.Spread.Common.IsNone ->
                errors.Spread.Freedom(Uncertainty.contrasts estimate.Model)
            | _ -> Array.create compiled.Names.Length (commonFreedom ()))

    let likelihoodFreedom () =
        if options.SmallSample then commonFreedom () else infinity

    let hasProfiles () =
        hasEstimate
        && model.Spec.IsPlainLikelihood
        && Adjustment.isMaximised compiled (Estimator.termsOf method model.Spec)

    /// The terms with standard errors that are separated, or are not.
    let termsWhere (isSeparated: bool) =
        let errors, limits = snd numbers.Value, limits ()
        Rows.where (fun k -> (limits[k] <> 0.0) = isSeparated && not (Double.IsNaN errors[k])) errors.Length

    let treatment () =
        let work =
            float (termsWhere true).Length
            * float compiled.Problem.Rows
            * float compiled.Problem.Size ** 2.0

        if not (hasProfiles ()) then
            Warnings.NoLikelihood
        elif work > Inversion.MostUnaskedWork then
            Warnings.TooManyToProfile
        else
            Warnings.Profiled

    let profiled =
        Later.make (fun () ->
            let results = Array.create compiled.Names.Length None

            match known () with
            | Some(estimate, errors) when solution.Separation.IsSome && treatment () = Warnings.Profiled ->
                let along (k: int) =
                    Restriction.create method true estimate errors [| Vectors.Unit(results.Length, k, 1.0) |]
                    |> Pivotal.profiled options.Level (likelihoodFreedom ()) (compiled.Lower[k], compiled.Upper[k])

                termsWhere true |> Threads.map (fun k -> results[k] <- Some(along k)) |> ignore
            | _ -> ()

            results)

    let designEffects =
        Later.make (fun () -> known () |> Option.bind (fun found -> found ||> DesignEffects.ofEstimate))

    let ranges = Later.make (fun () -> Variation.ranges model.Spec)

    let variation =
        Later.make (fun () ->
            match solution.Estimate with
            | Some estimate when hasEstimate && model.Spec.Capabilities.RandomEffects.IsSome ->
                Variation.table options.Level (snd numbers.Value) estimate (uncertainty.Value |> Option.map _.Spread)
            | _ -> [])

    let coefficients =
        Later.make (fun () ->
            let (theta, errors), limits = numbers.Value, limits ()

            let pivotal (k: int) () =
                if limits[k] <> 0.0 then
                    defaultArg profiled.Value[k] Pivotal.none
                else
                    Pivotal.within ranges.Value[k] options.Level theta[k] errors[k] freedoms.Value[k]

            let designEffect (k: int) () =
                match designEffects.Value with
                | Some effects when limits[k] = 0.0 && not (Double.IsNaN errors[k]) -> effects[k]
                | _ -> nan

            compiled.Names
            |> Array.mapi (fun k name ->
                let isAliased = Compiled.isAliased compiled k && limits[k] = 0.0
                let isInfinite = solution.Status = FitStatus.Infinite
                Coefficient(name, theta[k], errors[k], pivotal k, limits[k], isAliased, isInfinite, designEffect k))
            |> Array.AsReadOnly)

    let adequacy =
        Later.make (fun () ->
            known ()
            |> Option.map (fun (estimate, errors) ->
                let unseparated =
                    Rows.where (Array.get (limits ()) >> (=) 0.0) compiled.Names.Length

                Adequacy.assess options unseparated estimate errors))

    let restOnLikelihood (results: string) =
        match known (), adequacy.Value with
        | Some(estimate, errors), Some found when model.Spec.IsPlainLikelihood ->
            match Adequacy.misspecified options (termsWhere false) estimate.Model errors found with
            | [||] -> []
            | ratios -> [ Warnings.restOnLikelihood results compiled.Names ratios ]
        | _ -> []

    let specification =
        Later.make (fun () ->
            solution.Estimate
            |> Option.toList
            |> List.collect (Specification.all hasEstimate))

    let series = Later.make (fun () -> EventStudies.inModel model.Spec)

    let eventStudies =
        Later.make (fun () ->
            [
                for placed in series.Value do
                    if hasEstimate && placed.Series.IsEventStudy then
                        EventStudies.fields options.Level (known ()) (Seq.toArray coefficients.Value) placed
            ])

    let warnings =
        Later.make (fun () ->
            let errors =
                Option.map2 (fun errors found -> errors, found) uncertainty.Value adequacy.Value

            Array.AsReadOnly
                [|
                    yield! Warnings.warnings options method model.Spec compiled solution (treatment ()) errors
                    yield! Seq.collect (fun (test: HypothesisTest) -> test.Warnings) specification.Value
                    yield!
                        List.distinct (List.choose (EventStudies.warning (Compiled.isAliased compiled)) series.Value)
                    if options.IsModelBased then
                        yield! restOnLikelihood "standard errors, AIC and profile intervals"
                    else
                        yield! restOnLikelihood "AIC and any profile intervals"
                |])

    let ratioKinds =
        Later.make (fun () -> Meaning.ratioKinds model.Spec (Compiled.isAliased compiled))

    /// How reports store values of one parameter as ratios. None stands for a quantity that is no parameter.
    member internal _.RatioFields(place: int option) : RatioFields =
        if options.Exponentiated then
            Meaning.ratioFields (place |> Option.bind (Array.get ratioKinds.Value))
        else
            fun _ -> []

    internal new(model: Model, method: Method, solution: Solution, options: Options) =
        Fit(model, method, solution, options, Some)

    /// The same fit in other coordinates, into which `change` carries any estimate of its model.
    member internal _.With(other: Solution, change: Estimate -> Estimate option) : Fit =
        Fit(model, method, other, options, change)

    member internal _.Compiled: Compiled = compiled
    member internal _.Solution: Solution = solution
    member internal _.Options: Options = options
    member internal _.Uncertainty: Uncertainty option = uncertainty.Value
    member internal _.Numbers: float[] * float[] = numbers.Value
    member internal _.Adequacy: Adequacy option = adequacy.Value
    member internal _.Specification: HypothesisTest list = specification.Value
    member internal _.Profiled: Pivotal option[] = profiled.Value
    member internal _.LikelihoodFreedom: float = likelihoodFreedom ()
    member internal _.RestOnLikelihood(results: string) : string list = restOnLikelihood results
    /// How many standard errors each Wald interval reaches.
    member internal _.Reaches: float[] = Tails.quantiles options.Level freedoms.Value

    /// Whether a function of θ with this gradient involves a separated term.
    member internal _.Separates(gradient: float[]) : bool =
        solution.Separation.IsSome
        && Array.exists2 (fun limit slope -> limit <> 0.0 && slope <> 0.0) (limits ()) gradient

    member internal _.Refuse<'T>(what: string) : 'T =
        Solution.lacks solution $"This fit has no {what}. {solution.Message.Value}"

    /// The estimate and its covariance, for the inference that needs both.
    member internal this.Regular(what: string) : Estimate * Uncertainty =
        match solution.Estimate, uncertainty.Value with
        | Some estimate, Some known when hasEstimate -> estimate, known
        | Some _, None when hasEstimate ->
            Solution.lacks solution $"This fit has no {what}, because j is singular at the estimate."
        | _ -> this.Refuse what

    /// The model that was fitted.
    member _.Model: Model = model
    /// The estimator.
    member _.Method: Method = method
    /// How the fit ended.
    member _.Status: FitStatus = solution.Status
    /// The status in a sentence or two, with its cause and what to try.
    member _.Message: string = solution.Message.Value
    /// Whether there is a finite estimate, inside the domain or on its boundary.
    member _.HasEstimate: bool = hasEstimate
    /// Whether the data are separated, so that the M-estimate is infinite.
    member _.IsSeparated: bool = solution.Separation.IsSome

    /// Whether profile intervals are valid: the fit maximises a penalised likelihood of independent rows.
    member _.HasProfileIntervals: bool = hasProfiles ()

    /// The solver's iterations, those for the M-estimate included.
    member _.Iterations: int = solution.Iterations
    /// The number of rows used, counting frequencies.
    member _.Observations: int64 = int64 (Spec.copies compiled.Spec)
    /// The number of rows dropped for missing values.
    member _.DroppedRows: int = compiled.Spec.Source.DroppedRows
    /// The number of rows left out because they do not meet the condition among the column roles.
    member _.ExcludedRows: int = compiled.Spec.Source.ExcludedRows

    /// The number of the rows used that are censored; null for a model that has no censoring.
    member _.CensoredRows: Nullable<int64> =
        Spec.censoredCopies compiled.Spec |> Option.map int64 |> Option.toNullable

    /// The number of subjects in a Cox model, or in a survival model with a unit. Null for others, and for intervals that
    /// have clusters and no unit.
    member _.Subjects: Nullable<int64> =
        Spec.subjects compiled.Spec |> Option.map int64 |> Option.toNullable

    /// The number of events in a Cox model, or in a survival model with a unit; null for others.
    member _.Events: Nullable<int64> =
        Spec.events compiled.Spec |> Option.map int64 |> Option.toNullable

    /// The confidence level of the intervals.
    member _.Level: float = options.Level

    /// The degrees of freedom of t intervals; null for normal ones, and where each coefficient has its own.
    member _.DegreesOfFreedom: Nullable<float> = Tails.stated (commonFreedom ())

    /// The table of estimates.
    member _.Coefficients: IReadOnlyList<Coefficient> = coefficients.Value

    /// Everything that a reader of the table should be told.
    member _.Warnings: IReadOnlyList<string> = warnings.Value

    /// The unpenalised objective at the estimate; null for estimating equations.
    member _.Objective: Nullable<float> = Checks.optional objective

    /// −2l + 2p; null unless the objective is a full likelihood of independent rows.
    member _.Aic: Nullable<float> =
        let value = -2.0 * objective + 2.0 * float (Compiled.freeCount compiled)
        Checks.optional (if compiled.Spec.IsPlainLikelihood then value else nan)

    /// Takeuchi's criterion, −2l + 2 tr(j⁻¹e).
    member _.Tic: Nullable<float> = Checks.optional tic.Value
    /// The name that `Tic` has for a composite likelihood.
    member this.Clic: Nullable<float> = this.Tic

    /// The named row of the table.
    member _.Item
        with get (name: string): Coefficient = coefficients.Value[Spec.indexIn compiled.Names name]

    /// The row of a single parameter.
    member _.Item
        with get (parameter: Expr): Coefficient = coefficients.Value[Spec.placeIn model.Spec (Element.ofExpr parameter)]

    /// The rows of a vector of parameters.
    member this.Item
        with get (parameter: Parameter): IReadOnlyList<Coefficient> =
            [| for element in parameter.Elements -> this[element] |]

    /// θ, with zero for an aliased coefficient. Throws unless the fit has an estimate.
    member this.Estimates: IReadOnlyList<float> =
        if not hasEstimate then
            this.Refuse "finite estimate"

        let values =
            fst numbers.Value
            |> Array.mapi (fun k value -> if Compiled.isAliased compiled k then 0.0 else value)

        if Vectors.AreFinite values then
            values
        else
            this.Refuse "finite estimate of every parameter"

    /// The estimates of the model's fixed effects. Throws unless the fit has them.
    member this.Effects: FixedEffects =
        if not model.HasEffects then
            Checks.refuse "The model has no fixed effects."

        FixedEffects(compiled, this.Extended)

    /// The variances, standard deviations, covariances and correlations of any random effects, and the share of variance
    /// between groups where that has a meaning.
    member _.Variation: IReadOnlyList<Coefficient> =
        Array.AsReadOnly [| for _, each in variation.Value -> each |]

    /// Each group's predicted random effects. Throws unless the fit has them.
    member this.GroupEffects: GroupEffects =
        if model.Spec.Capabilities.RandomEffects.IsNone then
            Checks.refuse "The model has no random effects."

        GroupEffects(compiled.Spec, Conditional.at compiled.Spec this.Extended, options.Level)

    /// θ followed by any fixed effects, which are infinite or NaN where they have no estimate.
    member internal this.Extended: float[] =
        let theta = Seq.toArray this.Estimates

        match solution.Estimate with
        | Some estimate -> Compiled.withLimits compiled theta estimate.Point.Local.Theta
        | None when model.HasEffects -> this.Refuse "estimates of its fixed effects"
        | None -> theta

    /// The model's rows that the estimate rests on, if that is not each row once.
    member internal _.RowsInUse: int[] option =
        match Spec.rowsInUse model.Spec, compiled.Absorbed.Rows with
        | Some rows, Some kept -> Some(Array.map (Array.get rows) kept)
        | rows, kept -> Option.orElse rows kept

    /// A copy of the covariance matrix of θ. Throws unless the fit has one.
    member this.Covariance: Matrix<float> =
        let estimate, known = this.Regular "covariance matrix"
        Matrices.ofDense (Uncertainty.covariance estimate.Model known.Spread)

    interface IResult with
        member this.Fields =
            let coefficient (k: int) (each: Coefficient) =
                let ratios = this.RatioFields(Some k)

                row
                    [
                        yield! CoefficientFields.usual each
                        if not options.IsSandwich && not options.IsModelBased then
                            "df" => each.DegreesOfFreedom
                        if compiled.Smoothing.Design.IsSome then
                            "designEffect" => each.DesignEffect
                        if this.IsSeparated then
                            yield! CoefficientFields.underSeparation profiled.Value[k] each
                        yield! ratios [ "ratio", each.Estimate; "ratioLower", each.Lower; "ratioUpper", each.Upper ]
                    ]

            let corrected (each: Lengthened) =
                let ratios = this.RatioFields(Some each.Index)

                CoefficientFields.corrected
                    ranges.Value[each.Index]
                    options.Level
                    ratios
                    this.Coefficients[each.Index]
                    each

            result
                ResultKind.Fit
                [
                    "model" => model.Spec.Source.Title
                    "method" => this.Method
                    "converged" => hasEstimate
                    "status" => this.Status
                    "message" => this.Message
                    "iterations" => this.Iterations
                    "observations" => this.Observations
                    "droppedRows" => this.DroppedRows
                    if this.ExcludedRows > 0 then
                        "excludedRows" => this.ExcludedRows
                        "conditions" => compiled.Spec.Source.Conditions
                    if this.CensoredRows.HasValue then
                        "censoredRows" => this.CensoredRows.Value
                    if this.Subjects.HasValue then
                        "subjects" => this.Subjects.Value
                    if this.Events.HasValue then
                        "events" => this.Events.Value
                    yield! Absorption.fields compiled.Absorbed
                    yield! Variation.fields compiled.Spec variation.Value
                    "dependence" => Warnings.dependence compiled
                    if compiled.Smoothing.Design.IsSome then
                        "survey" => true
                    "covariance" => options.Covariance.Name
                    "degreesOfFreedom" => this.DegreesOfFreedom
                    "level" => this.Level
                    "objective" => this.Objective
                    "aic" => this.Aic
                    "tic" => this.Tic
                    "warnings" => this.Warnings
                    "coefficients" => Seq.mapi coefficient this.Coefficients
                    "terms" => Meaning.namesByTerm model.Spec
                    if not eventStudies.Value.IsEmpty then
                        "eventStudies" => eventStudies.Value
                    if not specification.Value.IsEmpty then
                        "specification" => List.map Specification.fields specification.Value
                    match adequacy.Value with
                    | Some found when found.TooShort.Length > 0 ->
                        "correctedBy" => found.Remedy.Name
                        "corrected" => Array.map corrected found.TooShort
                    | _ -> ()
                ]
