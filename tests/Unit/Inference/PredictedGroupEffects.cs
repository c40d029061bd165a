using System.Text.Json.Nodes;

namespace RbmFunctional.Tests;

/// <summary>What a fit says of its random effects, and its predictions and averages. R's values are from group-effects.R.</summary>
public class PredictedGroupEffects
{
    private const string Slopes = "Reaction ~ Days + (1 + Days | Subject)";

    private static readonly JsonNode InR = JsonNode.Parse(File.ReadAllText(Expected("group-effects.json")))!;

    private static readonly Lazy<Fit> Sleep = new(() => Mixed(Slopes, "sleepstudy", Family.Gaussian()).Fit());

    private static readonly Lazy<Fit> Wheeze = new(() =>
        Mixed("resp ~ age + smoke + (1 | id)", "ohio", Family.Binomial()).Fit(Method.M)
    );

    private static Model Mixed(string formula, string data, Family family) =>
        Model.Regression(formula, Data(data), family);

    private static double[] R(string model, string name) =>
        [.. InR[model]![name]!.AsArray().Select(value => (double)value!)];

    private static double Measure(Fit fit, string name) =>
        fit.Variation.Single(row => row.Name == name).Estimate!.Value;

    private static void AgreesWithLme4(Fit fit, string model)
    {
        GroupEffects effects = fit.GroupEffects;
        Close(R(model, "modes"), effects.Names.SelectMany(name => effects[name].Values), 2e-4);
        Close(R(model, "deviations"), effects.Names.SelectMany(name => effects.StdDeviations(name).Values), 2e-4);
        Close(R(model, "fitted"), fit.Fitted(), 2e-4);
    }

    [Fact]
    public void SlopesAgreeWithLmer()
    {
        Fit fit = Sleep.Value;
        AgreesWithLme4(fit, "sleep");
        Close(R("sleep", "fitted"), fit.Predict(Data("sleepstudy")).Values(), 1e-5);
        string[] names = ["sd(Subject)", "sd(Subject:Days)", "cor(Subject, Subject:Days)"];
        Close(R("sleep", "spread")[..3], names.Select(name => Measure(fit, name)), 1e-5);
        Assert.DoesNotContain(fit.Variation, row => row.Name.Contains("share"));
    }

    [Fact]
    public void HerdsAgreeWithGlmer()
    {
        Fit fit = Mixed("cbind(incidence, size - incidence) ~ factor(period) + (1 | herd)", "cbpp", Family.Binomial())
            .Fit(Method.M);
        AgreesWithLme4(fit, "herds");
        Close(R("herds", "pearson"), fit.Residuals(Residual.Pearson), 2e-4);
    }

    [Fact]
    public void AMetaAnalysisAgreesWithMetafor()
    {
        Table studies = Table.FromColumns(("y", R("meta", "y")), ("x", R("meta", "x")), ("v", R("meta", "v")));
        Fit fit = Model.Regression("y ~ x", studies, Family.Gaussian(), new() { Variances = "v" }).Fit();
        Close(R("meta", "modes"), fit.GroupEffects["study"].Values, 1e-5);
        Close(R("meta", "blup"), fit.Fitted(), 1e-5);
        Close(R("meta", "share")[0], Measure(fit, "I²"), 1e-5);
        Assert.All(fit.Predict(studies).Rows, row => Assert.True(row.IsAveraged));
    }

    [Fact]
    public void AVarianceHasLimitsOnTheLogScaleAndNoTest()
    {
        Coefficient variance = Wheeze.Value["var(id)"];
        Close(R("ohio", "variance"), [variance.Estimate!.Value, variance.Lower!.Value, variance.Upper!.Value], 1e-3);
        Assert.Null(variance.PValue);
        Close(R("ohio", "share")[0], Measure(Wheeze.Value, "latent share between groups"), 1e-4);
    }

    [Fact]
    public void ACorrelationHasLimitsOnFishersScale()
    {
        Coefficient row = Sleep.Value.Variation.Single(each => each.Name.StartsWith("cor", StringComparison.Ordinal));
        double r = row.Estimate!.Value;
        Close(Math.Tanh(Math.Atanh(r) + (1.959963985 * row.StdError!.Value / (1 - (r * r)))), row.Upper);
    }

    [Fact]
    public void SeenGroupsHaveTheirOwnEffectsAndOthersAreAveraged()
    {
        Predictions predicted = Wheeze.Value.Predict(Csv("id,age,smoke\n300,1,1\n9999,1,1\nNA,1,1\n300,NA,1\n"));
        IReadOnlyList<Prediction> rows = predicted.Rows;
        Assert.Equal([false, true, true, null], rows.Select(row => row.IsAveraged));
        Close(R("ohio", "seen"), [rows[0].Estimate!.Value, rows[0].Lower!.Value, rows[0].Upper!.Value], 2e-4);
        Close(R("ohio", "new"), [rows[1].Estimate!.Value, rows[1].StdError!.Value], 2e-4);
        Assert.Equal(rows[1].Estimate, rows[2].Estimate);
        Close(rows[1].Estimate!.Value, Wheeze.Value.Predict(Csv("age,smoke\n1,1\n")).Rows[0].Estimate);
        Assert.True(predicted.Simultaneous().Rows[0].Upper > rows[0].Upper);
    }

