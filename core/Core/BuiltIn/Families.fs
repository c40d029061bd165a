/// The regression families, and the way to make another.
[<RequireQualifiedAccess>]
module RbmFunctional.FSharp.Family

open System
open MathNet.Numerics.Distributions
open RbmFunctional
open RbmFunctional.Core

/// A family from the names and links of its linear predictors, and a row's log-density with all its constants.
let create (name: string) (predictors: (string * Link) seq) (logDensity: FamilyRow -> Expr) : Family =
    Family.Create(name, [ for label, link in predictors -> struct (label, link) ], logDensity)

/// Declares the response's mean, where that is not the first inverse link.
let withMean (mean: FamilyRow -> Expr) (family: Family) : Family = family.WithMean mean

/// Declares the values that the response can take.
let withOutcomes (outcomes: Outcomes) (family: Family) : Family = family.WithOutcomes outcomes

let private ofCounts (family: Family) : Family =
    family.WithRule(
        "counts must be whole numbers, zero or more (for other amounts use quasi-poisson)",
        (fun y _ -> y >= 0.0 && Checks.isWhole y)
    )
    |> Link.namingRatios "rate"

/// Under the complementary log-log link, the chance of an event is that of proportional hazards over a fixed time.
let private ofRisks (family: Family) : Family =
    if obj.ReferenceEquals(family.Link, Link.cloglog) then
        family.WithRatios "hazard"
    else
        Link.namingRatios "risk" family

/// A normal response with variance φ/m.
let gaussian (link: Link) : Family =
    Family
        .Create("gaussian", link, (fun row -> Densities.gaussian row.Response row.Weight row[0] (row.Parameter 0)))
        .AsNormal()
        .WithVariance(VarianceFunction.Constant, false)
        .WithDispersion()
        .WithWeightsInside()
        .WithOutcomes(Outcomes.Create(fun row _ -> Quadrature.normal row[0] (sqrt (row.Parameter 0 / row.Weight))))
        .WithSimulator(fun random values m -> Normal.Sample(random, values[0], sqrt (values[1] / m)))
    |> Link.namingRatios "mean"

/// A 0/1 response, or a proportion whose prior weight is its number of trials.
let binomial (link: Link) : Family =
    let logDensity (row: FamilyRow) =
        let y, m = row.Response, row.Weight
        let kernel = m * row.QuasiLikelihood VarianceFunction.Binary

        if m.RowCount.HasValue then
            kernel
            + (Expr.LogGamma(m + 1.0)
               - Expr.LogGamma(m * y + 1.0)
               - Expr.LogGamma(m * (1.0 - y) + 1.0))
        else
            kernel

    let draw (random: Random) (values: float[]) (m: float) =
        if Checks.isWhole m then
            Draws.binomial random (round m) values[0] / round m
        else
            Checks.refuse "A binomial response can be simulated only if its weight is a whole number of trials."

    Family
        .Create("binomial", link, logDensity)
        .WithVariance(VarianceFunction.Binary, obj.ReferenceEquals(link, Link.logit))
        .WithWeightsInside()
        .WithRule(
            "a binomial response is 0 or 1, or a proportion of the trials that its weight gives (for counts use cbind(successes, failures); for other fractions, quasi-binomial or beta)",
            fun y m ->
                // One comparison for 0 and 1, since the processor cannot foresee which of two would hold.
                y * (1.0 - y) = 0.0
                || (y > 0.0 && y < 1.0 && Checks.isWhole m && abs (y * m - round (y * m)) <= 1e-3)
        )
        .WithOutcomes(Outcomes.Binary)
        .WithSimulator(draw)
    |> ofRisks

/// Counts with variance μ.
let poisson (link: Link) : Family =
    Family
        .Create(
            "poisson",
            link,
            (fun row -> row.QuasiLikelihood VarianceFunction.Mean - Expr.LogGamma(row.Response + 1.0))
        )
        .WithVariance(VarianceFunction.Mean, obj.ReferenceEquals(link, Link.log))
        .WithOutcomes(Outcomes.Create(fun row _ -> Quadrature.poisson row[0]))
        .WithSimulator(fun random values _ -> Draws.poisson random values[0])
    |> ofCounts

/// A positive response with variance φμ²/m.
let gamma (link: Link) : Family =
    let nodes (row: FamilyRow) (logDensity: Func<Expr, Expr>) =
        Quadrature.gamma row[0] (row.Weight / row.Parameter 0) logDensity

    Family
        .Create("gamma", link, (fun row -> Densities.gamma row.Response row.Weight (row.LogMean 0) (row.Parameter 0)))
        .WithVariance(VarianceFunction.Square, false)
        .WithDispersion()
        .WithWeightsInside()
        .WithOutcomes(Outcomes.Create nodes)
        .WithSimulator(fun random values m ->
            max 1e-300 (Gamma.Sample(random, m / values[1], m / (values[1] * values[0]))))
    |> Link.namingRatios "mean"

