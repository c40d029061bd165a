using static RbmFunctional.Tests.PanelFixtures;

namespace RbmFunctional.Tests;

/// <summary>Averages, predictions and derived quantities of fits with fixed effects.</summary>
public class PanelAverages
{
    /// <summary>The average's own equation adds a little leverage, so its interval is near its coefficient's and not equal to it.</summary>
    [Fact]
    public void Cr2ReachesAnAverage()
    {
        static Fit Of(string formula) =>
            Model
                .Regression(formula, PanelInput("did"), Family.Gaussian(), ByUnit)
                .Fit(Method.CoxSnell)
                .WithCovariance(Covariance.Cr2);
        Fit fit = Of("z ~ d + x | id");
        (DerivedQuantity dummies, DerivedQuantity average) = (
            Of("z ~ d + x + factor(id)").Marginal("d")["d"],
            fit.Marginal("d")["d"]
        );
        Close(dummies.StdError!.Value, average.StdError);
        Close(dummies.DegreesOfFreedom!.Value, average.DegreesOfFreedom);
        Close(fit["d"].StdError!.Value, average.StdError, 0.1);
        Close(fit["d"].DegreesOfFreedom!.Value, average.DegreesOfFreedom, 0.1);
    }

    [Theory]
    [InlineData(Method.M)]
    [InlineData(Method.CoxSnell)]
    public void AnAbsorbedColumnHasNoAverageEffect(Method method)
    {
        Fit Of(string formula) => Model.Regression(formula, Balanced, Family.Gaussian()).Fit(method);
        Refused(() => Of("z ~ x * female | id").Marginal("female"), "cannot estimate this average");
        Refused(() => Of("z ~ x + female | id").Treatment("female"), "cannot estimate this average");
        Close(Of("z ~ x | id").Estimates[0], Of("z ~ x + female | id").Marginal("x")["x"].Estimate);
    }

    /// <summary>Unit 1 is female, so its prediction as a male needs the coefficient that the effects stand for.</summary>
    [Theory]
    [InlineData(1e-9)]
    [InlineData(1)]
    [InlineData(1e9)]
    public void WhatCanBePredictedIsFreeOfTheUnitsOfTheResponse(double unit)
    {
        Table data = Balanced.With("z", row => unit * row["z"]);
        Table rows = Csv("id,x,female\n1,-0.478,0\n1,-0.478,1\n");
        double expected = unit * Line(Balanced, "z ~ x + factor(id)").Predict(rows).Rows[1].Estimate!.Value;
        foreach (string formula in new[] { "z ~ x + female | id", "z ~ x + factor(id) + female" })
        {
            Predictions predictions = Line(data, formula).Predict(rows);
            Assert.Null(predictions.Rows[0].Estimate);
            Close(expected, predictions.Rows[1].Estimate);
        }
    }

    [Theory]
    [InlineData("y ~ x | id", Method.CoxSnell)]
    [InlineData("k ~ x | id", Method.M)]
    public void UnitsWithOneRowStayOutWhateverTheirResponse(string formula, Method method)
    {
        Family family = formula[0] == 'y' ? Family.Binomial() : Family.Poisson();
        double Slope(Table table) => Model.Regression(formula, table, family).Fit(method).Marginal("x")["x"].Estimate;
        Close(Slope(Balanced), Slope(PanelInput("singles")));
    }

    /// <summary>The value is R's, with a mean of zero in those rows.</summary>
    [Fact]
    public void RowsThatTwoSetsOfEffectsSeparateCountAsZeros()
    {
        Fit fit = Model.Regression("k ~ x | i + j", PanelInput("blocks"), Family.Poisson()).Fit(Method.M);
        Close(2.22529, fit.Marginal("x")["x"].Estimate, 1e-5);
    }

    [Fact]
    public void AnAverageScalesWithTheResponse()
    {
        static double Slope(string response) =>
            Model.Regression($"{response} ~ x | id", Balanced, Family.Tobit(0)).Fit().Marginal("x")["x"].Estimate;
        Close(1e7 * Slope("c"), Slope("cbig"), 1e-5);
    }

    [Fact]
    public void AUnitWithNoEventsIsNamedAsTheCauseOfAnInfiniteMean()
    {
        Fit fit = Model.Regression("Surv(time, event) ~ x | id", PanelInput("censored-unit"), Family.Weibull()).Fit();
        Refused(() => fit.Marginal("x"), "no events");
    }

    [Fact]
    public void ADerivedQuantityIsCorrected()
    {
        static DerivedQuantity Ratio(string formula) =>
            Model.Regression(formula, Balanced, Family.Gamma(Link.Log)).Fit(Method.CoxSnell).Derive("r", "exp(b)");
        DerivedQuantity absorbed = Ratio("g ~ b | id");
        Close(Ratio("g ~ b + factor(id)").Estimate, absorbed.Estimate);
        Assert.True(absorbed.Estimate < 0.999 * absorbed.PlugIn);
    }
}
