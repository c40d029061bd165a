using System.Text;
using System.Text.Json.Nodes;
using MathNet.Numerics.Distributions;
using RbmFunctional.Reports;

namespace RbmFunctional.Tests;

/// <summary>Saving and loading in the library, and predictions for records.</summary>
public class SavedModels
{
    private sealed record Mother(double Age, int Lwt, bool Smoke, int? Ht, string Name = "");

    private static readonly Fit Births = Logistic("low ~ ns(age, 3) + log(lwt) + smoke + factor(ht)").Fit();

    private static string TextOf(Fit fit)
    {
        var stream = new MemoryStream();
        fit.Save(stream);
        return Encoding.UTF8.GetString(stream.ToArray());
    }

    private static SavedModel Load(string text) => SavedModel.Load(new MemoryStream(Encoding.UTF8.GetBytes(text)));

    [Fact]
    public void ItKeepsTheEstimatesAndTheirCovariance()
    {
        string path = Path.Join(NewFolder(), "births.json");
        Births.WithCovariance(Covariance.Cr2).Save(path);
        SavedModel loaded = SavedModel.Load(path);
        Assert.Equal(Births.Model.ParameterNames, loaded.ParameterNames);
        Assert.Equal(Births.Estimates, loaded.Estimates);
        Close(Births.WithCovariance(Covariance.Cr2).Covariance.Enumerate(), loaded.Covariance.Enumerate(), 1e-12);
        Assert.Contains("log(lwt)", loaded.ToString());
    }

    [Fact]
    public void RecordsAreReadAsATableIs()
    {
        Table table = Table.FromColumns(
            ("age", new[] { 19.0, 33 }),
            ("lwt", new[] { 182, 105 }),
            ("smoke", new[] { 0, 1 }),
            ("ht", new[] { 0, double.NaN })
        );
        string expected = Births.Predict(table).ToCsv();
        Mother[] mothers = [new(19, 182, false, 0), new(33, 105, true, null)];
        Dictionary<string, object?>[] keyed =
        [
            new()
            {
                ["age"] = 19,
                ["lwt"] = 182.0,
                ["smoke"] = false,
                ["ht"] = 0,
            },
            new()
            {
                ["age"] = 33,
                ["lwt"] = 105,
                ["smoke"] = 1,
            },
        ];
        SavedModel loaded = Load(TextOf(Births));
        Assert.All(
            [
                Births.Predict(mothers),
                loaded.Predict(mothers),
                loaded.Predict(keyed),
                loaded.Predict(mothers.Cast<object>()),
            ],
            each => Assert.Equal(expected, each.ToCsv())
        );
        Assert.Null(loaded.Predict(mothers)[1].Estimate);
        Assert.Empty(loaded.Predict(Array.Empty<Mother>()).Rows);
        Refused(
            () =>
                loaded.Predict([
                    new
                    {
                        Age = 20,
                        Smoke = 0,
                        Ht = 0,
                    },
                ]),
            "'lwt'"
        );
        Refused(() => loaded.Predict([mothers[0], new Mother(20, 100, true, 2)]), "record 2", "'2'");
    }

    [Fact]
    public void ARecordsTrueIsTheFilesYes()
    {
        Fit fit = Line(Csv("y,x\n1,no\n2,no\n5,yes\n7,yes\n"));
        Close([6, 1.5], fit.Predict([new { X = true }, new { X = false }]).Values());
    }

    [Theory]
    [InlineData("y ~ x")]
    [InlineData("y ~ I(x == 'yes')")]
    [InlineData("y ~ as.numeric(x)")]
    public void ARecordsTrueIsYesWhateverItsCode(string formula)
    {
        var coded = new Tables.TableColumn("x", [1, 1, 2, 2], ["no", "no", "yes", "yes"])
        {
            IsText = true,
            ValueLabels = [(1, "no"), (2, "yes")],
        };
        Fit fit = Line(Csv("y\n1\n2\n5\n7\n").With(coded), formula);
        Close([6, 1.5], Load(TextOf(fit)).Predict([new { X = true }, new { X = false }]).Values());
    }

