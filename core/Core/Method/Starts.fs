/// Where the search for an M-estimate starts, and what it tries when that start fails.
module internal RbmFunctional.Core.Starts

open System
open RbmFunctional
open RbmFunctional.Engine

/// The model's equations with its written penalties only.
let target (model: Compiled) : Target =
    let terms = model.Spec.Settings.Penalty
    Adjustment.target model { terms with Adjustments = [] } model.Aliases

let private withinBounds (model: Compiled) (theta: float[]) : float[] =
    theta
    |> Array.mapi (fun k value ->
        if k < model.Names.Length then
            Math.Clamp(value, model.Lower[k], model.Upper[k])
        else
            value)
    |> Compiled.pointOf model

/// The user's starting values replace the model's, and all are brought within the bounds. Any fixed effects may follow θ.
let working (model: Compiled) (theta: float[]) : float[] =
    if
        theta.Length <> model.Names.Length
        && theta.Length <> Spec.sizeWithEffects model.Spec
    then
        Checks.refuse
            $"The starting rule gave {theta.Length} values for the {model.Names.Length} parameters {Checks.quoted model.Names}."

    let values = Array.copy theta

    for element, value in model.Spec.Settings.Starts do
        values[Spec.placeIn model.Spec element] <- value

    withinBounds model values

let private undefinedAt (model: Compiled) (start: float[]) : 'T =
    let theta = model.Parameters.Expand start

    let values =
        Seq.map2 (fun name value -> $"{name} = {Checks.number value}") model.Names theta
        |> Seq.truncate 12
        |> String.concat ", "

    let first = model.Problem.FirstUndefined start
    Spec.checkData first model.Spec

    let place =
        match first, Compiled.breached model start with
        | -1, Some _ -> "A fitted mean is out of range"
        | -1, None -> "A penalty, or a sum over the rows, is not finite"
        | row, _ -> $"The contribution of {model.Spec.Source.Describe row}, or a derivative of it, is not finite"

    Checks.refuse $"{place} at the starting values ({values}). Check the data, or give other starting values."

/// The first of the candidates at which the model is defined.
let firstDefined (model: Compiled) (candidates: float[] seq) : Point =
    // The pilot of a quadratic objective has found its maximum, so e is needed at once to confirm that.
    let isThere =
        model.Spec.Capabilities.Start.IsPilot
        && model.Problem.Pieces |> Array.forall _.Plan.IsQuadratic

    let evaluate = (target model).Evaluate(isThere || not model.Spec.IsObjective)

    let attempt (theta: float[]) =
        let start = working model theta

        if (Compiled.breached model start).IsSome then
            None
        else
            evaluate start

    match Seq.tryPick attempt candidates with
    | Some point -> point
    | None -> undefinedAt model (working model (Seq.head candidates))

/// The model's own starting values, which never depend on an M-estimate.
let candidates (model: Compiled) : float[] seq =
    let declared = Spec.declared model.Spec

    let orDeclared (some: float[] seq) =
        Seq.append (Seq.filter Vectors.AreFinite some) [ declared ]

    match model.Spec.Capabilities.Start with
    | Start.Rule rule -> orDeclared (rule ())
    | Start.Pilot({ Model = pilot }, complete) ->
        let withLevels (theta: float[]) =
            if pilot.HasEffects then
                Array.append theta (Compiled.expanded model (working model declared)).[declared.Length ..]
            else
                theta

        match pilot.Capabilities.Start with
        | Start.Rule rule -> orDeclared (rule () |> Seq.filter Vectors.AreFinite |> Seq.map (withLevels >> complete))
        | _ -> [| declared |]
    | _ -> [| declared |]

let feasible (model: Compiled) : float[] seq =
    candidates model
    |> Seq.map (working model)
    |> Seq.filter (Compiled.breached model >> Option.isNone)

/// A point near the start with no special values, such as zero, at which a slope might vanish.
let private nudged (goal: Target) (model: Compiled) (start: Point) : Point option =
    let nudge (k: int) (value: float) =
        if k < model.Names.Length then
            value + (0.1 + 0.01 * float (k % 7)) * (if value = 0.0 then 1.0 else abs value)
        else
            value

    Compiled.expanded model start.Local.Theta
    |> Array.mapi nudge
    |> withinBounds model
    |> goal.Evaluate true
    |> Option.filter (fun point -> (Compiled.breached model point.Local.Theta).IsNone)

/// For each leading run of equations that reads just as many coordinates, the constraints that hold all the others.
let private leadingBlocks (slope: Dense) : (float[] -> Constraint list) list =
    let size = slope.Rows

    let isRead =
        Array.init size slope.RowAt
        |> Array.scan (Array.map2 (fun read value -> read || value <> 0.0)) (Array.create size false)

    let holding (count: int) (theta: float[]) =
        Rows.where (fun k -> not isRead[count].[k]) size
        |> Array.mapi (fun place k ->
            ActiveSet.equality (Vectors.Unit(size, k, 1.0)) (Vectors.Unit(size, count + place, 1.0)) theta[k])
        |> Array.toList

    [ 1 .. size - 1 ]
    |> List.filter (fun count -> (Array.filter id isRead[count]).Length = count)
    |> List.map holding

/// Equations that were written in stages are solved in those stages, since a joint step from afar may leave the domain.
let private byBlocks (goal: Target) (start: Point) (generic: Point) : Point option =
    let unbounded = { goal with Constraints = [||] }

    let solveBlock (from: Point) (holding: float[] -> Constraint list) =
        let held = ActiveSet.ofConstraints (holding from.Local.Theta)
        (Solver.solve { unbounded with Held = held } held from).Point

    match leadingBlocks generic.Slope with
    | [] -> None
    | blocks -> Some(List.fold solveBlock start blocks)

/// The bounds on which the stages of a model ended.
let boundsReached (model: Compiled) (start: Point) : ActiveSet =
    let isMet (edge: Constraint) =
        abs (Vectors.Dot(edge.Normal, start.Local.Theta) - edge.Limit)
        <= Tolerances.Infeasibility * ActiveSet.sizeOfTerms edge start.Local.Theta

    if model.Spec.Capabilities.Start.IsStages then
        model.Constraints
        |> Array.filter (fun edge -> edge.Parameter >= 0 && isMet edge)
        |> Array.toList
        |> List.append model.Aliases.Constraints
        |> ActiveSet.ofConstraints
    else
        model.Aliases

/// Searches from a start. If that fails, it tries the equations stage by stage, a start nearby, and the whole range
/// of any bounded parameter.
let search (goal: Target) (model: Compiled) (start: Point) : Search =
    let first = Solver.solve goal (boundsReached model start) start
    let nearby = lazy (nudged goal model start)

    let others =
        seq {
            if not goal.Maximised && model.Aliased.Length = 0 then
                nearby.Value |> Option.bind (byBlocks goal start)

            if first.Ending.IsSingular || first.Ending.IsSaddle then
                nearby.Value
        }

    if
        first.Ending.IsConverged
        || (first.Ending.IsExhausted && model.Spec.Settings.IterationLimit.IsSome)
    then
        first
    else
        others
        |> Seq.choose id
        |> Seq.filter (fun point -> (Compiled.breached model point.Local.Theta).IsNone)
        |> Seq.map (Solver.solve goal model.Aliases)
        |> Seq.tryFind _.Ending.IsConverged
        |> Option.defaultWith (fun () -> RangeScan.after goal model start first)
    |> Saturation.confirm model
