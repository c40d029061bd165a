using System.Text.Json.Nodes;

namespace RbmFunctional.Tests;

/// <summary>Survival curves of Cox regression, and adjusted risks. R's values are from survival-curves.R.</summary>
public class SurvivalCurves
{
    private const string Plain = "Surv(time, died) ~ trt + karno";
    private const string Stratified = Plain + " + strata(celltype)";
    private const string Full = "Surv(start, time, died) ~ trt + karno + offset(o) + strata(celltype)";

    private static readonly Table Veteran = Data("veteran")
        .With("w", row => 0.5 + (row.Index % 3))
        .With("g", row => row.Index % 20)
        .With("id", row => row.Index)
        .With("o", row => row.Index % 5 / 10.0)
        .With("old", row => row.Index % 2)
        .With("start", row => Math.Floor(row["time"] * (row.Index % 4) / 8))
        .With("time", row => Math.Ceiling(row["time"] / 10) * 10);

    private static readonly Table Fresh = Csv(
        "trt,karno,celltype,o\n0,60,squamous,0\n1,80,adeno,0.3\n1,30,squamous,0.1\n"
    );

    private static readonly double[] Times = [30, 95, 150];
    private static readonly AverageOptions By95 = new() { RiskTimes = [95] };

    public static TheoryData<string> Cases => ["plain efron", "plain breslow", "full efron", "full breslow"];

    [Theory]
    [MemberData(nameof(Cases))]
    public void ModelBasedCurvesAgreeWithSurvfit(string name)
    {
        Predictions found = Case(name, null).WithCovariance(Covariance.ModelBased).Predict(Fresh, "survival", Times);
        Close(FromR(name, "survival"), found.Values());
        Close(FromR(name, "error"), Errors(found));
        Close(FromR(name, "lower"), found.Rows.Select(row => row.Lower!.Value));
        Close(FromR(name, "upper"), found.Rows.Select(row => row.Upper!.Value));
    }

    /// <summary>R's missing values are stored as −1.</summary>
    [Theory]
    [MemberData(nameof(Cases))]
    public void QuantilesAgreeWithSurvfit(string name)
    {
        Predictions found = Case(name, null)
            .WithCovariance(Covariance.ModelBased)
            .Predict(Fresh, "quantile", 0.5, 0.98);
        Assert.Equal(FromR(name, "quantile"), found.Rows.Select(row => row.Estimate ?? -1));
        Assert.Equal(FromR(name, "quantileLower"), found.Rows.Select(row => row.Lower ?? -1));
        Assert.Equal(FromR(name, "quantileUpper"), found.Rows.Select(row => row.Upper ?? -1));
        Warns(found.Warnings, "does not fall that far");
        DoesNotWarn(found.Warnings, "carried forward");
    }

    [Theory]
    [MemberData(nameof(Cases))]
    public void SandwichErrorsAreTheInfinitesimalJackknife(string name) =>
        Close(FromR(name, "sandwich"), Errors(Case(name, "g").Predict(Fresh, "survival", Times)), 1e-5);

    [Theory]
    [MemberData(nameof(Cases))]
    public void AdjustedRisksAreTheInfinitesimalJackknife(string name)
    {
        Fit fit = Case(name, "g");
        AverageEffects effect = fit.Treatment("trt", By95);
        DerivedQuantity[] found =
        [
            effect["risk at trt=0"],
            effect["risk at trt=1"],
            effect["trt"],
            fit.Marginal("karno", By95)["karno"],
            fit.Marginal("trt", By95 with { By = "old" })["trt[old=1]"],
        ];
        Close(FromR(name, "risks"), found.Select(row => row.Estimate));
        Close(FromR(name, "riskErrors"), found.Select(row => row.StdError!.Value), 1e-5);
    }

    [Theory]
    [InlineData(Method.M)]
    [InlineData(Method.Explicit)]
    [InlineData(Method.Implicit)]
    [InlineData(Method.Firth)]
    public void FrequenciesEqualCopies(Method method)
    {
        Table counted = Veteran.With("n", row => row.Index % 3);
        Table copied = counted.Take(counted.Rows.SelectMany(row => Enumerable.Repeat(row.Index, row.Index % 3)));
        Same(
            Model.Cox(Stratified, copied).Fit(method),
            Model.Cox(Stratified, counted, new() { Frequency = "n" }).Fit(method)
        );
    }

