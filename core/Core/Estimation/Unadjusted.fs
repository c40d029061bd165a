/// The M-estimate: where its search starts, and whether it is finite.
module internal RbmFunctional.Core.Unadjusted

open System
open System.Threading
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

let target (cancellation: CancellationToken) (model: Prepared) : Target =
    Solver.target cancellation model (writtenOnly model) Face.whole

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

    let place =
        match model.Problem.FirstUndefined start, Prepared.breached model start with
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

/// A penalty or a bound of the user's own can keep the estimate finite, and then separation decides nothing.
let private isUnrestrained (model: Prepared) : bool =
    model.Written.IsNone && model.Spec.Bounds.IsEmpty

/// Newton's method needs about six steps where there is overlap. Only a search that takes longer, or whose end proves
/// nothing, pays for the linear programme.
let private watched
    (goal: Target)
    (model: Prepared)
    (regression: Regression)
    (drift: float -> float)
    (start: Point)
    : Outcome =
    let first = Solver.solve { goal with Iterations = 10 } Face.whole start

    if first.Ending.IsConverged && Separation.isRuledOut model first then
        Outcome.Searched first
    else
        match Separation.find goal.Cancellation regression drift with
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

/// Solves fully, or only closely enough to start another search.
let rec solve (cancellation: CancellationToken) (fully: bool) (model: Prepared) : Outcome =
    let spec = model.Spec

    let goal =
        { target cancellation model with
            Tolerance = if fully then Solver.Tight else 1e-3
        }

    match spec.Start, spec.Regression with
    | Start.Pilot({ Complete = complete } as first), _ ->
        let pilot =
            Prepared.create
                true
                { first.Model with
                    Frequency = Option.map (Spec.onPilot first) spec.Frequency
                    Kernel = Kernel.Independent
                }

        let from (point: Point) =
            pilot.Parameters.Expand point.Local.Theta

        let continued (theta: float[]) =
            match complete pilot.Spec theta with
            | Some start ->
                Outcome.Searched(Solver.solve goal Face.whole (firstDefined model [| start; declared spec |]))
            | None when isUnrestrained model -> Outcome.Perfect theta
            | None -> Outcome.Searched(Solver.solve goal Face.whole (firstPoint model))

        match solve cancellation true pilot with
        | Outcome.Separated separation when isUnrestrained model -> Outcome.Separated separation
        | Outcome.Searched search when search.Ending.IsConverged -> continued (from search.Point)
        | _ -> continued (from (firstPoint pilot))
    | _, Some({ Drift = Some drift } as regression) when isUnrestrained model ->
        watched (if fully then goal else { goal with Tolerance = 0.1 }) model regression drift (firstPoint model)
    | _ -> Outcome.Searched(Solver.solve goal Face.whole (firstPoint model))
