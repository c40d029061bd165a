namespace RbmFunctional.Experiments;

/// <summary>The size and seed of a run.</summary>
/// <param name="Seed">The seed of the replicates, and of any covariates that they share.</param>
/// <param name="Replications">The replications of every setting, if the user chose them.</param>
/// <param name="Full">Whether to run at the paper's size.</param>
/// <param name="Data">The folder of the Gambia files.</param>
internal sealed record Scale(long Seed = 1, int? Replications = null, bool Full = false, string? Data = null)
{
    public int Count(int quick, int full) => Replications ?? (Full ? full : quick);

    /// <summary>For what all replicates of a setting share. Replicates have indexes from zero up, so none draws these numbers.</summary>
    public Random Shared(int setting) => Simulate.Stream(Seed, -1 - setting);
}

/// <summary>A study, and the tables that its text output derives from the result.</summary>
/// <param name="Name">Its name on the command line.</param>
/// <param name="Settings">Its settings.</param>
/// <param name="Text">Its text output.</param>
internal sealed record Experiment(
    string Name,
    Func<Scale, IEnumerable<Setting>> Settings,
    Func<StudyResult, string> Text
)
{
    public static Experiment[] All =>
        [
            new("ratio", RatioOfMeans.Settings, result =>
                result + Summaries.Variances(result) + Summaries.Slopes(result)
            ),
            new("probit", Probit.Settings, result => result + Summaries.RootMeanSquares(result)),
            new("selection", Probit.SelectionSettings, Probit.SelectionTable),
            new("gambia", Gambia.CoverageSettings, result => result.ToString()),
            new("high-dimensional", HighDimensional.Settings, HighDimensional.Table),
            new("high-dimensional-designs", HighDimensional.RepeatedSettings, HighDimensional.RepeatedTable),
            new("max-stable", MaxStable.Settings, result =>
                result + Summaries.RootMeanSquares(result) + Summaries.Slopes(result)
            ),
            new("autoregression", Autoregression.Settings, result => result + Summaries.Slopes(result)),
            new("residual-bootstrap", ResidualBootstrap.Settings, result => result.ToString()),
            new("negative-binomial", NegativeBinomial.Settings, result => result.ToString()),
            new("extensions", Extensions.Settings, result => result.ToString()),
            new("families", SmallFamilies.Settings, SmallFamilies.Table),
            new("cox", CoxRegression.Settings, CoxRegression.Table),
            new("surveys", StratifiedSamples.Settings, StratifiedSamples.Table),
            new("random-effects", MixedModels.Settings, MixedModels.Table),
            new("panel", Panels.Settings, Panels.Table),
            new("workers-and-firms", WorkersAndFirms.Settings, Panels.Table),
            new("effects", CausalEffects.Settings, CausalEffects.Table),
            new("coverage", scale => Coverage.Settings(CoverageDesigns.All, scale), Coverage.Table),
            new(
                "coverage-bootstrap",
                scale => Coverage.Settings(CoverageDesigns.ForTheBootstrap, scale),
                Coverage.Table
            ),
            new("coverage-panels", scale => Coverage.Settings(DifferenceInDifferences.Designs, scale), Coverage.Table),
        ];

    public Study Create(Scale scale) => Study.Create(Name, scale.Seed, Settings(scale));
}
