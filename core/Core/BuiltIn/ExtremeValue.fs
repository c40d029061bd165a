/// The generalised extreme value distribution, smooth through a shape of zero.
module internal RbmFunctional.Core.ExtremeValue

open System
open RbmFunctional
open RbmFunctional.FSharp

[<Literal>]
let private EulersConstant = 0.5772156649015329

/// ζ(2) to ζ(5), from which log Γ(1 − ξ) has its series.
let private zetas: float list =
    [ 1.6449340668482264; 1.2020569031595942; 1.0823232337111381; 1.03692775514337 ]

/// Within this distance of zero, the moments come from that series.
[<Literal>]
let private NearZero = 1e-3

/// The expected adjustment has third moments of the score, which grow without bound as the shape falls to −1/3.
[<Literal>]
let private LeastShapeForOutcomes = -0.3

/// The standardised value whose Gumbel counterpart is g.
let private ofGumbel (shape: Expr) (g: Expr) : Expr = g * Densities.expRatio (shape * g)

/// log Γ(1 − ξ) / ξ.
let private logMoment (shape: Expr) : Expr =
    let series =
        EulersConstant
        + (zetas
           |> List.mapi (fun k zeta -> zeta / float (k + 2) * pown shape (k + 1))
           |> List.sum)

    Expr.Where(abs shape .< NearZero, series, Expr.LogGamma(1.0 - shape) / shape)

let family () : Family =
    let scale (row: FamilyRow) = row.Parameter 0
    let shape (row: FamilyRow) = row.Parameter 1

    let level (row: FamilyRow) (g: Expr) =
        row[0] + scale row * ofGumbel (shape row) g

    let logDensity (row: FamilyRow) =
        let z = (row.Response - row[0]) / scale row
        let g = z * Densities.logRatio (shape row * z)
        -log(scale row) - (1.0 + shape row) * g - exp -g

    let mean (row: FamilyRow) =
        Expr.Where(shape row .< 1.0, level row (logMoment (shape row)), Expr.Constant infinity)

    let residuals (row: FamilyRow) =
        let xi = shape row

        let spread =
            exp (2.0 * xi * logMoment xi)
            * Expr.Expm1(2.0 * xi * (logMoment (2.0 * xi) - logMoment xi))
            / (xi * xi)

        struct (mean row,
                row.Response - mean row,
                pown (scale row) 2
                * Expr.Where(abs xi .< 1e-8, Expr.Constant zetas.Head, spread))

    let returnLevel (row: FamilyRow) (period: Expr) =
        level row (-log(-Expr.Log1p(-1.0 / period)))

    // The trapezoid rule on the Gumbel scale, in strides that grow along its upper tail.
    let nodes (row: FamilyRow) (_: Func<Expr, Expr>) =
        let isRegular = Expr.Where(shape row .> LeastShapeForOutcomes, Expr.One, Expr.Zero)

        seq {
            for place in -12.0 .. 35.0 do
                let growth = exp (place / 6.0 - 2.0)
                let g, stride = 0.3 * place + growth, 0.3 + growth / 6.0
                struct (level row (Expr.Constant g), isRegular * stride * exp (-g - exp -g))
        }

    let draw (random: Random) (values: float[]) (_: float) =
        let g = -log(-log(random.NextDouble()))

        values[0]
        + values[1]
          * (if abs values[2] < 1e-8 then
                 g
             else
                 (exp (values[2] * g) - 1.0) / values[2])

    // Below a shape of −1 the likelihood has no maximum.
    Family
        .Create("gev", Link.identity, logDensity)
        .WithParameter("scale", 0.0, (fun pearson _ -> sqrt (pearson / zetas.Head)), Nullable 0.0)
        .WithParameter("shape", -1.0, (fun _ _ -> 0.0), Nullable())
        .WithMean(mean)
        .WithOutcomes(Outcomes.Create nodes)
        .WithQuantity("return-level", 1.0, infinity, returnLevel, Func<Expr, Expr> id)
        .WithResiduals(residuals)
        .WithSimulator(draw)
        .WithCaution(
            "The shape is at or below -0.5, where the likelihood is not regular: the standard errors, intervals and bias reduction do not hold.",
            (fun row -> shape row .<= -0.5)
        )
