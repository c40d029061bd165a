/// The search for a root along a parameter that lies between two bounds, such as a correlation. Newton's method can be
/// thrown to one end of that range, so a search that failed there proves nothing about the rest of it.
module internal RbmFunctional.Core.RangeScan

open System
open RbmFunctional.Engine

/// Places in the range, as shares of it. They are evenly spaced in log-odds, since the equations change fastest near the ends.
let private shares: float list =
    [ for step in -18 .. 18 -> 1.0 / (1.0 + exp (-0.5 * float step)) ]

/// A bracket is halved this many times before Newton's method takes over.
[<Literal>]
let private Halvings = 12

/// A fit with the parameter held is given up after this many steps.
[<Literal>]
let private MostSteps = 40

/// Each parameter costs a few dozen fits, so no more than these are scanned.
[<Literal>]
let private MostParameters = 3

/// The other equations solved with the parameter held at `At`, and what is left of its own.
[<NoEquality; NoComparison>]
type private Held =
    {
        At: float
        Point: Point
        Residual: float
    }

let private holdAt (goal: Target) (model: Compiled) (parameter: int) (from: Point) (value: float) : Held option =
    let edge = Compiled.holding model (Vectors.Unit(model.Names.Length, parameter, 1.0))
    let held = ActiveSet.ofConstraints (edge :: model.Aliases.Constraints)

    Compiled.expanded model from.Local.Theta
    |> Array.updateAt parameter value
    |> Compiled.pointOf model
    |> goal.Evaluate true
    |> Option.map (Solver.solveWithin MostSteps { goal with Held = held } held)
    |> Option.filter _.Ending.IsConverged
    |> Option.map (fun search ->
        {
            At = value
            Point = search.Point
            Residual = Vectors.Dot(edge.Slack, search.Point.Score)
        })

/// A root between two places at which the residual has different signs, unless a pole lies there instead.
let rec private closeIn (goal: Target) (hold: Point -> float -> Held option) (left: int) (a: Held, b: Held) : Search =
    let halfway = 0.5 * (a.At + b.At)

    match (if left = 0 then None else hold a.Point halfway) with
    | Some middle when middle.Residual * a.Residual > 0.0 -> closeIn goal hold (left - 1) (middle, b)
    | Some middle -> closeIn goal hold (left - 1) (a, middle)
    | None -> Solver.solve goal goal.Held a.Point

/// The root nearest to the start. Without one, an error says whether the residual kept one sign over the whole range.
let private along (goal: Target) (model: Compiled) (start: Point) (parameter: int) : Result<Search, bool> =
    let hold, origin =
        holdAt goal model parameter, (model.Parameters.Expand start.Local.Theta)[parameter]

    let lower, upper = model.Lower[parameter], model.Upper[parameter]

    // Each fit starts from its neighbour's solution, which is much nearer than the start.
    let next (sofar: Held list) (share: float) =
        let value = lower + share * (upper - lower)
        let starts = (List.truncate 1 sofar |> List.map _.Point) @ [ start ]
        Option.toList (starts |> List.tryPick (fun from -> hold from value)) @ sofar

    let solved = List.fold next [] shares

    let brackets =
        List.pairwise solved
        |> List.filter (fun (a, b) -> a.Residual * b.Residual <= 0.0)

    // The residual nearest to the start, whose sign says which way the equation pulls. That side is tried first, because
    // a root close to the other end belongs to a nearly singular model.
    let pull =
        solved
        |> List.sortBy (fun held -> abs (held.At - origin))
        |> List.truncate 1
        |> List.sumBy _.Residual

    brackets
    |> Seq.sortBy (fun (a, b) -> (0.5 * (a.At + b.At) - origin) * pull < 0.0, abs (a.At - origin))
    |> Seq.map (closeIn goal hold Halvings)
    |> Seq.tryFind _.Ending.IsConverged
    |> Option.map Ok
    |> Option.defaultValue (Error(brackets.IsEmpty && 2 * solved.Length > shares.Length))

/// A failed search made good by a scan of each bounded parameter, or with the proof that one of them has no root.
let after (goal: Target) (model: Compiled) (start: Point) (failed: Search) : Search =
    let scans =
        Rows.where (fun k -> Double.IsFinite(model.Upper[k] - model.Lower[k])) model.Names.Length
        |> Seq.truncate MostParameters
        |> Seq.map (fun k -> k, along goal model start k)
        |> Seq.cache

    scans
    |> Seq.tryPick (snd >> Result.toOption)
    |> Option.orElseWith (fun () ->
        scans
        |> Seq.tryPick (function
            | k, Error true -> Some { failed with Ending = Ending.NoRoot k }
            | _ -> None))
    |> Option.defaultValue failed
