/// Tests of the assumptions that a model declares. The statistic of one that cannot be made is NaN.
module internal RbmFunctional.Core.Specification

open System
open RbmFunctional
open RbmFunctional.Core.Stored
open RbmFunctional.Engine
open RbmFunctional.Reports

/// Staiger and Stock's rule of thumb.
[<Literal>]
let private WeakF = 10.0

[<Literal>]
let private Rejected = 0.05

/// The Wald statistic of the instruments over their number, by the sandwich with the small-sample factor. That
/// counts every fixed effect, as it would their dummies.
let private firstStage (whole: Spec) (regressor: string) (stage: Spec) (instruments: Element[]) : HypothesisTest =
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

    let warnings =
        [|
            if Double.IsNaN f then
                $"The strength of the instruments for '{regressor}' cannot be tested: there are too few rows or clusters for them."
            elif f < WeakF then
                $"The instruments for '{regressor}' are weak: the first stage's F is {f:F1}, below {WeakF}. The estimates lean toward least squares, the intervals are too short, and bias reduction cannot mend either."
        |]

    let pValue = Tails.pValue statistic rows.Rows freedom
    HypothesisTest($"First-stage F of {regressor}", f, rows.Rows, freedom, pValue, warnings)

let private hansen (estimate: Estimate) (multipliers: Parameter) : HypothesisTest =
    let spec = estimate.Model.Spec
    let statistic = Gmm.hansen spec multipliers (Solution.theta estimate)
    let spare = 2 * multipliers.Length - Spec.size spec
    let pValue = Tails.pValue statistic spare infinity

    let warnings =
        [|
            if pValue < Rejected then
                "Hansen's J rejects at the 5% level: the equations cannot all hold, so the estimate depends on how they are weighted."
        |]

    HypothesisTest("Hansen's J", statistic, spare, infinity, pValue, warnings)

/// `hasEstimate` is false where the search only stopped at this point, as it does on its way to infinity.
let all (hasEstimate: bool) (estimate: Estimate) : HypothesisTest list =
    let spec = estimate.Model.Spec

    let declared =
        spec.Capabilities.Assumptions
        |> List.map (function
            | Assumption.Relevance(regressor, stage, instruments) -> firstStage spec regressor stage instruments
            | Assumption.Moments multipliers -> hansen estimate multipliers)

    if hasEstimate then
        declared @ Proportionality.tests Rejected estimate
    else
        declared

let fields (test: HypothesisTest) : Fields =
    row
        [
            "title" => test.Title
            "statistic" => Checks.optional test.Statistic
            "degreesOfFreedom" => test.DegreesOfFreedom
            "denominatorDegreesOfFreedom" => test.DenominatorDegreesOfFreedom
            "pValue" => Checks.optional test.PValue
        ]
