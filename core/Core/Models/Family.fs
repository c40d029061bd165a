namespace RbmFunctional

open System

/// The variance function of a response, which fixes its quasi-likelihood and the range of its mean.
[<RequireQualifiedAccess>]
type internal Variance =
    | Constant
    | Mean
    | Square
    | Cube
    | Binary

/// A regression's data as expressions. The weight and the response have one value per row.
[<NoEquality; NoComparison>]
type internal Row = { Y: Expr; M: Expr; Eta: Expr }

/// A parameter after the coefficients, and its starting value from the rows' mean squared Pearson residual and mean.
[<NoEquality; NoComparison>]
type internal Dispersion =
    {
        Label: string
        Guess: float -> float -> float
    }

[<NoEquality; NoComparison>]
type internal FamilyParts =
    {
        Name: string
        Link: Link
        Variance: Variance
        /// What a response must be, and the test of one with its weight.
        Rule: string * Func<float, float, bool>
        Dispersion: Dispersion option
        /// A row's log-likelihood given the dispersion; None for a quasi-likelihood.
        Density: (Row -> Expr -> Expr) option
        /// A response from its mean, weight and dispersion.
        Draw: (Random -> float -> float -> float -> float) option
    }

/// The distribution of a regression's response, or only its variance, with a link.
[<Sealed>]
type Family internal (parts: FamilyParts) =
    member internal _.Parts: FamilyParts = parts

    /// The family's name.
    member _.Name: string = parts.Name

    /// Its link.
    member _.Link: Link = parts.Link

    /// The family and its link.
    override _.ToString() : string =
        $"{parts.Name} ({parts.Link.Name} link)"

namespace RbmFunctional.FSharp

open System
open MathNet.Numerics.Distributions
open RbmFunctional
open RbmFunctional.Core

