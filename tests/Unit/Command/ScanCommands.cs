using System.Text.Json.Nodes;

namespace RbmFunctional.Tests;

public class ScanCommands
{
    private static readonly string[] Added =
    [
        "label",
        "subgroup",
        "column",
        "family",
        "adjustedPValue",
        "factorLevels",
    ];

    private static string[] Variants(params string[] more) =>
        [
            "fit",
            Example("variants"),
            "--formula",
            "case ~ each + age",
            "--family",
            "binomial",
            "--each",
            "snp*",
            .. more,
        ];

    [Fact]
    public void ATestThatAnInfiniteFitLacksIsMentioned()
    {
        string[] scan =
        [
            "fit",
            Example("endometrial"),
            "--formula",
            "HG ~ each",
            "--each",
            "NV,PI",
            "--family",
            "binomial",
            "--method",
            "m",
            "--format",
            "json",
        ];
        Assert.Contains("infinite for NV, so the tests", Rbm([.. scan, "--test", "each"]).Error.Replace("'", ""));
        Assert.DoesNotContain("could not be done", Rbm(scan).Error);
    }

    private static JsonNode Json(params string[] args)
    {
        (int status, string output, string error) = Rbm([.. args, "--format", "json"]);
        Assert.True(status == 0, error);
        return JsonNode.Parse(output)!;
    }

    /// <summary>A fit's fields, without those that only a scan or only a condition adds.</summary>
    private static JsonNode? Plain(JsonNode? node) =>
        node switch
        {
            JsonObject fields => new JsonObject(
                fields
                    .Where(field =>
                        !Added.Contains(field.Key)
                        && field.Key is not ("formatVersion" or "excludedRows" or "conditions")
                    )
                    .Select(field => KeyValuePair.Create(field.Key, Plain(field.Value)))
            ),
            JsonArray list => new JsonArray([.. list.Select(Plain)]),
            _ => node?.DeepClone(),
        };

    private static void Fails(int expected, string mention, params string[] args)
    {
        (int status, string output, string error) = Rbm(args);
        Assert.Equal((expected, ""), (status, output));
        Assert.Contains(mention, error);
    }

    [Theory]
    [InlineData(
        "variants",
        "sex",
        "--formula|case ~ snp3 + age|--family|binomial|--exponentiate|--level|0.9|--covariance|cr2"
    )]
    [InlineData(
        "variants",
        "sex",
        "--formula|case ~ snp3 + age|--family|binomial|--test|snp3|--derive|or=exp(snp3)|--marginal|age"
    )]
    [InlineData(
        "variants",
        "sex",
        "--formula|case ~ snp7|--family|binomial|--interval|profile|--bootstrap|20|--compare"
    )]
    [InlineData(
        "nhanes",
        "female",
        "--formula|high ~ older|--family|binomial|--survey-weights|weight|--survey-strata|stratum|--cluster|psu|--marginal|older"
    )]
    [InlineData("nhanes", "stratum", "--formula|high ~ older|--survey-weights|weight")]
    [InlineData(
        "schools",
        "stype",
        "--formula|api00 ~ ell|--survey-weights|pw|--survey-strata|stype|--population-size|fpc"
    )]
    [InlineData("veteran", "trt", "--formula|Surv(time, died) ~ karno + strata(celltype)|--family|cox")]
    [InlineData("ohio", "smoke", "--formula|resp ~ age|--family|binomial|--cluster|id|--correlation|exchangeable")]
    [InlineData("ohio", "smoke", "--formula|resp ~ age + (1 ¦ id)|--family|binomial")]
    [InlineData("ohio", "smoke", "--formula|resp ~ age ¦ id|--family|binomial|--cluster|id")]
    [InlineData("quine", "Sex", "--objective|Days * a - exp(a)|--start|a=1")]
    public void EachSubgroupIsTheFitThatWhereGives(string data, string split, string options)
    {
        string[] args = ["fit", Example(data), .. options.Split('|').Select(word => word.Replace('¦', '|'))];
        JsonArray fits = Json([.. args, "--split", split])["fits"]!.AsArray();
        Assert.Equal(Data(data).Text(split).Distinct().Order(), fits.Select(fit => (string?)fit!["label"]));
        Assert.All(fits, fit =>
            Assert.Equal(
                Plain(Json([.. args, "--where", $"{split} == '{fit!["label"]}'"]))!.ToString(),
                Plain(fit)!.ToString()
            )
        );
    }

