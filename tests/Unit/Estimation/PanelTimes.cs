using System.Globalization;
using static RbmFunctional.Tests.PanelFixtures;

namespace RbmFunctional.Tests;

/// <summary>How lags find their unit and the length of a period. Numbers are R's.</summary>
public class PanelTimes
{
    private static readonly ColumnRoles Yearly = new() { Time = "year" };

    private static Fit Dynamic(string formula, Table table, string time, int lags = 1) =>
        Model.Regression(formula, table, Family.Gaussian(), new() { Time = time, Lags = lags }).Fit();

    [Fact]
    public void WavesTwoYearsApartAreCorrectedAsNumberedWaves()
    {
        Table waves = PanelInput("biennial");
        Fit fit = Dynamic("z ~ zlag | id", waves, "year");
        Same(Dynamic("z ~ zlag | id", waves, "wave"), fit);
        Warns(fit.Warnings, "One period of 'year' is 2");
        Assert.True(fit.Estimates[0] > Dynamic("z ~ zlag | id", waves, "year", lags: 0).Estimates[0] + 0.05);
    }

    [Theory]
    [InlineData("biennial", "is 2,")]
    [InlineData("quarterly", "is 3 month")]
    [InlineData("weekly", "is 7 day")]
    public void ALagIsTheValueOneStepEarlier(string time, string step)
    {
        static string Date(Func<DateOnly, DateOnly> move) =>
            move(new DateOnly(2019, 11, 1)).ToString("O", CultureInfo.InvariantCulture);
        Table data = Balanced
            .With("before", row => row["year"] == 1 ? double.NaN : Balanced.Rows[row.Index - 1]["z"])
            .With("biennial", row => 2000 + (2 * row["year"]))
            .With("quarterly", row => Date(first => first.AddMonths(3 * (int)row["year"])))
            .With("weekly", row => Date(first => first.AddDays(7 * (int)row["year"])))
            .Shuffled();
        Fit fit = Line(data, "z ~ lag(z) + x | id", new() { Time = time });
        Fit dummies = Line(data, "z ~ before + x + factor(id)");
        Agree(dummies, fit, "x");
        Close(dummies["before"].Estimate!.Value, fit["lag(z)"].Estimate);
        Warns(fit.Warnings, $"One period of '{time}' {step}");
        Same(Dynamic("z ~ lag(z) + x | id", data, "year"), Dynamic("z ~ lag(z) + x | id", data, time));
    }

    [Fact]
    public void StatasDatesAreTimes() =>
        Same(
            Dynamic("y ~ lag(y) + x | id", PanelInput("date-time"), "day"),
            Dynamic("y ~ lag(y) + x | id", PanelInput("date-time.dta"), "day")
        );

    [Fact]
    public void ThePeriodMayComeFirstAmongTheEffects() =>
        Close(0.54509, Line(PanelInput("lag-unit"), "y ~ lag(x) | year + firm", Yearly)["lag(x)"].Estimate, 1e-4);

    [Fact]
    public void ALagCrossesEffectsWithinANamedUnit()
    {
        (Table firms, ColumnRoles roles) = (PanelInput("lag-unit"), Yearly with { Unit = "firm" });
        Fit fit = Line(firms, "y ~ lag(x) | firm^era", roles);
        Close(0.61542, fit["lag(x)"].Estimate, 1e-4);
        Table cells = firms.With("cell", row => (10 * row["firm"]) + row["era"]);
        Agree(Line(cells, "y ~ lag(x) + factor(cell)", roles), fit, "lag(x)");

        (int status, string json, _) = Rbm([
            "fit",
            InputPath("panels/lag-unit"),
            "--formula",
            "y ~ lag(x) | firm^era",
            .. "--unit firm --time year --method m --format json".Split(' '),
        ]);
        Assert.Equal(0, status);
        Close(0.61542, (double?)System.Text.Json.Nodes.JsonNode.Parse(json)!["coefficients"]![0]!["estimate"], 1e-4);
    }

    [Fact]
    public void AScaledLagKeepsItsCentreOnNewRows()
    {
        Fit fit = Line(Balanced, "z ~ lag(scale(x)) | id", Yearly);
        Table firstUnit = Balanced.Where(row => row["id"] == 1);
        Close(
            Line(Balanced, "z ~ lag(x) | id", Yearly).Predict(Balanced).Rows[1].Estimate!.Value,
            fit.Predict(firstUnit).Rows[1].Estimate
        );
    }
}
