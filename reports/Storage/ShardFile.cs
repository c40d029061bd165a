using System.Globalization;

namespace RbmFunctional.Reports;

/// <summary>The finished chunks of one shard of a study, as stored.</summary>
/// <param name="Index">The shard's number, from zero.</param>
/// <param name="Count">The number of shards.</param>
/// <param name="Chunks">The sums of each finished chunk, by its number in the study.</param>
internal sealed record ShardFile(int Index, int Count, SortedDictionary<int, double[]> Chunks)
{
    public const string Pattern = "shard-*.json";

    public static string PathIn(string folder, int index, int count) =>
        Path.Join(folder, $"shard-{index}-of-{count}.json");

    /// <summary>Refuses a file that belongs to another study, or that is damaged.</summary>
    public static ShardFile Read(string path, Study study)
    {
        Fields fields = Json.Read(File.ReadAllText(path), $"'{path}'");
        if (
            fields.Text("kind") != "shard"
            || fields["study"] is not Fields stored
            || Json.Write(stored) != Json.Write(Identity(study))
        )
        {
            throw new InputException(
                $"'{path}' is from another study: its name, seed, settings, replications or estimators differ. Use a folder of its own for each study."
            );
        }

        var file = new ShardFile((int)(fields.Number("index") ?? -1), (int)(fields.Number("count") ?? 0), []);
        foreach (Fields chunk in fields.Rows("chunks"))
        {
            int number = (int)(chunk.Number("number") ?? -1);
            double[] sums =
            [
                .. chunk
                    .Text("sums")
                    .Split(' ')
                    .Select(sum =>
                        double.TryParse(sum, CultureInfo.InvariantCulture, out double value) ? value : double.NaN
                    ),
            ];
            if (
                number < 0
                || number >= study.Chunks.Length
                || file.Count < 1
                || number % file.Count != file.Index
                || sums.Length != study.Settings[study.Chunks[number].Setting].Width
                || sums.Any(double.IsNaN)
                || !file.Chunks.TryAdd(number, sums)
            )
            {
                throw new InputException($"'{path}' is damaged at chunk {number}. Delete it and run its shard again.");
            }
        }

        return file;
    }

    /// <summary>Sums are stored as text, which keeps every digit and can hold an overflow to infinity.</summary>
    public void Write(string folder, Study study) =>
        AtomicFile.Write(
            PathIn(folder, Index, Count),
            Json.Write(
                new Fields
                {
                    { "kind", "shard" },
                    { "study", Identity(study) },
                    { "index", Index },
                    { "count", Count },
                    {
                        "chunks",
                        Chunks.Select(chunk => new Fields
                        {
                            { "number", chunk.Key },
                            {
                                "sums",
                                string.Join(
                                    ' ',
                                    chunk.Value.Select(sum => sum.ToString("R", CultureInfo.InvariantCulture))
                                )
                            },
                        })
                    },
                },
                indented: false
            )
        );

    private static Fields Identity(Study study) =>
        new()
        {
            { "name", study.Name },
            { "seed", study.Seed },
            {
                "settings",
                study.Settings.Select(setting => new Fields
                {
                    { "name", setting.Name },
                    { "replications", setting.Replications },
                    { "estimators", setting.Estimators },
                    { "parameters", setting.Truth.Select(truth => truth.Item1) },
                    // Rounded, since machines of one cluster may differ in the last digit of a computed truth.
                    {
                        "truth",
                        setting.Truth.Select(truth => truth.Item2.ToString("G12", CultureInfo.InvariantCulture))
                    },
                })
            },
        };
}
