using System.Text.Json.Nodes;

namespace RbmFunctional.Tests;

public class ReferenceCases
{
    private static readonly string Shared = Path.Join(Root, "..", "shared", "reference");

    public static TheoryData<string, string> Cases =>
        [
            .. Load(Expected("cases.json"))
                .SelectMany(each => each["expected"]!.AsObject().Select(fit => ((string)each["name"]!, fit.Key))),
        ];

    [Theory]
    [MemberData(nameof(Cases))]
    public void MatchTheBruteForceValues(string name, string method) =>
        Check(Expected("cases.json"), Path.Join(Root, "examples"), name, method);

    [Theory]
    [InlineData("gambia-central", "m")]
    [InlineData("gambia-central", "finite")]
    [InlineData("gambia-southwest", "m")]
    [InlineData("gambia-southwest", "explicit")]
    [InlineData("gambia-southwest", "implicit")]
    [InlineData("gambia-southwest", "finite")]
    [InlineData("psid-one-way", "m")]
    [InlineData("psid-one-way", "cox-snell")]
    [InlineData("psid-two-way", "cox-snell")]
    [InlineData("psid-dynamic", "cox-snell")]
    public void MatchForDataThatAreKeptElsewhere(string name, string method)
    {
        Assert.SkipWhen(!Directory.Exists(Shared), "The Gambia and PSID data are not part of this repository.");
        Check(Path.Join(Shared, "cases.json"), Path.Join(Shared, "data"), name, method);
    }

    private static JsonNode[] Load(string path) =>
        [.. JsonNode.Parse(File.ReadAllText(path))!.AsArray().OfType<JsonNode>()];

    private static void Check(string cases, string folder, string name, string method)
    {
        JsonNode chosen = Load(cases).Single(each => (string)each["name"]! == name),
            want = chosen["expected"]![method]!;
        IEnumerable<string> args = chosen["args"]!
            .AsArray()
            .Select(arg => (string)arg!)
            .Select(arg => arg.StartsWith("data/", StringComparison.Ordinal) ? Path.Join(folder, arg[5..]) : arg);
        (int status, string output, _) = Rbm(["fit", .. args, "--method", method, "--format", "json"]);
        JsonNode fit = JsonNode.Parse(output)!;
        JsonArray rows = fit["coefficients"]!.AsArray();
        Assert.Equal(0, status);
        if (want["derived"] is JsonObject derived)
        {
            Assert.All(derived, each =>
            {
                JsonNode row = fit["derived"]!.AsArray().Single(row => (string)row!["name"]! == each.Key)!;
                double tolerance = 1e-5 * (double)each.Value!["stdError"]!;
                Assert.Equal((double)each.Value["estimate"]!, (double)row["estimate"]!, tolerance);
                Assert.Equal((double)each.Value["stdError"]!, (double)row["stdError"]!, tolerance);
            });
            return;
        }

        if (want["infinite"] is JsonArray signs)
        {
            Assert.Equal(signs.Count, rows.Count);
            Assert.Contains(rows, row => (int)row!["infinite"]! != 0);
            Assert.All(signs.Zip(rows).Where(pair => pair.First is not null), pair =>
                Assert.Equal((int)pair.First!, (int)pair.Second!["infinite"]!)
            );
            return;
        }

        Assert.True((bool)fit["converged"]!);
        Assert.Equal(want["estimate"]!.AsArray().Count, rows.Count);
        foreach (string key in new[] { "estimate", "stdError", "df" }.Where(key => want[key] is not null))
        {
            double Unit(int k) =>
                (double?)want[key == "df" ? key : "stdError"]?[k] ?? (Math.Abs((double)want["estimate"]![k]!) + 0.01);
            Assert.All(Enumerable.Range(0, rows.Count).Where(k => want[key]![k] is not null), k =>
                Assert.Equal(
                    (double)want[key]![k]!,
                    (double)rows[k]![key]!,
                    (double?)want["within"]?[k] ?? 1e-5 * Unit(k)
                )
            );
        }

        Assert.All(new[] { "objective", "tic" }.Where(key => want[key] is not null), key =>
            Assert.Equal((double)want[key]!, (double)fit[key]!, 1e-5 * Math.Max(1, Math.Abs((double)want[key]!) / 10))
        );
    }
}
