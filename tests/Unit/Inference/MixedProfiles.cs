namespace RbmFunctional.Tests;

/// <summary>Fits under hypotheses keep the covariance matrix of several random effects possible.</summary>
public class MixedProfiles
{
    private static readonly Table Groups = Table.Read(Expected("mixed-models.csv"));

    private static Fit Mixed(string formula, Method method = Method.M) =>
        Model.Regression(formula, Groups, Family.Gaussian()).Fit(method);

    private static double Deviance(Fit whole, Fit part) => 2 * (whole.Objective!.Value - part.Objective!.Value);

    [Fact]
    public void ATestAtACorrelationOfOneComparesTwoFits()
    {
        Fit fit = Mixed("fan ~ x + (t | g)");
        Assert.Equal(FitStatus.Boundary, fit.Status);
        Close(Deviance(fit, Mixed("fan ~ 1 + (t | g)")), fit.LikelihoodRatioTest("x").Statistic);
    }

    [Fact]
    public void ALimitAtACorrelationOfOneIsWhereAnOffsetFitsWorse()
    {
        Fit fit = Mixed("fan ~ x + (t | g)");
        double upper = fit.ProfileInterval("x").Upper!.Value;
        Fit held = Mixed(FormattableString.Invariant($"fan ~ offset({upper:R} * x) + (t | g)"));
        Close(3.841458821, Deviance(fit, held), 1e-5);
    }

    [Theory]
    [InlineData(Method.Firth)]
    [InlineData(Method.Explicit)]
    public void CorrectedFitsHaveLimitsAsWideAsThoseOfMaximumLikelihood(Method method)
    {
        static double Width(Interval interval) => interval.Upper!.Value - interval.Lower!.Value;
        double plain = Width(Mixed("fan ~ x + (t | g)").ProfileInterval("x"));
        Assert.InRange(Width(Mixed("fan ~ x + (t | g)", method).ProfileInterval("x")) / plain, 0.95, 1.1);
    }

    [Theory]
    [InlineData("y", "var(g:t)", "(1 | g)")]
    [InlineData("y", "var(g)", "(0 + t | g)")]
    [InlineData("fan", "var(g:t)", "(1 | g)")]
    public void AVarianceOfZeroTakesItsCovariancesWithIt(string response, string variance, string rest)
    {
        Fit fit = Mixed($"{response} ~ x + (t | g)");
        Close(Deviance(fit, Mixed($"{response} ~ x + {rest}")), fit.LikelihoodRatioTest(variance).Statistic);
        Assert.Equal(2, fit.LikelihoodRatioTest(variance).DegreesOfFreedom);
        Assert.Equal(2, fit.LikelihoodRatioTest(variance, "cov(g, g:t)").DegreesOfFreedom);
    }

    [Fact]
    public void AFunctionOfAVarianceOnTheBoundaryHasNoError() =>
        Assert.Null(Mixed("fan ~ x + (t | g)").Derive("sd", "sqrt(var(g))").StdError);

    [Fact]
    public void RemlFindsACorrelationOfOneAmongFiveGroups()
    {
        // Five of the crude oils in Prater (1956), with lmer's results.
        Table oils = Csv(
            "y,end,g\n6.9,235,5\n14.4,307,6\n7.4,212,8\n8.5,365,1\n8,218,7\n15.2,300,5\n26.8,367,6\n14.7,379,1\n26,365,5\n34.9,395,6\n18.2,272,8\n18,428,1\n13.1,273,7\n33.6,410,5\n30.4,340,8\n26.6,347,7\n"
        );
        Fit fit = Model
            .Regression("y ~ I((end - 330) / 70) + (I((end - 330) / 70) | g)", oils, Family.Gaussian())
            .Fit();
        Assert.Equal(FitStatus.Boundary, fit.Status);
        Close([20.2095, 10.8686, 4.2380, 67.631, 11.942, 2.1085], fit.Estimates, 2e-4);
    }

    [Fact]
    public void RemlLeavesAZeroOfMaximumLikelihood()
    {
        // Seven of the experiments on teachers' expectations in Raudenbush (1984), with metafor's results.
        Table studies = Csv(
            "y,v,weeks\n0.03,0.0156,2\n0.12,0.0216,21\n-0.14,0.0279,19\n1.18,0.1391,0\n0.26,0.1362,0\n-0.06,0.0106,3\n-0.02,0.0106,17\n"
        );
        Model model = Model.Regression("y ~ weeks", studies, Family.Gaussian(), new() { Variances = "v" });
        Assert.Equal(FitStatus.Boundary, model.Fit(Method.M).Status);
        Fit fit = model.Fit();
        Close(0.026358307, fit.Estimates[2]);
        Assert.Equal(0.3955, fit.LikelihoodRatioTest("weeks").Statistic, 1e-4);
        Assert.Equal(0.0151, fit.ProfileInterval("weeks").Upper!.Value, 1e-4);
    }

    [Theory]
    [InlineData("var(Subject)", 14.381, 37.716)]
    [InlineData("var(Subject:Days)", 3.801, 8.753)]
    public void LimitsOfAVarianceAgreeWithLme4(string name, double lower, double upper)
    {
        Interval interval = Model
            .Regression("Reaction ~ Days + (Days | Subject)", Data("sleepstudy"), Family.Gaussian())
            .Fit(Method.M)
            .ProfileInterval(name);
        Close([lower, upper], [Math.Sqrt(interval.Lower!.Value), Math.Sqrt(interval.Upper!.Value)], 2e-4);
    }
}
