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
    Model(Combinators.objective contribution)

/// A model that sets the sums over rows of these equations to zero.
let equations (contributions: Equation seq) : Model =
    Model(Combinators.equations (Seq.toArray contributions))

/// A model that maximises the sum of a function over records. The function may branch and loop on a record's data.
let objectiveOver (records: IReadOnlyList<'Record>) (contribution: 'Record -> Expr) : Model =
    Model(Spec.ofPieces records.Count (RecordTracer.Objective(records, Func<'Record, Expr> contribution)))

/// A model that sets the sums of a function's equations over records to zero.
let equationsOver (records: IReadOnlyList<'Record>) (contribution: 'Record -> Equation seq) : Model =
    Model(Spec.ofPieces records.Count (RecordTracer.Equations(records, Func<'Record, Equation seq> contribution)))

/// The gradient of an objective, as equations.
let toEquations (model: Model) : Model =
    if model.HasObjective then
        Model(Combinators.stack [| model.Spec |])
    else
        model

/// The sum, row by row, of objectives or of equal numbers of equations.
let add (models: Model seq) : Model = Model(Combinators.add (specs models))

/// The equations of all the models together. An objective supplies those of the parameters that no earlier model uses.
let stack (models: Model seq) : Model = Model(Combinators.stack (specs models))

/// Multiplies each row's contribution. A row of weight zero is left out.
let weight (weights: float seq) (model: Model) : Model =
    change (Combinators.weight "The weight" (Seq.toArray weights)) model

/// Counts each row as that many identical rows.
let frequency (counts: float seq) (model: Model) : Model =
    change (Combinators.frequency "The frequency" (Seq.toArray counts)) model

/// Says which rows covary, in place of what the model said before.
let withDependence (dependence: Dependence) (model: Model) : Model =
    Smoothing.checkRows model.RowCount dependence.Kernel

    if model.Spec.IsCoupled && dependence.Kernel.IsIndependent then
        Checks.refuse "This model's rows read each other, so they cannot be independent."

    change (fun spec -> { spec with Kernel = dependence.Kernel }) model

/// Says that rows with equal keys covary.
let cluster (keys: 'Key seq) (model: Model) : Model =
    withDependence (Dependence.clusters keys) model

/// Adds a penalty to whatever the model has.
let penalize (penalty: Penalty) (model: Model) : Model =
    change (Combinators.penalize penalty) model

/// Confines bias reduction to the named parameters.
let reduceBiasOf (names: string seq) (model: Model) : Model =
    let chosen = names |> Seq.map (fun name -> Spec.find name model.Spec) |> Seq.toArray
    Checks.atLeast "The number of parameters whose bias is reduced" 1 chosen.Length
    change (fun spec -> { spec with Subset = Some chosen }) model

/// Keeps the named parameter within bounds, either of which may be infinite.
let bound (name: string) (lower: float) (upper: float) (model: Model) : Model =

    change
        (fun spec ->
            { spec with
                Bounds = (Spec.find name spec, lower, upper) :: spec.Bounds
            })
        model

/// Starts the search for the named parameter at this value.
let startAt (name: string) (value: float) (model: Model) : Model =
    Checks.finite "The starting value" (fun _ -> $"'{name}'") [| value |]

    change
        (fun spec ->
            { spec with
                Starts = spec.Starts @ [ Spec.find name spec, value ]
            })
        model

let private requireObjective (what: string) (model: Model) : unit =
    if not model.HasObjective then
        Checks.refuse $"Only an objective can have {what}."

/// Declares that the objective is a full log-likelihood, which allows AIC, model-based errors and profile intervals.
let asLikelihood (model: Model) : Model =
    requireObjective "a likelihood" model
    change (fun spec -> { spec with IsLikelihood = true }) model

/// Supplies the parametric bootstrap with a way to build the same model on data simulated at θ.
let withSimulator (simulate: float[] -> Random -> Model) (model: Model) : Model =
    change
        (fun spec ->
            { spec with
                Simulate = Some(fun theta random -> (simulate theta random).Spec)
            })
        model

/// The same model on data simulated at θ, if it has a simulator.
let simulate (theta: float seq) (random: Random) (model: Model) : Model =
    let values, spec = Seq.toArray theta, model.Spec
    Evaluating.checkLength spec values

    match spec.Simulate with
    | Some draw -> Model(Combinators.inheriting spec (draw values random))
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
