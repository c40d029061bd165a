/// What a user should be told about a fit.
module internal RbmFunctional.Core.Warnings

open System
open RbmFunctional
open RbmFunctional.Engine

/// Whether e has a direction of clearly negative variance, which only two-way clusters and graphs can give it.
let private isIndefinite (model: Compiled) (e: Dense) : bool =
    model.Spec.Settings.Kernel.Traits.MayBeIndefinite
    && (let lifted = e.Scale 1.0

        for k in 0 .. e.Rows - 1 do
            lifted[k, k] <- e[k, k] + 1e-9 * abs e[k, k] + 1e-290

        isNull (Factor.Cholesky lifted))

/// The coefficients of a likelihood whose sandwich variance has all but vanished beside the model-based one.
let private degenerate (estimate: Estimate) (uncertainty: Uncertainty) : string[] =
    let variances = Uncertainty.variances estimate.Model

    Array.zip3 estimate.Model.Names (variances uncertainty.Sandwich) (variances uncertainty.Bread)
    |> Array.filter (fun (_, sandwich, modelBased) -> abs sandwich < 1e-10 * modelBased)
    |> Array.map (fun (name, _, _) -> name)

/// The first few of some names.
let listed (names: string[]) : string =
    let most = 8

    if names.Length <= most + 1 then
        Checks.quoted names
    else
        $"{Checks.quoted names[.. most - 1]} and {names.Length - most} more"

/// Whether the model has random effects, and their groups are its only clusters.
let private isByGroups (model: Compiled) : bool =
    model.Spec.Capabilities.RandomEffects
    |> Option.exists (fun own -> Smoothing.sameKernel model.Spec.Settings.Kernel (Kernel.Clusters own.Integral.Groups))

/// What messages call one of the independent units.
let private unitOf (model: Compiled) : string =
    if isByGroups model then "group" else model.Smoothing.Unit

/// What the standard errors allow for.
let dependence (model: Compiled) : string =
    match model.Smoothing.Clusters with
    | Some count when isByGroups model -> $"{count} groups"
    | _ -> model.Smoothing.Description

/// What to use where no sandwich can be.
let private alternative (model: Compiled) : string =
    match model.Smoothing.Clusters, ModelBased.exists model.Spec with
    | _ when model.Smoothing.Design.IsSome -> "Merge the levels or drop the terms that so few units carry."
    | Some _, _ when not model.Spec.IsCoupled ->
        "No error that allows for the clusters can be estimated there. Use a permutation test over clusters, or, only if the rows are in fact independent, drop the clusters."
    | _, true -> "Use the model-based standard errors, which hold if the model is right."
    | _, false ->
        "Only a model of the variance can stand in for it: declare a likelihood, and use its model-based standard errors."

/// The first few of some rows or clusters, each once.
let listedUnits (units: string seq) : string =
    let most = 3
    let first = units |> Seq.distinct |> Seq.truncate (most + 1) |> Seq.toArray

    String.Join(", ", Array.truncate most first)
    + (if first.Length > most then " and others" else "")

/// Says that each of some units alone determines a part of some quantities.
let determined (model: Compiled) (subject: string) (units: string seq) : string =
    $"One {unitOf model} alone determines a part of {subject}: {listedUnits units}. Its residual is then zero, so the sandwich is no use there, corrected or not. {alternative model}"

/// Says that the intervals of some quantities are too short.
let tooShort (model: Compiled) (adequacy: Adequacy) (subject: string) (lengthened: Lengthened[]) : string =
    let most = lengthened |> Array.map _.Ratio |> Array.max

    let cause =
        if model.Smoothing.Window.IsSome then
            "The windows are long for the series"
        else
            $"Few {unitOf model}s carry the estimates"

    let amount = if lengthened.Length = 1 then "" else "up to "
    $"{cause}, so the intervals are too short and the p-values too small for {subject}. The {adequacy.Remedy} covariance makes them {amount}{round (100.0 * (most - 1.0))}%% longer; use it."

/// What covers better than a corrected covariance, if some of these parameters are dispersions of independent rows.
let private forDispersions (model: Compiled) (places: int[]) : string =
    match Array.filter (Adequacy.isDispersion model.Spec) places with
    | own when
        own.Length > 0
        && model.Spec.Settings.Kernel.IsIndependent
        && not model.Spec.HasEffects
        ->
        $" For {listed (Array.map (Array.get model.Names) own)}, the bootstrap's studentised interval covers better."
    | _ -> ""

