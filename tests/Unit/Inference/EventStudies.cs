using System.Text.Json.Nodes;

namespace RbmFunctional.Tests;

/// <summary>The terms of i(): their estimates against fixest's, their references, and their plots.</summary>
public class EventStudies
{
    private const string Study = "sales ~ i(year, adopter, ref = 3) | shop + year";
    private const string ByCohort =
        "sales ~ i(year, cohort == 4, ref = 3) + i(year, cohort == 6, ref = 5) | shop + year";

    private static readonly Table Shops = Data("rollout");
    private static readonly Table Fixest = Table.Read(Expected("event-studies.csv"));
    private static readonly ColumnRoles ByShop = new() { Cluster = "shop" };

    public static TheoryData<string> Formulas() =>
        [.. Fixest.Text("formula").OfType<string>().Distinct().Except(["sunab"])];

    [Theory]
    [MemberData(nameof(Formulas))]
    public void NamesEstimatesAndClusteredErrorsAreFixests(string formula)
    {
        Table expected = FixestRows(formula);
        Family family = formula.StartsWith("returns", StringComparison.Ordinal) ? Family.Poisson() : Family.Gaussian();
        Fit fit = Model.Regression(formula, Shops, family, ByShop).Fit(Method.M);
        Coefficient[] rows = [.. fit.Coefficients.Where(row => row.Name != "dispersion")];
        Assert.Equal(expected.Text("name"), rows.Select(row => row.Name));
        Close(expected.Numbers("estimate"), rows.Select(row => row.Estimate!.Value));
        Close(expected.Numbers("error"), rows.Select(row => row.StdError!.Value));
    }

    [Fact]
    public void TheMeanOfTheCohortsEffectsIsSunAndAbrahams()
    {
        IEnumerable<string> After(int cohort) =>
            Enumerable.Range(cohort, 9 - cohort).Select(year => $"`year::{year}:cohort == {cohort}`");
        DerivedQuantity mean = Fitted(ByCohort)
            .Derive("mean", $"({string.Join(" + ", After(4).Concat(After(6)))}) / 8");
        Close(FixestRows("sunab").Numbers("estimate")[0], mean.Estimate);
        Close(FixestRows("sunab").Numbers("error")[0], mean.StdError);
    }

    [Fact]
    public void TheEffectOnTheTreatedIsTheMeanOfTheirCells()
    {
        Fit fit = Fitted(
            "sales ~ treated:(i(year, cohort == 4, ref = 1:3) + i(year, cohort == 6, ref = 1:5)) | shop + year"
        );
        var options = new AverageOptions { Population = Population.Treated };
        Close(fit.Estimates.Take(8).Average(), fit.Treatment("treated", options)["treated"].Estimate);
    }

    [Theory]
    [InlineData("sales ~ factor(year):adopter | shop + year", "year 8", "i(year, adopter, ref = ...)")]
    [InlineData("sales ~ adopter:factor(year) | shop + year", "year 8", "i(year, adopter, ref = ...)")]
    [InlineData("sales ~ factor(year):I(cohort > 0) | shop + year", "year 8", "i(year, I(cohort > 0), ref = ...)")]
    [InlineData("sales ~ factor(cohort) + factor(year):adopter", "year 8", "i(year, adopter, ref = ...)")]
    [InlineData("sales ~ i(year, adopter) | shop + year", "year 8", "i(year, adopter, ref = ...)")]
    [InlineData("sales ~ i(year) | shop", "year 1", "i(year, ref = ...)")]
    public void AReferenceThatNobodyChoseIsNamed(string formula, string level, string spelling) =>
        Warns(Fitted(formula).Warnings, $"{level} became the reference", spelling);

    [Theory]
    [InlineData(Study)]
    [InlineData("sales ~ factor(year):price | shop + year")]
    [InlineData("sales ~ factor(year) * adopter")]
    [InlineData("sales ~ factor(cohort) + factor(cohort):adopter")]
    public void OtherTermsDoNotWarnOfAReference(string formula) => DoesNotWarn(Fitted(formula).Warnings, "reference");

    [Fact]
    public void WithoutUntreatedUnitsTheFurtherReferencesAreNamed()
    {
        // The cohorts are two years apart, so a trend and an alternation of odd and even times are both unidentified.
        Table adopters = Where(Shops, "adopter", value => value == 1);
        Warns(
            Line(adopters, "sales ~ i(since, ref = -1) | shop + year").Warnings,
            "since 3, 4 had to be fixed at zero, besides the reference (since -1)"
        );
    }

