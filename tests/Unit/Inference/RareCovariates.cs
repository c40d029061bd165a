namespace RbmFunctional.Tests;

public class RareCovariates
{
    /// <summary>The check skips cr2 where the leverages bound its effect, and that must never cost a warning.</summary>
    [Theory]
    [InlineData(0.95, false)]
    [InlineData(0.999, false)]
    [InlineData(0.95, true)]
    public void AFitWarnsExactlyWhenCr2LengthensAnIntervalMuch(double level, bool counts)
    {
        const int Rows = 300;
        Random random = Simulate.Stream(11);
        bool Warned(int carriers)
        {
            Table table = Table.FromColumns(
                (
                    "y",
                    Enumerable.Range(0, Rows).Select(row => row < 4 ? row % 2 : random.Next(counts ? 4 : 2)).ToArray()
                ),
                ("x", Enumerable.Range(0, Rows).Select(_ => random.NextDouble()).ToArray()),
                (
                    "g",
                    Enumerable
                        .Range(0, Rows)
                        .Select(row =>
                            row >= carriers ? 0
                            : random.Next(15) == 0 ? 2
                            : 1
                        )
                        .ToArray()
                )
            );
            Fit fit = Model
                .Regression("y ~ x + g", table, counts ? Family.Poisson() : Family.Binomial())
                .Fit(Method.Firth)
                .WithLevel(level);
            double lengthening = fit
                .Coefficients.Zip(fit.WithCovariance(Covariance.Cr2).Coefficients)
                .Max(pair =>
                    (pair.Second.Upper - pair.Second.Lower)!.Value / (pair.First.Upper - pair.First.Lower)!.Value
                );
            bool warns = fit.Warnings.Any(warning => warning.Contains("too short"));
            Assert.True(lengthening > 1.15 == warns, $"{carriers} carriers, {lengthening} times as long");
            return warns;
        }

        Assert.Equal([false, true], Enumerable.Range(6, 60).Select(Warned).ToArray().Distinct().Order());
    }
}
