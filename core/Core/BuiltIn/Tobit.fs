/// A normal response that is censored at known limits.
module internal RbmFunctional.Core.Tobit

open System
open MathNet.Numerics.Distributions
open MathNet.Numerics.Integration
open RbmFunctional
open RbmFunctional.FSharp

/// Expectations between the limits use this many of Gauss and Legendre's points, out to this many standard deviations.
[<Literal>]
let private Points = 32

[<Literal>]
let private Reach = 7.5

let family (lower: float) (upper: float) : Family =
    let standard (row: FamilyRow) (y: Expr) = (y - row[0]) / row.Parameter 0

    /// −1 at the lower limit, 1 at the upper, and 0 between them.
    let side (row: FamilyRow) =
        Expr.Where(row.Response .<= lower, Expr.Constant -1.0, Expr.Where(row.Response .>= upper, Expr.One, Expr.Zero))

    let logDensity (row: FamilyRow) =
        let z, censored = standard row row.Response, side row

        Expr.Where(
            censored .= 0.0,
            -0.5 * (z * z + log (2.0 * Math.PI)) - log (row.Parameter 0),
            Expr.NormalLogCdf(-censored * z)
        )

    /// The first two moments of the standardised response.
    let moments (row: FamilyRow) =
        let tail (limit: float) (sign: float) =
            if Double.IsFinite limit then
                let z = standard row (Expr.Constant limit)
                let beyond, height = Expr.NormalCdf(-sign * z), Expr.NormalDensity z
                z * beyond - sign * height, (z * z - 1.0) * beyond - sign * z * height
            else
                Expr.Zero, Expr.Zero

        let (a, b), (c, d) = tail lower -1.0, tail upper 1.0
        a + c, 1.0 + b + d

    let mean (row: FamilyRow) =
        row[0] + row.Parameter 0 * fst (moments row)

    let residuals (row: FamilyRow) =
        let first, second = moments row
        struct (mean row, row.Response - mean row, pown (row.Parameter 0) 2 * (second - first * first))

    let nodes (row: FamilyRow) (density: Func<Expr, Expr>) =
        let within (limit: float) =
            Expr.Min(Expr.Max(standard row (Expr.Constant limit), Expr.Constant -Reach), Expr.Constant Reach)

        let from, rule = within lower, GaussLegendreRule(0.0, 1.0, Points)
        let width = within upper - from

        seq {
            for limit in List.filter Double.IsFinite [ lower; upper ] do
                struct (Expr.Constant limit, exp (density.Invoke(Expr.Constant limit)))

            for place, weight in Array.zip rule.Abscissas rule.Weights do
                let z = from + place * width
                struct (row[0] + row.Parameter 0 * z, weight * width * Expr.NormalDensity z)
        }

    let warnIfIdle (sofar: Family) (limit: float, sign: float) =
        let result =
            if Double.IsFinite lower && Double.IsFinite upper then
                $"""the {if sign < 0.0 then "lower" else "upper"} limit censors nothing"""
            else
                "this is an ordinary normal regression"

        sofar.WithCaution(
            $"No response is censored at {Checks.number limit}, so {result}. A limit must be on the scale of the response, as log(25) is for log(y).",
            (fun row -> side row .<> sign)
        )

    let warnOfIdleLimits (family: Family) =
        match [ lower, -1.0; upper, 1.0 ] |> List.filter (fst >> Double.IsFinite) with
        | [] ->
            family.WithCaution(
                "There is no limit, so this is an ordinary normal regression.",
                (fun row -> side row .= 0.0)
            )
        | limits -> List.fold warnIfIdle family limits

    Family
        .Create("tobit", Link.identity, logDensity)
        .WithCensoring(lower, upper)
        .WithParameter("scale", 0.0, (fun pearson _ -> sqrt pearson), Nullable 0.0)
        .WithRule(
            $"a censored response lies from {Checks.number lower} to {Checks.number upper}, its limits",
            (fun y _ -> y >= lower && y <= upper)
        )
        .WithMean(mean)
        .WithOutcomes(Outcomes.Create nodes)
        .WithMargins(fun row -> [ struct (row.Predictor 0, side row) ])
        .WithResiduals(residuals)
        .WithSimulator(fun random values _ -> Math.Clamp(Normal.Sample(random, values[0], values[1]), lower, upper))
        .WithCaution("Every response is censored, so the data do not give the scale.", (fun row -> side row .<> 0.0))
    |> warnOfIdleLimits
