namespace RbmFunctional.Tests;

/// <summary>The terms of a propensity, a zero part, a dispersion or instruments.</summary>
public class FurtherTerms
{
    [Fact]
    public void AnEnumsLevelsSortByName()
    {
        DayOfWeek[] days = [DayOfWeek.Sunday, DayOfWeek.Monday, DayOfWeek.Friday];
        Table rows = Table.FromRecords(
            Enumerable.Range(0, 9).Select(row => new { y = Math.Sin(row), day = days[row % 3] })
        );
        Assert.Equal(
            ["(Intercept)", "dayMonday", "daySunday", "dispersion"],
            Line(rows, "y ~ day").Model.ParameterNames
        );
    }

    private static Model Inflated(string formula, string? zero) =>
        Model.Regression(
            formula,
            Input("zip-limits"),
            Family.ZeroInflatedPoisson(),
            zero is null ? null : new() { Predictors = new Dictionary<string, string> { ["zero"] = zero } }
        );

    private static AverageEffects Weighted(string propensity) =>
        Line(Input("dot-propensity"), "y ~ drug")
            .Treatment("drug", new() { Propensity = propensity, Estimator = TreatmentEstimator.Ipw });

    [Fact]
    public void ADotIsTheOtherColumns()
    {
        Close(1.1776, Weighted(".")["drug"].Estimate, 1e-4);
        Assert.Equal(Inflated("k ~ x", "x + z").ParameterNames, Inflated("k ~ x", ".").ParameterNames);

        Table trees = Data("trees");
        var roles = new ColumnRoles
        {
            Weights = "Height",
            Predictors = new Dictionary<string, string> { ["dispersion"] = "." },
        };
        Assert.Equal(
            ["(Intercept)", "dispersion.(Intercept)", "dispersion.Girth"],
            Model.Regression("Volume ~ 1", trees, Family.Gamma(Link.Log), roles).ParameterNames
        );
        Same(
            Model.InstrumentalVariables("Volume ~ Girth", "Height", trees).Fit(),
            Model.InstrumentalVariables("Volume ~ Girth", ". - Girth", trees).Fit()
        );
        Warns(Model.InstrumentalVariables("Volume ~ Girth", ".", trees).Fit().Warnings, "least squares");
    }

    [Fact]
    public void TheResponseIsRefused()
    {
        Refused(() => Weighted("age + y"), "'y'", "propensity");
        Refused(() => Inflated("k ~ x", "I(k > 0)"), "'k'", "zero part");
        Refused(
            () => Model.InstrumentalVariables("log(Volume) ~ Girth", "Volume", Data("trees")),
            "'Volume'",
            "instruments"
        );
    }

    [Fact]
    public void TheBaselineOfAChangeScoreIsACovariate() =>
        Assert.True(
            Model.InstrumentalVariables("I(Volume - Height) ~ Girth", "Height", Data("trees")).Fit().HasEstimate
        );

    [Fact]
    public void AZeroPartAfterABarIsPointedOut()
    {
        Model model = Model.Regression("k ~ x | camper", Input("zero-part-after-bar"), Family.ZeroInflatedPoisson());
        Warns(model.Fit(Method.M).Warnings, "fixed effects", "--zero");
        Refused(() => Inflated("k ~ x | 1", null), "--zero");
    }

    [Fact]
    public void WhatADotBecameIsShown()
    {
        IReadOnlyList<string> Warnings(string instruments) =>
            Model.InstrumentalVariables("Volume ~ Girth", instruments, Data("trees")).Fit().Warnings;
        Warns(Warnings(". - Girth"), "ivreg", "The instruments are Height.");
        DoesNotWarn(Warnings("I(Height * 0.5)"), "ivreg");
        Assert.Contains("Propensity: logistic in age", Weighted(".").ToString());
    }
}
