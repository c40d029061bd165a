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
        /// The functions, in working coordinates.
        Rows: Dense
        /// The directions in which the equations may stay unsolved. Those of an objective follow from its maximum; for
        /// equations, j V Lᵀ makes the result the same however they are recombined.
        Slacks: Dense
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

    let create (method: Method) (estimate: Estimate) (uncertainty: Uncertainty) (rows: float[][]) : Restriction =
        let working = rowsOf estimate.Model rows

        {
            Estimate = estimate
            Uncertainty = uncertainty
            Terms = Estimator.termsOf method estimate.Model.Spec
            Rows = working
            Slacks =
                if estimate.Model.Spec.IsObjective then
                    working
                else
                    working.Times(uncertainty.Sandwich).Times(estimate.Point.Slope.Transpose())
        }

    let centre (restriction: Restriction) : float[] =
        restriction.Rows.Times restriction.Estimate.Point.Local.Theta

    let evaluate (restriction: Restriction) (theta: float[]) : Point option =
        let model = restriction.Estimate.Model

        if (Compiled.breached model theta).IsSome then
            None
        else
            Adjustment.point model restriction.Terms restriction.Estimate.Held true theta

    let private attempt (restriction: Restriction) (from: Point) (values: float[]) : Point option =
        let rows, slack, theta = restriction.Rows, restriction.Slacks, from.Local.Theta

        let constraints =
            List.init rows.Rows (fun r ->
                {
                    Normal = rows.RowAt r
                    Slack = slack.RowAt r
                    Limit = values[r]
                    Parameter = -1
                    IsOfStackedObjective = false
                    Description = ""
                })

        let along (moves: Dense) =
            match Factor.Lu(rows.Times moves) with
            | null -> None
            | factor ->
                evaluate
                    restriction
                    (Vectors.Plus(theta, 1.0, moves.Times(factor.Solve(Vectors.Plus(values, -1.0, rows.Times theta)))))

        let goal =
            Adjustment.target restriction.Estimate.Model restriction.Terms restriction.Estimate.Held

        let active = ActiveSet.ofConstraints constraints

        let starts =
            [
                along (restriction.Uncertainty.Bread.Times(slack.Transpose()))
                along (rows.Transpose())
            ]
            |> List.choose id

        (if goal.Maximised then
             List.sortByDescending (fun (start: Point) -> start.Value) starts
         else
             starts)
        |> List.tryPick (fun start ->
            let search =
                Solver.solve
                    { goal with
                        Held = active
                        Iterations = 150
                        Tolerance = 1e-6
                    }
                    active
                    start

            if search.Ending.IsConverged then
                Some search.Point
            else
                None)

    /// The solution at the values, reached from an earlier one, by halves if the jump is too long.
    let solve (restriction: Restriction) (from: Point) (values: float[]) : Point option =
        let rec reach (depth: int) (origin: Point) (goal: float[]) =
            match attempt restriction origin goal with
            | None when depth < 5 ->
                Array.map2 (fun a b -> 0.5 * (a + b)) (restriction.Rows.Times origin.Local.Theta) goal
                |> reach (depth + 1) origin
                |> Option.bind (fun half -> reach (depth + 2) half goal)
            | found -> found

        reach 0 from values