    [Fact]
    public void ACovariateFarFromZeroChangesNothing()
    {
        const string Shifted = "Surv(time, died) ~ trt + I(karno + 100000) + strata(celltype)";
        Same(Model.Cox(Stratified, Veteran).Fit(), Model.Cox(Shifted, Veteran).Fit());
    }

    [Fact]
    public void SplittingASubjectsTimeChangesNothing()
    {
        Table split = Veteran
            .Take(Enumerable.Range(0, 2 * Veteran.RowCount).Select(row => row / 2))
            .With("start", row => row.Index % 2 == 0 ? row["time"] / 2 : 0)
            .With("died", row => row.Index % 2 == 0 ? row["died"] : 0)
            .With("time", row => row.Index % 2 == 0 ? row["time"] : row["time"] / 2);
        const string Intervals = "Surv(start, time, died) ~ trt + karno + strata(celltype)";
        Same(Model.Cox(Stratified, Veteran).Fit(), Model.Cox(Intervals, split, new() { Unit = "id" }).Fit());
        Refused(() => Model.Cox(Intervals, split, new() { Cluster = "id" }).Fit().Treatment("trt", By95), "--unit");
    }

    [Fact]
    public void TheEndsOfACurveAndANewStratumAreExplained()
    {
        Fit fit = Model.Cox(Stratified, Veteran).Fit();
        Predictions found = fit.Predict(Csv("trt,karno,celltype\n0,60,adeno\n0,60,other\n"), "survival", 1, 190, 5000);
        Assert.Equal((1, 1, 1), (found.Rows[0].Estimate, found.Rows[0].Lower, found.Rows[0].Upper));
        Assert.Equal(found.Rows[1].Estimate, found.Rows[2].Estimate);
        Assert.All(found.Rows.Skip(3), row => Assert.Null(row.Estimate));
        Warns(found.Warnings, "before any event");
        Warns(found.Warnings, "carried forward");
        Warns(found.Warnings, "lack their stratum");
        Warns(fit.Treatment("trt", new() { RiskTimes = [300] }).Warnings, "carried forward");
        Refused(() => fit.Predict(Fresh), "--at survival=TIME");
        Refused(() => fit.Treatment("trt"), "--at survival=TIME");
        Refused(() => fit.Treatment("trt", By95 with { Propensity = "karno" }), "g-formula");
        Refused(() => Logistic().Fit().Treatment("smoke", By95), "survival model");
    }

    [Fact]
    public void ACovariateThatIsConstantWithinStrataIsPredictedOnlyAtItsValue()
    {
        Table data = Veteran.With("c", row => row.Index % 2 * 0.7);
        Table rows = Csv("trt,karno,old,c\n1,60,1,0.7\n1,60,1,0\n");
        Predictions Of(string terms) =>
            Model.Cox($"{Plain} + {terms}", data).Fit(Method.M).Predict(rows, "survival", 95);
        Close(Of("strata(old)").Rows[0].Lower!.Value, Of("c + strata(old)").Rows[0].Lower);
        Assert.Null(Of("c + strata(old)").Rows[1].Estimate);
    }

    [Theory]
    [InlineData("sandwich")]
    [InlineData("model-based")]
    [InlineData("cr2")]
    public void ABandIsWiderButStaysBetweenZeroAndOne(string name)
    {
        Covariance covariance = new[] { Covariance.Sandwich, Covariance.ModelBased, Covariance.Cr2 }.First(each =>
            each.Name == name
        );
        Fit fit = Model.Cox(Stratified, Veteran).Fit().WithCovariance(covariance);
        Predictions each = fit.Predict(Fresh, "survival", Times);
        Assert.All(each.Rows.Zip(each.Simultaneous().Rows), pair =>
        {
            Assert.InRange(pair.Second.Lower!.Value, 0, 0.999 * pair.First.Lower!.Value);
            Assert.InRange(pair.Second.Upper!.Value, 1.001 * pair.First.Upper!.Value, 1);
        });

        // No event lies between these times, so they are one pivot.
        Predictions twice = fit.Predict(Fresh.Take([0]), "survival", 91, 92);
        Close(twice.Rows[0].Lower!.Value, twice.Simultaneous().Rows[0].Lower, 0.01);
    }

