/// The route to an estimate for a model with random effects. A first search settles the quadrature and finds any singular
/// covariance matrix. The estimator itself then starts where that ended.
module internal RbmFunctional.Core.Integrated

open RbmFunctional
open RbmFunctional.Engine

/// A rule is fine enough when the next one moves no estimate by this many standard errors, and no error by this share.
[<Literal>]
let private Settled = 1e-3

/// If the finest rule still moves them by this much, there is no estimate.
[<Literal>]
let private Unsettled = 0.1

/// A search that fails may have had too coarse a rule, and is tried with finer ones up to this.
[<Literal>]
let private FinestRetry = 3

/// With one effect in each group even the fine rules are cheap, and a large variance needs them.
let private finestRetry (model: Compiled) : int =
    if
        model.Spec.Pieces
        |> Array.forall (fun piece -> isNull piece.Integral || piece.Integral.Dimension = 1)
    then
        model.Problem.Finest - 1
    else
        FinestRetry

let private refined (fineness: int) (model: Compiled) : Compiled =
    { model with
        Problem = model.Problem.WithFineness fineness
    }

let private startingAt (theta: float[]) (model: Compiled) : Compiled =
    { model with
        Compiled.Spec.Settings.Starts = []
        Compiled.Spec.Capabilities.Start = Start.Rule(fun () -> [ theta ])
    }

/// How far a finer rule moves an estimate, in standard errors; or those errors, as a share. The errors are from j alone, and
/// from the sandwich where the model is not an objective.
let private change (estimate: Estimate) (finer: Compiled) : float =
    let stepAndErrors (point: Point) =
        ActiveSet.factor false estimate.Active point.Slope
        |> Option.map (fun j ->
            let bread = ActiveSet.matrix j

            let spread =
                if finer.Spec.IsObjective then
                    bread
                else
                    bread.Around point.Local.E.Value

            ActiveSet.solve j point.Score, spread.Diagonal() |> Array.map (abs >> sqrt))

    (Starts.target finer).Evaluate (not finer.Spec.IsObjective) estimate.Point.Local.Theta
    |> Option.bind stepAndErrors
    |> Option.map2
        (fun (_, before: float[]) (step: float[], errors: float[]) ->
            Array.map3 (fun move old error -> max (abs move) (abs (error - old)) / max error 1e-300) step before errors
            |> Array.max)
        (stepAndErrors estimate.Point)
    |> Option.defaultValue infinity

/// An estimate on rules that grow finer until it settles, with the rule to go on with and the last change.
let rec private settle
    (solve: Compiled -> Solution)
    (fineness: int)
    (model: Compiled)
    : (Estimate * int * float) option =
    let solution, finest = solve (refined fineness model), model.Problem.Finest

    match solution.Estimate with
    | _ when solution.Separation.IsSome -> None
    | None when fineness < min finest (finestRetry model) -> settle solve (fineness + 1) model
    | None -> None
    | Some estimate when finest = 0 -> Some(estimate, 0, 0.0)
    | Some estimate ->
        let moved = change estimate (refined (fineness + 1) model)

        if moved < Settled || fineness + 1 >= finest then
            Some(estimate, fineness + 1, moved)
        else
            settle solve (fineness + 1) (startingAt (Solution.theta estimate) model)

/// A solution that was found with some constraints held, as one of the model itself.
let private restored (model: Compiled) (solution: Solution) : Solution =
    let own (estimate: Estimate) = { estimate with Model = model }

    match solution.Estimate with
    | Some estimate when solution.Status = FitStatus.Converged || solution.Status = FitStatus.Boundary ->
        match Semidefinite.impossible model (Solution.theta estimate) with
        | Some names ->
            lazy
                $"The estimates of {Checks.quoted names} make no covariance matrix, since a correlation lies beyond 1 or -1. Use the M method, or fewer random effects."
            |> Solution.without FitStatus.OutsideDomain solution.Iterations
        | None ->
            { Solution.at solution.Iterations (own estimate) with
                Uncorrected = Option.map own solution.Uncorrected
                Cautions = solution.Cautions
                Narrowed = Some model
            }
    | _ -> solution

