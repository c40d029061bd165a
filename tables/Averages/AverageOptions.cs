namespace RbmFunctional;

/// <summary>How an effect is averaged and stated.</summary>
public sealed record AverageOptions
{
    /// <summary>How two means are compared. A slope has only the difference.</summary>
    public EffectScale Scale { get; init; }

    /// <summary>A column whose levels are subgroups, each with its own average. It may be an expression, as in <c>"age &gt; 30"</c> or <c>"sex^site"</c>.</summary>
    public string? By { get; init; }

    /// <summary>For a survival model: times by which the risk of an event is averaged, in place of the mean.</summary>
    public IReadOnlyList<double>? RiskTimes { get; init; }

    /// <summary>For a treatment: the terms of its logistic propensity model, as in <c>"age + lwt"</c>.</summary>
    public string? Propensity { get; init; }

    /// <summary>For a treatment: by default doubly robust if there is a propensity model, and else the g-formula.</summary>
    public TreatmentEstimator? Estimator { get; init; }

    /// <summary>For a treatment: the level that is the treated one; by default the one that sorts last.</summary>
    public string? Treated { get; init; }

    /// <summary>For a treatment: whom its effect is averaged over.</summary>
    public Population Population { get; init; }
}
