using static RbmFunctional.Interop;

namespace RbmFunctional;

/// <summary>Making simulation studies and running them, in one process or in shards.</summary>
public static class Studies
{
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
        Shard own = shard.Within(folder);
        FSharp.Shards.run(
            threads,
            cancellationToken,
            Optional(progress),
            own.Index,
            own.Count,
            Optional(own.Tasks),
            folder,
            study
        );
    }

    /// <summary>The result from all the shards in a folder. Refuses any that are missing, unfinished, repeated or from another study.</summary>
    public static StudyResult Merge(this Study study, string folder) => FSharp.Shards.merge(folder, study);
}
