/// The usual links, and a way to make others.
[<RequireQualifiedAccess>]
module RbmFunctional.FSharp.Link

open System
open RbmFunctional

/// A link from its function, which only finds starting values and limits, and its inverse.
let create (name: string) (link: float -> float) (inverse: Expr -> Expr) : Link = Link(name, link, inverse)

/// log(μ / (1 − μ)).
let logit: Link =
    let logMean (eta: Expr) = -Expr.Softplus(-eta)

    (create "logit" (fun mu -> Math.Log(mu / (1.0 - mu))) Expr.Logistic).WithLogarithms(Func<Expr, Expr> logMean)

/// Φ⁻¹(μ).
let probit: Link =
    (create "probit" (fun mu -> MathNet.Numerics.Distributions.Normal.InvCDF(0.0, 1.0, mu)) Expr.NormalCdf)
        .WithLogarithms(Func<Expr, Expr> Expr.NormalLogCdf)

/// log(−log(1 − μ)).
let cloglog: Link =
    // log(1 − exp(−t)) is log t plus a series, whose derivatives do not cancel when t is small.
    let logMean (eta: Expr) =
        let t = Expr.Exp eta
        let s = t * t

        let series =
            eta - 0.5 * t
            + s
              * (1.0 / 24.0
                 + s
                   * (-1.0 / 2880.0 + s * (1.0 / 181440.0 + s * (-1.0 / 9676800.0 + s / 479001600.0))))

        Expr.Where(eta .< -2.0, series, Expr.Log1p(-Expr.Exp(-t)))

    let logComplement (eta: Expr) = -Expr.Exp eta
    let mean (eta: Expr) = -Expr.Expm1(logComplement eta)

    let apply (mu: float) = Math.Log(-Math.Log(1.0 - mu))

    (create "cloglog" apply mean).WithLogarithms(logMean, logComplement)

/// tan(π (μ − ½)).
let cauchit: Link =
    let link (mu: float) =
        if mu = 0.0 || mu = 1.0 then
            (mu - 0.5) * infinity
        else
            Math.Tan(Math.PI * (mu - 0.5))

    let mean (eta: Expr) =
        Expr.Where(eta .< -1.0, Expr.Atan(-1.0 / eta) / Math.PI, 0.5 + Expr.Atan eta / Math.PI)

    (create "cauchit" link mean).WithLogarithms(fun eta -> Expr.Log(mean eta))

/// log μ.
let log: Link =
    let logComplement (eta: Expr) = Expr.Log(-Expr.Expm1 eta)
    (create "log" Math.Log Expr.Exp).WithLogarithms(id, logComplement)

/// μ.
let identity: Link = create "identity" id id

/// 1 / μ.
let inverse: Link = create "inverse" (fun mu -> 1.0 / mu) (fun eta -> 1.0 / eta)

/// 1 / μ².
let inverseSquare: Link =
    create "inverse-square" (fun mu -> 1.0 / (mu * mu)) (fun eta -> 1.0 / Expr.Sqrt eta)

/// √μ.
let sqrt: Link =
    (create "sqrt" Math.Sqrt (fun eta -> eta * eta))
        .WithLogarithms((fun eta -> 2.0 * Expr.Log eta), (fun eta -> Expr.Log1p(-eta * eta)))

/// Declares the ratios that a family's link gives: of odds under the logit, and of `mean`, its word for μ, under the log.
let internal namingRatios (mean: string) (family: Family) : Family =
    if obj.ReferenceEquals(family.Link, logit) then
        family.WithRatios "odds"
    elif obj.ReferenceEquals(family.Link, log) then
        family.WithRatios mean
    else
        family
