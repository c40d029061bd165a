using System.Text.Json;
using System.Text.Json.Nodes;
using RbmFunctional.Tables;

namespace RbmFunctional.Tests;

public class Scans
{
    private static readonly Table Variants = Data("variants");

    private static readonly JsonNode FromR = JsonNode.Parse(File.ReadAllText(Expected("scans.json")))!;

    private static double[] R(string term, string key) => FromR[term]![key].Deserialize<double[]>()!;

    private static Fit Logit(Table rows, string formula = "case ~ each + age", Method method = Method.Firth) =>
        Model.Regression(formula, rows, Family.Binomial()).Fit(method);

    private static ScanResult Over(Table table, string formula, params string[] each) =>
        Scan.Create(table, rows => Logit(rows, formula), each).Run();

    private static ScanRow[] Named(ScanResult result, string name) => [.. result.Rows.Where(row => row.Name == name)];

    [Theory]
    [InlineData("each")]
    [InlineData("age")]
    public void EachTermIsAdjustedOverAllSubgroupsAndColumnsAsInR(string term)
    {
        ScanRow[] rows = Named(
            Scan.Create(Variants, rows => Logit(rows, method: Method.M).WithModelBasedErrors(), ["snp*"], "sex").Run(),
            term
        );
        Assert.Equal(("f: snp1", "m: snp8"), (rows[0].Label, rows[^1].Label));
        Close(R(term, "estimate"), rows.Select(row => row.Estimate!.Value));
        Assert.All(R(term, "p").Zip(rows), pair => Close(pair.First, pair.Second.PValue, 1e-5));
        Assert.All(R(term, "adjusted").Zip(rows), pair => Close(pair.First, pair.Second.AdjustedPValue, 1e-5));
    }

    [Fact]
    public void TiedAndExtremePValuesAreAdjustedAsInR() =>
        Assert.All(R("tied", "adjusted").Zip(FalseDiscovery.Adjusted(R("tied", "p"))), pair =>
            Close(pair.First, pair.Second, 1e-13)
        );

    [Fact]
    public void NoDigitDependsOnTheThreadsAndProgressRisesToOne()
    {
        var scan = Scan.Create(Variants, rows => Logit(rows), ["snp*"], "sex");
        var shares = new Shares();
        Assert.Equal(scan.Run(threads: 1).ToJson(), scan.Run(threads: 5, shares).ToJson());
        Assert.Equal(Enumerable.Range(1, 16).Select(done => done / 16.0), shares);
        Assert.Throws<OperationCanceledException>(() => scan.Run(cancellationToken: new CancellationToken(true)));
    }

    [Fact]
    public void AFailedFitHasItsReasonAndIsInNoFamily()
    {
        Table table = Variants.With("snp1", double.NaN).With("snp2", Variants.Numbers("case"));
        ScanResult result = Scan.Create(table, rows => Logit(rows, method: Method.Implicit), ["snp*"]).Run();
        Assert.Equal(2, result.Failures);
        Assert.Equal(
            ("snp1", null, "Column 'each' has no values."),
            (result.Rows[0].Label, result.Rows[0].Status, result.Rows[0].Message)
        );
        Assert.Equal(FitStatus.DoesNotExist, result.Rows[1].Status);
        Warns(result.Warnings, "(snp2)", "separated");
        Assert.Equal(
            Named(
                    Scan.Create(
                            table,
                            rows => Logit(rows, method: Method.Implicit),
                            ["snp3", "snp4", "snp5", "snp6", "snp7", "snp8"]
                        )
                        .Run(),
                    "each"
                )
                .Select(row => row.AdjustedPValue),
            Named(result, "each")[1..].Select(row => row.AdjustedPValue)
        );
    }

    [Fact]
    public void ATestOfAFitWithNoEstimateFailsOnlyThatFit()
    {
        ScanResult result = Scan.Create(Variants, each: ["case", "snp3"], fit: rows =>
            {
                Fit fit = Logit(rows, method: Method.M);
                return Report.Of(fit, fit.WaldTest("each"));
            })
            .Run();
        Assert.Equal((1, FitStatus.Infinite), (result.Failures, result.Rows[0].Status));
        Close(Logit(Variants, "case ~ snp3 + age", Method.M).WaldTest("snp3").PValue, result.Rows[^1].AdjustedPValue);
    }

