/// What a model's author may say of it besides its contributions. The built-in models use nothing else.
[<RequireQualifiedAccess>]
module RbmFunctional.FSharp.Capability

open System
open RbmFunctional
open RbmFunctional.Core
open RbmFunctional.Engine

let private change (update: Capabilities<Spec> -> Capabilities<Spec>) (model: Model) : Model =
    Model
        { model.Spec with
            Capabilities = update model.Spec.Capabilities
        }

let private perRow (what: string) (model: Model) (values: float seq) : float[] =
    let copy = Column.Kept values
    Checks.rowCount what model.RowCount copy.Length
    copy

let private checkOwn (model: Model) (parameter: Parameter) : unit =
    if not (Array.contains parameter model.Spec.Parameters) then
        Checks.refuse $"The parameter {parameter} is not one of the model's."

/// Declares the model's linear predictors. With the drift of a single one, separation is decided exactly.
let withPredictors (predictors: LinearPredictor seq) (model: Model) : Model =
    let all = Seq.toArray predictors

    for predictor in all do
        if predictor.Coefficients.Length > 0 then
            checkOwn model predictor.Coefficients

        Checks.rowCount "A linear predictor" model.RowCount predictor.Design.Rows

    let intercepts =
        all
        |> Array.map _.Coefficients
        |> Element.ofParameters
        |> Array.filter (Element.name >> _.EndsWith("(Intercept)", StringComparison.Ordinal))

    Model
        { model.Spec with
            Spec.Capabilities.Predictors = all
            Spec.Capabilities.Intercepts = intercepts
        }

/// Declares the response, and its mean as a function of the linear predictors, for fitted values and predictions.
let withMean (response: float seq) (mean: Expr[] -> Expr) (model: Model) : Model =
    let declared =
        {
            Response = perRow "The response" model response
            Of = mean
            Range = MeanRange.unbounded
            Variance = None
            Weights = None
        }

    change (fun known -> { known with Mean = Some declared }) model

/// Declares the least and the most that the mean can be, for the limits of predictions and averages. The mean must be declared first.
let withMeanRange (least: float) (most: float) (model: Model) : Model =
    match model.Spec.Capabilities.Mean with
    | Some mean when least < most ->
        let declared = { mean with Range = least, most }
        change (fun known -> { known with Mean = Some declared }) model
    | _ -> Checks.refuse "A range needs the model's mean to be declared first, and a least value below the most."

/// Declares the variance at unit weight, and any prior weights, for Pearson residuals. The mean must be declared first.
let withVariance (variance: Expr[] -> Expr) (weights: float seq option) (model: Model) : Model =
    match model.Spec.Capabilities.Mean with
    | Some mean ->
        let declared =
            { mean with
                Variance = Some variance
                Weights = Option.map (perRow "The weight" model) weights
            }

        change (fun known -> { known with Mean = Some declared }) model
    | None -> Checks.refuse "A variance needs the model's mean to be declared first."

/// Declares how much each row counts in an average over the rows, in place of any weights that multiply its contribution.
let withPriorWeights (weights: float seq) (model: Model) : Model =
    let copy = perRow "The weight" model weights
    Checks.weights "The weight" model.Spec.Source.Describe copy
    change (fun known -> { known with Weights = Some copy }) model

/// The same for weights that only divide a dispersion, so that no coefficient depends on their scale.
let withPrecisionWeights (weights: float seq) (model: Model) : Model =
    withPriorWeights weights model
    |> change (fun known -> { known with AbsorbsWeights = true })

/// Declares a regressor's first stage, a model of the same rows, and which of its parameters belong to instruments. A fit
/// then reports their F statistic, and warns if they are weak.
let withFirstStage (regressor: string) (stage: Model) (instruments: Expr seq) (model: Model) : Model =
    let elements = instruments |> Seq.map Element.ofExpr |> Seq.toArray
    Checks.rowCount "The first stage" model.RowCount stage.RowCount
    elements |> Array.iter (_.Parameter >> checkOwn stage)

    let relevance = Assumption.Relevance(regressor, stage.Spec, elements)
    let all = model.Spec.Capabilities.Assumptions @ [ relevance ]
    change (fun known -> { known with Assumptions = all }) model

