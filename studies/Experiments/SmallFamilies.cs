using MathNet.Numerics.Distributions;

namespace RbmFunctional.Experiments;

/// <summary>Each further family in a small sample, by every method. There are four standard normal covariates, and only the first matters.</summary>
internal static class SmallFamilies
{
    private const string Terms = "x1 + x2 + x3 + x4";

    private static readonly Method[] All = [.. Estimators.Main, Method.Firth, Method.CoxSnell];

    /// <summary>The family, the rows, the parameters that are judged, and a response given the first covariate.</summary>
    private static readonly (
        Family? Family,
        int Rows,
        (string Name, double Truth)[] Judged,
        Func<double, Random, double> Draw
    )[] Designs =
    [
        (Family.Multinomial(), 60, [("1.x1", 1)], (x, random) =>
            Categorical.Sample(random, [1, Math.Exp(x), Math.Exp(-x / 2)])
        ),
        (Family.Ordinal(), 40, [("x1", 1)], (x, random) => Math.Clamp(Math.Floor(x + Logistic(random) + 2), 0, 3)),
        (Family.ZeroInflatedPoisson(), 50, [("x1", 0.5), ("zero.(Intercept)", -Math.Log(2))], (x, random) =>
            Inflated(1, x, random)
        ),
        (Family.ZeroInflatedNegativeBinomial(), 100, [("x1", 0.5), ("kappa", 0.25)], (x, random) =>
            Inflated(Gamma.Sample(random, 4, 4), x, random)
        ),
        (Family.Weibull(), 30, [("x1", 1), ("scale", 1)], (x, random) => Math.Exp(x) * Exponential.Sample(random, 1)),
        (Family.Lognormal(), 30, [("x1", 1), ("scale", 1)], (x, random) => Math.Exp(x + random.Gaussian())),
        (Family.Loglogistic(), 30, [("x1", 1), ("scale", 1)], (x, random) => Math.Exp(x + Logistic(random))),
        (Family.Tobit(0), 40, [("x1", 1), ("scale", 1)], (x, random) => Math.Max(0, x + 0.5 + random.Gaussian())),
        (Family.Gev(), 60, [("scale", 1), ("shape", 0.1)], (x, random) =>
            x + ((Math.Pow(Exponential.Sample(random, 1), -0.1) - 1) / 0.1)
        ),
        (null, 160, [("x1", 1)], (x, random) => x + Logistic(random) > 1 ? 1 : 0),
    ];

    public static IEnumerable<Setting> Settings(Scale scale) =>
        Designs.Select(design =>
            Setting.Create(
                $"{design.Family?.Name ?? "conditional-logit"} n={design.Rows}",
                scale.Count(1_000, 10_000),
                design.Judged,
                random => Sample(design.Family, design.Rows, design.Draw, random),
                Estimators.Of(
                    design.Family?.HasEvents == true ? Estimators.Main : All,
                    [.. design.Judged.Select(each => each.Name)]
                )
            )
        );

    public static string Table(StudyResult result)
    {
        static string Cell(StudyRow? row) => row is null ? "" : $"{row.Bias:F3} ({100 * row.Coverage:F0})";
        return Summaries.Table(
            "Bias, and in brackets the coverage of 95% sandwich intervals",
            ["", .. All.Select(Estimators.Name), "MC error", "most failed"],
            result
                .Rows.GroupBy(row => $"{row.Setting}, {row.Parameter}")
                .Select(line =>
                    (IEnumerable<string>)
                        [
                            line.Key,
                            .. All.Select(method =>
                                Cell(line.FirstOrDefault(row => row.Estimator == Estimators.Name(method)))
                            ),
                            $"{line.Max(row => row.BiasError):F3}",
                            $"{line.Max(row => row.Failures)}",
                        ]
                )
        );
    }

    /// <summary>Times are censored at 4. With no family, each four rows are a matched set.</summary>
    private static Model Sample(Family? family, int rows, Func<double, Random, double> draw, Random random)
    {
        Table table = RbmFunctional.Table.FromColumns([
            .. Terms
                .Split(" + ")
                .Select(name =>
                    (name, (System.Collections.IEnumerable)Estimators.Draws(rows, () => random.Gaussian()))
                ),
        ]);
        table = table.With("y", table.Numbers("x1").Select(x => draw(x, random)).ToArray());
        return family is null
            ? Model.ConditionalLogit($"y ~ {Terms}", table.With("set", row => row.Index / 4), "set")
            : Model.Regression($"{(family.HasEvents ? "Surv(pmin(y, 4), y < 4)" : "y")} ~ {Terms}", table, family);
    }

    private static double Logistic(Random random) => -Math.Log((1 / random.NextDouble()) - 1);

    private static double Inflated(double frailty, double x, Random random) =>
        random.Next(3) == 0 ? 0 : Poisson.Sample(random, (frailty * Math.Exp(1.5 + (x / 2))) + 1e-9);
}
