namespace RbmFunctional

open System
open System.Collections.Generic
open System.Threading
open MathNet.Numerics.LinearAlgebra
open RbmFunctional.Core
open RbmFunctional.Core.Stored
open RbmFunctional.Engine
open RbmFunctional.Reports

/// One row of a fit's table. Whatever does not exist is null.
[<Sealed>]
type Coefficient
    internal
    (
        name: string,
        estimate: float,
        error: float,
        reach: float,
        freedom: float,
        limit: float,
        aliased: bool,
        infinite: bool
    ) =
    /// The parameter's name.
    member _.Name: string = name
    /// Null if it is infinite, aliased or undetermined, or if the fit failed.
    member _.Estimate: Nullable<float> = Checks.optional estimate
    /// The standard error.
    member _.StdError: Nullable<float> = Checks.optional error
    /// The lower limit of the Wald interval.
    member _.Lower: Nullable<float> = Checks.optional (estimate - reach * error)
    /// The upper limit of the Wald interval.
    member _.Upper: Nullable<float> = Checks.optional (estimate + reach * error)

    /// The estimate in standard errors.
    member _.Statistic: Nullable<float> =
        Checks.optional (if error > 0.0 then estimate / error else nan)

    /// The two-sided p-value of the Wald test against zero.
    member _.PValue: Nullable<float> =
        Checks.optional (
            if error > 0.0 then
                Tails.twoSided (estimate / error) freedom
            else
                nan
        )

    /// 1 or −1 if this estimate is infinite with that sign, else 0.
    member _.Infinite: int =
        if infinite && Double.IsInfinity limit then
            sign limit
        else
            0

    /// Whether separation leaves its M-estimate infinite or undetermined, whichever method was used.
    member _.IsSeparated: bool = limit <> 0.0 || Double.IsNaN limit
    /// Whether its column was dropped as a combination of earlier ones.
    member _.IsAliased: bool = aliased

    /// The estimate and its standard error.
    override this.ToString() : string =
        $"{name}: {Checks.shown this.Estimate} (standard error {Checks.shown this.StdError})"

module internal Matrices =
    let ofDense (matrix: Dense) : Matrix<float> =
        Matrix<float>.Build.DenseOfRowMajor(matrix.Rows, matrix.Columns, matrix.Values)