    [Fact]
    public void AMistakeInEveryFitIsAnError()
    {
        Refused(() => Over(Variants, "case ~ each + agee", "snp*"), "no column 'agee'", "Did you mean 'age'");
        Refused(() => Over(Variants, "case ~ age", "snp*"), "does not use 'each'");
        Refused(() => Over(Variants, "case ~ each", "gene*"), "No column matches 'gene*'");
        Refused(() => Over(Variants, "case ~ each", "snp9"), "no column 'snp9'");
        Refused(() => Over(Variants.With("each", 1), "case ~ each", "snp1"), "has a column 'each'");
        Refused(() => Scan.Create(Variants, rows => Logit(rows)), "A scan needs");
        Refused(() => Scan.Create(Variants, rows => Logit(rows).WaldTest("age"), ["snp1"]).Run(), "needs a fit");
    }

    [Fact]
    public void ADotLeavesOutTheScannedColumnsWhichCanStillBeNamed()
    {
        Assert.Equal(
            ["(Intercept)", "each", "age", "sexm"],
            Over(Variants, "case ~ .", "snp*").Rows.Select(row => row.Name).Distinct()
        );
        Assert.Contains("snp1", Logit(Variants, "case ~ .").Model.ParameterNames);
        ScanResult given = Scan.Create(Variants, rows => Logit(rows, "case ~ each + snp6"), ["snp*"], "sex").Run();
        Close(
            Logit(Variants.Where("sex == 'm'"), "case ~ snp3 + snp6")["snp3"].Estimate!.Value,
            Named(given, "each").Single(row => row.Label == "m: snp3").Estimate
        );
    }

    [Theory]
    [InlineData("case ~ each", "each")]
    [InlineData("case ~ factor(each)", "factor(each)")]
    [InlineData("case ~ i(each)", "each")]
    [InlineData("case ~ age + each:age", "age:each")]
    public void TheLevelsOfAScannedFactorAreOneFamily(string formula, string family)
    {
        Table table = Variants
            .With("g1", row => row["snp4"] > 0 ? "AG" : "AA")
            .With("g2", row => row["snp7"] switch
                {
                    0 => "CC",
                    1 => "CT",
                    _ => "TT",
                });
        JsonNode found = JsonNode.Parse(Over(table, formula, "g?").ToJson())!["families"]!.AsArray()[^1]!;
        Assert.Equal((family, 3, true), ((string?)found["name"], (int)found["tests"]!, (bool)found["hasEach"]!));
    }

    [Fact]
    public void RowsWithoutASubgroupAndChangedBaselinesAreMentioned()
    {
        Table table = Variants
            .With("site", row => row.Index < 5 ? null
                : row.Index % 2 == 0 ? "a"
                : "b")
            .With("arm", row => row.Index % 4 == 0 ? "p"
                : row.Index % 3 == 0 ? "q"
                : "r");
        ScanResult result = Scan.Create(table, rows => Logit(rows, "case ~ arm"), split: "site").Run();
        Warns(result.Warnings, "5 row(s) have no value of 'site'");
        Warns(result.Warnings, "Only some subgroups have 'armq'");
        Warns(result.Warnings, "'arm' has another baseline", "'p' (a), 'q' (b)");
    }

    [Theory]
    [InlineData("Days ~ Age", "Age != 'F3' & (Sex == 'F' & Age != 'F0' | Sex == 'M' & Age != 'F1')", true)]
    [InlineData("Days ~ each", "Sex == 'M' | Age != 'F0'", true)]
    [InlineData("Days ~ factor(each)", "Sex == 'M' | Age != 'F0'", true)]
    [InlineData("Days ~ each", "Sex == 'M' | Age != 'F3'", false)]
    [InlineData("Days ~ Age", "Sex == 'M' | Age != 'F3'", false)]
    [InlineData("Days ~ 0 + Age", "Sex == 'M' | Age != 'F0'", false)]
    public void TheBaselinesThemselvesAreCompared(string formula, string condition, bool differ)
    {
        string[]? each = formula.Contains("each") ? ["Age", "Eth"] : null;
        ScanResult result = Scan.Create(Data("quine").Where(condition), rows => Line(rows, formula), each, "Sex").Run();
        string[] warnings = [.. result.Warnings.Where(warning => warning.Contains("baseline"))];
        Assert.Equal(differ ? 1 : 0, warnings.Length);
        Assert.All(warnings, warning => Warns([warning], "'Age' has another baseline", "'F1' (F", "'F0' (M"));
    }

    [Theory]
    [InlineData("each")]
    [InlineData("each=0")]
    [InlineData("each", "Lrn")]
    public void TheTestsOfScannedFactorsAndNumbersAreOneFamily(params string[] hypotheses) =>
        AreOneFamily(3, "Wald test", fit => fit.WaldTest(hypotheses));

