using RbmFunctional.Twin;

namespace RbmFunctional.Tests;

/// <summary>Exchangeable GEE where a few large clusters make the equation for the correlation hard.</summary>
public class FewLargeClusters
{
    private static Model Wedge =>
        Model.Gee(
            "y ~ factor(t) + trt",
            Input("stepped-wedge"),
            Family.Gaussian(),
            WorkingCorrelation.Exchangeable,
            new() { Cluster = "id" }
        );

    [Theory]
    [InlineData(null)]
    [InlineData(0.0)]
    [InlineData(-0.014)]
    [InlineData(0.99)]
    public void ASteppedWedgeHasGeepacksRootFromAnyStart(double? start)
    {
        Fit fit = (start is { } alpha ? Wedge.WithStart("alpha", alpha) : Wedge).Fit(Method.M);
        Close(0.59598974, fit["trt"].Estimate, 1e-5);
        Close(0.19537, fit["alpha"].Estimate, 1e-4);
    }

    [Fact]
    public void DrawnTrialsAllHaveAnEstimate() =>
        Assert.All(Enumerable.Range(ClusterProblems.First, 120).Select(StressProblem.Create), problem =>
            Assert.Equal(FitStatus.Converged, problem.Model.Fit(Method.M).Status)
        );

    [Fact]
    public void NoSolutionIsClaimedAfterTheWholeRangeWasSearched() =>
        Assert.Contains(
            "keeps one sign",
            Model
                .Gee(
                    "y ~ t",
                    Input("gee-high-corr"),
                    Family.Gaussian(),
                    WorkingCorrelation.Exchangeable,
                    new() { Cluster = "id" }
                )
                .Fit(Method.M)
                .Message
        );

    [Theory]
    [InlineData(WorkingCorrelation.Exchangeable, false)]
    [InlineData(WorkingCorrelation.Exchangeable, true)]
    [InlineData(WorkingCorrelation.Ar1, false)]
    public void RowsThatAPropensityDropsLeaveTheirClusters(WorkingCorrelation correlation, bool isWeighted)
    {
        DerivedQuantity Effect(string file)
        {
            Table table = Input(file);
            Model model = Model.Gee("z ~ x + b", table, Family.Gaussian(), correlation, new() { Cluster = "id" });
            model = isWeighted ? model.WeightedBy(table.Numbers("id").Select(id => 1 + (id % 3))) : model;
            return model
                .WithPenalty(2 * Penalty.Ridge())
                .Fit(Method.Explicit)
                .Treatment("b", new() { Propensity = "u" })["b"];
        }

        (DerivedQuantity deleted, DerivedQuantity dropped) = (Effect("gee-deleted"), Effect("gee-missing"));
        Close([deleted.Estimate, deleted.StdError!.Value], [dropped.Estimate, dropped.StdError!.Value]);
    }

    [Fact]
    public void AMissingAdjustedRootIsBlamedOnTheNumberOfClusters()
    {
        Fit fit = Model
            .Gee(
                "time ~ age + female",
                Data("lung"),
                Family.Poisson(),
                WorkingCorrelation.Exchangeable,
                new() { Cluster = "died" }
            )
            .Fit(Method.Implicit);
        Assert.Contains("2 clusters are too few", fit.Message);
    }
}
