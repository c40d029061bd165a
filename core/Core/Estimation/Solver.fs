namespace RbmFunctional.Core

open System
open RbmFunctional.Engine
open RbmFunctional.Core.Moves

[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Ending =
    | Converged
    /// The equations hold, but j is singular in the coordinates with a large share.
    | Singular of shares: float[]
    | Saddle
    | Stalled
    /// The iterations ran out while the coordinates with a large share were still moving.
    | Exhausted of shares: float[]
    /// The equations seem to hold only because they no longer respond to the coordinates with a large share.
    | Saturated of shares: float[]

[<NoEquality; NoComparison>]
type internal Search =
    {
        Point: Point
        Face: Face
        Ending: Ending
        Iterations: int
        /// The reciprocal standard errors by which the last step was judged.
        Precisions: float[]
        /// The largest slope that each coordinate has had.
        Scales: float[]
    }

/// One loop for every estimator: precondition by j, accelerate, stop at walls, back off where the step does harm.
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
        let theta = state.Point.Local.Theta

        let absolute (m: Dense) =
            Dense(m.Rows, m.Columns, Array.map abs m.Values)

        if target.Maximised then
            let top = largest state.Scales theta

            state.Scales
            |> Array.map (fun scale -> if scale > 0.0 then top / scale else 0.0)
        elif inverse.Pivot > 1e-6 then
            (absolute matrix).Times((absolute state.Point.Slope).Times(Array.map abs theta))
        else
            Array.map abs theta

    /// Reciprocal standard errors; None without e. An error is never taken to be less than the rounding of θ allows.
    let private precisions (target: Target) (state: State) (inverse: Preconditioner) : float[] option =
        let point = state.Point

        match point.Known with
        | Some known -> Some(known.Inverse, known.V)
        | None when isNull point.Local.E -> None
        | None -> (let matrix = inverse.Matrix() in Some(matrix, matrix.Around point.Local.E))
        |> Option.map (fun (matrix, v) ->
            roundingScale target state inverse matrix
            |> Array.mapi (fun k size -> 1.0 / max 1e-150 (max (sqrt (abs v[k, k])) (1e-6 * size))))

    /// The face without a wall that the next step would leave.
    let private release (target: Target) (state: State) (weights: float[]) : Face option =
        state.Face.Walls
        |> List.filter (fun wall -> not (List.contains wall target.Held.Walls))
        |> List.tryPick (fun wall ->
            let wider = Face.ofWalls (List.except [ wall ] state.Face.Walls)

            Steps.precondition target.Maximised wider state.Scales state.Point
            |> Option.map (fun inverse -> inverse.Solve state.Point.Force)
            |> Option.filter (fun step ->
                let pull = abs (Vectors.Dot(step, state.Point.Force))
                let real = not target.Maximised || pull > 1e-16 * state.Point.Local.Sums.Magnitude

                Vectors.Dot(wall.Normal, step) > 0.0
                && real
                && largest weights step > 10.0 * target.Tolerance)
            |> Option.map (fun _ -> wider))

    let private verdict (state: State) (inverse: Preconditioner) : Ending =
        if inverse.Damping = 0.0 then
            Ending.Converged
        elif inverse.Damping > 100.0 * Steps.SlightDamping then
            Ending.Saddle
        else
            // What j⁻¹j fails to reproduce is the null space of j.
            let resolved = inverse.Matrix().Times state.Point.Slope

            Ending.Singular(
                Array.init resolved.Rows (fun k ->
                    if state.Face.Walls |> List.exists (fun wall -> wall.Normal[k] <> 0.0) then
                        0.0
                    else
                        1.0 - resolved[k, k])
            )

    let rec private iterate (target: Target) (previous: State) : Search =
        Cancellation.Check()

        let state =
            { previous with
                Scales = rescale target previous.Scales previous.Point.Slope
                Iteration = previous.Iteration + 1
            }

        let ended (weights: float[]) (ending: Ending) =
            {
                Point = state.Point
                Face = state.Face
                Ending = ending
                Iterations = previous.Iteration
                Precisions = weights
                Scales = state.Scales
            }

        match Steps.precondition target.Maximised state.Face state.Scales state.Point with
        | None -> ended state.Scales Ending.Stalled
        | Some inverse ->
            let plain = inverse.Solve state.Point.Force
            let known = precisions target state inverse
            let weights = defaultArg known state.Scales
            let finish = ended weights
            let residual = if known.IsSome then largest weights plain else infinity

            // A diverging search has large, noisy errors, which a loose tolerance would mistake for convergence.
            let tolerance =
                if inverse.Pivot > 1e-6 then
                    target.Tolerance
                else
                    min target.Tolerance 1e-7

            let settle () =
                match release target state weights with
                | Some wider when previous.Iteration < target.Iterations ->
                    iterate
                        target
                        { state with
                            Face = wider
                            History = []
                        }
                | Some _ -> finish (Ending.Exhausted(Array.map2 (*) plain weights))
                | None -> finish (verdict state inverse)

            if residual <= tolerance then
                settle ()
            elif previous.Iteration >= target.Iterations then
                finish (Ending.Exhausted(Array.map2 (*) plain weights))
            else
                match
                    (if target.Maximised then
                         ascend target state inverse plain
                     else
                         descend target state inverse weights plain)
                with
                | Some(point, Some wall, _) ->
                    iterate
                        target
                        { state with
                            Point = point
                            Face = Face.ofWalls (wall :: state.Face.Walls)
                            History = []
                        }
                | Some(point, None, history) ->
                    iterate
                        target
                        { state with
                            Point = point
                            History = history
                        }
                | None when not state.History.IsEmpty -> iterate target { state with History = [] }
                | None when known.IsNone ->
                    match target.Evaluate true state.Point.Local.Theta with
                    | Some point -> iterate target { state with Point = point }
                    | None -> finish Ending.Stalled
                // Rounding in the sums can stop progress just short of the tolerance.
                | None when residual <= 1e-5 -> settle ()
                | None -> finish Ending.Stalled

    let solve (target: Target) (face: Face) (start: Point) : Search =
        iterate
            target
            {
                Point = start
                Face = face
                History = []
                Scales = Array.zeroCreate start.Force.Length
                Iteration = 0
            }

    [<Literal>]
    let Tight = 1e-7

    /// The target for a model with these terms, whose j is inverted on the face `held`.
    let target (model: Prepared) (terms: RbmFunctional.Terms) (held: Face) : Target =
        {
            Evaluate = Adjustment.point model terms held
            Maximised = Adjustment.isMaximised model terms
            IsExact = not (RbmFunctional.Terms.hasAdjustment terms)
            Walls = model.Walls
            Held = held
            Tolerance = Tight
            Iterations = 500 + 2 * Math.Min(model.Walls.Length, model.Problem.Size)
            Rows = float model.Problem.Rows
        }
