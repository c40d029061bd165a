/// The M-estimate, and whether it is finite.
module internal RbmFunctional.Core.Unadjusted

open System
open RbmFunctional
open RbmFunctional.Engine

[<RequireQualifiedAccess; NoEquality; NoComparison>]
type Outcome =
    | Searched of Search
    | Separated of Separation
    /// The search diverged as some rows faded, and this is the model without them.
    | Faded of Search * Compiled
    /// The mean fits every row exactly at this θ, which is NaN for a parameter that then has no value.
    | Perfect of float[]

/// How far to take a search.
[<RequireQualifiedAccess>]
type Purpose =
    /// To the M-estimate.
    | Estimate
    /// Only close enough to start an adjusted search.
    | Start
    /// The same for a penalty that is finite under separation, which need not then rest on a bound as M would.
    | StartOfFinite

/// A penalty keeps its coefficients finite, and a bound does so on its own side.
let private freedoms (withBounds: bool) (model: Compiled) (beta: Parameter) : Divergence[] =
    let first, isPenalised =
        Layout(model.Spec.Parameters).OffsetOf beta, Restraints.penalised model.Spec

    let isBounded (limits: float[]) (k: int) =
        withBounds && Double.IsFinite limits[first + k]

    Array.init beta.Length (fun k ->
        match isBounded model.Lower k, isBounded model.Upper k with
        | _ when isPenalised[first + k] -> Divergence.Neither
        | true, true -> Divergence.Neither
        | true, false -> Divergence.Up
        | false, true -> Divergence.Down
        | false, false -> Divergence.Both)

/// Newton's method needs about six steps where there is overlap.
[<Literal>]
let private StepsBeforeChecking = 10

/// Where overlap is proved, a start for an adjusted search may be as far as this many standard errors from the root.
[<Literal>]
let private RoughStep = 0.1

/// Only a search that takes longer than is usual, or whose end proves nothing, pays for the linear programme.
let private watched
    (goal: Target)
    (purpose: Purpose)
    (model: Compiled)
    (find: unit -> Separation option)
    (start: Point)
    : Outcome =
    let tolerance = if purpose.IsEstimate then goal.Tolerance else RoughStep

    let first =
        Solver.solveWithin StepsBeforeChecking { goal with Tolerance = tolerance } ActiveSet.empty start

    if first.Ending.IsConverged && Separation.isRuledOut model first then
        Outcome.Searched first
    else
        match find () with
        | Some separation -> Outcome.Separated separation
        | None ->
            Solver.solveWithin (goal.Iterations - first.Iterations) goal first.Active first.Point
            |> Solver.after first.Iterations
            |> Outcome.Searched

/// By now a search has converged, or its diverging rows are far out and have not yet rounded to a perfect fit.
[<Literal>]
let private StepsBeforeMargins = 30

let private separationAt (purpose: Purpose) (model: Compiled) (theta: float[]) : Separation option =
    if model.Spec.Capabilities.Margins.IsSome then
        model.Spec.Parameters
        |> Array.collect (freedoms (not purpose.IsStartOfFinite) model)
        |> Separation.findByMargins model.Spec theta
    else
        None

/// Searches from a start. A model with fixed effects or margins is checked for divergence after a short search, and again
/// after a full one. Convergence proves overlap, because along a ray Newton's step never falls below a standard error.
let private searched (goal: Target) (purpose: Purpose) (model: Compiled) (start: Point) : Outcome =
    let full () = Starts.search goal model start

    let checkedBy (divergence: Search -> Outcome option) (short: Search) =
        let verdict (search: Search) =
            if search.Ending.IsConverged then
                Some(Outcome.Searched search)
            else
                divergence search

        match verdict short with
        | Some outcome -> outcome
        | None ->
            let search = full ()
            defaultArg (verdict search) (Outcome.Searched search)

    if model.Spec.HasEffects then
        Solver.solveWithin StepsBeforeMargins goal (Starts.boundsReached model start) start
        |> checkedBy (fun search ->
            Fading.rest model start.Local.Theta search.Point.Local.Theta
            |> Option.map (fun rest -> Outcome.Faded(search, rest)))
    elif model.Spec.Capabilities.Margins.IsSome then
        let separated (search: Search) =
            separationAt purpose model (model.Parameters.Expand search.Point.Local.Theta)
            |> Option.map Outcome.Separated

        let short =
            Solver.solveWithin StepsBeforeMargins goal ActiveSet.empty start
            |> Saturation.confirm model

        // A start's loose tolerance can be met on a ray that is nearly flat, so a slow search for one proves nothing.
        if
            short.Ending.IsConverged
            && not purpose.IsEstimate
            && short.Iterations > StepsBeforeChecking
        then
            defaultArg (separated short) (Outcome.Searched short)
        else
            checkedBy separated short
    else
        Outcome.Searched(full ())

