namespace RbmFunctional.Tests;

/// <summary>The spellings of other tools, whose errors give ours.</summary>
public class OtherTools
{
    private static (int Status, string Output, string Error) Fit(string formula, params string[] options) =>
        Rbm(["fit", Example("airquality"), "--formula", formula, .. options]);

    [Theory]
    [InlineData("--subset", "year > 1984", "--where")]
    [InlineData("--subset", "Month %in% c(5, 6)", "--where")]
    [InlineData("--strata", "Month", "--survey-strata Month")]
    [InlineData("--data", "air.csv", "rbm fit data.csv")]
    [InlineData("--vcov", "hetero", "--covariance")]
    [InlineData("--cov_type", "HC1", "--covariance")]
    [InlineData("--robust", "--compare", "robust by default")]
    [InlineData("--se", "cluster", "--cluster")]
    [InlineData("--offset", "log(Day)", "offset(log(t))")]
    [InlineData("--ids", "Month", "--cluster")]
    [InlineData("--fpc", "Day", "--population-size")]
    [InlineData("--REML", "FALSE", "--method reml")]
    [InlineData("--family", "logit", "Write --family binomial.")]
    [InlineData("--family", "binomial(link = 'probit')", "any link with --link")]
    [InlineData("--family", "inverse.gaussian", "Write --family inverse-gaussian.")]
    [InlineData("--covariance", "HC3", "cr3 for HC3")]
    [InlineData("--method", "ML", "write --method m.")]
    [InlineData("--weights", "~Wind", "without the tilde")]
    public void AnOptionGetsOurs(string option, string value, string advice)
    {
        (int status, string output, string error) = Fit("Ozone ~ Temp", option, value);
        Assert.Equal((2, ""), (status, output));
        Assert.Contains(advice, error);
    }

    [Theory]
    [InlineData("Ozone ~ Wind | Month | Temp ~ Day", "\"Ozone ~ Temp + Wind | Month\" --instruments \"Day + Wind\"")]
    [InlineData("Ozone ~ Wind | Temp ~ Day", "\"Ozone ~ Temp + Wind\" --instruments \"Day + Wind\"")]
    [InlineData("Ozone ~ 1 | Temp ~ Day", "\"Ozone ~ Temp\" --instruments \"Day\"")]
    [InlineData("Ozone ~ Wind | Temp | Day", "\"Ozone ~ Temp + Wind\" --instruments \"Day + Wind\"")]
    [InlineData("Ozone ~ Wind + (Temp = Day)", "--instruments")]
    [InlineData("Ozone ~ Temp | log(Day)", "--instruments")]
    [InlineData("Ozone ~ Temp + cluster(Month)", "--cluster")]
    [InlineData("Ozone ~ Temp + frailty(Month)", "(1 | id)")]
    [InlineData("Ozone ~ C(Month)", "factor(x)")]
    [InlineData("Ozone ~ i.Month", "factor(x)")]
    [InlineData("Ozone ~ c.Temp##i.Month", "a * b")]
    [InlineData("np.log(Ozone) ~ Temp", "Write log(x)")]
    [InlineData("air$Ozone ~ Temp", "without its table")]
    [InlineData("Ozone Temp Wind", "response ~ terms")]
    public void AFormulaGetsOurs(string formula, string advice)
    {
        (int status, string output, string error) = Fit(formula);
        Assert.Equal((2, ""), (status, output));
        Assert.Contains(advice, error);
    }

    [Theory]
    [InlineData("y ~ x + g | z1 + g", "--formula \"y ~ x + g\" --instruments \"z1 + g\"")]
    [InlineData("y ~ x | z1", "--formula \"y ~ x\" --instruments \"z1\"")]
    public void InstrumentsAfterABarDoNotQuietlyBecomeFixedEffects(string formula, string advice)
    {
        Assert.Contains(advice, Rbm("fit", InputPath("iv-controls"), "--formula", formula, "--format", "csv").Error);
    }

    [Fact]
    public void WhatIsOursTooIsLeftAlone()
    {
        Assert.DoesNotContain("ivreg", Fit("Ozone ~ Temp | Month").Output);
        Assert.Equal(0, Fit("Ozone ~ Temp", "--family", "quasipoisson").Status);
        Assert.Equal(0, Fit("Ozone ~ I(Temp > 80)", "--subset", "I(Temp > 80)").Status);
        Assert.Contains("--where", Rbm("select", "a.csv", "--subset", "year > 1984").Error);
    }
}
