/// The estimators, each a penalty and a route to its solution.
module internal RbmFunctional.Core.Estimator

open System
open RbmFunctional
open RbmFunctional.Engine

let defaultMethod (spec: Spec) : Method =
    if spec.Trials.IsSome then
        Method.Finite
    else
        Method.Implicit

/// 1/N for N trials. Weights scale the objective, so the penalty is scaled by their mean and their own scale drops out.
let private plugInSize (spec: Spec) (trials: Trials) : float =
    let counts = Column(Option.toObj (Spec.counts spec), 1.0)
    let mutable total = 0.0
    let mutable weighted = 0.0

    for i in 0 .. spec.Observations - 1 do
        total <- total + counts[i] * trials.Counts[i]
        weighted <- weighted + counts[i] * trials.Counts[i] * trials.Weights[i]

    weighted / total / total

/// The terms that a method solves with. Those of the explicit method are the implicit one's, which its tests use.
let termsOf (method: Method) (spec: Spec) : Terms =
    let own = spec.Penalty.Terms

    let terms =
        match method, spec.Trials with
        | Method.M, _ -> own
        | (Method.Explicit | Method.Implicit), _ ->
            { own with
                BiasReducing = own.BiasReducing + 1.0
            }
        | Method.Finite, Some trials ->
            { own with
                BiasReducing = own.BiasReducing + 1.0
                Jeffreys = own.Jeffreys + plugInSize spec trials
            }
        | Method.Finite, None ->
            Checks.refuse
                "The finite method is for binomial regression with a link onto (0, 1), and for autologistic regression. Use the implicit method, with a Jeffreys penalty if needed."
        | Method.Firth, _ when not spec.HasFirth ->
            Checks.refuse "Firth's method is for binomial and Poisson regression. Use the implicit method."
        | Method.Firth, _ when isNull spec.Pieces[0].Metric ->
            { own with
                Jeffreys = own.Jeffreys + 0.5
            }
        | Method.Firth, _ -> { own with Skew = own.Skew + 0.5 }
        | _ -> Checks.refuse $"{int method} is not a method."

    if terms.Jeffreys <> 0.0 && not spec.IsObjective then
        Checks.refuse "The Jeffreys penalty needs an objective, and this model has only equations."

    if method = Method.Explicit && Terms.hasAdjustment own then
        Checks.refuse
            "The explicit method corrects an M-estimate, and this model already has a bias-reducing or Jeffreys penalty."

    terms

let private blended (from: Target) (goal: Target) (share: float) : Target =
    let evaluate (withE: bool) (theta: float[]) =
        (from.Evaluate withE theta, goal.Evaluate withE theta)
        ||> Option.map2 (fun a b ->
            { b with
                Force = Vectors.Plus(a.Force, share, Vectors.Plus(b.Force, -1.0, a.Force))
            })

    { goal with
        Evaluate = evaluate
        Iterations = (if share < 1.0 then 25 else 60)
        Tolerance = if share < 1.0 then 1e-4 else goal.Tolerance
    }

/// How far apart two points are, in the standard errors of the first. An error that happens to vanish there, as the
/// dispersion's does for a saturated binary mean, is taken to be a thousandth of its parameter.
let private distance (a: Point) (b: Point) : float =
    match a.Known with
    | Some { V = v } ->
        Array.init v.Rows (fun k ->
            abs (a.Local.Theta[k] - b.Local.Theta[k])
            / (sqrt (abs v[k, k]) + 1e-3 * abs a.Local.Theta[k] + 1e-300))
        |> Array.fold max 0.0
    | None -> 0.0

/// Follows the root as the adjustment is switched on by degrees, so that it cannot jump to another branch.
let private follow (from: Target) (goal: Target) (origin: Search) : Search option =
    let rec advance (reached: float) (stride: float) (last: Search) (spent: int) =
        let share = min 1.0 (reached + stride)
        let stage = blended from goal share

        let next =
            stage.Evaluate true last.Point.Local.Theta
            |> Option.map (fun start -> start, Solver.solve stage last.Face start)
            |> Option.filter (fun (start, search) ->
                search.Ending.IsConverged
                && (stride < 0.01 || distance start search.Point < 1.0))

        match next with
        | Some(_, search) when share = 1.0 ->
            Some
                { search with
                    Iterations = spent + search.Iterations
                }
        | Some(_, search) when spent < 5000 -> advance share (1.5 * stride) search (spent + search.Iterations + 1)
        | None when stride > 1e-3 -> advance reached (stride / 3.0) last (spent + 25)
        | _ -> None

    advance 0.0 0.25 origin 0