/// Says which results rest on a likelihood that the sandwich contradicts.
let restOnLikelihood (results: string) (names: string[]) (ratios: (int * float)[]) : string =
    let furthest = ratios |> Array.map snd |> Array.maxBy (log >> abs)

    let shown =
        furthest.ToString((if furthest < 100.0 then "G2" else "F0"), Globalization.CultureInfo.InvariantCulture)

    $"The sandwich and model-based variances differ severalfold for {listed (ratios |> Array.map (fst >> Array.get names))} (their ratio reaches {shown}). The {results} rest on the likelihood being right, which it may not be."

/// The rows hardly outnumber the parameters if they exceed them by fewer than this many, or than half.
[<Literal>]
let private FewestSpareRows = 3

let private ofErrors
    (options: Options)
    (estimate: Estimate)
    (uncertainty: Uncertainty)
    (adequacy: Adequacy)
    : string list =
    let model, size = estimate.Model, estimate.Model.Problem.Size

    let exact =
        if model.Spec.Capabilities.IsLikelihood && options.IsSandwich then
            degenerate estimate uncertainty
        else
            [||]

    let lone =
        Array.zip model.Names (Uncertainty.contrasts model)
        |> Array.filter (fun (name, contrast) ->
            Array.contains name adequacy.Checked
            && adequacy.Best.IsDetermined contrast
            && not (Array.contains name exact))

    [
        match model.Smoothing.Clusters, int64 (Spec.copies model.Spec) with
        | _ when model.Smoothing.PlainFreedom < float size ->
            $"The design has {model.Smoothing.PlainFreedom} degrees of freedom for {size} parameters, so e has too low a rank: the standard errors are unstable, and no joint test of all parameters exists."
        | Some clusters, _ when clusters <= size && options.IsSandwich ->
            $"With {clusters} {unitOf model}s for {size} parameters, e has too low a rank: the sandwich standard errors are too small, and no joint test of all parameters exists."
        | None, rows when rows < int64 (Compiled.freeCount model + max FewestSpareRows (size / 2)) ->
            $"With {rows} rows for {Compiled.freeCount model} parameters, e has too low a rank or nearly so: the residuals say next to nothing of the variance, and the sandwich is no use. {alternative model}"
        | _ -> ()
        if exact.Length > 0 && model.Smoothing.Design.IsSome then
            $"The standard errors of {listed exact} are zero: the rows that determine them are fitted exactly, or lie in strata that were sampled whole."
        elif exact.Length > 0 then
            $"The rows that determine {listed exact} are fitted exactly, as in a saturated model, so the sandwich standard errors are zero. Use the model-based ones."
        if lone.Length > 0 then
            determined model (listed (Array.map fst lone)) (Seq.collect (snd >> adequacy.Best.DeterminedBy) lone)
        if adequacy.TooShort.Length > 0 then
            let places = adequacy.TooShort |> Array.map _.Index

            tooShort model adequacy (listed (Array.map (Array.get model.Names) places)) adequacy.TooShort
            + forDispersions model places
    ]

/// The model with any fixed effects as columns.
let private withKnownEffects (estimate: Estimate) : Spec =
    let spec = estimate.Model.Spec
    Combinators.holdEffects (fun set -> Some (Solution.extended estimate).[(Spec.layout spec).OffsetOf set ..]) spec

let private ofEstimate (options: Options) (estimate: Estimate) (errors: (Uncertainty * Adequacy) option) : string list =
    let model = estimate.Model

    [
        if
            Branches.exist model.Spec
            && Branches.isRough (withKnownEffects estimate) (Solution.theta estimate)
        then
            "The contribution has a kink or a step: rows lie on both sides of a branch on a parameter that does not join smoothly. The adjustment cannot see it and removes only part of the bias; at a step the standard errors are wrong too. Use a smooth form, or the bootstrap."
        if errors |> Option.exists (fst >> _.E >> isIndefinite model) then
            "The estimate of e is indefinite, so some combinations of the parameters have a negative variance. Such standard errors and tests are withheld, and the bias adjustment is unreliable."
        match errors with
        | None -> "j is singular at the estimate, so there are no standard errors."
        | Some(uncertainty, adequacy) when not options.IsModelBased ->
            yield! ofErrors options estimate uncertainty adequacy
        | Some _ -> ()
    ]