    [Theory]
    [InlineData("y ~ I(x == 'f')")]
    [InlineData("y ~ I(x == 2)")]
    [InlineData("y ~ w | x")]
    [InlineData("y ~ w + (1 | x)")]
    public void ALabelAndItsCodeAreOneCategory(string formula)
    {
        var coded = new Tables.TableColumn("x", [1, 1, 1, 2, 2, 2], ["m", "m", "m", "f", "f", "f"])
        {
            IsText = true,
            ValueLabels = [(1, "m"), (2, "f")],
        };
        Table table = Csv("y,w\n1,0\n2,1\n4,0\n15,1\n17,0\n14,1\n").With(coded);
        Fit fit = Line(table, formula);
        double[] expected = fit.Predict(table.Take([3, 1])).Values();
        Assert.All(["x,w\n2,1\n1,1\n", "x,w\nf,1\nm,1\n"], rows =>
            Close(expected, Load(TextOf(fit)).Predict(Csv(rows)).Values())
        );
    }

    [Theory]
    [InlineData("y ~ I(x == 'TRUE')")]
    [InlineData("y ~ w | x")]
    public void EveryWordForYesIsTheFittedOne(string formula)
    {
        Table table = Csv("y,w,x\n1,0,FALSE\n2,1,FALSE\n4,0,FALSE\n15,1,TRUE\n17,0,TRUE\n14,1,TRUE\n");
        Fit fit = Line(table, formula);
        double[] expected = fit.Predict(table.Take([3, 1])).Values();
        Assert.All(["x,w\n1,1\n0,1\n", "x,w\ntrue,1\nfalse,1\n"], rows =>
            Close(expected, Load(TextOf(fit)).Predict(Csv(rows)).Values())
        );
    }

    [Fact]
    public void LabelsOnOneSideOnlyChangeNothing()
    {
        var coded = new Tables.TableColumn("x", [1, 1, 1, 2, 2, 2], ["m", "m", "m", "f", "f", "f"])
        {
            IsText = true,
            ValueLabels = [(1, "m"), (2, "f")],
        };
        Table plain = Csv("y,w,x\n1,0,1\n2,1,1\n4,0,1\n15,1,2\n17,0,2\n14,1,2\n");
        Fit onCodes = Line(plain, "y ~ w + (1 | x)");
        Close(onCodes.Predict(plain).Values(), Load(TextOf(onCodes)).Predict(plain.With(coded)).Values());
        Warns(Line(plain).Predict(plain.With(coded)).Warnings, "codes are used as numbers");
        Close(
            [1, 1, 1, 2, 2, 2],
            Load(TextOf(Line(plain.With(coded), "y ~ w"))).Predict(plain, "1 + (x == 'f')").Values()
        );
    }

    [Fact]
    public void DictionariesMayDifferInCaseAndComeFromJson()
    {
        var records = System.Text.Json.JsonSerializer.Deserialize<Dictionary<string, object>[]>(
            """[{"X": 1}, {"x": 2.5}]"""
        )!;
        Fit fit = Line(Csv("y,x\n1,0\n3,1\n3,2\n7,3\n"));
        Close(fit.Predict(Csv("x\n1\n2.5\n")).Values(), fit.Predict(records).Values());
    }

    [Fact]
    public void AMisspeltGroupIsMentioned()
    {
        Fit fit = Model.Regression("Reaction ~ Days + (1 | Subject)", Data("sleepstudy"), Family.Gaussian()).Fit();
        Warns(fit.Predict(Csv("Days,subject\n1,308\n")).Warnings, "no column 'Subject'", "'subject'");
        Warns(fit.Predict([new { Days = 1, SubjectId = 308 }]).Warnings, "no column 'Subject'", "'SubjectId'");
        DoesNotWarn(fit.Predict([new { Days = 1 }]).Warnings, "no column");
    }

