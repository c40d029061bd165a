using System.Text.Json;

namespace RbmFunctional.Tests;

public class WholeTerms
{
    private static readonly Dictionary<string, Dictionary<string, double[]>> InR = JsonSerializer.Deserialize<
        Dictionary<string, Dictionary<string, double[]>>
    >(File.ReadAllText(Expected("terms.json")))!;

    private static Fit Quine => Counts("Days ~ Eth + Age * Lrn", "quine");

    [Theory]
    [InlineData("breaks")]
    [InlineData("spline")]
    [InlineData("cox")]
    [InlineData("multinomial")]
    [InlineData("zeros")]
    [InlineData("mixed")]
    public void LikelihoodRatiosAreThoseOfDroppingEachTerm(string name)
    {
        Fit fit = (
            name switch
            {
                "breaks" => Model.Regression("breaks ~ wool * tension", Data("warpbreaks"), Family.Poisson()),
                "spline" => Logistic("low ~ ns(age, df = 3) + smoke"),
                "cox" => Model.Cox("Surv(time, died) ~ celltype + karno", Data("veteran")),
                "multinomial" => Housing(),
                "zeros" => Model.Regression(
                    "art ~ factor(kid5)",
                    Data("articles"),
                    Family.ZeroInflatedPoisson(),
                    new() { Predictors = new Dictionary<string, string> { ["zero"] = "poly(ment, 2)" } }
                ),
                _ => Logistic("cbind(incidence, size - incidence) ~ factor(period) + (1 | herd)", "cbpp"),
            }
        ).Fit(Method.M);
        AgreeWithR(name, fit.TermTests(fit.LikelihoodRatioTest), name == "mixed" ? 1e-3 : 1e-5);
        AgreeWithR(
            name,
            [.. InR[name].Keys.Select(term => fit.LikelihoodRatioTest(term))],
            name == "mixed" ? 1e-3 : 1e-5
        );
    }

    [Fact]
    public void WaldTestsAreThoseOfTheSandwichOfClubSandwichAndOfSurvey()
    {
        Table states = Data("fatalities");
        AgreeWithR("quineWald", Quine.TermTests());
        AgreeWithR(
            "panel",
            Line(states, "rate ~ poly(unemp, 2) + factor(year) | state", new() { Cluster = "state" })
                .WithCovariance(Covariance.Cr2)
                .TermTests()
        );
        AgreeWithR(
            "instruments",
            Model
                .InstrumentalVariables("rate ~ beertax + factor(year)", "unemp + factor(year)", states)
                .Fit(Method.M)
                .TermTests()
        );
        AgreeWithR(
            "survey",
            Line(
                    Data("schools"),
                    "api00 ~ stype + poly(ell, 2)",
                    new()
                    {
                        SurveyWeights = "pw",
                        SurveyStrata = "stype",
                        PopulationSize = "fpc",
                    }
                )
                .TermTests()
        );
    }

    [Fact]
    public void AnAliasedColumnAddsNoDegreeOfFreedom()
    {
        HypothesisTest test = Quine.LikelihoodRatioTest("Lrn : Age = 0");
        Close(InR["quineRatio"]["Age:Lrn"], [test.Statistic, test.DegreesOfFreedom, test.PValue], 1e-5);
        Assert.Equal(2, test.DegreesOfFreedom);
        DoesNotWarn(Quine.WaldTest("Eth").Warnings, "aliased");
    }

    [Fact]
    public void EveryKindOfTestTakesATermAsItsCoefficients()
    {
        Fit fit = Model.Regression("breaks ~ wool + tension", Data("warpbreaks"), Family.Poisson()).Fit();
        Func<string[], HypothesisTest>[] kinds =
        [
            fit.WaldTest,
            fit.ScoreTest,
            fit.LikelihoodRatioTest,
            all => fit.WildTest(all, 199),
        ];
        Assert.All(kinds, kind =>
            Assert.Equal(kind(["tensionL", "tensionM", "woolB"]).PValue, kind(["tension", "wool"]).PValue)
        );
        Assert.Equal(fit.WaldTest("tension").PValue, fit.WaldTest(FSharp.Fit.term("tension", fit)).PValue);
    }

    [Fact]
    public void AMainEffectUnderAnInteractionSaysWhatIsTested()
    {
        Warns(Quine.WaldTest("Age").Warnings, "'Age' is part of 'Age:Lrn'");
        Warns(Quine.TermTests()[2].Warnings, "'Lrn' is part of 'Age:Lrn'");
        DoesNotWarn(Quine.WaldTest("Age", "Age:Lrn").Warnings, "is part of");
    }