/// Firth's estimates of some terms, where the model has that method and it converges.
let private firthEstimates (model: Compiled) (terms: int[]) : string =
    try
        let solution = Estimation.solve (Estimator.ofMethod Method.Firth model.Spec) model

        match solution.Status, solution.Estimate with
        | FitStatus.Converged, Some estimate ->
            let theta = Solution.theta estimate

            let shown (k: int) =
                theta[k].ToString("G3", Globalization.CultureInfo.InvariantCulture)

            let values =
                terms
                |> Array.truncate 8
                |> Array.map (fun k -> $"{shown k} for '{model.Names[k]}'")

            $""" Firth's method, which shrinks more, gives {String.Join(", ", values)}."""
        | _ -> ""
    with :? InputException ->
        ""

/// How the separated terms of a finite fit are tested.
type Separated =
    | Profiled
    | TooManyToProfile
    | NoLikelihood

let private ofSeparation (method: Method) (model: Compiled) (separation: Separation) (treatment: Separated) : string =
    let limits = Separation.limitsIn model.Spec separation
    let terms = Rows.where (fun k -> limits[k] <> 0.0) limits.Length

    let instead =
        match treatment with
        | Profiled -> "The p-values and limits shown there are from the penalised likelihood ratio."
        | TooManyToProfile ->
            "None is shown. Ask for a profile interval or a likelihood-ratio test, at a few dozen fits each."
        | NoLikelihood ->
            "None is shown, as this fit has no penalised likelihood of independent rows to put in their place."

    let firth =
        if method = Method.Firth then
            ""
        else
            firthEstimates model terms

    $"{Estimation.describeSeparation model separation} The estimates shown are finite, but Wald tests and intervals are unreliable for {listed (terms |> Array.map (Array.get model.Names))}. {instead}{firth}"

/// The number of covariates that are zero outside one cluster.
let private confinedColumns (groups: Partition) (piece: Piece) : int =
    let isConfined (column: Column) =
        let clusters =
            Seq.init piece.Rows id
            |> Seq.filter (fun row -> column[row] <> 0.0)
            |> Seq.map (fun row -> groups.Labels[Spec.observationOf piece row])

        clusters |> Seq.distinct |> Seq.tryExactlyOne |> Option.isSome

    piece.Nodes()
    |> Array.filter (fun node -> node.Op = Op.Dot)
    |> Array.map Design.Of
    |> Array.distinct
    |> Array.sumBy (fun design -> design.Columns |> Array.filter isConfined |> Array.length)

/// Whether the model has dummies for its clusters. A cluster's scores for its own dummy sum to zero, so A cannot remove
/// the bias that they cause.
let private hasClusterEffects (model: Compiled) : bool =
    model.Smoothing.Keys
    |> List.exists (fun groups ->
        model.Spec.Pieces
        |> Array.exists (fun piece -> confinedColumns groups piece > 1))

/// A stratum's scores all but cancel, which takes about a row's worth from the sandwich. That matters below this many rows.
[<Literal>]
let private SmallStratum = 15.0

/// Whether the rows lie in strata of risk sets that have only a few rows or clusters, and more than one.
let private hasSmallStrata (model: Compiled) : bool =
    model.Spec.Capabilities.Hazards
    |> Option.bind (fun hazards -> Option.ofObj hazards.AtRisk.Strata)
    |> Option.exists (fun strata ->
        let units =
            model.Smoothing.Groups
            |> Option.fold (fun _ -> strata.Cross >> _.Count) model.Spec.Observations

        strata.Count > 1
        && units > strata.Count
        && float units < SmallStratum * float strata.Count)

/// Says which results take weights that are not whole numbers as counts.
let weightsAsCounts (results: string) : string =
    $"The weights are not whole numbers, but {results} read them as counts of observations, and so depend on their scale. Do not rely on those if they are survey weights."

/// With fewer groups than this, a variance between them is hardly more than a guess.
[<Literal>]
let private FewestGroups = 5

let private ofRandomEffects (options: Options) (model: Compiled) (effects: Piece) : string list =
    let count = effects.Integral.Groups.Count

    [
        if count < FewestGroups then
            $"There are only {count} groups, so the variance between them is poorly determined, and all intervals that depend on it are rough. Fixed effects for the groups need no such variance."
        if options.IsModelBased && not (isByGroups model) then
            $"Model-based standard errors take the groups as independent, and ignore the {model.Smoothing.Description}."
    ]

