namespace RbmFunctional.Core

open RbmFunctional.Engine
open RbmFunctional.Core.LineSearch

[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Ending =
    | Converged
    /// The equations hold, but j is singular in the coordinates with a large share.
    | Singular of shares: float[]
    | Saddle
    | Stalled
    /// The iterations ran out while the coordinates with a large share were still moving; or with none, the levels.
    | Exhausted of shares: float[]
    /// The equations seem to hold only because they no longer respond to the coordinates with a large share.
    | Saturated of shares: float[]
    /// With the other equations solved, this parameter's own kept one sign over the whole of its range.
    | NoRoot of parameter: int

[<NoEquality; NoComparison>]
type internal Search =
    {
        Point: Point
        Active: ActiveSet
        Ending: Ending
        Iterations: int
        /// The reciprocal standard errors by which the last step was judged.
        Precisions: float[]
        /// The largest slope that each coordinate has had.
        Scales: float[]
    }

/// One loop for every estimator: precondition by j, accelerate, stop at constraints, back off where the step does harm.
module internal Solver =
    let private rescale (target: Target) (scales: float[]) (slope: Dense) : float[] =
        let result = Array.copy scales

        for r in 0 .. slope.Rows - 1 do
            if target.Maximised then
                result[r] <- max result[r] (sqrt (abs slope[r, r]))
            else
                for c in 0 .. slope.Columns - 1 do
                    result[c] <- max result[c] (abs slope[r, c])

        result

    /// The size of the terms whose rounding reaches each coordinate's step. Equations have units of their own, so for
    /// them it is Skeel's |j⁻¹||j||θ|, which a search that diverges towards a singular j must not be given.
    let private roundingScale (target: Target) (state: State) (inverse: Preconditioner) (matrix: Dense) : float[] =
        let theta = Vectors.Resized(state.Point.Local.Theta, matrix.Rows)

        let absolute (m: Dense) =
            Dense(m.Rows, m.Columns, Array.map abs m.Values)

        if target.Maximised then
            let top = Scaled.Largest(state.Scales, theta)

            state.Scales
            |> Array.map (fun scale -> if scale > 0.0 then top / scale else 0.0)
        elif inverse.Pivot > Tolerances.SoundPivot then
            (absolute matrix).Times((absolute state.Point.Slope).Times(Array.map abs theta))
        else
            Array.map abs theta

    /// Reciprocal standard errors; None without e. An error is never taken to be less than the rounding of θ allows.
    let private precisions (target: Target) (state: State) (inverse: Preconditioner) : float[] option =
        let point = state.Point

        match point.Known with
        | Some known -> Some(known.Inverse, known.V.Value.Block)
        | None when isNull point.Local.E -> None
        | None -> (let matrix = inverse.Matrix() in Some(matrix, matrix.Around point.Local.E.Value))
        |> Option.map (fun (matrix, v) ->
            roundingScale target state inverse matrix
            |> Array.mapi (fun k size -> 1.0 / max 1e-150 (max (sqrt (abs v[k, k])) (Tolerances.LeastError * size))))

    /// The active set without a constraint that the next step would leave.
    let private release (target: Target) (state: State) (weights: float[]) : ActiveSet option =
        state.Active.Constraints
        |> List.filter (fun edge -> not (List.contains edge target.Held.Constraints))
        // Beyond the active set an objective's j may be indefinite, and Newton's step would then point downhill.
        |> List.filter (fun edge ->
            not edge.IsOfStackedObjective
            || Vectors.Dot(edge.Slack, state.Point.Score) > 0.0)
        |> List.tryPick (fun edge ->
            let wider = ActiveSet.ofConstraints (List.except [ edge ] state.Active.Constraints)

            Steps.precondition target.Maximised wider state.Scales state.Point
            |> Option.map (fun inverse -> inverse.Solve state.Point.Score)
            |> Option.filter (fun step ->
                let pull = abs (Vectors.Dot(step, state.Point.Score))
                let real = not target.Maximised || pull > 1e-16 * state.Point.Local.Sums.Magnitude

                Vectors.Dot(edge.Normal, step) > 0.0
                && real
                && Scaled.Largest(weights, step) > 10.0 * target.Tolerance)
            |> Option.map (fun _ -> wider))

    let private verdict (state: State) (inverse: Preconditioner) : Ending =
        if inverse.Damping = 0.0 then
            Ending.Converged
        elif inverse.Damping > 100.0 * Tolerances.SlightDamping then
            Ending.Saddle
        else
            // What j⁻¹j fails to reproduce is the null space of j.
            let resolved = inverse.Matrix().Times state.Point.Slope

            let isHeld (k: int) =
                state.Active.Constraints |> List.exists (fun edge -> edge.Normal[k] <> 0.0)

            Ending.Singular(Array.init resolved.Rows (fun k -> if isHeld k then 0.0 else 1.0 - resolved[k, k]))

    let rec private iterate (target: Target) (previous: State) : Search =
        Cancellation.Check()
        Meter.Iteration()

        let state =
            { previous with
                Scales = rescale target previous.Scales previous.Point.Slope
                Iteration = previous.Iteration + 1
            }

        let ended (weights: float[]) (ending: Ending) =
            {
                Point = state.Point
                Active = state.Active
                Ending = ending
                Iterations = previous.Iteration
                Precisions = weights
                Scales = state.Scales
            }

        match Steps.precondition target.Maximised state.Active state.Scales state.Point with
        | None -> ended state.Scales Ending.Stalled
        | Some inverse ->
            let plain = inverse.Solve state.Point.Score
            let size = state.Scales.Length

            let ofLevels =
                Tolerances.LevelShare
                * Scaled.Largest(inverse.Levels.Precisions, System.ReadOnlySpan(plain, size, plain.Length - size))

            // θ's errors take passes of their own where there are levels, and are not needed to climb while those still move.
            let isFar =
                target.Maximised && ofLevels > max target.Tolerance Tolerances.StalledStep

            let known = if isFar then None else precisions target state inverse
            let weights = defaultArg known state.Scales
            let finish = ended weights

            // Any step is small beside a standard error that has overflowed.
            let ofTheta =
                match known with
                | Some each when Array.forall (fun precision -> precision > 0.0) each -> Scaled.Largest(each, plain)
                | _ -> infinity

            let residual = max ofTheta ofLevels

            let exhausted () =
                if isFar || ofLevels > ofTheta then
                    finish (Ending.Exhausted [||])
                else
                    finish (Ending.Exhausted(Array.init size (fun k -> plain[k] * weights[k])))

            // The secants describe the old active set, so they are dropped with it.
            let restartOn (active: ActiveSet) (from: State) =
                iterate
                    target
                    { from with
                        Active = active
                        History = []
                    }

            let movedTo (point: Point) =
                if
                    not (
                        obj.ReferenceEquals(state.Point, point)
                        || obj.ReferenceEquals(state.Point, state.Start)
                    )
                then
                    state.Point.Local.Sums.Release()

                { state with
                    Point = point
                    LastMove = Vectors.Minus(point.Local.Theta, state.Point.Local.Theta)
                }

            // A diverging search has large, noisy errors, which a loose tolerance would mistake for convergence.
            let tolerance =
                if inverse.Pivot > Tolerances.SoundPivot then
                    target.Tolerance
                else
                    min target.Tolerance Tolerances.Step

            let settle () =
                match release target state weights with
                | Some wider when previous.Iteration < target.Iterations -> restartOn wider state
                | Some _ -> exhausted ()
                | None -> finish (verdict state inverse)

            if residual <= tolerance then
                settle ()
            elif previous.Iteration >= target.Iterations then
                exhausted ()
            else
                let moved =
                    if target.Maximised then
                        ascend target state inverse plain
                    else
                        descend target state inverse (Array.append weights inverse.Levels.Precisions) plain

                match moved with
                | Some(point, Some edge, _) ->
                    restartOn (ActiveSet.ofConstraints (edge :: state.Active.Constraints)) (movedTo point)
                | Some(point, None, history) -> iterate target { movedTo point with History = history }
                | None when not state.History.IsEmpty -> iterate target { state with History = [] }
                | None when known.IsNone && not isFar ->
                    match target.Evaluate true state.Point.Local.Theta with
                    | Some point -> iterate target { state with Point = point }
                    | None -> finish Ending.Stalled
                // Rounding in the sums can stop progress just short of the tolerance.
                | None when residual <= Tolerances.StalledStep -> settle ()
                | None -> finish Ending.Stalled

    let solve (target: Target) (active: ActiveSet) (start: Point) : Search =
        iterate
            target
            {
                Point = start
                Start = start
                Active = active
                History = []
                Scales = Array.zeroCreate start.Slope.Rows
                LastMove = null
                Iteration = 0
            }

    /// The same with at most this many iterations.
    let solveWithin (iterations: int) (target: Target) (active: ActiveSet) (start: Point) : Search =
        let most = min target.Iterations iterations
        solve { target with Iterations = most } active start

    /// A search whose count includes the iterations that were spent before it.
    let after (spent: int) (search: Search) : Search =
        let total = spent + search.Iterations
        { search with Iterations = total }