    [Theory]
    [InlineData("--formula|case ~ each * age|--family|binomial|--method|firth|--where|age > 45")]
    [InlineData("--formula|each ~ age + sex|--family|poisson")]
    [InlineData("--equation|each - mu|--start|mu=0")]
    public void EachColumnIsTheFitThatItsNameGives(string options)
    {
        string[] Args(string column) => ["fit", Example("variants"), .. options.Replace("each", column).Split('|')];
        JsonArray fits = Json([.. Args("each"), "--each", "snp7,snp6,snp7"])["fits"]!.AsArray();
        Assert.Equal(["snp7", "snp6"], fits.Select(fit => (string?)fit!["label"]));
        Assert.All(fits, fit =>
            Assert.Equal(
                Plain(Json(Args((string)fit!["label"]!)))!.ToString().Replace((string)fit["label"]!, "each"),
                Plain(fit)!.ToString()
            )
        );
    }

    [Fact]
    public void NewRowsArePredictedFromEachFitsOwnColumn()
    {
        string[] predict = ["--predict", Example("variants")];
        Assert.Equal(
            Json(["fit", Example("variants"), "--formula", "case ~ snp2 + age", "--family", "binomial", .. predict])[
                "predictions"
            ]!.ToString(),
            Json(Variants(predict))["fits"]![1]!["predictions"]!.ToString()
        );
        string[] tables = Rbm(Variants([.. predict, "--format", "csv"])).Output.Split("\n\n");
        Assert.Equal(1 + (8 * 400), tables[1].Count(c => c == '\n'));
        Assert.StartsWith("label,", tables[1]);
    }

    [Fact]
    public void AFailedFitGivesStatusOneAndTheWholeTable()
    {
        (int status, string output, string error) = Rbm(
            "fit",
            Example("variants"),
            "--formula",
            "each ~ age",
            "--family",
            "binomial",
            "--each",
            "snp7,case"
        );
        Assert.Equal(1, status);
        Assert.Contains("Status: 1 bad input, 1 converged.", output);
        Assert.Contains("Warning: (snp7) The response 'each'", output);
        Assert.Contains("1 fit(s) of the scan failed", error);
    }

    [Theory]
    [InlineData("no column 'sx'", "--split", "sx")]
    [InlineData("no column 'clinic'", "--cluster", "clinic")]
    [InlineData("--ties does not apply", "--ties", "efron")]
    [InlineData("--covariance cannot be 'cr9'", "--covariance", "cr9")]
    [InlineData("--diagnostics does not go with", "--diagnostics", "rows.csv")]
    [InlineData("--folder is needed", "--shard", "0/2")]
    public void AMistakeInEveryFitGivesStatusTwo(string mention, string flag, string value) =>
        Fails(2, mention, Variants(flag, value));

    [Fact]
    public void ALevelThatTheConditionEmptiesIsNoSubgroup()
    {
        string[] args = Variants("--split", "sex", "--where", "sex != 'f'");
        JsonNode scan = Json(args);
        Assert.Equal(Enumerable.Repeat("m", 8), scan["fits"]!.AsArray().Select(fit => (string?)fit!["subgroup"]));
        Assert.DoesNotContain("No row", scan["warnings"]!.ToString());
        Assert.Equal(scan.ToString(), Json([.. args, "--folder", NewFolder()]).ToString());
        Fails(2, "rbm: There is no column 'clinic'", [.. args, "--cluster", "clinic"]);
        Fails(2, "No row meets the condition", Variants("--split", "sex", "--where", "age < 0"));
    }

    [Theory]
    [InlineData("--covariance", "modl")]
    [InlineData("--interval", "profil")]
    [InlineData("--test-by", "wold")]
    [InlineData("--jackknife", "row")]
    public void AMisspeltChoiceIsRefusedBeforeTheDataAreRead(string flag, string value) =>
        Fails(2, $"{flag} cannot be '{value}'", "fit", "absent.csv", "--formula", "y ~ x", "--split", "g", flag, value);

