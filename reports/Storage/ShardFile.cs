using System.Globalization;

namespace RbmFunctional.Reports;

/// <summary>The finished chunks of one shard of a study, as stored.</summary>
/// <param name="Index">The shard's number, from zero.</param>
/// <param name="Count">The number of shards.</param>
/// <param name="Chunks">The sums of each finished chunk, by its number in the study.</param>
internal sealed record ShardFile(int Index, int Count, SortedDictionary<int, double[]> Chunks)
{
    /// <summary>For a shard from a job array: the number of the array's first task.</summary>
    public int? FirstTask { get; init; }

    /// <summary>The step between the numbers of the array's tasks.</summary>
    public int? TaskStep { get; init; }

    public static string Folder(string given) => RealPath.Of(given);

    public static string[] PathsIn(string folder) =>
        Directory.Exists(Folder(folder)) ? [.. Directory.GetFiles(Folder(folder), "shard-*.json").Order()] : [];

    /// <summary>How the shards in a folder are numbered; null if it has none.</summary>
    public static (int Count, int? FirstTask, int? TaskStep)? FirstIn(string folder)
    {
        (int Count, int? FirstTask, int? TaskStep)? found = null;
        foreach (string path in PathsIn(folder))
        {
            Fields fields = Json.Read(File.ReadAllText(path), $"'{path}'");
            found = (
                (int)(fields.Number("count") ?? 0),
                (int?)fields.Number("firstTask"),
                (int?)fields.Number("taskStep")
            );
            if (found.Value.FirstTask is not null)
            {
                break;
            }
        }

        return found;
    }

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
                    { "firstTask", FirstTask },
                    { "taskStep", TaskStep },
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
