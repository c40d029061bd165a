using System.Text.Json.Nodes;

namespace RbmFunctional.Tests;

public class ClusterNames
{
    private static readonly string[] States = ["Utah", "Ohio", "Iowa", "Maine", "Texas", "Idaho", "Nevada", "Oregon"];

    /// <summary>Eight states over five years. Utah has no responses, Maine lies far above the rest, and only Texas is treated.</summary>
    private static readonly Table Panel = Table.FromColumns(
        ("state", Each(i => States[i / 5])),
        ("year", Each(i => 2001.0 + (i % 5))),
        ("x", Each(i => Math.Sin(i))),
        ("treated", Each(i => i / 5 == 4 ? 1.0 : 0)),
        ("once", Each(i => i == 17 ? 1.0 : 0)),
        ("y", Each(i => i < 5 ? double.NaN : Math.Cos(7.0 * i) + (i / 5 == 3 ? 20 : 0)))
    );

    private static T[] Each<T>(Func<int, T> value) => [.. Enumerable.Range(0, 40).Select(value)];

    private static Fit ByState(string formula) => Line(Panel, formula, new() { Cluster = "state" });

    private static string MostInfluential(Fit fit) =>
        (string)
            JsonNode.Parse(fit.DiagnosticPlots().ToJson())!["influence"]!
                .AsArray()
                .MaxBy(row => Math.Abs((double)row!["move"]!))!["clusterKey"]!;

    [Fact]
    public void DiagnosticsAndPlotsGiveTheKey()
    {
        Fit fit = ByState("y ~ x");
        Assert.Equal(States[1..], fit.Diagnostics().ClusterKeys);
        Assert.Equal(Panel.Text("state")[5..], Csv(fit.Diagnostics().ToCsv()).Text("clusterKey"));
        Assert.Contains("Oregon", fit.Diagnostics().ToString());
        Assert.Equal("Maine", MostInfluential(fit));
        Assert.Contains("Maine", fit.DiagnosticPlots().ToString());
        Assert.Contains(">Maine<", Report.Of(fit.DiagnosticPlots()).Plots()[1]);
    }

    [Fact]
    public void KeysSurviveWeightsOfZeroFixedEffectsGeeAndASecondWay()
    {
        Table rows = Panel.Take(Enumerable.Range(5, 35));
        Design design = Design.FromColumns(("x", rows.Numbers("x"))).WithIntercept();
        Model plain = Model.Regression("y ~ x", rows, Family.Gaussian()).ClusteredBy(rows.Text("state"));
        Assert.Equal(
            States[2..],
            plain
                .WeightedBy(rows.Text("state").Select(state => state == "Ohio" ? 0.0 : 1))
                .Fit(Method.M)
                .Diagnostics()
                .ClusterKeys
        );
        Assert.Equal(States[1..], ByState("y ~ x | state").Diagnostics().ClusterKeys);
        Assert.Equal(
            States[1..],
            Model
                .Gee(design, rows.Numbers("y"), Family.Gaussian(), rows.Text("state"), WorkingCorrelation.Exchangeable)
                .Fit(Method.M)
                .Diagnostics()
                .ClusterKeys
        );
        Assert.StartsWith(
            "Maine, 200",
            MostInfluential(Line(Panel, "y ~ x", new() { Cluster = "state", SecondCluster = "year" }))
        );
    }

    [Fact]
    public void AWarningNamesTheClusterOrRowThatDeterminesAnEstimate()
    {
        Fit fit = ByState("y ~ x + treated");
        Warns(fit.Warnings, "alone determines", "'treated': cluster 'Texas'.");
        Warns(fit.Derive("twice", "2 * treated").Warnings, "cluster 'Texas'");
        Refused(() => fit.WildTest(["treated"], 99, 1), "cluster 'Texas'");
        Refused(() => fit.WithCovariance(Covariance.Cr2).WaldTest("treated"), "cluster 'Texas'");
        Fit twoWay = Line(Panel, "y ~ x + treated", new() { Cluster = "year", SecondCluster = "state" });
        Refused(() => twoWay.WithCovariance(Covariance.Cr3).WaldTest("treated"), "cluster 'Texas'");
        Warns(Line(Panel, "y ~ x + once").Warnings, "alone determines", "'once': row 18.");
    }

    [Fact]
    public void TheFieldClusterIsANumberCountedFromOne()
    {
        Diagnostics diagnostics = ByState("y ~ x").Diagnostics();
        Table stored = Csv(diagnostics.ToCsv());
        Assert.Equal(Each(i => (double)(i / 5))[5..], stored.Numbers("cluster"));
        Assert.Equal(["row", "cluster", "fitted"], stored.ColumnNames.Take(3));
        JsonNode last = JsonNode.Parse(diagnostics.ToJson())!["rows"]!.AsArray()[^1]!;
        Assert.Equal((7, "Oregon"), ((int)last["cluster"]!, (string)last["clusterKey"]!));
    }
}
