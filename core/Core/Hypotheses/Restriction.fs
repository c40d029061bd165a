namespace RbmFunctional.Core

open System
open RbmFunctional
open RbmFunctional.Engine

/// A fit's equations, to be solved again with some linear functions of θ held at other values.
[<NoEquality; NoComparison>]
type internal Restriction =
    {
        /// The unrestricted solution.
        Estimate: Estimate
        Uncertainty: Uncertainty
        Terms: Terms
        IsSeparated: bool
        /// The functions, in working coordinates.
        Rows: Dense
        /// The directions in which the equations may stay unsolved. Those of an objective follow from its maximum; for
        /// equations, e j⁻ᵀLᵀ makes the result the same however they are recombined.
        Slacks: float[][]
        /// For a model with a covariance matrix of several random effects.
        InFactors: FactorSearch option
    }

module internal Restriction =
    /// Hypotheses Lθ + c = 0, as L and −c.
    let linear (spec: Spec) (hypotheses: Expr[]) : float[][] * float[] =
        let size = Spec.size spec

        let ofOne (place: int) (hypothesis: Expr) =
            let at = Spec.functionOfTheta $"Hypothesis {place + 1}" hypothesis spec

            let origin, elsewhere =
                at (Array.zeroCreate size), at (Array.init size (fun k -> 0.7 + float k))

            if
                origin.Score <> elsewhere.Score
                || Array.exists ((<>) 0.0) elsewhere.Jacobian.Values
                || not (Double.IsFinite origin.Value)
            then
                Checks.refuse $"Hypothesis {place + 1} is not linear in the parameters. Use a derived quantity for it."

            origin.Score, -origin.Value

        if hypotheses.Length = 0 then
            Checks.refuse "There is no hypothesis to test."

        hypotheses |> Array.mapi ofOne |> Array.unzip

    let checkEstimable (model: Compiled) (row: float[]) : unit =
        for k in 0 .. row.Length - 1 do
            if row[k] <> 0.0 && Compiled.isAliased model k then
                Checks.refuse $"'{model.Names[k]}' was dropped as aliased, so nothing can be inferred about it."

    let rowsOf (model: Compiled) (rows: float[][]) : Dense =
        Array.iter (checkEstimable model) rows
        Dense.OfRows(Array.map model.Parameters.Pull rows, model.Problem.Size)

    /// e j⁻ᵀc. With fixed effects it needs an element for each of them, which e lacks. It is then found as the sum of the
    /// rows' scores, each weighted by its group's influence on the contrast.
    let private slackOf (estimate: Estimate) (uncertainty: Uncertainty) : float[] -> float[] =
        let model, local = estimate.Model, estimate.Point.Local

        if local.Theta.Length = model.Problem.Size then
            uncertainty.Bread.TransposeTimes >> uncertainty.E.Times
        else
            let smoothed = Sums.smooth model ((Sums.denseAt model local).Scores local.Theta)

            fun contrast ->
                let influence =
                    Tall.Times(smoothed, model.Problem.GroupCount, uncertainty.Bread.TransposeTimes contrast)

                let weights =
                    defaultArg (model.Smoothing.Groups |> Option.map _.Spread(influence)) influence

                let counts = Spec.timesFrequency model.Spec weights
                model.Problem.Like(model.Problem.Pieces, counts, null).Total local.Theta

    let create
        (method: Method)
        (isSeparated: bool)
        (estimate: Estimate)
        (uncertainty: Uncertainty)
        (rows: float[][])
        : Restriction =
        let working = rowsOf estimate.Model rows
        let each = Array.init working.Rows working.RowAt

        {
            Estimate = estimate
            Uncertainty = uncertainty
            Terms = Estimator.termsOf method estimate.Model.Spec
            IsSeparated = isSeparated
            Rows = working
            Slacks =
                if estimate.Model.Spec.IsObjective then
                    each
                else
                    Array.map (slackOf estimate uncertainty) each
            InFactors = FactorSearch.create estimate.Model
        }

    let centre (restriction: Restriction) : float[] =
        restriction.Rows.Times restriction.Estimate.Point.Local.Theta

    /// The rows with their values, and any further hypotheses that they imply.
    let hypotheses (restriction: Restriction) (values: float[]) : (float[] * float) list =
        List.init values.Length (fun r -> restriction.Rows.RowAt r, values[r])
        |> Option.foldBack FactorSearch.completed restriction.InFactors

    let private isPossible (model: Compiled) (point: float[]) : bool =
        model.Spec.Capabilities.Covariances.IsEmpty
        || (Semidefinite.impossible model (Compiled.expanded model point)).IsNone

    let evaluate (restriction: Restriction) (theta: float[]) : Point option =
        let model = restriction.Estimate.Model

        if (Compiled.breached model theta).IsSome || not (isPossible model theta) then
            None
        else
            Adjustment.point model restriction.Terms restriction.Estimate.Held true theta

    [<Literal>]
    let private MostIterations = 150

    [<Literal>]
    let private IterationsInARound = 15

    /// A gain in a penalised log-likelihood below this moves no limit or p-value that anyone reads.
    [<Literal>]
    let private NegligibleGain = 2e-5

    /// Climbs in rounds, and says whether it reached a maximum. Under separation, rounding in j⁻¹ keeps the steps from
    /// vanishing, so a round without gain also counts as a maximum, unless j is nearly singular.
    let rec private climb (goal: Target) (rounds: int) (start: Point) : Point * bool =
        let search = Solver.solveWithin IterationsInARound goal goal.Held start

        let isAtWall =
            search.Point.Known
            |> Option.exists (fun known -> known.Factor.Factor.SmallestPivot < 2.0 * Tolerances.UselessPivot)

        let isSettled = search.Point.Value - start.Value < NegligibleGain

        if search.Ending.IsConverged || isAtWall || isSettled || rounds = 1 then
            search.Point,
            search.Ending.IsConverged
            || (isSettled && search.Ending.IsExhausted && not isAtWall)
        else
            climb goal (rounds - 1) search.Point

    /// The highest maximum from several starts, as separation can give more than one. None if a failed search got higher.
    let private highest (goal: Target) (starts: Point list) : Point option =
        let ends = starts |> List.map (climb goal (MostIterations / IterationsInARound))
        let top = ends |> List.fold (fun best (point, _) -> max best point.Value) -infinity

        ends
        |> List.filter (fun (point, isMaximum) -> isMaximum && point.Value > top - 10.0 * NegligibleGain)
        |> List.map fst
        |> List.sortByDescending _.Value
        |> List.tryHead

    /// The solver's goal, with some further constraints held throughout.
    let private goalWith (restriction: Restriction) (constraints: Constraint list) : Target =
        { Adjustment.target restriction.Estimate.Model restriction.Terms restriction.Estimate.Held with
            Held = ActiveSet.ofConstraints (restriction.Estimate.Model.Aliases.Constraints @ constraints)
            Iterations = MostIterations
            Tolerance = 1e-6
        }

    /// The last step of a path, continued to the values. They lie in line with the path's earlier values, so one
    /// multiple of the step reaches them all, however many functions are held.
    let private extrapolate (restriction: Restriction) (earlier: Point) (from: Point) (values: float[]) : Point option =
        let rows, theta = restriction.Rows, from.Local.Theta
        let step = Vectors.Minus(theta, earlier.Local.Theta)
        let change, gap = rows.Times step, Vectors.Minus(values, rows.Times theta)
        let multiple = Vectors.Dot(change, gap) / Vectors.Dot(change, change)

        if Double.IsFinite multiple then
            evaluate restriction (Vectors.Plus(theta, multiple, step))
        else
            None

    let private inParameters
        (restriction: Restriction)
        (before: Point option)
        (from: Point)
        (values: float[])
        : Point option =
        let rows, slack, theta = restriction.Rows, restriction.Slacks, from.Local.Theta

        let constraints =
            List.init rows.Rows (fun r -> ActiveSet.equality (rows.RowAt r) slack[r] values[r])

        // The combination of moves, one for each function, that reaches the values. A move in θ alone is extended to
        // the fixed effects.
        let along (moves: float[][]) =
            let extended (move: float[]) =
                if move.Length = theta.Length then
                    move
                else
                    from.Local.Sums.Levels.Extend(move, null)

            let whole = Array.map extended moves

            match Factor.Lu(Dense.OfRows([| for move in whole -> rows.Times move |], rows.Rows).Transpose()) with
            | null -> None
            | factor ->
                (theta, factor.Solve(Vectors.Minus(values, rows.Times theta)), whole)
                |||> Array.fold2 (fun sum multiple move -> Vectors.Plus(sum, multiple, move))
                |> evaluate restriction

        let solved (equations: float[]) =
            let levels = restriction.Estimate.Point.Local.Sums.Levels
            let whole = Vectors.Resized(equations, theta.Length)
            levels.Extend(restriction.Uncertainty.Bread.Times(levels.Reduce whole), whole)

        let goal = goalWith restriction constraints

        let starts =
            [
                before
                |> Option.bind (fun earlier -> extrapolate restriction earlier from values)
                along (Array.map solved slack)
                along (Array.init rows.Rows rows.RowAt)
            ]
            |> List.choose id
            |> if goal.Maximised then List.sortByDescending _.Value else id

        // Adjusted equations are solved from the objective's own maximum, as in a fit. From afar, their search can
        // be drawn to a dispersion of zero, where its steps vanish.
        let fromMaximum (start: Point) =
            let plain = Starts.target restriction.Estimate.Model

            if goal.Maximised || not plain.Maximised || restriction.IsSeparated then
                Some start
            else
                plain.Evaluate true start.Local.Theta
                |> Option.map (Solver.solve { plain with Held = goal.Held } goal.Held)
                |> Option.filter _.Ending.IsConverged
                |> Option.map (fun search -> evaluate restriction search.Point.Local.Theta)
                |> Option.defaultValue (Some start)

        if goal.Maximised && restriction.IsSeparated then
            highest goal (List.truncate 2 starts)
        else
            Seq.map (Solver.solve goal goal.Held) (Seq.choose fromMaximum starts)
            |> Seq.tryFind _.Ending.IsConverged
            |> Option.map _.Point
            |> Option.filter (_.Local.Theta >> isPossible restriction.Estimate.Model)

    /// The route of the fit itself: a maximum over the factors, and from there any bias reduction. That holds the matrices
    /// if the estimate's are singular, or if it would take them out of range.
    let private inFactors
        (restriction: Restriction)
        (search: FactorSearch)
        (from: Point)
        (values: float[])
        : Point option =
        let model, terms = restriction.Estimate.Model, restriction.Terms

        let hypotheses = hypotheses restriction values

        let coordinates = Array.concat search.Coordinates

        let touchesMatrices (normal: float[]) =
            coordinates |> Array.exists (fun k -> normal[k] <> 0.0)

        let adjust (holdsMatrices: bool) (start: Point) =
            let held =
                if holdsMatrices then
                    [
                        for k in coordinates -> Vectors.Unit(model.Problem.Size, k, 1.0), start.Local.Theta[k]
                        for row, value in hypotheses do
                            if
                                Rows.where (fun k -> row[k] <> 0.0) row.Length |> Array.except coordinates
                                <> [||]
                            then
                                yield row, value
                    ]
                else
                    hypotheses

            let goal =
                goalWith restriction [ for row, value in held -> ActiveSet.equality row row value ]

            Some(Solver.solveWithin (2 * IterationsInARound) goal goal.Held start)
            |> Option.filter _.Ending.IsConverged
            |> Option.map _.Point
            |> Option.filter (_.Local.Theta >> isPossible model)

        let maximum (own: Terms) =
            FactorSearch.maximise search own hypotheses from.Local.Theta
            |> Option.bind (Adjustment.point model terms restriction.Estimate.Held true)

        if Penalties.isRestricted terms || not (Terms.hasAdjustment terms) then
            maximum terms
        else
            let isSingular =
                restriction.Estimate.Active.Constraints
                |> List.exists (_.Normal >> touchesMatrices)

            maximum { terms with Adjustments = [] }
            |> Option.bind (fun start ->
                (if isSingular then None else adjust false start)
                |> Option.orElseWith (fun () -> adjust true start))

    /// One search for the solution at the values, from the solution at others. `before` is the solution before that one,
    /// if they lie on a path: far from the estimate, the path's own direction is much the best start.
    let attempt (restriction: Restriction) (before: Point option) (from: Point) (values: float[]) : Point option =
        match restriction.InFactors with
        | Some search when not restriction.IsSeparated -> inFactors restriction search from values
        | _ -> inParameters restriction before from values

    /// Under separation a solution is also followed in this many steps, each a share of the way that is left.
    [<Literal>]
    let private PathSteps = 8

    /// The solution at the values, reached from an earlier one, by halves if the jump is too long.
    let solve (restriction: Restriction) (from: Point) (values: float[]) : Point option =
        let towards (share: float) (origin: Point) (goal: float[]) =
            Array.map2 (fun a b -> a + share * (b - a)) (restriction.Rows.Times origin.Local.Theta) goal

        let rec reach (depth: int) (origin: Point) (goal: float[]) =
            match attempt restriction None origin goal with
            | None when depth < 5 ->
                towards 0.5 origin goal
                |> reach (depth + 1) origin
                |> Option.bind (fun half -> reach (depth + 2) half goal)
            | found -> found

        let rec follow (left: int) (before: Point option) (origin: Point) =
            if left = 0 then
                attempt restriction before origin values
            else
                match attempt restriction before origin (towards 0.4 origin values) with
                | Some next -> follow (left - 1) (Some origin) next
                | None -> follow (left - 1) before origin

        if
            restriction.IsSeparated
            && Adjustment.isMaximised restriction.Estimate.Model restriction.Terms
        then
            [ reach 0 from values; follow PathSteps None from ]
            |> List.choose id
            |> List.sortByDescending _.Value
            |> List.tryHead
        else
            reach 0 from values
