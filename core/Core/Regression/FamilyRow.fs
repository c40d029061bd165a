namespace RbmFunctional

open System
open RbmFunctional.Core

/// How a response's variance depends on its mean, up to a dispersion. It fixes the quasi-likelihood, from which a fit
/// starts, and the range of the mean.
type VarianceFunction =
    /// 1.
    | Constant = 0
    /// μ, for responses from zero up.
    | Mean = 1
    /// μ².
    | Square = 2
    /// μ³.
    | Cube = 3
    /// μ(1 − μ), for responses from 0 to 1.
    | Binary = 4

/// The rows of a regression, as a family sees them. Its linear predictors are counted from zero.
[<Sealed>]
type FamilyRow
    internal (response: Expr, event: Expr, weight: Expr, links: Link[], predictors: Expr[], parameters: Expr[]) =
    /// Zero where the factor is, even if the value is infinite.
    static let times (factor: Expr) (value: Expr) =
        Expr.Where(factor .> 0.0, factor * value, Expr.Zero)

    member internal _.With(other: Expr) : FamilyRow =
        FamilyRow(other, event, weight, links, predictors, parameters)

    member internal _.WithParameters(others: Expr[]) : FamilyRow =
        FamilyRow(response, event, weight, links, predictors, others)

    /// The same rows with something added to their first predictor.
    member internal _.Shifted(shift: Expr) : FamilyRow =
        FamilyRow(response, event, weight, links, Array.updateAt 0 (predictors[0] + shift) predictors, parameters)

    /// The same rows with each predictor and further parameter changed.
    member internal _.Map(change: Expr -> Expr) : FamilyRow =
        FamilyRow(response, event, weight, links, Array.map change predictors, Array.map change parameters)

    /// The response.
    member _.Response: Expr = response
    /// For a family with events: 1 where the response was seen, and 0 where it is only known to be larger.
    member _.Event: Expr = event

    /// The prior weight, for a family that has taken its weights inside; else 1.
    member _.Weight: Expr = weight

    /// The inverse link of a linear predictor: the mean, for most families' first.
    member _.Item
        with get (index: int): Expr = links[index].Mean predictors[index]

    /// A linear predictor.
    member _.Predictor(index: int) : Expr = predictors[index]
    /// The logarithm of a predictor's inverse link, accurate where that rounds to 0.
    member _.LogMean(index: int) : Expr = links[index].LogMean predictors[index]

    /// The logarithm of one less a predictor's inverse link, accurate where that rounds to 1.
    member _.LogComplement(index: int) : Expr =
        links[index].LogComplement predictors[index]

    /// One of the parameters that follow the coefficients, such as a dispersion.
    member _.Parameter(index: int) : Expr = parameters[index]

    /// The quasi-likelihood of a variance function along the first predictor, at unit weight and dispersion. For binary
    /// responses and Poisson counts it is the part of the log-likelihood that the mean enters.
    member this.QuasiLikelihood(variance: VarianceFunction) : Expr =
        let y = response

        let areBinary () =
            y.ToArray() |> Array.forall (fun value -> value * (1.0 - value) = 0.0)

        match variance with
        | VarianceFunction.Mean -> times y (this.LogMean 0) - this[0]
        | VarianceFunction.Square -> (let gap = Expr.Log y - this.LogMean 0 in gap - Expr.Expm1 gap)
        | VarianceFunction.Cube -> -0.5 / y * Expr.Pow(Expr.Expm1(Expr.Log y - this.LogMean 0), 2.0)
        // This is (2y − 1)η, written so that the signs need no column of their own.
        | VarianceFunction.Binary when links[0].IsSymmetric && areBinary () ->
            links[0].LogMean(2.0 * (y * predictors[0]) - predictors[0])
        | VarianceFunction.Binary -> times y (this.LogMean 0) + times (1.0 - y) (this.LogComplement 0)
        | _ -> -0.5 * Expr.Pow(y - this[0], 2.0)

    /// The linear predictors.
    override _.ToString() : string =
        $"""Rows with the predictors {String.Join<Expr>(", ", predictors)}"""