/// Declares that each row is one binary trial, or this many. The finite method then exists, and is the default.
let withTrials (trials: float seq option) (model: Model) : Model =
    if not model.HasObjective then
        Checks.refuse "Only an objective can have trials."

    let counts = Option.map (perRow "The number of trials" model) trials
    Option.iter (Checks.weights "The number of trials" model.Spec.Source.Describe) counts

    let declared =
        {
            Counts = Column(Option.toObj counts, 1.0)
            Weights = Column(null, 1.0)
        }

    change (fun known -> { known with Trials = Some declared }) model

/// Declares the expected information, for the Jeffreys penalty and a quick form of Firth's method. None says that it is j,
/// as under a canonical link. Otherwise it is XᵀWX along the only linear predictor, and the pair is each row's w and w μ″/μ′.
let withInformation (weights: (Expr * Expr) option) (model: Model) : Model =
    let spec = model.Spec

    let pieces =
        match weights, spec.Pieces, spec.Capabilities.Predictors with
        | None, _, _ when spec.IsObjective -> spec.Pieces
        | Some(weight, skew), [| piece |], [| predictor |] when
            spec.IsObjective && isNull piece.Observations && spec.Parameters.Length <= 1
            ->
            [|
                piece.WithMetric(Metric(predictor.Coefficients.Dot predictor.Design, weight, skew))
            |]
        | _ ->
            Checks.refuse
                "An expected information needs an objective over columns, whose parameters are those of its one linear predictor."

    Model
        { spec with
            Spec.Contributions.Pieces = pieces
            Spec.Capabilities.HasInformation = true
        }

/// Declares that a parameter is not a coefficient, so that a ridge spares it and it uses no degree of freedom. If it
/// degenerates when the mean fits every row exactly, `atExactFit` is the value that it tends to.
let withAncillary (parameter: Parameter) (atExactFit: float option) (model: Model) : Model =
    checkOwn model parameter
    let all = Capabilities.ancillaryWith parameter atExactFit model.Spec.Capabilities
    change (fun known -> { known with Ancillary = all }) model

/// Declares that the exponentials of these coefficients are ratios of a quantity, such as "odds" or "hazard". The reports
/// of an exponentiated fit then call them so.
let withRatios (quantity: string) (coefficients: Expr seq) (model: Model) : Model =
    let ratios = [ for each in coefficients -> Element.ofExpr each, quantity ]
    ratios |> List.iter (fun (element, _) -> checkOwn model element.Parameter)

    if String.IsNullOrWhiteSpace quantity then
        Checks.refuse "A ratio needs the name of its quantity, such as 'odds'."

    let all = ratios @ model.Spec.Capabilities.Ratios
    change (fun known -> { known with Ratios = all }) model

/// Declares, at any θ, the same model on other responses, each with its probability in every row. They may be the nodes
/// of a quadrature rule. A likelihood then has Firth's method and Cox and Snell's; for equations only j is averaged.
let withOutcomes (outcomes: float[] -> (Model * float[]) seq) (model: Model) : Model =
    let checkedOutcome (outcome: Model, chances: float[]) =
        if
            outcome.Spec.Parameters <> model.Spec.Parameters
            || outcome.RowCount <> model.RowCount
        then
            Checks.refuse "An outcome must have the model's own parameters and number of rows."

        Checks.rowCount "The probability of an outcome" model.RowCount chances.Length
        outcome.Spec, chances

    let declared = Some(outcomes >> Seq.map checkedOutcome)
    change (fun known -> { known with Outcomes = declared }) model

/// Declares margins, from which separation is decided exactly. A margin is an objective that is linear in θ. Its sign
/// in each row is 1 if that row's contribution rises to a limit as the margin grows, −1 if as it falls, and 0 if the
/// margin must stay finite. The signs may depend on the θ at which a search failed.
let withMargins (margins: float[] -> (Model * float[]) seq) (model: Model) : Model =
    let checkedMargin (margin: Model, signs: float[]) =
        Array.iter (checkOwn model) margin.Spec.Parameters
        Checks.rowCount "A margin" model.RowCount margin.RowCount
        margin.Spec, perRow "The sign of a margin" model signs

    if not model.HasObjective then
        Checks.refuse "Only an objective can have margins."

    let declared = Some(margins >> Seq.map checkedMargin)
    change (fun known -> { known with Margins = declared }) model

