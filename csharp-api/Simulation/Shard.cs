using System.Globalization;

namespace RbmFunctional;

/// <summary>One of several processes that share a study.</summary>
public sealed record Shard
{
    /// <summary>Shard number <paramref name="index"/>, counted from zero, of <paramref name="count"/>.</summary>
    public Shard(int index, int count) =>
        (Index, Count) =
            index >= 0 && index < count
                ? (index, count)
                : throw new InputException(
                    $"There is no shard {index}/{count}; shards are numbered from 0 to one less than their count."
                );

    /// <summary>Its number, from zero.</summary>
    public int Index { get; }

    /// <summary>The number of shards.</summary>
    public int Count { get; }

    /// <summary>Reads <c>I/N</c>.</summary>
    public static Shard Parse(string text) =>
        text.Split('/') is [var first, var second] && Whole(first) is { } index && Whole(second) is { } count
            ? new Shard(index, count)
            : throw new InputException($"'{text}' is not a shard; write its number and their count, as in 0/4.");

    /// <summary>This process's shard under mpirun, srun or a Slurm job array; null if it was not started by any of them.</summary>
    public static Shard? FromEnvironment() => From(Environment.GetEnvironmentVariable);

    /// <summary>Ranks inside the tasks of a job array multiply.</summary>
    internal static Shard? From(Func<string, string?> variable)
    {
        Shard? Ranks(string rank, string size) =>
            Whole(variable(rank)) is { } index && Whole(variable(size)) is { } count ? new Shard(index, count) : null;

        // A batch script has SLURM_PROCID and SLURM_NTASKS too, but only the tasks of srun have a step's size.
        Shard? rank = Ranks("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE")
            ?? Ranks("PMI_RANK", "PMI_SIZE")
            ?? Ranks("SLURM_PROCID", "SLURM_STEP_NUM_TASKS");
        if (
            Whole(variable("SLURM_ARRAY_TASK_ID")) is not { } task
            || Whole(variable("SLURM_ARRAY_TASK_COUNT")) is not { } tasks
        )
        {
            return rank;
        }

        var array = new Shard(
            (task - (Whole(variable("SLURM_ARRAY_TASK_MIN")) ?? 0))
                / Math.Max(1, Whole(variable("SLURM_ARRAY_TASK_STEP")) ?? 1),
            tasks
        );
        return rank is null ? array : new Shard((array.Index * rank.Count) + rank.Index, array.Count * rank.Count);
    }

    private static int? Whole(string? text) =>
        int.TryParse(text, CultureInfo.InvariantCulture, out int value) ? value : null;
}
