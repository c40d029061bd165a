using MathNet.Numerics.Distributions;

namespace RbmFunctional.Tests;

public class Samplers
{
    [Theory]
    [InlineData(0.6, true)]
    [InlineData(-0.5, true)]
    [InlineData(0.9, false)]
    [InlineData(-0.7, false)]
    public void GibbsSamplingMatchesExactEnumeration(double lambda, bool complete)
    {
        const int Draws = 6000;
        double[] x = [-0.4, 0.1, 0.3, 0.5];
        (int, int)[] edges = complete
            ? [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)]
            : [(0, 1), (1, 2), (2, 0), (2, 3)];
        Design design = Design.FromColumns(("x", x));
        Model model = complete
            ? Model.Autologistic(design, new double[4], new int[4])
            : Model.AutologisticOnGraph(design, new double[4], edges);
        static int Spin(int state, int site) => (((state >> site) & 1) * 2) - 1;
        double[] mass =
        [
            .. Enumerable
                .Range(0, 16)
                .Select(state =>
                    Math.Exp(
                        x.Select((field, site) => field * Spin(state, site)).Sum()
                            + (lambda * edges.Sum(edge => Spin(state, edge.Item1) * Spin(state, edge.Item2)))
                    )
                ),
        ];
        var counts = new double[16];
        for (int i = 0; i < Draws; i++)
        {
            counts[
                model
                    .Simulate([1, lambda], Simulate.Stream(3, i))
                    .Spec.Capabilities.Mean.Value.Response.Select((y, site) => (int)y << site)
                    .Sum()
            ]++;
        }

        Assert.InRange(
            mass.Select(each => Draws * each / mass.Sum())
                .Zip(counts, (expected, seen) => Math.Pow(seen - expected, 2) / expected)
                .Sum(),
            0,
            ChiSquared.InvCDF(15, 0.999)
        );
    }

    [Fact]
    public void MaxStableDrawsHaveTheRightMarginsAndPairs()
    {
        (double X, double Y)[] sites = [(0, 0), (3, 1), (-2, 6), (9, 9)];
        double[,] maxima = Simulate.MaxStable(sites, 20, 30, 15, 40_000, Simulate.Stream(1));
        for (int a = 0; a < 4; a++)
        {
            for (int b = 0; b <= a; b++)
            {
                // The larger of two maxima is Fréchet with the extremal coefficient as its scale.
                (double dx, double dy) = (sites[a].X - sites[b].X, sites[a].Y - sites[b].Y);
                double coefficient =
                    2 * Normal.CDF(0, 1, Math.Sqrt(((30 * dx * dx) + (20 * dy * dy) - (30 * dx * dy)) / 375) / 2);
                Close(
                    1 / coefficient,
                    Enumerable.Range(0, 40_000).Average(block => 1 / Math.Max(maxima[block, a], maxima[block, b])),
                    0.02
                );
            }
        }
    }

    [Theory]
    [InlineData(0.3)]
    [InlineData(1e4)]
    public void MaxStableFitsStartThemselvesAtAnyStrength(double unit)
    {
        (double, double)[] sites = [.. Data("sites").Numbers("x").Zip(Data("sites").Numbers("y"))];
        Fit fit = Model
            .MaxStable(sites, Simulate.MaxStable(sites, 200 * unit, 300 * unit, 240 * unit, 200, Simulate.Stream(2)))
            .Fit();
        Assert.Equal(3, fit.Coefficients.Count);
        Assert.All(new[] { 200, 300, 240 }.Zip(fit.Coefficients), pair =>
            Assert.Equal(pair.First * unit, pair.Second.Estimate!.Value, 4 * pair.Second.StdError!.Value)
        );
    }

    [Fact]
    public void MaxStableFitsStartThemselvesFromFewBlocksOfWeakDependence()
    {
        Random shared = Simulate.Stream(1, -1);
        (double, double)[] sites =
        [
            .. Enumerable.Range(0, 50).Select(_ => (40 * shared.NextDouble(), 40 * shared.NextDouble())),
        ];
        Assert.All([49, 69, 76, 77, 78, 91, 111], index =>
        {
            Model model = Model.MaxStable(sites, Simulate.MaxStable(sites, 20, 30, 15, 10, Simulate.Stream(1, index)));
            Same(
                model.WithStart("sigma11", 20).WithStart("sigma22", 30).WithStart("sigma12", 15).Fit(Method.M),
                model.Fit(Method.M)
            );
        });
    }

    [Fact]
    public void RanksUndoAnyMonotoneChangeOfTheMargins()
    {
        Table maxima = Data("maxima"),
            raw = maxima.With([
                .. maxima.ColumnNames.Select(name =>
                    (
                        name,
                        (System.Collections.IEnumerable)maxima.Numbers(name).Select(value => (3 * Math.Log(value)) - 20)
                    )
                ),
            ]);
        Same(
            Model.MaxStable(Data("sites"), maxima, ranks: true).Fit(),
            Model.MaxStable(Data("sites"), raw, ranks: true).Fit()
        );
        Refused(() => Model.MaxStable(Data("sites"), raw), "Site 's1'", "row 1", "ranks");
    }

    [Fact]
    public void PairsBeyondTheCutOffOrWithAGapAreLeftOut()
    {
        Expr level = Parameter.Scalar("level");
        Model model = Model.Pairwise(
            [(0, 0), (1, 0), (3, 0)],
            new[,]
            {
                { 1, 2, 5 },
                { 3, double.NaN, 4 },
                { 2, 4, 7 },
            },
            pair => -Expr.Pow((pair.First * pair.Second) - (level * pair.Distance), 2),
            cutoff: 2
        );
        Close((2 + 8 + (2 * 10) + (2 * 28)) / 10.0, model.Fit(Method.M).Estimates[0]);
    }
}
