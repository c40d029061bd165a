using System.Text.Json.Nodes;

namespace RbmFunctional.Tests;

public class FurtherFamilies
{
    private const string Survival = "Surv(time, died) ~ age + female";

    private static readonly Table Wine = Data("wine");
    private static readonly Table Lung = Data("lung");

    public static TheoryData<string> Names =>
        ["multinomial", "ordinal", "inflated", "weibull", "tobit", "gev", "dispersion", "matched"];

    [Fact]
    public void OrdinalFitsAndProbabilitiesAreRs()
    {
        Fit probit = M("rating ~ temp + contact", Wine, Family.Ordinal(Link.Probit));
        Close(R("ordinalProbit"), probit.Estimates);
        Close(R("ordinalCloglog"), M("rating ~ temp + contact", Wine, Family.Ordinal(Link.Cloglog)).Estimates);
        Predictions chances = probit.Predict(Wine.Take([0, 6]));
        Assert.Equal(["1", "2", "3", "4", "5"], chances.Labels);
        Close(R("ordinalChances"), chances.Values());
        Assert.All(chances.Rows, row => Assert.True(row.Lower > 0 && row.Upper < 1));
    }

    [Fact]
    public void TwoCategoriesAreABinomialRegression()
    {
        Fit binomial = Logistic().Fit(Method.Firth);
        Close(
            binomial.Estimates,
            Model.Regression(Birthweight, Data("birthwt"), Family.Multinomial()).Fit(Method.Firth).Estimates
        );
        Fit ordinal = Model.Regression(Birthweight, Data("birthwt"), Family.Ordinal()).Fit(Method.Firth);
        Close([.. binomial.Estimates.Skip(1), -binomial.Estimates[0]], ordinal.Estimates);
    }

    [Fact]
    public void AZeroInflatedFitIsRs()
    {
        Fit fit = M("Days ~ Eth + Lrn", Data("quine"), Family.ZeroInflatedNegativeBinomial());
        Close(R("inflated"), fit.Estimates, 1e-4);
        Close(R("inflatedPearson"), fit.Residuals(Residual.Pearson)[..5], 1e-5);
    }

    [Fact]
    public void SurvivalFitsAndPredictionsAreRs()
    {
        Close(R("loglogistic"), M(Survival, Lung, Family.Loglogistic()).Estimates);
        Fit fit = M(Survival, Lung, Family.Weibull());
        Close(R("quantiles"), fit.Predict(Lung.Take([0, 1]), "quantile", 0.25, 0.5).Values());
        Close(R("survival"), fit.Predict(Lung.Take([0, 1]), "survival", 365).Values());
        Assert.Equal(0, fit.Residuals().Sum(), 1e-5);
        Same(fit, M("Surv(time, died + 1) ~ age + female", Lung, Family.Weibull()));
        Refused(() => fit.Predict(Lung, "return-level", 10), "'survival' and 'quantile'");
    }

    [Fact]
    public void TobitWithBothLimitsIsRs()
    {
        Fit fit = M("pmin(pmax(Volume, 16), 50) ~ Girth", Data("trees"), Family.Tobit(16, 50));
        Close(R("tobit"), fit.Estimates);
        Refused(() => M("Volume ~ Girth", Data("trees"), Family.Tobit(16, 50)), "row 1", "from 16 to 50");
    }

    [Fact]
    public void TheResidualsOfCensoredAndExtremeValuesHaveUnitVariance()
    {
        Table many = Table.FromColumns(("y", Enumerable.Range(0, 40_000).Select(row => 1.0 + (row % 2)).ToArray()));
        foreach (
            (Family family, double[] theta) in new (Family, double[])[]
            {
                (Family.Tobit(0, 2), [0.5, 1.5]),
                (Family.Gev(), [1, 2, -0.1]),
                (Family.Gev(), [1, 2, 0]),
            }
        )
        {
            double[] residuals = Model
                .Regression("y ~ 1", many, family)
                .Simulate(theta, Simulate.Stream(1))
                .Fit(Method.M)
                .Residuals(Residual.Pearson);
            Assert.Equal(0, residuals.Average(), 0.005);
            Assert.Equal(1, residuals.Average(r => r * r), 0.02);
        }
    }

    [Fact]
    public void AReturnLevelIsRs() =>
        Close(
            R("returnLevel"),
            M("level ~ 1", Data("portpirie"), Family.Gev())
                .Predict(Data("portpirie").Take([0]), "return-level", 100)
                .Values(),
            1e-5
        );

