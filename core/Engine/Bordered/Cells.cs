using System.Numerics;
using System.Runtime.CompilerServices;

namespace RbmFunctional.Engine;

/// <summary>The pairs of a unit and a further level that some row has, unit after unit. A matrix over the levels is zero between any others.</summary>
internal sealed class Cells
{
    /// <summary>Fewer cells than this do not repay a call.</summary>
    private const int ShortestRun = 16;

    private const int MostParts = 4;

    private readonly int unitCount;

    /// <param name="units">Each row's unit.</param>
    /// <param name="further">For each further dimension, each row's place among all the further levels.</param>
    /// <param name="furtherCount">The number of those.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Cells(Partition units, int[][] further, int furtherCount)
    {
        (unitCount, Starts) = (units.Count, new int[units.Count + 1]);
        int[] labels = units.Labels;
        OfRows = Array.ConvertAll(further, _ => HugePages.Allocate<int>(labels.Length));
        int[]? ordered = further.Length == 0 || Indices.Ascend(labels) ? null : units.Sorted().Rows;
        (int[] levels, int[] places, int count) = (
            HugePages.Allocate<int>(labels.Length * further.Length),
            new int[furtherCount],
            0
        );
        Array.Fill(places, -1);
        for (int unit = 0, end = 0; further.Length > 0 && unit < unitCount; unit++)
        {
            (int start, int first) = (count, end);
            while (end < labels.Length && labels[ordered?[end] ?? end] == unit)
            {
                end++;
            }

            // Further levels are numbered backwards, so in this order those of a balanced panel need no sorting.
            for (int d = further.Length - 1; d >= 0; d--)
            {
                (int[] dimension, int[] cells) = (further[d], OfRows[d]);
                for (int i = end - 1; i >= first; i--)
                {
                    int row = ordered?[i] ?? i;
                    ref int place = ref places[dimension[row]];
                    if (place < start)
                    {
                        levels[place = count++] = dimension[row];
                    }

                    cells[row] = place;
                }
            }

            Starts[unit + 1] = count;
            if (Indices.Ascend(levels.AsSpan(start..count)))
            {
                continue;
            }

            levels.AsSpan(start..count).Sort();
            for (int cell = start; cell < count; cell++)
            {
                places[levels[cell]] = cell;
            }

            for (int d = 0; d < further.Length; d++)
            {
                for (int i = first; i < end; i++)
                {
                    int row = ordered?[i] ?? i;
                    OfRows[d][row] = places[further[d][row]];
                }
            }
        }

        Levels = count == levels.Length ? levels : levels[..count];
    }

    /// <summary>Where each unit's cells start, and last their number.</summary>
    public int[] Starts { get; }

    /// <summary>Each cell's further level.</summary>
    public int[] Levels { get; }

    /// <summary>For each further dimension, each row's cell.</summary>
    public int[][] OfRows { get; }

    public int Count => Levels.Length;

    /// <summary>The units that have more than one cell.</summary>
    public int[] Linking =>
        field ??= [.. Enumerable.Range(0, unitCount).Where(unit => Starts[unit + 1] > Starts[unit] + 1)];

    /// <summary>Adds to each cell a number of its unit, times a factor and times its own value.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddScaled(double[] target, double factor, double[] ofUnits, double[] values)
    {
        for (int unit = 0, cell = 0; cell < Count; unit++)
        {
            (double scale, int last) = (factor * ofUnits[unit], Starts[unit + 1]);
            for (; cell < last; cell++)
            {
                target[cell] += scale * values[cell];
            }
        }
    }

    /// <summary>Subtracts from each unit the inner product of two vectors over its cells.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void SubtractInner(double[] ofUnits, double[] left, double[] right)
    {
        for (int unit = 0, cell = 0; cell < Count; unit++)
        {
            (double sum, int last) = (0, Starts[unit + 1]);
            for (; cell < last; cell++)
            {
                sum += left[cell] * right[cell];
            }

            ofUnits[unit] -= sum;
        }
    }

    /// <summary>Subtracts from each further level its cells' values, each times a number of its unit.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void SubtractFromLevels(double[] further, double[] values, ReadOnlySpan<double> ofUnits, int first, int end)
    {
        (int[] starts, int[] levels) = (Starts, Levels);
        for (int unit = first, cell = starts[first]; unit < end; unit++)
        {
            (double own, int last) = (ofUnits[unit], starts[unit + 1]);
            for (; cell < last; cell++)
            {
                further[levels[cell]] -= values[cell] * own;
            }
        }
    }

