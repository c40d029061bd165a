namespace RbmFunctional.Experiments;

/// <summary>Autologistic regression with 100 clusters of 10 rows and 100 covariates.</summary>
internal static class HighDimensional
{
    private const int Rows = 1_000;

    private static readonly double[] Lambdas = [-0.2, -0.1, 0, 0.1, 0.2];
    private static readonly double[] Beta =
    [
        .. Enumerable.Repeat(10.0, 20),
        .. Enumerable.Repeat(5.0, 20),
        .. new double[60],
    ];

    public static IEnumerable<Setting> Settings(Scale scale)
    {
        Random shared = scale.Shared(0);
        Design design = Design.FromColumns([
            .. Beta.Select(
                (_, k) => ($"beta{k + 1}", Estimators.Draws(Rows, () => shared.Gaussian(Math.Sqrt(0.5 / Rows))))
            ),
        ]);
        Model template = Model.Autologistic(
            design,
            new double[Rows],
            Enumerable.Range(0, Rows).Select(row => row / 10)
        );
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
}