    [Fact]
    public void TheExtremeValueAdjustmentIsSmoothThroughAShapeOfZero()
    {
        Model model = Model.Regression("level ~ 1", Data("portpirie"), Family.Gev());
        IReadOnlyList<double> At(double shape) => model.Evaluate([3.87, 0.2, shape]).Adjustment;
        Close(At(0), At(-1e-5).Zip(At(1e-5), (a, b) => (a + b) / 2));
    }

    [Fact]
    public void SeveralCasesInAStratumAreRs() =>
        Close(
            R("matched"),
            Model.ConditionalLogit("low ~ lwt + smoke", Data("birthwt"), "age").Fit(Method.M).Estimates
        );

    [Theory]
    [InlineData(Method.M)]
    [InlineData(Method.Explicit)]
    [InlineData(Method.Implicit)]
    public void AWrittenObjectiveReadsItsGroupsTotals(Method method)
    {
        Table data = Data("matched");
        Model written = Model.Objective(
            "case * (a * x + b * w - log(total(exp(a * x + b * w), set)))",
            data,
            [("a", 0), ("b", 0)]
        );
        Same(Model.ConditionalLogit("case ~ x + w", data, "set").Fit(method), written.Fit(method));
        Assert.InRange(Twin.Slow.Residual(written.Fit(method)), 0, 1e-6);
    }

    [Fact]
    public void ALoopOverALargeStratumPointsToTotals()
    {
        var beta = Parameter.Vector("b", 1);
        double[][] sets = [.. Data("swiss").Numbers("share")[..40].Chunk(20)];
        Model model = Model.Objective(sets, set => beta.Dot(set[0]) - Expr.LogSumExp(set.Select(x => beta.Dot(x))));
        Warns(model.Fit(Method.M).Warnings, "21 dot products", "GroupTotal");
    }

    [Fact]
    public void AStratumDrawnTwiceIsTwoStrata()
    {
        Table data = Data("matched");
        Model model = Model.ConditionalLogit("case ~ x + w", data, "set");
        int[] twice = [.. Enumerable.Range(0, 2 * model.RowCount).Select(row => row / 2)];
        Close(
            model.Fit(Method.M).Estimates,
            new Model(Core.SpecModule.take(twice, null, model.Spec)).Fit(Method.M).Estimates
        );
    }

    [Fact]
    public void ChancesWithinAStratumSumToOne()
    {
        Table data = Data("matched");
        double[] chances = Model.ConditionalLogit("case ~ x + w", data, "set").Fit().Predict(data).Values();
        Assert.All(data.Numbers("set").Zip(chances).GroupBy(row => row.First), set =>
            Close(1, set.Sum(row => row.Second))
        );
    }

    [Fact]
    public void KnotsAndCentresAreKeptForNewRows()
    {
        Table fresh = Table.FromColumns(("Girth", new[] { 5, 12, 25 }), ("Height", new[] { 60, 80, 90 }));
        Close(
            R("bases"),
            Line(Data("trees"), "Volume ~ ns(Girth, 3) + poly(Height, 2) + cut(Height, c(0, 75, 99))")
                .Predict(fresh)
                .Values()
        );
        Fit fit = Line(Data("trees"), "Volume ~ I(scale(Girth)^2) + bs(Height, 4) + cut(Girth, 2)");
        Close(fit.Fitted()[3..5], fit.Predict(Data("trees").Take([3, 4])).Values());
    }

    [Fact]
    public void KnotsCountFrequencies()
    {
        Table data = Data("trees").With("f", row => 1 + (row.Index / 10));
        const string Formula = "Volume ~ ns(Girth, 3) + scale(Height)";
        Same(
            Line(data.Take(data.Rows.SelectMany(row => Enumerable.Repeat(row.Index, (int)row["f"]))), Formula),
            Model.Regression(Formula, data, Family.Gaussian(), new() { Frequency = "f" }).Fit(Method.M)
        );
    }

