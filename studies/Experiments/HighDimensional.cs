using MathNet.Numerics.Statistics;

namespace RbmFunctional.Experiments;

/// <summary>Autologistic regression with 100 clusters of 10 rows and 100 covariates.</summary>
internal static class HighDimensional
{
    private const int Rows = 1_000;
    private const int Designs = 60;

    private static readonly double[] Lambdas = [-0.2, -0.1, 0, 0.1, 0.2];
    private static readonly double[] Beta =
    [
        .. Enumerable.Repeat(10.0, 20),
        .. Enumerable.Repeat(5.0, 20),
        .. new double[60],
    ];

    public static IEnumerable<Setting> Settings(Scale scale)
    {
        Model template = Template(scale.Shared(0));
        return Lambdas.Select(lambda =>
            Setting.Create(
                $"lambda={lambda}",
                scale.Count(400, 100),
                template.ParameterNames.Zip([.. Beta, lambda]),
                random => template.Simulate([.. Beta, lambda], random),
                [
                    .. Estimators.Of([Method.M, Method.Finite]),
                    ("m-penalized", model => model.WithPenalty(1.0 / Rows * Penalty.Jeffreys).Fit(Method.M)),
                ]
            )
        );
    }

    /// <summary>The paper's study of 100 samples, repeated with the covariates drawn anew each time.</summary>
    public static IEnumerable<Setting> RepeatedSettings(Scale scale) =>
        from design in Enumerable.Range(0, Designs)
        let template = Template(scale.Shared(design))
        from lambda in (double[])[0, 0.1]
        select Setting.Create(
            $"lambda={lambda} design {design + 1}",
            scale.Count(100, 100),
            template.ParameterNames.Zip([.. Beta, lambda]),
            random => template.Simulate([.. Beta, lambda], random),
            Estimators.Of([Method.M])
        );

    public static string RepeatedTable(StudyResult result) =>
        Summaries.Table(
            "The M-estimates' variance at beta = 10, over the designs",
            ["", "mean", "standard deviation", "least", "greatest"],
            result
                .Rows.GroupBy(row => row.Setting)
                .GroupBy(
                    design => design.Key.Split(' ')[0],
                    design =>
                        design
                            .Zip(Beta)
                            .Where(pair => pair.Second == Beta[0])
                            .Average(pair => Summaries.Variance(pair.First))
                )
                .Select(each =>
                    (IEnumerable<string>)
                        [
                            each.Key,
                            $"{each.Average():F2}",
                            $"{each.StandardDeviation() / each.Average():P1}",
                            $"{each.Min():F2}",
                            $"{each.Max():F2}",
                        ]
                )
        );

    /// <summary>Averages over the coefficients that have the same true value.</summary>
    public static string Table(StudyResult result)
    {
        var cells = result
            .Rows.GroupBy(row => (row.Setting, row.Estimator))
            .SelectMany(fit =>
                fit.Zip(Beta)
                    .GroupBy(pair => pair.Second, pair => pair.First)
                    .Reverse()
                    .Select(same =>
                        (fit.Key.Setting, Column: $"{fit.Key.Estimator} at {same.Key}", Rows: same.ToArray())
                    )
            )
            .ToArray();
        return Summaries.Table(
                "Variance, and in brackets the ratio of mean squared error to variance",
                cells.Select(cell => cell.Column).Distinct().Prepend(""),
                cells
                    .GroupBy(cell => cell.Setting)
                    .Select(line =>
                        line.Select(cell =>
                                $"{cell.Rows.Average(Summaries.Variance):F2} ({cell.Rows.Average(row => row.Mse) / cell.Rows.Average(Summaries.Variance):F2})"
                            )
                            .Prepend(line.Key)
                    )
            )
            + Summaries.BySetting(
                "Samples with no estimate",
                result.Rows,
                row => row.Estimator,
                row => $"{row.Failures} of {row.Replications}"
            );
    }

    private static Model Template(Random random) =>
        Model.Autologistic(
            Design.FromColumns([
                .. Beta.Select(
                    (_, k) => ($"beta{k + 1}", Estimators.Draws(Rows, () => random.Gaussian(Math.Sqrt(0.5 / Rows))))
                ),
            ]),
            new double[Rows],
            Enumerable.Range(0, Rows).Select(row => row / 10)
        );
}
