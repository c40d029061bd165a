namespace RbmFunctional.Tests;

/// <summary>What least squares says where its effects or its rounding leave it little to go on.</summary>
public class LeastSquaresAtItsLimits
{
    private static Table Panel(int periods, double level, double noise)
    {
        Random random = Simulate.Stream(3);
        int[] rows = [.. Enumerable.Range(0, 100 * periods)];
        double[] x = Array.ConvertAll(rows, _ => random.NextDouble());
        return Table.FromColumns(
            ("id", Array.ConvertAll(rows, row => row / periods)),
            ("x", x),
            ("y", Array.ConvertAll(x, value => level + value + (noise * random.NextDouble())))
        );
    }

    [Fact]
    public void ADispersionsErrorIsDoubtedInAShortPanel()
    {
        Fit Fitted(int periods) =>
            Model.Regression("y ~ x | id", Panel(periods, 0, 1), Family.Gaussian()).Fit(Method.Firth);
        Warns(Fitted(2).Warnings, "standard error of 'dispersion' is unreliable");
        DoesNotWarn(Fitted(2).Warnings, "ratio reaches -");
        DoesNotWarn(Fitted(8).Warnings, "unreliable");
    }

    [Fact]
    public void AFailedSearchNamesAResponseFarFromZero()
    {
        Fit fit = Model
            .Regression("y ~ x | id", Panel(8, 1e9, 1e-2), Family.Gaussian())
            .WithIterationLimit(1)
            .Fit(Method.Implicit);
        Assert.Equal(FitStatus.NotConverged, fit.Status);
        Assert.Contains("Subtract a constant", fit.Message, StringComparison.Ordinal);
    }
}
