using System.Text.Json.Nodes;

namespace RbmFunctional.Tests;

public class RatioScale
{
    private const string Unnamed = "exp(estimate)";

    private static readonly Fit Births = Logistic("low ~ smoke + ht").Fit().Exponentiated();

    private static JsonNode Json(Reportable result) => JsonNode.Parse(result.ToJson())!;

    private static IEnumerable<string?> Kinds(JsonNode result) =>
        result["coefficients"]!.AsArray().Select(row => (string?)row!["ratioKind"]);

    private static IEnumerable<string?> Kinds(Model model) => Kinds(Json(model.Fit(Method.M).Exponentiated()));

    private static string LineOf(Reportable result, string start) =>
        result.ToString().Split('\n').Last(line => line.StartsWith(start, StringComparison.Ordinal));

    /// <summary>The kinds are those of the coefficients in order, with a dash for one that is no ratio.</summary>
    [Theory]
    [InlineData("birthwt", "low ~ smoke", "--family binomial", "baseline odds,odds ratio")]
    [InlineData(
        "birthwt",
        "low ~ 0 + factor(ht) + smoke",
        "--family binomial",
        "baseline odds,baseline odds,odds ratio"
    )]
    [InlineData("birthwt", "low ~ smoke", "--family binomial --link log", "baseline risk,risk ratio")]
    [InlineData("birthwt", "low ~ smoke", "--family binomial --link cloglog", "baseline hazard,hazard ratio")]
    [InlineData("birthwt", "low ~ smoke", "--family binomial --link probit", $"{Unnamed},{Unnamed}")]
    [InlineData("birthwt", "low ~ smoke", "--family quasi-binomial", "baseline odds,odds ratio,-")]
    [InlineData("birthwt", "low ~ smoke", "--family poisson", "baseline risk,risk ratio")]
    [InlineData("birthwt", "low ~ smoke + offset(log(age))", "--family poisson", "baseline rate,rate ratio")]
    [InlineData("panel", "k ~ x", "--family negative-binomial", "baseline rate,rate ratio,-")]
    [InlineData("panel", "k ~ x | id", "--family poisson", "rate ratio")]
    [InlineData(
        "panel",
        "k ~ x",
        "--family zero-inflated-poisson --zero w",
        "baseline rate,rate ratio,baseline odds,odds ratio"
    )]
    [InlineData("panel", "y ~ x", "--family conditional-logit --strata id", "odds ratio")]
    [InlineData("panel", "y ~ x", "--family autologistic --cluster id", $"{Unnamed},{Unnamed},{Unnamed}")]
    [InlineData(
        "ohio",
        "resp ~ age",
        "--family binomial --cluster id --correlation exchangeable",
        "baseline odds,odds ratio,-,-"
    )]
    [InlineData("lung", "Surv(time, died) ~ age", "--family weibull", "baseline time,time ratio,-")]
    [InlineData("trees", "Volume ~ Girth", "--family gamma --link log", "baseline mean,mean ratio,-")]
    [InlineData(
        "trees",
        "log(Volume) ~ Girth",
        "--dispersion Height",
        $"{Unnamed},{Unnamed},baseline dispersion,dispersion ratio"
    )]
    [InlineData("wine", "rating ~ temp", "--family ordinal", "odds ratio,-,-,-,-")]
    [InlineData("wine", "rating ~ temp", "--family ordinal --link cloglog", $"{Unnamed},-,-,-,-")]
    [InlineData(
        "housing",
        "Sat ~ Cont",
        "--family multinomial --frequency Freq",
        "baseline odds,odds ratio,baseline odds,odds ratio"
    )]
    public void EachPartOfAModelSaysWhichRatioItHas(string data, string formula, string flags, string kinds)
    {
        (_, string output, string error) = Rbm([
            "fit",
            Example(data),
            "--formula",
            formula,
            .. flags.Split(' '),
            "--method",
            "m",
            "--exponentiate",
            "--format",
            "json",
        ]);
        Assert.True(output.Length > 0, error);
        Assert.Equal(kinds.Split(','), Kinds(JsonNode.Parse(output)!).Select(kind => kind ?? "-"));
    }

    [Fact]
    public void AnAuthorDeclaresRatiosAndTheySurviveWeightsAndStacks()
    {
        Family exponential = Family
            .Create("exponential", Link.Log, row => row.Predictor(0) - (row[0] * row.Response))
            .WithRatios("hazard");
        Model times = Model.Regression("time / 300 ~ female", Data("lung"), exponential);
        Assert.Equal(["baseline hazard", "hazard ratio"], Kinds(times));

        (Expr a, Expr b, Table lung) = (Parameter.Scalar("a"), Parameter.Scalar("b"), Data("lung"));
        Expr eta = a + (b * lung["female"]);
        Model written = Model.Objective((lung["died"] * eta) - Expr.Softplus(eta)).WithRatios("odds", b);
        Assert.Equal([Unnamed, "odds ratio"], Kinds(written.WeightedBy(lung.Numbers("age"))));
        Assert.Equal(["baseline hazard", "hazard ratio", Unnamed, "odds ratio"], Kinds(Model.Stack(times, written)));
        Refused(() => exponential.WithRatios("odds", 1), "none at index 1");
        Refused(() => times.WithRatios("odds", b), "not one of the model's");
    }

