namespace RbmFunctional

open RbmFunctional.Core
open RbmFunctional.Core.Stored
open RbmFunctional.Engine
open RbmFunctional.Reports

/// A test of linear hypotheses.
[<Sealed>]
type HypothesisTest internal (title: string, statistic: float, restrictions: int, freedom: float) =
    inherit Reportable()
    /// What was tested, and how.
    member _.Title: string = title

    /// The same test under another title.
    member _.WithTitle(other: string) : HypothesisTest =
        HypothesisTest(other, statistic, restrictions, freedom)

    /// The pivot, which is approximately chi-squared under the hypotheses.
    member _.Statistic: float = statistic
    /// The number of hypotheses.
    member _.DegreesOfFreedom: int = restrictions
    /// From the chi-squared distribution, or from F after a small-sample correction.
    member _.PValue: float = Tails.pValue statistic restrictions freedom

    interface IResult with
        member this.Fields =
            result
                ResultKind.Test
                [
                    "title" => this.Title
                    "statistic" => this.Statistic
                    "degreesOfFreedom" => this.DegreesOfFreedom
                    "pValue" => this.PValue
                ]

/// The Wald and generalised score pivots.
module internal Pivots =
    /// (L V Lᵀ)⁻¹, refused with the cause if there is none.
    let precision (rows: Dense) (uncertainty: Uncertainty) : Factor =
        let spread = rows.Around uncertainty.Covariance

        match Factor.Cholesky spread with
        | factor when not (isNull factor) && factor.SmallestPivot > 1e-10 -> factor
        | _ when
            (match Factor.Cholesky(rows.Times(rows.Transpose())) with
             | null -> true
             | own -> own.SmallestPivot < 1e-14)
            ->
            Checks.refuse "The hypotheses are not independent of each other; remove those that the others imply."
        | _ ->
            Checks.refuse
                $"e is indefinite, or has too low a rank for a test of {rows.Rows} restriction(s), or the test concerns a parameter on its bound. There may be too few clusters; test fewer parameters at once."

    let private quadratic (precision: Factor) (gap: float[]) : float = Vectors.Dot(gap, precision.Solve gap)

    let wald (hypotheses: Expr[]) (fit: Fit) : HypothesisTest =
        let estimate, uncertainty = fit.Regular "Wald test"
        let functions, values = Restriction.linear fit.Model.Spec hypotheses
        let rows = Restriction.rowsOf estimate.Model functions
        let gap = Vectors.Plus(rows.Times estimate.Point.Local.Theta, -1.0, values)
        HypothesisTest("Wald test", quadratic (precision rows uncertainty) gap, rows.Rows, uncertainty.Freedom)

    /// The adjusted equations at a restricted solution, measured by j and e at the estimate.
    let scoreAt (restriction: Restriction) (precision: Factor) (point: Point) : float =
        quadratic precision (restriction.Rows.Times(restriction.Uncertainty.Bread.Times point.Score))

    let score (hypotheses: Expr[]) (fit: Fit) : HypothesisTest =
        let functions, values = Restriction.linear fit.Model.Spec hypotheses
        let restriction = Restriction.create "score test" fit functions
        let weights = precision restriction.Rows restriction.Uncertainty

        match Restriction.solve restriction restriction.Estimate.Point values with
        | Some point ->
            HypothesisTest(
                "Generalised score test",
                scoreAt restriction weights point,
                values.Length,
                restriction.Uncertainty.Freedom
            )
        | None ->
            Checks.refuse
                "The score test needs the fit under the hypotheses, and none was found. They may lie outside the model's domain."
