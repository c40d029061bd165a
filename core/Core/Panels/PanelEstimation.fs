/// Applies an estimator to a model with fixed effects.
module internal RbmFunctional.Core.PanelEstimation

open System
open RbmFunctional
open RbmFunctional.Engine

/// The M-estimate on a panel's rows.
[<NoEquality; NoComparison>]
type private Found =
    {
        Panel: PanelModel
        Place: Place
        Active: ActiveSet
        Held: ActiveSet
        Relations: (int * float[]) list
        Iterations: int
    }

[<RequireQualifiedAccess; NoEquality; NoComparison>]
type private Outcome =
    | Found of Found
    /// The limit of each element of θ, and the fit of the other rows if they have one.
    | Separated of float[] * Found option
    | Failed of Solution

let private failed (status: FitStatus) (iterations: int) (message: string) : Solution =
    Solution.without status iterations (lazy message)

let private ruleOf (spec: Spec) : float[] seq =
    if spec.Capabilities.Start.IsRule then
        Starts.candidates spec
    else
        [ Starts.declared spec ]

/// The model's own starting values, or else the fit of its pilot with the same effects.
let rec private start (panel: PanelModel) : Place option =
    let spec = panel.Model.Spec

    let piloted (pilot: Stage<Spec>) (complete: float[] -> float[]) =
        let model =
            Compiled.createAny
                true
                { pilot.Model with
                    Settings = Settings.forStage pilot pilot.Model.Parameters spec.Settings
                }

        let simpler = { panel with Model = model }

        start simpler
        |> Option.bind (fun first ->
            let held, moved =
                Concentrated.withoutAliases simpler (Concentrated.relations first.Sums) first

            moved |> Option.map (Concentrated.climb simpler held))
        |> Option.map (fun (place, _, _) ->
            complete (Array.append (model.Parameters.Expand place.Theta) (PanelModel.asGiven panel place.Levels)),
            place.Levels)

    seq {
        match spec.Capabilities.Start with
        | Start.Pilot(pilot, complete) when pilot.Model.HasEffects -> yield! Option.toList (piloted pilot complete)
        | _ -> ()

        for theta in ruleOf spec -> theta, PanelModel.start panel
    }
    |> Seq.tryPick (fun (theta, levels) -> Concentrated.at panel true (Starts.working panel.Model theta) levels)

/// A row that can drift is taken to be diverging once its equation is below this share of the usual one at the start.
[<Literal>]
let private Faded = 1e-8

/// An element of θ diverges if it has more than this share of the largest part in a diverging direction.
[<Literal>]
let private LeastPart = 1e-5

/// The directions in θ that a panel's rows leave free, each with the element that it ends with.
let private freeDirections (panel: PanelModel) (relations: (int * float[]) list) : (int * float[]) list =
    let model = panel.Model

    [
        for relation in model.Parameters.Relations ->
            Array.FindLastIndex(relation, (fun share -> share <> 0.0)), relation
        for k, direction in relations -> Concentrated.elementOf model k, model.Parameters.Expand direction
    ]

/// The limits of θ, where the rows that have not faded leave directions free that all the rows did not.
let private limitsOf
    (theta: float[])
    (sizes: float[])
    (before: (int * float[]) list)
    (after: (int * float[]) list)
    : float[] =
    let direction =
        after
        |> List.filter (fun (k, _) -> not (List.exists (fst >> (=) k) before))
        |> List.fold (fun sum (k, free) -> Vectors.Plus(sum, theta[k] / free[k], free)) (Array.zeroCreate theta.Length)

    let parts = Array.map2 (fun move size -> abs move * size) direction sizes

    Array.map2
        (fun move part ->
            if part > LeastPart * Array.max parts then
                move * infinity
            else
                0.0)
        direction
        parts

let rec private unadjusted (whole: Compiled) (drift: float[]) (isOut: int -> bool) : Outcome =
    match PanelModel.create whole drift isOut with
    | None ->
        failed
            FitStatus.NotIdentified
            0
            "Every unit has a single row or is fitted perfectly by its effect, so no row says anything of the other parameters."
        |> Outcome.Failed
    | Some panel when panel.Model.Problem.Size = 0 || panel.Model.IsUnbalanced ->
        failed
            FitStatus.NotIdentified
            0
            "In the rows that the fixed effects leave, the covariates are zero or do not match the equations."
        |> Outcome.Failed
    | Some panel ->
        let first =
            start panel
            |> Option.defaultWith (fun () ->
                Checks.refuse
                    "A contribution, or a derivative of it, is not finite at the starting values, or does not depend on its effect there. Check the data, or give other starting values.")

        let relations = Concentrated.relations first.Sums
        let held, moved = Concentrated.withoutAliases panel relations first

        if relations.Length = panel.Model.Problem.Size then
            failed
                FitStatus.NotIdentified
                0
                $"The fixed effects can stand for {Checks.quoted whole.Names}, so there is nothing to estimate."
            |> Outcome.Failed
        else
            search
                whole
                drift
                isOut
                {
                    Panel = panel
                    Place = defaultArg moved first
                    Active = held
                    Held = held
                    Relations = relations
                    Iterations = 0
                }

