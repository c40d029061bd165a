using static RbmFunctional.Tests.FurtherFamilies;

namespace RbmFunctional.Tests;

public class AwkwardFamilies
{
    private static readonly Table Wine = Data("wine");

    [Fact]
    public void AnEmptyCellLeavesTheOtherLogOddsAsTheyAre()
    {
        // No warm wine is rated 1, and no cold one 5.
        Model model = Model.Regression(
            "rating ~ temp",
            Wine,
            Family.Multinomial().WithLevels(["3", "1", "2", "4", "5"])
        );
        Fit fit = model.Fit(Method.M);
        Assert.Equal(FitStatus.Infinite, fit.Status);
        Assert.Equal([0, -1, 0, 0, 0, 0, -1, 1], fit.Coefficients.Select(row => row.Infinite));
        Close(Math.Log(5 / 13.0), fit["1.(Intercept)"].Estimate);
        Close(Math.Sqrt((1 / 5.0) + (1 / 13.0)), fit["1.(Intercept)"].StdError);

        // In a saturated table Firth's method adds a half to each cell.
        Fit firth = model.Fit(Method.Firth);
        Close(Math.Log(0.5 / 13.5), firth["5.(Intercept)"].Estimate);
        Assert.True(firth["5.tempwarm"].IsLikelihoodRatio);
    }

    [Theory]
    [InlineData("logit")]
    [InlineData("cloglog")]
    public void AGroupAtTheTopOfAnOrdinalScaleIsInfinite(string name)
    {
        Family family = Family.Ordinal(name == "logit" ? Link.Logit : Link.Cloglog);
        Table data = Wine.With("rating", row => row["judge"] == 1 ? 5 : row["rating"]);
        Fit fit = M("rating ~ temp + I(judge == 1)", data, family);
        Fit rest = M("rating ~ temp", data.Where(row => row["judge"] > 1), family);
        Assert.Equal(1, fit.Coefficients[1].Infinite);
        Close(rest.Estimates, fit.Coefficients.Select(row => row.Estimate).OfType<double>());
        Close(rest.Objective!.Value, fit.Objective);
        Assert.Equal(FitStatus.DoesNotExist, fit.Model.Fit().Status);
        Assert.InRange(fit.Model.Fit(Method.Firth).Estimates[1], 1, 8);
    }

    [Fact]
    public void CategoriesThatCannotBeUsedAreNamed()
    {
        Refused(() => M("Sat ~ Infl", Data("housing"), Family.Ordinal()), "'High', 'Low' and 'Medium'");
        Refused(
            () => M("Sat ~ Infl", Data("housing"), Family.Ordinal().WithLevels(["Low", "Fair", "Medium", "High"])),
            "'Fair'"
        );
        Refused(
            () => M("Sat ~ Infl", Data("housing"), Family.Ordinal().WithLevels(["Low", "High"])),
            "'Medium'",
            "row 2"
        );
        Refused(
            () => M("rating ~ temp", Wine.Where(row => row["rating"] == 3), Family.Multinomial()),
            "only the category '3'"
        );
    }

    [Fact]
    public void ThresholdsMakeAConstantColumnAliased() =>
        Assert.True(M("rating ~ 0 + temp + I(2 * (temp == 'cold'))", Wine, Family.Ordinal()).Coefficients[1].IsAliased);

    [Theory]
    [InlineData("breaks", "No response is zero")]
    [InlineData("pmin(breaks - 10, 1)", "explains all the zeros")]
    public void WithoutExtraZerosTheFitIsTheCountModels(string response, string cause)
    {
        Fit fit = M($"{response} ~ wool", Data("warpbreaks"), Family.ZeroInflatedPoisson());
        Assert.Equal(-1, fit["zero.(Intercept)"].Infinite);
        Assert.Contains(cause, fit.Message);
        Close(
            M($"{response} ~ wool", Data("warpbreaks"), Family.Poisson()).Estimates,
            fit.Coefficients.Take(2).Select(row => row.Estimate!.Value)
        );
    }

