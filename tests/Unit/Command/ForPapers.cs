using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace RbmFunctional.Tests;

public class ForPapers
{
    private static readonly Table Births = Data("birthwt");

    private static Fit Named(string name) =>
        Model
            .Regression(
                $"Volume ~ `{name}`",
                Data("trees").With((name, Data("trees").Numbers("Girth"))),
                Family.Gaussian()
            )
            .Fit(Method.M);

    [Theory]
    [InlineData("a|b_*c*", @"| a\|b\_\*c\* ")]
    [InlineData("<b>[x](y) $1", @"| \<b\>\[x\](y) \$1 ")]
    public void MarkdownEscapesNamesAndKeepsItsColumns(string name, string cell)
    {
        string[] rows = [.. Named(name).ToMarkdown().Split('\n').Where(line => line.StartsWith('|'))];
        Assert.StartsWith(cell, rows[3]);
        Assert.Contains(" 5.066 |", rows[3]);
        Assert.Single(rows.Select(row => Regex.Count(row, @"(?<!\\)\|")).Distinct());
    }

    [Theory]
    [InlineData("R&D_%", @"R\&D\_\% & 5.066 &")]
    [InlineData(@"[\input{x}]", @"{[}\textbackslash{}input\{x\}] & 5.066 &")]
    [InlineData("β^2<--1", @"$\beta$\textasciicircum{}2$<$-{}-1 & 5.066 &")]
    public void LatexEscapesNamesAndSetsMinusSigns(string name, string row)
    {
        string latex = Named(name).ToLatex();
        Assert.Contains("\n" + row, latex);
        Assert.Contains("(Intercept) & $-$36.943 &", latex);
    }

    private static Fit Logistic(string terms) =>
        Model.Regression("low ~ " + terms, Births, Family.Binomial()).Fit(Method.M);

    private static string[] CellsOf(string text, string term, int below = 0)
    {
        string[] lines = text.Split('\n');
        string line = lines[
            Array.FindIndex(lines, each => each.StartsWith($"| {term} ", StringComparison.Ordinal)) + below
        ];
        return [.. line.Replace("\\", "").Split('|')[2..^1].Select(cell => cell.Trim())];
    }

    [Fact]
    public void EachTermStandsOnItsOwnRowUnderTheFitsThatHaveIt()
    {
        (Fit small, Fit large) = (
            Logistic("smoke").WithCovariance(Covariance.ModelBased),
            Logistic("lwt + smoke").Exponentiated()
        );
        string text = Report.SideBySide(("small", small), ("large", large)).ToMarkdown();

        // A two-by-two table: log(30 * 86 / (44 * 29)), and the root of the sum of the counts' reciprocals.
        Assert.Equal("0.7041 (0.3196)", CellsOf(text, "smoke")[0]);
        Assert.Equal(["", $"{Math.Exp(large["lwt"].Estimate!.Value):F4}"], CellsOf(text, "lwt"));
        Assert.Equal("[0.0776, 1.3305]", CellsOf(text, "smoke", 1)[0]);
        Assert.Equal(["", "odds ratio"], CellsOf(text, "Shown as"));
    }

    [Fact]
    public void AColumnSaysThatItsFitIsInfiniteOrHasFailed()
    {
        Model model = Model.Regression("HG ~ NV + PI + EH", Data("endometrial"), Family.Binomial());
        Report report = Report.SideBySide(
            ("m", model.Fit(Method.M)),
            ("explicit", model.Fit(Method.Explicit)),
            ("finite", model.Fit())
        );
        string[] cells = CellsOf(report.ToMarkdown(), "NV");
        Assert.StartsWith("+Inf", cells[0]);
        Assert.StartsWith("NA", cells[1]);
        Assert.Equal("6.3768 (separated)", cells[2]);
        Assert.Equal("infinite", CellsOf(report.ToMarkdown(), "Status")[0]);
        Assert.Contains(report.Warnings, warning => warning.StartsWith("(explicit) ", StringComparison.Ordinal));
    }

    [Fact]
    public void StoredFitsOfAnyReleaseGoSideBySideAndAreStoredWhole()
    {
        string folder = NewFolder(),
            ranking = Path.Join(folder, "ranking.json"),
            now = Path.Join(folder, "now.json");
        string old = Directory
            .GetFiles(Expected("format-1"), "result-*.json")
            .Order()
            .First(path => JsonNode.Parse(File.ReadAllText(path))!["kind"]!.ToString() == "fit");
        File.WriteAllText(now, Logistic("smoke").ToJson());
        File.WriteAllText(ranking, Model.Subsets("low ~ smoke", Births, Family.Binomial()).Rank().ToJson());
        Report stored = Report.Parse(Rbm("show", old, now, "--format", "json").Output);
        Assert.All(Enum.GetValues<ReportFormat>(), format =>
            Assert.Equal(Rbm("show", old, now, "--format", $"{format}").Output, stored.Format(format))
        );
        Assert.Contains("\nnow,smoke,0.704", stored.ToCsv());
        Assert.Contains("'ranking' is a result of the kind", Rbm("show", now, ranking).Error);
        Assert.Contains("trees.csv': The result is not valid JSON", Rbm("show", now, Example("trees")).Error);
        Assert.Contains("would overwrite", Rbm("show", old, now, "--output", now).Error);
    }

    [Fact]
    public void ThePlotsOfManyRowsKeepTheOutlierAndNameIt()
    {
        double[] x = [.. Enumerable.Range(0, 5000).Select(i => Math.Sin(i))],
            y = [.. x.Select((value, i) => value + Math.Cos(7.0 * i))];
        (x[2], y[3333]) = (double.NaN, 80);
        Fit fit = Model
            .Regression(
                "y ~ x",
                Csv("x,y\n" + string.Join('\n', x.Zip(y, (a, b) => FormattableString.Invariant($"{a},{b}")))),
                Family.Gaussian()
            )
            .Fit(Method.M);
        JsonNode plots = JsonNode.Parse(fit.DiagnosticPlots().ToJson())!;
        JsonNode largest = plots["influence"]!.AsArray().MaxBy(row => Math.Abs((double)row!["move"]!))!;
        string name = (string)largest["name"]!;
        Assert.Equal(3334, (int)largest["row"]!);
        Close(fit.Diagnostics().Influence(name)[3332] / fit[name].StdError!.Value, (double)largest["move"]!);
        Assert.InRange(plots["residuals"]!.AsArray().Count, 900, 1000);
        Close(fit.Diagnostics().PearsonResiduals.Max(), plots["residuals"]!.AsArray().Max(value => (double)value!));
        Assert.Equal(3, Regex.Count(fit.ToHtml(), "<svg"));
    }

    [Fact]
    public void AClusterIsOnePointAndAModelWithNoMeanHasOnlyInfluence()
    {
        string Html(params string[] args) => Rbm(["fit", .. args, "--format", "html"]).Output;
        Fit wheeze = Model.Regression("resp ~ age", Data("ohio"), Family.Binomial(), new() { Cluster = "id" }).Fit();
        Assert.Equal(
            Data("ohio").Numbers("id").Distinct().Count(),
            JsonNode.Parse(wheeze.DiagnosticPlots().ToJson())!["influence"]!.AsArray().Count
        );
        Assert.Contains("Pearson residual", Html(Example("trees"), "--formula", "Volume ~ Girth"));
        Assert.Equal(2, Regex.Count(Html(Example("bigcity"), "--ratio", "x,u"), "<svg"));
    }
}
