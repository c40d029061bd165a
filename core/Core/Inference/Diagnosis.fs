/// What a user should be told about a fit.
module internal RbmFunctional.Core.Diagnosis

open System
open RbmFunctional
open RbmFunctional.Engine

/// Whether e has a direction of clearly negative variance, which only two-way clusters and graphs can give it.
let private isIndefinite (model: Compiled) (e: Dense) : bool =
    (model.Spec.Settings.Kernel.IsTwoWay || model.Spec.Settings.Kernel.IsNeighbours)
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
        if Branches.isRough model.Spec (Solution.theta estimate) then
            "The contribution has a kink or a step: rows lie on both sides of a branch on a parameter that does not join smoothly. The adjustment cannot see it and removes only part of the bias; at a step the standard errors are wrong too. Use a smooth form, or the bootstrap."
        if isIndefinite model estimate.Point.Local.E then
            "The estimate of e is indefinite, so some combinations of the parameters have a negative variance. Such standard errors and tests are withheld, and the bias adjustment is unreliable."
        if units <= model.Problem.Size && not options.ModelBased then
            $"With {units} {noun} for {model.Problem.Size} parameters, e has too low a rank: the sandwich standard errors are too small, and no joint test of all parameters exists."
        match uncertainty with
        | None -> "j is singular at the estimate, so there are no standard errors."
        | Some known when model.Spec.Capabilities.IsLikelihood && not options.ModelBased ->
            match degenerate estimate known with
            | [||] -> ()
            | names ->
                $"The rows that determine {Checks.quoted names} are fitted exactly, as in a saturated model, so the sandwich standard errors are zero. Use the model-based ones."
        | Some _ -> ()
    ]

/// The number of covariates that are zero outside one cluster.
let private confinedColumns (groups: Partition) (piece: Piece) : int =
    let isConfined (column: Column) =
        Seq.init piece.Rows id
        |> Seq.filter (fun row -> column[row] <> 0.0)
        |> Seq.map (fun row ->
            groups.Labels[if isNull piece.Observations then
                              row
                          else
                              piece.Observations[row]])
        |> Seq.distinct
        |> Seq.truncate 2
        |> Seq.length
            =
            1

    piece.Nodes()
    |> Array.filter (fun node -> node.Op = Op.Dot)
    |> Array.map Design.Of
    |> Array.distinct
    |> Array.sumBy (fun design -> design.Columns |> Array.filter isConfined |> Array.length)

/// A cluster's scores for its own effect sum to zero, so the term of A that removes the bias of such effects vanishes.
let private hasClusterEffects (model: Compiled) : bool =
    match model.Spec.Settings.Kernel with
    | Kernel.TwoWay(a, b) -> [ a; b ]
    | _ -> Option.toList model.Smoothing.Groups
    |> List.exists (fun groups ->
        model.Spec.Pieces
        |> Array.exists (fun piece -> confinedColumns groups piece > 1))

/// Says which results take weights that are not whole numbers as counts.
let weightsAsCounts (results: string) : string =
    $"The weights are not whole numbers, but {results} read them as counts of observations, and so depend on their scale. Do not rely on those if they are survey weights."

/// What the settings, taken together, do to a fit.
let private ofSettings (options: Options) (method: Method) (given: Spec) (model: Compiled) : string list =
    let spec, multiple =
        model.Spec, Terms.multipleOf Penalties.biasReducing (Estimator.termsOf method model.Spec)

    let counting =
        [
            if method = Method.Firth then
                "Firth's estimates"
            if options.ModelBased then
                "model-based standard errors"
            if spec.Settings.Kernel.IsIndependent then
                "AIC and profile intervals"
        ]

    let hasGaps (frame: Frame) =
        frame.Places |> Seq.pairwise |> Seq.exists (fun (a, b) -> b > a + 1)

    [
        if
            spec.Capabilities.HasFractionalCounts
            && spec.Capabilities.IsLikelihood
            && not counting.IsEmpty
        then
            weightsAsCounts (String.Join(", ", counting))
        if multiple > 1.0 then
            $"The bias is removed {Checks.number multiple} times over, since the method adds its adjustment to the model's own bias-reducing penalty. Fit by the M method, or drop that penalty."
        if multiple <> 0.0 && hasClusterEffects model then
            "The model has an effect for each of several clusters. A cluster's scores for its own effect sum to zero, so the adjustment removes almost none of the bias that these effects cause. For the estimates, fit without the clusters."
        if
            options.ModelBased
            && not spec.Settings.Kernel.IsIndependent
            && not spec.IsCoupled
        then
            $"Model-based standard errors take the rows as independent, and ignore the {model.Smoothing.Description}."
        if
            (spec.Settings.Kernel.IsWindows || spec.Settings.Kernel.IsOverlapping)
            && given.Source.DroppedRows > 0
            && Option.exists hasGaps given.Source.Frame
        then
            "Rows were dropped inside the series, and the rows on both sides of each gap count as neighbours."
    ]

let warnings
    (options: Options)
    (method: Method)
    (given: Spec)
    (model: Compiled)
    (solution: Solution)
    (uncertainty: Uncertainty option)
    : string list =
    let aliased =
        model.Names
        |> Array.indexed
        |> Array.filter (fst >> Compiled.isAliased model)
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
                if model.Spec.Capabilities.IsLikelihood && model.Spec.Settings.Kernel.IsIndependent then
                    " Use a profile interval."
                else
                    ""

            $"{Estimation.describeSeparation model separation} The estimates shown are finite, but the Wald test and interval of {Checks.quoted (Array.map fst terms)} are unreliable.{advice}"
        | _ -> ()
        match solution.Estimate with
        | Some estimate ->
            yield! ofSettings options method given model
            yield! ofEstimate options estimate uncertainty
        | None -> ()
    ]
