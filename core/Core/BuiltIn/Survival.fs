/// Accelerated failure times: log T = η + σε, censored on the right and perhaps with late entry.
module internal RbmFunctional.Core.Survival

open System
open RbmFunctional
open RbmFunctional.FSharp

/// `error` is the link whose inverse is the distribution function of ε, `quantile` the link itself, `logDensity` the
/// log-density of ε, and `moment` gives E exp(σε).
let private family
    (name: string)
    (error: Link, quantile: Expr -> Expr)
    (logDensity: Expr -> Expr)
    (moment: Expr -> Expr)
    : Family =
    let standard (row: FamilyRow) (time: Expr) =
        (log time - row.Predictor 0) / row.Parameter 0

    let logLikelihood (row: FamilyRow) =
        let z = standard row row.Response
        Expr.Where(row.Event .= 1.0, logDensity z - log (row.Parameter 0) - log row.Response, error.LogComplement z)

    let logQuantile (row: FamilyRow) (share: Expr) =
        row.Predictor 0 + row.Parameter 0 * quantile share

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
        .WithQuantity("survival", 0.0, infinity, standard, (fun z -> exp (error.LogComplement z)))
        .WithQuantity("quantile", 0.0, 1.0, logQuantile, Func<Expr, Expr> Expr.Exp)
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
    let quantile (share: Expr) = log (-Expr.Log1p(-share))
    family "weibull" (Link.cloglog, quantile) (fun z -> z - exp z) meanFactor

/// From the start below, this many of Newton's steps reach full precision at any share.
[<Literal>]
let private QuantileSteps = 6

/// log Φ is concave, so Newton's method rises to the root from a start that lies below it.
let private normalQuantile (share: Expr) : Expr =
    let target = log (Expr.Min(share, 1.0 - share))

    let step (z: Expr) (_: int) =
        z
        - (Expr.NormalLogCdf z - target)
          / Expr.Derivative(Func<Expr, Expr> Expr.NormalLogCdf, z)

    let lower = Seq.fold step (-sqrt(-2.0 * target)) (seq { 1..QuantileSteps })
    Expr.Where(share .< 0.5, lower, -lower)

let lognormal () : Family =
    family "lognormal" (Link.probit, normalQuantile) (fun z -> -0.5 * (z * z + log (2.0 * Math.PI))) (fun scale ->
        exp (0.5 * scale * scale))

let loglogistic () : Family =
    let moment (scale: Expr) =
        Expr.Where(scale .< 1.0, Math.PI * scale / sin (Math.PI * scale), Expr.Constant infinity)

    let quantile (share: Expr) = log share - Expr.Log1p(-share)
    family "loglogistic" (Link.logit, quantile) (fun z -> z - 2.0 * Expr.Softplus z) moment