    [Fact]
    public void AMisspeltTestStopsTheScanButALevelThatSomeRowsLackDoesNot()
    {
        string[] scan = ["fit", Example("quine"), "--formula", "Days ~ Age", "--split", "Lrn"];
        (int status, _, string error) = Rbm([.. scan, "--test", "Aeg"]);
        Assert.Equal(2, status);
        Assert.StartsWith("rbm: The model's terms are 'Age'. 'Aeg' is neither", error);
        Assert.Equal(1, Rbm([.. scan, "--test", "AgeF3"]).Status);
    }

    [Fact]
    public void ShardsNeedAScan() =>
        Fails(2, "--merge has no use", "fit", Example("variants"), "--formula", "case ~ age", "--merge");

    [Fact]
    public void MergedShardsGiveTheResultOfOneProcess()
    {
        string folder = NewFolder();
        string[] scan = Variants("--split", "sex", "--test", "each", "--exponentiate");
        string[] In(params string[] more) => [.. scan, "--folder", folder, .. more];
        Fails(0, "Shard 0/3 is done", In("--shard", "0/3"));
        Fails(0, "Shard 2/3 is done", In("--shard", "2/3", "--threads", "1"));
        Fails(2, "Shard 1/3 is missing", In("--merge"));
        Fails(2, "holds shards of 3", In("--shard", "1/2"));
        Fails(0, "Shard 1/3 is done", In("--shard", "1/3"));
        Assert.All(["text", "json", "csv", "html"], format =>
            Assert.Equal(Rbm([.. scan, "--format", format]), Rbm(In("--merge", "--format", format)))
        );

        Fails(2, "is from another scan", In("--merge", "--method", "firth"));
        string changed = Path.Join(NewFolder(), "variants.csv");
        File.WriteAllLines(
            changed,
            File.ReadLines(Example("variants")).Select((line, k) => k == 1 ? line + "1" : line)
        );
        Fails(2, "is from another scan", ["fit", changed, .. In("--merge")[2..]]);

        File.Copy(Path.Join(folder, "shard-1-of-3.json"), Path.Join(folder, "shard-copy.json"));
        Fails(2, "repeats work", In("--merge"));
    }

    [Fact]
    public void AnInterruptedShardResumesWithoutRepeatingItsFits()
    {
        (string folder, int made) = (NewFolder(), 0);
        using var stop = new CancellationTokenSource();
        var scan = Scan.Create(Data("variants"), each: ["snp*"], fit: rows =>
        {
            if (++made == 5)
            {
                stop.Cancel();
            }

            return Line(rows, "age ~ each");
        });
        Assert.Throws<OperationCanceledException>(() => scan.RunShard(new(0, 1), folder, 1, null, stop.Token));
        Refused(() => scan.Merge(folder), "unfinished");
        scan.RunShard(new(0, 1), folder, threads: 1);

        // The fifth fit was interrupted, and the first is made again to see that the model is accepted.
        Assert.Equal(8 + 2, made);
        Assert.Equal(scan.Run(threads: 1).ToJson(), scan.Merge(folder).ToJson());
    }

    [Fact]
    public void AShardWhoseFitsAllFailIsNoMistakeButAMistakeLeavesNoShard()
    {
        string folder = NewFolder();
        string[] Scan(string formula, params string[] more) =>
            [
                "fit",
                Example("variants"),
                "--formula",
                formula,
                "--family",
                "binomial",
                "--each",
                "case,age",
                "--folder",
                folder,
                .. more,
            ];
        Fails(2, "no column 'sx'", Scan("each ~ sx", "--shard", "1/2"));
        Assert.Empty(Directory.GetFiles(folder));
        Fails(0, "is done", Scan("each ~ sex", "--shard", "1/2"));
        Fails(0, "is done", Scan("each ~ sex", "--shard", "0/2"));
        Assert.Equal(1, Rbm(Scan("each ~ sex", "--merge")).Status);
    }

    [Fact]
    public void StoredShardsStillMerge()
    {
        string folder = Expected("format-1/scan");
        (int status, string output, _) = Rbm(
            "fit",
            Path.Join(folder, "data.csv"),
            "--formula",
            "y ~ each",
            "--each",
            "x*",
            "--split",
            "g",
            "--test",
            "each",
            "--folder",
            folder,
            "--merge",
            "--format",
            "csv"
        );
        Assert.Equal(
            (1, Rbm("show", Expected("format-1/result-scan.json"), "--format", "csv").Output),
            (status, output)
        );
    }
}