let private withChange (moved: float) (solution: Solution) : Solution =
    let text =
        $"The quadrature did not settle: its finest rule still moved the estimates by about %.2g{moved} standard errors. The random effects may vary very much, with few rows in each group."

    if moved < Settled || solution.Estimate.IsNone then
        solution
    elif moved < Unsettled then
        { solution with
            Cautions = lazy (text :: solution.Cautions.Value)
        }
    else
        Solution.without FitStatus.NotConverged solution.Iterations (lazy text)

/// What the usual rule makes of a model on which no rule settled: the cause, or an estimate that the finest rule confirms.
let private unsettled (model: Compiled) (solution: Solution) : Solution =
    let finest = model.Problem.Finest

    match solution.Uncorrected |> Option.orElse solution.Estimate with
    | _ when finest = 0 || solution.Separation.IsSome -> solution
    | Some estimate -> withChange (change estimate (refined finest model)) solution
    | None when solution.Status = FitStatus.NotConverged ->
        { solution with
            Message =
                lazy
                    $"No quadrature rule gave a maximum. If nearly every group has the same response in all its rows, the variance between groups may be infinite or too large to compute. {solution.Message.Value}"
        }
    | None -> solution

/// Whether a dispersion is no more than the rounding of the responses, so that its maximum is an accident of that.
let private isOfRounding (estimate: Estimate) : bool =
    let spec, theta = estimate.Model.Spec, Solution.theta estimate

    spec.Capabilities.Mean
    |> Option.exists (fun mean ->
        let least = Tolerances.ExactFit * Array.averageBy (fun y -> y * y) mean.Response

        spec.Capabilities.Ancillary
        |> Array.filter (fun each -> each.AtExactFit = Some 0.0)
        |> Array.map _.Parameter
        |> Element.ofParameters
        |> Array.exists (fun element -> theta[Spec.placeIn spec element] <= least))

/// The climb of the restricted likelihood. The model's cautions are its warnings, or the causes of its failure.
let private climbRestricted (terms: Terms) (model: Compiled) : Solution =
    let solution = Adjusted.restrained model terms

    let reached () =
        solution.Estimate
        |> Option.map Solution.theta
        |> Option.defaultWith (fun () -> Seq.head (Starts.candidates model))

    let cautions =
        lazy (List.choose (fun caution -> caution (reached ())) model.Spec.Capabilities.Cautions)

    if Option.exists isOfRounding solution.Estimate then
        lazy (String.concat " " cautions.Value)
        |> Solution.without FitStatus.NotConverged solution.Iterations
    elif solution.Estimate.IsSome then
        { solution with Cautions = cautions }
    else
        { solution with
            Message = lazy (String.concat " " (cautions.Value @ [ solution.Message.Value ]))
        }

/// `plain` applies an estimator as it would to any other model.
let solve (plain: Estimator -> Compiled -> Solution) (estimator: Estimator) (model: Compiled) : Solution =
    let terms = Estimator.terms estimator model.Spec

    // The restricted likelihood is climbed afresh, since a variance of zero at the M-estimate would hold it there.
    let first, last =
        if Penalties.isRestricted terms then
            climbRestricted terms, climbRestricted terms
        else
            let unadjusted (each: Compiled) =
                plain
                    Estimator.m
                    { each with
                        Compiled.Spec.Settings.Penalty.Adjustments = []
                    }

            unadjusted, plain estimator

    let inFactors = Semidefinite.inFactors model

    match settle first 0 (defaultArg inFactors model) with
    | None -> last model |> restored model |> unsettled model
    | Some(estimate, fineness, moved) ->
        let theta, pinned =
            if inFactors.IsSome then
                Semidefinite.ofFactors model estimate
            else
                Solution.theta estimate, Solution.bounds estimate

        let fine = refined fineness model

        { startingAt theta fine with
            Aliases = ActiveSet.ofConstraints (model.Aliases.Constraints @ pinned)
        }
        |> last
        |> restored fine
        |> withChange moved
