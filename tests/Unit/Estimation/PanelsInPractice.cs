namespace RbmFunctional.Tests;

/// <summary>Fixed effects together with what applied work adds to them.</summary>
public class PanelsInPractice
{
    private static readonly Table Panel = Data("panel");

    [Theory]
    [InlineData("z ~ x + w", "k + y + w")]
    [InlineData("z ~ w + x", "k + y + w")]
    [InlineData("z ~ x", "k + y")]
    public void TwoStageLeastSquaresKeepsEveryRegressor(string formula, string instruments)
    {
        Fit absorbed = Model.InstrumentalVariables($"{formula} | id", instruments, Panel).Fit(Method.M);
        Fit dummies = Model
            .InstrumentalVariables($"{formula} + factor(id)", $"{instruments} + factor(id)", Panel)
            .Fit(Method.M);
        foreach (string name in formula[4..].Split(" + "))
        {
            Close(dummies[name].Estimate!.Value, absorbed[name].Estimate);
            Close(dummies[name].StdError!.Value, absorbed[name].StdError);
        }
    }

    [Theory]
    [InlineData("z ~ x + k")]
    [InlineData("z ~ x + k | id + year")]
    public void ALinearModelsAverageSlopeHasItsCoefficientsCorrectedError(string formula)
    {
        Fit fit = Line(Panel, formula, new ColumnRoles { Cluster = "id" }).WithCovariance(Covariance.Cr2);
        DerivedQuantity slope = fit.Marginal("k").Rows[0];
        Close(fit["k"].StdError!.Value, slope.StdError);
    }

    /// <summary>The statistic is Wald's times the squared ratio of the dispersions without and with the hypothesis.</summary>
    [Theory]
    [InlineData("", Method.Firth)]
    [InlineData(" | id", Method.CoxSnell)]
    public void AScoreTestFarFromTheEstimateFindsTheRestrictedDispersion(string effects, Method method)
    {
        Table steep = Panel.With("z", row => row["z"] + (3 * row["x"]));
        Model model = Model.Regression($"z ~ x + w{effects}", steep, Family.Gaussian());
        Fit firth = model.Fit(Method.Firth);
        Fit without = Model.Regression($"z ~ w{effects}", steep, Family.Gaussian()).Fit(Method.Firth);
        double ratio = firth["dispersion"].Estimate!.Value / without["dispersion"].Estimate!.Value;
        double expected = firth.WaldTest(model["x"]).Statistic * ratio * ratio;

        // The restricted fit still counts the tested coefficient among its parameters, which is one row in 130.
        Assert.InRange(model.Fit(method).ScoreTest(model["x"]).Statistic / expected, 0.98, 1);
    }

    [Fact]
    public void SlopesCountAmongTheEffectsThatLeaveTooFewRows() =>
        Warns(Line(Panel, "z ~ x | id[year]").Warnings, "157 rows for 50 fixed effects");

    [Fact]
    public void AWeightedAverageHasTheCorrectedErrorOfItsStack()
    {
        Table weighted = Panel.With("v", row => 0.5 + row["k"]);
        Model model = Model.Regression("y ~ x", weighted, Family.Binomial(), new() { Weights = "v", Cluster = "id" });
        Expr mean = model.Mean(weighted);
        Expr slope = weighted["v"] * ((mean * (1 - mean) * model["x"]) - Parameter.Scalar("slope"));
        Fit stack = Model.Stack(model, Model.Equations(slope)).Fit(Method.M).WithCovariance(Covariance.Cr2);
        Close(
            stack["slope"].StdError!.Value,
            model.Fit(Method.M).WithCovariance(Covariance.Cr2).Marginal("x")["x"].StdError
        );
    }

    [Fact]
    public void ADerivedQuantityWhosePoleLiesInTheIntervalSaysSo()
    {
        Fit fit = Line(Panel, "z ~ x + k | id");
        Expr near = fit.Model["k"] - fit["k"].Estimate!.Value + fit["k"].StdError!.Value;
        Warns(fit.Derive("inverse", 1 / near).Warnings, "is not defined");
        DoesNotWarn(fit.Derive("ratio", Expr.Exp(near)).Warnings, "is not defined");
    }

    [Fact]
    public void TheLastWorkingDaysOfMonthsAreMonths()
    {
        string[] days = ["01-31", "02-29", "03-31", "04-28", "05-31", "06-30", "07-31", "08-31", "09-29"];
        Table dated = Panel.With(("day", Panel.Rows.Select(row => $"2000-{days[(int)row["year"]]}").ToArray()));
        Same(
            Line(dated, "z ~ lag(z) + x | id", new ColumnRoles { Time = "year" }),
            Line(dated, "z ~ lag(z) + x | id", new ColumnRoles { Time = "day" })
        );
    }

    [Fact]
    public void HacInAPanelSaysThatItFollowsTheRows() =>
        Warns(
            Model.Regression("z ~ x | id", Panel, Family.Gaussian()).WithDependence(Dependence.Hac(2)).Fit().Warnings,
            "order of the rows"
        );
}
