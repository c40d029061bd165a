using MathNet.Numerics.Distributions;

namespace RbmFunctional.Tests;

/// <summary>Means near the edge of their range, and beyond it.</summary>
public class EdgesOfTheRange
{
    /// <summary>Without covariates the log of an odds ratio is linear in the coefficient, which is already corrected.</summary>
    [Theory]
    [InlineData(2.5)]
    [InlineData(3)]
    [InlineData(3.5)]
    public void TheOddsRatioOfASmallRiskIsThatOfTheCoefficient(double far)
    {
        Fit fit = Logistic("HG ~ EH", "endometrial").Fit(Method.Implicit);
        Average At(double value) => Average.Of(fit.Model.Mean(Data("endometrial").With("EH", value))).AsProbability();
        DerivedQuantity odds = fit.Average([("odds", At(far).Against(At(1.5), EffectScale.OddsRatio))])["odds"];
        Assert.Equal((far - 1.5) * fit["EH"].Estimate!.Value, Math.Log(odds.Estimate), 0.05);
        Close((far - 1.5) * fit["EH"].StdError!.Value, odds.StdError / odds.Estimate, 0.01);
    }

    [Theory]
    [InlineData(15, double.PositiveInfinity)]
    [InlineData(double.NegativeInfinity, 40)]
    [InlineData(15, 40)]
    public void ACensoredAverageStaysWithinItsLimits(double least, double most)
    {
        Table trees = Data("trees").With("v", row => Math.Clamp(row["Volume"], least, most));
        Model model = Model.Regression("v ~ Girth", trees, Family.Tobit(least, most));
        Assert.All([Method.M, Method.Implicit, Method.Explicit], method =>
        {
            AverageEffects curve = model.Fit(method).AveragePredictions("Girth", [9, 10, 13, 17, 17.5]);
            Assert.All(curve.Rows, row =>
                Assert.True(
                    least <= row.Lower && row.Lower < row.Estimate && row.Estimate < row.Upper && row.Upper <= most,
                    row.ToString()
                )
            );
            DoesNotWarn(curve.Warnings, "impossible");
        });
    }

    [Fact]
    public void AnImpossibleMeanIsNamed()
    {
        Fit fit = Model.Regression("low ~ lwt + smoke + ht", Data("birthwt"), Family.Binomial(Link.Log)).Fit(Method.M);
        Predictions rows = fit.Predict(Csv("lwt,smoke,ht\n20,1,1\n130,1,1\n"));
        Warns(rows.Warnings, "1 row(s)", "outside 0 to 1");
        Assert.True(rows.Rows[0].Estimate > 1);
        Assert.Equal(1, rows.Rows[1].Upper);
        DoesNotWarn(fit.Predict(Csv("lwt,smoke,ht\n130,0,0\n")).Warnings, "impossible");
    }

    [Fact]
    public void ACountKeepsItsRangeUnderTheIdentityLink()
    {
        Fit fit = Model.Regression("art ~ ment", Data("articles"), Family.Poisson(Link.Identity)).Fit(Method.M);
        Assert.Equal(0, fit.Predict(Csv("ment\n-17\n")).Simultaneous().Rows[0].Lower);
        Warns(fit.Predict(Csv("ment\n-50\n")).Warnings, "below 0");
        AverageEffects curve = fit.AveragePredictions("ment", [-50, -17]);
        Warns(curve.Warnings, "below 0", "in 'ment=-50'.");
        Assert.Equal(0, curve.Rows[1].Lower);
        Close(fit.Predict(Csv("ment\n-17\n")).Rows[0].Upper!.Value, curve.Rows[1].Upper);
    }

    [Fact]
    public void APredictorOutsideTheLinksDomainIsNamed()
    {
        Fit fit = Model.Regression("Volume ~ Height", Data("trees"), Family.InverseGaussian()).Fit(Method.M);
        double edge = -fit.Estimates[0] / fit.Estimates[1];
        Predictions rows = fit.Predict(
            Data("trees").Take([0, 1]).With("Height", row => edge + 0.1 - (0.2 * row.Index))
        );
        Assert.Null(rows.Rows[0].Estimate);
        Warns(rows.Warnings, "1 row(s)", "the link gives no mean");
        Assert.False(rows.Rows[1].Upper < double.PositiveInfinity);
    }

