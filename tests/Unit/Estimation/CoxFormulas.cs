using System.Text.Json.Nodes;

namespace RbmFunctional.Tests;

public class CoxFormulas
{
    private const string Trial = "Surv(time, died) ~ trt + karno";
    private const string Intervals = "Surv(start, stop, died) ~ age + transplant";

    private static readonly Table Veteran = Data("veteran");
    private static readonly Table Heart = Data("heart");
    private static readonly ColumnRoles ById = new() { Unit = "id" };

    internal static double[] FromR(string name) =>
        [
            .. JsonNode.Parse(File.ReadAllText(Expected("survival-formulas.json")))![name]!
                .AsArray()
                .Select(value => (double)value!),
        ];

    [Theory]
    [InlineData("terms", "ns(karno, 2) + offset(trt / 2) + strata(celltype, karno > 50)")]
    [InlineData("terms", "strata(celltype) + ns(karno, 2) + offset(trt / 2) + strata(karno > 50) - 1")]
    [InlineData("byStratum", "karno:factor(trt) + strata(trt)")]
    public void TermsAgreeWithR(string name, string terms)
    {
        Fit fit = Model.Cox($"Surv(time, died + 1 == 2) ~ {terms}", Veteran).Fit(Method.M);
        Close(FromR(name), [.. fit.Estimates, .. fit.Errors()]);
    }

    [Fact]
    public void ADesignAndADotGiveTheFormulasFit()
    {
        Fit fit = Model.Cox(Trial + " + strata(celltype)", Veteran, ties: Ties.Breslow).Fit();
        Same(fit, Model.Cox("Surv(time, died) ~ . + strata(celltype)", Veteran, ties: Ties.Breslow).Fit());
        Design design = Design.FromFormula("~ trt + karno", Veteran);
        (double[] times, double[] events) = (Veteran.Numbers("time"), Veteran.Numbers("died"));
        Same(fit, Model.Cox(design, times, events, strata: Veteran.Text("celltype"), ties: Ties.Breslow).Fit());
    }

    [Fact]
    public void EverySubsetKeepsTheStrata()
    {
        (string Name, Model Model)[] subsets = [.. Model.CoxSubsets(Trial + " + strata(celltype)", Veteran)];
        Assert.Equal(3, subsets.Length);
        Assert.All(subsets, subset =>
        {
            Assert.EndsWith("strata(celltype)", subset.Name);
            Same(Model.Cox(subset.Name, Veteran).Fit(), subset.Model.Fit());
        });
    }

    [Theory]
    [InlineData("Surv(time, died) ~ trt | celltype", "strata(celltype)")]
    [InlineData("Surv(time, died) ~ trt + cluster(celltype)", "--cluster")]
    [InlineData("Surv(time, died) ~ tt(karno)", "Surv(start, stop, event)")]
    [InlineData("Surv(time, died) ~ trt + frailty(celltype)", "strata()")]
    [InlineData("Surv(time, died) ~ pspline(karno)", "ns(x, 4)")]
    [InlineData("Surv(time, died) ~ trt * strata(celltype)", "x:factor(g)")]
    [InlineData("Surv(time, died, type = \"left\") ~ trt", "on the right")]
    [InlineData("time ~ trt", "Surv(time, event)")]
    [InlineData("Surv(time, died) ~ strata(celltype)", "at least one covariate")]
    [InlineData("Surv(time, died == 2) ~ trt", "No row has an event")]
    [InlineData("Surv(time, time, died) ~ trt", "start before it stops")]
    [InlineData("Surv(time + 0.5, time + 0.5 + 1e-12, died) ~ trt", "more than rounding")]
    public void ASlipIsRefusedWithItsCause(string formula, string mention) =>
        Refused(() => Model.Cox(formula, Veteran), mention);

    [Theory]
    [InlineData("strata(celltype)", "--strata", "celltype")]
    [InlineData("survival times", "--instruments", "karno")]
    [InlineData("Cox regression", "--equation", "karno - mu", "--equation", "(karno - mu) * trt", "--start", "mu=50")]
    public void AnOptionThatDoesNotFitIsRefusedByName(string mention, params string[] options)
    {
        (int status, _, string error) = Rbm([
            "fit",
            Example("veteran"),
            "--formula",
            Trial,
            "--family",
            "cox",
            .. options,
        ]);
        Assert.NotEqual(0, status);
        Assert.Contains(mention, error);
    }

