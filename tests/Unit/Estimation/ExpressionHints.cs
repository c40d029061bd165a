namespace RbmFunctional.Tests;

/// <summary>What is said of an expression that is written as another tool would have it.</summary>
public class ExpressionHints
{
    private static readonly Table Rows = Csv("y,x,v,sex\n1,2,1,m\n2,9,2,f\n4,3,4,m\n8,5,3,f\n3,1,5,f\n5,7,2,m\n");

    private static Model Regression(string formula, ColumnRoles? roles = null) =>
        Model.Regression(formula, Rows, Family.Gaussian(), roles);

    [Theory]
    [InlineData("x < .", "is.na(")]
    [InlineData("sex == m", "sex == \"m\"")]
    [InlineData("sex %in% c(f)", "in quotes")]
    [InlineData("x > 1 and v > 1", "Write &")]
    [InlineData("(x > 1 or v > 1)", "Write &")]
    [InlineData("ifelse(x > 1 AND v > 1, 1, 0)", "Write &")]
    [InlineData("x %% 2 == 0", "no %%")]
    [InlineData("lag(x) > 1", "as a column")]
    public void AConditionGetsTheSpellingThatWorks(string condition, string hint)
    {
        Refused(() => Regression("y ~ x", new() { Where = condition }), hint);
        Refused(() => Model.Equations([$"({condition}) - mu"], Rows, [("mu", 0)]), hint);
    }

    [Fact]
    public void CrossedKeysAreWrittenWithACaret() =>
        Refused(() => Regression("y ~ x", new() { Cluster = "sex#v" }), "a^b");

    [Fact]
    public void AZeroForNoEffectsIsLeftOutOfTheRewrite() =>
        Refused(() => Regression("y ~ sex | 0 | x ~ v"), "--formula \"y ~ x + sex\" --instruments \"v + sex\"");

    [Fact]
    public void ADotSaysWhatTheExpressionOfARoleTookFromIt()
    {
        Fit Of(string formula, string weights) => Regression(formula, new() { Weights = weights }).Fit(Method.M);
        Warns(Of("y ~ . - sex", "1 / v").Warnings, "The dot leaves out 'v'");
        Assert.Contains("v", Regression("y ~ . + v", new() { Weights = "1 / v" }).ParameterNames);
        Assert.All([Of("y ~ . - sex + v", "1 / v"), Of("y ~ . - sex", "v"), Of("y ~ x", "1 / v")], fit =>
            Assert.DoesNotContain(fit.Warnings, warning => warning.Contains("The dot"))
        );
    }
}
