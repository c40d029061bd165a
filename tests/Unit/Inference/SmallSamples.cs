using System.Text.Json;

namespace RbmFunctional.Tests;

/// <summary>Corrected covariances, the wild bootstrap and simultaneous intervals, against R and exact theory.</summary>
public class SmallSamples
{
    private static readonly Dictionary<string, double[]> R = JsonSerializer.Deserialize<Dictionary<string, double[]>>(
        File.ReadAllText(Expected("corrected.json"))
    )!;

    private static readonly Fit Weights = Clustered("lwt ~ smoke + ht + low", Data("birthwt"), "age")
        .WithCovariance(Covariance.Cr2);

    [Fact]
    public void Cr2IsClubSandwichsForLeastSquares()
    {
        Close(R["errors"], Weights.Errors()[..4]);
        Close(R["freedom"], Weights.Coefficients.Take(4).Select(row => row.DegreesOfFreedom!.Value));
        HypothesisTest joint = Weights.WaldTest("smoke", "ht", "low");
        Close(R["joint"][0], joint.DenominatorDegreesOfFreedom);
        Close(R["joint"][1], joint.PValue);
        Close(Weights["ht"].PValue!.Value, Weights.WaldTest("ht").PValue);
    }

    [Fact]
    public void EachQuantityHasItsOwnDegreesOfFreedom()
    {
        DerivedQuantity contrast = Weights.Derive("d", "smoke - 2 * ht");
        Close(R["contrast"], [contrast.DegreesOfFreedom!.Value, contrast.Lower!.Value]);
        Prediction row = Weights.Predict(Csv("smoke,ht,low\n1,0,1")).Rows[0];
        Close(R["prediction"], [row.DegreesOfFreedom!.Value, row.Upper!.Value]);
    }

    [Fact]
    public void AClustersOwnEffectHasNoIntervalAndSparesTheSlope()
    {
        Fit fit = Clustered("y ~ x + factor(firm)", Firms(12), "firm").WithCovariance(Covariance.Cr2);
        Close(R["within"], [fit["x"].StdError!.Value, fit["x"].DegreesOfFreedom!.Value]);
        Assert.All([fit["factor(firm)2"].StdError, fit["factor(firm)2"].Lower, fit["factor(firm)2"].PValue], value =>
            Assert.Null(value)
        );
        Warns(fit.Warnings, "One cluster alone", "factor(firm)2");
        Refused(() => fit.WaldTest("factor(firm)2"), "alone determines");
    }

    [Fact]
    public void Cr2IsHc2ForAQuasiLikelihood()
    {
        Table table = Data("warpbreaks").With("place", Expr.Column(Enumerable.Range(1, 54).Select(i => Math.Log(i))));
        Fit fit = Model.Regression("breaks ~ wool + place", table, Family.QuasiPoisson()).Fit(Method.M);
        Close(R["quasi"], fit.WithCovariance(Covariance.Cr2).Errors()[..3]);
    }

    [Fact]
    public void Cr3IsTheJackknifeInOneWayAndInTwo()
    {
        Fit fit = Clustered("y ~ x", Firms(12), "firm").WithCovariance(Covariance.Cr3);
        Close(R["jackknife"], fit.Errors()[..2]);
        Assert.Equal(11, fit.DegreesOfFreedom);
        Fit twoWay = TwoWay().WithCovariance(Covariance.Cr3);
        Close(R["twoWay"], twoWay.Errors()[..2]);
        Assert.Equal(9, twoWay.DegreesOfFreedom);
    }

    [Theory]
    [InlineData(0.1)]
    [InlineData(0.2)]
    public void FixedBIsNearKieferAndVogelsangsCriticalValues(double b)
    {
        Fit fit = Line(Firms(10)).Model.WithDependence(Dependence.Hac((int)(100 * b) - 1)).Fit();
        double reach =
            (fit.WithCovariance(Covariance.FixedB)["x"].Upper - fit["x"].Estimate)!.Value / fit["x"].StdError!.Value;
        Close(1.96 + (2.9694 * b) + (0.416 * b * b) - (0.5324 * b * b * b), reach, 0.015);
    }