/// Short plain steps pass a place where the equations come close to zero without reaching it, at which a secant stalls.
let private crawl (goal: Target) (face: Face) (start: Point) : Search option =
    let step (point: Point) =
        point.Known
        |> Option.bind (fun known ->
            goal.Evaluate true (Vectors.Plus(point.Local.Theta, 0.2, known.Inverse.Times point.Force)))

    start
    |> Seq.unfold (step >> Option.map (fun next -> next, next))
    |> Seq.truncate 1000
    |> Seq.chunkBySize 100
    |> Seq.map (Array.last >> Solver.solve { goal with Iterations = 30 } face)
    |> Seq.tryFind (fun search -> search.Ending.IsConverged)

let private noRoot (iterations: int) : Solution =
    lazy
        "The adjusted equations have no root that continues the unadjusted estimate. The sample is too small for this model: try the explicit method, fewer parameters, or bias reduction for a subset."
    |> Solution.without FitStatus.DoesNotExist iterations

/// Solves the adjusted problem from the solution of another.
let private adjust (from: Target) (model: Prepared) (terms: Terms) (origin: Search) : Solution =
    let goal, at = Solver.target model terms origin.Face, origin.Point.Local

    let first =
        if isNull at.E || Adjustment.needsMetric model terms then
            goal.Evaluate true at.Theta
        else
            Adjustment.adjustedFrom model terms origin.Face at

    let finish (search: Search) =
        Solution.ofSearch
            model
            origin.Face
            { search with
                Iterations = origin.Iterations + search.Iterations
            }

    match first with
    | None ->
        lazy
            "The bias adjustment is not defined at the unadjusted estimate: j is singular there, or a third derivative is not finite."
        |> Solution.without FitStatus.DoesNotExist origin.Iterations
    | Some start when goal.Maximised -> finish (Solver.solve goal origin.Face start)
    | Some start ->
        let direct = Solver.solve { goal with Iterations = 60 } origin.Face start

        // Firth's estimate is any root, but the implicit one must be the root that continues the M-estimate.
        if
            direct.Ending.IsConverged
            && (terms.BiasReducing = 0.0 || distance start direct.Point < 1.0)
        then
            finish direct
        else
            follow from goal origin
            |> Option.orElseWith (fun () ->
                if terms.BiasReducing = 0.0 then
                    crawl goal origin.Face start
                else
                    None)
            |> Option.map finish
            |> Option.defaultWith (fun () -> noRoot origin.Iterations)

/// Under separation the search starts afresh, since no finite estimate lies near the infinite one.
let private restrained (model: Prepared) (terms: Terms) : Solution =
    let whole =
        { model with
            Spec = { model.Spec with Subset = None }
        }

    let smooth =
        Solver.target
            whole
            { terms with
                Jeffreys = terms.Jeffreys + terms.Skew
                Skew = 0.0
            }
            Face.whole

    match Unadjusted.ownStarts model |> Seq.tryPick (smooth.Evaluate true) with
    | None ->
        Solution.without
            FitStatus.NotConverged
            0
            (lazy
                "The penalty is not defined at the starting values, where j is not positive definite. Try other starting values.")
    | Some start ->
        let search = Solver.solve smooth Face.whole start

        if Adjustment.isMaximised model terms || not search.Ending.IsConverged then
            Solution.ofSearch model Face.whole search
        else
            adjust smooth model terms search

let private explicitly (model: Prepared) (search: Search) : Solution =
    let outside (why: string) =
        lazy
            $"The explicit estimate lies outside the model's domain: {why}. The estimated bias is too large for one step; try the implicit method."
        |> Solution.without FitStatus.OutsideDomain search.Iterations

    let at, face = search.Point.Local, search.Face

    let inverseOf (slope: Dense) =
        Face.factor false face slope |> Option.map Face.matrix

    let plain = inverseOf at.Sums.Jacobian

    // A belongs to the model alone, but the step must overcome the slope of a ridge or a written penalty too.
    match
        plain,
        (if model.Written.IsSome then
             inverseOf search.Point.Slope
         else
             plain)
    with
    | None, _
    | _, None ->
        Solution.without
            FitStatus.DoesNotExist
            search.Iterations
            (lazy "The bias cannot be estimated, because j is singular without the penalty.")
    | Some inverse, Some step ->
        // What is left of the unadjusted equations goes into the same step.
        let theta =
            Vectors.Plus(
                at.Theta,
                1.0,
                step.Times(
                    Vectors.Plus(search.Point.Force, 1.0, Adjustment.bias model at inverse (inverse.Around at.E))
                )
            )

        match Prepared.breached model theta, Adjustment.point model Terms.none face true theta with
        | Some wall, _ when wall.Parameter >= 0 ->
            outside
                $"'{model.Names[wall.Parameter]}' would be {Checks.number (model.Parameters.Expand theta).[wall.Parameter]}"
        | Some _, _ -> outside "a fitted mean would be out of range"
        | None, None ->
            match model.Problem.FirstUndefined theta with
            | -1 -> outside "the correction is not finite"
            | row -> outside $"the contribution of {model.Spec.Source.Describe row} is not finite there"
        | None, Some point ->
            let uncorrected =
                {
                    Model = model
                    Point = search.Point
                    Face = face
                    Held = face
                }

            { Solution.at search.Iterations { uncorrected with Point = point } with
                Uncorrected = Some uncorrected
            }

