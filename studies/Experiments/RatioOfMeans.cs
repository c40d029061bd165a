using MathNet.Numerics.Distributions;

namespace RbmFunctional.Experiments;

/// <summary>A normal mean of 10 over an exponential mean of 2, joined by a Gaussian copula with correlation ½.</summary>
internal static class RatioOfMeans
{
    private const int Resamples = 500;

    private static readonly int[] Sizes = [5, 10, 20, 40, 80, 160, 320];

    /// <summary>The resampling estimators refit many times, so by default they get fewer replications, of the same samples.</summary>
    public static IEnumerable<Setting> Settings(Scale scale) =>
        Sizes.SelectMany(n =>
        {
            int full = 250 * 65_536 / n;
            return new[]
            {
                Setting.Create(
                    $"n={n}",
                    scale.Count(4_000_000 / n, full),
                    [("ratio", 5)],
                    random => Sample(n, random),
                    Estimators.Of(Estimators.Main)
                ),
                Setting.Create(
                    $"n={n}",
                    scale.Count(800_000 / n, full),
                    [("ratio", 5)],
                    random => Sample(n, random),
                    ("jackknife", model => model.Fit(Method.M).Jackknife())
                ),
                Setting.Create(
                    $"n={n}",
                    scale.Count(Math.Max(20_000 / n, 200), full),
                    [("ratio", 5)],
                    random => (Model: Sample(n, random), random),
                    ("bootstrap", data => BetterBootstrap(data.Model, data.random))
                ),
            };
        });

    private static Model Sample(int n, Random random)
    {
        double[] z = Estimators.Draws(n, () => random.Gaussian());
        return Model.Ratio(
            z.Select(value => 10 + (0.5 * value) + random.Gaussian(Math.Sqrt(0.75))),
            z.Select(value => -2 * Math.Log(Normal.CDF(0, 1, -value)))
        );
    }

    /// <summary>Efron and Tibshirani's version measures bias from the estimate at the mean of the resampling weights.</summary>
    private static Outcome BetterBootstrap(Model model, Random random)
    {
        double Estimate(Model weighted) =>
            weighted.Fit(Method.M) is { HasEstimate: true } fit ? fit.Estimates[0] : double.NaN;
        var totals = new double[model.RowCount];
        double mean = 0;
        for (int b = 0; b < Resamples; b++)
        {
            var counts = new double[totals.Length];
            for (int draw = 0; draw < counts.Length; draw++)
            {
                int row = random.Next(counts.Length);
                (counts[row], totals[row]) = (counts[row] + 1, totals[row] + 1);
            }

            mean += Estimate(model.WithFrequencies(counts)) / Resamples;
        }

        return Outcome.Of(Estimate(model) - mean + Estimate(model.WithFrequencies(totals)));
    }
}