    [Fact]
    public void AGroupWithNoEventsLivesForEver()
    {
        Table lung = Data("lung");
        Fit fit = M("Surv(time, died * female) ~ age + I(female == 0)", lung, Family.Weibull());
        Assert.Equal(1, fit.Coefficients[2].Infinite);
        Close(
            M("Surv(time, died) ~ age", lung.Where(row => row["female"] == 1), Family.Weibull()).Estimates,
            fit.Coefficients.Select(row => row.Estimate).OfType<double>()
        );
        Assert.Contains("Every time is censored", M("Surv(time, 0 * died) ~ age", lung, Family.Lognormal()).Message);
        Refused(() => M("Surv(time - 5, died) ~ age", lung, Family.Weibull()), "is 0 in row", "above zero");
        Refused(() => M("Surv(time, 3 * died) ~ age", lung, Family.Weibull()), "The event is 3");
    }

    [Fact]
    public void AllAtOneLimitIsNotAPerfectFit()
    {
        Fit fit = M("0 * durable ~ age", Data("tobin"), Family.Tobit(0));
        Assert.Equal(FitStatus.Infinite, fit.Status);
        Assert.Contains("Every response is censored", fit.Message);
    }

    [Fact]
    public void AShortUpperTailIsNotRegular()
    {
        Table data = Table.FromColumns(
            ("y", Enumerable.Range(0, 200).Select(row => -Math.Pow(-Math.Log((row + 0.5) / 200), 0.65)).ToArray())
        );
        Fit fit = M("y ~ 1", data, Family.Gev());
        Assert.Equal(-0.65, fit["shape"].Estimate!.Value, 0.03);
        Warns(fit.Warnings, "at or below -0.5");
        Assert.Equal(FitStatus.DoesNotExist, fit.Model.Fit(Method.CoxSnell).Status);
    }

    [Fact]
    public void StrataWithNoCaseAreLeftOut()
    {
        Table data = Data("matched").With("case", row => row["set"] <= 3 ? 0 : row["case"]);
        Fit fit = Model.ConditionalLogit("case ~ x + set", data, "set").Fit();
        Same(Model.ConditionalLogit("case ~ x", data.Where(row => row["set"] > 3), "set").Fit(), fit);
        Warns(fit.Warnings, "3 of", "no case");
        Warns(fit.Warnings, "Dropped 'set'");
        Refused(() => Model.ConditionalLogit("0 * case ~ x", data, "set"), "No stratum");
        Refused(
            () => Model.ConditionalLogit("low ~ age", Data("birthwt"), "smoke"),
            "the limit for such a stratum is 30"
        );
        Refused(
            () => Model.ConditionalLogit("case ~ x", data, "set", new() { Cluster = "w" }),
            "'w' differs within a stratum"
        );
    }

    [Fact]
    public void DiscordantPairsAllOneWayGiveFirthsHalves()
    {
        Table pairs = Csv("set,x,case\n1,1,1\n1,0,0\n2,1,1\n2,0,0\n3,1,1\n3,0,0\n4,0,1\n4,0,0\n");
        Model model = Model.ConditionalLogit("case ~ x", pairs, "set");
        Assert.Equal(1, model.Fit(Method.M)["x"].Infinite);
        Close(Math.Log(3.5 / 0.5), model.Fit(Method.Firth)["x"].Estimate);
    }

    [Fact]
    public void ASliceOfTheStressRun() =>
        Assert.All(
            Enumerable
                .Range(Twin.FamilyProblems.First, 42)
                .Select(Twin.StressProblem.Create)
                .Where(problem =>
                    problem.Method <= Method.Implicit || problem.Kind.StartsWith("ordinal", StringComparison.Ordinal)
                ),
            problem => Assert.Null(problem.Fault(problem.Model.Fit(problem.Method), out _))
        );
}
