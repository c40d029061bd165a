using System.Buffers;
using System.Numerics;
using System.Runtime.CompilerServices;
using Four = System.Runtime.Intrinsics.Vector256<double>;

namespace RbmFunctional.Engine;

/// <summary>The further levels' matrix S, once the units are eliminated. It is applied to four vectors at a time, and never formed.</summary>
internal sealed class FurtherMatrix
{
    /// <summary>A pivot below this share of its diagonal entry is rounding.</summary>
    public const double Vanished = 1e-13;

    /// <summary>A product is split into at most so many parts for threads, each with at least so many entries for each level.</summary>
    private const int MostParts = 4,
        EntriesForEachLevel = 16;

    private readonly Links links;

    /// <summary>It depends on the rows alone, so the number of threads changes no digit.</summary>
    private readonly int parts;

    /// <summary>For each of a unit's effects, the shares and the entries of the links' cells.</summary>
    private readonly (double[] Shares, double[] Entries)[] ofLinks;

    /// <summary>The diagonal with only the units that have one cell eliminated.</summary>
    private readonly double[] unlinked;

    /// <summary>For each pair of further dimensions, the levels that each pattern joins, and its weight.</summary>
    private readonly List<(int[] First, int[] Second, double[] Weights)> pairs = [];

    /// <param name="matrix">A symmetric matrix over all levels.</param>
    /// <param name="weights">Its weights by pattern, which are kept.</param>
    /// <param name="shares">For each of a unit's effects, the shares of its cells.</param>
    /// <param name="lease">The lease that its long arrays are on, if any.</param>
    public FurtherMatrix(LevelMatrix matrix, double[] weights, double[][] shares, Lease? lease)
    {
        Incidence z = matrix.Incidence;
        (links, Whole) = (z.Patterns!.LinksOf(z.Cells), z.Patterns.FurtherDiagonal(weights, z.FurtherCount));
        Dummies[] further = [.. z.Patterns.Rows.All.Where(each => !each.IsOfUnits)];
        foreach ((int place, Dummies a) in further.Index())
        {
            pairs.AddRange(
                further[..place].Select(b => (a.Levels, b.Levels, Lease.Outside(() => a.Times(b.Times(weights)))))
            );
        }

        (Diagonal, unlinked) = (Column.CopyOf(Whole), Column.CopyOf(Whole));
        ofLinks = [.. shares.Zip(matrix.Down, (own, entries) => Eliminate(z.Cells, own, entries, lease))];
        long work = (2L * shares.Length * links.Cells.Length) + (4L * pairs.Count * z.Patterns.Count);
        long least = Math.Max(Workers.WorthAThread, (long)EntriesForEachLevel * z.FurtherCount);
        parts = 1 << BitOperations.Log2((uint)Math.Clamp(work / least, 1, MostParts));
    }

    /// <summary>The diagonal before the units are eliminated.</summary>
    public double[] Whole { get; }

    public double[] Diagonal { get; }

    /// <summary>Sets the result to S times a vector.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public unsafe void Apply(Four[] vector, Four[] result)
    {
        // The runtime does not align arrays, and an entry that straddles two cache lines costs twice as much to fetch.
        int size = vector.Length;
        Four[] room = ArrayPool<Four>.Shared.Rent(((1 + parts) * size) + 1);
        fixed (Four* first = room)
        {
            var x = (Four*)(((nint)first + sizeof(Four) - 1) & -sizeof(Four));
            vector.CopyTo(new Span<Four>(x, size));
            Workers.For(parts, Workers.Available, part => ApplyPart(part, x, x + ((1L + part) * size)));
            for (int level = 0; level < size; level++)
            {
                Four sum = unlinked[level] * x[level];
                for (long part = 1; part <= parts; part++)
                {
                    sum += x[(part * size) + level];
                }

                result[level] = sum;
            }
        }

        ArrayPool<Four>.Shared.Return(room);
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
            foreach (int end in links.Starts.AsSpan(1))
            {
                for (int cell = start; cell < end; cell++)
                {
                    for (int other = start; other < cell; other++)
                    {
                        envelope.Entry(rows, levels[cell], levels[other]) -= entries[cell] * shares[other];
                    }
                }

                start = end;
            }
        }

        for (int level = 0; level < isFree.Length; level++)
        {
            envelope.Entry(rows, level, level) = isFree[level] ? Diagonal[level] : 0;
        }

        return rows;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static unsafe void AddPairs(
        ReadOnlySpan<int> first,
        ReadOnlySpan<int> second,
        ReadOnlySpan<double> weights,
        Four* x,
        Four* y
    )
    {
        fixed (
            int* rows = first,
                columns = second
        )
        fixed (double* w = weights)
        {
            for (nint k = 0, count = first.Length; k < count; k++)
            {
                (nint row, nint column, double weight) = (rows[k], columns[k], w[k]);
                y[row] += weight * x[column];
                y[column] += weight * x[row];
            }
        }
    }

    /// <summary>Sets y to one part of the product with x, without the diagonal that is kept apart.</summary>
    private unsafe void ApplyPart(int part, Four* x, Four* y)
    {
        int Bound(int count, int k) => (int)((long)count * k / parts);
        new Span<Four>(y, unlinked.Length).Clear();
        foreach ((int[] first, int[] second, double[] weights) in pairs)
        {
            Range own = Bound(first.Length, part)..Bound(first.Length, part + 1);
            AddPairs(first.AsSpan(own), second.AsSpan(own), weights.AsSpan(own), x, y);
        }

        (int from, int to) = (
            links.UnitAt(Bound(links.Cells.Length, part)),
            links.UnitAt(Bound(links.Cells.Length, part + 1))
        );
        foreach ((double[] shares, double[] entries) in ofLinks)
        {
            SubtractLinks(links.Starts.AsSpan(from..(to + 1)), shares, entries, x, y);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private unsafe void SubtractLinks(ReadOnlySpan<int> starts, double[] shares, double[] entries, Four* x, Four* y)
    {
        fixed (int* levels = links.Levels)
        fixed (
            double* share = shares,
                entry = entries
        )
        {
            nint start = starts[0];
            foreach (nint end in starts[1..])
            {
                // Two sums, so that an addition need not wait for the one before it.
                (Four mean, Four other, nint cell) = (default, default, start);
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
    private (double[] Shares, double[] Entries) Eliminate(Cells cells, double[] shares, double[] entries, Lease? lease)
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

        double[] OfLinks(double[] values)
        {
            double[] taken = Lease.Column(lease, links.Cells.Length);
            Indices.Pick<double>(taken, values, links.Cells);
            return taken;
        }

        return (OfLinks(shares), OfLinks(entries));
    }
}
