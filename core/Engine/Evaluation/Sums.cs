namespace RbmFunctional.Engine;

/// <summary>The sums over all rows at one θ. Those that were not asked for are null.</summary>
/// <param name="Value">The objective, or zero if there is none.</param>
/// <param name="Magnitude">The sum of its terms' absolute values, which sets its rounding error.</param>
/// <param name="Score">Σψ.</param>
/// <param name="Jacobian">j = −Σ ∂ψ/∂θᵀ.</param>
/// <param name="Outer">Σψψᵀ.</param>
/// <param name="Metric">Σ w x xᵀ.</param>
/// <param name="Scores">Σψ within each group of observations, one column for each equation.</param>
internal sealed record Sums(
    double Value,
    double Magnitude,
    double[] Score,
    Dense Jacobian,
    Dense? Outer,
    Dense? Metric,
    Column[]? Scores
)
{
    /// <summary>What was eliminated from <see cref="Jacobian"/>. The score has those equations too, after θ's.</summary>
    public Elimination Levels { get; init; } = Elimination.None;

    /// <summary>The same for <see cref="Metric"/>.</summary>
    public Elimination MetricLevels { get; init; } = Elimination.None;

    /// <summary>How far the objective may be from the one whose gradient the score is. Nodes that move with θ leave such a gap.</summary>
    public double Slack { get; init; }

    /// <summary>In place of <see cref="Outer"/> where that takes passes of its own.</summary>
    public Func<Dense>? LateOuter { get; init; }

    /// <summary>Where the eliminated block is not positive definite, the sums with one that is, so that a step still climbs.</summary>
    public Lazy<Sums>? Uphill { get; init; }

    /// <summary>The lease of <see cref="Scores"/>.</summary>
    public Lease? OfScores { get; init; }

    /// <summary>Gives its memory back for later points. Nothing may use it after this.</summary>
    public void Release()
    {
        Levels.Release();
        OfScores?.Free();
    }

    /// <summary>The same sums, with leverages from one group of the random probes alone.</summary>
    public Sums WithProbes(int group) =>
        this with
        {
            Levels = Levels.WithProbes(group),
            MetricLevels = MetricLevels.WithProbes(group),
        };
}
