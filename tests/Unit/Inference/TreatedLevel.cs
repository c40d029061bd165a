using System.Text.Json;

namespace RbmFunctional.Tests;

/// <summary>Which of a treatment's levels is the treated one.</summary>
public class TreatedLevel
{
    private static AverageEffects OnTheTreated(string? treated, string formula = "y ~ arm * age") =>
        Line(Input("treated-by-alphabet"), formula)
            .Treatment("arm", new() { Population = Population.Treated, Treated = treated });

    [Fact]
    public void TheAlphabetsChoiceIsNamed()
    {
        Warns(OnTheTreated(null).Warnings, "'placebo' counts as the treated", "arm=drug");
        DoesNotWarn(OnTheTreated("placebo").Warnings, "counts as the treated");
        DoesNotWarn(OnTheTreated(null, "y ~ relevel(arm, 'drug') * age").Warnings, "counts as the treated");
        DoesNotWarn(Logistic().Fit().Treatment("smoke").Warnings, "counts as the treated");
    }

    [Fact]
    public void TheTreatedCanBeChosen()
    {
        Close(1.55427, OnTheTreated("drug")["arm"].Estimate, 1e-5);
        Refused(() => OnTheTreated("Drug"), "'Drug'", "'drug' and 'placebo'");
        Fit fit = Logistic().Fit(Method.M);
        Close(
            -fit.Treatment("smoke")["smoke"].Estimate,
            fit.Treatment("smoke", new() { Treated = "0" })["smoke"].Estimate
        );
    }

    [Fact]
    public void AReportListsTheWarningAtItsTopAndShowsItOnce()
    {
        string[] line = ["fit", InputPath("treated-by-alphabet"), "--formula", "y ~ arm * age", "--treatment"];
        using var json = JsonDocument.Parse(Rbm([.. line, "arm", "--format", "json"]).Output);
        Warns(json.RootElement.GetProperty("warnings").EnumerateArray().Select(each => each.GetString()!), "placebo");
        Assert.Equal(2, Rbm([.. line, "arm"]).Output.Split("counts as the treated").Length);
        Assert.Contains("drug against placebo", Rbm([.. line, "arm=drug"]).Output);
    }
}
