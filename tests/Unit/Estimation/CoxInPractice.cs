namespace RbmFunctional.Tests;

/// <summary>Cox models whose usual numbers would mislead.</summary>
public class CoxInPractice
{
    /// <summary>In the limit the rows with x = 1 leave the risk sets, which then have three, two and one row.</summary>
    [Fact]
    public void AnInfiniteEstimateLeavesTheLikelihoodOfTheOtherRows()
    {
        Fit fit = Model.Cox("Surv(t, d) ~ x", Csv("t,d,x\n1,1,0\n2,1,0\n3,1,0\n4,0,1\n5,0,1\n")).Fit(Method.M);
        Assert.Equal(FitStatus.Infinite, fit.Status);
        Close(-Math.Log(6), fit.Objective);
        Close(2 * Math.Log(6), fit.Tic);
    }

    [Fact]
    public void EventsThatAreAllTiedAreRefused() =>
        Refused(() => Model.Cox("Surv(t, d) ~ x", Csv("t,d,x\n1,1,0\n1,1,2\n1,1,1\n")), "same time");

    [Fact]
    public void MatchedPairsNeedTheirClusters()
    {
        Fit Pairs(string? cluster) =>
            Model
                .Cox("Surv(time, infected) ~ age + strata(id)", Data("kidney"), new() { Cluster = cluster })
                .Fit(Method.M);
        Warns(Pairs(null).Warnings, "strata are small");
        DoesNotWarn(Pairs("id").Warnings, "strata are small");
    }

    [Fact]
    public void RisksAreRefusedWhereASubjectsCovariatesChange()
    {
        Fit fit = Model
            .Cox("Surv(start, stop, died) ~ surgery + transplant", Data("heart"), new() { Unit = "id" })
            .Fit();
        Refused(() => fit.Marginal("surgery", new AverageOptions { RiskTimes = [100] }), "'transplant' changes");
    }
}
