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
        Assert.All(counts.Predict(Input("zip-limits-new")).Rows, row =>
            Assert.True(0 < row.Lower && row.Lower < row.Estimate && row.Estimate < row.Upper)
        );
        Assert.All(times.Predict(Csv("age\n60\n300\n")).Rows, row =>
        {
            double factor = Math.Exp(1.959963984540054 * row.StdError!.Value / row.Estimate!.Value);
            Close([row.Estimate.Value / factor, row.Estimate.Value * factor], [row.Lower!.Value, row.Upper!.Value]);
        });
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

    [Theory]
    [InlineData(Method.Firth)]
    [InlineData(Method.Finite)]
    public void ACorrectionLeavesNoMonotoneFunctionsRange(Method method)
    {
        Fit fit = Logistic("low ~ lwt").Fit(method);
        const string Far = "exp(600 * lwt)";
        double ratio = fit.Derive("ratio", Far).Estimate;
        Close(100 * (ratio - 1), fit.Derive("percent", $"100 * ({Far} - 1)").Estimate);
        Assert.All([Far, $"100 * ({Far} - 1)", $"1 / (1 + {Far})", $"5 - {Far}", "exp(3000 * lwt)"], text =>
            IsInsideItsLimits(fit.Derive("g", text), double.NegativeInfinity, double.PositiveInfinity)
        );
    }

    [Fact]
    public void APercentageChangeIsCorrectedAsItsOddsRatioIs()
    {
        Fit fit = Logistic("HG ~ NV + PI + EH", "endometrial").Fit(Method.Firth);
        Close(100 * (fit.Derive("ratio", "exp(NV)").Estimate - 1), fit.Derive("pct", "100 * (exp(NV) - 1)").Estimate);
    }

    [Theory]
    [InlineData("HG", Method.Finite)]
    [InlineData("1 - HG", Method.Finite)]
    [InlineData("HG", Method.Explicit)]
    [InlineData("1 - HG", Method.Firth)]
    public void AnAverageProbabilityStaysBetweenZeroAndOne(string response, Method method)
    {
        Fit fit = Logistic($"I({response}) ~ EH", "endometrial").Fit(method);
        AverageEffects curve = fit.AveragePredictions("EH", [-1, 0, 0.5, 1, 2, 2.5, 3, 3.5, 4, 6]);
        Assert.All(curve.Rows.Concat(curve.Simultaneous().Rows), row => IsInsideItsLimits(row, 0, 1));
    }

    [Fact]
    public void NearAnEdgeTheSameCorrectionIsMadeOnTheLogOdds()
    {
        Fit fit = Logistic("HG ~ EH", "endometrial").Fit(Method.Implicit);
        Average At(double value) => Average.Of(fit.Model.Mean(Data("endometrial").With("EH", value)));
        AverageEffects rows = fit.Average([
            ("added", At(3.5)),
            ("far", At(3.5).AsProbability()),
            ("near", At(1.5).AsProbability()),
            ("difference", At(3.5).AsProbability().Against(At(1.5).AsProbability(), EffectScale.Difference)),
            ("odds", At(3.5).AsProbability().Against(At(1.5).AsProbability(), EffectScale.OddsRatio)),
        ]);
        (double plugIn, double added) = (rows["added"].PlugIn, rows["added"].Estimate);
        Assert.True(added < plugIn / 2);
        double Moved(double by) =>
            1 / (1 + Math.Exp(-Math.Log(plugIn / (1 - plugIn)) - (by / (plugIn * (1 - plugIn)))));
        Close(Moved(added - plugIn), rows["far"].Estimate);
        Close(Moved(1.959963984540054 * rows["added"].StdError!.Value), rows["far"].Upper);
        Close(rows["far"].Estimate - rows["near"].Estimate, rows["difference"].Estimate);

        // The log of this odds ratio is twice the coefficient, which needs no further correction.
        Assert.Equal(2 * fit["EH"].Estimate!.Value, Math.Log(rows["odds"].Estimate), 0.1);
    }

    [Theory]
    [InlineData("articles", "art", "ment", "poisson")]
    [InlineData("articles", "art", "ment", "zero")]
    [InlineData("lung", "Surv(time, died)", "age", "lognormal")]
    [InlineData("trees", "Volume", "Height", "gamma")]
    [InlineData("tobin", "durable", "age", "tobit")]
    public void APositiveAverageHasItsLimitsOnTheLogScale(string data, string response, string column, string name)
    {
        Family family = name switch
        {
            "poisson" => Family.Poisson(),
            "zero" => Family.ZeroInflatedPoisson(),
            "lognormal" => Family.Lognormal(),
            "gamma" => Family.Gamma(Link.Inverse),
            _ => Family.Tobit(0),
        };
        Model model = Model.Regression($"{response} ~ {column}", Data(data), family);
        DerivedQuantity row = model.Fit(Method.M).AveragePredictions(column, [50]).Rows[0];
        double factor = Math.Exp(1.959963984540054 * row.StdError!.Value / row.Estimate);
        Close([row.Estimate / factor, row.Estimate * factor], [row.Lower!.Value, row.Upper!.Value]);
        Assert.All(model.Fit(Method.Explicit).AveragePredictions(column, [-300, 0, 50]).Rows, each =>
            IsInsideItsLimits(each, 0, double.PositiveInfinity)
        );
    }

    [Fact]
    public void AMeanThatMayBeNegativeKeepsSymmetricLimits() =>
        Assert.All([Family.Gaussian(), Family.Tobit(double.NegativeInfinity)], family =>
        {
            Fit fit = Model.Regression("Volume ~ Height", Data("trees"), family).Fit(Method.M);
            DerivedQuantity row = fit.AveragePredictions("Height", [70]).Rows[0];
            Close(2 * row.Estimate, row.Lower + row.Upper);
        });

    private static void IsInsideItsLimits(DerivedQuantity row, double least, double most) =>
        Assert.True(
            least < row.Lower && row.Lower < row.Estimate && row.Estimate < row.Upper && row.Upper <= most,
            $"{row.Name}: {row.Estimate} from {row.Lower} to {row.Upper}"
        );
}
