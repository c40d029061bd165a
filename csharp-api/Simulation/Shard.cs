using System.Globalization;

namespace RbmFunctional;

/// <summary>One of several processes that share a study or a scan.</summary>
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

    /// <summary>The task of a Slurm job array that it came from.</summary>
    internal ArrayTask? Task { get; private init; }

    /// <summary>The first task of that array and the step to the next, as its file records them.</summary>
    internal Tuple<int, int>? Tasks => Task is { } task ? Tuple.Create(task.First, task.Step) : null;

    /// <summary>Reads <c>I/N</c>.</summary>
    public static Shard Parse(string text) =>
        text.Split('/') is [var first, var second] && Whole(first) is { } index && Whole(second) is { } count
            ? new Shard(index, count)
            : throw new InputException($"'{text}' is not a shard; write its number and their count, as in 0/4.");

    /// <summary>This process's shard under mpirun, srun or a Slurm job array; null if it was not started by any of them.</summary>
    public static Shard? FromEnvironment() => From(Environment.GetEnvironmentVariable);

    /// <summary>
    /// The shard that this process should run in a folder. Slurm numbers a rerun of some tasks of a job array as if it
    /// were the whole array, so such a task takes its place among the shards that the folder already holds.
    /// </summary>
    public Shard Within(string folder)
    {
        if (FSharp.Shards.numbering(folder)?.Value is not var (count, tasks))
        {
            return this;
        }

        if (Task is { } task && tasks?.Value is var (first, step) && count % task.Ranks == 0)
        {
            ArrayTask same = task with { First = first, Step = step };
            if ((task.Number - first) % step == 0 && same.Index >= 0 && same.Index < count)
            {
                return new Shard(same.Index, count) { Task = same };
            }
        }

        return count == Count
            ? this
            : throw new InputException(
                $"'{folder}' holds shards of {count}, so shard {Index}/{Count} could not be merged with them. Give the shard as I/{count}, or use another folder."
            );
    }

    /// <summary>Whether both have the same number and count.</summary>
    public bool Equals(Shard? other) => other?.Index == Index && other.Count == Count;

    /// <inheritdoc/>
    public override int GetHashCode() => HashCode.Combine(Index, Count);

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

        int first = Whole(variable("SLURM_ARRAY_TASK_MIN")) ?? 0;
        int step = Math.Max(1, Whole(variable("SLURM_ARRAY_TASK_STEP")) ?? 1);

        // A list such as --array=1,3,4 has fewer tasks than places.
        int places = Math.Max(tasks, ((Whole(variable("SLURM_ARRAY_TASK_MAX")) ?? task) - first) / step + 1);
        var own = new ArrayTask(task, first, step, rank?.Index ?? 0, rank?.Count ?? 1);
        return new Shard(own.Index, places * own.Ranks) { Task = own };
    }

    private static int? Whole(string? text) =>
        int.TryParse(text, CultureInfo.InvariantCulture, out int value) ? value : null;
}

/// <summary>A task of a job array whose numbers go up from the first in steps, and one of the ranks inside it.</summary>
internal sealed record ArrayTask(int Number, int First, int Step, int Rank, int Ranks)
{
    public int Index => ((Number - First) / Step * Ranks) + Rank;
}
