namespace RbmFunctional.Tests;

/// <summary>Predictions and derived quantities stay within the range of what they estimate.</summary>
public class WithinRange
{
    [Fact]
    public void APositiveMeanHasItsLimitsOnTheLogScale()
    {
        var zero = new ColumnRoles { Predictors = new Dictionary<string, string> { ["zero"] = "z" } };
        Fit counts = Model.Regression("k ~ x", Input("zip-limits"), Family.ZeroInflatedPoisson(), zero).Fit(Method.M);
        Fit times = Model.Regression("Surv(time, died) ~ age", Data("lung"), Family.Weibull()).Fit();
        Assert.All(
            [.. counts.Predict(Input("zip-limits-new")).Rows, .. times.Predict(Csv("age\n60\n300\n")).Rows],
            row =>
            {
                double factor = Math.Exp(1.959963984540054 * row.StdError!.Value / row.Estimate!.Value);
                Close([row.Estimate.Value / factor, row.Estimate.Value * factor], [row.Lower!.Value, row.Upper!.Value]);
            }
        );
    }

    [Fact]
    public void AFormulaForTheDispersionLeavesTheLimitsToTheLink()
    {
        var roles = new ColumnRoles { Predictors = new Dictionary<string, string> { ["dispersion"] = "1" } };
        Prediction Far(ColumnRoles? given) =>
            Model
                .Regression("Volume ~ Height", Data("trees"), Family.Gamma(Link.Log), given)
                .Fit(Method.M)
                .Predict(Csv("Height\n10\n"))
                .Rows[0];
        Close(Far(null).Lower!.Value, Far(roles).Lower);
    }

    [Fact]
    public void ACensoredMeanStaysAboveItsLimit() =>
        Assert.All(
            Model
                .Regression("durable ~ age + quant", Data("tobin"), Family.Tobit(0))
                .Fit(Method.M)
                .Predict(Data("tobin"))
                .Rows,
            row => Assert.InRange(row.Lower!.Value, 0, row.Estimate!.Value)
        );

    [Fact]
    public void AChanceWithinAStratumStaysBetweenZeroAndOne()
    {
        Table sets = Csv("set,y,x\n1,1,2\n1,0,0\n2,1,1\n2,0,2\n3,1,3\n3,0,1\n4,1,1\n4,0,0\n5,0,4\n5,1,9\n");
        Assert.All(Model.ConditionalLogit("y ~ x", sets, "set").Fit(Method.M).Predict(sets).Rows, row =>
            Assert.True(0 < row.Lower && row.Lower < row.Estimate && row.Estimate < row.Upper && row.Upper < 1)
        );
    }

    [Theory]
    [InlineData("logit")]
    [InlineData("probit")]
    public void FirthsOddsRatioIsCorrectedByTheExpectedInformation(string link)
    {
        // One binary covariate saturates the model, so the information is that of two proportions.
        Model model = Model.Regression(
            "low ~ ht",
            Data("birthwt"),
            Family.Binomial(link == "logit" ? Link.Logit : Link.Probit)
        );
        Fit fit = model.Fit(Method.Firth);
        double Variance(double eta, double rows)
        {
            double mean =
                link == "logit" ? 1 / (1 + Math.Exp(-eta)) : MathNet.Numerics.Distributions.Normal.CDF(0, 1, eta);
            double slope = link == "logit" ? mean * (1 - mean) : MathNet.Numerics.Distributions.Normal.PDF(0, 1, eta);
            return mean * (1 - mean) / (rows * slope * slope);
        }

        (double a, double b) = (fit.Estimates[0], fit.Estimates[1]);
        double variance = Variance(a, 177) + Variance(a + b, 12);
        Close(Math.Exp(b) * (1 - (variance / 2)), fit.Derive("ratio", Expr.Exp(model["ht"])).Estimate);
    }

    [Fact]
    public void ALargeCorrectionLeavesAnOddsRatioPositive()
    {
        Model model = Logistic("HG ~ NV + PI + EH", "endometrial");
        Fit fit = model.Fit(Method.Firth);
        double error = fit.WithModelBasedErrors()["NV"].StdError!.Value;
        Close(
            Math.Exp(fit["NV"].Estimate!.Value - (error * error / 2)),
            fit.Derive("ratio", Expr.Exp(model["NV"])).Estimate
        );
    }
}