/// The immutable result of fitting a model. Read `Status` first: a fit that failed has no numbers.
[<Sealed>]
type Fit internal (model: Model, method: Method, solution: Solution, options: Options) =
    inherit Reportable()

    let compiled = model.Compiled

    let once (make: unit -> 'T) =
        Lazy<'T>(Func<'T> make, LazyThreadSafetyMode.PublicationOnly)

    let unadjusted =
        once (fun () ->
            if method = Method.M then
                None
            else
                (Estimation.solve Estimator.m compiled).Estimate)

    let uncertainty =
        once (fun () -> solution.Estimate |> Option.bind (Uncertainty.create options unadjusted))

    let warnings =
        once (fun () ->
            Diagnosis.warnings options method model.Spec compiled solution uncertainty.Value
            |> List.toArray
            |> Array.AsReadOnly)

    let hasEstimate =
        solution.Status = FitStatus.Converged || solution.Status = FitStatus.Boundary

    let limits () =
        match solution.Separation with
        | Some separation -> Separation.limitsIn compiled.Spec separation
        | None -> Array.zeroCreate compiled.Names.Length

    /// θ and its standard errors, with NaN for each that does not exist.
    let numbers =
        once (fun () ->
            let size = compiled.Names.Length

            let theta =
                match solution.Estimate, solution.Perfect with
                | Some estimate, _ -> Solution.theta estimate
                | None, Some exact -> Array.copy exact
                | None, None -> Array.create size nan

            let errors =
                match solution.Estimate, uncertainty.Value with
                | Some estimate, Some known ->
                    (Uncertainty.expanded estimate.Model known.Covariance).Diagonal()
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

    let freedom () =
        uncertainty.Value |> Option.fold (fun _ known -> known.Freedom) infinity

    let coefficients =
        once (fun () ->
            let (theta, errors), limits, reach =
                numbers.Value, limits (), Tails.quantile options.Level (freedom ())

            compiled.Names
            |> Array.mapi (fun k name ->
                Coefficient(
                    name,
                    theta[k],
                    errors[k],
                    reach,
                    freedom (),
                    limits[k],
                    Compiled.isAliased compiled k,
                    solution.Status = FitStatus.Infinite
                ))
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
        once (fun () ->
            match solution.Estimate, uncertainty.Value with
            | Some estimate, Some known -> -2.0 * objective + 2.0 * Penalties.trace known.Bread estimate.Point.Local.E
            // Rows that are fitted perfectly in the limit add nothing to either term.
            | None, _ when objective = 0.0 -> 0.0
            | _ -> nan)

    member internal _.Solution: Solution = solution
    member internal _.Options: Options = options
    member internal _.Uncertainty: Uncertainty option = uncertainty.Value
    member internal _.Numbers: float[] * float[] = numbers.Value
    member internal _.Reach: float = Tails.quantile options.Level (freedom ())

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
    member _.HasProfileIntervals: bool =
        hasEstimate
        && model.Spec.Capabilities.IsLikelihood
        && model.Spec.Settings.Kernel.IsIndependent
        && Adjustment.isMaximised compiled (Estimator.termsOf method model.Spec)

    /// The solver's iterations, those for the M-estimate included.
    member _.Iterations: int = solution.Iterations
    /// The number of rows used, counting frequencies.
    member _.Observations: int64 = int64 (Spec.copies compiled.Spec)
    /// The number of rows dropped for missing values.
    member _.DroppedRows: int = compiled.Spec.Source.DroppedRows
    /// The confidence level of the intervals.
    member _.Level: float = options.Level

    /// The degrees of freedom of t intervals; null for normal ones.
    member _.DegreesOfFreedom: Nullable<float> =
        Checks.optional (if Double.IsInfinity(freedom ()) then nan else freedom ())

    /// The table of estimates.
    member _.Coefficients: IReadOnlyList<Coefficient> = coefficients.Value

    /// Everything that a reader of the table should be told.
    member _.Warnings: IReadOnlyList<string> = warnings.Value

    /// The unpenalised objective at the estimate; null for estimating equations.
    member _.Objective: Nullable<float> = Checks.optional objective

    /// −2l + 2p; null unless the objective is a full likelihood of independent rows.
    member _.Aic: Nullable<float> =
        Checks.optional (
            if
                compiled.Spec.Capabilities.IsLikelihood
                && compiled.Spec.Settings.Kernel.IsIndependent
            then
                -2.0 * objective + 2.0 * float compiled.Problem.Size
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

    /// A copy of the covariance matrix of θ. Throws unless the fit has one.
    member this.Covariance: Matrix<float> =
        let estimate, known = this.Regular "covariance matrix"
        Matrices.ofDense (Uncertainty.expanded estimate.Model known.Covariance)

    interface IResult with
        member this.Fields =
            let coefficient (each: Coefficient) =
                row
                    [
                        "name" => each.Name
                        "estimate" => each.Estimate
                        "stdError" => each.StdError
                        "lower" => each.Lower
                        "upper" => each.Upper
                        "statistic" => each.Statistic
                        "pValue" => each.PValue
                        "infinite" => each.Infinite
                        "separated" => each.IsSeparated
                        "aliased" => each.IsAliased
                    ]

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
                    "dependence" => compiled.Smoothing.Description
                    "covariance" => (if options.ModelBased then "model-based" else "sandwich")
                    "degreesOfFreedom" => this.DegreesOfFreedom
                    "level" => this.Level
                    "objective" => this.Objective
                    "aic" => this.Aic
                    "tic" => this.Tic
                    "warnings" => this.Warnings
                    "coefficients" => Seq.map coefficient this.Coefficients
                ]

module internal Fitting =
    let run (threads: int) (cancellation: CancellationToken) (method: Method) (model: Model) : Fit =
        Checks.atLeast "The number of threads" 0 threads
        use _ = Workers.Limit threads
        use _ = Cancellation.Use cancellation
        Fit(model, method, Estimation.solve (Estimator.ofMethod method model.Spec) model.Compiled, Uncertainty.defaults)

    let withOptions (options: Options) (fit: Fit) : Fit =
        Uncertainty.checkOptions options fit.Model.Spec
        let changed = Fit(fit.Model, fit.Method, fit.Solution, options)

        // A correction that cannot be made is refused now, not when the table is first read.
        changed.Uncertainty |> ignore
        changed
