namespace RbmFunctional.Core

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
        Constraints: Constraint[]
        /// The constraints that may not be let go.
        Held: ActiveSet
        /// In standard errors.
        Tolerance: float
        Iterations: int
        Rows: float
    }

/// Where a search stands.
[<NoEquality; NoComparison>]
type internal State =
    {
        Point: Point
        /// The caller's point. The search made any other itself, and may release it once it has moved on.
        Start: Point
        Active: ActiveSet
        History: Secant list
        /// The largest slope that each coordinate has had. It sets their relative units even when j later fades.
        Scales: float[]
        /// Null before the first.
        LastMove: float[]
        Iteration: int
    }

/// One move of a search: along a proposed step, up to the first constraint, and only as far as does good.
module internal LineSearch =
    /// How far along the step the first constraint stands, if within `reach`.
    let private firstConstraint
        (target: Target)
        (state: State)
        (step: float[])
        (reach: float)
        : float * Constraint option =
        let mutable nearest = reach
        let mutable found = None

        for edge in target.Constraints do
            let rate = Vectors.Dot(edge.Normal, step)

            if
                rate < 0.0
                && -rate > 1e-10 * Scaled.Largest(edge.Normal, step)
                && not (List.contains edge state.Active.Constraints)
            then
                let distance =
                    max 0.0 ((edge.Limit - Vectors.Dot(edge.Normal, state.Point.Local.Theta)) / rate)

                if distance <= nearest then
                    nearest <- distance
                    found <- Some edge

        nearest, found

    /// Puts a coordinate exactly on the bound that it has reached, since rounding could leave it just outside.
    let private landOn (edge: Constraint option) (theta: float[]) : float[] =
        let isOnOneAxis (edge: Constraint) =
            edge.Parameter >= 0 && (Array.filter ((<>) 0.0) edge.Normal).Length = 1

        match Option.filter isOnOneAxis edge with
        | Some bound ->
            let k = Array.findIndex ((<>) 0.0) bound.Normal
            Array.updateAt k (bound.Limit / bound.Normal[k]) theta
        | None -> theta

    /// Near the maximum the gain is lost in rounding, so there the slope along the step decides.
    let private climbs (point: Point) (step: float[]) (t: float) (trial: Point) : bool =
        let slope, gain = Vectors.Dot(point.Score, step), trial.Value - point.Value

        let noise =
            Tolerances.ObjectiveNoise * (point.Local.Sums.Magnitude + abs point.Value)
            + point.Local.Sums.Slack

        if abs gain <= noise then
            Vectors.Dot(trial.Score, step) >= -0.9 * slope
        else
            gain >= Tolerances.SufficientGain * t * slope

    /// Halves the step until a trial is accepted. Returns the share taken, and the constraint if it was reached.
    let private backtrack
        (target: Target)
        (state: State)
        (withE: bool)
        (step: float[])
        (accepts: float -> Point -> bool)
        : (Point * float * Constraint option) option =
        let rec attempt (t: float) (edge: Constraint option) (tries: int) =
            match target.Evaluate withE (landOn edge (Vectors.Plus(state.Point.Local.Theta, t, step))) with
            | Some trial when accepts t trial -> Some(trial, t, edge)
            | _ when tries >= 45 -> None
            | _ -> attempt (t * (if tries < 8 then 0.5 else 0.2)) None (tries + 1)

        match firstConstraint target state step 1.0 with
        | t, Some edge when t < 1e-12 -> Some(state.Point, 0.0, Some edge)
        | t, edge -> attempt t edge 0

    /// Doubles a full step for as long as the objective keeps rising at nearly its first slope.
    let rec private stretch (target: Target) (state: State) (step: float[]) (t: float) (reached: Point) : Point =
        let steep =
            Vectors.Dot(reached.Score, step) > 0.8 * Vectors.Dot(state.Point.Score, step)

        if steep && t < 1e6 && (snd (firstConstraint target state step (2.0 * t))).IsNone then
            match target.Evaluate true (Vectors.Plus(state.Point.Local.Theta, 2.0 * t, step)) with
            | Some further when further.Value > reached.Value -> stretch target state step (2.0 * t) further
            | _ -> reached
        else
            reached

    let ascend
        (target: Target)
        (state: State)
        (inverse: Preconditioner)
        (plain: float[])
        : (Point * Constraint option * Secant list) option =
        let point = state.Point

        let step =
            match inverse.Levels.Shorten(plain, point.Score, state.LastMove) with
            | null when state.History.IsEmpty -> plain
            | null -> Steps.quasiNewton inverse.Solve state.History point.Score
            | shortened -> shortened

        // e is needed only to judge convergence, which is not in question while the gains are those of many rows.
        let withE =
            state.Iteration >= 8
            || Vectors.Dot(point.Score, step) * target.Rows
               <= 10.0 * point.Local.Sums.Magnitude

        backtrack target state withE step (climbs point step)
        |> Option.map (fun (trial, t, edge) ->
            let next =
                if t = 1.0 && edge.IsNone then
                    stretch target state step 1.0 trial
                else
                    trial

            let learnt () =
                let move = Vectors.Minus(next.Local.Theta, point.Local.Theta)
                let change = Vectors.Minus(point.Score, next.Score)

                if Vectors.Dot(move, change) > 1e-6 * abs (Vectors.Dot(move, point.Score)) then
                    { Move = move; Change = change } :: List.truncate 11 state.History
                else
                    []

            next, edge, (if target.IsExact then [] else learnt ()))

    let descend
        (target: Target)
        (state: State)
        (inverse: Preconditioner)
        (weights: float[])
        (plain: float[])
        : (Point * Constraint option * Secant list) option =
        let length (step: float[]) = Scaled.Length(weights, step)
        let point, size = state.Point, length plain

        // A unit's step is shortened by watching its own equation. That fails where a constraint leaves the equation unsolved.
        let shortened =
            if ActiveSet.reachesLevels state.Active then
                null
            else
                inverse.Levels.Shorten(plain, point.Score, state.LastMove)

        if not (isNull shortened) then
            // The length of Newton's step is no measure of progress where it is not trusted.
            backtrack target state true shortened (fun _ _ -> true)
            |> Option.map (fun (trial, _, edge) -> trial, edge, [])
        elif target.IsExact then
            // Deuflhard's test: the next step, by the same j, must be shorter. No scaling of the equations can change it.
            backtrack target state true plain (fun t trial ->
                length (inverse.Solve trial.Score) <= (1.0 - 0.01 * t) * size)
            |> Option.map (fun (trial, _, edge) -> trial, edge, [])
        else
            let stepAt (trial: Point) =
                match Steps.precondition false state.Active state.Scales trial with
                | Some other when other.Sign = inverse.Sign -> Some(other.Solve trial.Score)
                | _ -> None

            // The residual may rise a little, since the secants learn from a poor step too.
            backtrack target state true (Steps.anderson weights state.History plain) (fun _ trial ->
                stepAt trial |> Option.exists (fun next -> length next <= 1.5 * size))
            |> Option.map (fun (trial, _, edge) ->
                let secant =
                    {
                        Move = Vectors.Minus(trial.Local.Theta, point.Local.Theta)
                        Change = Vectors.Minus((stepAt trial).Value, plain)
                    }

                trial, edge, secant :: List.truncate 7 state.History)
