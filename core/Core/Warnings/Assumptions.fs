namespace RbmFunctional.Core

open System
open RbmFunctional.Core.Stored
open RbmFunctional.Engine
open RbmFunctional.Reports

/// The test of one of a model's assumptions. Its statistic is NaN if it cannot be made.
type internal Specification =
    {
        Title: string
        Statistic: float
        Restrictions: int
        Freedom: float
        PValue: float
        Warning: string option
    }

/// Tests of the assumptions that a model declares.
module internal Specification =
    /// Staiger and Stock's rule of thumb.
    [<Literal>]
    let private WeakF = 10.0

    [<Literal>]
    let private Rejected = 0.05

    /// The Wald statistic of the instruments over their number, by the sandwich with the small-sample factor. That
    /// counts every fixed effect, as it would their dummies.
    let private firstStage (whole: Spec) (regressor: string) (stage: Spec) (instruments: Element[]) : Specification =
        let model =
            Compiled.create
                true
                { stage with
                    Spec.Settings.Frequency = whole.Settings.Frequency
                    Spec.Settings.Kernel = whole.Settings.Kernel
                }

        let rows =
            instruments
            |> Array.map (Spec.placeIn stage)
            |> Array.filter (Compiled.isAliased model >> not)
            |> Array.map (Array.get (Uncertainty.contrasts model))
            |> fun contrasts -> Dense.OfRows(contrasts, model.Problem.Size)

        let wald (estimate: Estimate) (errors: Uncertainty) =
            let gap = rows.Times estimate.Point.Local.Theta

            let factor, freedom = Uncertainty.correction true None model

            Option.ofObj (Factor.Cholesky(rows.Around errors.Sandwich))
            |> Option.filter (fun variance -> variance.SmallestPivot > Tolerances.SoundPivot)
            |> Option.map (fun variance -> Vectors.Dot(gap, variance.Solve gap) / factor, freedom)

        let statistic, freedom =
            (Estimation.solve Estimator.m model).Estimate
            |> Option.filter (fun _ -> rows.Rows > 0 && Spec.copies model.Spec > float (Compiled.freeCount model))
            |> Option.bind (fun estimate ->
                Uncertainty.create Uncertainty.defaults (lazy None) estimate
                |> Option.bind (wald estimate))
            |> Option.defaultValue (nan, nan)

        let f = statistic / float rows.Rows

        {
            Title = $"First-stage F of {regressor}"
            Statistic = f
            Restrictions = rows.Rows
            Freedom = freedom
            PValue =
                if Double.IsNaN f then
                    nan
                else
                    Tails.pValue statistic rows.Rows freedom
            Warning =
                if Double.IsNaN f then
                    Some
                        $"The strength of the instruments for '{regressor}' cannot be tested: there are too few rows or clusters for them."
                elif f < WeakF then
                    Some
                        $"The instruments for '{regressor}' are weak: the first stage's F is {f:F1}, below {WeakF}. The estimates lean toward least squares, the intervals are too short, and bias reduction cannot mend either."
                else
                    None
        }

    let private hansen (estimate: Estimate) (multipliers: RbmFunctional.Parameter) : Specification =
        let spec = estimate.Model.Spec
        let statistic = Gmm.hansen spec multipliers (Solution.theta estimate)
        let spare = 2 * multipliers.Length - Spec.size spec

        let pValue =
            if Double.IsNaN statistic then
                nan
            else
                Tails.pValue statistic spare infinity

        {
            Title = "Hansen's J"
            Statistic = statistic
            Restrictions = spare
            Freedom = infinity
            PValue = pValue
            Warning =
                if pValue < Rejected then
                    Some
                        "Hansen's J rejects at the 5% level: the equations cannot all hold, so the estimate depends on how they are weighted."
                else
                    None
        }

    let all (estimate: Estimate) : Specification list =
        let spec = estimate.Model.Spec

        spec.Capabilities.Assumptions
        |> List.map (function
            | Assumption.Relevance(regressor, stage, instruments) -> firstStage spec regressor stage instruments
            | Assumption.Moments multipliers -> hansen estimate multipliers)

    let fields (test: Specification) : Fields =
        row
            [
                "title" => test.Title
                "statistic" => Checks.optional test.Statistic
                "degreesOfFreedom" => test.Restrictions
                "denominatorDegreesOfFreedom" => Tails.stated test.Freedom
                "pValue" => Checks.optional test.PValue
            ]