    [Fact]
    public void TheTableHeadsItsColumnWithTheRatioOrNamesItInEachRow()
    {
        Assert.Contains("Odds ratio", Births.ToString());
        Assert.EndsWith("baseline odds", LineOf(Births, "(Intercept)"));
        string probit = Model
            .Regression("low ~ smoke", Data("birthwt"), Family.Binomial(Link.Probit))
            .Fit()
            .Exponentiated()
            .ToString();
        Assert.Contains(Unnamed, probit);
        Assert.DoesNotContain("ratio", probit, StringComparison.OrdinalIgnoreCase);
        string parts = Rbm(
            "fit",
            Example("panel"),
            "--formula",
            "k ~ x",
            "--family",
            "zero-inflated-poisson",
            "--zero",
            "w",
            "--method",
            "m",
            "--exponentiate"
        ).Output;
        Assert.Matches(@"\nx .* rate ratio\n", parts);
        Assert.Matches(@"\nzero\.w .* odds ratio\n", parts);
    }

    [Fact]
    public void EveryIntervalOfACoefficientIsARatio() =>
        Assert.All(
            [
                Births.ProfileInterval("ht"),
                Births.ScoreInterval("ht"),
                Births.WildInterval("ht", 199, 1),
                Births.SimultaneousIntervals("ht", "smoke")[0],
            ],
            interval =>
            {
                (double lower, double upper) = (Math.Exp(interval.Lower!.Value), Math.Exp(interval.Upper!.Value));
                JsonNode stored = Json(interval);
                Assert.Equal((lower, upper), ((double)stored["ratioLower"]!, (double)stored["ratioUpper"]!));
                Assert.Equal(interval.Lower, (double)stored["lower"]!);
                string[] cells = LineOf(interval, "ht").Split("  ", StringSplitOptions.RemoveEmptyEntries);
                Close([lower, upper], Csv($"limit\n{cells[2]}\n{cells[3]}").Numbers("limit"), 1e-3);
                Assert.Equal("odds ratio", cells[4].Trim());
            }
        );

    [Fact]
    public void AFunctionOfCoefficientsIsNotExponentiatedAgain()
    {
        Interval own = Births.SimultaneousIntervals(
            ("or", Births.Model.Parse("exp(ht)")),
            ("smoke", Births.Model["smoke"])
        )[0];
        Assert.Null(Json(own)["ratioLower"]);
        Assert.EndsWith("not exponentiated", LineOf(Report.Of(Births, own), "or "));
        Assert.EndsWith("not exponentiated", LineOf(Report.Of(Births, Births.Derive("gap", "ht - smoke")), "gap "));
        Assert.False(Json(Logistic().Fit().ScoreInterval("ht")).AsObject().ContainsKey("ratioLower"));
    }

    [Fact]
    public void ResamplingComparisonsAndProfilesSayTheirScale()
    {
        Resampled drawn = Births.Bootstrap(40, 1, null);
        (ResampledCoefficient smoke, JsonNode stored) = (drawn.Coefficients[1], Json(drawn)["coefficients"]![1]!);
        Close(Math.Exp(smoke.PercentileUpper!.Value), (double)stored["percentileRatioUpper"]!);
        Close(Math.Exp(smoke.NormalLower!.Value), (double)stored["normalRatioLower"]!);
        Assert.Matches($"{$"{Math.Exp(smoke.PercentileUpper!.Value):F6}"[..4]}.* odds ratio$", LineOf(drawn, "smoke"));
        Assert.Contains("smoke (log odds ratio)", Report.Of(drawn).Plots()[1]);
        Assert.Contains("ht (log odds ratio)", Report.Of(Births.Profile("ht")).Plots()[0]);

        // A two-by-two table: 30 * 86 / (44 * 29).
        Assert.Matches(
            @"^smoke +2\.02\d* .* odds ratio$",
            LineOf(Logistic("low ~ smoke").Compare().WithEach(fit => fit.Exponentiated()), "smoke")
        );
    }

    [Fact]
    public void AnInfiniteLimitAndACorrectedOneAreRatiosToo()
    {
        JsonNode corrected = Json(Births)["corrected"]![0]!;
        Close(Math.Exp((double)corrected["upper"]!), (double)corrected["ratioUpper"]!);
        Report open = Report.Parse(
            """{"formatVersion": 1, "kind": "interval", "name": "x", "type": "score", "level": 0.95, "lower": null, "lowerStatus": "infinite", "upper": 0, "ratioKind": "odds ratio"}"""
        );
        Assert.Matches(@"score +0 +1\.0+ +odds ratio", open.ToString());
    }

    [Fact]
    public void RatiosStoredWithoutTheirKindStillShowAsRatios()
    {
        JsonNode stored = Json(Report.Of(Births, Logistic("low ~ smoke + ht").Fit().ScoreInterval("ht")));
        stored.AsObject().Remove("terms");
        Assert.All(stored["coefficients"]!.AsArray(), row => Assert.True(row!.AsObject().Remove("ratioKind")));
        Report report = Report.Parse(stored.ToJsonString());
        Assert.Equal(
            LineOf(Births, "smoke").Split(' ', StringSplitOptions.RemoveEmptyEntries),
            LineOf(report, "smoke").Split(' ', StringSplitOptions.RemoveEmptyEntries)
        );
        Assert.EndsWith("not exponentiated", LineOf(report, "ht"));
        Assert.Contains($"{Unnamed} and 95% interval", report.Plots()[0]);
    }
}