    [Fact]
    public void APredictionThatOneClusterDeterminesIsStillWarnedOf()
    {
        Fit fit = Line(Data("sleepstudy"), "Reaction ~ Days | Subject", new() { Cluster = "Subject" });
        Table first = Data("sleepstudy").Take([0]);
        Assert.All([fit.Predict(first), Load(TextOf(fit)).Predict(first)], each =>
            Warns(each.Warnings, "alone determines")
        );
    }

    [Fact]
    public void ACoefficientIsToldFromItsColumn()
    {
        (Table trees, Fit fit) = (Data("trees"), Line(Data("trees"), "Volume ~ Girth"));
        Close(fit.Predict(trees).Values(), fit.Predict(trees, "`(Intercept)` + coef.Girth * Girth").Values());
        Refused(() => fit.Save(Stream.Null, "2 * Girth"), "coef.Girth");
    }

    [Fact]
    public void ThreadsMayShareIt()
    {
        SavedModel loaded = Load(TextOf(Births));
        Mother[] mothers =
        [
            .. Enumerable.Range(0, 4000).Select(k => new Mother(15 + (k % 29), 90 + (k % 101), k % 2 == 0, k % 3 % 2)),
        ];
        var found = new double?[mothers.Length];
        Parallel.For(0, mothers.Length, k => found[k] = loaded.Predict([mothers[k]])[0].Upper);
        Assert.Equal(Births.Predict(mothers).Rows.Select(row => row.Upper), found);
    }

    [Fact]
    public void ItsSizeDoesNotGrowWithTheRows()
    {
        Table births = Data("birthwt");
        Table many = births.Take(Enumerable.Range(0, 50 * births.RowCount).Select(row => row % births.RowCount));
        int Numbers(Table table) =>
            TextOf(Model.Regression("low ~ age + lwt", table, Family.Binomial()).Fit().WithCovariance(Covariance.Cr2))
                .Count(letter => letter == ',');
        Assert.InRange(Numbers(many), 1, Numbers(births));
    }

    [Fact]
    public void AWideModelSaysThatItsDegreesOfFreedomDiffer()
    {
        Fit fit = Line(Data("fatalities"), "rate ~ beertax + state").WithCovariance(Covariance.Cr2);
        SavedModel loaded = Load(TextOf(fit));
        Predictions later = loaded.Predict(Data("fatalities"));
        Warns(loaded.Warnings, "cr2", "differ from the fit's");
        Warns(later.Warnings, "cr2", "differ from the fit's");
        Close(
            fit.Predict(Data("fatalities")).Rows.Select(row => row.StdError!.Value),
            later.Rows.Select(row => row.StdError!.Value),
            1e-12
        );
        Close(fit.Coefficients.SkipLast(1).Min(row => row.DegreesOfFreedom!.Value), later[0].DegreesOfFreedom);
    }

    [Fact]
    public void AFamilyOfOnesOwnIsSavedWithItsQuantities()
    {
        Family waiting = Family
            .Create("exponential", Link.Log, row => -row.Predictor(0) - (row.Response / row[0]))
            .WithQuantity(
                "survival",
                0,
                double.PositiveInfinity,
                (row, time) => Expr.Log(time) - row.Predictor(0),
                z => Expr.Exp(-Expr.Exp(z))
            )
            .WithQuantity("multiple", (row, factor) => Math.Log(factor) + row.Predictor(0), Expr.Exp);
        (Table lung, Fit fit) = (Data("lung"), Model.Regression("time ~ age", Data("lung"), waiting).Fit());
        SavedModel loaded = Load(TextOf(fit));
        Close(
            fit.Predict(lung).Values().Select(mean => Math.Exp(-100 / mean)),
            loaded.Predict(lung, "survival", 100).Values(),
            1e-12
        );
        Close(loaded.Predict(lung).Values().Select(mean => 2 * mean), fit.Predict(lung, "multiple", 2).Values(), 1e-12);
        Refused(() => loaded.Predict(lung, "multiple", 2), "'multiple'", "limits of its argument");
        Refused(() => loaded.Predict(lung, "survival", 0), "'survival'", "above 0");
    }

