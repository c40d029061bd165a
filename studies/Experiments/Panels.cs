using MathNet.Numerics.Distributions;

namespace RbmFunctional.Experiments;

/// <summary>
/// Panels of 4,000 rows with a standard normal effect α for each unit, x = (α/2 + z)/2 and the linear predictor 0.7α + x.
/// Standard errors are clustered by unit.
/// </summary>
internal static class Panels
{
    private const int Rows = 4_000;

    /// <summary>A dynamic unit runs this many periods before it is seen.</summary>
    private const int BurnIn = 20;

    private static readonly Method[] All = [.. Estimators.Main, Method.Firth, Method.CoxSnell];

    private static readonly PanelDesign[] Designs =
    [
        .. new[] { 4, 8, 16 }.Select(periods => new PanelDesign(
            "probit",
            periods,
            Family.Binomial(Link.Probit),
            Probit
        )),
        new("logit", 8, Family.Binomial(), (eta, random) => random.NextDouble() < 1 / (1 + Math.Exp(-eta)) ? 1 : 0),
        new("poisson", 8, Family.Poisson(), (eta, random) => Poisson.Sample(random, Math.Exp(eta))),
        new("tobit", 8, Family.Tobit(0), (eta, random) => Math.Max(0, eta + random.Gaussian()), "scale"),
        new("ordinal", 8, Family.Ordinal(Link.Probit), (eta, random) =>
            Math.Clamp(Math.Floor(eta + random.Gaussian() + 2), 0, 3)
        ),
        new("gaussian", 8, Family.Gaussian(), (eta, random) => eta + random.Gaussian(), "dispersion"),
        new("dynamic probit", 8, Family.Binomial(Link.Probit), Probit, "lag(y)", 0.5),
    ];

    public static IEnumerable<Setting> Settings(Scale scale) =>
        Designs.Select(design =>
            Setting.Create(
                $"{design.Name} T={design.Periods}",
                scale.Count(100, 2_000),
                [(design.Judged, design.Truth)],
                random => Sample(design, random),
                Estimators.Of(All, design.Judged).Append(("jackknife", SplitPanel(design.Judged)))
            )
        );

    public static string Table(StudyResult result) =>
        Summaries.Table(
            "Bias, and in brackets the coverage of 95% intervals",
            ["", .. result.Rows.Select(row => row.Estimator).Distinct(), "MC error", "most failed"],
            result
                .Rows.GroupBy(row => $"{row.Setting}, {row.Parameter}")
                .Select(line =>
                    (IEnumerable<string>)
                        [
                            line.Key,
                            .. line.Select(row =>
                                $"{row.Bias:F3}" + (row.Coverage is { } share ? $" ({100 * share:F0})" : "")
                            ),
                            $"{line.Max(row => row.BiasError):F3}",
                            $"{line.Max(row => row.Failures)}",
                        ]
                )
        );

    private static double Probit(double eta, Random random) => eta + random.Gaussian() > 0 ? 1 : 0;

    private static Func<Model, Outcome> SplitPanel(string name) =>
        model =>
        {
            Fit fit = model.Fit(Method.M);
            return fit.HasEstimate
                ? Outcome.Of([
                    fit.Jackknife(Jackknife.Halves).Coefficients.Single(row => row.Name == name).Estimate ?? double.NaN,
                ])
                : fit;
        };

    private static Model Sample(PanelDesign design, Random random)
    {
        bool isDynamic = design.Judged == "lag(y)";
        List<(int, int, double, double)> rows = [];
        for (int unit = 0; unit < Rows / design.Periods; unit++)
        {
            (double effect, double y) = (random.Gaussian(), 0);
            for (int time = isDynamic ? -BurnIn : 1; time <= design.Periods; time++)
            {
                double x = ((effect / 2) + random.Gaussian()) / 2;
                y = design.Draw((0.7 * effect) + x + (isDynamic ? design.Truth * y : 0), random);
                rows.AddRange(time < 0 ? [] : [(unit, time, x, y)]);
            }
        }

        return Model.Regression(
            isDynamic ? "y ~ lag(y) + x | id" : "y ~ x | id",
            RbmFunctional.Table.FromRecords(rows, "id", "time", "x", "y"),
            design.Family,
            new ColumnRoles
            {
                Cluster = "id",
                Time = "time",
                Lags = isDynamic ? 1 : 0,
            }
        );
    }

    private sealed record PanelDesign(
        string Name,
        int Periods,
        Family Family,
        Func<double, Random, double> Draw,
        string Judged = "x",
        double Truth = 1
    );
}
