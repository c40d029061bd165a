/// Making, combining and fitting models.
[<RequireQualifiedAccess>]
module RbmFunctional.FSharp.Model

open System
open System.Collections.Generic
open System.Threading
open RbmFunctional
open RbmFunctional.Core
open RbmFunctional.Engine

let private change (update: Spec -> Spec) (model: Model) : Model = Model(update model.Spec)

let private specs (models: Model seq) : Spec[] =
    models |> Seq.map (fun model -> model.Spec) |> Seq.toArray

/// A model that maximises the sum over rows of an expression in columns and parameters.
let objective (contribution: Expr) : Model =
    Model(Spec.ofColumns Expr.AnyRows contribution [])

/// A model that sets the sums over rows of these equations to zero.
let equations (contributions: Equation seq) : Model =
    Model(Spec.ofColumns Expr.AnyRows null contributions)

/// The same for equations that are each a single expression.
let ofExpressions (contributions: Expr seq) : Model =
    equations (Seq.map Equation.Of contributions)

/// An objective whose observations each sum several rows of an expression. `units` gives each row's observation, from zero.
let objectiveByUnit (count: int) (units: int seq) (contribution: Expr) : Model =
    let owners = Seq.toArray units

    if owners |> Array.exists (fun owner -> owner < 0 || owner >= count) then
        Checks.refuse $"Each row's unit must be a number from 0 to {count - 1}."

    let piece = Piece(owners.Length, owners, contribution, [||])
    Checks.rowCount "The contribution" owners.Length (contribution.RowCount.GetValueOrDefault owners.Length)
    GroupTotals.Check piece
    Model(Spec.ofPieces count [| piece |])

/// From this many dot products in a record, compiling its derivatives takes longer than the fit.
[<Literal>]
let private ManyDotProducts = 20

/// The advice also goes to the trace listeners at once, since the fit that would carry it may be long in coming.
let private notingLongRecords (spec: Spec) : Spec =
    let most =
        spec.Pieces
        |> Array.map (_.Nodes() >> Array.filter (fun node -> node.Op = Op.Dot) >> Array.length)
        |> Array.max

    let advice =
        $"One record has {most} dot products, and the time grows with the cube of that number. If they are the members of a group, give each a row of its own and sum with Expr.GroupTotal, which takes linear time. For matched sets, use the conditional logit."

    if most < ManyDotProducts then
        spec
    else
        System.Diagnostics.Trace.TraceWarning advice

        { spec with
            Spec.Source.Notes = [ advice ]
        }