    /// <summary>Subtracts from each unit its cells' values, each times a number of its further level.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void SubtractFromUnits(
        Span<double> ofUnits,
        double[] values,
        ReadOnlySpan<double> further,
        int first,
        int end
    )
    {
        (int[] starts, int[] levels) = (Starts, Levels);
        for (int unit = first, cell = starts[first]; unit < end; unit++)
        {
            (double own, int last) = (ofUnits[unit], starts[unit + 1]);
            for (; cell < last; cell++)
            {
                own -= values[cell] * further[levels[cell]];
            }

            ofUnits[unit] = own;
        }
    }

    /// <summary>Subtracts, for each unit, the outer product of two vectors over its cells.</summary>
    public void SubtractOuter(Dense further, double[] left, double[] right)
    {
        // The parts depend on the sizes alone, so the number of threads changes no digit. Each must outweigh its own matrix.
        int parts = (int)Math.Clamp(Count / Math.Max(Workers.WorthAThread, further.Values.Length), 1, MostParts);
        var sums = new Dense[parts];
        Workers.InParts(unitCount, parts, (part, first, end) =>
            SubtractOuter(
                sums[part] = part == 0 ? further : new Dense(further.Rows, further.Columns),
                left,
                right,
                first,
                end
            )
        );
        Array.ForEach(sums[1..], sum => Vectors.AddScaled(further.Values, 1, sum.Values));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SubtractOuter(Dense further, double[] left, double[] right, int first, int end)
    {
        for (int unit = first; unit < end; unit++)
        {
            (int start, int count) = (Starts[unit], Starts[unit + 1] - Starts[unit]);
            ReadOnlySpan<int> levels = Levels.AsSpan(start, count);
            ReadOnlySpan<double> values = right.AsSpan(start, count);
            int wide = InOneRun(levels);
            for (int a = 0; a < levels.Length; a++)
            {
                Span<double> row = further.Row(levels[a]);
                double factor = left[start + a];
                if (wide >= ShortestRun)
                {
                    Vectors.AddScaled(row.Slice(levels[0], count), -factor, values);
                    continue;
                }

                for (int b = 0; b < wide; b += Vector<double>.Count)
                {
                    Span<double> part = row[(levels[0] + b)..];
                    (new Vector<double>(part) - (factor * new Vector<double>(values[b..]))).CopyTo(part);
                }

                for (int b = wide; b < levels.Length; b++)
                {
                    row[levels[b]] -= factor * values[b];
                }
            }
        }
    }

    /// <summary>For each unit, a matrix of the further levels times a vector over its cells, read at those cells.</summary>
    public double[] WithinUnits(Dense further, double[] vector)
    {
        double[] result = Lease.Column(vector.Length);
        int parts = Workers.ThreadsFor(8L * vector.Length);
        Workers.InParts(unitCount, parts, (_, first, end) => WithinUnits(further, vector, result, first, end));
        return result;
    }

    /// <summary>How many of a unit's cells fill whole vectors. They are in the order of their levels, so in a balanced panel they are one run.</summary>
    private static int InOneRun(ReadOnlySpan<int> levels) =>
        levels.Length > 0 && levels[^1] - levels[0] == levels.Length - 1
            ? levels.Length - (levels.Length % Vector<double>.Count)
            : 0;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void WithinUnits(Dense further, double[] vector, double[] result, int first, int end)
    {
        for (int unit = first; unit < end; unit++)
        {
            (int start, int count) = (Starts[unit], Starts[unit + 1] - Starts[unit]);
            ReadOnlySpan<int> levels = Levels.AsSpan(start, count);
            ReadOnlySpan<double> values = vector.AsSpan(start, count);
            bool isLongRun = InOneRun(levels) >= ShortestRun;
            for (int a = 0; a < levels.Length; a++)
            {
                Span<double> row = further.Row(levels[a]);
                if (isLongRun)
                {
                    result[start + a] = Vectors.Dot(values, row[levels[0]..]);
                    continue;
                }

                double sum = 0;
                for (int b = 0; b < levels.Length; b++)
                {
                    sum += row[levels[b]] * values[b];
                }

                result[start + a] = sum;
            }
        }
    }
}
