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
type Average
    private
    (
        total: Expr,
        weight: Expr,
        weighted: Expr -> Expr,
        baseline: (Average * EffectScale) option,
        range: float * float,
        isCut: bool
    ) =
    /// The sum of `total` over the sum of `weight`.
    new(total: Expr, weight: Expr) =
        Average(total, weight, (fun weights -> weights * total), None, MeanRange.unbounded, false)

    member internal _.Total: Expr = total
    member internal _.Weight: Expr = weight
    member internal _.Baseline: (Average * EffectScale) option = baseline
    member internal _.Range: float * float = range

    /// The range on whose scale it is corrected and gets its limits; none, if those are only cut at the edges.
    member internal _.Scale: float * float = if isCut then MeanRange.unbounded else range

    /// The plain average of an expression.
    static member Of(value: Expr) : Average = Average(value, Expr.One)

    /// An average whose rows read each other, so that its total is a function of the rows' weights and no multiple of them.
    static member internal Coupled(total: Expr -> Expr) : Average =
        Average(total Expr.One, Expr.One, total, None, MeanRange.unbounded, false)

    /// The same average with each row weighted; by 1 or 0, for a subgroup.
    member _.WeightedBy(weights: Expr) : Average =
        Average(
            weighted weights,
            weights * weight,
            (fun more -> weighted (more * weights)),
            baseline |> Option.map (fun (other, scale) -> other.WeightedBy weights, scale),
            range,
            isCut
        )

    member internal _.Within(least: float, most: float, cuts: bool) : Average =
        Average(total, weight, weighted, baseline, (least, most), cuts)

    /// The same average, declared to be a probability, so that its estimate and limits stay between 0 and 1.
    member this.AsProbability() : Average = this.Within(0.0, 1.0, false)

    /// The same average, declared to be positive, so that its estimate and limits stay above 0.
    member this.AsPositive() : Average = this.Within(0.0, infinity, false)

    /// Its contrast with another average.
    member _.Against(other: Average, scale: EffectScale) : Average =
        if baseline.IsSome || other.Baseline.IsSome then
            Checks.refuse "Only two plain averages can be contrasted."

        Average(total, weight, weighted, Some(other, scale), range, isCut)

    /// Its expressions.
    override _.ToString() : string = $"Average of {total} over {weight}"