/// θ for a model whose pilot fits every row exactly, if one of its parameters then degenerates.
let private exactFit (model: Compiled) (pilot: Spec) (beta: float[]) : float[] option =
    let spec = model.Spec

    let isFree (element: Element, _: float, _: float) =
        Array.contains element.Parameter pilot.Parameters

    let isExact (mean: Mean) =
        let fitted, most =
            mean.Of(Capabilities.predictors pilot.Capabilities),
            Tolerances.ExactFit * Vectors.Dot(mean.Response, mean.Response)

        let holdsIn (rows: int) (expression: Expr) =
            let residuals =
                Vectors.Minus(RowValues.Of(expression, rows, Spec.layout pilot, beta), mean.Response)

            Vectors.Dot(residuals, residuals) <= most

        // The first row alone nearly always shows that the fit is not exact.
        let first =
            Piece(pilot.Observations, null, fitted, [||]).Take(pilot.Observations, [| 0 |], null, null)

        (pilot.IsCoupled || holdsIn 1 first.Objective)
        && holdsIn pilot.Observations fitted

    let valueOf (element: Element) =
        if Array.contains element.Parameter pilot.Parameters then
            beta[Spec.placeIn pilot element]
        else
            spec.Capabilities.Ancillary
            |> Array.filter (fun ancillary -> ancillary.Parameter = element.Parameter)
            |> Array.tryPick _.AtExactFit
            |> Option.filter Double.IsFinite
            |> Option.defaultValue nan

    if
        spec.Capabilities.Ancillary |> Array.exists _.AtExactFit.IsSome
        && model.Written.IsNone
        && List.forall isFree spec.Settings.Bounds
        && Option.exists isExact pilot.Capabilities.Mean
    then
        Some(Array.map valueOf (Spec.elements spec))
    else
        None

/// What a stage found: θ, followed by any fixed effects.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type private Staged =
    | Solved of Spec * float[]
    /// Only its starting values.
    | Unsolved of float[]
    | Separated of Separation

let rec solve (purpose: Purpose) (model: Compiled) : Outcome =
    let spec, usual = model.Spec, Starts.target model

    let tolerance =
        if purpose.IsEstimate then
            usual.Tolerance
        else
            Tolerances.StartingStep

    let goal = { usual with Tolerance = tolerance }

    let from (start: float[]) =
        searched goal purpose model (Starts.firstDefined model [| start; Spec.declared spec |])

    let drifting =
        spec.Capabilities.Predictors
        |> Array.tryExactlyOne
        |> Option.filter (fun predictor -> predictor.Drift.IsSome && not spec.HasEffects)

    match spec.Capabilities.Start, drifting with
    | Start.Pilot(pilot, complete), _ ->
        let completed (theta: float[]) =
            if pilot.Model.Effects = spec.Effects then
                Array.append (complete theta) theta[Spec.size pilot.Model ..]
            else
                complete theta

        match solveStage model pilot with
        | Staged.Separated _ when spec.Capabilities.Margins.IsSome -> from (Seq.head (Starts.candidates model))
        | Staged.Separated separation -> Outcome.Separated separation
        | Staged.Unsolved theta -> from (completed theta)
        | Staged.Solved(used, theta) ->
            match exactFit model used theta with
            | Some exact ->
                separationAt purpose model (Spec.declared spec)
                |> Option.map Outcome.Separated
                |> Option.defaultValue (Outcome.Perfect exact)
            | None -> from (completed theta)
    | Start.Stages stages, _ -> inStages model from (List.ofArray stages) []
    | _, Some predictor when spec.IsObjective && spec.Capabilities.Margins.IsNone ->
        let find () =
            freedoms (not purpose.IsStartOfFinite) model predictor.Coefficients
            |> Separation.find [| predictor.Coefficients |] predictor.Design predictor.Drift.Value

        watched goal purpose model find (Starts.firstDefined model (Starts.candidates model))
    | _ -> searched goal purpose model (Starts.firstDefined model (Starts.candidates model))

