/// The routes from an M-estimate to an adjusted one.
module internal RbmFunctional.Core.Adjusted

open RbmFunctional
open RbmFunctional.Engine

/// A search for an adjusted root that needs more steps than this has probably left the branch that it started on.
[<Literal>]
let private DirectSteps = 60

let private blended (from: Target) (goal: Target) (share: float) : Target =
    let evaluate (withE: bool) (theta: float[]) =
        (from.Evaluate withE theta, goal.Evaluate withE theta)
        ||> Option.map2 (fun a b ->
            { b with
                Score = Vectors.Plus(a.Score, share, Vectors.Minus(b.Score, a.Score))
            })

    { goal with
        Evaluate = evaluate
        Iterations = min goal.Iterations (if share < 1.0 then 25 else DirectSteps)
        Tolerance = if share < 1.0 then 1e-4 else goal.Tolerance
    }

/// How far apart two points are, in the standard errors of the first. An error that happens to vanish there, as the
/// dispersion's does for a saturated binary mean, is taken to be a thousandth of its parameter. Each fixed effect adds its own
/// bias and the errors shrink with the root of their number, so that root is the unit where there are any.
let private distance (a: Point) (b: Point) : float =
    match a.Known with
    | Some known ->
        let v = known.V.Value.Block

        Array.init v.Rows (fun k ->
            abs (a.Local.Theta[k] - b.Local.Theta[k])
            / (sqrt (abs v[k, k]) + 1e-3 * abs a.Local.Theta[k] + 1e-300))
        |> Array.fold max 0.0
        |> fun furthest -> furthest / sqrt (float (1 + a.Local.Theta.Length - v.Rows))
    | None -> 0.0

/// Follows the root as the adjustment is switched on by degrees, so that it cannot jump to another branch.
let private follow (from: Target) (goal: Target) (origin: Search) : Search option =
    let rec advance (reached: float) (stride: float) (last: Search) (spent: int) =
        let share = min 1.0 (reached + stride)
        let stage = blended from goal share

        let next =
            stage.Evaluate true last.Point.Local.Theta
            |> Option.map (fun start -> start, Solver.solve stage last.Active start)
            |> Option.filter (fun (start, search) ->
                search.Ending.IsConverged
                && (stride < 0.01 || distance start search.Point < 1.0))

        match next with
        | Some(_, search) when share = 1.0 -> Some(Solver.after spent search)
        | Some(_, search) when spent < 5000 -> advance share (1.5 * stride) search (spent + search.Iterations + 1)
        | None when stride > 1e-3 -> advance reached (stride / 3.0) last (spent + 25)
        | _ -> None

    advance 0.0 0.25 origin 0

/// Short plain steps pass a place where the equations come close to zero without reaching it, at which a secant stalls.
let private crawl (goal: Target) (active: ActiveSet) (start: Point) : Search option =
    let step (point: Point) =
        point.Known
        |> Option.bind (fun known ->
            goal.Evaluate true (Vectors.Plus(point.Local.Theta, 0.2, ActiveSet.solve known.Factor point.Score)))

    start
    |> Seq.unfold (step >> Option.map (fun next -> next, next))
    |> Seq.truncate 1000
    |> Seq.chunkBySize 100
    |> Seq.map (Array.last >> Solver.solve { goal with Iterations = 30 } active)
    |> Seq.tryFind (fun search -> search.Ending.IsConverged)

let private noRoot (model: Compiled) (iterations: int) : Solution =
    let cause =
        if model.Smoothing.Clusters.IsSome then
            $"The likely cause is that {model.Smoothing.Description} are too few for this model, however many rows they hold"
        else
            "The sample is too small for this model"

    lazy
        $"The adjusted equations have no root that continues the unadjusted estimate. {cause}: try the explicit method, fewer parameters, or bias reduction for a subset."
    |> Solution.without FitStatus.DoesNotExist iterations

let private noExpectation (iterations: int) : Solution =
    lazy
        "The expected adjustment is not defined at the unadjusted estimate: the expected information is singular there, or an expectation is not finite. Try the implicit method."
    |> Solution.without FitStatus.DoesNotExist iterations

/// The root of the adjusted score, from the solution of another problem.
let root (from: Target) (model: Compiled) (terms: Terms) (origin: Search) : Solution =
    let goal, local = Adjustment.target model terms origin.Active, origin.Point.Local

    let first =
        if isNull local.E || Adjustment.needsInformation model terms then
            goal.Evaluate true local.Theta
        else
            Adjustment.adjusted model terms origin.Active local

    let finish (search: Search) =
        Solution.ofSearch model origin.Active (Solver.after origin.Iterations search)

    // Firth's estimate is any root, but an empirical one must be the root that continues the M-estimate.
    let mustContinue = Terms.any (fun term -> not term.UsesInformation) terms

    match first with
    | None when Terms.any _.UsesOutcomes terms -> noExpectation origin.Iterations
    | None ->
        lazy
            "The bias adjustment is not defined at the unadjusted estimate: j is singular there, or a third derivative is not finite."
        |> Solution.without FitStatus.DoesNotExist origin.Iterations
    | Some start when goal.Maximised -> finish (Solver.solve goal origin.Active start)
    | Some start ->
        let direct = Solver.solveWithin DirectSteps goal origin.Active start

        if
            direct.Ending.IsConverged
            && (not mustContinue || distance start direct.Point < 1.0)
        then
            finish direct
        elif direct.Ending.IsExhausted && goal.Iterations < DirectSteps then
            finish direct
        else
            match follow from goal origin with
            | None when not mustContinue -> crawl goal origin.Active start
            | followed -> followed
            |> Option.map finish
            |> Option.defaultWith (fun () -> noRoot model origin.Iterations)

