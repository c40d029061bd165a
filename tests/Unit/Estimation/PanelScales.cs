using static RbmFunctional.Tests.PanelFixtures;

namespace RbmFunctional.Tests;

/// <summary>With fixed effects, the size of the weights and the origin of a regressor change nothing. Numbers are R's.</summary>
public class PanelScales
{
    private static Model Weighted(string? weights) =>
        Model.Regression(
            "y ~ x | id",
            PanelInput("survey"),
            Family.Binomial(Link.Probit),
            ByUnit with
            {
                Weights = weights,
            }
        );

    [Fact]
    public void TheDefaultIsFreeOfTheScaleOfTheWeights()
    {
        Fit fit = Weighted("pw").Fit();
        Assert.Equal(Method.Explicit, fit.Method);
        Same(fit, Weighted("pw1").Fit());
    }

    [Fact]
    public void LargeWeightsKeepTheCorrection()
    {
        Fit fit = Weighted("const").Fit();
        Same(Weighted(null).Fit(Method.Explicit), fit);
        Assert.InRange(fit.Estimates[0] / Weighted("const").Fit(Method.M).Estimates[0], 0.8, 0.92);
    }

    [Fact]
    public void ADateIsNotDroppedAsConstant()
    {
        Fit fit = Model
            .Regression("buy ~ ad + date | id", PanelInput("large-mean-regressor"), Family.Binomial())
            .Fit(Method.M);
        Assert.False(fit["date"].IsAliased);
        Close(0.44853, fit["ad"].Estimate, 1e-4);
    }

    [Fact]
    public void EachUnitMayHaveATrendInCalendarYears() =>
        Close(
            0.07737,
            Line(PanelInput("year-trends"), "y ~ x + factor(id):year + factor(id):I(year^2) | id")["x"].StdError,
            1e-3
        );

    [Fact]
    public void ACubicInCalendarYearsConverges()
    {
        Fit fit = Line(PanelInput("year-trends"), "y ~ x + year + I(year^2) + I(year^3) | id");
        Assert.Equal(FitStatus.Converged, fit.Status);
        Close(0.80822, fit["x"].Estimate, 1e-4);
    }
}