/// What the settings, taken together, do to a fit.
let private ofSettings (options: Options) (method: Method) (given: Spec) (model: Compiled) : string list =
    let spec, multiple =
        model.Spec, Terms.multipleOf Penalties.biasReducing (Estimator.termsOf method model.Spec)

    let counting =
        [
            if method = Method.Firth then
                "Firth's estimates"
            if method = Method.CoxSnell then
                "Cox and Snell's estimates"
            if options.IsModelBased then
                "model-based standard errors"
            if spec.Settings.Kernel.IsIndependent then
                "AIC and profile intervals"
        ]

    let hasGaps (frame: Frame) =
        frame.Places |> Seq.pairwise |> Seq.exists (fun (a, b) -> b > a + 1)

    [
        if spec.Settings.Kernel.Traits.IsSurvey then
            for results in counting do
                $"{results} ignore the survey's design and take its weights as counts, so they may remove only part of the bias. The explicit and implicit methods allow for the design."
        elif
            spec.Capabilities.HasFractionalCounts
            && spec.Capabilities.IsLikelihood
            && not counting.IsEmpty
        then
            weightsAsCounts (String.Join(", ", counting))
        if multiple > 1.0 then
            $"The bias is removed {Checks.number multiple} times over, since the method adds its adjustment to the model's own bias-reducing penalty. Fit by the M method, or drop that penalty."
        if multiple <> 0.0 && not spec.HasEffects && hasClusterEffects model then
            "The model has an effect for each of several clusters. A cluster's scores for its own effect sum to zero, so the adjustment removes almost none of the bias that these effects cause. Make them fixed effects, as in y ~ x | id."
        if hasSmallStrata model && not options.IsModelBased then
            "The strata are small, as matched sets are, so the sandwich standard errors are too small, corrected or not, and resampling rows breaks the sets. Cluster by stratum, or use the model-based standard errors."
        if options.IsModelBased && spec.HasAddedDependence then
            $"Model-based standard errors take the rows as independent, and ignore the {model.Smoothing.Description}."
        if
            spec.Settings.Kernel.Traits.IsSeries
            && given.Source.DroppedRows > 0
            && Option.exists hasGaps given.Source.Frame
        then
            "Rows were dropped inside the series, and the rows on both sides of each gap count as neighbours."
        if spec.Settings.Kernel.Traits.IsSeries && spec.HasEffects then
            "Windows and HAC follow the order of the rows, and not a time column or the units. In a panel, sort by unit and time first, or cluster by unit."
    ]

let warnings
    (options: Options)
    (method: Method)
    (given: Spec)
    (model: Compiled)
    (solution: Solution)
    (treatment: Separated)
    (errors: (Uncertainty * Adequacy) option)
    : string list =
    let isSeparated (k: int) =
        solution.Separation
        |> Option.exists (fun found -> (Separation.limitsIn model.Spec found)[k] <> 0.0)

    let aliased =
        Rows.where (fun k -> Compiled.isAliased model k && not (isSeparated k)) model.Names.Length
        |> Array.map (Array.get model.Names)

    [
        yield! model.Spec.Source.Notes
        if model.Spec.Source.DroppedRows > 0 then
            $"{model.Spec.Source.DroppedRows} row(s) with missing values were dropped."
        yield! Absorption.warnings model
        if aliased.Length > 0 then
            $"Dropped {Checks.quoted aliased}: {Absorption.causeOfAliasing model}."
        if solution.Status <> FitStatus.Converged then
            solution.Message.Value
        yield! solution.Cautions.Value
        match solution.Separation, solution.Status with
        | Some separation, (FitStatus.Converged | FitStatus.Boundary) -> ofSeparation method model separation treatment
        | _ -> ()
        match solution.Estimate with
        | Some estimate ->
            yield! ofSettings options method given model
            yield! List.collect (ofRandomEffects options model) (Option.toList model.Spec.Capabilities.RandomEffects)
            yield! ofEstimate options estimate errors

            let terms = Estimator.termsOf method model.Spec
            let closed = solution.Uncorrected |> Option.bind (LeastSquares.closedForm terms)

            for uncertainty, _ in errors |> Option.filter (fun _ -> closed.IsNone) |> Option.toList do
                yield!
                    Uncertainty.variances estimate.Model uncertainty.Spread.Matrix
                    |> Array.map sqrt
                    |> Probes.warning terms (defaultArg solution.Uncorrected estimate)
                    |> Option.toList
        | None -> ()
    ]
