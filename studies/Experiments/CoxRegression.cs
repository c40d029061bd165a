using MathNet.Numerics.Distributions;
using static RbmFunctional.Experiments.Estimators;

namespace RbmFunctional.Experiments;

/// <summary>Cox regression in small samples. The baseline hazard is 1, and only the first covariate's coefficient is judged.</summary>
internal static class CoxRegression
{
    private const string Judged = "x1";
    private const string Corrected = "cr2";

    /// <summary>That of the Gaussian copula within a cluster. Unlike a shared frailty, it keeps the marginal hazards proportional.</summary>
    private const double Correlation = 0.1;

    private static readonly Method[] Methods = [Method.M, Method.Firth, Method.Explicit, Method.Implicit];

    private static readonly Trial[] Trials =
    [
        new("30 subjects, 3 covariates", 30, [1, 0, 0], 0.3),
        new("60 subjects, 6 covariates, most censored", 60, [1, 0, 0, 0, 0, 0], 2),
        new("40 subjects, 10 exposed", 40, [1, 0, 0], 0.3, Exposed: 10),
        new("10 clusters of 10, 4 treated", 100, [0.7, 0], 0.3, Exposed: 40, ClusterSize: 10),
    ];

    public static IEnumerable<Setting> Settings(Scale scale) =>
        Trials.Select(trial =>
            Setting.Create(
                trial.Name,
                scale.Count(2_000, 20_000),
                [(Judged, trial.Coefficients[0])],
                random => Sample(trial, random),
                Of(Methods, Judged).Append((Corrected, WithCorrectedErrors))
            )
        );

    public static string Table(StudyResult result) =>
        Summaries.Table(
            "Bias of the log hazard ratio, and coverage of the implicit estimate's 95% intervals",
            ["", .. Methods.Select(Name), "MC error", "sandwich", Corrected, "most failed"],
            result
                .Rows.GroupBy(row => row.Setting)
                .Select(line =>
                {
                    Dictionary<string, StudyRow> rows = line.ToDictionary(row => row.Estimator);
                    return (IEnumerable<string>)
                        [
                            line.Key,
                            .. Methods.Select(method => $"{rows[Name(method)].Bias:F3}"),
                            $"{line.Max(row => row.BiasError):F3}",
                            $"{100 * rows[Name(Method.Implicit)].Coverage:F1}",
                            $"{100 * rows[Corrected].Coverage:F1}",
                            $"{line.Max(row => row.Failures)}",
                        ];
                })
        );

    private static Outcome WithCorrectedErrors(Model model) =>
        model.Fit(Method.Implicit) is var fit && fit.HasEstimate
            ? Only(fit.WithCovariance(Covariance.Cr2), Judged)
            : fit;

    private static Model Sample(Trial trial, Random random)
    {
        double[][] x = Array.ConvertAll(trial.Coefficients, _ => Draws(trial.Subjects, () => random.Gaussian()));
        x[0] = trial.Exposed == 0 ? x[0] : [.. x[0].Select((_, row) => row < trial.Exposed ? 1.0 : 0)];
        double[] shared = Draws(trial.Subjects / trial.ClusterSize, () => random.Gaussian());
        double correlation = trial.ClusterSize == 1 ? 0 : Correlation;
        double UnitExponential(int row) =>
            -Math.Log(
                Normal.CDF(
                    0,
                    1,
                    (Math.Sqrt(correlation) * shared[row / trial.ClusterSize])
                        + random.Gaussian(Math.Sqrt(1 - correlation))
                )
            );
        double[] times =
        [
            .. Enumerable
                .Range(0, trial.Subjects)
                .Select(row =>
                    UnitExponential(row) / Math.Exp(trial.Coefficients.Select((beta, k) => beta * x[k][row]).Sum())
                ),
        ];
        double[] ends = Draws(trial.Subjects, () => Exponential.Sample(random, trial.Censoring));
        RegressionData data = FSharp.RegressionData.create(
            Design.FromColumns([.. x.Select((values, k) => ($"x{k + 1}", values))]),
            times.Zip(ends, Math.Min)
        );
        Model model = FSharp.Cox.model(
            Ties.Efron,
            FSharp.RegressionData.withEvents(times.Zip(ends, (time, end) => time <= end ? 1.0 : 0), data)
        );
        return trial.ClusterSize == 1
            ? model
            : FSharp.Model.cluster(times.Select((_, row) => row / trial.ClusterSize), model);
    }

    /// <summary>Covariates are standard normal, except that the first marks the exposed subjects if there are any.</summary>
    /// <param name="Name">What the samples are.</param>
    /// <param name="Subjects">Their size.</param>
    /// <param name="Coefficients">The true log hazard ratios.</param>
    /// <param name="Censoring">The hazard of being censored.</param>
    /// <param name="Exposed">How many subjects are exposed.</param>
    /// <param name="ClusterSize">How many subjects form a cluster.</param>
    private sealed record Trial(
        string Name,
        int Subjects,
        double[] Coefficients,
        double Censoring,
        int Exposed = 0,
        int ClusterSize = 1
    );
}
