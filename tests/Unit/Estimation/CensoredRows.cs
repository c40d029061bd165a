using static RbmFunctional.Tests.FurtherFamilies;

namespace RbmFunctional.Tests;

public class CensoredRows
{
    /// <summary>The coefficients of R's survreg, with the 71 gifts of 25 censored on the left.</summary>
    private static readonly double[] Survreg = [2.8409648069, 1.1305369938, 0.7827674543];

    private static readonly Table Gifts = Input("tobit-log-limit");

    [Theory]
    [InlineData(3.21887582, 1e-6)]
    [InlineData(3.2188758249, 1e-6)]
    [InlineData(3.218876, 1e-6)]
    [InlineData(3.2188, 1e-4)]
    [InlineData(3.22, 1e-3)]
    public void ALimitMayBeTypedWithFewerDigits(double limit, double tolerance)
    {
        Fit below = M("log(gift) ~ income + married", Gifts, Family.Tobit(limit));
        Fit above = M("-log(gift) ~ income + married", Gifts, Family.Tobit(upper: -limit));
        Assert.Equal((71, 71), (below.CensoredRows, above.CensoredRows));
        Close(Survreg, below.Estimates.Take(3), tolerance);
        Close(Survreg, above.Estimates.Take(3).Select(estimate => -estimate), tolerance);
        DoesNotWarn(below.Warnings, "censored");
    }

    [Fact]
    public void AResponseMayBeStoredWithFewerDigits()
    {
        Fit Stored(Func<double, double> round) =>
            M("y ~ income + married", Gifts.With("y", row => round(Math.Log(row["gift"]))), Family.Tobit(Math.Log(25)));
        Close(Survreg, Stored(y => (float)y).Estimates.Take(3));
        Assert.Equal(71, Stored(y => Math.Round(y, 3)).CensoredRows);
    }

    [Fact]
    public void WhatArithmeticLeavesOfZeroIsZero() =>
        Same(
            M("durable ~ age", Data("tobin"), Family.Tobit(0)),
            M("durable + 0.1 + 0.2 - 0.3 ~ age", Data("tobin"), Family.Tobit(0))
        );

    [Theory]
    [InlineData(3)]
    [InlineData(3.2)]
    [InlineData(3.205)]
    public void ALimitThatCensorsNothingSaysSo(double limit)
    {
        Fit fit = M("log(gift) ~ income", Gifts, Family.Tobit(limit));
        Assert.Equal(0, fit.CensoredRows);
        Warns(fit.Warnings, FormattableString.Invariant($"No response is censored at {limit},"));
    }

    [Fact]
    public void ALimitMayBeAnExpression()
    {
        (int Status, string Output, string Error) Run(string limits) =>
            Rbm(
                "fit",
                InputPath("tobit-log-limit"),
                "--formula",
                "log(gift) ~ income",
                "--family",
                "tobit",
                "--censor",
                limits
            );
        Assert.Contains("140 rows used (71 censored).", Run("log(25):").Output);
        Assert.Contains("--censor needs a number, not 'log(gift)'", Run("log(gift):").Error);
        Assert.Contains("--censor needs a number, not 'log(-1)'", Run("log(-1):").Error);
    }

    [Fact]
    public void CensoredTimesAreCountedAmongTheRowsUsed()
    {
        Table lung = Data("lung").With("thrice", row => 3 * row["female"]);
        Fit Times(string response, ColumnRoles? roles = null) =>
            Model.Regression($"{response} ~ age", lung, Family.Weibull(), roles).Fit(Method.M);
        Assert.Equal(63, Times("Surv(time, died)").CensoredRows);
        Assert.Contains("\"censoredRows\": 63", Times("Surv(time, died)").ToJson());
        Assert.Equal(37, Times("Surv(time, died)", new() { Weights = "thrice" }).CensoredRows);
        Assert.Equal(111, Times("Surv(time, died)", new() { Frequency = "thrice" }).CensoredRows);
        Warns(Times("time").Warnings, "No time is censored");
        Assert.Null(Line(lung, "time ~ age").CensoredRows);
    }

    [Fact]
    public void EachOfTwoLimitsSaysIfItCensorsNothing()
    {
        Fit below = M("log(gift) ~ income", Gifts, Family.Tobit(Math.Log(25), 99));
        Warns(below.Warnings, "No response is censored at 99,", "upper limit");
        DoesNotWarn(below.Warnings, "lower limit");
        Fit above = M("-log(gift) ~ income", Gifts, Family.Tobit(-99, -Math.Log(25)));
        Warns(above.Warnings, "No response is censored at -99,", "lower limit");
        DoesNotWarn(above.Warnings, "upper limit");
    }
}
