namespace RbmFunctional.Engine;

/// <summary>
/// The terms of −Σ Cᵀ[g′ B u + ½ ∇²g : B V Bᵀ] + Σ x (xᵀ L x)(a w′ + b c), where w and c belong to the metric.
/// Terms left null are not computed.
/// </summary>
internal sealed record Contraction
{
    /// <summary>V.</summary>
    public Dense? Spread { get; init; }

    /// <summary>The matrix that turns a row's own ψ into its u.</summary>
    public Dense? Cross { get; init; }

    /// <summary>Or else u for each group of observations, one column for each parameter.</summary>
    public Column[]? Directions { get; init; }

    /// <summary>L.</summary>
    public Dense? Leverage { get; init; }

    /// <summary>a.</summary>
    public double WeightFactor { get; init; }

    /// <summary>b.</summary>
    public double SkewFactor { get; init; }

    /// <summary>What the fixed effects add to each row's direction and spread.</summary>
    public EffectTerms? Effects { get; init; }

    public static Contraction None { get; } = new();

    public Need Need =>
        (Spread is null ? 0 : Need.Spread)
        | (Cross is null ? 0 : Need.Cross)
        | (Directions is null ? 0 : Need.Direction)
        | (Leverage is null ? 0 : Need.Leverage)
        | (Effects is null ? 0 : Need.Effects);
}

/// <summary>The parts of a contraction that come from the effects' own block of j⁻¹ and of V, row by row. Those left null are zero.</summary>
/// <param name="Direction">The multiple of the row's own g that joins the effect's direction; with given directions, the amount itself.</param>
/// <param name="Variance">The variance of the row's effect.</param>
/// <param name="Covariances">Its covariance with each element of θ.</param>
internal sealed record EffectTerms(double[]? Direction, double[]? Variance, Column[]? Covariances);
