using static RbmFunctional.Tests.PanelFixtures;

namespace RbmFunctional.Tests;

/// <summary>Tests, intervals and warnings of fits with fixed effects.</summary>
public class PanelTests
{
    private const string TwoWay = "z ~ d + x | id + year";

    [Fact]
    public void FewTreatedClustersAreWarnedOf()
    {
        Fit fit = Model.Regression(TwoWay, PanelInput("did"), Family.Gaussian(), ByUnit).Fit();
        Warns(fit.Warnings, "Few clusters", "'d'", "cr2");
    }

    [Fact]
    public void OneTreatedStateHasNoValidInterval()
    {
        Fit fit = Model
            .Regression(
                "y ~ law | state + year",
                PanelInput("one-treated-state"),
                Family.Gaussian(),
                new() { Cluster = "state" }
            )
            .Fit();
        Warns(fit.Warnings, "One cluster alone", "'law'", "No error that allows for the clusters");
        Coefficient law = fit.WithCovariance(Covariance.Cr2)["law"];
        Assert.All([law.StdError, law.Lower, law.Upper, law.PValue], number => Assert.Null(number));
        Refused(() => fit.WildTest(["law"], 99), "One cluster alone");
    }

    [Fact]
    public void TheCommandsPlainTestIsThatOfTheDummies()
    {
        static double[] Statistics(string formula)
        {
            (int status, string json, _) = Rbm(
                "fit",
                InputPath("panels/panel"),
                "--formula",
                formula,
                "--test",
                "x",
                "--method",
                "cox-snell",
                "--format",
                "json"
            );
            Assert.Equal(0, status);
            return
            [
                .. System.Text.Json.Nodes.JsonNode.Parse(json)!["tests"]!
                    .AsArray()
                    .Select(test => (double)test!["statistic"]!),
            ];
        }

        Close(Statistics("z ~ x + factor(id)"), Statistics("z ~ x | id"), 1e-5);
    }

    [Fact]
    public void AWildTestWithTwoWayEffectsIsThatOfTheDummies()
    {
        static HypothesisTest Wild(string formula) => Line(PanelInput("did"), formula, ByUnit).WildTest(["x"], 199);
        Agree(Wild(WithDummies(TwoWay)), Wild(TwoWay));
    }

    [Theory]
    [InlineData("y ~ x + b | id")]
    [InlineData("y ~ x + b")]
    public void TheLikelihoodRatiosOfACoxSnellFitAreFirths(string formula)
    {
        Model model = Model.Regression(formula, Balanced, Family.Binomial());
        (Fit firth, Fit coxSnell) = (model.Fit(Method.Firth), model.Fit(Method.CoxSnell));
        Agree(firth.LikelihoodRatioTest("b"), coxSnell.LikelihoodRatioTest("b"));
        (Interval expected, Interval actual) = (firth.ProfileInterval("x"), coxSnell.ProfileInterval("x"));
        Close([expected.Lower!.Value, expected.Upper!.Value], [actual.Lower!.Value, actual.Upper!.Value], 1e-5);
    }
}
