using MathNet.Numerics.Distributions;

namespace RbmFunctional.Benchmarks;

/// <summary>What cr2 costs where the effects of years cross the clusters.</summary>
internal static class DifferenceInDifferences
{
    private const int States = 50;
    private const int Years = 20;
    private const int Rows = 100_000;

    public static IEnumerable<Figure> Corrected()
    {
        Table table = Draw();
        Fit Fit() =>
            Workload.Finish(
                Model
                    .Regression("y ~ law + x | state + year", table, Family.Gaussian(), new() { Cluster = "state" })
                    .Fit()
            );

        // A fit keeps what it has worked out, so cr2 is timed on a new one.
        double[] times = Clock.Medians(() => Workload.Finish(Fit().WithCovariance(Covariance.Cr2)), () => Fit());
        return
        [
            Figure.Costs(
                "cr2 with effects for 50 states and 20 years, n = 100,000, clustered by state",
                times[0] - times[1],
                "the fit",
                times[1],
                3
            ),
        ];
    }

    /// <summary>Twenty states pass a law, in different years.</summary>
    private static Table Draw()
    {
        Random random = Simulate.Stream(6);
        return Table.FromRecords(
            [
                .. from row in Enumerable.Range(0, Rows)
                let state = row % States
                let year = row / States % Years
                let law = state < 20 && year >= 5 + (state / 2) ? 1 : 0
                let x = Normal.Sample(random, 0, 1)
                select (state, year, law, x, Normal.Sample(random, law + x + (0.1 * (state + year)), 1)),
            ],
            "state",
            "year",
            "law",
            "x",
            "y"
        );
    }
}