    [Fact]
    public void TheContrastsAndSlopesOfScannedColumnsAreOneFamily() =>
        AreOneFamily(3 + 1 + 1, "Average marginal", fit => fit.Marginal(["each"]));

    private static void AreOneFamily(int count, string title, Func<Fit, Reportable> ask)
    {
        Table table = Data("quine").With("number", row => row.Index % 7);
        ScanResult result = Scan.Create(table, each: ["Age", "Eth", "number"], fit: rows =>
            {
                Fit fit = Line(rows, "Days ~ each + Lrn");
                return Report.Of(fit, ask(fit));
            })
            .Run();
        ScanRow[] rows = [.. result.Rows.Where(row => row.Name.StartsWith(title, StringComparison.Ordinal))];
        Assert.Equal(count, rows.Length);
        Assert.Equal(
            FalseDiscovery.Adjusted([.. rows.Select(row => row.PValue!.Value)]),
            rows.Select(row => row.AdjustedPValue!.Value)
        );
    }

    [Fact]
    public void AContrastKeepsItsFamilyWhereItsFactorHasOnlyTwoLevels()
    {
        Table table = Data("quine").Where("Sex == 'M' | Age == 'F0' | Age == 'F2'");
        ScanResult result = Scan.Create(table, split: "Sex", fit: rows =>
            {
                Fit fit = Line(rows, "Days ~ Age");
                return Report.Of(fit, fit.Marginal(["Age"]));
            })
            .Run();
        JsonArray families = JsonNode.Parse(result.ToJson())!["families"]!.AsArray();
        Assert.Equal(
            2,
            (int)families.Single(family => (string?)family!["name"] == "Average marginal effects: Age[F2]")!["tests"]!
        );
    }

    [Fact]
    public void AnUnexpectedExceptionFailsOnlyItsFit()
    {
        ScanResult result = Scan.Create(Variants, split: "sex", fit: rows =>
                rows.Text("sex")[0] == "f" ? throw new FormatException("A slip.") : Logit(rows, "case ~ age")
            )
            .Run();
        Assert.Equal((1, null, FitStatus.Converged), (result.Failures, result.Rows[0].Status, result.Rows[1].Status));
        Warns(result.Warnings, "(f)", "FormatException: A slip.");
        Assert.Contains("Status: 1 error, 1 converged.", result.ToString());
    }

    [Fact]
    public void ASurveysDesignCannotBeMadeWithinASubgroup() =>
        Refused(
            () =>
                Scan.Create(
                        Data("nhanes"),
                        rows =>
                            Line(
                                rows.With("psu", row => row.Index),
                                "high ~ older",
                                new() { SurveyWeights = "weight", Cluster = "psu" }
                            ),
                        split: "female"
                    )
                    .Run(),
            "'psu' must be a column of the scanned table"
        );

    [Theory]
    [InlineData(8, "each")]
    [InlineData(60, "-log10(p-value)")]
    public void AStoredScanGivesEveryFormatAndAPlot(int columns, string axis)
    {
        Table table = Enumerable
            .Range(0, columns)
            .Aggregate(Variants, (sofar, k) => sofar.With($"v{k}", Variants.Numbers($"snp{(k % 8) + 1}")))
            .With("v0", double.NaN);
        Report report = Report.Of(Over(table, "case ~ each + age", "v*"));
        Report stored = Report.Parse(report.Format(ReportFormat.Json));
        Assert.All(Enum.GetValues<ReportFormat>(), format =>
            Assert.Equal(report.Format(format), stored.Format(format))
        );
        Assert.Contains(axis, Assert.Single(stored.Plots()));
        Assert.Equal(1 + 1 + (3 * (columns - 1)), stored.Format(ReportFormat.Csv).Count(c => c == '\n'));
        Assert.Contains($"each ({columns - 1})", stored.Format(ReportFormat.Markdown));
    }

    [Fact]
    public void AScanKeepsItsFitsWhenItAccompaniesAFit()
    {
        ScanResult result = Over(Variants, "case ~ each", "snp1", "snp2");
        Fit plain = Logit(Variants, "case ~ age");
        Assert.Equal($"{plain}\n{result}", Report.Of(plain, result).ToString());
        Refused(() => Report.Of(result, plain), "Put the fit first");
    }

    private sealed class Shares : List<double>, IProgress<double>
    {
        public void Report(double value) => Add(value);
    }
}
