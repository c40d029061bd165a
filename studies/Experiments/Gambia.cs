namespace RbmFunctional.Experiments;

/// <summary>Autologistic regression on two subsets of the Gambia malaria survey (Thomson et al., 1999), which the user supplies.</summary>
internal static class Gambia
{
    private const int Resamples = 500;

    private static readonly Method[] Methods = [Method.M, Method.Finite];

    /// <summary>The estimates, and parametric bootstrap intervals for those that are finite.</summary>
    public static string Intervals(Scale scale, ReportFormat format, CancellationToken cancellation)
    {
        string[] subsets = ["central", "southwest"];
        (string Subset, Fit Fit, Resampled? Bootstrap)[] results =
        [
            .. subsets.SelectMany(subset =>
                Methods
                    .Select(method => Load(scale, subset).Fit(method))
                    .Select(fit =>
                        (
                            subset,
                            fit,
                            fit.HasEstimate
                                ? fit.Bootstrap(
                                    scale.Replications ?? Resamples,
                                    scale.Seed,
                                    Bootstrap.Parametric,
                                    cancellation
                                )
                                : null
                        )
                    )
            ),
        ];
        if (format == ReportFormat.Csv)
        {
            return "setting,estimator,parameter,replications,failures,bias,biasError,estimate,infinite,normalLower,normalUpper,percentileLower,percentileUpper,separated\n"
                + string.Concat(
                    results.SelectMany(result =>
                        result.Fit.Coefficients.Select(
                            (row, k) =>
                                Line(
                                    result.Subset,
                                    result.Fit,
                                    row,
                                    result.Bootstrap,
                                    result.Bootstrap?.Coefficients[k]
                                )
                        )
                    )
                );
        }

        Reportable[] Parts((string Subset, Fit Fit, Resampled? Bootstrap) result) =>
            result.Bootstrap is null ? [result.Fit] : [result.Fit, result.Bootstrap];
        return format == ReportFormat.Text
            ? string.Concat(
                results.Select(result => $"== {result.Subset} ==\n{Report.Of(result.Fit, Parts(result).Skip(1))}\n")
            )
            : Report.Of(results[0].Fit, results.SelectMany(Parts).Skip(1)).Format(format);
    }

    /// <summary>The coverage of percentile intervals, in samples drawn at the finite estimate for the south-west.</summary>
    public static IEnumerable<Setting> CoverageSettings(Scale scale)
    {
        Model observed = Load(scale, "southwest");
        IReadOnlyList<double> truth = observed.Fit(Method.Finite).Estimates;
        yield return Setting.Create(
            "southwest",
            scale.Count(1_000, 1_000),
            observed.ParameterNames.Zip(truth),
            random => (Model: observed.Simulate(truth, random), Seed: random.NextInt64()),
            Methods.Select(method =>
                (
                    Estimators.Name(method),
                    (Func<(Model Model, long Seed), Outcome>)(data => Percentiles(data.Model.Fit(method), data.Seed))
                )
            )
        );
    }

    private static string Line(
        string subset,
        Fit fit,
        Coefficient row,
        Resampled? bootstrap,
        ResampledCoefficient? resampled
    ) =>
        $"{subset},{Estimators.Name(fit.Method)},{row.Name},{bootstrap?.Replicates ?? 0},{bootstrap?.Infinite + bootstrap?.Failed ?? 0},{resampled?.Bias},{resampled?.StdError / Math.Sqrt(resampled?.Replicates.Count ?? 1)},"
        + $"{row.Estimate},{row.Infinite},{resampled?.NormalLower},{resampled?.NormalUpper},{resampled?.PercentileLower},{resampled?.PercentileUpper},{bootstrap?.Separated}\n";

    private static Outcome Percentiles(Fit fit, long seed)
    {
        if (!fit.HasEstimate)
        {
            return fit;
        }

        Resampled bootstrap = fit.Bootstrap(Resamples, seed, Bootstrap.Parametric);
        double[] Each(Func<ResampledCoefficient, double?> read) =>
            [.. bootstrap.Coefficients.Select(row => read(row) ?? double.NaN)];
        return Outcome.Of(
            Each(row => row.Original),
            Each(row => row.StdError),
            Each(row => row.PercentileLower),
            Each(row => row.PercentileUpper)
        );
    }

    private static Model Load(Scale scale, string subset) =>
        Model.Autologistic(
            "pos ~ age + netuse + treated + green + phc",
            Table.Read(
                Path.Join(
                    scale.Data
                        ?? throw new InputException(
                            "--data is needed to name the folder with gambia-central.csv and gambia-southwest.csv."
                        ),
                    $"gambia-{subset}.csv"
                )
            ),
            "village"
        );
}
