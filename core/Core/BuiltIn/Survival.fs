/// Accelerated failure times: log T = η + σε, censored on the right and perhaps with late entry.
module internal RbmFunctional.Core.Survival

open System
open RbmFunctional
open RbmFunctional.FSharp

/// `error` is the link whose inverse is the distribution function of ε, `logDensity` the log-density of ε, and
/// `moment` gives E exp(σε).
let private family (name: string) (error: Link) (logDensity: Expr -> Expr) (moment: Expr -> Expr) : Family =
    let standard (row: FamilyRow) (time: Expr) =
        (log time - row.Predictor 0) / row.Parameter 0

    let logLikelihood (row: FamilyRow) =
        let z = standard row row.Response
        Expr.Where(row.Event .= 1.0, logDensity z - log (row.Parameter 0) - log row.Response, error.LogComplement z)

    let survival (row: FamilyRow) (time: float) =
        if time > 0.0 && Double.IsFinite time then
            standard row (Expr.Constant time)
        else
            Checks.refuse $"The time is {Checks.number time}; survival is predicted at times above zero."

    let logQuantile (row: FamilyRow) (share: float) =
        if share > 0.0 && share < 1.0 then
            row.Predictor 0 + row.Parameter 0 * error.Apply share
        else
            Checks.refuse $"A quantile of {Checks.number share} was asked for; it must lie between 0 and 1."

    // Martingale residuals: the event less the cumulative hazard.
    let residuals (row: FamilyRow) =
        let hazard = -error.LogComplement(standard row row.Response)
        struct (hazard, row.Event - hazard, hazard)

    Family
        .Create(name, Link.log, logLikelihood)
        .WithLateEntry(fun row time -> error.LogComplement(standard row time))
        .WithRatios("time")
        .WithVariance(VarianceFunction.Square, false)
        .WithParameter("scale", 0.0, (fun pearson _ -> sqrt (log (1.0 + pearson))), Nullable 0.0)
        .WithRule("a survival time must be above zero, as its logarithm is modelled", (fun time _ -> time > 0.0))
        .WithMean(fun row -> row[0] * moment (row.Parameter 0))
        .WithMargins(fun row -> [ struct (row.Predictor 0, 1.0 - row.Event) ])
        .WithQuantity("survival", survival, (fun z -> exp (error.LogComplement z)))
        .WithQuantity("quantile", logQuantile, Func<Expr, Expr> Expr.Exp)
        .WithResiduals(residuals)
        .WithSimulator(fun random values _ ->
            max 1e-300 (values[0] * exp (values[1] * error.Apply(random.NextDouble()))))
        .WithCaution(
            "Every time is censored, so the data set no upper limit on survival.",
            (fun row -> row.Event .= 0.0)
        )
        .WithCaution(
            "No time is censored: every row counts as an event. If some times ended without one, mark them, as in Surv(time, event).",
            (fun row -> row.Event .= 1.0)
        )

let weibull () : Family =
    let meanFactor (scale: Expr) = exp (Expr.LogGamma(1.0 + scale))
    family "weibull" Link.cloglog (fun z -> z - exp z) meanFactor

let lognormal () : Family =
    family "lognormal" Link.probit (fun z -> -0.5 * (z * z + log (2.0 * Math.PI))) (fun scale ->
        exp (0.5 * scale * scale))

let loglogistic () : Family =
    let moment (scale: Expr) =
        Expr.Where(scale .< 1.0, Math.PI * scale / sin (Math.PI * scale), Expr.Constant infinity)

    family "loglogistic" Link.logit (fun z -> z - 2.0 * Expr.Softplus z) moment
