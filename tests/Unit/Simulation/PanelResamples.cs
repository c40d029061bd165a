using static RbmFunctional.Tests.PanelFixtures;

namespace RbmFunctional.Tests;

/// <summary>The bootstrap and the split-panel jackknife of fits with fixed effects.</summary>
public class PanelResamples
{
    private static ResampledCoefficient Slope(Resampled resampled) =>
        resampled.Coefficients.Single(row => row.Name == "x");

    [Fact]
    public void AParametricBootstrapHasTheReplicatesOfTheDummies()
    {
        static IEnumerable<double> Replicates(string formula) =>
            Slope(Line(Balanced, formula).Bootstrap(10, 1, Bootstrap.Parametric)).Replicates;
        Close(Replicates("z ~ x + factor(id) + factor(year)"), Replicates("z ~ x | id + year"));
    }

    /// <summary>Every cluster has every year, so no resample lacks a dummy.</summary>
    [Fact]
    public void AClusterBootstrapHasTheReplicatesOfTheDummies()
    {
        static IEnumerable<double> Replicates(string formula) =>
            Slope(Line(Balanced, formula, ByUnit).Bootstrap(10, 1)).Replicates;
        Close(Replicates("z ~ x + factor(year)"), Replicates("z ~ x | year"));
    }

    /// <summary>A resample lacks some units' dummies, so least squares within units stands in for them.</summary>
    [Fact]
    public void ABootstrapOfUnitsHasTheReplicatesOfLeastSquaresWithinUnits()
    {
        Table within = Balanced
            .With("z", Line(Balanced, "z ~ factor(id)").Residuals())
            .With("x", Line(Balanced, "x ~ factor(id)").Residuals());
        Close(
            Slope(Line(within, "z ~ 0 + x", ByUnit).Bootstrap(10, 1)).Replicates,
            Slope(Line(Balanced, "z ~ x | id", ByUnit).Bootstrap(10, 1)).Replicates
        );
    }

    /// <summary>If the copies of a unit shared an effect, the unit would look longer and be corrected too little.</summary>
    [Fact]
    public void OneUnitThatChangesClusterDoesNotMergeTheCopiesOfTheOthers()
    {
        Fit fit = Model
            .Regression("y ~ x | id", PanelInput("mover"), Family.Binomial(), new() { Cluster = "state2" })
            .Fit();
        Assert.Equal(0, Slope(fit.Bootstrap(200, 1)).Bias!.Value, 0.05);
    }

    [Fact]
    public void HacDoesNotResampleSingleRows()
    {
        Fit fit = Model.Regression("y ~ x | id", Balanced, Family.Binomial()).WithDependence(Dependence.Hac(3)).Fit();
        Refused(() => fit.Bootstrap(10, 1), "resampling single rows");
    }

    /// <summary>Nickell's bias is about −(1 + ρ)/T for T = 6 periods. With the lags held fixed there would be none.</summary>
    [Fact]
    public void AParametricBootstrapRebuildsItsLags()
    {
        Fit fit = Line(PanelInput("dynamic"), "z ~ lag(z) | id", new() { Time = "year", Lags = 1 });
        double? bias = fit.Bootstrap(20, 1, Bootstrap.Parametric).Coefficients[0].Bias;
        Assert.Equal(-(1 + fit.Estimates[0]) / 6, bias!.Value, 0.04);
    }

    [Theory]
    [InlineData("g ~ x | id")]
    [InlineData("g ~ x | id + year")]
    public void TheSplitPanelJackknifeCombinesTheDummiesOfItsHalvesInAnyOrderOfRows(string formula)
    {
        Family family = Family.Gamma(Link.Log);
        double On(Func<TableRow, bool> rows) =>
            Model.Regression(WithDummies(formula), Balanced.Where(rows), family).Fit(Method.M)["x"].Estimate!.Value;
        double whole = On(_ => true);
        double BiasOfHalving(Func<TableRow, bool> first) => ((On(first) + On(row => !first(row))) / 2) - whole;
        bool isTwoWay = formula.Contains("year");
        double expected =
            whole - BiasOfHalving(row => row["year"] <= 3) - (isTwoWay ? BiasOfHalving(row => row["id"] <= 20) : 0);

        Fit fit = Model
            .Regression(formula, Balanced.Shuffled(), family, new() { Time = isTwoWay ? null : "year" })
            .Fit(Method.M);
        Close(expected, Slope(fit.Jackknife(Jackknife.Halves)).Estimate, 1e-5);
    }
}
