using System.Text.Json.Nodes;
using RbmFunctional.Twin;

namespace RbmFunctional.Tests;

/// <summary>The residuals of Cox regression and its test of proportional hazards. R's values are from cox-residuals.R.</summary>
public class CoxResiduals
{
    private static readonly Table Rows = Table.Read(Expected("cox-residuals.csv"));
    private static readonly JsonObject OfR = JsonNode
        .Parse(File.ReadAllText(Expected("cox-residuals.json")))!
        .AsObject();
    private static readonly string[] Names = ["x", "year", "b", "c"];

    public static TheoryData<string> Cases => [.. OfR.Select(each => each.Key)];

    [Theory]
    [MemberData(nameof(Cases))]
    public void AgreeWithR(string features)
    {
        double[] Stored(string what) => [.. OfR[features]![what]!.AsArray().Select(value => (double)value!)];
        Fit fit = Cox(features).Fit(Method.M);
        Diagnostics all = fit.Diagnostics();
        Close(Stored("martingale"), fit.Residuals(), 1e-5);
        Close(Stored("martingale"), all.Residuals, 1e-5);
        Close(Rows.Numbers("died").Zip(Stored("martingale"), (died, residual) => died - residual), fit.Fitted(), 1e-5);
        Close(Stored("schoenfeld"), Names.SelectMany(all.Schoenfeld).Where(double.IsFinite), 1e-5);
        Close(Stored("scaled"), Names.SelectMany(all.ScaledSchoenfeld).Where(double.IsFinite), 1e-5);
        Close(Stored("statistics"), fit.SpecificationTests().Select(test => test.Statistic), 1e-5);
        Close(Stored("pValues"), fit.SpecificationTests().Select(test => test.PValue), 1e-5);
        Assert.Equal(Stored("pValues")[^1] < 0.05, fit.Warnings.Any(text => text.Contains("proportional hazards")));
    }

    /// <summary>An error in β changes the plain score for γ to first order, and the efficient one hardly.</summary>
    [Theory]
    [InlineData(Method.Implicit)]
    [InlineData(Method.Firth)]
    public void TheTestAllowsForAScoreThatIsNotZero(Method method)
    {
        Fit fit = Cox("breslow").Fit(method);
        double[] time = [.. Rows.Numbers("stop")],
            died = [.. Rows.Numbers("died")];
        double Surviving(double until) =>
            time.Distinct()
                .Where(t => t < until)
                .Aggregate(1.0, (share, t) =>
                    share * (1 - (died.Where((_, i) => time[i] == t).Sum() / time.Count(each => each >= t)))
                );

        // Each time of an event gets rows of its own, so that x g(t) is an ordinary covariate, whose coefficient is zero.
        (int Row, double Time)[] split =
        [
            .. from row in Enumerable.Range(0, time.Length)
            from t in time.Distinct()
            where t <= time[row]
            select (row, t),
        ];
        double[][] x =
        [
            .. split.Select(each =>
                Names.Select(name => Rows.Numbers(name)[each.Row]).ToArray() is var own
                    ? own.Concat(own.Select(value => value * Surviving(each.Time))).ToArray()
                    : []
            ),
        ];
        var sums = new SlowCox(
            [
                .. split.Select(
                    (each, i) =>
                        new SlowCox.Row(
                            each.Time - 0.5,
                            each.Time,
                            died[each.Row] == 1 && each.Time == time[each.Row],
                            0,
                            1,
                            i,
                            x[i]
                        )
                ),
            ],
            Ties.Breslow
        ).At(MathNet.Numerics.LinearAlgebra.CreateVector.Dense([.. fit.Estimates, 0, 0, 0, 0]));
        var own = sums.Score.SubVector(0, 4);
        double efficient = (sums.Score * sums.J.Solve(sums.Score)) - (own * sums.J.SubMatrix(0, 4, 0, 4).Solve(own));
        Assert.True(own.L2Norm() > 0.1);
        Close(efficient, fit.SpecificationTests()[^1].Statistic, 1e-6);
    }

    [Fact]
    public void TheTestSaysWhatItTakesForGranted()
    {
        Assert.Equal(
            [
                "Proportional hazards of x",
                "Proportional hazards of year",
                "Proportional hazards of level",
                "Proportional hazards overall",
            ],
            Cox("efron").Fit().SpecificationTests().Select(test => test.Title)
        );
        Fit fit = FSharp.Model.cluster(Enumerable.Range(0, 60).Select(row => row / 2), Cox("efron weights")).Fit();
        Assert.All(fit.SpecificationTests(), test =>
            Assert.EndsWith("(taking rows as independent and weights as counts)", test.Title)
        );
    }

    [Fact]
    public void EventsAtOneTimeCannotBeTested()
    {
        Fit fit = Small([1, 1, 1, 2, 2, 2], [1, 1, 1, 0, 0, 0], [1, 3, 2, 4, 0, 2.5]).Fit(Method.M);
        Assert.All(fit.SpecificationTests(), test => Assert.True(double.IsNaN(test.Statistic)));
        Warns(fit.Warnings, "Proportional hazards cannot be tested");
        Assert.Contains("Scaled Schoenfeld", Report.Of(fit.DiagnosticPlots()).Format(ReportFormat.Html));
    }

