using static RbmFunctional.Tests.PanelFixtures;

namespace RbmFunctional.Tests;

/// <summary>Categories, instruments, stacks and penalties give the same with fixed effects as with dummies.</summary>
public class PanelCombinations
{
    private const string Binary = "y ~ x + b | id";

    private static Model Logit(string formula) => Model.Regression(formula, UnitsWith(2, "y"), Family.Binomial());

    [Theory]
    [InlineData(Method.M)]
    [InlineData(Method.Implicit)]
    [InlineData(Method.CoxSnell)]
    public void Multinomial(Method method)
    {
        Fit Of(string formula) => Model.Regression(formula, UnitsWith(3, "o"), Family.Multinomial()).Fit(method);
        Agree(Of("o ~ x + factor(id)"), Of("o ~ x | id"), "2.x", "3.x");
    }

    /// <summary>Such a unit has an infinite dummy, and still tells its other categories apart.</summary>
    [Theory]
    [InlineData(1)]
    [InlineData(3)]
    public void MultinomialWithAUnitThatLacksACategory(int category)
    {
        Table whole = UnitsWith(3, "o");
        Table data = whole.Where(row => row["id"] != whole.Rows[0]["id"] || row["o"] != category);
        Fit Of(string formula) => Model.Regression(formula, data, Family.Multinomial()).Fit(Method.M);
        (Fit dummies, Fit absorbed) = (Of("o ~ x + factor(id)"), Of("o ~ x | id"));
        Assert.Equal(FitStatus.Infinite, dummies.Status);
        Assert.Equal(data.RowCount, absorbed.Observations);
        Agree(dummies, absorbed, "2.x", "3.x");
    }

    [Theory]
    [InlineData("z ~ x + b | id", "u + b", Method.M)]
    [InlineData("z ~ x + b | id + year", "u + b", Method.Explicit)]
    [InlineData("z ~ x + b | id", "u + v + b", Method.M)]
    [InlineData("z ~ x + b | id + year", "u + v + b", Method.Explicit)]
    [InlineData("z ~ x + b + female | id", "u + v + b + female", Method.M)]
    [InlineData("z ~ x | id", "u + v", Method.Implicit)]
    public void InstrumentsAndTheFirstStagesF(string formula, string instruments, Method method)
    {
        string keys = formula.Split(" | ")[1];
        Fit absorbed = Model.InstrumentalVariables(formula, instruments, Balanced).Fit(method);

        // The effects stand for a column that is constant within units.
        static string Identified(string terms) => WithDummies(terms.Replace(" + female", ""));
        Fit dummies = Model
            .InstrumentalVariables(Identified(formula), Identified($"{instruments} | {keys}"), Balanced)
            .Fit(method);
        Agree(dummies, absorbed, formula.Contains("+ b") ? ["x", "b"] : ["x"]);
        Agree(Assert.Single(dummies.SpecificationTests()), Assert.Single(absorbed.SpecificationTests()));
    }

    [Theory]
    [InlineData(Method.M)]
    [InlineData(Method.Explicit)]
    [InlineData(Method.Implicit)]
    public void AStackWhoseSecondStageReadsTheEffectsOfTheFirst(Method method)
    {
        Fit Of(string formula)
        {
            Model first = Model.Regression(formula, Balanced, Family.Gaussian());
            Expr residual = Balanced["z"] - Parameter.Scalar("level") - (Parameter.Scalar("slope") * first.Mean());
            return Model.Stack(first, Model.Equations(residual, first.Mean() * residual)).Fit(method);
        }

        Agree(Of("x ~ u + factor(id)"), Of("x ~ u | id"), "u", "level", "slope");
    }

    [Fact]
    public void AStackOfTwoRegressionsTestsAcrossThem()
    {
        Fit Of(Func<string, string> written) =>
            Model
                .Stack(
                    Model.Regression(written("z ~ x | id"), Balanced, Family.Gaussian()).Named("z"),
                    Model.Regression(written("g ~ x | id + year"), Balanced, Family.Gamma(Link.Log)).Named("g")
                )
                .Fit(Method.Explicit);
        (Fit dummies, Fit absorbed) = (Of(WithDummies), Of(formula => formula));
        Agree(dummies, absorbed, "z.x", "g.x");
        Agree(dummies.WaldTest("z.x - g.x"), absorbed.WaldTest("z.x - g.x"));
    }

    [Theory]
    [InlineData(Binary)]
    [InlineData(Binary + " + year")]
    public void TheJeffreysPenaltyAndOneWrittenFromJ(string formula)
    {
        Penalty written = Penalty.Create(
            "half the log-determinant",
            at => at.Curvatures(-0.5 * at.J.Inverse()),
            at => 0.5 * at.J.Cholesky().DeterminantLn
        );
        Fit dummies = Logit(WithDummies(formula)).Fit(Method.Firth);
        Agree(dummies, Logit(formula).WithPenalty(0.5 * Penalty.Jeffreys).Fit(Method.M), "x", "b");
        Agree(dummies, Logit(formula).WithPenalty(written).Fit(Method.M), "x", "b");
    }

    [Theory]
    [InlineData(Method.Explicit)]
    [InlineData(Method.Implicit)]
    public void BiasReductionForASubset(Method method)
    {
        Fit Of(string formula) => Logit(formula).ReducingBiasOf("x").Fit(method);
        Agree(Of(WithDummies(Binary)), Of(Binary), "x", "b");
    }
}
