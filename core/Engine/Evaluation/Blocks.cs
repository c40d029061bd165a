using System.Buffers;

namespace RbmFunctional.Engine;

/// <summary>
/// Rows cut into blocks that fit the cache, and blocks into chunks for threads to take. The cuts depend on the problem
/// alone and the chunks' sums are added in order, so a result does not depend on the number of threads.
/// </summary>
internal readonly struct Blocks
{
    private readonly int rows;
    private readonly int size;
    private readonly int count;
    private readonly int sums;

    /// <param name="rows">The number of rows.</param>
    /// <param name="width">The number of packed covariates.</param>
    /// <param name="registers">The number of other scratch columns.</param>
    /// <param name="workPerRow">In the units of <see cref="Workers.WorthAThread"/>.</param>
    /// <param name="sums">The length of a chunk's sums.</param>
    public Blocks(int rows, int width, int registers, long workPerRow, int sums)
    {
        // Tall products want long columns in the second-level cache, and long programs their registers in the first.
        int most =
            width + registers > 8_000 ? Kernels.RowMultiple
            : width > 0 ? Math.Clamp(32_000 / (width + registers), 264, 480)
            : Math.Clamp(5_000 / (registers + 1), 96, 480);
        count = Math.Max(1, (rows + most - 1) / most);
        size = Math.Max(Kernels.RowMultiple, RoundUp((rows + count - 1) / count));
        count = (rows + size - 1) / size;
        (this.rows, this.sums) = (rows, sums);

        // A chunk must also outweigh clearing and adding its sums, and all the sums together must stay small.
        long work = (workPerRow + 1) * rows;
        Chunks = (int)
            Math.Clamp(
                Math.Min(work / Math.Max(Workers.WorthAThread, 16L * sums), 16_000_000 / (sums + 1)),
                1,
                Math.Clamp(count, 1, 64)
            );

        // An odd number of cache lines keeps the columns of a panel out of each other's cache sets.
        Stride = size / 8 % 2 == 0 ? size + 8 : size;
    }

    public int Chunks { get; }

    public int Stride { get; }

    public static int RoundUp(int rows) => (rows + Kernels.RowMultiple - 1) / Kernels.RowMultiple * Kernels.RowMultiple;

    public Cursor Of(int chunk) =>
        new(count * chunk / Chunks * size, Math.Min(rows, count * (chunk + 1) / Chunks * size), size);

    /// <summary>Runs each chunk with sums of its own to add to, and adds those to <paramref name="total"/>.</summary>
    public void Sum(double[] total, Action<int, double[]> run)
    {
        if (Chunks == 1)
        {
            run(0, total);
            return;
        }

        (double[][] parts, int length) = (new double[Chunks][], Math.Min(sums, total.Length));
        Workers.For(Chunks, Workers.Available, chunk =>
        {
            parts[chunk] = ArrayPool<double>.Shared.Rent(length);
            parts[chunk].AsSpan(0, length).Clear();
            run(chunk, parts[chunk]);
        });
        foreach (double[] part in parts)
        {
            Vectors.AddScaled(total.AsSpan(0, length), 1, part);
            ArrayPool<double>.Shared.Return(part);
        }
    }

    internal struct Cursor(int first, int end, int size)
    {
        private int start = first - size;

        public readonly Block Current => new(start, Math.Min(size, end - start));

        public readonly Cursor GetEnumerator() => this;

        public bool MoveNext() => (start += size) < end;
    }
}

/// <summary>Consecutive rows.</summary>
internal readonly record struct Block(int Start, int Count)
{
    public int Padded => Blocks.RoundUp(Count);

    public unsafe void Load(Column column, double* target) =>
        column.CopyTo(Start, Count, new Span<double>(target, Padded));

    public unsafe void Pack(Column[] columns, in Panel panel)
    {
        for (int c = 0; c < columns.Length; c++)
        {
            Load(columns[c], panel[c]);
        }
    }
}
