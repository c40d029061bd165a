/// The chance of an event by some time, averaged over a survival model's rows.
module internal RbmFunctional.Core.Risks

open RbmFunctional
open RbmFunctional.Engine

/// The risk as a function of the linear predictors, for a family that declares its survival.
let ofFamily (time: float) (predictors: Expr[]) (spec: Spec) : Expr =
    match
        spec.Capabilities.Quantities
        |> Array.tryFind (fun each -> each.Name = "survival")
    with
    | Some survival -> 1.0 - survival.Inverse(survival.OnScale time predictors)
    | None -> Checks.refuse "Only a survival model has a risk by some time, and this model declares no survival."

/// The average of a function of each row's hazard ratio and its stratum's cumulative hazard. `value` gives the function and
/// its slope in that hazard. A row's total is the estimator's derivative in the row's weight: its own value, and what it
/// moves the others by through the baseline. The second part sums to zero, so it changes only the error and the bias.
let private throughBaseline (time: float) (fit: Fit) (predictor: Expr) (value: Expr -> Expr -> Expr * Expr) : Average =
    fit.Regular "averages" |> ignore
    let spec = fit.Model.Spec
    let hazards, eta = Baselines.hazardsOf spec, spec.Capabilities.Predictors[0].Value
    let totals, strata = hazards.AtRisk, Baselines.strataOf hazards

    let centre =
        Spec.valuesAt spec fit.Extended eta
        |> Baselines.meansIn strata (Array.create spec.Observations 1.0)
        |> strata.Spread
        |> Expr.Shared

    // With all rows tied at one time, a running total is the total of the stratum.
    let whole =
        RunningTotals.By(Array.zeroCreate<float> spec.Observations).Within strata.Labels

    let ratio = exp (eta - centre)
    let atRisk = totals.FromEnd ratio
    let jump = Expr.Shared(Baselines.eventsBy time hazards) / atRisk
    let shared = totals.AmongTies jump
    let influence = shared - ratio * totals.UpTo(jump / atRisk)
    let own, slope = value (exp (predictor - centre)) (whole.FromEnd shared)
    Average.Coupled(fun weights -> weights * own + whole.FromEnd(weights * slope) * influence)

/// The average risk of a proportional hazards model's rows, if they had this linear predictor.
let average (time: float) (predictor: Expr) (fit: Fit) : Average =
    throughBaseline time fit predictor (fun ratio hazard ->
        let survival = exp (-ratio * hazard)
        1.0 - survival, ratio * survival)

/// The average slope of their risk, where the predictor changes at this rate.
let slope (time: float) (predictor: Expr) (rate: Expr) (fit: Fit) : Average =
    throughBaseline time fit predictor (fun ratio hazard ->
        let density = rate * ratio * exp (-ratio * hazard)
        density * hazard, density * (1.0 - ratio * hazard))

/// What to say of a proportional hazards model's risks at times that its data do not reach.
let remarks (times: float[]) (fit: Fit) : string[] =
    let lasts = Baselines.lastTimes (Baselines.hazardsOf fit.Compiled.Spec)

    [|
        for time in times do
            match lasts |> Array.filter (fun last -> last < time) with
            | [||] -> ()
            | ended ->
                let place =
                    if lasts.Length > 1 then
                        $" in {ended.Length} of the {lasts.Length} strata"
                    else
                        ""

                $"Nobody was observed until {Checks.number time}{place}. The curve is carried forward there, so the risk is likely to be higher."
    |]
