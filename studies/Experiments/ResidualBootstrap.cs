namespace RbmFunctional.Experiments;

/// <summary>
/// The residual bootstrap of an AR(1) coefficient, with and without centring the residuals. The library always centres
/// them, so both are written out here.
/// </summary>
internal static class ResidualBootstrap
{
    private const double Theta = 0.5;

    /// <summary>Their number adds to the corrected estimate's variance, but not to its bias.</summary>
    private const int Resamples = 20;

    private const int BurnIn = 20;

    public static IEnumerable<Setting> Settings(Scale scale) =>
        ((int[])[50, 100, 200]).Select(length =>
            Setting.Create(
                $"T={length}",
                scale.Count(20_000_000 / length, 250 * 65_536 / length),
                [("ar1", Theta)],
                random => (Series: Autoregression.Series(Theta, length, _ => 1, random), Seed: random.NextInt64()),
                ("centred", data => Corrected(data.Series, true, Simulate.Stream(data.Seed, 0))),
                ("uncentred", data => Corrected(data.Series, false, Simulate.Stream(data.Seed, 0)))
            )
        );

    private static Outcome Corrected(double[] series, bool centred, Random random)
    {
        double estimate = LeastSquares(series);
        double[] residuals = [.. series.Zip(series[1..], (before, now) => now - (estimate * before))];
        double centre = centred ? residuals.Average() : 0;
        double Replicate()
        {
            double value = 0;
            double[] rebuilt = Estimators.Draws(BurnIn + series.Length, () =>
                value = (estimate * value) + residuals[random.Next(residuals.Length)] - centre
            );
            return LeastSquares(rebuilt.AsSpan(BurnIn));
        }

        return Outcome.Of((2 * estimate) - Estimators.Draws(Resamples, Replicate).Average());
    }

    private static double LeastSquares(ReadOnlySpan<double> series)
    {
        (double products, double squares) = (0, 0);
        for (int t = 1; t < series.Length; t++)
        {
            products += series[t] * series[t - 1];
            squares += series[t - 1] * series[t - 1];
        }

        return products / squares;
    }
}