    [Fact]
    public void AConstantDispersionFormulaGivesTheLogarithm()
    {
        foreach (Family family in new[] { Family.Gamma(), Family.QuasiPoisson(), Family.Weibull(), Family.Gev() })
        {
            double[] plain = [.. M("Volume ~ Girth", Data("trees"), family).Estimates];
            Fit fit = M("Volume ~ Girth", Data("trees"), family, Terms("dispersion", "1"));
            Close([plain[0], plain[1], Math.Log(plain[2]), .. plain[3..]], fit.Estimates);
        }

        Refused(
            () => M("breaks ~ wool", Data("warpbreaks"), Family.Poisson(), Terms("dispersion", "wool")),
            "has no dispersion"
        );
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void FrequenciesAreCopiesAndWeightsMultiply(string name)
    {
        Table data = TableOf(name).With("f", row => 1 + (name == "matched" ? 0 : row.Index % 2));
        Model copied = Build(
            name,
            data.Take(data.Rows.SelectMany(row => Enumerable.Repeat(row.Index, (int)row["f"]))),
            new()
        );
        Same(
            copied.Fit().WithCovariance(Covariance.Cr2),
            Build(name, data, new() { Frequency = "f" }).Fit().WithCovariance(Covariance.Cr2)
        );
        Close(copied.Fit(Method.M).Estimates, Build(name, data, new() { Weights = "f" }).Fit(Method.M).Estimates);
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void SimulatedDataGiveBackTheEstimate(string name)
    {
        Fit fit = Build(name, TableOf(name), new()).Fit();
        Resampled drawn = fit.Bootstrap(60, 1, Bootstrap.Parametric);
        Assert.InRange(drawn.Failed + drawn.Infinite, 0, 6);
        Assert.All(drawn.Coefficients, row => Assert.InRange(row.Bias!.Value / row.StdError!.Value, -0.5, 0.5));
        Assert.Equal(fit.Model.RowCount, fit.Diagnostics().PearsonResiduals.Count(double.IsFinite));
    }

    [Fact]
    public void SelectionIncludesTheModelWithThresholdsAlone()
    {
        Ranking ranking = Model
            .Subsets("rating ~ temp + contact", Wine, Family.Ordinal())
            .Rank(Criterion.Aic, Method.M);
        double[] counts = [5, 22, 26, 12, 7];
        Assert.Equal("rating ~ 1", ranking.Models[^1].Name);
        Close(8 - (2 * counts.Sum(count => count * Math.Log(count / 72))), ranking.Models[^1].Value);
        Assert.Equal(3, Model.ConditionalLogitSubsets("case ~ x + w", Data("matched"), "set").Rank().Models.Count);
    }

    [Fact]
    public void AnOffsetShiftsItsCoefficient()
    {
        Fit plain = M("rating ~ judge", Wine, Family.Ordinal());
        Close(plain.Estimates[0] - 1, M("rating ~ judge + offset(judge)", Wine, Family.Ordinal()).Estimates[0]);
        Close(
            M("rating ~ judge", Wine, Family.Multinomial())["5.judge"].Estimate!.Value - 0.5,
            M("rating ~ judge + offset(judge / 2)", Wine, Family.Multinomial())["5.judge"].Estimate
        );
    }

    internal static ColumnRoles Terms(string name, string terms) =>
        new() { Predictors = new Dictionary<string, string> { [name] = terms } };

    internal static Fit M(string formula, Table table, Family family, ColumnRoles? roles = null) =>
        Model.Regression(formula, table, family, roles).Fit(Method.M);

    private static double[] R(string name) =>
        [
            .. JsonNode.Parse(File.ReadAllText(Expected("families.json")))![name]!
                .AsArray()
                .Select(value => (double)value!),
        ];

    private static Table TableOf(string name) =>
        Data(
            name switch
            {
                "multinomial" => "birthwt",
                "ordinal" => "wine",
                "inflated" => "articles",
                "weibull" => "lung",
                "gev" => "portpirie",
                "matched" => name,
                _ => "swiss",
            }
        );

    private static Model Build(string name, Table table, ColumnRoles roles) =>
        name switch
        {
            "multinomial" => Model.Regression("I(low + smoke) ~ lwt", table, Family.Multinomial(), roles),
            "ordinal" => Model.Regression("rating ~ temp", table, Family.Ordinal(Link.Cloglog), roles),
            "inflated" => Model.Regression("art ~ fem", table, Family.ZeroInflatedPoisson(), roles),
            "weibull" => Model.Regression(Survival, table, Family.Weibull(), roles),
            "tobit" => Model.Regression("pmax(Examination, 10) ~ Education", table, Family.Tobit(10), roles),
            "gev" => Model.Regression("level ~ year", table, Family.Gev(), roles),
            "matched" => Model.ConditionalLogit("case ~ x + w", table, "set", roles),
            _ => Model.Regression(
                "share ~ Education",
                table,
                Family.Beta(),
                roles with
                {
                    Predictors = Terms("dispersion", "Examination").Predictors,
                }
            ),
        };
}