    [Fact]
    public void AveragesAreOverTheEffectsToo()
    {
        Fit fit = Wheeze.Value;
        static void Agrees(string name, DerivedQuantity row) =>
            Close(R("ohio", name), [row.Estimate, row.StdError!.Value], 2e-4);
        Agrees("smoke", fit.Marginal("smoke").Rows[0]);
        Agrees("smoke", fit.Treatment("smoke").Rows[0]);
        Agrees("age", fit.Marginal("age").Rows[0]);
        Agrees("atZero", fit.AveragePredictions("age", [0]).Rows[0]);
    }

    /// <summary>A probit's average over a normal effect has a closed form.</summary>
    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(25)]
    public void AModelsMeanIsAveragedAtAnyVariance(double variance)
    {
        Model model = Mixed("resp ~ age + (1 | id)", "ohio", Family.Binomial(Link.Probit));
        Expr exact = Expr.NormalCdf((-2 + Data("ohio")["age"]) / Math.Sqrt(1 + variance));
        Close(exact.ToArray(), model.Values(model.Mean(), [-2, 1, variance]), 1e-8);
    }

    [Fact]
    public void ASlopeAllowsForTheVarianceThatItsColumnChanges()
    {
        Table sleep = Data("sleepstudy");
        Fit fit = Mixed(Slopes, "sleepstudy", Family.Gamma(Link.Log)).Fit(Method.M);
        double MeanAt(double step) =>
            fit
                .Model.Values(fit.Model.Mean(sleep.With(("Days", (sleep["Days"] + step).ToArray()))), fit.Estimates)
                .Average();
        Close((MeanAt(1e-4) - MeanAt(-1e-4)) / 2e-4, fit.Marginal("Days").Rows[0].Estimate);
    }

    [Fact]
    public void SurvivalIsAveragedAndAQuantileIsRefusedInANewGroup()
    {
        Fit fit = Mixed("Surv(time, infected) ~ female + (1 | id)", "kidney", Family.Lognormal()).Fit(Method.M);
        (double eta, double scale, double variance) = (fit.Estimates[0], fit.Estimates[2], fit.Estimates[3]);
        Table rows = Csv("id,female\n1,0\n999,0\n");
        double own = eta + fit.GroupEffects["id"]["1"];
        double[] standard =
        [
            (own - Math.Log(50)) / scale,
            (eta - Math.Log(50)) / Math.Sqrt((scale * scale) + variance),
        ];
        Close(Expr.NormalCdf(Expr.Column(standard)).ToArray(), fit.Predict(rows, "survival", 50).Values());
        Close(Math.Exp(own), fit.Predict(Csv("id,female\n1,0\n"), "quantile", 0.5).Values()[0]);
        Refused(() => fit.Predict(rows, "quantile", 0.5), "new or a missing group");

        // The first row is an infection at time 8, and its residual is the martingale's.
        Close(1 + Expr.NormalLogCdf((own - Math.Log(8)) / scale).ToArray()[0], fit.Residuals()[0]);
    }

    [Fact]
    public void CategoriesHaveChancesInSeenAndNewGroups()
    {
        Fit fit = Mixed("rating ~ temp + (1 | judge)", "wine", Family.Ordinal(Link.Probit)).Fit(Method.M);
        double[] chances = fit.Predict(Csv("judge,temp\n1,cold\n99,cold\n")).Values();
        double first = fit["1|2"].Estimate!.Value;
        double[] standard = [first - fit.GroupEffects["judge"]["1"], first / Math.Sqrt(1 + fit.Estimates[^1])];
        Close(Expr.NormalCdf(Expr.Column(standard)).ToArray(), [chances[0], chances[5]]);
        Close([1, 1], chances.Chunk(5).Select(row => row.Sum()));
    }

    [Fact]
    public void AVarianceOfZeroLeavesThePlainPredictions()
    {
        Table counts = Csv("y,g\n1,a\n3,a\n2,b\n2,b\n3,c\n1,c\n2,d\n3,d\n");
        Fit fit = Model.Regression("y ~ 1 + (1 | g)", counts, Family.Poisson()).Fit(Method.M);
        Assert.All(fit.GroupEffects["g"].Values, effect => Assert.Equal(0, effect));
        Close([17.0 / 8, 17.0 / 8], fit.Predict(Csv("g\na\nz\n")).Values());
        Assert.All(fit.Variation, row => Assert.Null(row.Lower));
        Warns(fit.Warnings, "only 4 groups");
    }

    [Theory]
    [InlineData("text", "18 groups of Subject")]
    [InlineData("json", "\"stdDeviation\"")]
    [InlineData("csv", "sd(Subject:Days)")]
    [InlineData("latex", "Predicted random effects")]
    [InlineData("html", ">309<")]
    public void EveryFormatShowsTheEffects(string format, string expected)
    {
        (int status, string output, _) = Rbm(
            "fit",
            Example("sleepstudy"),
            "--formula",
            Slopes,
            "--family",
            "gaussian",
            "--show-effects",
            "--format",
            format
        );
        Assert.Equal(0, status);
        Assert.Contains(expected, output, StringComparison.Ordinal);
        Assert.Contains("cor(Subject, Subject:Days)", output, StringComparison.Ordinal);
    }
}