/// Adds a caution, which is shown if it applies at the estimate, or at the θ where a search failed.
let withCaution (text: string) (applies: float[] -> bool) (model: Model) : Model =
    let caution (theta: float[]) =
        if applies theta then Some text else None

    let all = model.Spec.Capabilities.Cautions @ [ caution ]
    change (fun known -> { known with Cautions = all }) model

/// Declares which rows' responses are censored, so that a fit reports their number.
let withCensored (isCensored: bool seq) (model: Model) : Model =
    let rows = Seq.toArray isCensored
    Checks.rowCount "The censoring" model.RowCount rows.Length
    change (fun known -> { known with Censored = Some rows }) model

/// Declares proportional hazards along the model's only linear predictor, among these risk sets, with an event of 1 or 0 for
/// each row. A fit then has survival curves, the residuals of a Cox model and a test of proportional hazards.
let withRiskSets (atRisk: RunningTotals) (events: float seq) (model: Model) : Model =
    Checks.rowCount "The risk sets' time" model.RowCount atRisk.RowCount

    if model.Predictors.Count <> 1 then
        Checks.refuse "Risk sets need the model's one linear predictor to be declared first."

    let declared =
        {
            AtRisk = atRisk
            Events = perRow "The event" model events
        }

    change (fun known -> { known with Hazards = Some declared }) model

let private withQuantities (quantity: Quantity) (model: Model) : Model =
    let all = Array.append model.Spec.Capabilities.Quantities [| quantity |]
    change (fun known -> { known with Quantities = all }) model

/// Declares something to predict that depends on a number, such as the chance of surviving to a time. `onScale` gives it
/// from that number and the linear predictors, on a scale without bounds where its limits are found; `inverse` undoes the scale.
let withQuantity (name: string) (onScale: float -> Expr[] -> Expr) (inverse: Expr -> Expr) (model: Model) : Model =
    withQuantities
        {
            Name = name
            Labels = [||]
            OnScale = onScale
            OfAnyArgument = None
            Inverse = inverse
        }
        model

/// The same for a number that lies strictly between two limits, and that `onScale` takes as an expression. A saved model keeps
/// only quantities of this form.
let withQuantityBetween
    (name: string)
    (least: float, most: float)
    (onScale: Expr -> Expr[] -> Expr)
    (inverse: Expr -> Expr)
    (model: Model)
    : Model =
    withQuantities
        {
            Name = name
            Labels = [||]
            OnScale = Curves.checkArgument name (least, most) >> Expr.Constant >> onScale
            OfAnyArgument = Some((least, most), onScale)
            Inverse = inverse
        }
        model

/// Declares that the response is one of these categories, whose probabilities are then what the model predicts.
/// `logProbability` gives each from its place and the linear predictors.
let withCategories (labels: string seq) (logProbability: int -> Expr[] -> Expr) (model: Model) : Model =
    let logOdds (place: float) (predictors: Expr[]) =
        let own = logProbability (int place) predictors
        own - log (-Expr.Expm1 own)

    withQuantities
        {
            Name = "probability"
            Labels = Seq.toArray labels
            OnScale = logOdds
            OfAnyArgument = None
            Inverse = Expr.Logistic
        }
        model

/// Declares each row's fitted value, residual and Pearson residual at θ, where they do not follow from a mean. With
/// a design of random effects, θ is followed by Zu in each row.
let withResiduals (residuals: float[] -> float[] * float[] * float[]) (model: Model) : Model =
    let declared = Some residuals
    change (fun known -> { known with Residuals = declared }) model

/// Starts the search at the first of these values of θ at which the model is defined.
let withStartingRule (candidates: unit -> float[] seq) (model: Model) : Model =
    let start = Start.Rule candidates
    change (fun known -> { known with Start = start }) model

/// Starts the search from the fit of a simpler model of the same rows, whose estimate `complete` turns into θ. If the
/// simpler model is separated, so is this one.
let withPilot (pilot: Model) (complete: float[] -> float[]) (model: Model) : Model =
    Checks.rowCount "The pilot" model.RowCount pilot.RowCount
    let start = Start.Pilot({ Model = pilot.Spec; Rows = None }, complete)
    change (fun known -> { known with Start = start }) model

/// Declares that a row's contribution reads other rows, which covary as given. Only whole clusters can then be resampled.
let coupled (dependence: Dependence) (model: Model) : Model =
    Model
        { model.Spec with
            Spec.Contributions.IsCoupled = true
        }
    |> Model.withDependence dependence

