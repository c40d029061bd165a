/// The M-estimate: where its search starts, and whether it is finite.
module internal RbmFunctional.Core.Unadjusted

open System
open RbmFunctional
open RbmFunctional.Engine

[<RequireQualifiedAccess; NoEquality; NoComparison>]
type Outcome =
    | Searched of Search
    | Separated of Separation
    | Perfect of float[]

let private writtenOnly (model: Prepared) : Terms =
    { model.Spec.Penalty.Terms with
        BiasReducing = 0.0
        Jeffreys = 0.0
        Skew = 0.0
    }

let target (model: Prepared) : Target =
    Solver.target model (writtenOnly model) Face.whole

let private declared (spec: Spec) : float[] =
    spec.Parameters |> Array.collect (fun parameter -> parameter.Start)

/// The user's starting values replace the model's, and all are brought within the bounds.
let private working (model: Prepared) (theta: float[]) : float[] =
    let values = Array.copy theta

    for element, value in model.Spec.Starts do
        values[Spec.placeIn model.Spec element] <- value

    model.Parameters.Reduce(
        values
        |> Array.mapi (fun k value -> Math.Clamp(value, model.Lower[k], model.Upper[k]))
    )

let private undefinedAt (model: Prepared) (start: float[]) : 'T =
    let theta = model.Parameters.Expand start

    let values =
        Seq.map2 (fun name value -> $"{name} = {Checks.number value}") model.Names theta
        |> Seq.truncate 12
        |> String.concat ", "

    let first = model.Problem.FirstUndefined start
    Spec.checkData first model.Spec

    let place =
        match first, Prepared.breached model start with
        | -1, Some _ -> "A fitted mean is out of range"
        | -1, None -> "A penalty, or a sum over the rows, is not finite"
        | row, _ -> $"The contribution of {model.Spec.Source.Describe row}, or a derivative of it, is not finite"

    Checks.refuse $"{place} at the starting values ({values}). Check the data, or give other starting values."

let private firstDefined (model: Prepared) (candidates: float[] seq) : Point =
    let attempt (theta: float[]) =
        let start = working model theta

        if (Prepared.breached model start).IsSome then
            None
        else
            Adjustment.point model (writtenOnly model) Face.whole (not model.Spec.IsObjective) start

    match Seq.tryPick attempt candidates with
    | Some point -> point
    | None -> undefinedAt model (working model (Seq.head candidates))

let private candidates (spec: Spec) : float[] seq =
    match spec.Start with
    | Start.Candidates propose -> propose spec
    | _ -> [| declared spec |]

/// The model's own starting values, which never depend on an M-estimate.
let ownStarts (model: Prepared) : float[] seq =
    candidates model.Spec
    |> Seq.map (working model)
    |> Seq.filter (Prepared.breached model >> Option.isNone)

let private firstPoint (model: Prepared) : Point =
    firstDefined model (candidates model.Spec)

/// A penalty keeps its coefficients finite, and a bound does so on its own side.
let private freedoms (withBounds: bool) (model: Prepared) (beta: Parameter) : Freedom[] =
    let first, isPenalised =
        Layout(model.Spec.Parameters).OffsetOf beta, Prepared.penalised model.Spec

    Array.init beta.Length (fun k ->
        match
            withBounds && Double.IsFinite model.Lower[first + k], withBounds && Double.IsFinite model.Upper[first + k]
        with
        | _ when isPenalised[first + k] -> Freedom.Neither
        | true, true -> Freedom.Neither
        | true, false -> Freedom.Up
        | false, true -> Freedom.Down
        | false, false -> Freedom.Both)

/// Newton's method needs about six steps where there is overlap. Only a search that takes longer, or whose end proves
/// nothing, pays for the linear programme.
let private watched (goal: Target) (model: Prepared) (find: unit -> Separation option) (start: Point) : Outcome =
    let first = Solver.solve { goal with Iterations = 10 } Face.whole start

    if first.Ending.IsConverged && Separation.isRuledOut model first then
        Outcome.Searched first
    else
        match find () with
        | Some separation -> Outcome.Separated separation
        | None ->
            let rest =
                Solver.solve
                    { goal with
                        Tolerance = min goal.Tolerance 1e-3
                    }
                    first.Face
                    first.Point

            Outcome.Searched
                { rest with
                    Iterations = first.Iterations + rest.Iterations
                }