    [Fact]
    public void ArmsThatDoNotVaryGiveNoTest()
    {
        Table births = Data("birthwt").With("y", row => row["ht"] == 1 ? row["smoke"] : row["low"]);
        AverageEffects effects = Model
            .Regression("y ~ smoke + age", births, Family.Binomial())
            .Fit()
            .Treatment(
                "smoke",
                new()
                {
                    Propensity = "age",
                    Estimator = TreatmentEstimator.Ipw,
                    By = "ht",
                }
            );
        Close(1, effects["smoke[ht=1]"].Estimate);
        Assert.All(
            [effects.PValue("smoke[ht=1]"), effects["smoke[ht=1]"].StdError, effects["smoke[ht=1]"].Lower],
            value => Assert.Null(value)
        );
        Assert.NotNull(effects.PValue("smoke[ht=0]"));
        Warns(effects.Warnings, "does not vary", "'smoke[ht=1]'");
    }

    [Theory]
    [InlineData(Method.M)]
    [InlineData(Method.Implicit)]
    public void AnOuterFunctionCarriesTheLimitsOfItsInnerPart(Method method)
    {
        Fit fit = Model
            .Regression("Surv(time, died) ~ age", Data("lung").Take(Enumerable.Range(0, 25)), Family.Weibull())
            .Fit(method)
            .WithCovariance(Covariance.Cr2);
        void Carries(string whole, string inner, Func<double, double> outer)
        {
            (DerivedQuantity own, DerivedQuantity part) = (fit.Derive("g", whole), fit.Derive("h", inner));
            Close(
                new[] { outer(part.Lower!.Value), outer(part.Upper!.Value) }.Order(),
                [own.Lower!.Value, own.Upper!.Value]
            );
            Assert.InRange(own.Estimate, own.Lower.Value, own.Upper.Value);
        }

        const string Standard = "(log(30) - `(Intercept)` - 60 * age) / scale";
        Carries("exp(-40 * age / scale)", "-40 * age / scale", Math.Exp);
        Carries($"exp(-exp({Standard}))", Standard, z => Math.Exp(-Math.Exp(z)));
        Carries("exp(-(30 / exp(`(Intercept)` + 60 * age))^(1 / scale))", Standard, z => Math.Exp(-Math.Exp(z)));
    }

    [Fact]
    public void TheLimitsOfAMeanWithExtraZerosAgreeWithSimulation()
    {
        ColumnRoles roles = FurtherFamilies.Terms("zero", "ment + kid5") with { Frequency = "n" };
        Fit fit = Model
            .Regression("art ~ 1", Data("articles").With("n", 5), Family.ZeroInflatedPoisson(), roles)
            .Fit(Method.M);
        const string Zero = "`zero.(Intercept)` + 10 * `zero.kid5`";
        (DerivedQuantity count, DerivedQuantity zero) = (fit.Derive("a", "`(Intercept)`"), fit.Derive("b", Zero));
        (double a, double b, double sum) = (
            count.StdError!.Value,
            zero.StdError!.Value,
            fit.Derive("c", $"`(Intercept)` + {Zero}").StdError!.Value
        );
        double correlation = ((sum * sum) - (a * a) - (b * b)) / (2 * a * b);
        var normal = new Normal(0, 1, new Random(1));
        double Draw(double u, double v) =>
            Math.Exp(count.Estimate + (a * ((correlation * u) + (Math.Sqrt(1 - (correlation * correlation)) * v))))
            / (1 + Math.Exp(zero.Estimate + (b * u)));
        double[] draws = [.. Enumerable.Range(0, 100_000).Select(_ => Draw(normal.Sample(), normal.Sample())).Order()];
        Prediction row = fit.Predict(Csv("ment,kid5\n0,10\n")).Rows[0];
        Close(draws[2_500], row.Lower, 0.03);
        Close(draws[97_500], row.Upper, 0.03);
    }
}