/// The rows' objective given their groups' effects, with its integral.
let internal integrand (groups: 'Key seq) (covariance: Expr seq) (contribution: Expr[] -> Expr) : Piece =
    let integral = Integral(Partition.Keyed groups, Seq.toArray covariance, Expr.One)
    let size, given = integral.Dimension, integral.Covariance.Length

    if size = 0 || size * (size + 1) / 2 <> given then
        Checks.refuse
            $"The covariance has {given} elements. Give its lower triangle by rows: 1 for one effect, 3 for two, 6 for three."

    integral.Covariance
    |> Array.iter (Checks.ofParametersAlone "The covariance of the random effects")

    let objective = contribution (Array.init size Integral.Effect)
    Piece(Expr.CommonRows(integral.Groups.Labels.Length, objective.Rows), null, objective, [||], Integral = integral)

let internal declaringEffects (integrand: Piece) (model: Model) : Model =
    Checks.rowCount "The group key" model.RowCount integrand.Rows
    let given = integrand.Integral.Covariance

    let elements =
        given
        |> Array.filter (fun each -> each.Op = Op.Element)
        |> Array.map Element.ofExpr
        |> Array.distinct

    let isFree = elements.Length = given.Length

    let ancillary =
        given
        |> Array.collect Element.parametersIn
        |> Array.distinct
        |> Array.filter (Capabilities.isAncillary model.Spec.Capabilities >> not)

    ancillary
    |> Array.fold (fun sofar parameter -> withAncillary parameter None sofar) model
    |> change (fun known ->
        { known with
            RandomEffects = Some integrand
            Covariances = if isFree then [ elements ] else []
        })
    |> coupled (Dependence(Kernel.Clusters integrand.Integral.Groups))

/// Declares that the model is, in closed form, the one that `Latent.normal` makes of these arguments, for any number of
/// effects. If it is a likelihood that is quadratic in its coefficients, Firth's method is then REML.
let withRandomEffects (groups: 'Key seq) (covariance: Expr seq) (contribution: Expr[] -> Expr) (model: Model) : Model =
    declaringEffects (integrand groups covariance contribution) model

/// Declares that the model's random effects u add Zu to its first linear predictor, and what their groups are called.
/// Predictions and averages then allow for them.
let withRandomDesign (groups: string) (design: Design) (model: Model) : Model =
    Checks.rowCount "The design of the random effects" model.RowCount design.RowCount

    match model.Spec.Capabilities.RandomEffects with
    | Some own when own.Integral.Dimension = design.Names.Count ->
        let declared = Some(groups, design)
        change (fun known -> { known with RandomDesign = declared }) model
    | _ -> Checks.refuse "A design of random effects needs a model that has one such effect for each of its columns."

/// Declares the variance of a row around its group's linear predictor. Beside a random intercept, a fit then reports the share
/// of variance between groups, under this name.
let withVarianceWithin (share: string) (variance: Expr) (model: Model) : Model =
    Checks.ofParametersAlone "The variance within groups" variance
    let declared = Some(share, variance)
    change (fun known -> { known with VarianceWithin = declared }) model

/// Declares how to build the same model, with the same parameters, on some of its rows, which may repeat. Resamples are then
/// built so, and are given the model's settings and any later weights. Declare it after all other capabilities.
let withRebuilding (onRows: int[] -> Model) (model: Model) : Model =
    let rebuild (rows: int[]) =
        let own = (onRows rows).Spec

        if own.Parameters <> model.Spec.Parameters || own.Observations <> rows.Length then
            Checks.refuse "A rebuilt model must have the model's own parameters, and one row for each that was chosen."

        own

    change (fun known -> { known with Rebuild = Some rebuild }) model

/// Declares that the rows are cut from a series of this length. `reorder` gives the model of the series' values in
/// another order, and `fromResiduals` that of a series rebuilt at θ from resampled residuals.
let withSeries
    (length: int)
    (reorder: int[] -> Model)
    (fromResiduals: float[] -> Random -> Model)
    (model: Model)
    : Model =
    let series =
        {
            Length = length
            Reorder = reorder >> _.Spec
            FromResiduals = fun theta random -> (fromResiduals theta random).Spec
        }

    change (fun known -> { known with Series = Some series }) model
