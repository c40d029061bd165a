using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace RbmFunctional.Engine;

/// <summary>
/// The distinct times of each stratum, one stratum after another. A row is present from the slot of its entry to that of its time, so a
/// running total is one scan of the slots.
/// </summary>
internal sealed unsafe class Slots
{
    /// <summary>
    /// A total over late entrants is a difference, which keeps about 28 digits here. Terms whose sizes differ by more than this factor
    /// would leave too few, and are summed without subtraction.
    /// </summary>
    private const double WidestRange = 1e15;

    private readonly int[] ofRows;

    /// <summary>Null where every row is present from its stratum's first slot.</summary>
    private readonly int[]? entries;

    /// <summary>Where each stratum's slots start, and last their number.</summary>
    private readonly int[] firsts;

    /// <summary>The sets of tied events under Efron's rule: where each starts among <see cref="tied"/>, and last their length.</summary>
    private readonly int[] tieStarts;
    private readonly int[] tied;

    public Slots(TimeRanks times, int[]? entryRanks, Partition? strata, bool[]? events)
    {
        int[] order = new Partition(times.Ranks, times.Distinct.Length).Sorted().Rows;
        (int[] bounds, int[] places) = strata is null
            ? ([0, order.Length], [])
            : new Partition(Indices.Pick(strata.Labels, order), strata.Count).Sorted();
        order = strata is null ? order : Indices.Pick(order, places);
        (ofRows, firsts, Zeros) = (new int[order.Length], new int[bounds.Length], new double[order.Length]);
        entries = entryRanks is null ? null : new int[order.Length];
        List<int> ranks = [];
        for (int stratum = 0; stratum + 1 < bounds.Length; stratum++)
        {
            int first = firsts[stratum];
            foreach (int row in order.AsSpan(bounds[stratum]..bounds[stratum + 1]))
            {
                if (ranks.Count == first || ranks[^1] != times.Ranks[row])
                {
                    ranks.Add(times.Ranks[row]);
                }

                ofRows[row] = ranks.Count - 1;
                if (entries is not null)
                {
                    int found = ranks.BinarySearch(first, ranks.Count - first, entryRanks![row], null);
                    entries[row] = found < 0 ? ~found : found;
                }
            }

            firsts[stratum + 1] = ranks.Count;
        }

        (tieStarts, tied) = TiesAmong(events is null ? [] : Array.FindAll(order, row => events[row]));
    }

    public bool HasTies => tied.Length > 0;

    /// <summary>A column of zeros, one for each row.</summary>
    public double[] Zeros { get; }

    private int Count => firsts[^1];

    public void Run(Sweep sweep, double[] terms, double[] totals)
    {
        if (sweep == Sweep.AmongTies)
        {
            terms.CopyTo(totals, 0);
        }
        else if (entries is null)
        {
            Scan(sweep == Sweep.FromEnd, terms, totals);
        }
        else if (Grid(terms) is { } grid)
        {
            ScanIntervals(sweep == Sweep.FromEnd, grid, terms, totals);
        }
        else
        {
            SumInTree(sweep == Sweep.FromEnd, terms, totals);
        }

        ShareTies(sweep, terms, totals);
    }

    /// <summary>
    /// A power of two above every partial sum. Adding it to a term and taking it away splits the term into a part whose sums are exact
    /// and a small rest. Null if the terms' sizes differ too much for that, or are not finite.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double? Grid(double[] terms)
    {
        (double least, double most) = (double.MaxValue, 0);
        foreach (double term in terms)
        {
            double size = Math.Abs(term);
            (least, most) = (size != 0 && size < least ? size : least, size <= most ? most : size);
        }

        double bound = 4 * most * terms.Length;
        return most == 0 ? 1
            : double.IsFinite(bound) && most / WidestRange <= least ? Math.ScaleB(1, Math.ILogB(bound) + 1)
            : null;
    }