/// Solves a stage under those of the whole model's settings that concern its own parameters.
and private solveStage (whole: Compiled) (stage: Stage<Spec>) : Staged =
    let settings = Settings.forStage stage stage.Model.Parameters whole.Spec.Settings
    let model = Compiled.createWith true [] { stage.Model with Settings = settings }
    let hasNoRows = model.Spec.HasEffects && model.Absorbed.Arrangement.IsNone

    // In a sum of objectives, or under a penalty that the stage does not see, what diverges here may be held in the whole.
    let diverges (separation: Separation) =
        let isHeld = Restraints.penalised whole.Spec

        not (whole.Spec.IsObjective && whole.Spec.Capabilities.Start.IsStages)
        && (not (Array.contains true isHeld)
            || Separation.limitsIn whole.Spec separation
               |> Array.forall2 (fun held limit -> not held || limit = 0.0) isHeld)

    let solved (point: float[]) =
        Staged.Solved(model.Spec, Compiled.expanded model point)

    let searched () =
        let rough =
            if model.Problem.UsesProbes then
                { model with
                    Problem = model.Problem.Roughly()
                }
            else
                model

        match solve Purpose.Estimate rough with
        | Outcome.Separated separation when diverges separation -> Some(Staged.Separated separation)
        | Outcome.Searched search when search.Ending.IsConverged -> Some(solved search.Point.Local.Theta)
        | _ -> None

    if hasNoRows then
        None
    else
        LeastSquares.solve model |> Option.map solved |> Option.orElseWith searched
    |> Option.defaultWith (fun () ->
        let theta = Seq.head (Starts.candidates model)

        let levels =
            (Compiled.expanded model (Compiled.pointOf model theta))[theta.Length ..]

        Staged.Unsolved(Array.append theta (Vectors.Resized(levels, model.Spec.Effects |> Array.sumBy _.Count))))

/// Each stage that has one equation for each of its own parameters is solved, with the parameters and effects of earlier stages held.
and private inStages
    (model: Compiled)
    (from: float[] -> Outcome)
    (stages: Stage<Spec> list)
    (known: (obj * float[]) list)
    : Outcome =
    let valueOf (unknowns: obj) =
        known |> List.tryFind (fst >> (=) unknowns) |> Option.map snd

    match stages with
    | [] ->
        Array.append
            (model.Spec.Parameters |> Array.collect (fun p -> defaultArg (valueOf p) p.Start))
            (model.Spec.Effects
             |> Array.collect (fun set -> defaultArg (valueOf set) (Array.create set.Count nan)))
        |> from
    | stage :: later ->
        let own = Combinators.holdEffects valueOf stage.Model |> Combinators.hold valueOf

        let next (theta: float[]) =
            let layout = Spec.layout own

            [
                for p in own.Parameters -> box p, Array.sub theta (layout.OffsetOf p) p.Length
                for set in own.Effects -> box set, Array.sub theta (layout.OffsetOf set) set.Count
                yield! known
            ]
            |> inStages model from later

        if own.Parameters.Length = 0 || own.Equations <> Spec.size own then
            inStages model from later known
        else
            match solveStage model { stage with Model = own } with
            | Staged.Separated separation -> Outcome.Separated separation
            | Staged.Solved(_, theta)
            | Staged.Unsolved theta -> next theta

/// A limit is sought with the separated margins this far out, and then this many times further until nothing is gained.
[<Literal>]
let FarOut = 40.0

[<Literal>]
let private Further = 8.0

/// The fit at the end of a ray: far out along it, with the directions that diverge held there.
let alongRay (model: Compiled) (ray: Ray) (from: float[]) : Estimate option =
    let held =
        ActiveSet.ofConstraints [ for normal in ray.Held -> Compiled.holding model normal ]

    let goal = { Starts.target model with Held = held }
    let direction = model.Parameters.Reduce ray.Direction

    let rec settle (distance: float) (theta: float[]) (tries: int) =
        goal.Evaluate true (Vectors.Plus(theta, distance, direction))
        |> Option.map (Solver.solve goal held)
        |> Option.bind (fun search ->
            let here = search.Point

            match goal.Evaluate false (Vectors.Plus(here.Local.Theta, Further * distance, direction)) with
            | Some beyond when beyond.Value - here.Value > Tolerances.ObjectiveNoise * here.Local.Sums.Magnitude ->
                if tries = 0 then
                    None
                else
                    settle (Further * distance) here.Local.Theta (tries - 1)
            | _ when search.Ending.IsConverged -> Some(Solution.estimateOf model search.Active search)
            | _ -> None)

    if ray.Held.Length < model.Problem.Size then
        settle FarOut (model.Parameters.Reduce from) 10
    else
        None
