/// The nodes over which the built-in families take expectations. Firth's adjustment multiplies two derivatives of the
/// log-density, so a rule must serve such products.
module internal RbmFunctional.Core.Quadrature

open System
open RbmFunctional

/// Gauss and Hermite's three points, exact for polynomials of degree five.
let normal (mean: Expr) (deviation: Expr) : struct (Expr * Expr) seq =
    [
        for place, chance in [ -sqrt 3.0, 1.0 / 6.0; 0.0, 2.0 / 3.0; sqrt 3.0, 1.0 / 6.0 ] ->
            struct (mean + place * deviation, Expr.Constant chance)
    ]

/// Two points with a Poisson count's mean and variance, which suffice as its scores are linear in it.
let poisson (mean: Expr) : struct (Expr * Expr) seq =
    [
        struct (Expr.Zero, 1.0 / (1.0 + mean))
        struct (1.0 + mean, mean / (1.0 + mean))
    ]

/// The trapezoid rule at whole places, for a response that is a smooth function of them. Its error falls exponentially
/// where the density dies away at both ends.
let trapezoid
    (first: int)
    (last: int)
    (response: Expr -> Expr)
    (logDensity: Func<Expr, Expr>)
    : struct (Expr * Expr) seq =
    // A difference this short is a derivative to nine digits.
    let reach = 1e-4

    seq {
        for place in first..last do
            let at (shift: float) =
                response (Expr.Constant(float place + shift))

            let y = at 0.0
            struct (y, exp (logDensity.Invoke y) * (at reach - at -reach) / (2.0 * reach))
    }

/// On the logarithm, in strides that grow to the left, where a small shape has a long tail.
let gamma (mean: Expr) (shape: Expr) (logDensity: Func<Expr, Expr>) : struct (Expr * Expr) seq =
    let centre, stride = Expr.Log1p(1.0 / shape), 0.45 / sqrt (shape + 2.0)

    let response (u: Expr) =
        mean * exp (centre + stride * (u - 0.5 * Expr.Expm1(-u / 4.0)))

    trapezoid -30 17 response logDensity

/// On the logarithm, whose density falls as exp(−λ cosh t) on both sides.
let inverseGaussian (mean: Expr) (lambda: Expr) (logDensity: Func<Expr, Expr>) : struct (Expr * Expr) seq =
    let excess = 35.0 / lambda
    let reach = Expr.Log1p(excess + sqrt (excess * (excess + 2.0)))
    trapezoid -20 20 (fun u -> mean * exp (u * reach / 20.0)) logDensity

/// Beyond these log-odds a fraction rounds to 1.
[<Literal>]
let private LargestLogOdds = 36.0

/// On the log-odds, in strides that grow towards both tails.
let beta (a: Expr) (b: Expr) (logDensity: Func<Expr, Expr>) : struct (Expr * Expr) seq =
    let centre, stride =
        log ((a + 1.0) / (b + 1.0)), 0.4 * sqrt (Expr.Trigamma(a + 1.0) + Expr.Trigamma(b + 1.0))

    seq {
        for place in -32.0 .. 32.0 do
            let logOdds = centre + stride * 8.0 * sinh (place / 8.0)
            let y = Expr.Logistic(Expr.Min(logOdds, Expr.Constant LargestLogOdds))
            let chance = exp (logDensity.Invoke y) * y * (1.0 - y) * stride * cosh (place / 8.0)
            struct (y, Expr.Where(logOdds .< LargestLogOdds, chance, Expr.Zero))
    }
