using RbmFunctional.Tables;

namespace RbmFunctional;

/// <summary>One model fitted in each subgroup of a table, for each of many columns, or both.</summary>
public sealed class Scan
{
    private readonly ScanPlan plan;
    private readonly Func<Table, Reportable> fit;
    private readonly string name;

    private Scan(ScanPlan plan, Func<Table, Reportable> fit, string name) =>
        (this.plan, this.fit, this.name) = (plan, fit, name);

    /// <summary>A scan of a table.</summary>
    /// <param name="table">The data.</param>
    /// <param name="fit">Makes a fit, or a <see cref="Report"/> that starts with one, from the table of one subgroup and column. Several threads call it at once.</param>
    /// <param name="each">The columns that take turns as the column <c>each</c>. In a name, <c>*</c> stands for any characters and <c>?</c> for one.</param>
    /// <param name="split">The column whose levels are the subgroups. In a survey, each keeps the whole design.</param>
    /// <param name="name">What tells its shards from those of another model of the same data.</param>
    public static Scan Create<TResult>(
        Table table,
        Func<Table, TResult> fit,
        IEnumerable<string>? each = null,
        string? split = null,
        string name = ""
    )
        where TResult : Reportable => new(new ScanPlan(table, each?.ToArray(), split), fit, name);

    /// <summary>
    /// Runs with at most this many threads, zero for all, reporting the share done. A fit that fails is listed with its reason; only
    /// input that is bad for every fit throws <see cref="InputException"/>.
    /// </summary>
    public ScanResult Run(
        int threads = 0,
        IProgress<double>? progress = null,
        CancellationToken cancellationToken = default
    ) => new ScanRun(plan, fit, name, threads, progress, cancellationToken).All();

    /// <summary>Runs one shard, keeping its fits in a file in the folder. If that file exists, the run goes on from it.</summary>
    public void RunShard(
        Shard shard,
        string folder,
        int threads = 0,
        IProgress<double>? progress = null,
        CancellationToken cancellationToken = default
    )
    {
        Shard own = shard.Within(folder);
        new ScanRun(plan, fit, name, threads, progress, cancellationToken).Shard(
            own.Index,
            own.Count,
            own.Tasks,
            folder
        );
    }

    /// <summary>The result from all the shards in a folder. Refuses any that are missing, unfinished, repeated or from another scan.</summary>
    public ScanResult Merge(string folder) => new ScanRun(plan, fit, name).Merge(folder);

    /// <summary>The number of its fits.</summary>
    public override string ToString() => $"A scan of {plan.Count} fit{(plan.Count == 1 ? "" : "s")}";
}
