namespace RbmFunctional.Engine;

/// <summary>Some groups' shares of j, each as Left · Rightᵀ with as few columns as its rows allow.</summary>
internal sealed record ShareBatch(int[] Groups, Batch Left, Batch Right);

/// <summary>Each group's share j_g of j, kept as the few numbers −∂g/∂η of its rows until a batch is asked for.</summary>
internal sealed class Shares(int size, int groupCount)
{
    /// <summary>A batch holds about this many numbers, so that it stays in the cache.</summary>
    private const int BatchNumbers = 24_000;
    private const int MostInABatch = 20 * Kernels.RowMultiple;

    /// <summary>Nor does it hold many more rows than this, so that threads share the work of a few large groups.</summary>
    private const long BatchRows = 4_000;

    private readonly List<Slopes> pieces = [];

    /// <summary>Adds a piece's rows. Those of several outcomes have the same ports, and become one.</summary>
    public void Add(Pass pass, int rows, int[]? groups)
    {
        (Port[] equations, Port[] predictors) = pass.Ports;
        Slopes? same = pieces.Find(known =>
            known.Rows == rows
            && known.Groups.AsSpan().SequenceEqual(groups)
            && known.Equations.AsSpan().SequenceEqual(equations)
            && known.Predictors.AsSpan().SequenceEqual(predictors)
        );
        if (same is null)
        {
            pieces.Add(new Slopes(equations, predictors, pass.Stored, rows, groups, groupCount));
            return;
        }

        for (int k = 0; k < pass.Stored.Length; k++)
        {
            Vectors.AddScaled(same.Values[k], 1, pass.Stored[k]);
        }
    }

    /// <summary>Adds the groups of a chained piece. Their shares have full rank, and take p² numbers each.</summary>
    public void Add(Bound piece, double[] theta, int[]? groups)
    {
        bool IsSupplied(int equation) => piece.Projection?.Row(equation).ContainsAnyExcept(0) != false;
        Column[][] slopes =
        [
            .. Enumerable.Range(0, size).Select(k => Pass.Zeros(IsSupplied(k) ? size : 0, groupCount)),
        ];
        IChained.At(piece, theta).AddShares(slopes, groups);
        double[] ones = [.. Enumerable.Repeat(1.0, groupCount)];
        foreach (int equation in Enumerable.Range(0, size).Where(IsSupplied))
        {
            Port along = new(0, new Design([], slopes[equation], groupCount));
            pieces.Add(new Slopes([new Port(equation, null)], [along], [ones], groupCount, null, groupCount));
        }
    }

    /// <summary>The groups, cut into batches of like rank.</summary>
    public int[][] Batches()
    {
        int[] ranks = [.. Enumerable.Range(0, groupCount).Select(Rank)];
        int[] order = [.. Enumerable.Range(0, groupCount)];
        if (ranks.AsSpan().ContainsAnyExcept(ranks[0]))
        {
            order = [.. order.OrderByDescending(group => ranks[group])];
        }

        int most = (int)Math.Clamp(BatchRows * groupCount / pieces.Max(piece => piece.Rows), 1, MostInABatch);
        List<int[]> batches = [];
        for (int first = 0; first < groupCount; first += batches[^1].Length)
        {
            int count = Blocks.RoundUp(Math.Clamp(BatchNumbers / (size * ranks[order[first]]), 1, most));
            batches.Add(order[first..Math.Min(groupCount, first + count)]);
        }

        return [.. batches];
    }

    public ShareBatch Of(int[] groups)
    {
        int rank = Rank(groups[0]);
        var batch = new ShareBatch(groups, new Batch(size, rank, groups.Length), new Batch(size, rank, groups.Length));
        if (rank < size && pieces is [{ Groups: null } only])
        {
            only.FillRows(batch);
            return batch;
        }

        for (int place = 0; place < groups.Length; place++)
        {
            Cancellation.Check();
            (Dense left, Dense right) = Factors(groups[place], rank);
            batch.Left.SetTransposed(place, left);
            batch.Right.SetTransposed(place, right);
        }

        return batch;
    }

