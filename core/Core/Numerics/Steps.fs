namespace RbmFunctional.Core

open RbmFunctional.Engine

/// An approximate inverse of the equations' slope on an active set.
[<NoEquality; NoComparison>]
type internal Preconditioner =
    {
        Solve: float[] -> float[]
        Matrix: unit -> Dense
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
            Damping = damping
            Pivot = inverse.Factor.SmallestPivot
            Sign = inverse.Factor.Sign
        }

    let private shifted (matrix: Dense) (damping: float) (scales: float[]) : Dense =
        let result = matrix.Scale 1.0

        for k in 0 .. scales.Length - 1 do
            result[k, k] <- result[k, k] + damping * (if scales[k] > 0.0 then scales[k] else 1.0)

        result

    /// Marquardt's shift: the least that makes the slope positive definite, with a margin.
    let private dampedAscent (active: ActiveSet) (point: Point) (scales: float[]) : Preconditioner option =
        // Where the objective has had no curvature at all, only its gradient tells a coordinate's units.
        let slope, squares =
            point.Slope,
            Array.map2 (fun scale score -> if scale > 0.0 then scale * scale else score * score) scales point.Score

        Seq.init 40 (fun power -> Tolerances.SlightDamping * 4.0 ** float power)
        |> Seq.tryFind (fun damping -> (ActiveSet.factor true active (shifted slope (damping / 2.0) squares)).IsSome)
        |> Option.bind (fun damping ->
            ActiveSet.factor true active (shifted slope damping squares)
            |> Option.map (ofInverse damping))

    /// Levenberg's least-squares step, with every equation scaled to unit length.
    let private dampedRoot (active: ActiveSet) (slope: Dense) (scales: float[]) : Preconditioner option =
        let reduced = ActiveSet.reduce active slope

        let units =
            if active.Free.IsSome then
                Array.create reduced.Columns 1.0
            else
                scales

        let weighted = reduced.Scale 1.0

        for r in 0 .. reduced.Rows - 1 do
            let size =
                Array.fold2
                    (fun sum value unit -> if unit > 0.0 then sum + (value / unit) ** 2.0 else sum)
                    0.0
                    (reduced.RowAt r)
                    units

            for c in 0 .. reduced.Columns - 1 do
                weighted[r, c] <- if size > 0.0 then reduced[r, c] / size else 0.0

        let normal = weighted.Transpose().Times reduced

        match Factor.Cholesky(shifted normal Tolerances.SlightDamping (normal.Diagonal())) with
        | null -> None
        | factor ->
            Some
                {
                    Solve = ActiveSet.through active (weighted.TransposeTimes >> factor.Solve)
                    Matrix = fun () -> ActiveSet.extend active (factor.Inverse().Times(weighted.Transpose()))
                    Damping = Tolerances.SlightDamping
                    Pivot = 0.0
                    Sign = 0
                }

    let precondition (maximised: bool) (active: ActiveSet) (scales: float[]) (point: Point) : Preconditioner option =
        match point.Known with
        | Some known when
            known.Factor.Active = active
            && obj.ReferenceEquals(point.Slope, point.Local.Sums.Jacobian)
            ->
            Some
                { ofInverse 0.0 known.Factor with
                    Solve = known.Inverse.Times
                }
        | _ ->
            match ActiveSet.factor maximised active point.Slope with
            | Some inverse when inverse.Factor.SmallestPivot > Tolerances.SingularPivot -> Some(ofInverse 0.0 inverse)
            | _ ->
                if maximised then
                    dampedAscent active point scales
                else
                    dampedRoot active point.Slope scales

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
        let inner (a: float[]) (b: float[]) =
            let mutable sum = 0.0

            for k in 0 .. a.Length - 1 do
                sum <- sum + a[k] * b[k] * weights[k] * weights[k]

            sum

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

        let rest =
            removed
                basis
                {
                    Move = Array.zeroCreate plain.Length
                    Change = plain
                }

        Vectors.Plus(rest.Change, 1.0, rest.Move)
