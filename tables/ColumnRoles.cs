namespace RbmFunctional;

/// <summary>
/// The columns that a model uses besides its formula. A row with a missing value in any of them is dropped too. Each may be
/// an expression in columns, as in <c>"1 / v"</c>, and a key may combine several, as in <c>"state^year"</c>.
/// </summary>
public sealed record ColumnRoles
{
    /// <summary>Prior weights.</summary>
    public string? Weights { get; init; }

    /// <summary>Known sampling variances of a Gaussian response, for a random-effects meta-analysis. Each row is a study, unless the formula has random effects.</summary>
    public string? Variances { get; init; }

    /// <summary>Counts of identical rows.</summary>
    public string? Frequency { get; init; }

    /// <summary>The key of the rows that covary. In a survey it is that of the primary units, within each stratum.</summary>
    public string? Cluster { get; init; }

    /// <summary>A second key, for two-way clusters.</summary>
    public string? SecondCluster { get; init; }

    /// <summary>For GEE with AR(1) correlation, and for fixed effects: each row's time, a whole number or a date.</summary>
    public string? Time { get; init; }

    /// <summary>The key within which <c>lag()</c> looks back; by default the first set of effects within which the times are distinct. For survival times it is the subject, which is then the cluster unless another is given.</summary>
    public string? Unit { get; init; }

    /// <summary>Whether the fixed effects are those of <see cref="RbmFunctional.Effects.Exactly"/>.</summary>
    public bool ExactEffects { get; init; }

    /// <summary>With fixed effects and a time: over how many periods the regressors hold earlier responses.</summary>
    public int Lags { get; init; }

    /// <summary>For a written model: the keys of the fixed effects that it calls <c>effects</c>, as in <c>"id + year"</c>. The last equation is theirs.</summary>
    public string? Effects { get; init; }

    /// <summary>Coordinates in space, and the side of the square blocks within which rows covary.</summary>
    public (string X, string Y, double Side)? Blocks { get; init; }

    /// <summary>For a family with several linear predictors: the terms of those after the first, by their names. <c>dispersion</c> gives terms to any family that has one.</summary>
    public IReadOnlyDictionary<string, string>? Predictors { get; init; }

    /// <summary>A survey's sampling weights, on any scale. Each multiplies its row's whole contribution.</summary>
    public string? SurveyWeights { get; init; }

    /// <summary>The key of a survey's strata.</summary>
    public string? SurveyStrata { get; init; }

    /// <summary>The number of primary units in the population of each row's stratum, or else the sampling fraction.</summary>
    public string? PopulationSize { get; init; }

    /// <summary>Whether a stratum with one primary unit is centred at the overall mean, and not refused.</summary>
    public bool CentreLonelyUnits { get; init; }

    /// <summary>The condition that the rows to use meet, as in <c>"age >= 18 &amp; !is.na(income)"</c>. In a survey, the others keep their units in the design.</summary>
    public string? Where { get; init; }

    internal bool IsSurvey => (SurveyWeights ?? SurveyStrata ?? PopulationSize) is not null;

    /// <summary>The columns that are read as labels.</summary>
    internal IEnumerable<string> Keys() => new[] { SurveyStrata, Cluster, SecondCluster, Unit }.OfType<string>();

    /// <summary>The columns that are read as numbers.</summary>
    internal IEnumerable<string> Amounts() =>
        new[]
        {
            SurveyWeights,
            PopulationSize,
            Weights,
            Variances,
            Frequency,
            Time,
            Blocks?.X,
            Blocks?.Y,
        }.OfType<string>();

    internal IEnumerable<string> Columns() => Keys().Concat(Amounts());
}