    private (int[] Starts, int[] Rows) TiesAmong(int[] events)
    {
        List<int> starts = [0],
            rows = [];
        for (int first = 0, end = 0; first < events.Length; first = end)
        {
            while (end < events.Length && ofRows[events[end]] == ofRows[events[first]])
            {
                end++;
            }

            if (end - first > 1)
            {
                rows.AddRange(events.AsSpan(first..end));
                starts.Add(rows.Count);
            }
        }

        return ([.. starts], [.. rows]);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Scan(bool isFromEnd, double[] terms, double[] totals)
    {
        var sums = new Span<double>(Scratch.Get(Count), Count);
        sums.Clear();
        Indices.Scatter(sums, ofRows, terms);
        for (int stratum = 0; stratum + 1 < firsts.Length; stratum++)
        {
            Span<double> own = sums[firsts[stratum]..firsts[stratum + 1]];
            double sum = 0;
            for (int k = 0; k < own.Length; k++)
            {
                ref double slot = ref own[isFromEnd ? own.Length - 1 - k : k];
                slot = sum += slot;
            }
        }

        int[] slots = ofRows;
        for (int row = 0; row < slots.Length; row++)
        {
            totals[row] = sums[slots[row]];
        }
    }

    /// <summary>A row leaves the scan as it came, so the strata need no bounds here.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ScanIntervals(bool isFromEnd, double grid, double[] terms, double[] totals)
    {
        var sums = new Span<Vector128<double>>(Scratch.Get(2L * (Count + 1)), Count + 1);
        sums.Clear();
        (int[] slots, int[] starts) = (ofRows, entries!);
        for (int row = 0; row < slots.Length; row++)
        {
            double coarse = terms[row] + grid - grid;
            var parts = Vector128.Create(coarse, terms[row] - coarse);
            sums[isFromEnd ? starts[row] : slots[row] + 1] += parts;
            if (isFromEnd)
            {
                sums[slots[row] + 1] -= parts;
            }
        }

        for (int slot = 1; slot < sums.Length; slot++)
        {
            sums[slot] += sums[slot - 1];
        }

        for (int row = 0; row < slots.Length; row++)
        {
            totals[row] = Vector128.Sum(isFromEnd ? sums[slots[row]] : sums[slots[row] + 1] - sums[starts[row]]);
        }
    }

    /// <summary>The slots are the leaves of a binary tree, and a row's interval is a few of its nodes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SumInTree(bool isFromEnd, double[] terms, double[] totals)
    {
        var tree = new Span<double>(Scratch.Get(2L * Count), 2 * Count);
        tree.Clear();
        if (!isFromEnd)
        {
            Indices.Scatter(tree[Count..], ofRows, terms);
            for (int node = Count - 1; node > 0; node--)
            {
                tree[node] = tree[2 * node] + tree[(2 * node) + 1];
            }
        }

        for (int row = 0; row < terms.Length; row++)
        {
            (double term, double sum) = (isFromEnd ? terms[row] : 0, 0);
            for (int low = Count + entries![row], end = Count + ofRows[row] + 1; low < end; low >>= 1, end >>= 1)
            {
                sum += (low & 1) == 1 ? tree[low++] += term : 0;
                sum += (end & 1) == 1 ? tree[--end] += term : 0;
            }

            totals[row] = sum;
        }

        if (isFromEnd)
        {
            for (int node = 2; node < tree.Length; node++)
            {
                tree[node] += tree[node / 2];
            }

            Array.Clear(totals);
            Indices.Gather(totals, 1, tree[Count..], ofRows);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ShareTies(Sweep sweep, double[] terms, double[] totals)
    {
        for (int set = 0; set + 1 < tieStarts.Length; set++)
        {
            ReadOnlySpan<int> rows = tied.AsSpan(tieStarts[set]..tieStarts[set + 1]);
            double mean = 0;
            for (int k = 0; k < rows.Length; k++)
            {
                mean += sweep == Sweep.UpTo ? k * terms[rows[k]] : terms[rows[k]];
            }

            mean /= rows.Length;
            for (int k = 0; k < rows.Length; k++)
            {
                ref double total = ref totals[rows[k]];
                total = sweep == Sweep.AmongTies ? mean : total - (sweep == Sweep.FromEnd ? k * mean : mean);
            }
        }
    }
}
