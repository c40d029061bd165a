using static RbmFunctional.Experiments.Estimators;

namespace RbmFunctional.Experiments;

/// <summary>
/// Logistic regression in stratified samples of clusters. Each replicate draws its primary units afresh, and the slope of
/// the population that they come from is known.
/// </summary>
internal static class StratifiedSamples
{
    private const string Judged = "x";
    private const int RowsInUnit = 8;
    private const double Intercept = -0.5;
    private const double Slope = 1;

    /// <summary>That of the latent errors within a unit. A Gaussian copula keeps the marginal model logistic.</summary>
    private const double Correlation = 0.1;

    private static readonly (int Strata, int Units)[] Sizes = [(10, 2), (5, 4), (30, 2)];

    public static IEnumerable<Setting> Settings(Scale scale) =>
        Sizes.Select(size =>
            Setting.Create(
                $"{size.Strata} strata of {size.Units} units of {RowsInUnit}",
                scale.Count(2_000, 20_000),
                [(Judged, Slope)],
                random => Sample(size.Strata, size.Units, random),
                Of(Main, Judged)
            )
        );

    public static string Table(StudyResult result) =>
        Summaries.Table(
            "Bias of the slope, and in brackets the coverage of its 95% intervals",
            ["", .. Main.Select(Name), "MC error", "most failed"],
            result
                .Rows.GroupBy(row => row.Setting)
                .Select(line =>
                    (IEnumerable<string>)
                        [
                            line.Key,
                            .. line.Select(row => $"{row.Bias:F3} ({100 * row.Coverage:F1})"),
                            $"{line.Max(row => row.BiasError):F3}",
                            $"{line.Max(row => row.Failures)}",
                        ]
                )
        );

    /// <summary>The strata differ in the mean of the covariate, and their weights run from 1 to 3.</summary>
    private static Model Sample(int strata, int units, Random random)
    {
        int[] unitOf = [.. Enumerable.Range(0, strata * units * RowsInUnit).Select(row => row / RowsInUnit)];
        int[] stratumOf = Array.ConvertAll(unitOf, unit => unit / units);
        double[] places = Array.ConvertAll(stratumOf, stratum => stratum / (strata - 1.0));
        double[] shared = Draws(strata * units, () => random.Gaussian(Math.Sqrt(Correlation)));
        double[] x = Array.ConvertAll(places, place => place - 0.5 + random.Gaussian());
        double Response(int unit, double covariate) =>
            MathNet.Numerics.Distributions.Normal.CDF(0, 1, shared[unit] + random.Gaussian(Math.Sqrt(1 - Correlation)))
            < MathNet.Numerics.SpecialFunctions.Logistic(Intercept + (Slope * covariate))
                ? 1
                : 0;
        RegressionData data = FSharp.RegressionData.create(
            Design.FromColumns((Judged, x)).WithIntercept(),
            unitOf.Zip(x, Response)
        );
        return FSharp
            .Glm.model(Family.Binomial(), data)
            .WithSurvey(places.Select(place => 1 + (2 * place)), Dependence.Survey(stratumOf, unitOf));
    }
}