    [Fact]
    public void TheChoicesOfFamilyIncludeCox() =>
        Assert.Contains(" cox,", Rbm("fit", Example("veteran"), "--formula", Trial, "--family", "proportional").Error);

    [Fact]
    public void AStackReadsTheLinearPredictor()
    {
        Model cox = Model.Cox(Trial, Veteran);
        Model mean = Model.Equations(cox.Predictor(Veteran) - Parameter.Scalar("mean"));
        IReadOnlyList<double> own = cox.Fit(Method.M).Estimates;
        double expected = own[0] * Veteran.Numbers("trt").Average() + own[1] * Veteran.Numbers("karno").Average();
        Close([.. own, expected], Model.Stack(cox, mean).Fit(Method.M).Estimates);
    }

    [Fact]
    public void AGroupWithNoEventsHasAnInfiniteEstimateAndAFiniteFirthEstimate()
    {
        Model model = Model.Cox("Surv(time, died * (karno < 90)) ~ trt + as.numeric(karno >= 90)", Veteran);
        Fit plain = model.Fit(Method.M);
        Assert.Equal(FitStatus.Infinite, plain.Status);
        Close(FromR("unspared"), [plain.Coefficients[0].Estimate!.Value, plain.Coefficients[0].StdError!.Value]);
        Warns(plain.Warnings, "karno >= 90", "-Inf");
        Warns(model.Fit().Warnings, "do not exist", "Firth");
        Fit firth = model.Fit(Method.Firth);
        Interval limits = Assert.Single(firth.SeparatedIntervals());
        Close(FromR("firth"), [.. firth.Estimates, (double)limits.Lower!, (double)limits.Upper!], 1e-5);
    }

    [Fact]
    public void AnInfiniteEstimateIsFoundAmongIntervals()
    {
        Fit fit = Model.Cox("Surv(start, stop, died * (1 - surgery)) ~ age + surgery", Heart, ById).Fit(Method.M);
        Table others = Heart.Take(Enumerable.Range(0, Heart.RowCount).Where(row => Heart.Numbers("surgery")[row] == 0));
        Assert.Equal(FitStatus.Infinite, fit.Status);
        Close(
            Model.Cox("Surv(start, stop, died) ~ age", others, ById).Fit(Method.M).Estimates[0],
            fit.Coefficients[0].Estimate
        );
    }

    [Fact]
    public void AStratumWithNoEventsAddsNothing()
    {
        Fit fit = Model.Cox("Surv(time, died * (karno < 90)) ~ trt + strata(karno >= 90)", Veteran).Fit(Method.M);
        Close(FromR("unspared"), [.. fit.Estimates, .. fit.Errors()]);
        Warns(fit.Warnings, "karno >= 90=TRUE", "no events");
    }

    [Theory]
    [InlineData("Surv(time - 1, died) ~ trt + karno")]
    [InlineData("Surv(time - 100, died) ~ trt + karno")]
    [InlineData("Surv((time / 10 + karno / 7) - karno / 7, died) ~ trt + karno")]
    [InlineData("Surv(time, died) ~ trt + I(karno + 1e5)")]
    [InlineData("Surv(time, died) ~ trt + karno + offset(800 + 0 * trt)")]
    public void ShiftsAndRoundingChangeNothing(string formula) =>
        Same(Model.Cox(Trial, Veteran).Fit(), Model.Cox(formula, Veteran).Fit());

    [Fact]
    public void AWideSpreadOfPredictorsIsFittedOrNamed()
    {
        Fit Steep(int rows, Method method)
        {
            int[] all = [.. Enumerable.Range(1, rows)];
            double X(int row) => (row - rows / 2) * 0.7;
            Table table = Table.FromColumns(
                ("x", Array.ConvertAll(all, X)),
                ("died", Array.ConvertAll(all, row => row % 5 != 0 ? 1 : 0)),
                ("time", Array.ConvertAll(all, row => Math.Log(-Math.Log(row * 37 % 101 / 101.0 + 0.004)) - X(row)))
            );
            return Model.Cox("Surv(time, died) ~ x", table).Fit(method);
        }

        Fit fit = Steep(300, Method.M);
        Close(FromR("steep"), [.. fit.Estimates, .. fit.Errors()]);
        Assert.All([Method.M, Method.Implicit, Method.Firth], method =>
            Warns(Steep(3000, method).Warnings, "overflow")
        );
    }

