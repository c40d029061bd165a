namespace RbmFunctional.Engine;

/// <summary>The sums, at one θ, of an objective that no single pass over its rows can differentiate. Labels give each row's group.</summary>
internal interface IChained
{
    static IChained At(Bound piece, double[] theta) =>
        piece.Integral is null ? new ChainRule(piece, theta) : new Quadrature(piece, theta);

    /// <summary>Adds the objective, Σψ and j to some sums, and each row's ψ to its group's if there are columns for that.</summary>
    void AddSums(double[] sums, Column[]? scores, int[]? labels);

    void AddScores(Column[] scores, int[]? labels);

    /// <summary>Σψ.</summary>
    double[] Total();

    /// <summary>−∇Σ{uᵀ∇l + ½ tr(V∇²l)}, for a V and for directions u by group, which are held still.</summary>
    double[] Contract(Contraction terms, int[]? labels);

    /// <summary>tr(jᵢM) for each row's share of j.</summary>
    double[] Traces(Dense matrix);

    /// <summary>Adds each group's share of j, by equation and parameter. An equation that the piece does not supply has no columns.</summary>
    void AddShares(Column[][] shares, int[]? labels);
}