/// The regression families.
[<RequireQualifiedAccess>]
module Family =
    let private isWhole (value: float) : bool =
        abs (value - round value) <= 1e-7 * max 1.0 value

    let private rule (text: string) (holds: float -> float -> bool) : string * Func<float, float, bool> =
        text, Func<_, _, _> holds

    let private counts =
        rule "counts must be whole numbers, zero or more (for other amounts use quasi-poisson)" (fun y _ ->
            y >= 0.0 && isWhole y)

    let private positive =
        rule "this family needs responses above zero" (fun y _ -> y > 0.0)

    let private dispersion: Dispersion option =
        Some
            {
                Label = "dispersion"
                Guess = fun pearson _ -> pearson
            }

    let private quasi
        (name: string)
        (link: Link)
        (variance: Variance)
        (rule: string * Func<float, float, bool>)
        : FamilyParts =
        {
            Name = name
            Link = link
            Variance = variance
            Rule = rule
            Dispersion = dispersion
            Density = None
            Draw = None
        }

    /// Math.NET's samplers slow down or lose accuracy at large sizes, so those are split by the gamma and beta laws.
    let rec private drawBinomial (random: Random) (trials: float) (p: float) : float =
        if trials <= 30.0 then
            let mutable successes = 0.0

            for _ in 1 .. int trials do
                successes <- successes + (if random.NextDouble() < p then 1.0 else 0.0)

            successes
        else
            let rank = floor (trials / 2.0)
            let middle = Beta.Sample(random, rank, trials + 1.0 - rank)

            if middle <= p then
                rank + drawBinomial random (trials - rank) ((p - middle) / (1.0 - middle))
            else
                drawBinomial random (rank - 1.0) (p / middle)

    let rec private drawPoisson (random: Random) (mean: float) : float =
        if not (Double.IsFinite mean) then
            Checks.refuse "A mean is not finite at these parameter values, so no count can be simulated."
        elif mean <= 0.0 then
            0.0
        elif mean < 25.0 then
            float (Poisson.Sample(random, mean))
        else
            let events = floor (0.875 * mean)
            let time = Gamma.Sample(random, events, 1.0)

            if time < mean then
                events + drawPoisson random (mean - time)
            else
                drawBinomial random (events - 1.0) (mean / time)

    /// The part of the log-likelihood that the mean enters, which is also the quasi-likelihood of its variance function.
    let internal kernel (variance: Variance) (link: Link) (isBinary: bool) (row: Row) : Expr =
        let y, eta, parts = row.Y, row.Eta, link.Parts

        row.M
        * match variance with
          | Variance.Constant -> -0.5 * Expr.Pow(y - parts.Mean eta, 2.0)
          | Variance.Mean -> Densities.times y (parts.LogMean eta) - parts.Mean eta
          | Variance.Square -> (let gap = Expr.Log y - parts.LogMean eta in gap - Expr.Expm1 gap)
          | Variance.Cube -> -0.5 / y * Expr.Pow(Expr.Expm1(Expr.Log y - parts.LogMean eta), 2.0)
          | Variance.Binary when isBinary && parts.IsSymmetric -> parts.LogMean((2.0 * y - 1.0) * eta)
          | Variance.Binary ->
              Densities.times y (parts.LogMean eta)
              + Densities.times (1.0 - y) (parts.LogComplement eta)

    let private isBinary (y: Expr) : bool =
        y.Values y.Rows |> Array.forall (fun value -> value = 0.0 || value = 1.0)

    /// A normal response with variance φ/m.
    let gaussian (link: Link) : Family =
        Family
            { quasi "gaussian" link Variance.Constant (rule "" (fun _ _ -> true)) with
                Density = Some(fun row -> Densities.gaussian row.Y row.M (link.Parts.Mean row.Eta))
                Draw = Some(fun random mu m phi -> Normal.Sample(random, mu, sqrt (phi / m)))
            }

    /// A 0/1 response, or a proportion whose prior weight is its number of trials.
    let binomial (link: Link) : Family =
        let density (row: Row) (_: Expr) =
            if isBinary row.Y then
                kernel Variance.Binary link true row
            else
                kernel Variance.Binary link false row
                + (Expr.LogGamma(row.M + 1.0)
                   - Expr.LogGamma(row.M * row.Y + 1.0)
                   - Expr.LogGamma(row.M * (1.0 - row.Y) + 1.0))

        let valid =
            rule
                "a binomial response is 0 or 1, or a proportion of the trials that its weight gives (for counts use cbind(successes, failures); for other fractions, quasi-binomial or beta)"
                (fun y m ->
                    y = 0.0
                    || y = 1.0
                    || (y > 0.0 && y < 1.0 && isWhole m && abs (y * m - round (y * m)) <= 1e-3))

        let draw (random: Random) (mu: float) (m: float) (_: float) =
            if isWhole m then
                drawBinomial random (round m) mu / round m
            else
                Checks.refuse "A binomial response can be simulated only if its weight is a whole number of trials."

        Family
            { quasi "binomial" link Variance.Binary valid with
                Dispersion = None
                Density = Some density
                Draw = Some draw
            }

    /// Counts with variance μ.
    let poisson (link: Link) : Family =
        Family
            { quasi "poisson" link Variance.Mean counts with
                Dispersion = None
                Density = Some(fun row _ -> kernel Variance.Mean link false row - row.M * Expr.LogGamma(row.Y + 1.0))
                Draw = Some(fun random mu _ _ -> drawPoisson random mu)
            }

    /// A positive response with variance φμ²/m.
    let gamma (link: Link) : Family =
        Family
            { quasi "gamma" link Variance.Square positive with
                Density = Some(fun row -> Densities.gamma row.Y row.M (link.Parts.LogMean row.Eta))
                Draw = Some(fun random mu m phi -> max 1e-300 (Gamma.Sample(random, m / phi, m / (phi * mu))))
            }

    /// A positive response with variance φμ³/m.
    let inverseGaussian (link: Link) : Family =
        Family
            { quasi "inverse-gaussian" link Variance.Cube positive with
                Density = Some(fun row -> Densities.inverseGaussian row.Y row.M (link.Parts.LogMean row.Eta))
                Draw = Some(fun random mu m phi -> InverseGaussian.Sample(random, mu, m / phi))
            }

    /// Counts with variance μ + κμ².
    let negativeBinomial (link: Link) : Family =
        Family
            { quasi "negative-binomial" link Variance.Mean counts with
                Dispersion =
                    Some
                        {
                            Label = "kappa"
                            Guess = fun pearson mean -> max 0.1 (pearson - 1.0) / max mean 0.1
                        }
                Density =
                    Some(fun row kappa ->
                        row.M
                        * Densities.negativeBinomial row.Y (link.Parts.Mean row.Eta) (link.Parts.LogMean row.Eta) kappa)
                Draw =
                    Some(fun random mu _ kappa ->
                        drawPoisson
                            random
                            (if kappa > 0.0 then
                                 mu * Gamma.Sample(random, 1.0 / kappa, 1.0 / kappa)
                             else
                                 mu))
            }

    /// A fraction strictly between 0 and 1, with variance μ(1 − μ)/(1 + φ).
    let beta (link: Link) : Family =
        let inside =
            rule "a beta response lies strictly between 0 and 1" (fun y _ -> y > 0.0 && y < 1.0)

        Family
            { quasi "beta" link Variance.Binary inside with
                Dispersion =
                    Some
                        {
                            Label = "precision"
                            Guess = fun pearson _ -> max 0.5 (1.0 / pearson - 1.0)
                        }
                Density =
                    Some(fun row phi ->
                        row.M
                        * Densities.beta
                            row.Y
                            (link.Parts.Mean row.Eta)
                            (Expr.Exp(link.Parts.LogComplement row.Eta))
                            phi)
                Draw =
                    Some(fun random mu _ phi ->
                        Math.Clamp(Beta.Sample(random, mu * phi, (1.0 - mu) * phi), 1e-300, 1.0 - 1e-16))
            }

    /// A response that is not negative, with variance φμ/m and no distribution.
    let quasiPoisson (link: Link) : Family =
        Family(
            quasi
                "quasi-poisson"
                link
                Variance.Mean
                (rule "this family needs responses of zero or more" (fun y _ -> y >= 0.0))
        )

    /// A response from 0 to 1, with variance φμ(1 − μ)/m and no distribution.
    let quasiBinomial (link: Link) : Family =
        Family(
            quasi
                "quasi-binomial"
                link
                Variance.Binary
                (rule "this family needs responses from 0 to 1" (fun y _ -> y >= 0.0 && y <= 1.0))
        )
