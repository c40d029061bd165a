/// Counts with extra zeros, whose chance has a logit model.
module internal RbmFunctional.Core.ZeroInflated

open System
open RbmFunctional
open RbmFunctional.FSharp

/// Below these log-odds an extra zero has no chance that data could show.
[<Literal>]
let private Vanished = -15.0

/// `kappa` gives κ in the variance μ + κμ² of the count part, and `draw` draws from that part.
let private inflate
    (name: string)
    (link: Link)
    (count: FamilyRow -> Expr)
    (kappa: FamilyRow -> Expr)
    (draw: Random -> float[] -> float)
    : Family =
    let logDensity (row: FamilyRow) =
        let plain = count row

        row.LogComplement 1
        + plain
        + Expr.Where(row.Response .= 0.0, Expr.Softplus(row.Predictor 1 - plain), Expr.Zero)

    let mean (row: FamilyRow) = exp (row.LogComplement 1) * row[0]

    let isZero (row: FamilyRow) =
        Expr.Where(row.Response .= 0.0, Expr.One, Expr.Zero)

    // The chance of an extra zero may also vanish, if the counts explain every zero. Only a search can find that, so the
    // second margin's sign depends on where it ended.
    let margins (row: FamilyRow) : struct (Expr * Expr) seq =
        [
            struct (row.Predictor 0,
                    (if link.Apply 0.0 = -infinity then
                         -isZero row
                     else
                         Expr.Zero))
            struct (row.Predictor 1, Expr.Where(row.Predictor 1 .< Vanished, Expr.Constant -1.0, 2.0 * isZero row - 1.0))
        ]

    Family
        .Create(name, [ struct ("count", link); struct ("zero", Link.logit) ], logDensity)
        .WithMean(mean)
        .WithRatios("odds", 1)
        .WithOutcomes(Outcomes.Counts)
        .WithMargins(margins)
        .WithResiduals(fun row ->
            struct (mean row, row.Response - mean row, mean row * (1.0 + row[0] * (row[1] + kappa row))))
        .WithSimulator(fun random values _ ->
            if random.NextDouble() < values[1] then
                0.0
            else
                draw random values)
        .WithCaution(
            "No response is zero, so there are no extra zeros to model. Use the family without them.",
            (fun row -> row.Response .> 0.0)
        )
        .WithCaution(
            "The count part explains all the zeros, so the chance of an extra one is estimated as zero.",
            (fun row -> row.Predictor 1 .< Vanished)
        )
    |> Link.namingRatios "rate"

let poisson (link: Link) : Family =
    inflate
        "zero-inflated-poisson"
        link
        (fun row -> row.QuasiLikelihood VarianceFunction.Mean - Expr.LogGamma(row.Response + 1.0))
        (fun _ -> Expr.Zero)
        (fun random values -> Draws.poisson random values[0])

let negativeBinomial (link: Link) : Family =
    // The extra zeros take about half of the variance that a Poisson fit leaves.
    let guess (pearson: float) (mean: float) =
        max 0.1 (pearson - 1.0) / max mean 0.1 / 2.0

    (inflate
        "zero-inflated-negative-binomial"
        link
        (fun row -> Densities.negativeBinomial row.Response row[0] (row.LogMean 0) (row.Parameter 0))
        (fun row -> row.Parameter 0)
        (fun random values -> Draws.negativeBinomial random values[0] values[2]))
        .WithParameter("kappa", 0.0, guess, Nullable())
