namespace RbmFunctional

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
type Average private (total: Expr, weight: Expr, baseline: (Average * EffectScale) option, isShare: bool) =
    /// The sum of `total` over the sum of `weight`.
    new(total: Expr, weight: Expr) = Average(total, weight, None, false)

    member internal _.Total: Expr = total
    member internal _.Weight: Expr = weight
    member internal _.Baseline: (Average * EffectScale) option = baseline
    member internal _.IsShare: bool = isShare

    /// The plain average of an expression.
    static member Of(value: Expr) : Average = Average(value, Expr.One)

    /// The same average with each row weighted; by 1 or 0, for a subgroup.
    member _.WeightedBy(weights: Expr) : Average =
        Average(
            weights * total,
            weights * weight,
            baseline |> Option.map (fun (other, scale) -> other.WeightedBy weights, scale),
            isShare
        )

    /// The same average, declared to be a probability, so that its limits stay between 0 and 1.
    member _.AsProbability() : Average = Average(total, weight, baseline, true)

    /// Its contrast with another average.
    member _.Against(other: Average, scale: EffectScale) : Average =
        if baseline.IsSome || other.Baseline.IsSome then
            Core.Checks.refuse "Only two plain averages can be contrasted."

        Average(total, weight, Some(other, scale), isShare)

    /// Its expressions.
    override _.ToString() : string = $"Average of {total} over {weight}"
