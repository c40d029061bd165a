namespace RbmFunctional

open System
open System.Collections.Generic
open System.Text.Json.Serialization
open System.Threading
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

    let hasEstimate =
        solution.Status = FitStatus.Converged || solution.Status = FitStatus.Boundary

    let limits () =
        match solution.Separation with
        | Some separation -> Separation.limitsIn compiled.Spec separation
        | None -> Array.zeroCreate compiled.Names.Length

    /// θ and its standard errors, with NaN for each that does not exist.
    let numbers =
        Later.make (fun () ->
            let size = compiled.Names.Length

            let theta =
                match solution.Estimate, solution.Perfect with
                | Some estimate, _ -> Solution.theta estimate
                | None, Some exact -> Array.copy exact
                | None, None -> Array.create size nan

            let errors =
                match solution.Estimate, uncertainty.Value with
                | Some estimate, Some known ->
                    (Uncertainty.covariance estimate.Model known.Spread).Diagonal()
                    |> Array.map sqrt
                | _ -> Array.create size nan

            for edge in
                solution.Estimate
                |> Option.fold (fun _ estimate -> estimate.Active.Constraints) [] do
                if edge.Parameter >= 0 then
                    errors[edge.Parameter] <- nan

            let lost = if hasEstimate then null else limits ()

            for k in 0 .. size - 1 do
                if Compiled.isAliased compiled k || (not (isNull lost) && lost[k] <> 0.0) then
                    theta[k] <- nan
                    errors[k] <- nan

            theta, errors)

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

                termsWhere true
                |> Leverage.inParallel (fun k -> results[k] <- Some(along k))
                |> ignore
            | _ -> ()

            results)

    let coefficients =
        Later.make (fun () ->
            let (theta, errors), limits = numbers.Value, limits ()

            let pivotal (k: int) () =
                if limits[k] <> 0.0 then
                    defaultArg profiled.Value[k] Pivotal.none
                else
                    Pivotal.wald options.Level theta[k] errors[k] freedoms.Value[k]

            compiled.Names
            |> Array.mapi (fun k name ->
                Coefficient(
                    name,
                    theta[k],
                    errors[k],
                    pivotal k,
                    limits[k],
                    Compiled.isAliased compiled k && limits[k] = 0.0,
                    solution.Status = FitStatus.Infinite
                ))
            |> Array.AsReadOnly)

    let adequacy =
        Later.make (fun () ->
            known ()
            |> Option.map (fun (estimate, errors) ->
                Adequacy.assess
                    options
                    (Rows.where (Array.get (limits ()) >> (=) 0.0) compiled.Names.Length)
                    estimate
                    errors))

    /// A sandwich that few rows carry is no evidence against the likelihood.
    let misspecified () =
        match known (), adequacy.Value with
        | Some(estimate, errors), Some found when model.Spec.IsPlainLikelihood ->
            Adequacy.misspecified options (termsWhere false) estimate errors
            |> Array.filter (fun (k, ratio) ->
                ratio > 1.0
                || not (
                    found.IsDetermined((Uncertainty.contrasts estimate.Model)[k])
                    || found.Lengthened |> Array.exists (fun each -> each.Index = k)
                ))
        | _ -> [||]

    let restOnLikelihood (results: string) =
        match misspecified () with
        | [||] -> []
        | ratios -> [ Warnings.restOnLikelihood results compiled.Names ratios ]

    let specification =
        Later.make (fun () -> solution.Estimate |> Option.toList |> List.collect Specification.all)

    let warnings =
        Later.make (fun () ->
            Option.map2 (fun errors found -> errors, found) uncertainty.Value adequacy.Value
            |> Warnings.warnings options method model.Spec compiled solution (treatment ())
            |> fun own ->
                own
                @ List.choose _.Warning specification.Value
                @ restOnLikelihood (
                    if options.IsModelBased then
                        "standard errors, AIC and profile intervals"
                    else
                        "AIC and any profile intervals"
                )
            |> List.toArray
            |> Array.AsReadOnly)

    let objective =
        match solution.Estimate, solution.Separation with
        | Some estimate, _ when compiled.Spec.IsObjective -> estimate.Point.Local.Sums.Value
        | None, Some separation when
            solution.Status = FitStatus.Infinite
            && compiled.Spec.IsObjective
            && separation.Overlap.Length = 0
            ->
            0.0
        | _ -> nan

    let tic =
        Later.make (fun () ->
            match solution.Estimate, uncertainty.Value with
            | Some estimate, Some known ->
                -2.0 * objective
                + 2.0
                  * (Vectors.Dot(known.Bread.Values, known.E.Values)
                     + estimate.Point.Local.Sums.Levels.Trace)
            // Rows that are fitted perfectly in the limit add nothing to either term.
            | None, _ when objective = 0.0 -> 0.0
            | _ -> nan)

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
    member internal _.Specification: Specification list = specification.Value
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

    /// The number of the rows used that are censored; null for a model that has no censoring.
    member _.CensoredRows: Nullable<int64> =
        Spec.censoredCopies compiled.Spec |> Option.map int64 |> Option.toNullable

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
        Checks.optional (
            if compiled.Spec.IsPlainLikelihood then
                -2.0 * objective + 2.0 * float (Compiled.freeCount compiled)
            else
                nan
        )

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
                row
                    [
                        yield! CoefficientFields.usual each
                        if not options.IsSandwich && not options.IsModelBased then
                            "df" => each.DegreesOfFreedom
                        if this.IsSeparated then
                            yield! CoefficientFields.underSeparation profiled.Value[k] each
                        yield!
                            this.RatioFields
                                (Some k)
                                [ "ratio", each.Estimate; "ratioLower", each.Lower; "ratioUpper", each.Upper ]
                    ]

            let corrected (each: Lengthened) =
                CoefficientFields.corrected
                    options.Level
                    (this.RatioFields(Some each.Index))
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
                    if this.CensoredRows.HasValue then
                        "censoredRows" => this.CensoredRows.Value
                    yield! Absorption.fields compiled.Absorbed
                    "dependence" => compiled.Smoothing.Description
                    "covariance" => options.Covariance.Name
                    "degreesOfFreedom" => this.DegreesOfFreedom
                    "level" => this.Level
                    "objective" => this.Objective
                    "aic" => this.Aic
                    "tic" => this.Tic
                    "warnings" => this.Warnings
                    "coefficients" => Seq.mapi coefficient this.Coefficients
                    "terms" => Meaning.namesByTerm model.Spec
                    if not specification.Value.IsEmpty then
                        "specification" => List.map Specification.fields specification.Value
                    for found in
                        adequacy.Value
                        |> Option.filter (_.Lengthened >> Array.isEmpty >> not)
                        |> Option.toList do
                        "correctedBy" => found.Remedy.Name
                        "corrected" => Array.map corrected found.Lengthened
                ]

module internal Fitting =
    let run (threads: int) (cancellation: CancellationToken) (method: Method) (model: Model) : Fit =
        Checks.atLeast "The number of threads" 0 threads
        use _ = Workers.Limit threads
        use _ = Cancellation.Use cancellation
        use meter = Meter.OfFit()
        use _ = Lease.Recycle()

        let solution =
            Estimation.solve (Estimator.ofMethod method model.Compiled.Spec) model.Compiled

        meter.Finish()
        Fit(model, method, solution, Uncertainty.defaults)

    let withOptions (options: Options) (fit: Fit) : Fit =
        Uncertainty.checkOptions options fit.Model.Spec

        let changed = Fit(fit.Model, fit.Method, fit.Solution, options)

        // A correction that cannot be made is refused now, not when the table is first read.
        changed.Uncertainty |> ignore
        changed
