namespace RbmFunctional.Reports;

/// <summary>The fields of each kind of result. Stored files depend on these names: add to them, never change them.</summary>
internal static class Contents
{
    public const int FormatVersion = 1;

    /// <summary>The kinds of result, and the field under which each is listed when it accompanies another.</summary>
    public static readonly (string Kind, string List)[] Kinds =
    [
        ("fit", "fits"),
        ("comparison", "comparisons"),
        ("interval", "intervals"),
        ("profile", "profiles"),
        ("test", "tests"),
        ("derived", "derived"),
        ("resampling", "resampling"),
        ("predictions", "predictions"),
        ("diagnostics", "diagnostics"),
        ("ranking", "rankings"),
        ("study", "studies"),
    ];

    public static Fields Of(Reportable result) =>
        result switch
        {
            Report report => report.Fields,
            Fit fit => Of(fit),
            MethodComparison comparison => new()
            {
                { "kind", "comparison" },
                { "methods", comparison.Fits.Select(Of) },
                { "biasInStdErrors", comparison.BiasInStdErrors },
            },
            Diagnostics diagnostics => new()
            {
                { "kind", "diagnostics" },
                {
                    "rows",
                    diagnostics
                        .Columns[0]
                        .Item2.Select(
                            (_, row) =>
                                Fields.Of(
                                    diagnostics.Columns.Select(column =>
                                        (column.Item1, (object?)Core.Checks.optional(column.Item2[row]))
                                    )
                                )
                        )
                },
            },
            Ranking ranking => Of(ranking),
            Resampled resampled => Of(resampled),
            StudyResult study => new()
            {
                { "kind", "study" },
                { "name", study.Name },
                { "seed", study.Seed },
                { "rows", study.Rows.Select(Of) },
            },
            HypothesisTest test => new()
            {
                { "kind", "test" },
                { "title", test.Title },
                { "statistic", test.Statistic },
                { "degreesOfFreedom", test.DegreesOfFreedom },
                { "pValue", test.PValue },
            },
            Interval interval => new()
            {
                { "kind", "interval" },
                { "name", interval.Name },
                { "type", interval.Title },
                { "level", interval.Level },
                { "lower", interval.Lower },
                { "lowerStatus", Name(interval.LowerStatus) },
                { "upper", interval.Upper },
                { "upperStatus", Name(interval.UpperStatus) },
                { "warnings", interval.Warnings },
            },
            Profile profile => new()
            {
                { "kind", "profile" },
                { "name", profile.Name },
                { "title", profile.Title },
                {
                    "rows",
                    profile.Values.Zip(profile.Objectives, (value, objective) =>
                        new Fields { { "value", value }, { "objective", objective } }
                    )
                },
            },
            DerivedQuantity derived => new()
            {
                { "kind", "derived" },
                { "name", derived.Name },
                { "estimate", derived.Estimate },
                { "plugIn", derived.PlugIn },
                { "stdError", derived.StdError },
                { "lower", derived.Lower },
                { "upper", derived.Upper },
            },
            Predictions predictions => new()
            {
                { "kind", "predictions" },
                { "level", predictions.Level },
                { "warnings", predictions.Warnings },
                {
                    "rows",
                    predictions.Rows.Select(
                        (row, i) =>
                            new Fields
                            {
                                { "row", i + 1 },
                                { "estimate", row.Estimate },
                                { "stdError", row.StdError },
                                { "lower", row.Lower },
                                { "upper", row.Upper },
                            }
                    )
                },
            },
            _ => throw new ArgumentException($"{result.GetType().Name} has no report.", nameof(result)),
        };

    /// <summary>An enum's name as the command line spells it: NotConverged is not-converged.</summary>
    private static string Name(Enum value) =>
        string.Concat(value.ToString().Select((c, i) => char.IsUpper(c) && i > 0 ? $"-{c}" : $"{c}"))
            .ToLowerInvariant();

