namespace RbmFunctional.Experiments;

/// <summary>A way to draw samples, and the quantity whose interval is judged.</summary>
/// <param name="Name">What the samples are.</param>
/// <param name="Target">A parameter, or a function of the parameters.</param>
/// <param name="Truth">Its true value.</param>
/// <param name="Draw">A sample's model.</param>
/// <param name="Intervals">The kinds of interval to try, beside the default and the small-sample one.</param>
internal sealed record CoverageDesign(
    string Name,
    string Target,
    double Truth,
    Func<Random, Model> Draw,
    string Intervals = "cr2 cr3"
);

/// <summary>How often 95% intervals cover the truth in small samples, and how long they are.</summary>
internal static class Coverage
{
    private const string Length = "log length ratio";
    private const int Replicates = 399;

    private static readonly string[] Kinds =
    [
        "sandwich",
        "small-sample",
        "cr2",
        "cr3",
        "fixed-b",
        "wild",
        "percentile",
        "studentised",
    ];

    public static IEnumerable<Setting> Settings(CoverageDesign[] designs, Scale scale) =>
        designs.Select(
            (design, place) =>
            {
                int count = scale.Count(2_000, 20_000);
                Lazy<double> needed = new(() => NeededLength(design, count, scale.Shared(place)));
                return Setting.Create(
                    design.Name,
                    count,
                    [(design.Target, design.Truth), (Length, 0)],
                    random => new Sample(design.Draw(random).Fit(), random.Next()),
                    Kinds
                        .Where((kind, k) => k < 2 || design.Intervals.Split(' ').Contains(kind))
                        .Select(kind =>
                            (kind, (Func<Sample, Outcome>)(sample => Judge(design, kind, sample, needed.Value)))
                        )
                );
            }
        );

    public static string Table(StudyResult result)
    {
        static string Cell(IEnumerable<StudyRow> rows) =>
            rows.ToArray() switch
            {
                [var target, _] when target.Failures == target.Replications => "none",
                [var target, var length] => $"{100 * target.Coverage:F1} ({Math.Exp(length.Bias ?? double.NaN):F2})",
                _ => "",
            };
        string[] tried = [.. Kinds.Intersect(result.Rows.Select(row => row.Estimator))];
        return Summaries.Table(
            "Coverage of 95% intervals, and in brackets their geometric mean length over the shortest fixed length that covers",
            ["", .. tried, "no interval"],
            result
                .Rows.GroupBy(row => row.Setting)
                .Select(rows =>
                    tried
                        .Select(kind => Cell(rows.Where(row => row.Estimator == kind)))
                        .Prepend(rows.Key)
                        .Append($"{100.0 * rows.Max(row => row.Failures) / rows.First().Replications:F1}%")
                )
        );
    }

    /// <summary>Twice the 95% point of the estimate's absolute error, from samples of its own.</summary>
    private static double NeededLength(CoverageDesign design, int count, Random random)
    {
        double[] errors =
        [
            .. Enumerable
                .Range(0, count)
                .Select(_ => design.Draw(random).Fit())
                .Where(fit => fit.HasEstimate)
                .Select(fit => Math.Abs(Limits(design, fit).Estimate - design.Truth))
                .Order(),
        ];
        return 2 * errors[(int)(0.95 * errors.Length)];
    }

    private static (double Estimate, double? Lower, double? Upper) Limits(CoverageDesign design, Fit fit)
    {
        if (fit.Model.ParameterNames.Contains(design.Target))
        {
            Coefficient row = fit[design.Target];
            return (row.Estimate ?? double.NaN, row.Lower, row.Upper);
        }

        DerivedQuantity derived = fit.Derive(design.Target, design.Target);
        return (derived.Estimate, derived.Lower, derived.Upper);
    }

    private static Outcome Judge(CoverageDesign design, string kind, Sample sample, double needed)
    {
        Fit fit = sample.Fit;
        try
        {
            (double estimate, double? lower, double? upper) = kind switch
            {
                _ when !fit.HasEstimate => (double.NaN, null, null),
                "small-sample" => Limits(design, fit.WithSmallSampleCorrection()),
                "cr2" => Limits(design, fit.WithCovariance(Covariance.Cr2)),
                "cr3" => Limits(design, fit.WithCovariance(Covariance.Cr3)),
                "fixed-b" => Limits(design, fit.WithCovariance(Covariance.FixedB)),
                "wild" when fit.WildInterval(design.Target, Replicates, sample.Seed) is var wild => (
                    fit[design.Target].Estimate!.Value,
                    wild.Lower,
                    wild.Upper
                ),
                "percentile" when sample.Bootstrapped(design.Target) is var row => (
                    row.Original!.Value,
                    row.PercentileLower,
                    row.PercentileUpper
                ),
                "studentised" when sample.Bootstrapped(design.Target) is var row => (
                    row.Original!.Value,
                    row.StudentizedLower,
                    row.StudentizedUpper
                ),
                _ => Limits(design, fit),
            };
            const double Longest = 1e3;
            return (lower, upper) is ({ } low, { } high)
                ? Outcome.Of(
                    [estimate, Math.Log(Math.Min((high - low) / needed, Longest))],
                    [double.NaN, double.NaN],
                    [low, double.NaN],
                    [high, double.NaN]
                )
                : Outcome.Failed;
        }
        catch (InputException)
        {
            return Outcome.Failed;
        }
    }

    /// <summary>A sample's fit and the seed of its bootstraps. The percentile and studentised intervals share their replicates.</summary>
    private sealed record Sample(Fit Fit, int Seed)
    {
        private Resampled? bootstrap;

        public ResampledCoefficient Bootstrapped(string name) =>
            (bootstrap ??= Fit.Bootstrap(Replicates, Seed)).Coefficients.Single(row => row.Name == name);
    }
}