    [Theory]
    [InlineData("i(year, adopter, ref = 9)", "no level '9' of 'year'")]
    [InlineData("i(year, adopter, ref = c(3, 0))", "no level '0' of 'year'")]
    [InlineData("i(year, adopter, ref = 1:8)", "Every level of 'year' is a reference")]
    [InlineData("i(year, adopter, ref = c())", "at least one level")]
    [InlineData("i(year, adopter, keep = 3)", "i() takes only (f, x, ref)")]
    [InlineData("i(year, i(cohort))", "inside i()")]
    [InlineData("log(i(year))", "can only be a term")]
    public void ABadCallIsRefused(string term, string mention) => Refused(() => Fitted($"sales ~ {term}"), mention);

    [Fact]
    public void TheCodingHoldsInNewRowsAndInAverages()
    {
        Fit fit = Fitted("sales ~ i(year, price, ref = 3)");
        double Slope(int year) => year == 3 ? 0 : fit[$"year::{year}:price"].Estimate!.Value;
        Close(
            [fit.Estimates[0] + (2 * Slope(7)), fit.Estimates[0]],
            fit.Predict(Csv("year,price\n7,2\n3,5\n")).Values()
        );
        Close(Enumerable.Range(1, 8).Average(Slope), fit.Marginal("price")["price"].Estimate);
        Refused(() => fit.Predict(Csv("year,price\n9,1\n")), "'9'", "the fitted data do not have");
    }

    [Fact]
    public void TextPeriodsAndYesOrNoGiveTheSameStudy()
    {
        Table worded = Shops.With(
            ("year", Shops.Numbers("year").Select(year => $"2020-0{year}").ToArray()),
            ("adopter", Shops.Numbers("adopter").Select(value => value == 1 ? "yes" : "no").ToArray())
        );
        Fit fit = Line(worded, "sales ~ i(year, adopter, ref = \"2020-03\") | shop + year", ByShop);
        Same(Fitted(Study), fit);
        Assert.Contains(">2020-03<", Report.Of(fit).Plots()[0]);
    }

    [Fact]
    public void SelectionKeepsTheCallWhole() =>
        Assert.Equal(
            ["sales ~ 1", "sales ~ i(year, price, ref = 3)"],
            Model.Subsets("sales ~ i(year, price, ref = 3)", Shops, Family.Gaussian()).Select(each => each.Name)
        );

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void TheBandIsTheSimultaneousIntervalsOfTheTerm(bool isCorrected)
    {
        Fit fit = isCorrected ? Fitted(Study).WithCovariance(Covariance.Cr2).WithLevel(0.9) : Fitted(Study);
        JsonNode[] levels = Levels(fit);
        Assert.Equal([3.0], levels.Where(level => (bool)level["reference"]!).Select(level => (double)level["at"]!));

        // Each critical value is simulated, with an error of about 0.3%.
        JsonNode[] drawn = [.. levels.Where(level => level["name"] is not null)];
        Close(
            fit.SimultaneousIntervals([.. drawn.Select(level => $"`{level["name"]}`")])
                .Select(each => each.Upper!.Value - each.Lower!.Value),
            drawn.Select(level => (double)level["bandUpper"]! - (double)level["bandLower"]!),
            0.01
        );
    }

    [Fact]
    public void APeriodWithoutTreatedRowsIsAGapAndNoReference()
    {
        Fit fit = Fitted("sales ~ i(year, adopter * (year != 8), ref = 3) | shop + year");
        Assert.False((bool)Levels(fit)[^1]["reference"]!);
        Assert.Null(Levels(fit)[^1]["bandLower"]);
    }

    [Fact]
    public void AStoredResultReopensToTheSamePlots()
    {
        var report = Report.Of(Fitted(ByCohort));
        Assert.Equal(
            2,
            report.Plots().Count(plot => plot.Contains("95% simultaneous band") && plot.Contains("Reference"))
        );
        Assert.Equal(
            report.Format(ReportFormat.Html),
            Report.Parse(report.Format(ReportFormat.Json)).Format(ReportFormat.Html)
        );
    }

    private static Fit Fitted(string formula) => Line(Shops, formula, ByShop);

    private static JsonNode[] Levels(Fit fit) =>
        [
            .. JsonNode.Parse(Report.Of(fit).Format(ReportFormat.Json))!["eventStudies"]![0]!["levels"]!
                .AsArray()
                .OfType<JsonNode>(),
        ];

    private static Table FixestRows(string formula) =>
        Fixest.Take([.. Fixest.Text("formula").Index().Where(row => row.Item == formula).Select(row => row.Index)]);

    private static Table Where(Table table, string column, Func<double, bool> keep) =>
        table.Take([.. table.Numbers(column).Index().Where(row => keep(row.Item)).Select(row => row.Index)]);
}