/// A search that does not come to rest is tried again without the rows that have faded. If those alone determined some
/// parameters, the data are separated; if not, they go only as a last resort, as rows that the effects fit perfectly.
and private search (whole: Compiled) (drift: float[]) (isOut: int -> bool) (first: Found) : Outcome =
    let panel, model = first.Panel, first.Panel.Model

    let usual =
        sqrt (
            Vectors.Dot(first.Place.Sums.Scores, first.Place.Sums.Scores)
            / float panel.Rows.Length
        )

    let place, steps, isAtRest = Concentrated.climb panel first.Held first.Place
    let theta = model.Parameters.Expand place.Theta

    let withoutFaded () =
        let isGone = Array.init drift.Length isOut

        let faded =
            panel.Rows
            |> Array.indexed
            |> Array.filter (fun (i, row) -> drift[row] <> 0.0 && abs place.Sums.Scores[i] < Faded * usual)

        faded |> Array.iter (fun (_, row) -> isGone[row] <- true)

        if faded.Length = 0 then
            None
        else
            Some(unadjusted whole drift (Array.get isGone))

    let rest = lazy (withoutFaded ())

    let sizes =
        let scales = first.Place.Sums.Whole.Diagonal() |> Array.map (abs >> sqrt >> (/) 1.0)

        Array.init theta.Length (fun k ->
            let reach =
                Array.sumBy abs (Array.map2 (*) (model.Parameters.Pull(Compiled.unitVector theta.Length k 1.0)) scales)

            if reach > 0.0 then 1.0 / reach else 0.0)

    let separated () =
        match rest.Value with
        | Some(Outcome.Found found) ->
            Some(
                limitsOf theta sizes (freeDirections panel first.Relations) (freeDirections found.Panel found.Relations)
            )
            |> Option.filter (Array.exists Double.IsInfinity)
            |> Option.map (fun limits -> Outcome.Separated(limits, Some found))
        | Some(Outcome.Failed solution) when solution.Status = FitStatus.NotIdentified ->
            let all =
                List.init theta.Length (fun k -> k, Compiled.unitVector theta.Length k 1.0)

            Some(Outcome.Separated(limitsOf theta sizes (freeDirections panel first.Relations) all, None))
        | _ -> None

    match (if isAtRest then None else separated ()) with
    | Some outcome -> outcome
    | None ->
        match Concentrated.finish panel first.Held place with
        | Some(ended, last) when ended.Ending.IsConverged ->
            Outcome.Found
                { first with
                    Place = last
                    Active = ended.Active
                    Iterations = steps + ended.Iterations
                }
        | Some(ended, _) ->
            separated ()
            |> Option.defaultWith (fun () -> Outcome.Failed(Solution.ofSearch model first.Held ended))
        | None ->
            rest.Value
            |> Option.defaultWith (fun () ->
                failed
                    FitStatus.NotConverged
                    steps
                    "Some fixed effects did not settle. They may be infinite, or the model may have no maximum in them."
                |> Outcome.Failed)

/// The model at a place, in the form that all inference takes: the equations of θ alone.
let private estimate (whole: Compiled) (found: Found) : Estimate option =
    let panel, place = found.Panel, found.Place
    let model, z = panel.Model, panel.Incidence

    let undetermined () =
        let random = Stream(1L, 0L)

        let free =
            Array.init z.Size (fun k ->
                if k >= z.UnitCount && z.IsFixed[k - z.UnitCount] then
                    1.0 + random.NextDouble()
                else
                    0.0)

        let change =
            match z.Plain() with
            | null -> free
            | plain -> Vectors.Plus(free, -1.0, plain.Solve(z.Totals(z.Spread(free, 1.0))))

        panel.Places
        |> Array.map (fun level -> if level < 0 then 0.0 else change[level])

    let trace () =
        let squares =
            Array.map2 (*) place.Sums.Scores (PanelAdjustment.perCopy model place.Sums.Scores)

        Vectors.Dot(place.Sums.System.Leverages(), squares)

    let sizes =
        (match model.Spec.Settings.Frequency with
         | Some counts -> z.Totals counts
         | None -> z.Sizes())
        |> Array.take z.UnitCount
        |> Array.sort

    let absorbed =
        { model with
            Problem =
                Problem(
                    [| place.Sums.Bind model.Problem.Piece |],
                    model.Problem.Size,
                    model.Spec.Observations,
                    Option.toObj model.Spec.Settings.Frequency,
                    Option.toObj model.Smoothing.Groups
                )
            Absorbed =
                Some
                    {
                        Sums = place.Sums
                        Rows = panel.Rows
                        DroppedRows = int (Spec.copies whole.Spec - Spec.copies model.Spec)
                        Dimensions = panel.Dimensions
                        Levels = lazy (PanelModel.asGiven panel place.Levels)
                        Undetermined = lazy (undetermined ())
                        Aliased = found.Relations |> Seq.map (fst >> Concentrated.elementOf model) |> Seq.toArray
                        Trace = lazy (trace ())
                        MedianRows = int sizes[sizes.Length / 2]
                    }
        }

    Adjustment.point absorbed Terms.none found.Active true place.Theta
    |> Option.map (fun point ->
        {
            Model = absorbed
            Point = point
            Active = found.Active
            Held = found.Held
        })

