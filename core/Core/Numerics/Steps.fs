namespace RbmFunctional.Core

open RbmFunctional.Engine

/// An approximate inverse of the equations' slope on an active set.
[<NoEquality; NoComparison>]
type internal Preconditioner =
    {
        Solve: float[] -> float[]
        /// θ's block.
        Matrix: unit -> Dense
        Levels: Elimination
        /// Zero unless the slope was singular or indefinite and had to be shifted by this much, in scaled units.
        Damping: float
        Pivot: float
        Sign: int
    }

/// A move between two points, and the change in the equations (or in the plain step) that it caused.
[<NoEquality; NoComparison>]
type internal Secant = { Move: float[]; Change: float[] }

/// The rules that propose a step. None depends on the units of the parameters.
module internal Steps =
    let private ofInverse (damping: float) (inverse: Inverse) : Preconditioner =
        {
            Solve = ActiveSet.through inverse.Active inverse.Factor.Solve
            Matrix = fun () -> ActiveSet.matrix inverse
            Levels = Elimination.None
            Damping = damping
            Pivot = inverse.Factor.SmallestPivot
            Sign = inverse.Factor.Sign
        }

    /// Marquardt's shift: the least that makes the slope positive definite, with a margin.
    let private dampedAscent
        (active: ActiveSet)
        (slope: Dense)
        (score: float[])
        (scales: float[])
        : Preconditioner option =
        // Where the objective has had no curvature at all, only its gradient tells a coordinate's units.
        let squares =
            scales
            |> Array.mapi (fun k scale -> if scale > 0.0 then scale * scale else score[k] * score[k])

        let factorAt (damping: float) =
            ActiveSet.factor true active (Scaled.Shifted(slope, damping, squares))

        Seq.init 40 (fun power -> Tolerances.SlightDamping * 4.0 ** float power)
        |> Seq.tryFind (fun damping -> (factorAt (damping / 2.0)).IsSome)
        |> Option.bind (fun damping -> factorAt damping |> Option.map (ofInverse damping))

    /// Levenberg's least-squares step, with every equation scaled to unit length.
    let private dampedRoot (active: ActiveSet) (slope: Dense) (scales: float[]) : Preconditioner option =
        let reduced = ActiveSet.reduce active slope

        let units =
            if active.Free.IsSome then
                Array.create reduced.Columns 1.0
            else
                scales

        let weighted = Scaled.OverSquaredLengths(reduced, units)
        let normal = weighted.Transpose().Times reduced

        match Factor.Cholesky(Scaled.Shifted(normal, Tolerances.SlightDamping, normal.Diagonal())) with
        | null -> None
        | factor ->
            Some
                {
                    Solve = ActiveSet.through active (weighted.TransposeTimes >> factor.Solve)
                    Matrix = fun () -> ActiveSet.extend active (factor.Inverse().Times(weighted.Transpose()))
                    Levels = Elimination.None
                    Damping = Tolerances.SlightDamping
                    Pivot = 0.0
                    Sign = 0
                }

    /// Carries a solver for θ's block over to the eliminated levels.
    let private withLevels (levels: Elimination) (inverse: Preconditioner) : Preconditioner =
        { inverse with
            Solve = fun score -> levels.Extend(inverse.Solve(levels.Reduce score), score)
            Levels = levels
        }

    /// The same where constraints leave the levels' equations unsolved too. What remains of θ's equations is a combination
    /// of the slacks, and that combination is taken from the levels' equations before they are solved.
    let private withSlackLevels
        (levels: Elimination)
        (active: ActiveSet)
        (slope: Dense)
        (make: ActiveSet -> Preconditioner option)
        : Preconditioner option =
        let reduce (edge: Constraint) =
            let slack = levels.Reduce edge.Slack
            { edge with Slack = slack }

        let reduced = List.map reduce active.Constraints
        let slacks = Dense.OfRows([| for edge in reduced -> edge.Slack |], slope.Rows)

        let solve (inverse: Preconditioner) (normal: Factor) (score: float[]) =
            let own = levels.Reduce score
            let step = inverse.Solve own

            let multiples = normal.Solve(slacks.Times(Vectors.Minus(own, slope.Times step)))

            let release (rest: float[]) (edge: Constraint) (multiple: float) =
                Vectors.PlusLeading(rest, -multiple, edge.Slack)

            levels.Extend(step, Seq.fold2 release score active.Constraints multiples)

        (make (ActiveSet.ofConstraints reduced), Option.ofObj (Factor.Lu(slacks.TimesTransposed slacks)))
        ||> Option.map2 (fun inverse normal ->
            { inverse with
                Solve = solve inverse normal
                Levels = levels
            })

    let precondition (maximised: bool) (active: ActiveSet) (scales: float[]) (point: Point) : Preconditioner option =
        let sums = point.Local.Sums

        let ofBlock (slope: Dense) (face: ActiveSet) =
            match ActiveSet.factor maximised face slope with
            | Some inverse when inverse.Factor.SmallestPivot > Tolerances.SingularPivot -> Some(ofInverse 0.0 inverse)
            | _ when maximised -> dampedAscent face slope point.Score scales
            | _ -> dampedRoot face slope scales

        match point.Known with
        | Some known when known.Factor.Active = active && obj.ReferenceEquals(point.Slope, sums.Jacobian) ->
            let plain = ofInverse 0.0 known.Factor
            let solve: float[] -> float[] = known.Inverse.Times
            Some(withLevels known.Factor.Levels { plain with Solve = solve })
        // A step by the uphill slope still climbs, and counts as damped, so that no search ends on it.
        | _ when maximised && not sums.Levels.IsPositiveDefinite ->
            Some sums.Uphill.Value
            |> Option.filter (_.Jacobian.Values >> Vectors.AreFinite)
            |> Option.bind (fun uphill ->
                ofBlock (point.Slope.Plus(-1.0, sums.Jacobian).Plus(1.0, uphill.Jacobian)) active
                |> Option.map (fun inverse -> withLevels uphill.Levels { inverse with Damping = 1.0 }))
        | _ when ActiveSet.reachesLevels active -> withSlackLevels sums.Levels active point.Slope (ofBlock point.Slope)
        | _ -> ofBlock point.Slope active |> Option.map (withLevels sums.Levels)

    /// L-BFGS, which corrects the step by j⁻¹ for the curvature of the penalty. The newest secant comes first.
    let rec quasiNewton (solve: float[] -> float[]) (history: Secant list) (score: float[]) : float[] =
        match history with
        | [] -> solve score
        | secant :: older ->
            let curvature = Vectors.Dot(secant.Move, secant.Change)
            let along = Vectors.Dot(secant.Move, score) / curvature
            let inner = quasiNewton solve older (Vectors.Plus(score, -along, secant.Change))
            Vectors.Plus(inner, along - Vectors.Dot(secant.Change, inner) / curvature, secant.Move)

    /// Anderson's mixing: the plain step, less the part of it that earlier moves are known to explain.
    let anderson (weights: float[]) (history: Secant list) (plain: float[]) : float[] =
        let inner (a: float[]) (b: float[]) = Scaled.Dot(weights, a, b)

        let removed (basis: Secant list) (secant: Secant) =
            (secant, basis)
            ||> List.fold (fun rest known ->
                let share = inner known.Change rest.Change / inner known.Change known.Change

                {
                    Move = Vectors.Plus(rest.Move, -share, known.Move)
                    Change = Vectors.Plus(rest.Change, -share, known.Change)
                })

        // An older secant that the newer ones nearly span would only amplify their errors.
        let basis =
            ([], history)
            ||> List.fold (fun basis secant ->
                let rest = removed basis secant

                if inner rest.Change rest.Change > 1e-6 * inner secant.Change secant.Change then
                    basis @ [ rest ]
                else
                    basis)

        let still = Array.zeroCreate plain.Length
        let rest = removed basis { Move = still; Change = plain }
        Vectors.Plus(rest.Change, 1.0, rest.Move)
