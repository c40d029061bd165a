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
