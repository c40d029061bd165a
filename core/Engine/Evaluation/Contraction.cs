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

    public static Contraction None { get; } = new();

    public Need Need =>
        (Spread is null ? 0 : Need.Spread)
        | (Cross is null ? 0 : Need.Cross)
        | (Directions is null ? 0 : Need.Direction)
        | (Leverage is null ? 0 : Need.Leverage);
}