/// A start at a stationary point, such as zero for a product of two parameters, is tried again from nearby.
let private searchFrom (goal: Target) (model: Prepared) (start: Point) : Outcome =
    let first = Solver.solve goal Face.whole start

    let nudged =
        model.Parameters.Expand start.Local.Theta
        |> Array.mapi (fun k value -> value + (0.1 + 0.01 * float (k % 7)) * (if value = 0.0 then 1.0 else abs value))
        |> Array.mapi (fun k value -> Math.Clamp(value, model.Lower[k], model.Upper[k]))

    let again () =
        goal.Evaluate true (model.Parameters.Reduce nudged)
        |> Option.filter (fun point -> (Prepared.breached model point.Local.Theta).IsNone)
        |> Option.map (Solver.solve goal Face.whole)
        |> Option.filter (fun search -> search.Ending.IsConverged)

    (if first.Ending.IsSingular || first.Ending.IsSaddle then
         defaultArg (again ()) first
     else
         first)
    |> Saturation.confirm model
    |> Outcome.Searched

/// A pilot under those of the whole model's settings that concern its own parameters.
let private prepare (spec: Spec) (pilot: Pilot) : Prepared =
    let isOwn (element: Element) =
        Array.contains element.Parameter pilot.Model.Parameters

    let ownTerms =
        spec.Penalty.Terms.Objectives
        |> List.filter (fun term ->
            Piece(1, null, term, [||]).Parameters()
            |> Seq.forall (fun p -> Array.contains p pilot.Model.Parameters))

    Prepared.create
        true
        { pilot.Model with
            Frequency = Option.map (Spec.onPilot pilot) spec.Frequency
            Kernel = Kernel.Independent
            Bounds = spec.Bounds |> List.filter (fun (element, _, _) -> isOwn element)
            Starts = spec.Starts |> List.filter (fst >> isOwn)
            Ridges =
                spec.Ridges
                |> List.map (fun (size, elements) -> size, Array.filter isOwn elements)
            Penalty =
                Penalty
                    { Terms.none with
                        Objectives = ownTerms
                    }
        }

/// How far to take a search.
[<RequireQualifiedAccess>]
type Purpose =
    /// To the M-estimate.
    | Estimate
    /// Only close enough to start an adjusted search.
    | Start
    /// The same for a penalty that is finite under separation, which need not then rest on a bound as M would.
    | StartOfFinite

let rec solve (purpose: Purpose) (model: Prepared) : Outcome =
    let spec = model.Spec

    let goal =
        { target model with
            Tolerance = if purpose.IsEstimate then Solver.Tight else 1e-3
        }

    match spec.Start, spec.Regression with
    | Start.Pilot first, _ ->
        let pilot = prepare spec first
        let isHeld, place = Prepared.penalised spec, Spec.placeIn spec

        let continued (isSolved: bool) (point: Point) =
            let theta = pilot.Parameters.Expand point.Local.Theta

            match first.Complete pilot.Spec theta with
            | Some start -> searchFrom goal model (firstDefined model [| start; declared spec |])
            | None when
                isSolved
                && model.Written.IsNone
                && spec.Bounds |> List.forall (fun (element, _, _) -> place element < theta.Length)
                ->
                Outcome.Perfect theta
            | None -> searchFrom goal model (firstPoint model)

        let diverges (separation: Separation) =
            Separation.limitsIn spec separation
            |> Array.forall2 (fun held limit -> not held || limit = 0.0) isHeld

        match solve Purpose.Estimate pilot with
        | Outcome.Separated separation when not (Array.contains true isHeld) || diverges separation ->
            Outcome.Separated separation
        | Outcome.Searched search when search.Ending.IsConverged -> continued true search.Point
        | _ -> continued false (firstPoint pilot)
    | _, Some({ Drift = Some drift } as regression) ->
        let find () =
            Separation.find regression drift (freedoms (not purpose.IsStartOfFinite) model regression.Beta)

        watched
            (if purpose.IsEstimate then
                 goal
             else
                 { goal with Tolerance = 0.1 })
            model
            find
            (firstPoint model)
    | _ -> searchFrom goal model (firstPoint model)
