namespace RbmFunctional

open System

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
type FamilyRow internal (response: Expr, weight: Expr, links: Link[], predictors: Expr[], parameters: Expr[]) =
    /// Zero where the factor is, even if the value is infinite.
    static let times (factor: Expr) (value: Expr) =
        Expr.Where(factor .> 0.0, factor * value, Expr.Zero)

    member internal _.With(other: Expr) : FamilyRow =
        FamilyRow(other, weight, links, predictors, parameters)

    /// The response.
    member _.Response: Expr = response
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

        let isBinary () =
            y.ToArray() |> Array.forall (fun value -> value = 0.0 || value = 1.0)

        match variance with
        | VarianceFunction.Mean -> times y (this.LogMean 0) - this[0]
        | VarianceFunction.Square -> (let gap = Expr.Log y - this.LogMean 0 in gap - Expr.Expm1 gap)
        | VarianceFunction.Cube -> -0.5 / y * Expr.Pow(Expr.Expm1(Expr.Log y - this.LogMean 0), 2.0)
        | VarianceFunction.Binary when links[0].IsSymmetric && isBinary () ->
            links[0].LogMean((2.0 * y - 1.0) * predictors[0])
        | VarianceFunction.Binary -> times y (this.LogMean 0) + times (1.0 - y) (this.LogComplement 0)
        | _ -> -0.5 * Expr.Pow(y - this[0], 2.0)

    /// The linear predictors.
    override _.ToString() : string =
        $"""Rows with the predictors {String.Join<Expr>(", ", predictors)}"""

/// The values that a family's response can take, with their probabilities: all of them, or quadrature nodes over which
/// the average of j is the expected information.
[<Sealed>]
type Outcomes
    internal
    (name: string, variance: VarianceFunction option, nodes: Func<FamilyRow, Func<Expr, Expr>, struct (Expr * Expr) seq>)
    =

    member internal _.Variance: VarianceFunction option = variance

    member internal _.Nodes: Func<FamilyRow, Func<Expr, Expr>, struct (Expr * Expr) seq> =
        nodes

    /// A response of 0 or 1, whose first inverse link is its chance of 1. Separation is then decided exactly, and the
    /// finite method and Firth's exist.
    static member val Binary: Outcomes =
        Outcomes(
            "0 or 1",
            Some VarianceFunction.Binary,
            (fun row _ -> [ struct (Expr.Zero, Expr.Exp(row.LogComplement 0)); struct (Expr.One, row[0]) ])
        )

    /// Whole numbers from zero up. A group of zeros is then found to be separated. Beyond 16 the counts are taken in
    /// strides of half their root, across which a density changes little.
    static member val Counts: Outcomes =
        let stride (y: float) = max 1.0 (floor (sqrt y / 2.0))

        let nodes (density: Func<Expr, Expr>) =
            (-1.0, 0.0)
            |> Seq.unfold (fun (before, y) ->
                let next, value = y + stride y, Expr.Constant y
                Some(struct (value, 0.5 * (next - before) * density.Invoke value), (y, next)))

        Outcomes("counts", Some VarianceFunction.Mean, (fun _ density -> nodes density))

    /// Outcomes from a function of the rows and of their density, which gives each value with its probability. The
    /// sequence may be endless: it is cut where the probabilities have died away.
    static member Create(nodes: Func<FamilyRow, Func<Expr, Expr>, struct (Expr * Expr) seq>) : Outcomes =
        Outcomes("nodes", None, nodes)

    /// The kind of outcomes.
    override _.ToString() : string = $"Outcomes: {name}"