/// A positive response with variance φμ³/m.
let inverseGaussian (link: Link) : Family =
    let nodes (row: FamilyRow) (logDensity: Func<Expr, Expr>) =
        Quadrature.inverseGaussian row[0] (row.Weight / (row.Parameter 0 * row[0])) logDensity

    Family
        .Create(
            "inverse-gaussian",
            link,
            (fun row -> Densities.inverseGaussian row.Response row.Weight (row.LogMean 0) (row.Parameter 0))
        )
        .WithVariance(VarianceFunction.Cube, false)
        .WithDispersion()
        .WithWeightsInside()
        .WithOutcomes(Outcomes.Create nodes)
        .WithSimulator(fun random values m -> InverseGaussian.Sample(random, values[0], m / values[1]))
    |> Link.namingRatios "mean"

/// Counts with variance μ + κμ².
let negativeBinomial (link: Link) : Family =
    Family
        .Create(
            "negative-binomial",
            link,
            (fun row -> Densities.negativeBinomial row.Response row[0] (row.LogMean 0) (row.Parameter 0))
        )
        .WithVariance(VarianceFunction.Mean, false)
        .WithParameter("kappa", 0.0, (fun pearson mean -> max 0.1 (pearson - 1.0) / max mean 0.1), Nullable())
        .WithOutcomes(Outcomes.Counts)
        .WithSimulator(fun random values _ -> Draws.negativeBinomial random values[0] values[1])
    |> ofCounts

/// A fraction strictly between 0 and 1, with variance μ(1 − μ)/(1 + φ).
let beta (link: Link) : Family =
    let nodes (row: FamilyRow) (logDensity: Func<Expr, Expr>) =
        Quadrature.beta (row[0] * row.Parameter 0) (exp (row.LogComplement 0) * row.Parameter 0) logDensity

    Family
        .Create(
            "beta",
            link,
            (fun row -> Densities.beta row.Response row[0] (exp (row.LogComplement 0)) (row.Parameter 0))
        )
        .WithVariance(VarianceFunction.Binary, false)
        .WithParameter("precision", 0.0, (fun pearson _ -> max 0.5 (1.0 / pearson - 1.0)), Nullable infinity)
        .WithRule("a beta response lies strictly between 0 and 1", (fun y _ -> y > 0.0 && y < 1.0))
        .WithOutcomes(Outcomes.Create nodes)
        .WithSimulator(fun random values _ ->
            Math.Clamp(Beta.Sample(random, values[0] * values[1], (1.0 - values[0]) * values[1]), 1e-300, 1.0 - 1e-16))
    |> Link.namingRatios "mean"

/// A response that is not negative, with variance φμ/m and no distribution.
let quasiPoisson (link: Link) : Family =
    Family.Quasi("quasi-poisson", link, VarianceFunction.Mean)
    |> Link.namingRatios "rate"

/// A response from 0 to 1, with variance φμ(1 − μ)/m and no distribution.
let quasiBinomial (link: Link) : Family =
    Family.Quasi("quasi-binomial", link, VarianceFunction.Binary) |> ofRisks

/// Several categories, with linear log-odds of each against the first.
let multinomial () : Family =
    Family.OfCategories(false, Categorical.multinomial)

/// Ordered categories, with P(Y ≤ k) = F(τₖ − η) for the link's distribution F.
let ordinal (link: Link) : Family =
    Family.OfCategories(true, Categorical.ordinal link)

/// Poisson counts with extra zeros, whose log-odds are the linear predictor "zero".
let zeroInflatedPoisson (link: Link) : Family = ZeroInflated.poisson link

/// Negative binomial counts with extra zeros, whose log-odds are the linear predictor "zero".
let zeroInflatedNegativeBinomial (link: Link) : Family = ZeroInflated.negativeBinomial link

/// Survival times with log T = η + σε, for an extreme-value ε.
let weibull () : Family = Survival.weibull ()

/// Survival times with log T = η + σε, for a normal ε.
let lognormal () : Family = Survival.lognormal ()

/// Survival times with log T = η + σε, for a logistic ε.
let loglogistic () : Family = Survival.loglogistic ()

/// A normal response that is censored at these limits, either of which may be infinite.
let tobit (lower: float) (upper: float) : Family = Tobit.family lower upper

/// Maxima with the generalised extreme value distribution, whose location is linear.
let gev () : Family = ExtremeValue.family ()
