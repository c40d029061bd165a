namespace RbmFunctional.Engine;

/// <summary>Products of whole tall matrices, held as columns.</summary>
internal static unsafe class Tall
{
    /// <summary>AᵀB.</summary>
    public static Dense Cross(Column[] a, Column[] b, int rows)
    {
        bool same = a == b;
        int size = Math.Max(a.Length, b.Length);
        SparseRows? sparse = same ? SparseRows.IfFaster(a, rows) : null;
        long work = sparse is null ? (long)a.Length * b.Length / 8 : sparse.MeanEntries * sparse.MeanEntries;
        var blocks = new Blocks(rows, a.Length + b.Length, 5, work, size * size);
        var square = new Dense(size, size);
        blocks.Sum(square.Values, (chunk, sums) =>
        {
            double* scratch = Scratch.Get((a.Length + b.Length + 5L) * blocks.Stride);
            var left = new Panel(scratch + (5 * blocks.Stride), a.Length, blocks.Stride);
            Panel right = same ? left : new Panel(left.Start + (a.Length * blocks.Stride), b.Length, blocks.Stride);
            new Span<double>(scratch, blocks.Stride).Fill(1);
            fixed (double* target = sums)
            {
                foreach (Block block in blocks.Of(chunk))
                {
                    Cancellation.Check();
                    if (sparse is not null)
                    {
                        sparse.Gram(sparse, scratch, target, null, size, block);
                        continue;
                    }

                    block.Pack(a, left);
                    block.Pack(same ? [] : b, right);
                    Kernels.Best.Gram(left, right, scratch, scratch + blocks.Stride, target, null, size, block.Padded);
                }
            }
        });
        return a.Length == b.Length
            ? square
            : Dense.OfRows([.. a.Select((_, r) => square.RowAt(r)[..b.Length])], b.Length);
    }

    /// <summary>One new column X·v for each row v of <paramref name="combinations"/>.</summary>
    public static Column[] Combine(Column[] x, int rows, Dense combinations)
    {
        var result = new Column[combinations.Rows];
        for (int c = 0; c < result.Length; c++)
        {
            result[c] = new Column(Lease.Column(rows), 0);
        }

        var blocks = new Blocks(rows, x.Length, 1, (long)x.Length * result.Length / 4, 0);
        blocks.Sum([], (chunk, _) =>
        {
            double* scratch = Scratch.Get((x.Length + 1L) * blocks.Stride);
            var panel = new Panel(scratch + blocks.Stride, x.Length, blocks.Stride);
            fixed (double* v = combinations.Values)
            {
                foreach (Block block in blocks.Of(chunk))
                {
                    Cancellation.Check();
                    block.Pack(x, panel);
                    for (int c = 0; c < result.Length; c++)
                    {
                        Kernels.Best.Combine(panel, v + (c * x.Length), scratch, block.Padded);
                        new Span<double>(scratch, block.Count).CopyTo(result[c].Values.AsSpan(block.Start));
                    }
                }
            }
        });
        return result;
    }

    /// <summary>X·v.</summary>
    public static double[] Times(Column[] x, int rows, double[] v) =>
        Combine(x, rows, new Dense(1, v.Length, v))[0].Values!;

    public static double[] RowOf(Column[] x, int row) => Array.ConvertAll(x, column => column[row]);
}
