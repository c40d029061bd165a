/// What a user should be told about a fit.
module internal RbmFunctional.Core.Diagnosis

open System
open RbmFunctional
open RbmFunctional.Engine

/// Whether e has a direction of clearly negative variance, which only two-way clusters and graphs can give it.
let private isIndefinite (model: Prepared) (e: Dense) : bool =
    (model.Spec.Kernel.IsTwoWay || model.Spec.Kernel.IsNeighbours)
    && (let lifted = e.Scale 1.0

        for k in 0 .. e.Rows - 1 do
            lifted[k, k] <- e[k, k] + 1e-9 * abs e[k, k] + 1e-290

        isNull (Factor.Cholesky lifted))

/// The coefficients of a likelihood whose sandwich variance has all but vanished beside the model-based one.
let private degenerate (estimate: Estimate) (uncertainty: Uncertainty) : string[] =
    let model = estimate.Model

    let diagonal (working: Dense) =
        (Uncertainty.expanded model working).Diagonal()

    Array.zip3 model.Names (diagonal uncertainty.Sandwich) (diagonal uncertainty.Bread)
    |> Array.filter (fun (_, sandwich, modelBased) -> abs sandwich < 1e-10 * modelBased)
    |> Array.map (fun (name, _, _) -> name)

let private ofEstimate (options: Options) (estimate: Estimate) (uncertainty: Uncertainty option) : string list =
    let model = estimate.Model
    let units = model.Smoothing.Clusters |> Option.defaultValue model.Problem.GroupCount

    let noun =
        if model.Smoothing.Clusters.IsSome then
            "clusters"
        else
            "rows"

    [
        if isIndefinite model estimate.Point.Local.E then
            "The estimate of e is indefinite, so some combinations of the parameters have a negative variance. Such standard errors and tests are withheld, and the bias adjustment is unreliable."
        if units <= model.Problem.Size && not options.ModelBased then
            $"With {units} {noun} for {model.Problem.Size} parameters, e has too low a rank: the sandwich standard errors are too small, and no joint test of all parameters exists."
        match uncertainty with
        | None -> "j is singular at the estimate, so there are no standard errors."
        | Some known when model.Spec.IsLikelihood && not options.ModelBased ->
            match degenerate estimate known with
            | [||] -> ()
            | names ->
                $"The rows that determine {Checks.quoted names} are fitted exactly, as in a saturated model, so the sandwich standard errors are zero. Use the model-based ones."
        | Some _ -> ()
    ]

let warnings (options: Options) (model: Prepared) (solution: Solution) (uncertainty: Uncertainty option) : string list =
    let aliased =
        model.Names
        |> Array.indexed
        |> Array.filter (fst >> Prepared.isAliased model)
        |> Array.map snd

    [
        yield! model.Spec.Source.Notes
        if model.Spec.Source.DroppedRows > 0 then
            $"{model.Spec.Source.DroppedRows} row(s) with missing values were dropped."
        if aliased.Length > 0 then
            $"Dropped {Checks.quoted aliased}: constant, or a combination of the columns before it."
        if solution.Status <> FitStatus.Converged then
            solution.Message.Value
        match solution.Separation, solution.Status with
        | Some separation, (FitStatus.Converged | FitStatus.Boundary) ->
            let terms =
                Array.zip model.Names (Separation.limitsIn model.Spec separation)
                |> Array.filter (fun (_, limit) -> limit <> 0.0 || Double.IsNaN limit)

            let advice =
                if model.Spec.IsLikelihood && model.Spec.Kernel.IsIndependent then
                    " Use a profile interval."
                else
                    ""

            $"{Estimator.describeSeparation model separation} The estimates shown are finite, but the Wald test and interval of {Checks.quoted (Array.map fst terms)} are unreliable.{advice}"
        | _ -> ()
        match solution.Estimate with
        | Some estimate -> yield! ofEstimate options estimate uncertainty
        | None -> ()
    ]
