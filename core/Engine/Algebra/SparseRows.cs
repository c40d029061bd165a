using System.Numerics;
using System.Runtime.CompilerServices;
using V = System.Numerics.Vector<double>;

namespace RbmFunctional.Engine;

/// <summary>
/// A tall matrix that is mostly zeros, as the dummies of a factor are, held row by row without them. Its products are
/// those of <see cref="Kernels"/>, and cost the square of a row's entries, not of its width.
/// </summary>
internal sealed unsafe class SparseRows
{
    /// <summary>Narrower matrices are not searched for zeros.</summary>
    public const int LeastWidth = 32;

    /// <summary>The dense kernels handle about this many columns in the time that one entry takes here.</summary>
    private const int ColumnsPerEntry = 8;

    private readonly int[] starts;
    private readonly Entry[] entries;

    /// <param name="x">The columns.</param>
    /// <param name="rows">Their length, or <see cref="Expr.AnyRows"/> if every row is the same.</param>
    public SparseRows(Column[] x, int rows)
    {
        int count = rows == Expr.AnyRows ? 1 : rows;
        starts = new int[count + 1];

        // The first column is kept whole, so that a row of zeros still passes on a weight that is not finite.
        List<(int Row, Entry Entry)> found = [];
        for (int c = 0; c < x.Length; c++)
        {
            Cancellation.Check();
            Column column = x[c];
            int Next(int row) => c == 0 ? row : NextEntry(column, row, count);
            for (int i = Next(0); i < count; i = Next(i + 1))
            {
                found.Add((i, new Entry(c, column[i])));
                starts[i + 1]++;
            }
        }

        for (int i = 0; i < count; i++)
        {
            starts[i + 1] += starts[i];
        }

        int[] next = starts[..count];
        entries = new Entry[found.Count];
        foreach ((int row, Entry entry) in found)
        {
            entries[next[row]++] = entry;
        }
    }

    public long MeanEntries => entries.Length / (starts.Length - 1);

    private ReadOnlySpan<Entry> this[int row] =>
        starts.Length == 2 ? entries : entries.AsSpan(starts[row]..starts[row + 1]);

    /// <summary>The mean number of entries in a row, rounded up; or the width, if they are too many to be worth counting.</summary>
    public static int EntriesPerRow(Column[] x, int rows)
    {
        if (x.Length < LeastWidth || rows <= 0)
        {
            return x.Length;
        }

        long count = 0;
        foreach (Column column in x)
        {
            count += CountEntries(column, rows);
            if (count > Array.MaxLength / 2 || !IsFaster(count, (long)rows * x.Length))
            {
                return x.Length;
            }
        }

        return (int)((count + rows - 1) / rows);
    }

    /// <summary>Null unless the columns are so largely zeros that this form is the faster.</summary>
    public static SparseRows? IfFaster(Column[] x, int rows) =>
        IsFaster(EntriesPerRow(x, rows), x.Length) ? new SparseRows(x, rows) : null;

    /// <summary>Whether so few entries in so many cells are faster here than in the dense kernels.</summary>
    public static bool IsFaster(long entries, long cells) => cells > 0 && entries * ColumnsPerEntry <= cells;

    /// <summary>X v.</summary>
    public double[] Times(double[] v, int rows)
    {
        var result = new double[rows];
        Combine(v, new Block(0, rows), result);
        return result;
    }

    /// <summary>target = X v, with zeros after the block's last row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Combine(ReadOnlySpan<double> v, Block block, Span<double> target)
    {
        for (int i = 0; i < block.Count; i++)
        {
            target[i] = Dot(this[block.Start + i], v);
        }

        target[block.Count..].Clear();
    }

    /// <summary>target[k · step] += (Xᵀw)[k].</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Project(double* w, double* target, int step, Block block)
    {
        for (int i = 0; i < block.Count; i++)
        {
            foreach ((int k, double x) in this[block.Start + i])
            {
                target[k * step] += w[i] * x;
            }
        }
    }

    /// <summary>Adds Xᵀ diag(w) B to <paramref name="target"/>, and its transpose to <paramref name="mirror"/> if there is one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Gram(SparseRows b, double* w, double* target, double* mirror, int step, Block block)
    {
        for (int i = 0; i < block.Count; i++)
        {
            foreach ((int r, double left) in this[block.Start + i])
            {
                foreach ((int c, double right) in b[block.Start + i])
                {
                    // The weight comes last, so that XᵀWX is symmetric to the last digit.
                    double term = left * right * w[i];
                    target[(r * step) + c] += term;
                    if (mirror is not null)
                    {
                        mirror[(c * step) + r] += term;
                    }
                }
            }
        }
    }

    /// <summary>In each row, xᵀ M b, for the part M of a matrix that starts at a corner; zeros after the block's last row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Bilinear(SparseRows b, Dense matrix, (int Row, int Column) corner, Block block, Span<double> target)
    {
        target.Clear();
        for (int i = 0; i < block.Count; i++)
        {
            foreach ((int r, double left) in this[block.Start + i])
            {
                target[i] += left * Dot(b[block.Start + i], matrix.Row(corner.Row + r)[corner.Column..]);
            }
        }
    }

    /// <summary>Adds to each row xᵀu, where u is the direction of its group; with no groups, its own.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddDirection(ReadOnlySpan<Column> directions, int[]? groups, Block block, Span<double> target)
    {
        for (int i = 0; i < block.Count; i++)
        {
            int row = block.Start + i;
            foreach ((int k, double x) in this[row])
            {
                target[i] += x * directions[k][groups?[row] ?? row];
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static long CountEntries(Column column, int rows)
    {
        if (column.Values is not { } values)
        {
            return column.Constant == 0 ? 0 : rows;
        }

        (int i, var zeros) = (0, Vector<long>.Zero);
        for (; i + V.Count <= rows; i += V.Count)
        {
            // A comparison gives −1 where it holds.
            zeros -= Vector.Equals(new V(values, i), V.Zero);
        }

        long count = i - Vector.Sum(zeros);
        for (; i < rows; i++)
        {
            count += values[i] != 0 ? 1 : 0;
        }

        return count;
    }

    /// <summary>The first row from this one on that is not zero; the end if there is none.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static int NextEntry(Column column, int row, int end)
    {
        if (column.Values is not { } values)
        {
            return column.Constant == 0 ? end : row;
        }

        while (row + V.Count <= end && new V(values, row) == V.Zero)
        {
            row += V.Count;
        }

        while (row < end && values[row] == 0)
        {
            row++;
        }

        return row;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Dot(ReadOnlySpan<Entry> row, ReadOnlySpan<double> v)
    {
        double sum = 0;
        foreach ((int k, double x) in row)
        {
            sum += x * v[k];
        }

        return sum;
    }

    private readonly record struct Entry(int Column, double Value);
}
