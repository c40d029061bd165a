namespace RbmFunctional

open RbmFunctional.Core

/// How two averages are compared.
type EffectScale =
    /// One less the other.
    | Difference = 0
    /// One over the other. Its bias is reduced, and its limits are found, on the log scale.
    | Ratio = 1
    /// The same for their odds.
    | OddsRatio = 2

/// The root τ of Σ(total − weight · τ) over a fit's rows, or the contrast of two such. Both expressions may hold its parameters.
[<Sealed>]
type Average private (total: Expr, weight: Expr, baseline: (Average * EffectScale) option, range: MeanRange) =
    /// The sum of `total` over the sum of `weight`.
    new(total: Expr, weight: Expr) = Average(total, weight, None, MeanRange.Unbounded)

    member internal _.Total: Expr = total
    member internal _.Weight: Expr = weight
    member internal _.Baseline: (Average * EffectScale) option = baseline
    member internal _.Range: MeanRange = range

    /// The plain average of an expression.
    static member Of(value: Expr) : Average = Average(value, Expr.One)

    /// The same average with each row weighted; by 1 or 0, for a subgroup.
    member _.WeightedBy(weights: Expr) : Average =
        Average(
            weights * total,
            weights * weight,
            baseline |> Option.map (fun (other, scale) -> other.WeightedBy weights, scale),
            range
        )

    /// The same average, declared to be a probability, so that its estimate and limits stay between 0 and 1.
    member _.AsProbability() : Average =
        Average(total, weight, baseline, MeanRange.Probability)

    /// The same average, declared to be positive, so that its estimate and limits stay above 0.
    member _.AsPositive() : Average =
        Average(total, weight, baseline, MeanRange.Positive)

    /// Its contrast with another average.
    member _.Against(other: Average, scale: EffectScale) : Average =
        if baseline.IsSome || other.Baseline.IsSome then
            Checks.refuse "Only two plain averages can be contrasted."

        Average(total, weight, Some(other, scale), range)

    /// Its expressions.
    override _.ToString() : string = $"Average of {total} over {weight}"
