/// Finds separation in a model with fixed effects, which has too many coordinates for the linear programme. Along a ray
/// Newton's steps keep their length, so the equations of the separated rows soon fade away.
module internal RbmFunctional.Core.Fading

open System
open RbmFunctional.Engine

/// A row that can drift is taken to be diverging once its equation is below this share of the usual one at the start.
[<Literal>]
let private Faded = 1e-8

/// An element of θ diverges if it has more than this share of the largest part in a diverging direction.
[<Literal>]
let private LeastPart = 1e-5

/// Each observation's g for one set of effects.
let private scoresAt (model: Compiled) (set: int) (point: float[]) : float[] =
    let totals = Array.zeroCreate model.Spec.Observations

    for piece in model.Problem.Still(point).Pieces do
        Pass.AddByGroup(
            totals,
            piece.Observations,
            snd (Fates.scores piece (model.Problem.Leading point) set),
            Column(null, 1.0)
        )

    totals

/// The model without the rows that faded between two points. None unless the others leave some direction free.
let rest (model: Compiled) (start: float[]) (reached: float[]) : Compiled option =
    let absorbed = model.Absorbed

    let rows =
        absorbed.Rows
        |> Option.defaultWith (fun () -> Array.init model.Spec.Observations id)

    let fadedIn (place: int) (set: SetRows) =
        let before, now = scoresAt model place start, scoresAt model place reached
        let least = Faded * sqrt (Vectors.Dot(before, before) / float rows.Length)

        set.Effects.Set,
        Rows.where
            (fun i ->
                set.Fates[rows[i]] = Fate.Estimated
                && set.Drift[rows[i]] <> 0.0
                && abs now[i] < least)
            rows.Length
        |> Array.map (Array.get rows)

    match Array.mapi fadedIn absorbed.Sets |> Array.filter (snd >> Array.isEmpty >> not) with
    | [||] -> None
    | faded ->
        Some(Compiled.createWith true (absorbed.Separated @ List.ofArray faded) absorbed.Given)
        |> Option.filter (fun other -> other.Fault.IsSome || Compiled.freeCount other < Compiled.freeCount model)

/// The directions in θ that a model's rows leave free, each with the element that it ends with.
let private freeInTheta (model: Compiled) : (int * float[])[] =
    [|
        for relation in model.Parameters.Relations ->
            Array.FindLastIndex(relation, (fun share -> share <> 0.0)), relation
        for element, move in model.Aliased -> element, model.Parameters.Expand move
    |]

/// The limits of θ, if the rows that have not faded leave directions of it free that all the rows did not.
let separation (model: Compiled) (search: Search) (rest: Compiled) : Separation option =
    let theta, before =
        model.Parameters.Expand search.Point.Local.Theta, freeInTheta model |> Array.map fst

    let direction =
        (if rest.Absorbed.Arrangement.IsSome then
             freeInTheta rest
         else
             Array.init theta.Length (fun k -> k, Vectors.Unit(theta.Length, k, 1.0)))
        |> Array.filter (fun (k, _) -> not (Array.contains k before))
        |> Array.fold (fun sum (k, free) -> Vectors.Plus(sum, theta[k] / free[k], free)) (Array.zeroCreate theta.Length)

    // An element's unit is the change in it that a unit of each working coordinate makes.
    let partOf (k: int) (move: float) =
        let unit =
            model.Parameters.Pull(Vectors.Unit(theta.Length, k, 1.0))
            |> Array.map2 (fun scale share -> if scale > 0.0 then abs share / scale else 0.0) search.Scales
            |> Array.sum

        if unit > 0.0 then abs move / unit else 0.0

    let parts = Array.mapi partOf direction

    let limits =
        Array.map2
            (fun move part ->
                if part > LeastPart * Array.max parts then
                    move * infinity
                else
                    0.0)
            direction
            parts

    if Array.exists Double.IsInfinity limits then
        Some
            {
                Coefficients = model.Spec.Parameters
                Overlap =
                    if rest.Absorbed.Arrangement.IsSome then
                        rest.Absorbed.Rows
                        |> Option.defaultWith (fun () -> Array.init rest.Spec.Observations id)
                    else
                        [||]
                Limits = lazy limits
                Ray = lazy { Direction = direction; Held = [||] }
                From = None
            }
    else
        None
