using RbmFunctional.Engine;

namespace RbmFunctional;

/// <summary>
/// Totals over the rows that come before or after each row in time, with exact derivatives. They run over the rows that a model
/// has: its weights and frequencies enter them, and a resample gets totals of its own. The rows stay the model's observations.
/// </summary>
public sealed class RunningTotals
{
    private readonly TimeRanks times;
    private readonly int[]? entries;
    private readonly Partition? strata;
    private readonly bool[]? events;

    private RunningTotals(TimeRanks times, int[]? entries, Partition? strata, bool[]? events) =>
        (this.times, this.entries, this.strata, this.events) = (times, entries, strata, events);

    /// <summary>The number of rows.</summary>
    public int RowCount => times.Ranks.Length;

    /// <summary>A race only repeats the same work.</summary>
    internal Slots Slots => field ??= new Slots(times, entries, strata, events);

    internal TimeRanks Times => times;

    /// <summary>Null where all rows are in one stratum.</summary>
    internal Partition? Strata => strata;

    internal bool HasStarts => entries is not null;

    internal bool SharesTies => events is not null;

    /// <summary>Totals in the order of these times. Times that agree to ten digits are tied, unless they are whole numbers.</summary>
    public static RunningTotals By(IEnumerable<double> times) => new(TimeRanks.Of([.. times]), null, null, null);

    /// <summary>The same totals, taken only over the rows that have the same key.</summary>
    public RunningTotals Within<TKey>(IEnumerable<TKey> strata)
    {
        var groups = Partition.Keyed(strata);
        Expr.CommonRows(RowCount, groups.Labels.Length);
        return new(times, entries, this.strata?.Cross(groups) ?? groups, events);
    }

    /// <summary>The same totals, where each row is present only after a start, and until its time.</summary>
    public RunningTotals After(IEnumerable<double> starts)
    {
        double[] values = [.. starts];
        Expr.CommonRows(RowCount, values.Length);
        return new(times, times.FirstAfter(values), strata, events);
    }

    /// <summary>
    /// The same totals with Efron's rule for the rows whose event is 1. Where d of them are tied, they count as coming one after
    /// another, and the kth finds only 1 − (k − 1)/d of each still present.
    /// </summary>
    public RunningTotals WithEfronTies(IEnumerable<double> events)
    {
        bool[] flags = [.. events.Select(value => value == 1)];
        Expr.CommonRows(RowCount, flags.Length);
        return new(times, entries, strata, flags);
    }

    /// <summary>In each row, the sum of <paramref name="x"/> over the rows that are present at its time: those at risk.</summary>
    public Expr FromEnd(Expr x) => new Running(this, Sweep.FromEnd).Of(x);

    /// <summary>In each row, the sum of <paramref name="x"/> over the rows at whose times it is present, its own included.</summary>
    public Expr UpTo(Expr x) => new Running(this, Sweep.UpTo).Of(x);

    /// <summary>Under Efron's rule, the plain mean of <paramref name="x"/> over each set of tied events. Otherwise it is <paramref name="x"/>.</summary>
    public Expr AmongTies(Expr x) => SharesTies ? new Running(this, Sweep.AmongTies).Of(x) : x;

    /// <summary>The number of rows and of times.</summary>
    public override string ToString() => $"Running totals over {RowCount} rows at {times.Distinct.Length} times";

    /// <summary>The totals with every row present from the origin of time.</summary>
    internal RunningTotals SinceOrigin() => entries is null ? this : new(times, null, strata, events);

    /// <summary>The totals with tied events all present.</summary>
    internal RunningTotals WithoutTieRule() => events is null ? this : new(times, entries, strata, null);

    /// <summary>The totals over all strata together, with tied events all present.</summary>
    internal RunningTotals Pooled() => new(times, entries, null, null);

    internal RunningTotals Take(int[] rows) =>
        new(
            times with
            {
                Ranks = Indices.Pick(times.Ranks, rows),
            },
            entries is null ? null : Indices.Pick(entries, rows),
            strata?.Take(rows, null),
            events is null ? null : Array.ConvertAll(rows, row => events[row])
        );
}