/// `objectiveOver`, until cancelled.
let objectiveOverWith
    (cancellation: CancellationToken)
    (records: IReadOnlyList<'Record>)
    (contribution: 'Record -> Expr)
    : Model =
    use _ = Cancellation.Use cancellation

    Spec.ofPieces records.Count (RecordTracer.Objective(records, Func<'Record, Expr> contribution))
    |> notingLongRecords
    |> Model

/// `equationsOver`, until cancelled.
let equationsOverWith
    (cancellation: CancellationToken)
    (records: IReadOnlyList<'Record>)
    (contribution: 'Record -> Equation seq)
    : Model =
    use _ = Cancellation.Use cancellation
    Model(Spec.ofPieces records.Count (RecordTracer.Equations(records, Func<'Record, Equation seq> contribution)))

/// A model that maximises the sum of a function over records. The function may branch and loop on a record's data.
let objectiveOver (records: IReadOnlyList<'Record>) (contribution: 'Record -> Expr) : Model =
    objectiveOverWith CancellationToken.None records contribution

/// A model that sets the sums of a function's equations over records to zero.
let equationsOver (records: IReadOnlyList<'Record>) (contribution: 'Record -> Equation seq) : Model =
    equationsOverWith CancellationToken.None records contribution

/// The gradient of an objective, as equations.
let toEquations (model: Model) : Model =
    if model.HasObjective then
        Model(Combinators.stack [| model.Spec |])
    else
        model

/// Iterated GMM for a model with more equations than parameters. A multiplier for each equation joins the parameters,
/// and a fit reports Hansen's J. Give the model its weights and clusters first, so that they enter the weights of the moments.
let gmm (model: Model) : Model = change Gmm.stack model

/// The sum, row by row, of objectives or of equal numbers of equations.
let add (models: Model seq) : Model = Model(Combinators.add (specs models))

/// The equations of all the models together. An objective supplies those of the parameters that no earlier model uses.
let stack (models: Model seq) : Model = Model(Combinators.stack (specs models))

/// The same for models of independent samples, of any sizes. The rows are those of each model in turn.
let stackIndependent (models: Model seq) : Model =
    Model(Combinators.stackIndependent (specs models))

/// Puts a prefix and a dot before the name of each parameter.
let named (prefix: string) (model: Model) : Model = change (Combinators.named prefix) model

/// Gives the model a title for its reports.
let titled (title: string) (model: Model) : Model =
    change (fun spec -> { spec with Spec.Source.Title = title }) model

/// Says how messages name a row, counted from zero.
let describingRows (describe: int -> string) (model: Model) : Model =
    Model
        { model.Spec with
            Spec.Source.Describe = describe
        }

/// Says that the model's rows are these, in rising order, of a larger sample whose others have weight zero in it. It can
/// then be stacked with models of that sample, whose rows covary as given.
let among (count: int) (dependence: Dependence) (rows: int seq) (model: Model) : Model =
    let places = Seq.toArray rows
    Checks.rowCount "The list of rows" model.RowCount places.Length
    Smoothing.checkRows count dependence.Kernel

    if
        Array.concat [ [| -1 |]; places; [| count |] ]
        |> Array.pairwise
        |> Array.exists (fun (a, b) -> a >= b)
    then
        Checks.refuse $"The rows must rise, from 0 to at most {count - 1}."

    let frame =
        {
            Size = count
            Places = places
            Identity = id
            Root = obj ()
            IsWeightless = fun _ -> true
            IsDropped = fun _ -> false
            IsExcluded = fun _ -> false
            Settings = fun chosen -> None, Smoothing.take chosen None dependence.Kernel
            Describe = Checks.rowName
        }

    Model
        { model.Spec with
            Spec.Source.Frame = Some frame
        }

/// Multiplies each row's contribution. A row of weight zero is left out.
let weight (weights: float seq) (model: Model) : Model =
    change (Combinators.weight (Seq.toArray weights)) model

/// Multiplies each row's equations by an expression, which may hold the parameters of an earlier stage of a stack. It
/// has a value for each of the model's rows, for each row of their table, or for each row of a regression on that table
/// whose mean or predictor it reads. A row that this regression dropped for a missing value is then left out.
let weightBy (weights: Expr) (model: Model) : Model =
    change (Combinators.weightBy weights) model

/// Counts each row as that many identical rows.
let frequency (counts: float seq) (model: Model) : Model =
    change (Combinators.frequency (Seq.toArray counts)) model

/// Says which rows covary, in place of what the model said before.
let withDependence (dependence: Dependence) (model: Model) : Model =
    Smoothing.checkRows model.RowCount dependence.Kernel

    if model.Spec.IsCoupled && dependence.Kernel.IsIndependent then
        Checks.refuse "This model's rows read each other, so they cannot be independent."

    Surveys.check dependence.Kernel model.Spec
    change (Spec.withKernel dependence.Kernel) model

/// Makes the rows a survey's, with these sampling weights on any scale. The design is a `Dependence.survey`, or without
/// strata clusters or independent rows. A row of weight zero is left out, and its unit stays in the design.
let survey (weights: float seq) (design: Dependence) (model: Model) : Model =
    change (Surveys.apply (Seq.toArray weights) design.Kernel) model

/// Says that rows with equal keys covary.
let cluster (keys: 'Key seq) (model: Model) : Model =
    withDependence (Dependence.clusters keys) model

/// For a model with fixed effects: each row's time, and over how many periods its regressors hold earlier responses. Times
/// are whole numbers and may have gaps; a period is their usual step. The unit is the dimension within which they are distinct.
let withLags (lags: int) (times: float seq) (model: Model) : Model =
    let spec, clock = model.Spec, Seq.toArray times
    Checks.rowCount "The time" spec.Observations clock.Length

    clock
    |> Checks.each "The time" spec.Source.Describe "times must be whole numbers" (fun _ time -> Double.IsInteger time)

    let keys =
        Spec.effects spec
        |> Option.map Fates.levelsOf
        |> Option.defaultWith (fun () -> Checks.refuse "Lags and times are for a model with fixed effects.")

    let unit = PanelIndex.unitAmong keys clock

    if unit.IsNone && lags > 0 then
        PanelIndex.refuseClash spec.Source.Describe (PanelIndex.clash keys[0] clock).Value

    let step = PanelIndex.stepOf keys[defaultArg unit 0] clock

    let notes =
        [
            if step > 1.0 && lags > 0 then
                $"The times are {Checks.number step} apart, so that is one period."
        ]

    Model
        { spec with
            Spec.Settings.Index = Some(PanelIndex.create unit lags step clock)
            Spec.Source.Notes = spec.Source.Notes @ notes
        }

/// Adds a penalty to whatever the model has.
let penalize (penalty: Penalty) (model: Model) : Model =
    change (Combinators.penalize penalty.Terms) model

/// Confines bias reduction to the named parameters.
let reduceBiasOf (names: string seq) (model: Model) : Model =
    let chosen = names |> Seq.map (fun name -> Spec.find name model.Spec) |> Seq.toArray
    Checks.atLeast "The number of parameters whose bias is reduced" 1 chosen.Length

    Model
        { model.Spec with
            Spec.Settings.Subset = Some chosen
        }

/// Keeps the named parameter within bounds, either of which may be infinite.
let bound (name: string) (lower: float) (upper: float) (model: Model) : Model =
    Model
        { model.Spec with
            Spec.Settings.Bounds = (Spec.find name model.Spec, lower, upper) :: model.Spec.Settings.Bounds
        }

/// Starts the search for the named parameter at this value.
let startAt (name: string) (value: float) (model: Model) : Model =
    Checks.finite "The starting value" (fun _ -> $"'{name}'") [| value |]

    Model
        { model.Spec with
            Spec.Settings.Starts = model.Spec.Settings.Starts @ [ Spec.find name model.Spec, value ]
        }

/// Ends a search when its next step is below this many standard errors, in place of 1e-7.
let withTolerance (tolerance: float) (model: Model) : Model =
    if not (tolerance > 0.0 && tolerance <= Tolerances.LoosestStep) then
        Checks.refuse
            $"The tolerance is {Checks.number tolerance}; it must be above 0 and at most {Checks.number Tolerances.LoosestStep}."

    Model
        { model.Spec with
            Spec.Settings.Tolerance = Some tolerance
        }

/// Gives each search at most this many iterations, in place of about 500. An adjusted fit makes two searches.
let withIterationLimit (iterations: int) (model: Model) : Model =
    Checks.atLeast "The iteration limit" 1 iterations

    Model
        { model.Spec with
            Spec.Settings.IterationLimit = Some iterations
        }

/// Declares that the objective is a full log-likelihood, which allows AIC, model-based errors and profile intervals.
let asLikelihood (model: Model) : Model =
    if not model.HasObjective then
        Checks.refuse "Only an objective can have a likelihood."

    Model
        { model.Spec with
            Spec.Capabilities.IsLikelihood = true
        }

/// Supplies the parametric bootstrap with a way to build the same model on data simulated at θ.
let withSimulator (simulate: float[] -> Random -> Model) (model: Model) : Model =
    Model
        { model.Spec with
            Spec.Capabilities.Simulate = Some(fun theta random -> (simulate theta random).Spec)
        }

/// The model's mean as an expression in its own rows, for a later stage of a stack. It is averaged over any random effects.
let mean (model: Model) : Expr = InNewRows.ownMean model.Spec

/// The same in other rows, given the covariates and any offset of each linear predictor.
let meanAt (predictors: (Design * float[] option) list) (model: Model) : Expr =
    InNewRows.mean (InNewRows.ofDesigns predictors) model.Spec

/// An expression's value in each of the model's rows, at θ. Here and for `simulate`, any fixed effects follow θ, dimension
/// after dimension, each in order of first appearance.
let values (theta: float seq) (expression: Expr) (model: Model) : float[] =
    let given = Seq.toArray theta
    Evaluating.checkLength model.Spec given
    Spec.valuesAt model.Spec given expression

/// The same model on data simulated at θ, if it has a simulator.
let simulate (theta: float seq) (random: Random) (model: Model) : Model =
    let values, spec = Seq.toArray theta, model.Spec
    Evaluating.checkLength spec values

    match spec.Capabilities.Simulate with
    | Some draw -> Model(Inheritance.inheriting spec (draw values random))
    | None ->
        Checks.refuse
            "This model cannot simulate data. That needs a full distribution, with no weights or frequencies added to the model."

/// The objective, j, e, A and the sandwich at any θ, without fitting.
let evaluate (theta: float seq) (model: Model) : Evaluation =
    Evaluating.at (Seq.toArray theta) model.Spec

/// Fits with at most this many threads (zero for all), until cancelled. The result does not depend on their number.
let fitWith (threads: int) (cancellation: CancellationToken) (method: Method) (model: Model) : Fit =
    Fitting.run threads cancellation method model

/// Fits the model. `Method.M` solves it with only the penalty that it has been given.
let fit (method: Method) (model: Model) : Fit =
    fitWith 0 CancellationToken.None method model

/// The M, explicit and implicit fits side by side.
let compare (model: Model) : MethodComparison =
    Comparing.methods CancellationToken.None model

/// Fits named models of the same rows by one method, and ranks them.
let rank (criterion: Criterion) (method: Method) (models: (string * Model) seq) : Ranking =
    Comparing.rank CancellationToken.None criterion (Some method) (Seq.toArray models)

/// `compare`, until cancelled.
let compareWith (cancellation: CancellationToken) (model: Model) : MethodComparison =
    Comparing.methods cancellation model

/// `rank`, until cancelled. With no method, each model is fitted by its default one.
let rankWith
    (cancellation: CancellationToken)
    (criterion: Criterion)
    (method: Method option)
    (models: (string * Model) seq)
    : Ranking =
    Comparing.rank cancellation criterion method (Seq.toArray models)