let private outside (iterations: int) : Solution =
    failed
        FitStatus.OutsideDomain
        iterations
        "The one-step estimate lies outside the model's domain. The estimated bias is too large for one step; try the implicit method or Firth's."

/// Only a bound puts an estimate on the boundary; an aliased parameter does not.
let private solution (whole: Compiled) (found: Found) : Solution =
    match estimate whole found with
    | Some at ->
        let bounds =
            { at.Active with
                Constraints = List.except found.Held.Constraints at.Active.Constraints
            }

        { Solution.at found.Iterations { at with Active = bounds } with
            Estimate = Some at
        }
    | None -> outside found.Iterations

let private adjusted (whole: Compiled) (estimator: Estimator) (terms: Terms) (found: Found) : Solution =
    let panel, place = found.Panel, found.Place

    let stepAt =
        PanelAdjustment.step panel (Terms.any _.UsesInformation terms) (PanelModel.partners panel) found.Active

    if estimator.IsRoot then
        match PanelAdjustment.root panel stepAt (Starts.target panel.Model) place with
        | Ok(root, steps) ->
            solution
                whole
                { found with
                    Place = root
                    Iterations = found.Iterations + steps
                }
        | Error steps ->
            failed
                FitStatus.NotConverged
                (found.Iterations + steps)
                "No root of the adjusted equations was found for the fixed effects. The units may be too short; try a one-step method."
    else
        match stepAt place with
        | None ->
            failed
                FitStatus.DoesNotExist
                found.Iterations
                "The bias adjustment is not defined at the unadjusted estimate: j is singular there, or a third derivative is not finite."
        | Some step ->
            let levels = Vectors.Plus(place.Levels, 1.0, step.Sums.Along(step.Own, step.Theta))
            place.Memory.Free()

            Some(Vectors.Plus(place.Theta, 1.0, step.Theta))
            |> Option.filter (Compiled.breached panel.Model >> Option.isNone)
            |> Option.bind (fun theta -> Concentrated.at panel false theta levels)
            |> Option.filter _.Sums.IsExact
            |> Option.fold (fun _ next -> solution whole { found with Place = next }) (outside found.Iterations)

let private check (spec: Spec) : unit =
    let refuse (what: string) =
        Checks.refuse $"Fixed effects do not go with {what}."

    if Terms.hasAdjustment spec.Settings.Penalty then
        refuse "a Jeffreys penalty, or another that is made from j"

    if spec.Settings.Subset.IsSome then
        refuse "bias reduction for a subset"

    if spec.IsCoupled then
        refuse "a model whose rows read each other"

    if spec.Settings.Lags > 0 && spec.Settings.Frequency.IsSome then
        refuse "both lags and frequencies"

/// `describe` says which parameters are separated.
let solve (describe: Separation -> string) (estimator: Estimator) (whole: Compiled) : Solution =
    check whole.Spec
    use _ = Lease.Recycle()
    let terms = Estimator.terms estimator whole.Spec

    match
        unadjusted whole (PanelModel.drift whole (Starts.working whole (Seq.head (ruleOf whole.Spec)))) (fun _ -> false)
    with
    | Outcome.Failed solution -> solution
    | Outcome.Found found when Terms.hasAdjustment terms -> adjusted whole estimator terms found
    | Outcome.Found found -> solution whole found
    | Outcome.Separated(limits, rest) ->
        let separation =
            {
                Coefficients = whole.Spec.Parameters
                Overlap = rest |> Option.fold (fun _ found -> found.Panel.Rows) [||]
                Limits = lazy limits
                Ray =
                    lazy
                        {
                            Direction = Array.map (sign >> float) limits
                            Held = [||]
                        }
                From = None
            }

        let story (ending: string) =
            $"{describe separation} {ending}Remove or merge the term, or add a ridge penalty."

        if Terms.hasAdjustment terms then
            { failed FitStatus.DoesNotExist 0 (story "With fixed effects there is then no bias-reduced estimate. ") with
                Separation = Some separation
            }
        else
            { failed FitStatus.Infinite 0 (story "") with
                Separation = Some separation
                Estimate = Option.bind (estimate whole) rest
            }