    [Fact]
    public void Cr2WidensTheLimitsOfARiskRatio()
    {
        Fit fit = Model.Cox(Stratified, Veteran, new() { Cluster = "g" }).Fit();
        AverageOptions ratio = By95 with { Scale = EffectScale.Ratio };
        (DerivedQuantity plain, DerivedQuantity corrected) = (
            fit.Treatment("trt", ratio)["trt"],
            fit.WithCovariance(Covariance.Cr2).Treatment("trt", ratio)["trt"]
        );
        Assert.InRange(corrected.StdError!.Value / plain.StdError!.Value, 1, 1.2);
        Assert.InRange(corrected.DegreesOfFreedom!.Value, 5, 20);
    }

    [Fact]
    public void AParametricRiskIsOneLessTheMeanSurvival()
    {
        Fit fit = Model.Regression(Plain, Veteran, Family.Weibull()).Fit(Method.M);
        Close(
            1 - fit.Predict(Veteran.With("trt", 1), "survival", 95).Values().Average(),
            fit.Treatment("trt", new() { RiskTimes = [30, 95] })["risk at trt=1[time=95]"].Estimate
        );
    }

    [Fact]
    public void RowsFromADesignTakeTheirStrata()
    {
        Design design = Design.FromColumns(("trt", Veteran.Numbers("trt")), ("karno", Veteran.Numbers("karno")));
        Design rows = Design.FromColumns(("trt", Fresh.Numbers("trt")), ("karno", Fresh.Numbers("karno")));
        Fit fit = Model
            .Cox(design, Veteran.Numbers("time"), Veteran.Numbers("died"), strata: Veteran.Text("celltype"))
            .Fit();
        Close(
            Model.Cox(Stratified, Veteran).Fit().Predict(Fresh, "survival", Times).Values(),
            FSharp.Fit.predictInStrata("survival", Times, Fresh.Text("celltype"), rows, null, fit).Values()
        );
    }

    [Theory]
    [InlineData("", "mean covariates")]
    [InlineData("--treatment trt --at survival=95", "Adjusted survival")]
    [InlineData("--marginal karno --at survival=95", "mean covariates")]
    public void TheReportDrawsCurves(string options, string note)
    {
        (int status, string output, string error) = Rbm([
            "fit",
            Example("veteran"),
            "--formula",
            Stratified,
            .. $"--family cox --format html {options}".Split(' ', StringSplitOptions.RemoveEmptyEntries),
        ]);
        Assert.True(status == 0, error);
        Assert.Contains("Survival curves", output);
        Assert.Contains(note, output);
    }

    [Fact]
    public void ThePlottedCurvesAreThePredictionsAndTheRisks()
    {
        Fit fit = Case("full efron", "g");
        JsonNode[] plots = [.. fit.SurvivalPlots(["trt"], Fresh).Select(plot => JsonNode.Parse(plot.ToJson())!)];
        static double At95(JsonNode plot) =>
            (double)plot["curves"]![1]!["survival"]![plot["times"]!.AsArray().Count(time => (double)time! <= 95) - 1]!;
        Close(1 - FromR("full efron", "risks")[1], At95(plots[0]));
        Close(FromR("full efron", "survival")[4], At95(plots[1]));
    }

    private static void Same(Fit expected, Fit actual)
    {
        static double[] Numbers(Fit fit)
        {
            Predictions curves = fit.Predict(Fresh, "survival", Times);
            IReadOnlyList<DerivedQuantity> risks = fit.Treatment("trt", By95).Rows;
            return
            [
                .. curves.Values(),
                .. Errors(curves),
                .. risks.SelectMany(row => new[] { row.Estimate, row.StdError!.Value }),
            ];
        }

        Close(Numbers(expected), Numbers(actual), 1e-5);
    }

    private static Fit Case(string name, string? cluster)
    {
        Ties ties = name.EndsWith("efron", StringComparison.Ordinal) ? Ties.Efron : Ties.Breslow;
        ColumnRoles roles = new()
        {
            Weights = "w",
            Cluster = cluster,
            Unit = cluster is null ? null : "id",
        };
        return (
            name.StartsWith("full", StringComparison.Ordinal)
                ? Model.Cox(Full, Veteran, roles, ties)
                : Model.Cox(Plain, Veteran, null, ties)
        ).Fit(Method.M);
    }

    private static IEnumerable<double> Errors(Predictions predictions) =>
        predictions.Rows.Select(row => row.StdError!.Value);

    private static double[] FromR(string name, string key) =>
        [
            .. JsonNode.Parse(File.ReadAllText(Expected("survival-curves.json")))![name]![key]!
                .AsArray()
                .Select(value => (double)value!),
        ];
}