let describeSeparation (model: Prepared) (separation: Separation) : string =
    let limits = Separation.limitsIn model.Spec separation

    let named (test: float -> bool) =
        Array.zip model.Names limits |> Array.filter (snd >> test)

    let infinite = named Double.IsInfinity

    let signs =
        infinite
        |> Array.map (fun (_, limit) -> if limit > 0.0 then "+Inf" else "-Inf")
        |> Array.truncate 30
        |> String.concat ", "

    let estimator =
        if model.Spec.IsLikelihood then
            "maximum likelihood estimate"
        else
            "M-estimate"

    let free =
        match named Double.IsNaN with
        | [||] -> ""
        | others -> $" It leaves {Checks.quoted (Array.map fst others)} undetermined."

    $"The data are separated: the {estimator} of {Checks.quoted (Array.map fst infinite)} is infinite ({signs}).{free}"

let private remedy (spec: Spec) : string =
    if spec.Trials.IsSome then
        "Use the finite method."
    elif spec.HasFirth then
        "Use Firth's method, or remove the term."
    else
        "Remove or merge the term, or add a ridge penalty."

let private perfect (model: Prepared) (beta: float[]) : Solution =
    let extra = model.Names[beta.Length ..]

    { Solution.without
          FitStatus.Boundary
          0
          (lazy
              $"The model fits every row exactly, so {Checks.quoted extra} lies on the boundary of its range. There is no bias to remove and there are no standard errors.") with
        Perfect = Some beta
    }

let rec solve (method: Method) (model: Prepared) : Solution =
    let terms = termsOf method model.Spec

    let isAdjusted, isRestraining =
        Terms.hasAdjustment terms, terms.Jeffreys > 0.0 || terms.Skew > 0.0

    if model.IsUnbalanced then
        lazy
            "The equations and the parameters do not match: the covariates of one side are collinear where those of the other are not."
        |> Solution.without FitStatus.NotIdentified 0
    elif model.Problem.Size = 0 then
        Solution.without
            FitStatus.NotIdentified
            0
            (lazy "Every covariate is zero in every row, so there is nothing to estimate.")
    else
        let purpose =
            if isRestraining then
                Unadjusted.Purpose.StartOfFinite
            elif isAdjusted && method <> Method.Explicit then
                Unadjusted.Purpose.Start
            else
                Unadjusted.Purpose.Estimate

        match Unadjusted.solve purpose model with
        | Unadjusted.Outcome.Perfect beta -> perfect model beta
        | Unadjusted.Outcome.Separated separation ->
            let story (ending: string) =
                lazy $"{describeSeparation model separation} {ending}{remedy model.Spec}"

            let solution =
                if isRestraining then
                    restrained model terms
                elif isAdjusted then
                    Solution.without
                        FitStatus.DoesNotExist
                        0
                        (story "So the explicit and implicit estimates do not exist. ")
                else
                    { Solution.without FitStatus.Infinite 0 (story "") with
                        Estimate = onOverlap model separation
                    }

            { solution with
                Separation = Some separation
            }
        | Unadjusted.Outcome.Searched search ->
            match search.Ending with
            | Ending.Converged when method = Method.Explicit -> explicitly model search
            | Ending.Converged when isAdjusted -> adjust (Unadjusted.target model) model terms search
            // The plug-in penalty can have a maximum where the objective alone has none.
            | _ when isRestraining && not model.Spec.Start.IsPilot -> restrained model terms
            | _ -> Solution.ofSearch model Face.whole search

/// In the limit the separated rows are fitted perfectly, and the others determine the finite coefficients.
and private onOverlap (model: Prepared) (separation: Separation) : Estimate option =
    let spec = model.Spec

    if
        separation.Overlap.Length = 0
        || spec.Regression.IsNone
        || (spec.IsCoupled && not spec.IsObjective)
    then
        None
    else
        let limits, place = Separation.limitsIn spec separation, Spec.placeIn spec

        // The overlapping rows cannot tell a diverging coefficient from the others, so its bound must not keep it in.
        let rest =
            { Spec.take separation.Overlap None spec with
                Bounds = spec.Bounds |> List.filter (fun (element, _, _) -> limits[place element] = 0.0)
            }

        let single = (Smoothing.create rest.Observations None rest.Kernel).Clusters = Some 1

        let solution =
            if single then
                None
            else
                Some(solve Method.M (Prepared.create true rest))

        solution
        |> Option.filter (fun found -> found.Separation.IsNone)
        |> Option.bind (fun found -> found.Estimate)