    private static Fields Of(Fit fit) =>
        new()
        {
            { "kind", "fit" },
            { "model", fit.Model.Spec.Source.Title },
            { "method", Name(fit.Method) },
            { "converged", fit.HasEstimate },
            { "status", Name(fit.Status) },
            { "message", fit.Message },
            { "iterations", fit.Iterations },
            { "observations", fit.Observations },
            { "droppedRows", fit.DroppedRows },
            { "dependence", fit.Model.Prepared.Smoothing.Description },
            { "covariance", fit.Options.ModelBased ? "model-based" : "sandwich" },
            { "degreesOfFreedom", fit.DegreesOfFreedom },
            { "level", fit.Level },
            { "objective", fit.Objective },
            { "aic", fit.Aic },
            { "tic", fit.Tic },
            { "warnings", fit.Warnings },
            {
                "coefficients",
                fit.Coefficients.Select(row => new Fields
                {
                    { "name", row.Name },
                    { "estimate", row.Estimate },
                    { "stdError", row.StdError },
                    { "lower", row.Lower },
                    { "upper", row.Upper },
                    { "statistic", row.Statistic },
                    { "pValue", row.PValue },
                    { "infinite", row.Infinite },
                    { "separated", row.IsSeparated },
                    { "aliased", row.IsAliased },
                })
            },
        };

    private static Fields Of(Ranking ranking) =>
        new()
        {
            { "kind", "ranking" },
            { "criterion", Name(ranking.Criterion) },
            { "method", Name(ranking.Models[0].Fit.Method) },
            { "observations", ranking.Models[0].Fit.Observations },
            { "droppedRows", ranking.Models[0].Fit.DroppedRows },
            { "warnings", ranking.Warnings },
            {
                "rows",
                ranking.Models.Select(model => new Fields
                {
                    { "model", model.Name },
                    { "parameters", model.Fit.Model.Prepared.Problem.Size },
                    { "objective", model.Fit.Objective },
                    { "value", model.Value },
                    { "difference", model.Difference },
                    { "status", Name(model.Fit.Status) },
                    { "separated", model.Fit.IsSeparated },
                })
            },
        };

    private static Fields Of(Resampled resampled) =>
        new()
        {
            { "kind", "resampling" },
            { "title", resampled.Title },
            { "method", Name(resampled.Fit.Method) },
            { "level", resampled.Fit.Level },
            { "replicates", resampled.Replicates },
            { "infinite", resampled.Infinite },
            { "failed", resampled.Failed },
            { "separated", resampled.Separated },
            { "warnings", resampled.Warnings },
            {
                "coefficients",
                resampled.Coefficients.Select(row => new Fields
                {
                    { "name", row.Name },
                    { "original", row.Original },
                    { "bias", row.Bias },
                    { "estimate", row.Estimate },
                    { "stdError", row.StdError },
                    { "normalLower", row.NormalLower },
                    { "normalUpper", row.NormalUpper },
                    { "percentileLower", row.PercentileLower },
                    { "percentileUpper", row.PercentileUpper },
                    { "histogram", Histogram(row.Replicates) },
                })
            },
        };

    private static Fields? Histogram(IReadOnlyList<double> values)
    {
        if (values.Count < 10 || !(values.Max() > values.Min()))
        {
            return null;
        }

        var counts = new long[Math.Clamp((int)Math.Sqrt(values.Count), 5, 40)];
        (double from, double to) = (values.Min(), values.Max());
        foreach (double value in values)
        {
            counts[Math.Min((int)((value - from) / (to - from) * counts.Length), counts.Length - 1)]++;
        }

        return new Fields
        {
            { "from", from },
            { "to", to },
            { "counts", counts },
        };
    }

    private static Fields Of(StudyRow row) =>
        new()
        {
            { "setting", row.Setting },
            { "estimator", row.Estimator },
            { "parameter", row.Parameter },
            { "replications", row.Replications },
            { "failures", row.Failures },
            { "bias", row.Bias },
            { "biasError", row.BiasError },
            { "mse", row.Mse },
            { "mseError", row.MseError },
            { "mae", row.Mae },
            { "underestimation", row.Underestimation },
            { "meanVariance", row.MeanVariance },
            { "coverage", row.Coverage },
            { "separated", row.Separated },
        };
}