    [Theory]
    [InlineData(1e-12)]
    [InlineData(0.3)]
    [InlineData(0.5)]
    [InlineData(0.999)]
    public void ALognormalQuantileIsExact(double share)
    {
        Fit fit = Model.Regression("Surv(time, died) ~ 1", Data("lung"), Family.Lognormal()).Fit();
        double expected = Math.Exp(fit.Estimates[0] + (fit.Estimates[1] * Normal.InvCDF(0, 1, share)));
        Close(expected, fit.Predict(Data("lung"), "quantile", share)[0].Estimate, 1e-12);
    }

    [Fact]
    public void AFileSurvivesReformatting()
    {
        JsonObject file = JsonNode.Parse(TextOf(Births))!.AsObject();
        var reversed = new JsonObject(
            file.Reverse().Select(each => KeyValuePair.Create(each.Key, each.Value?.DeepClone()))
        );
        Assert.Equal(Births.Estimates, Load("\uFEFF" + reversed.ToJsonString()).Estimates);
    }

    [Fact]
    public void ADamagedForeignOrNewerFileIsRefused()
    {
        string text = TextOf(Births);
        Refused(() => Load(text[..(text.Length / 2)]), "cut short");
        Refused(() => Load(text.Replace("\"level\": 0.95", "\"level\": 0.96")), "changed after it was saved");
        Refused(() => Load(text.Replace("\"formatVersion\": 1", "\"formatVersion\": 2")), "version 2", "Upgrade");
        Refused(() => Load(Births.ToJson()), "a stored result");
        Assert.All(["", "[1]", "{}", "a,b\n1,2"], other => Refused(() => Load(other), "not a saved model"));
        Refused(() => SavedModel.Load(Path.Join(NewFolder(), "none.json")), "none.json", "no such file");
    }

    /// <summary>Another program may write a checksum that fits a file which makes no sense.</summary>
    [Theory]
    [InlineData("splines", "birthwt")]
    [InlineData("random-slopes", "sleepstudy")]
    [InlineData("unit-trends", "fatalities")]
    [InlineData("ordinal", "wine")]
    public void ANonsensicalFileGivesAnErrorOfInputOrPredictions(string name, string data)
    {
        static IEnumerable<JsonNode> Nodes(JsonNode node) =>
            (node is JsonArray list ? list.Take(3) : (node as JsonObject)?.Select(each => each.Value) ?? [])
                .OfType<JsonNode>()
                .SelectMany(Nodes)
                .Prepend(node);
        string text = File.ReadAllText(Expected(Path.Join("format-1", "models", name + ".json")));
        (var random, Table rows, int refused) = (new Random(1), Data(data).Take([0, 1]), 0);
        for (int trial = 0; trial < 300; trial++)
        {
            JsonNode file = JsonNode.Parse(text)!;
            JsonNode[] nodes = [.. Nodes(file).Skip(4)];
            nodes[random.Next(nodes.Length)]
                .ReplaceWith(
                    JsonNode.Parse(random.GetItems(["0", "-1", "2", "1e9", "\"x\"", "[]", "{}", "null"], 1)[0])
                );
            file["checksum"] = ModelFile.ChecksumOf(
                System.Text.Json.JsonDocument.Parse(file.ToJsonString()).RootElement
            );
            Exception? error = Record.Exception(() => Load(file.ToJsonString()).Predict(rows).ToString());
            Assert.True(error is null or InputException, $"Trial {trial}: {error}");
            refused += error is null ? 0 : 1;
        }

        Assert.InRange(refused, 100, 299);
    }
}
