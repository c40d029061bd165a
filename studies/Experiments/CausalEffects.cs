using MathNet.Numerics;

namespace RbmFunctional.Experiments;

/// <summary>Treatment effects, a marginal effect in a panel and GMM, each by three methods and with the sandwich and cr2.</summary>
internal static class CausalEffects
{
    private const string Five = "x1 + x2 + x3 + x4 + x5";
    private const string Eight = Five + " + x6 + x7 + x8";

    public static IEnumerable<Setting> Settings(Scale scale)
    {
        // The outcome's linear predictor is −0.5 + a + 0.4 Σx, and that sum has variance 5.
        static double Risk(double a) => Normal(z => SpecialFunctions.Logistic(-0.5 + a + (0.4 * Math.Sqrt(5) * z)));
        int count = scale.Count(1_000, 10_000);
        yield return Create(
            "trial n=60, g-formula",
            count,
            Risk(1) - Risk(0),
            random => Outcomes(60, 0, random),
            fit => fit.Treatment("a")["a"]
        );
        foreach (TreatmentEstimator estimator in new[] { TreatmentEstimator.Ipw, TreatmentEstimator.DoublyRobust })
        {
            var options = new AverageOptions { Propensity = Five, Estimator = estimator };
            yield return Create(
                $"observational n=200, {(estimator == TreatmentEstimator.Ipw ? "ipw" : "doubly robust")}",
                count,
                Risk(1) - Risk(0),
                random => Outcomes(200, 0.4, random),
                fit => fit.Treatment("a", options)["a"]
            );
        }

        // In the probit panel, the linear predictor 0.95α + z/2 has variance 1.1525.
        yield return Create(
            "probit panel 100 by 8, slope",
            count,
            1 / Math.Sqrt(2 * Math.PI * 2.1525),
            Panel,
            fit => fit.Marginal("x")["x"],
            Method.CoxSnell
        );
        yield return Create("GMM n=200, eight instruments", count, 1, Instrumented, fit => fit.Derive("b", "b"));
    }

    public static string Table(StudyResult result) =>
        Summaries.Table(
            "Bias, and the coverage of 95% intervals",
            ["", "method", "bias", "MC error", "sandwich", "cr2", "failed"],
            result
                .Rows.Chunk(2)
                .Select(pair =>
                    (IEnumerable<string>)
                        [
                            pair[0].Setting,
                            pair[0].Estimator,
                            $"{pair[0].Bias:F4}",
                            $"{pair[0].BiasError:F4}",
                            $"{100 * pair[0].Coverage:F1}",
                            $"{100 * pair[1].Coverage:F1}",
                            $"{pair[0].Failures}",
                        ]
                )
        );

    private static double Normal(Func<double, double> function) =>
        Integrate.OnClosedInterval(z => function(z) * Math.Exp(-z * z / 2), -9, 9) / Math.Sqrt(2 * Math.PI);

    private static Setting Create(
        string name,
        int count,
        double truth,
        Func<Random, Model> draw,
        Func<Fit, DerivedQuantity> read,
        params Method[] more
    )
    {
        Func<Model, Outcome> Estimator(Method method, Covariance covariance) =>
            model =>
                model.Fit(method) is var fit && fit.HasEstimate && read(fit.WithCovariance(covariance)) is var row
                    ? Outcome.Of(
                        [row.Estimate],
                        [row.StdError ?? double.NaN],
                        [row.Lower ?? double.NaN],
                        [row.Upper ?? double.NaN]
                    )
                    : fit;
        return Setting.Create(
            name,
            count,
            [("effect", truth)],
            draw,
            Estimators
                .Main.Concat(more)
                .SelectMany(method =>
                    new[]
                    {
                        (Estimators.Name(method), Estimator(method, Covariance.Sandwich)),
                        ($"{Estimators.Name(method)} cr2", Estimator(method, Covariance.Cr2)),
                    }
                )
        );
    }

    private static (Table Table, Expr Sum) Covariates(string terms, int rows, Random random)
    {
        string[] names = terms.Split(" + ");
        var table = RbmFunctional.Table.FromColumns([
            .. names.Select(name =>
                (name, (System.Collections.IEnumerable)Estimators.Draws(rows, () => random.Gaussian()))
            ),
        ]);
        return (table, Expr.Sum(names.Select(name => table[name])));
    }

    private static Model Outcomes(int rows, double confounding, Random random)
    {
        double[] Draw(Expr eta) =>
            Array.ConvertAll(Expr.Logistic(eta).ToArray(), chance => random.NextDouble() < chance ? 1.0 : 0);
        (Table table, Expr sum) = Covariates(Five, rows, random);
        table = table.With("a", Draw(confounding * sum));
        return Model.Regression(
            $"y ~ a + {Five}",
            table.With("y", Draw(-0.5 + table["a"] + (0.4 * sum))),
            Family.Binomial()
        );
    }

    private static Model Panel(Random random)
    {
        double[] effects = Estimators.Draws(100, () => random.Gaussian());
        (int, double, bool) Row(int row)
        {
            double x = ((effects[row / 8] / 2) + random.Gaussian()) / 2;
            return (row / 8, x, (0.7 * effects[row / 8]) + x + random.Gaussian() > 0);
        }

        return Model.Regression(
            "y ~ x | id",
            RbmFunctional.Table.FromRecords(Enumerable.Range(0, 800).Select(Row), "id", "x", "y"),
            Family.Binomial(Link.Probit),
            new() { Cluster = "id" }
        );
    }

    /// <summary>Each instrument has a coefficient of 0.25 in the first stage, and the two errors a correlation of 0.6.</summary>
    private static Model Instrumented(Random random)
    {
        (Table table, Expr sum) = Covariates(Eight, 200, random);
        Expr Noise() => Expr.Column(Estimators.Draws(200, () => random.Gaussian()));
        Expr error = Noise();
        Expr x = (0.25 * sum) + (0.6 * error) + (0.8 * Noise());
        Expr residual = x + error - Parameter.Scalar("a") - (Parameter.Scalar("b") * x);
        return Model.Equations(Equation.Along(residual, Design.FromFormula(Eight, table))).Gmm();
    }
}
