namespace RbmFunctional.Core

open System
open System.Threading
open RbmFunctional.Engine

/// What to solve.
[<NoEquality; NoComparison>]
type internal Target =
    {
        /// The point at θ, with e if the flag is set; None outside the domain.
        Evaluate: bool -> float[] -> Point option
        Maximised: bool
        /// Whether a point's slope is the whole derivative of its equations, so that Newton's method applies.
        IsExact: bool
        Walls: Wall[]
        /// The constraints that may not be let go.
        Held: Face
        /// In standard errors.
        Tolerance: float
        Iterations: int
        Rows: float
        Cancellation: CancellationToken
    }

[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Ending =
    | Converged
    /// The equations hold, but j is singular in the coordinates with a large share.
    | Singular of shares: float[]
    | Saddle
    | Stalled
    /// The iterations ran out while the coordinates with a large share were still moving.
    | Exhausted of shares: float[]

[<NoEquality; NoComparison>]
type internal Search = { Point: Point; Face: Face; Ending: Ending; Iterations: int }

/// One loop for every estimator: precondition by j, accelerate, stop at walls, back off where the step does harm.
module internal Solver =
    [<NoEquality; NoComparison>]
    type private State =
        {
            Point: Point
            Face: Face
            History: Secant list
            /// The largest slope that each coordinate has had. It sets their relative units even when j later fades.
            Scales: float[]
            Iteration: int
        }

    let private rescale (target: Target) (scales: float[]) (slope: Dense) : float[] =
        let result = Array.copy scales

        for r in 0 .. slope.Rows - 1 do
            if target.Maximised then
                result[r] <- max result[r] (sqrt (abs slope[r, r]))
            else
                for c in 0 .. slope.Columns - 1 do
                    result[c] <- max result[c] (abs slope[r, c])

        result

    let private largest (weights: float[]) (vector: float[]) : float =
        let mutable top = 0.0

        for k in 0 .. vector.Length - 1 do
            top <- max top (abs (vector[k] * weights[k]))

        top

    let private length (weights: float[]) (vector: float[]) : float =
        let mutable sum = 0.0

        for k in 0 .. vector.Length - 1 do
            sum <- sum + vector[k] * weights[k] * vector[k] * weights[k]

        sqrt sum

    /// The size of the terms whose rounding reaches each coordinate's step. Equations have units of their own, so for
    /// them it is Skeel's |j⁻¹||j||θ|, which a search that diverges towards a singular j must not be given.
    let private roundingScale (target: Target) (state: State) (inverse: Preconditioner) (matrix: Dense) : float[] =
        let theta = state.Point.Local.Theta
        let absolute (m: Dense) = Dense(m.Rows, m.Columns, Array.map abs m.Values)

        if target.Maximised then
            let top = largest state.Scales theta
            state.Scales |> Array.map (fun scale -> if scale > 0.0 then top / scale else 0.0)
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

    /// How far along the step the first wall stands, if within `reach`.
    let private firstWall (target: Target) (state: State) (step: float[]) (reach: float) : float * Wall option =
        let mutable nearest = reach
        let mutable found = None

        for wall in target.Walls do
            let rate = Vectors.Dot(wall.Normal, step)

            if rate < 0.0 && -rate > 1e-10 * largest wall.Normal step && not (List.contains wall state.Face.Walls) then
                let distance = max 0.0 ((wall.Limit - Vectors.Dot(wall.Normal, state.Point.Local.Theta)) / rate)

                if distance <= nearest then
                    nearest <- distance
                    found <- Some wall

        nearest, found

    let private land' (wall: Wall option) (theta: float[]) : float[] =
        match wall with
        | Some wall when wall.Parameter >= 0 && (wall.Normal |> Array.filter (fun n -> n <> 0.0)).Length = 1 ->
            theta |> Array.mapi (fun k value -> if wall.Normal[k] = 0.0 then value else wall.Limit / wall.Normal[k])
        | _ -> theta

    /// Near the maximum the gain is lost in rounding, so there the slope along the step decides.
    let private climbs (point: Point) (step: float[]) (t: float) (trial: Point) : bool =
        let slope, gain = Vectors.Dot(point.Force, step), trial.Value - point.Value
        let noise = 1e-11 * (point.Local.Sums.Magnitude + abs point.Value)

        if abs gain <= noise then Vectors.Dot(trial.Force, step) >= -0.9 * slope else gain >= 1e-4 * t * slope

    /// Halves the step until a trial is accepted. Returns the share taken, and the wall if it was reached.
    let private backtrack (target: Target) (state: State) (withE: bool) (step: float[]) (accepts: float -> Point -> bool) : (Point * float * Wall option) option =
        let rec attempt (t: float) (wall: Wall option) (tries: int) =
            match target.Evaluate withE (land' wall (Vectors.Plus(state.Point.Local.Theta, t, step))) with
            | Some trial when accepts t trial -> Some(trial, t, wall)
            | _ when tries >= 45 -> None
            | _ -> attempt (t * (if tries < 8 then 0.5 else 0.2)) None (tries + 1)

        match firstWall target state step 1.0 with
        | t, Some wall when t < 1e-12 -> Some(state.Point, 0.0, Some wall)
        | t, wall -> attempt t wall 0

    /// Doubles a full step for as long as the objective keeps rising at nearly its first slope.
    let rec private stretch (target: Target) (state: State) (step: float[]) (t: float) (reached: Point) : Point =
        let steep = Vectors.Dot(reached.Force, step) > 0.8 * Vectors.Dot(state.Point.Force, step)

        if steep && t < 1e6 && (snd (firstWall target state step (2.0 * t))).IsNone then
            match target.Evaluate true (Vectors.Plus(state.Point.Local.Theta, 2.0 * t, step)) with
            | Some further when further.Value > reached.Value -> stretch target state step (2.0 * t) further
            | _ -> reached
        else
            reached

    let private ascend (target: Target) (state: State) (inverse: Preconditioner) (plain: float[]) : (Point * Wall option * Secant list) option =
        let point = state.Point
        let step = if state.History.IsEmpty then plain else Steps.quasiNewton inverse.Solve state.History point.Force

        // e is needed only to judge convergence, which is not in question while the gains are those of many rows.
        let withE = state.Iteration >= 8 || Vectors.Dot(point.Force, step) * target.Rows <= 10.0 * point.Local.Sums.Magnitude

        backtrack target state withE step (climbs point step)
        |> Option.map (fun (trial, t, wall) ->
            let next = if t = 1.0 && wall.IsNone then stretch target state step 1.0 trial else trial
            let secant = { Move = Vectors.Plus(next.Local.Theta, -1.0, point.Local.Theta); Change = Vectors.Plus(point.Force, -1.0, next.Force) }
            let curved = Vectors.Dot(secant.Move, secant.Change) > 1e-6 * abs (Vectors.Dot(secant.Move, point.Force))
            next, wall, (if curved && not target.IsExact then secant :: List.truncate 11 state.History else []))

    let private descend (target: Target) (state: State) (inverse: Preconditioner) (weights: float[]) (plain: float[]) : (Point * Wall option * Secant list) option =
        let point, size = state.Point, length weights plain

        if target.IsExact then
            // Deuflhard's test: the next step, by the same j, must be shorter. No scaling of the equations can change it.
            backtrack target state true plain (fun t trial -> length weights (inverse.Solve trial.Force) <= (1.0 - 0.01 * t) * size)
            |> Option.map (fun (trial, _, wall) -> trial, wall, [])
        else
            let stepAt (trial: Point) =
                match Steps.precondition false state.Face state.Scales trial with
                | Some other when other.Sign = inverse.Sign -> Some(other.Solve trial.Force)
                | _ -> None

            // The residual may rise a little, since the secants learn from a poor step too.
            backtrack target state true (Steps.anderson weights state.History plain) (fun _ trial ->
                stepAt trial |> Option.exists (fun next -> length weights next <= 1.5 * size))
            |> Option.map (fun (trial, _, wall) ->
                let secant = { Move = Vectors.Plus(trial.Local.Theta, -1.0, point.Local.Theta); Change = Vectors.Plus((stepAt trial).Value, -1.0, plain) }
                trial, wall, secant :: List.truncate 7 state.History)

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
                Vectors.Dot(wall.Normal, step) > 0.0 && real && largest weights step > 10.0 * target.Tolerance)
            |> Option.map (fun _ -> wider))

    let private verdict (state: State) (inverse: Preconditioner) : Ending =
        if inverse.Damping = 0.0 then
            Ending.Converged
        elif inverse.Damping > 100.0 * Steps.SlightDamping then
            Ending.Saddle
        else
            // What j⁻¹j fails to reproduce is the null space of j.
            let resolved = inverse.Matrix().Times state.Point.Slope
            Ending.Singular(Array.init resolved.Rows (fun k -> if state.Face.Walls |> List.exists (fun wall -> wall.Normal[k] <> 0.0) then 0.0 else 1.0 - resolved[k, k]))

    let rec private iterate (target: Target) (previous: State) : Search =
        target.Cancellation.ThrowIfCancellationRequested()
        let state = { previous with Scales = rescale target previous.Scales previous.Point.Slope; Iteration = previous.Iteration + 1 }
        let finish (ending: Ending) = { Point = state.Point; Face = state.Face; Ending = ending; Iterations = previous.Iteration }

        match Steps.precondition target.Maximised state.Face state.Scales state.Point with
        | None -> finish Ending.Stalled
        | Some inverse ->
            let plain = inverse.Solve state.Point.Force
            let known = precisions target state inverse
            let weights = defaultArg known state.Scales
            let residual = if known.IsSome then largest weights plain else infinity

            // A diverging search has large, noisy errors, which a loose tolerance would mistake for convergence.
            let tolerance = if inverse.Pivot > 1e-6 then target.Tolerance else min target.Tolerance 1e-7

            let settle () =
                match release target state weights with
                | Some wider when previous.Iteration < target.Iterations -> iterate target { state with Face = wider; History = [] }
                | Some _ -> finish (Ending.Exhausted(Array.map2 (*) plain weights))
                | None -> finish (verdict state inverse)

            if residual <= tolerance then
                settle ()
            elif previous.Iteration >= target.Iterations then
                finish (Ending.Exhausted(Array.map2 (*) plain weights))
            else
                match (if target.Maximised then ascend target state inverse plain else descend target state inverse weights plain) with
                | Some(point, Some wall, _) -> iterate target { state with Point = point; Face = Face.ofWalls (wall :: state.Face.Walls); History = [] }
                | Some(point, None, history) -> iterate target { state with Point = point; History = history }
                | None when not state.History.IsEmpty -> iterate target { state with History = [] }
                | None when known.IsNone ->
                    match target.Evaluate true state.Point.Local.Theta with
                    | Some point -> iterate target { state with Point = point }
                    | None -> finish Ending.Stalled
                // Rounding in the sums can stop progress just short of the tolerance.
                | None when residual <= 1e-5 -> settle ()
                | None -> finish Ending.Stalled

    let solve (target: Target) (face: Face) (start: Point) : Search =
        iterate target { Point = start; Face = face; History = []; Scales = Array.zeroCreate start.Force.Length; Iteration = 0 }

    [<Literal>]
    let Tight = 1e-7

    /// The target for a model with these terms, whose j is inverted on the face `held`.
    let target (cancellation: CancellationToken) (model: Prepared) (terms: RbmFunctional.Terms) (held: Face) : Target =
        { Evaluate = Adjustment.point model terms held
          Maximised = Adjustment.isMaximised model terms
          IsExact = not (RbmFunctional.Terms.hasAdjustment terms)
          Walls = model.Walls
          Held = held
          Tolerance = Tight
          Iterations = 500 + 2 * Math.Min(model.Walls.Length, model.Problem.Size)
          Rows = float model.Problem.Rows
          Cancellation = cancellation }
