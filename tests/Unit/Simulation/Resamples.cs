namespace RbmFunctional.Tests;

public class Resamples
{
    private static readonly double[] X = Data("bigcity").Numbers("x")[..12],
        U = Data("bigcity").Numbers("u")[..12];

    [Theory]
    [InlineData(Jackknife.Rows, 1)]
    [InlineData(Jackknife.Clusters, 3)]
    [InlineData(Jackknife.Halves, 6)]
    public void TheJackknifeHasItsClosedForm(Jackknife scheme, int size)
    {
        double[] left = [.. X.Chunk(size).Zip(U.Chunk(size), (x, u) => (X.Sum() - x.Sum()) / (U.Sum() - u.Sum()))];
        Model model =
            scheme == Jackknife.Clusters ? Model.Ratio(X, U).ClusteredBy(X.Select((_, i) => i / 3)) : Model.Ratio(X, U);
        ResampledCoefficient result = model.Fit(Method.M).Jackknife(scheme).Coefficients[0];
        Close((left.Length * X.Sum() / U.Sum()) - ((left.Length - 1) * left.Average()), result.Estimate);
        Assert.Equal(
            size == 6 ? 0 : Math.Sqrt((left.Length - 1) * left.Average(value => Math.Pow(value - left.Average(), 2))),
            result.StdError ?? 0,
            1e-9
        );
    }

    [Fact]
    public void EachBootstrapAgreesWithTheStandardErrorThatItShould()
    {
        Fit rows = Logistic("low ~ lwt").Fit(),
            series = Model.Autoregression("y", Data("lh")).Fit(Method.M);
        Fit clusters = Logistic("resp ~ smoke", "ohio", new() { Cluster = "id" }).Fit();
        Fit gee = Model
            .Gee(
                "resp ~ smoke",
                Data("ohio"),
                Family.Binomial(),
                WorkingCorrelation.Exchangeable,
                new() { Cluster = "id" }
            )
            .Fit();
        (Fit Fit, Bootstrap Scheme)[] cases =
        [
            (rows, Bootstrap.Rows),
            (rows.WithModelBasedErrors(), Bootstrap.Parametric),
            (clusters, Bootstrap.Clusters),
            (gee, Bootstrap.Clusters),
        ];
        Assert.All(cases, each =>
            Close(each.Fit.Errors()[1], each.Fit.Bootstrap(600, 1, each.Scheme).Coefficients[1].StdError, 0.1)
        );
        Assert.All([Bootstrap.Residual, Bootstrap.Stationary], scheme =>
            Close(
                Math.Sqrt((1 - Math.Pow(series.Estimates[1], 2)) / 46),
                series.Bootstrap(600, 1, scheme).Coefficients[1].StdError,
                0.1
            )
        );
        Refused(() => clusters.Bootstrap(10, 1, Bootstrap.Rows), "Resample clusters");
    }

    [Fact]
    public void IntervalsComeFromTheReplicatesAndTheSeedAlone()
    {
        Fit fit = Model.Ratio(X, U).Fit(Method.M);
        ResampledCoefficient result = fit.Bootstrap(199, 5).Coefficients[0];
        double[] sorted = [.. result.Replicates.Order()];
        Close(
            [sorted[4], sorted[194], (2 * fit.Estimates[0]) - sorted.Average()],
            [
                result.PercentileLower!.Value,
                result.PercentileUpper!.Value,
                (result.NormalLower + result.NormalUpper)!.Value / 2,
            ],
            1e-9
        );
        using var scope = RbmFunctional.Engine.Workers.Limit(1);
        Assert.Equal(result.Replicates, fit.Bootstrap(199, 5).Coefficients[0].Replicates);
    }

    [Fact]
    public void InfiniteReplicatesAreCountedAndNeverAveraged()
    {
        Model model = Model.Regression(
            "y ~ x",
            Csv("y,x\n0,1\n0,2\n1,3\n0,4\n1,5\n0,6\n1,7\n1,8\n"),
            Family.Binomial()
        );
        (Resampled m, Resampled finite) = (
            model.Fit(Method.M).Bootstrap(200, 1, Bootstrap.Parametric),
            model.Fit().Bootstrap(200, 1, Bootstrap.Parametric)
        );
        Assert.InRange(m.Infinite, 20, 150);
        Assert.Equal(200, m.Infinite + m.Coefficients[1].Replicates.Count);
        Assert.Contains($"{m.Infinite} of 200", m.ToString());
        Assert.Equal((0, 0, true), (finite.Infinite, finite.Failed, finite.Separated > 0));
    }
}