/// Fisher scoring takes at most this many steps, none longer than a standard error in any direction.
[<Literal>]
let private ScoringSteps = 200

/// Scoring hands over to the solver once its step is below this many standard errors.
[<Literal>]
let private NearRoot = 0.05

/// Fisher scoring needs no objective, and the expected information is positive definite where j need not be.
let private byScoring (model: Compiled) (terms: Terms) : Search option =
    let goal = Adjustment.target model terms model.Aliases

    let rec score (left: int) (point: Point) =
        let step = ActiveSet.solve point.Known.Value.Factor point.Score
        let length = sqrt (abs (Vectors.Dot(step, point.Score)))

        let next =
            Seq.init 10 (fun halvings ->
                Vectors.Plus(point.Local.Theta, 0.7 / max 1.0 length / 2.0 ** float halvings, step))
            |> Seq.filter (Compiled.breached model >> Option.isNone)
            |> Seq.choose (goal.Evaluate true)

        let isDone = left = 0 || length < NearRoot

        match (if isDone then None else Seq.tryHead next) with
        | Some further -> score (left - 1) further
        | None -> Solver.solveWithin DirectSteps goal model.Aliases point

    Starts.feasible model
    |> Seq.tryPick (goal.Evaluate true)
    |> Option.map (score ScoringSteps)
    |> Option.filter _.Ending.IsConverged

/// Maximises the nearest penalised objective, and goes on from there if the terms have none.
let private byPenalty (model: Compiled) (terms: Terms) : Solution =
    let nearest (multiple: float, term: Term) =
        let isOfLags = Penalties.lags |> List.exists (snd >> (=) term)
        (if isOfLags then 0.0 else multiple), (if term.IsGradient then term else Penalties.canonicalFirth)

    let whole =
        { model with
            Compiled.Spec.Settings.Subset = None
        }

    let gradients = List.map nearest terms.Adjustments

    let smooth =
        Adjustment.target whole { terms with Adjustments = gradients } model.Aliases

    match Starts.feasible model |> Seq.tryPick (smooth.Evaluate true) with
    | None ->
        lazy
            "The penalty is not defined at the starting values, where j is not positive definite. Try other starting values."
        |> Solution.without FitStatus.NotConverged 0
    | Some start ->
        let search = Solver.solve smooth model.Aliases start

        if Adjustment.isMaximised model terms || not search.Ending.IsConverged then
            Solution.ofSearch model model.Aliases search
        else
            root smooth model terms search

/// Under separation the search starts afresh, since no finite estimate lies near the infinite one.
let restrained (model: Compiled) (terms: Terms) : Solution =
    let isExpected = Terms.any _.UsesOutcomes terms

    match (if isExpected then byScoring model terms else None) with
    | Some search -> Solution.ofSearch model model.Aliases search
    | None -> byPenalty model terms

let private afterStep (model: Compiled) (search: Search) (theta: float[]) : Solution =
    let outside (why: string) =
        lazy
            $"The one-step estimate lies outside the model's domain: {why}. The estimated bias is too large for one step; try the implicit method."
        |> Solution.without FitStatus.OutsideDomain search.Iterations

    match Compiled.breached model theta, Adjustment.point model Terms.none search.Active true theta with
    | Some edge, _ when edge.Parameter >= 0 ->
        outside
            $"'{model.Names[edge.Parameter]}' would be {Checks.number (model.Parameters.Expand theta).[edge.Parameter]}"
    | Some _, _ -> outside "a fitted mean would be out of range"
    | None, None ->
        match model.Problem.FirstUndefined theta with
        | -1 -> outside "the correction is not finite"
        | row -> outside $"the contribution of {model.Spec.Source.Describe row} is not finite there"
    | None, Some point ->
        let uncorrected = Solution.estimateOf model search.Active search

        { Solution.at search.Iterations { uncorrected with Point = point } with
            Uncorrected = Some uncorrected
        }

/// θ̂ + j⁻¹A, or θ̂ + i⁻¹A*. The adjustment belongs to the model alone, but the step must overcome the slope of a ridge
/// or a written penalty too.
let oneStep (model: Compiled) (terms: Terms) (search: Search) : Solution =
    let point = search.Point

    let local =
        if Adjustment.needsInformation model terms then
            Sums.at model true true point.Local.Theta
        else
            Some point.Local

    let step (q: Quantities, inverse: Inverse, inverted: Dense) =
        (if model.Written.IsSome then
             point.Slope.Plus(-1.0, point.Local.Sums.Jacobian).Plus(1.0, inverted)
             |> ActiveSet.factorWith false search.Active inverse.Levels
         else
             Some inverse)
        // What is left of the unadjusted equations goes into the same step.
        |> Option.map (fun slope ->
            ActiveSet.solve slope (Vectors.Plus(point.Score, 1.0, snd (Adjustment.total model terms q))))

    let quantities =
        Option.bind (Adjustment.quantitiesFor model terms false search.Active) local

    match Option.bind step quantities with
    | Some move -> afterStep model search (Vectors.Plus(point.Local.Theta, 1.0, move))
    | None when Terms.any _.UsesOutcomes terms -> noExpectation search.Iterations
    | None ->
        lazy "The bias cannot be estimated, because j is singular without the penalty."
        |> Solution.without FitStatus.DoesNotExist search.Iterations
