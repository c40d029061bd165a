using System.Diagnostics;
using RbmFunctional.Reports;
using static RbmFunctional.Interop;

namespace RbmFunctional;

/// <summary>Making simulation studies and running them, in one process or in shards.</summary>
public static class Studies
{
    private static readonly TimeSpan CheckpointEvery = TimeSpan.FromSeconds(2);

    extension(Setting)
    {
        /// <summary>A setting. <paramref name="truth"/> names the first estimates of each outcome, in order, and every estimator sees the same data.</summary>
        public static Setting Create<TData>(
            string name,
            int replications,
            IEnumerable<(string Parameter, double Value)> truth,
            Func<Random, TData> generate,
            params IEnumerable<(string Name, Func<TData, Outcome> Estimate)> estimators
        ) =>
            FSharp.Study.setting(
                name,
                replications,
                truth.Select(item => item.ToTuple()),
                Function(generate),
                estimators.Select(item => Tuple.Create(item.Name, Function(item.Estimate)))
            );
    }

    extension(Study)
    {
        /// <summary>A study of some settings.</summary>
        public static Study Create(string name, long seed, params IEnumerable<Setting> settings) =>
            FSharp.Study.create(name, seed, settings);
    }

    /// <summary>Runs with at most this many threads, zero for all, reporting the share done.</summary>
    public static StudyResult Run(
        this Study study,
        int threads = 0,
        IProgress<double>? progress = null,
        CancellationToken cancellationToken = default
    ) => FSharp.Study.runWith(threads, cancellationToken, Optional(progress), study);

    /// <summary>Runs one shard, keeping its results in a file in the folder. If that file exists, the run goes on from it.</summary>
    public static void RunShard(
        this Study study,
        Shard shard,
        string folder,
        int threads = 0,
        IProgress<double>? progress = null,
        CancellationToken cancellationToken = default
    )
    {
        folder = Directory.CreateDirectory(ShardFile.Folder(folder)).FullName;
        shard = shard.Within(folder);
        string path = ShardFile.PathIn(folder, shard.Index, shard.Count);
        ShardFile file = File.Exists(path) ? ShardFile.Read(path, study) : new ShardFile(shard.Index, shard.Count, []);
        if ((file.Index, file.Count) != (shard.Index, shard.Count))
        {
            throw new InputException($"'{path}' holds shard {file.Index}/{file.Count}; it has been renamed.");
        }

        file = file with { FirstTask = shard.Task?.First, TaskStep = shard.Task?.Step };
        int[] left =
        [
            .. Enumerable
                .Range(0, study.Chunks.Length)
                .Where(chunk => chunk % shard.Count == shard.Index && !file.Chunks.ContainsKey(chunk)),
        ];
        file.Write(folder, study);
        var clock = Stopwatch.StartNew();
        try
        {
            StudyRunner.runChunks(threads, cancellationToken, progress, study, left, (chunk, sums) =>
            {
                file.Chunks[chunk] = sums;
                if (clock.Elapsed > CheckpointEvery)
                {
                    file.Write(folder, study);
                    clock.Restart();
                }
            });
        }
        finally
        {
            file.Write(folder, study);
        }
    }

    /// <summary>The result from all the shards in a folder. Refuses any that are missing, unfinished, repeated or from another study.</summary>
    public static StudyResult Merge(this Study study, string folder)
    {
        string[] paths = ShardFile.PathsIn(folder);
        ShardFile[] files =
            paths.Length > 0
                ? Array.ConvertAll(paths, path => ShardFile.Read(path, study))
                : throw new InputException($"There are no shards in '{folder}'.");
        int count = files[0].Count;
        var parts = new double[study.Chunks.Length][];
        foreach ((int place, ShardFile file) in files.Index())
        {
            if (file.Count != count || Array.FindIndex(files, other => other.Index == file.Index) != place)
            {
                throw new InputException(
                    $"'{paths[place]}' repeats work that another file holds: it is shard {file.Index}/{file.Count}, in a folder that already has shards of {count}."
                );
            }

            foreach ((int chunk, double[] sums) in file.Chunks)
            {
                parts[chunk] = sums;
            }
        }

        return Array.IndexOf(parts, null) is var gap and >= 0
            ? throw new InputException(
                $"Shard {gap % count}/{count} is {(files.Any(file => file.Index == gap % count) ? "unfinished" : "missing")} in '{folder}'. Run it, then merge again."
            )
            : StudyRunner.summarise(study, parts);
    }
}