    [Fact]
    public void PairsThatDoNotGoTogetherAreRefusedByName()
    {
        Fit series = Line(Firms(10)).Model.WithDependence(Dependence.Hac(3)).Fit();
        Refused(() => TwoWay().WithCovariance(Covariance.Cr2), "cr2", "two-way", "cr3");
        Refused(() => series.WithCovariance(Covariance.Cr3), "cr3", "overlapping", "fixed-b");
        Refused(() => Weights.WithCovariance(Covariance.FixedB), "fixed-b", "clusters");
        Refused(() => Weights.WithSmallSampleCorrection(), "cr2", "small-sample");
        Refused(() => series.WildTest(["x"]), "wild", "overlapping");
        Refused(() => Weights.LikelihoodRatioTest("ht"), "independent rows");
    }

    [Fact]
    public void TheWildBootstrapIsTheRestrictedOneForLeastSquares()
    {
        const int Replicates = 40_000;
        HypothesisTest test = Clustered("y ~ x", Firms(6), "firm").WildTest(["x = 0.2"], Replicates);
        Close(R["wild"][0], test.Statistic, 1e-5);
        Assert.Equal(R["wild"][1], test.PValue, 3 * Math.Sqrt(R["wild"][1] / Replicates));
    }

    [Fact]
    public void AWildIntervalEndsWhereItsTestRejects()
    {
        foreach (
            Fit fit in new[]
            {
                TwoWay(),
                Logistic("low ~ smoke + ht").ClusteredBy(Data("birthwt").Numbers("age")).Fit(),
            }
        )
        {
            string name = fit.Coefficients[1].Name;
            Interval interval = fit.WildInterval(name, 999, seed: 7);
            double PValue(double? at) => fit.WildTest([fit.Model[name] - at!.Value], 999, seed: 7).PValue;
            Assert.All([PValue(interval.Lower + 1e-3), PValue(interval.Upper - 1e-3)], inside =>
                Assert.InRange(inside, 0.0501, 0.06)
            );
            Assert.All([PValue(interval.Lower - 1e-3), PValue(interval.Upper + 1e-3)], outside =>
                Assert.InRange(outside, 0.04, 0.05)
            );
            Assert.NotEqual(interval.Lower, fit.WildInterval(name, 999, seed: 8).Lower);
        }
    }

    [Fact]
    public void SimultaneousIntervalsOfIndependentMeansAreSidaks()
    {
        Fit fit = Line(Data("warpbreaks"), "breaks ~ tension - 1");
        string[] names = [.. fit.Model.ParameterNames.Take(3)];
        double[] sidak = [.. names.Select(name => fit.WithLevel(Math.Cbrt(0.95))[name].Upper!.Value)];
        Close(sidak, fit.SimultaneousIntervals(names).Select(each => each.Upper!.Value), 1e-3);
        Close(
            sidak,
            fit.Predict(Csv("tension\nH\nL\nM\nL")).Simultaneous().Rows.Take(3).Select(row => row.Upper!.Value),
            1e-3
        );

        // Functions of one parameter need no widening.
        Close(fit[names[0]].Upper!.Value, fit.SimultaneousIntervals(names[0], $"2 * {names[0]}")[0].Upper, 1e-3);
    }

    [Fact]
    public void ABandForALineNearsScheffes()
    {
        Fit fit = Line(Firms(10));
        Table grid = Table.FromColumns(("x", Enumerable.Range(-50, 101).Select(k => Math.Tan(k * Math.PI / 101))));
        Prediction row = fit.Predict(grid).Simultaneous().Rows[0];
        Close(Math.Sqrt(-2 * Math.Log(0.05)), (row.Upper - row.Estimate) / row.StdError, 0.01);
    }

    [Fact]
    public void TheLikelihoodRatioTestIsRs()
    {
        HypothesisTest test = Logistic("low ~ lwt + smoke + ht").Fit(Method.M).LikelihoodRatioTest("smoke", "ht");
        Close(R["likelihoodRatio"][0], test.Statistic);
        Close(R["likelihoodRatio"][1], test.PValue);
    }

    private static Table Firms(int count) => Data("petersen").Where(row => row["firm"] <= count);

    private static Fit Clustered(string formula, Table table, string key) =>
        Line(table, formula, new() { Cluster = key });

    private static Fit TwoWay() =>
        Line(Firms(12))
            .Model.WithDependence(Dependence.TwoWay(Firms(12).Numbers("firm"), Firms(12).Numbers("year")))
            .Fit(Method.M);
}
