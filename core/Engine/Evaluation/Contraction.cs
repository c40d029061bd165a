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

    /// <summary>For <see cref="Need.Chained"/>, each row's multiple of tr(V∇²l).</summary>
    public Column CurvatureWeights { get; init; }

    /// <summary>L.</summary>
    public Dense? Leverage { get; init; }

    /// <summary>a.</summary>
    public double WeightFactor { get; init; }

    /// <summary>b.</summary>
    public double SkewFactor { get; init; }

    /// <summary>The multiples of the eliminated block's inverse that belong to <see cref="Cross"/> and to <see cref="Spread"/>.</summary>
    public double CrossOfInverse { get; init; }

    public double SpreadOfInverse { get; init; }

    /// <summary>The multiple of the sandwich's eliminated rows and columns that belongs to <see cref="Spread"/>.</summary>
    public double SpreadOfSandwich { get; init; }

    /// <summary>The inverse of θ's block, from which that sandwich is made.</summary>
    public Dense? Bread { get; init; }

    /// <summary>What was eliminated from the matrix whose inverse is <see cref="Leverage"/>.</summary>
    public Elimination? Information { get; init; }

    /// <summary>In place of all other terms: u is j⁻¹ times the scores of each row's partners.</summary>
    public EarlierScores? Earlier { get; init; }

    /// <summary>What those multiples come to in each observation.</summary>
    public RowTerms? Rows { get; init; }

    public static Contraction None { get; } = new();

    public Need Need =>
        (Spread is null ? 0 : Need.Spread)
        | (Cross is null ? 0 : Need.Cross)
        | (Directions is null ? 0 : Need.Direction)
        | (Leverage is null ? 0 : Need.Leverage);
}

/// <param name="Observed">The problem whose scores they are.</param>
/// <param name="Partners">For each lag, each observation's partner in its unit, and the weight of that partner's score.</param>
internal sealed record EarlierScores(Problem Observed, (int[] Rows, double[] Weights)[] Partners);

/// <summary>The parts of a contraction that the fixed effects add, by their sets and then by observation. Those left null are zero.</summary>
internal sealed record RowTerms
{
    public double[][][]? Cross { get; init; }

    public double[][]? Directions { get; init; }

    public double[][][]? Spread { get; init; }

    /// <summary>The covariance of a row's effect with each coordinate of θ.</summary>
    public Column[][]? Covariances { get; init; }

    /// <summary>xᵀ L x with the effects' part, in place of the pass's own.</summary>
    public double[]? Information { get; init; }
}
