namespace RbmFunctional.Experiments;

/// <summary>Uses of the adjustment for which the paper has no experiment.</summary>
internal static class Extensions
{
    public static IEnumerable<Setting> Settings(Scale scale)
    {
        int count = scale.Count(40_000, 400_000);
        (string, Func<Model, Outcome>) ignoringDependence = ("implicit-independent", model =>
            model.WithDependence(Dependence.Independent).Fit(Method.Implicit)
        );
        return
        [
            Setting.Create(
                "iv n=50",
                count,
                [("(Intercept)", 1), ("x", 1)],
                random => Instrumented(50, 1, random),
                Estimators.Of(Estimators.Main)
            ),
            Setting.Create(
                "two-stage n=100",
                count,
                [("(Intercept)", 1), ("x", 1)],
                random => Instrumented(100, 4, random),
                Estimators.Of(Estimators.Main)
            ),
            Setting.Create(
                "gee k=40",
                count,
                [("(Intercept)", -0.5), ("x", 1), ("dispersion", 1), ("alpha", 0.3)],
                Exchangeable,
                Estimators.Of(Estimators.Main)
            ),
            Setting.Create(
                "hac T=50",
                count,
                [("ar1", 0.5)],
                random =>
                    Model
                        .Autoregression(Autoregression.Series(0.5, 50, _ => 1, random), intercept: false)
                        .WithDependence(Dependence.Hac(6)),
                Estimators.Of(Estimators.Main).Append(ignoringDependence)
            ),
            Setting.Create(
                "two-way k=10",
                count,
                [("ratio", 5)],
                TwoWay,
                Estimators.Of(Estimators.Main).Append(ignoringDependence)
            ),
            Setting.Create(
                "odds-ratio n=100",
                count,
                [("odds ratio", 2)],
                TwoGroups,
                [
                    .. Estimators.Main.Select(method =>
                        (Estimators.Name(method), OddsRatio(method, derived => derived.Estimate))
                    ),
                    ("implicit-plug-in", OddsRatio(Method.Implicit, derived => derived.PlugIn)),
                ]
            ),
        ];
    }

    /// <summary>The instruments have mean one and together explain half of the regressor's variance; the errors have correlation 0.8.</summary>
    public static Model Instrumented(int n, int instruments, Random random)
    {
        (string Name, double[] Values)[] z =
        [
            .. Enumerable
                .Range(1, instruments)
                .Select(k => ($"z{k}", Estimators.Draws(n, () => 1 + random.Gaussian()))),
        ];
        double[] u = Estimators.Draws(n, () => random.Gaussian());
        double[] x = [.. u.Select((error, i) => (z.Sum(column => column.Values[i]) / Math.Sqrt(instruments)) + error)];
        return Model.InstrumentalVariables(
            Design.FromColumns(("x", x)).WithIntercept(),
            Design.FromColumns(z).WithIntercept(),
            x.Zip(u, (value, error) => 1 + value + (0.8 * error) + random.Gaussian(0.6))
        );
    }

    /// <summary>Forty clusters of four. A row copies its cluster's shared draw with probability √α, so two rows have correlation α.</summary>
    private static Model Exchangeable(Random random)
    {
        double[] x =
        [
            .. Estimators.Draws(40, () => random.Gaussian()).SelectMany(value => Enumerable.Repeat(value, 4)),
        ];
        double shared = 0;
        double[] y =
        [
            .. x.Select(
                (value, i) =>
                    (shared = i % 4 == 0 ? Binary(value - 0.5, random) : shared) is var copy
                    && random.NextDouble() < Math.Sqrt(0.3)
                        ? copy
                        : Binary(value - 0.5, random)
            ),
        ];
        return Model.Gee(
            Design.FromColumns(("x", x)).WithIntercept(),
            y,
            Family.Binomial(),
            x.Select((_, i) => i / 4),
            WorkingCorrelation.Exchangeable
        );
    }

    /// <summary>A ratio of means on a 10 by 10 grid, whose denominator is a sum of exponential row, column and cell effects.</summary>
    private static Model TwoWay(Random random)
    {
        double Effect() => -Math.Log(random.NextDouble());
        (double[] rows, double[] columns, int[] cells) = (
            Estimators.Draws(10, Effect),
            Estimators.Draws(10, Effect),
            [.. Enumerable.Range(0, 100)]
        );
        return Model
            .Ratio(
                cells.Select(_ => 15 + random.Gaussian()),
                cells.Select(cell => rows[cell / 10] + columns[cell % 10] + Effect())
            )
            .WithDependence(Dependence.TwoWay(cells.Select(cell => cell / 10), cells.Select(cell => cell % 10)));
    }

    private static Model TwoGroups(Random random)
    {
        double[] x = [.. Enumerable.Range(0, 100).Select(i => i % 2.0)];
        return Model.Regression(
            Design.FromColumns(("x", x)).WithIntercept(),
            x.Select(value => Binary((Math.Log(2) * value) - 0.5, random)),
            Family.Binomial()
        );
    }

    private static Func<Model, Outcome> OddsRatio(Method method, Func<DerivedQuantity, double> read) =>
        model =>
            model.Fit(method) is var fit && fit.HasEstimate
                ? Outcome.Of(read(fit.Derive("odds ratio", Expr.Exp(model["x"]))))
                : fit;

    private static double Binary(double logOdds, Random random) =>
        random.NextDouble() < 1 / (1 + Math.Exp(-logOdds)) ? 1 : 0;
}
