using MathNet.Numerics.Distributions;
using static RbmFunctional.Experiments.Estimators;

namespace RbmFunctional.Experiments;

/// <summary>
/// Random effects with few groups. The variance of the intercepts is 1. Half the groups are treated, with a coefficient of 0.5, and a
/// standard normal covariate, whose coefficient is also 0.5, varies within them.
/// </summary>
internal static class MixedModels
{
    private const double Effect = 0.5;
    private const double SlopeVariance = 0.25;
    private const string Variance = "variance";
    private const string Treated = "treated";
    private const string Default = "default";
    private const string Corrected = "cr2";

    private static readonly Trial[] Trials =
    [
        new("Gaussian, 15 groups of 5", 15, 5, Family.Gaussian(), (random, eta) => eta + random.Gaussian()),
        new("logistic, 20 groups of 15", 20, 15, Family.Binomial(), (random, eta) => eta > Logistic(random) ? 1 : 0),
        new("logistic, 50 groups of 5", 50, 5, Family.Binomial(), (random, eta) => eta > Logistic(random) ? 1 : 0),
        new("Poisson, 20 groups of 5", 20, 5, Family.Poisson(), (random, eta) => Poisson.Sample(random, Math.Exp(eta))),
        new("ordinal, 20 groups of 10", 20, 10, Family.Ordinal(), (random, eta) =>
            Math.Clamp(Math.Floor(eta + Logistic(random)), -2, 1)
        ),
        new(
            "Gaussian with slopes, 20 groups of 8",
            20,
            8,
            Family.Gaussian(),
            (random, eta) => eta + random.Gaussian(),
            HasSlopes: true
        ),
    ];

    public static IEnumerable<Setting> Settings(Scale scale) =>
        Trials.Select(trial =>
            Setting.Create(
                trial.Name,
                scale.Count(400, 4_000),
                [(Variance, 1), (Treated, Effect)],
                random => Sample(trial, random),
                Main.Select(method => (Name(method), (Func<Model, Outcome>)(model => Judged(model.Fit(method), trial))))
                    .Append((Default, model => Judged(model.Fit(), trial)))
                    .Append(
                        (Corrected, model =>
                            Judged(
                                model.Fit() is var fit && fit.HasEstimate ? fit.WithCovariance(Covariance.Cr2) : fit,
                                trial
                            )
                        )
                    )
            )
        );

    public static string Table(StudyResult result) =>
        Summaries.Table(
            "Bias of the variance, and coverage of the treatment's 95% intervals at the default estimate",
            ["", .. Main.Select(Name), Default, "MC error", "sandwich", Corrected, "most failed"],
            result
                .Rows.GroupBy(row => row.Setting)
                .Select(line =>
                {
                    StudyRow Row(string estimator, string parameter) =>
                        line.Single(row => row.Estimator == estimator && row.Parameter == parameter);
                    return (IEnumerable<string>)
                        [
                            line.Key,
                            .. Main.Select(Name).Append(Default).Select(name => $"{Row(name, Variance).Bias:F3}"),
                            $"{Row(Default, Variance).BiasError:F3}",
                            $"{100 * Row(Default, Treated).Coverage:F1}",
                            $"{100 * Row(Corrected, Treated).Coverage:F1}",
                            $"{line.Max(row => row.Failures)}",
                        ];
                })
        );

    private static Outcome Judged(Fit fit, Trial trial) =>
        Only(fit, fit.Model.ParameterNames[trial.HasSlopes ? ^3 : ^1], Treated);

    private static double Logistic(Random random) => -Math.Log((1 / random.NextDouble()) - 1);

    private static Model Sample(Trial trial, Random random)
    {
        int[] groups = [.. Enumerable.Range(0, trial.Groups * trial.Size).Select(row => row / trial.Size)];
        double[] intercepts = Draws(trial.Groups, () => random.Gaussian());
        double[] slopes = Draws(trial.Groups, () => trial.HasSlopes ? random.Gaussian(Math.Sqrt(SlopeVariance)) : 0);
        double[] x = Draws(groups.Length, () => random.Gaussian());
        double[] y =
        [
            .. groups.Select(
                (g, row) => trial.Draw(random, intercepts[g] + (Effect * (g % 2)) + ((Effect + slopes[g]) * x[row]))
            ),
        ];
        return Model.Regression(
            $"y ~ {Treated} + x + ({(trial.HasSlopes ? "1 + x" : "1")} | g)",
            RbmFunctional.Table.FromColumns(
                ("g", groups),
                (Treated, Array.ConvertAll(groups, g => g % 2)),
                ("x", x),
                ("y", y)
            ),
            trial.Family
        );
    }

    private sealed record Trial(
        string Name,
        int Groups,
        int Size,
        Family Family,
        Func<Random, double, double> Draw,
        bool HasSlopes = false
    );
}
