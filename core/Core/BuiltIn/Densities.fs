/// Log-densities in forms whose derivatives stay accurate as a dispersion tends to zero.
module internal RbmFunctional.Core.Densities

open System
open RbmFunctional

let private polynomial (coefficients: float list) (x: Expr) : Expr =
    coefficients
    |> List.map Expr.Constant
    |> List.reduceBack (fun first rest -> first + x * rest)

let private logTwoPi: float = log (2.0 * Math.PI)

/// factor × value, and zero where the factor is, even if the value is infinite.
let private times (factor: Expr) (value: Expr) : Expr =
    Expr.Where(factor .> 0.0, factor * value, Expr.Constant 0.0)

/// What Stirling's formula leaves of log Γ(1/t).
let private stirling (t: Expr) : Expr =
    let z = 1.0 / t

    let series =
        t
        * polynomial
            [
                1.0 / 12.0
                -1.0 / 360.0
                1.0 / 1260.0
                -1.0 / 1680.0
                1.0 / 1188.0
                -691.0 / 360360.0
            ]
            (t * t)

    Expr.Where(t .< 0.05, series, Expr.LogGamma z + (z - 0.5) * Expr.Log t + z - 0.5 * logTwoPi)

/// log(1 + x) / x.
let logRatio (x: Expr) : Expr =
    Expr.Where(
        abs x .< 0.02,
        polynomial [ for k in 0..12 -> (if k % 2 = 0 then 1.0 else -1.0) / float (k + 1) ] x,
        Expr.Log1p x / x
    )

/// (exp(x) − 1) / x.
let expRatio (x: Expr) : Expr =
    let inverseFactorials = [ 2.0 .. 12.0 ] |> List.scan (/) 1.0
    Expr.Where(abs x .< 0.1, polynomial inverseFactorials x, Expr.Expm1 x / x)

let poisson (y: Expr) (mu: Expr) : Expr =
    times y (Expr.Log mu) - mu - Expr.LogGamma(y + 1.0)

let gaussian (y: Expr) (m: Expr) (mu: Expr) (phi: Expr) : Expr =
    -0.5
    * (m * Expr.Pow(y - mu, 2.0) / phi + Expr.Log phi + (logTwoPi - Expr.Log m))

let gamma (y: Expr) (m: Expr) (logMean: Expr) (phi: Expr) : Expr =
    let gap, t = Expr.Log y - logMean, phi / m

    (gap - Expr.Expm1 gap) / t
    - 0.5 * Expr.Log t
    - stirling t
    - (Expr.Log y + 0.5 * logTwoPi)

let inverseGaussian (y: Expr) (m: Expr) (logMean: Expr) (phi: Expr) : Expr =
    -0.5
    * (m / y * Expr.Pow(Expr.Expm1(Expr.Log y - logMean), 2.0) / phi
       + Expr.Log phi
       + (logTwoPi + 3.0 * Expr.Log y - Expr.Log m))

/// At κ = 0 this is the Poisson log-density, with the right derivatives in κ.
let negativeBinomial (y: Expr) (mu: Expr) (logMean: Expr) (kappa: Expr) : Expr =
    let ky, kmu = kappa * y, kappa * mu

    let counts =
        (y - 0.5) * Expr.Log1p ky + y * logRatio ky + stirling (kappa / (1.0 + ky))
        - stirling kappa

    counts + times y (logMean - Expr.Log1p kmu)
    - mu * logRatio kmu
    - (y + Expr.LogGamma(y + 1.0))

let beta (y: Expr) (mu: Expr) (complement: Expr) (phi: Expr) : Expr =
    let a, b = mu * phi, complement * phi

    Expr.LogGamma phi - Expr.LogGamma a - Expr.LogGamma b
    + (a - 1.0) * Expr.Log y
    + (b - 1.0) * Expr.Log1p(-y)
