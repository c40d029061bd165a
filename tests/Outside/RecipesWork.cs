namespace Outside;

public class RecipesWork
{
    private static readonly Table Endometrial = Data("endometrial");

    /// <summary>The values are those of zeroinfl in R's pscl.</summary>
    [Fact]
    public void AZeroInflatedPoissonFamily()
    {
        var roles = new ColumnRoles { Predictors = new Dictionary<string, string> { ["zero"] = "Eth" } };
        Model model = Model.Regression("Days ~ Eth + Age", Data("quine"), Recipes.ZeroInflatedPoisson(), roles);
        Fit fit = model.Fit(Method.M);
        Close(
            [2.9639141, -0.44392442, -0.27199343, 0.32037942, 0.27904287, -4.2195077, 2.0645543],
            fit.Estimates,
            1e-5
        );
        Close(
            [-1075.724324, 19.092877, 19.092877],
            [fit.Objective!.Value, fit.Fitted()[0], fit.Predict(Data("quine")).Rows[0].Estimate!.Value]
        );
        Assert.Equal("zero.(Intercept)", model.ParameterNames[^2]);
        Assert.Equal(FitStatus.Converged, model.Fit().Status);
        Refused(
            () => Model.Regression("I(Days / 2) ~ Eth", Data("quine"), Recipes.ZeroInflatedPoisson()),
            "whole numbers"
        );
    }

    [Theory]
    [InlineData(Method.Finite)]
    [InlineData(Method.Firth)]
    public void AProbitFamilyOfOnesOwnIsTheBuiltInOne(Method method)
    {
        Model own = Model.Regression("HG ~ NV + PI + EH", Endometrial, Recipes.ProbitFamily());
        Model builtIn = Model.Regression("HG ~ NV + PI + EH", Endometrial, Family.Binomial(Link.Probit));
        Same(builtIn.Fit(method), own.Fit(method));
        Assert.Equal((1, Method.Finite), (own.Fit(Method.M)["NV"].Infinite, own.DefaultMethod));
        Assert.Equal(builtIn.Fit().Predict(Endometrial).ToString(), own.Fit().Predict(Endometrial).ToString());
    }

    [Fact]
    public void AWrittenProbitModelDetectsSeparation()
    {
        Design design = Design.FromFormula("~ NV + PI + EH", Endometrial);
        Model model = Recipes.Probit(design, Endometrial.Numbers("HG"));
        Assert.Equal([0, 1, 0, 0], model.Fit(Method.M).Coefficients.Select(row => row.Infinite));
        Fit finite = model.Fit();
        Assert.Equal(
            (Method.Finite, FitStatus.Converged, true),
            (finite.Method, finite.Status, finite["NV"].IsSeparated)
        );
        Close(finite.Fitted(), finite.Predict(design).Rows.Select(row => row.Estimate!.Value));
    }

    [Fact]
    public void ANewPenalty()
    {
        Model model = Model.Regression("HG ~ NV + PI + EH", Endometrial, Family.Binomial());
        Close(model.Fit(Method.Firth).Estimates, model.WithPenalty(Recipes.DampedJeffreys(0)).Fit(Method.M).Estimates);
        Assert.True(
            model.WithPenalty(Recipes.DampedJeffreys(0.01)).Fit(Method.M).Estimates[1]
                > model.Fit(Method.Firth).Estimates[1]
        );
        Model ratio = Model.Ratio("x", "u", Data("bigcity"));
        Same(ratio.Fit(), ratio.WithPenalty(Penalty.Create("A", at => at.Adjustment)).Fit(Method.M));
    }

    /// <summary>The value is R's, from lm and glm in two steps.</summary>
    [Fact]
    public void AnAugmentedInverseProbabilityWeightedEffect()
    {
        Model model = Recipes.DoublyRobust(Data("birthwt"), "lwt", "smoke", "smoke * age", "age + ht");
        Close([-2.50968621], [model.Fit(Method.M)["effect"].Estimate!.Value]);
        Assert.Equal(FitStatus.Converged, model.Fit().Status);
        Assert.Equal(
            ["lwt.(Intercept)", "lwt.dispersion", "smoke.age"],
            [model.ParameterNames[0], model.ParameterNames[4], model.ParameterNames[6]]
        );
    }
}