    [Fact]
    public void ACovariateThatTheBaselineStandsForIsDropped()
    {
        Fit fit = Model.Cox(Trial + " + strata(trt)", Veteran).Fit();
        Same(Model.Cox("Surv(time, died) ~ karno + strata(trt)", Veteran).Fit(), fit);
        Warns(fit.Warnings, "'trt'", "constant within strata");

        // The two periods share no risk set.
        Table periods = Csv("a,b,d,x,late\n0,1,1,2,0\n0,2,1,0,0\n0,3,1,1,0\n5,6,1,0,1\n5,7,1,3,1\n5,8,0,1,1\n");
        fit = Model.Cox("Surv(a, b, d) ~ x + late", periods).Fit(Method.M);
        Same(Model.Cox("Surv(a, b, d) ~ x", periods).Fit(Method.M), fit);
        Warns(fit.Warnings, "'late'", "depends only on time");
        Warns(
            Model.Cox("Surv(a, b, d) ~ late", periods).Fit().Warnings,
            "nothing to estimate",
            "baseline hazard",
            "'late'"
        );
    }

    [Fact]
    public void AResampleWithNoEventsFailsAndSaysWhy()
    {
        Table table = Csv(
            "t,d,x\n" + string.Concat(Enumerable.Range(1, 30).Select(t => $"{t},{(t == 1 ? 1 : 0)},{(t + 2) % 7}\n"))
        );
        Warns(
            Model.Cox("Surv(t, d) ~ x", table).Fit(Method.M).Bootstrap(30, 1).Warnings,
            "failed",
            "No row has an event"
        );
    }

    [Fact]
    public void TheUnitIsTheClusterAndIsCounted()
    {
        (Fit byUnit, Fit byCluster, Fit byRow) = (
            Model.Cox(Intervals, Heart, ById).Fit(),
            Model.Cox(Intervals, Heart, new ColumnRoles { Cluster = "id" }).Fit(),
            Model.Cox(Intervals, Heart).Fit()
        );
        Same(byCluster, byUnit);
        Assert.Equal([103, null, 172], new[] { byUnit.Subjects, byCluster.Subjects, byRow.Subjects });
        Assert.Contains("172 rows used (103 subjects, 75 events)", byUnit.ToString());
        Warns(byRow.Warnings, "subject of its own");
        DoesNotWarn([.. byUnit.Warnings, .. byCluster.Warnings], "subject");

        Fit larger = Model.Cox(Intervals, Heart, ById with { Cluster = "age" }).Fit();
        Same(Model.Cox(Intervals, Heart, new ColumnRoles { Cluster = "age" }).Fit(), larger);
        Assert.Equal(103, larger.Subjects);
    }

    [Fact]
    public void FrequenciesAreCountedAsSubjects()
    {
        Fit fit = Model.Cox("Surv(time, died) ~ trt", Veteran, new ColumnRoles { Frequency = "karno" }).Fit();
        Assert.Equal((long)Veteran.Numbers("karno").Sum(), fit.Subjects);
        Assert.Equal((long)Veteran.Numbers("karno").Zip(Veteran.Numbers("died"), (a, b) => a * b).Sum(), fit.Events);
    }

    [Fact]
    public void OverlapIsRefusedInASubjectAndNotedInACluster()
    {
        const string overlapping = "Surv(start / 2, stop, died) ~ age";
        Refused(() => Model.Cox(overlapping, Heart, ById), "overlap", "'id' is '3'");
        Refused(() => Model.Regression(overlapping, Heart, Family.Weibull(), ById), "overlap");
        Refused(() => Model.Cox("Surv(time, infected) ~ age", Data("kidney"), ById), "overlap", "--cluster");
        Refused(() => Model.Cox(Intervals, Heart, ById with { Frequency = "id" }), "frequency");
        Warns(Model.Cox(overlapping, Heart, new ColumnRoles { Cluster = "id" }).Fit().Warnings, "overlap");
    }

    [Fact]
    public void AVariantWrittenWithRunningTotalsAgreesWithR()
    {
        Table lung = Data("lung");
        RunningTotals totals = RunningTotals.By(lung.Numbers("time"));
        Expr risk = 1 + Parameter.Scalar("excess") * (lung["age"] - 60) / 10;
        (Expr died, Expr atRisk) = (lung["died"], totals.FromEnd(risk));
        Model model = Model.Objective(died * (Expr.Log(risk / atRisk) + 1) - risk * totals.UpTo(died / atRisk));
        Close(FromR("excess"), model.Fit(Method.M).Estimates);
    }
}
