namespace RbmFunctional.Tests;

public class LateEntries
{
    private const string Intervals = "Surv(start, stop, died) ~ age + transplant";

    private static readonly ColumnRoles ById = new() { Unit = "id" };

    public static TheoryData<string> Names => ["weibull", "lognormal", "loglogistic"];

    [Theory]
    [MemberData(nameof(Names))]
    public void AgreeWithALikelihoodWrittenInR(string name)
    {
        Fit fit = Model.Regression(Intervals, Data("heart"), Named(name), ById).Fit(Method.M);
        double[] expected = CoxFormulas.FromR(name);
        Close(expected[..4], fit.Estimates, 1e-5);
        Close(expected[4], fit.Objective);
        Close(expected[5..], fit.Diagnostics().Residuals.Take(6), 1e-5);
        Assert.Equal((103, 75), ((int)fit.Subjects!, (int)fit.Events!));
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void SplittingASubjectsTimeChangesNothing(string name)
    {
        Table lung = Data("lung");
        int[] twice = [.. Enumerable.Range(0, 2 * lung.RowCount).Select(row => row / 2)];
        Table split = lung.Take(twice).With(("id", twice), ("half", twice.Select((_, row) => row % 2).ToArray()));
        Fit whole = Model.Regression("Surv(time, died) ~ age", lung, Named(name)).Fit();
        Same(whole, Model.Regression("Surv(0 * time, time, died) ~ age", lung, Named(name)).Fit());
        const string halves = "Surv(half * time / 2, (half + 1) * time / 2, half * died) ~ age";
        Same(whole, Model.Regression(halves, split, Named(name), ById).Fit());
    }

    /// <summary>Times that were drawn without regard to their entries would give a far smaller intercept.</summary>
    [Theory]
    [MemberData(nameof(Names))]
    public void ASimulatedSampleRecoversItsParameters(string name)
    {
        int[] rows = [.. Enumerable.Range(0, 4000)];
        Table table = Table.FromColumns(
            ("start", Array.ConvertAll(rows, row => row % 4 * 0.7)),
            ("stop", Array.ConvertAll(rows, row => row % 4 * 0.7 + 0.1 + row % 53 / 10.0)),
            ("died", Array.ConvertAll(rows, row => row % 3 == 0 ? 0 : 1)),
            ("x", Array.ConvertAll(rows, row => row % 5 - 2))
        );
        double[] truth = [0.3, 0.2, 0.6];
        Model model = Model.Regression("Surv(start, stop, died) ~ x", table, Named(name));
        Fit fit = model.Simulate(truth, new Random(1)).Fit(Method.M);
        Assert.All([0, 1, 2], k => Assert.Equal(truth[k], fit.Estimates[k], 3.5 * fit.Errors()[k]));
        Assert.InRange(fit.CensoredRows!.Value, 100, 2000);
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void AGroupWithNoEventsHasAnInfiniteEstimate(string name)
    {
        const string formula = "Surv(start, stop, died * (1 - surgery)) ~ age + surgery";
        Fit fit = Model.Regression(formula, Data("heart"), Named(name), ById).Fit(Method.M);
        Assert.Equal(FitStatus.Infinite, fit.Status);
        Warns(fit.Warnings, "'surgery'", "infinite");
    }

    /// <summary>The log-logistic tends to a Pareto distribution as its location falls, and these times are heavier still.</summary>
    [Fact]
    public void AFitThatDriftsIntoTheTailSaysSo()
    {
        double[] stops = [.. Enumerable.Range(1, 60).Select(k => Math.Exp(Math.Pow(Math.Log(k / 61.0), 2)))];
        Table table = Table.FromColumns(("stop", stops), ("one", Array.ConvertAll(stops, _ => 1)));
        Warns(
            Model.Regression("Surv(one, stop, one) ~ 1", table, Family.Loglogistic()).Fit(Method.M).Warnings,
            "far tail"
        );
    }

    [Fact]
    public void ANegativeStartAndAFamilyThatCannotAllowForEntryAreRefused()
    {
        Refused(
            () => Model.Regression("Surv(start - 1, stop, died) ~ age", Data("heart"), Family.Weibull()),
            "zero or more"
        );
        Family own = Family
            .Create("own", Link.Log, row => -row.Event * row.LogMean(0) - row.Response / row[0])
            .WithEvents();
        Refused(() => Model.Regression(Intervals, Data("heart"), own), "WithLateEntry");
    }

    private static Family Named(string name) =>
        new[] { Family.Weibull(), Family.Lognormal(), Family.Loglogistic() }.Single(family => family.Name == name);
}