    [Fact]
    public void ATermThatAnotherRepeatsSaysSoAndOneThatIsGoneStopsNoOther()
    {
        Table rows = Data("warpbreaks");
        rows = rows.With("high", rows.Text("tension").Select(level => level == "H" ? 1.0 : 0));
        Fit fit = Line(rows, "breaks ~ wool + tension + high");
        IReadOnlyList<HypothesisTest> tests = fit.TermTests();
        DoesNotWarn(tests[0].Warnings, "aliased");
        Warns(tests[1].Warnings, "aliased columns of 'high'");
        Warns(tests[2].Warnings, "(high) No test could be made");
        Assert.Equal((0, double.NaN), (tests[2].DegreesOfFreedom, tests[2].PValue));
        Assert.Matches("term high +NA +0 +NA", Report.Of(fit, tests).ToString());
    }

    [Fact]
    public void AParameterKeepsItsNameWhereATermHasItToo()
    {
        Table rows = Data("warpbreaks");
        rows = rows.With("tensionL", Enumerable.Range(0, rows.RowCount).Select(row => $"level{row % 4}"));
        Fit fit = Line(rows, "breaks ~ tension + tensionL");
        Assert.Equal(1, fit.WaldTest("tensionL").DegreesOfFreedom);
        Assert.Equal([2, 3], fit.TermTests().Select(test => test.DegreesOfFreedom));
    }

    [Fact]
    public void AStacksTermsGoByTheirPrefixes()
    {
        Table rows = Data("quine");
        Model days = Model.Regression("Days ~ Age + Eth", rows, Family.Poisson()),
            ages = Model.Regression("Age ~ Eth + Sex", rows, Family.Multinomial());
        Fit stack = Model.Stack(days.Named("days"), ages.Named("ages")).Fit(Method.M);
        Close(days.Fit(Method.M).WaldTest("Age").Statistic, stack.WaldTest("Age").Statistic);
        Close(ages.Fit(Method.M).WaldTest("Eth").Statistic, stack.WaldTest("ages.Eth").Statistic, 1e-5);
        Assert.Equal([3, 1, 3, 3], stack.TermTests().Select(test => test.DegreesOfFreedom));
        Assert.Equal(1, stack.WaldTest("ages.F1.Eth").DegreesOfFreedom);
        Refused(() => stack.WaldTest("Eth"), "'days.Eth'", "'ages.Eth'");
    }

    [Fact]
    public void WhatCannotBeTestedIsRefusedWithTheCause()
    {
        Fit clustered = Logistic("resp ~ factor(age)", "ohio", new() { Cluster = "id" }).Fit();
        Refused(() => clustered.WaldTest("age"), "'factor(age)'");
        Refused(() => clustered.TermTests(clustered.LikelihoodRatioTest), "full likelihood");
        Refused(() => Logistic("low ~ 1").Fit().TermTests(), "no terms");
    }

    [Theory]
    [InlineData("text")]
    [InlineData("csv")]
    [InlineData("html")]
    [InlineData("markdown")]
    [InlineData("latex")]
    public void TheTableIsInEveryFormatAndOpensAgain(string format)
    {
        string stored = Path.Join(NewFolder(), "terms.json");
        string[] command =
        [
            "fit",
            Example("quine"),
            "--formula",
            "Days ~ Eth + Age * Lrn",
            "--family",
            "poisson",
            "--test-terms",
        ];
        Assert.Equal(0, Rbm([.. command, "--format", "json", "--output", stored]).Status);
        Assert.All(
            [Rbm([.. command, "--format", format]).Output, Rbm("show", stored, "--format", format).Output],
            page => Assert.Equal(4, page.Split("Wald test of the term ").Length - 1)
        );
    }

    private static Fit Counts(string formula, string data) =>
        Model.Regression(formula, Data(data), Family.Poisson()).Fit(Method.M);

    private static Model Housing() =>
        Model.Regression("Sat ~ Infl + Cont", Data("housing"), Family.Multinomial(), new() { Frequency = "Freq" });

    private static void AgreeWithR(string name, IReadOnlyList<HypothesisTest> tests, double tolerance = 1e-5)
    {
        Assert.Equal(InR[name].Count, tests.Count);
        foreach (((string term, double[] expected), HypothesisTest test) in InR[name].Zip(tests))
        {
            Assert.Contains(term, test.Title);
            Close(
                expected,
                new[] { test.Statistic, test.DegreesOfFreedom, test.PValue }.Take(expected.Length),
                tolerance
            );
        }
    }
}
