/// Tells a root from a place where the equations have only faded. Far out along a diverging search, y − logistic(η)
/// rounds to zero while its slope does not, and Newton's step vanishes with it.
module internal RbmFunctional.Core.Saturation

open RbmFunctional.Engine

/// Trial moves, in standard errors: well above the solver's tolerance, and too short for a regular model to bend.
let private trialSizes: float list = [ 1e-3; 1e-5 ]

/// A trial of all coordinates passes if the equations change as j says, to this share.
[<Literal>]
let private Agreement = 0.01

/// Each coordinate moves by another irregular amount, so that a fault cannot hide in a cancellation.
[<Literal>]
let private GoldenRatio = 0.6180339887

/// A converged search, with its ending changed if the equations do not push back when it is moved.
let confirm (model: Compiled) (search: Search) : Search =
    let point = search.Point
    let theta, slope, active = point.Local.Theta, point.Slope, search.Active

    let levels, size = point.Local.Sums.Levels, slope.Rows

    let fall (move: float[]) =
        let moved = Vectors.Plus(theta, 1.0, levels.Extend(move, null))

        let penalty =
            match model.Written with
            | Some written -> (written moved).Score
            | None -> Array.zeroCreate size

        Vectors.Minus(levels.Reduce(Vectors.Minus(point.Score, model.Problem.Total moved)), penalty)

    let solver = lazy (ActiveSet.factor false active slope)

    let undo (change: float[]) =
        solver.Value
        |> Option.map (fun inverse -> ActiveSet.through active inverse.Factor.Solve change)

    let onFace (move: float[]) =
        if active.Constraints.IsEmpty then
            move
        else
            undo (slope.Times move) |> Option.defaultValue move

    let respondsAsAWhole (size: float) =
        let move =
            search.Precisions
            |> Array.mapi (fun k precision -> size * (0.5 + float (k + 1) * GoldenRatio % 1.0) / precision)
            |> onFace

        fall move
        |> Array.indexed
        |> Array.forall (fun (r, actual) ->
            let terms = Array.map2 (*) (slope.RowAt r) move
            abs (actual - Array.sum terms) <= Agreement * Array.sumBy abs terms)

    // Newton's step should lead back from both sides. A trial outside the domain shows nothing either way.
    let isDead (k: int) =
        let returns (size: float) =
            let intended = size / search.Precisions[k]
            let move = onFace (Vectors.Unit(slope.Rows, k, intended))

            match undo (fall move) with
            | Some back when abs move[k] > 0.5 * abs intended && Vectors.AreFinite back ->
                Some(abs (back[k] / move[k] - 1.0) < 0.5)
            | _ -> None

        let trials =
            trialSizes
            |> List.map (fun size -> List.choose returns [ size; -size ])
            |> List.filter (List.isEmpty >> not)

        not (trials.IsEmpty || List.exists (List.forall id) trials)

    // Moved alone, a coordinate that is closely tied to others goes far enough to bend any model. In a column of j⁻¹ the
    // others follow it, and a direction in which the equations have faded still outweighs the rest.
    let respondsAlong (column: float[]) =
        let inErrors (move: float[]) = Scaled.Largest(search.Precisions, move)

        let returns (size: float) =
            let move = Array.map ((*) (size / inErrors column)) column

            undo (fall move)
            |> Option.exists (fun back ->
                Vectors.AreFinite back
                && inErrors (Vectors.Minus(back, move)) < Agreement * abs size)

        inErrors column = 0.0
        || trialSizes |> List.exists (fun size -> returns size && returns -size)

    let respondsTogether () =
        solver.Value
        |> Option.map (fun inverse -> (ActiveSet.matrix inverse).Transpose())
        |> Option.exists (fun columns -> Seq.init columns.Rows columns.RowAt |> Seq.forall respondsAlong)

    // Hundreds of coordinates that move at once can bend a regular model. The shorter trial then saves trying each alone.
    let responds () =
        respondsAsAWhole trialSizes.Head
        || trialSizes.Tail
           |> List.exists (fun size -> respondsAsAWhole size && respondsAsAWhole -size)

    if not search.Ending.IsConverged || responds () then
        search
    else
        match Array.init size (fun k -> if isDead k then 1.0 else 0.0) with
        | shares when Array.contains 1.0 shares && not (respondsTogether ()) ->
            let ending = Ending.Saturated shares
            { search with Ending = ending }
        | _ -> search
