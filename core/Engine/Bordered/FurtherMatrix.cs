using System.Runtime.CompilerServices;
using Four = System.Runtime.Intrinsics.Vector256<double>;

namespace RbmFunctional.Engine;

/// <summary>The further levels' matrix S, once the units are eliminated. It is applied to four vectors at a time, and never formed.</summary>
internal sealed class FurtherMatrix
{
    /// <summary>A pivot below this share of its diagonal entry is rounding.</summary>
    public const double Vanished = 1e-13;

    private readonly Links links;

    /// <summary>For each of a unit's effects, the shares and the entries of the links' cells.</summary>
    private readonly (double[] Shares, double[] Entries)[] ofLinks;

    /// <summary>The diagonal with only the units that have one cell eliminated.</summary>
    private readonly double[] unlinked;

    /// <summary>For each pair of further dimensions, the levels that each pattern joins, and its weight.</summary>
    private readonly List<(int[] First, int[] Second, double[] Weights)> pairs = [];

    /// <param name="matrix">A symmetric matrix over all levels.</param>
    /// <param name="weights">Its weights by pattern, which are kept.</param>
    /// <param name="shares">For each of a unit's effects, the shares of its cells.</param>
    public FurtherMatrix(LevelMatrix matrix, double[] weights, double[][] shares)
    {
        Incidence z = matrix.Incidence;
        (links, Whole) = (z.Patterns!.LinksOf(z.Cells), new double[z.FurtherCount]);
        Dummies[] further = [.. z.Patterns.Rows.All.Where(each => !each.IsOfUnits)];
        foreach ((int place, Dummies a) in further.Index())
        {
            Indices.Scatter(Whole, a.Levels, a.Times(a.Times(weights)));
            pairs.AddRange(
                further[..place].Select(b => (a.Levels, b.Levels, Lease.Outside(() => a.Times(b.Times(weights)))))
            );
        }

        (Diagonal, unlinked) = (Column.CopyOf(Whole), Column.CopyOf(Whole));
        ofLinks = [.. shares.Zip(matrix.Down, (own, entries) => Eliminate(z.Cells, own, entries))];
    }

    /// <summary>The diagonal before the units are eliminated.</summary>
    public double[] Whole { get; }

    public double[] Diagonal { get; }

    /// <summary>Sets the result to S times a vector.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Apply(Four[] vector, Four[] result)
    {
        for (int level = 0; level < unlinked.Length; level++)
        {
            result[level] = unlinked[level] * vector[level];
        }

        foreach ((int[] first, int[] second, double[] weights) in pairs)
        {
            AddPairs(first, second, weights, vector, result);
        }

        foreach ((double[] shares, double[] entries) in ofLinks)
        {
            SubtractLinks(shares, entries, vector, result);
        }
    }

    /// <summary>S within an envelope, with a zero on the diagonal for each level that is not free.</summary>
    public double[][] Within(Envelope envelope, bool[] isFree)
    {
        (double[][] rows, int[] levels) = (envelope.Zeros(), links.Levels);
        foreach ((int[] first, int[] second, double[] weights) in pairs)
        {
            for (int k = 0; k < first.Length; k++)
            {
                envelope.Entry(rows, first[k], second[k]) += weights[k];
            }
        }

        foreach ((double[] shares, double[] entries) in ofLinks)
        {
            int start = 0;
            foreach (int count in links.Counts)
            {
                for (int cell = start; cell < start + count; cell++)
                {
                    for (int other = start; other < cell; other++)
                    {
                        envelope.Entry(rows, levels[cell], levels[other]) -= entries[cell] * shares[other];
                    }
                }

                start += count;
            }
        }

        for (int level = 0; level < isFree.Length; level++)
        {
            envelope.Entry(rows, level, level) = isFree[level] ? Diagonal[level] : 0;
        }

        return rows;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static unsafe void AddPairs(int[] first, int[] second, double[] weights, Four[] vector, Four[] result)
    {
        fixed (
            int* rows = first,
                columns = second
        )
        fixed (double* w = weights)
        fixed (
            Four* x = vector,
                y = result
        )
        {
            for (nint k = 0, count = first.Length; k < count; k++)
            {
                (nint row, nint column, double weight) = (rows[k], columns[k], w[k]);
                y[row] += weight * x[column];
                y[column] += weight * x[row];
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private unsafe void SubtractLinks(double[] shares, double[] entries, Four[] vector, Four[] result)
    {
        fixed (int* levels = links.Levels)
        fixed (
            double* share = shares,
                entry = entries
        )
        fixed (
            Four* x = vector,
                y = result
        )
        {
            nint start = 0;
            foreach (int count in links.Counts)
            {
                // Two sums, so that an addition need not wait for the one before it.
                (Four mean, Four other) = (default, default);
                (nint cell, nint end) = (start, start + count);
                for (; cell + 1 < end; cell += 2)
                {
                    mean += share[cell] * x[levels[cell]];
                    other += share[cell + 1] * x[levels[cell + 1]];
                }

                mean += cell < end ? other + (share[cell] * x[levels[cell]]) : other;
                for (; start < end; start++)
                {
                    y[levels[start]] -= entry[start] * mean;
                }
            }
        }
    }

    /// <summary>Takes one of the units' effects out of the diagonals, and returns its shares and entries in the links' order.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (double[] Shares, double[] Entries) Eliminate(Cells cells, double[] shares, double[] entries)
    {
        (int[] starts, int[] levels, double[] diagonal) = (cells.Starts, cells.Levels, Diagonal);
        for (int cell = 0; cell < levels.Length; cell++)
        {
            diagonal[levels[cell]] -= entries[cell] * shares[cell];
        }

        for (int unit = 0; unit + 1 < starts.Length; unit++)
        {
            int cell = starts[unit];
            if (starts[unit + 1] == cell + 1)
            {
                unlinked[levels[cell]] -= entries[cell] * shares[cell];
            }
        }

        double[] OfLinks(double[] values) => new Column(values, 0).Take(links.Cells).Values!;
        return (OfLinks(shares), OfLinks(entries));
    }
}