    private int Rank(int group)
    {
        long terms = 0;
        foreach (Slopes piece in pieces)
        {
            terms += (long)piece.RowsOf(group).Length * piece.Equations.Length;
        }

        return (int)Math.Clamp(terms, 1, size);
    }

    /// <summary>One term of the share in each row; at full rank, the identity and the share itself.</summary>
    private (Dense Left, Dense Right) Factors(int group, int rank)
    {
        (Dense left, Dense right) = (
            rank == size ? Dense.Identity(size) : new Dense(rank, size),
            new Dense(rank, size)
        );
        var slope = new double[size];
        int term = 0;
        foreach (Slopes piece in pieces)
        {
            foreach (int row in piece.RowsOf(group))
            {
                for (int c = 0; c < piece.Equations.Length; c++, term++)
                {
                    Port port = piece.Equations[c];
                    piece.Gather(row, c, rank == size ? slope : right.Row(term));
                    for (int k = 0; k < port.Width; k++)
                    {
                        double x = port.Design?.Columns[k][row] ?? 1;
                        if (rank == size)
                        {
                            Vectors.AddScaled(right.Row(port.Offset + k), x, slope);
                        }
                        else
                        {
                            left[term, port.Offset + k] = x;
                        }
                    }
                }
            }
        }

        return (left, right);
    }

    /// <summary>A piece's −∂g/∂η, and its rows in the order of their groups.</summary>
    private sealed class Slopes
    {
        private readonly int[] starts;
        private readonly int[] ordered;

        public Slopes(Port[] equations, Port[] predictors, double[][] values, int rows, int[]? groups, int groupCount)
        {
            (Equations, Predictors, Values, Rows, Groups) = (equations, predictors, values, rows, groups);
            (starts, ordered) = new Partition(groups ?? Indices.All(rows), groupCount).Sorted();
        }

        public Port[] Equations { get; }

        public Port[] Predictors { get; }

        public double[][] Values { get; }

        public int Rows { get; }

        public int[]? Groups { get; }

        public ReadOnlySpan<int> RowsOf(int group) => ordered.AsSpan(starts[group]..starts[group + 1]);

        /// <summary>−∂g/∂θ of one equation in one row.</summary>
        public void Gather(int row, int equation, Span<double> target)
        {
            target.Clear();
            for (int b = 0; b < Predictors.Length; b++)
            {
                (Port port, double slope) = (Predictors[b], Values[(b * Equations.Length) + equation][row]);
                for (int k = 0; k < port.Width && slope != 0; k++)
                {
                    target[port.Offset + k] += slope * (port.Design?.Columns[k][row] ?? 1);
                }
            }
        }

        /// <summary>Where each group is one row, a batch is a run of rows, and is copied column by column.</summary>
        public void FillRows(ShareBatch batch)
        {
            (int first, int count) = (batch.Groups[0], batch.Groups.Length);
            var x = new double[count];
            Column Covariate(Port port, int k) => port.Design?.Columns[k] ?? new Column(null, 1);
            for (int c = 0; c < Equations.Length; c++)
            {
                for (int k = 0; k < Equations[c].Width; k++)
                {
                    Covariate(Equations[c], k).CopyTo(first, count, batch.Left.At(Equations[c].Offset + k, c));
                }

                for (int b = 0; b < Predictors.Length; b++)
                {
                    ReadOnlySpan<double> slopes = Values[(b * Equations.Length) + c].AsSpan(first, count);
                    for (int k = 0; k < Predictors[b].Width; k++)
                    {
                        Covariate(Predictors[b], k).CopyTo(first, count, x);
                        Vectors.AddProduct(batch.Right.At(Predictors[b].Offset + k, c)[..count], slopes, x);
                    }
                }
            }
        }
    }
}