    [Fact]
    public void AnInfiniteEstimateHasNoTest()
    {
        Model model = Small([1, 2, 3, 4, 5, 6], [1, 1, 1, 0, 0, 0], [1, 1, 1, 0, 0, 1]);
        Assert.Equal(FitStatus.Infinite, model.Fit(Method.M).Status);
        Assert.DoesNotContain("roportional hazards", model.Fit(Method.M).ToString());
        Assert.True(double.IsFinite(model.Fit(Method.Firth).SpecificationTests()[^1].Statistic));
    }

    [Fact]
    public void AliasedCovariatesAndRowsOfNoWeightHaveNoResiduals()
    {
        Design design = Design.FromColumns(
            ("site", [.. Rows.Numbers("site")]),
            ("x", [.. Rows.Numbers("x").Select(x => x + 5000)])
        );
        RegressionData data = FSharp.RegressionData.create(design, Rows.Numbers("stop"));
        data = FSharp.RegressionData.withWeights(Enumerable.Range(0, 60).Select(row => row == 3 ? 0.0 : 1), data);
        Fit fit = FSharp.Cox.stratified(Ties.Efron, Rows.Numbers("site"), data).Fit(Method.M);
        Assert.All(fit.Diagnostics().Schoenfeld("site"), value => Assert.True(double.IsNaN(value)));
        Assert.Equal([3], Enumerable.Range(0, 60).Where(row => double.IsNaN(fit.Residuals()[row])));
        Assert.InRange(fit.Diagnostics().Schoenfeld("x").Where(double.IsFinite).Sum(), -1e-5, 1e-5);
        Assert.Equal([1, 1], fit.SpecificationTests().Select(test => test.DegreesOfFreedom));
        Refused(() => fit.Residuals(Residual.Pearson), "martingale");
        Refused(() => Logistic().Fit().Diagnostics().Schoenfeld("age"), "risk sets");
    }

    [Fact]
    public void ThePlotsDoNotDependOnTheScaleOfTheWeights()
    {
        static JsonArray Plots(double weight) =>
            JsonNode.Parse(
                System.Text.Json.JsonSerializer.Serialize<object>(
                    FSharp
                        .Model.weight(Enumerable.Repeat(weight, 60).ToArray(), Cox("efron"))
                        .Fit(Method.M)
                        .DiagnosticPlots()
                )
            )!["schoenfeld"]!.AsArray();
        static double[] Line(JsonNode? plot) => [.. plot!["line"]!.AsArray().Select(value => (double)value!)];
        JsonArray plots = Plots(1);
        Assert.Equal(Names, plots.Select(plot => (string)plot!["name"]!));
        Close(plots.SelectMany(Line), Plots(1000).SelectMany(Line), 1e-5);

        // At the first time, the line is the intercept of a regression on the events' order with tricube weights.
        double[] Of(string field) => [.. plots[2]![field]!.AsArray().Select(value => (double)value!)];
        double[] times = Of("times");
        double[] order = [.. times.Select(time => (double)times.Count(other => other < time) / times.Length)];
        double[] near = [.. order.Select(place => Math.Pow(Math.Max(0, 1 - Math.Pow(place / 0.4, 3)), 3))];
        Close(MathNet.Numerics.Fit.PolynomialWeighted(order, Of("residuals"), near, 1)[0], Line(plots[2])[0]);
        string page = Report.Of(Cox("efron").Fit().DiagnosticPlots()).Format(ReportFormat.Html);
        Assert.Equal(Names.Length, page.Split(">Scaled Schoenfeld residual<").Length - 1);
        Assert.Contains("Martingale residual", page);
    }

    private static Model Small(double[] times, double[] events, double[] x) =>
        FSharp.Cox.model(
            Ties.Efron,
            FSharp.RegressionData.withEvents(events, FSharp.RegressionData.create(Design.FromColumns(("x", x)), times))
        );

    private static Model Cox(string features)
    {
        Design design = Design
            .FromColumns([.. Names.Select(name => (name, Rows.Numbers(name).ToArray()))])
            .WithTerms(["x", "year", "level", "level"]);
        RegressionData data = FSharp.RegressionData.create(design, Rows.Numbers("stop"));
        data = FSharp.RegressionData.withEvents(Rows.Numbers("died"), data);
        data = features.Contains("entry") ? FSharp.RegressionData.withEntries(Rows.Numbers("start"), data) : data;
        data = features.Contains("weights") ? FSharp.RegressionData.withWeights(Rows.Numbers("w"), data) : data;
        Model model = FSharp.Cox.stratified(
            features.Contains("efron") ? Ties.Efron : Ties.Breslow,
            Rows.Numbers("site").Select(site => features.Contains("strata") ? site : 0),
            data
        );
        return features.Contains("copies") ? FSharp.Model.frequency(Rows.Numbers("copies"), model) : model;
    }
}
