namespace RbmFunctional.Engine;

/// <summary>The records whose contributions differ only in their numbers, and those numbers.</summary>
internal sealed class Shape
{
    /// <summary>Records wait here and reach the columns in runs, since one write to each of many columns misses the cache.</summary>
    private const int Run = 32;

    private readonly Listing.Entry[] entries;
    private readonly int[] roots;
    private readonly Piece first;
    private readonly List<int> members = [];
    private readonly Column[] columns;
    private double[] waiting;
    private int stored;
    private int capacity;

    public Shape(Listing.Entry[] entries, int[] roots, Piece first)
    {
        (this.entries, this.roots, this.first) = (entries, roots, first);
        columns = new Column[entries.Sum(entry => NumberCount(entry.Node))];
        waiting = new double[columns.Length];
    }

    public bool Matches(ReadOnlySpan<Listing.Entry> other, List<int> otherRoots)
    {
        if (
            other.Length != entries.Length
            || !System.Runtime.InteropServices.CollectionsMarshal.AsSpan(otherRoots).SequenceEqual(roots)
        )
        {
            return false;
        }

        for (int i = 0; i < other.Length; i++)
        {
            ref readonly Listing.Entry a = ref entries[i];
            ref readonly Listing.Entry b = ref other[i];
            if (
                a.Node.Op != b.Node.Op
                || a.A != b.A
                || a.B != b.B
                || a.C != b.C
                || a.Node.Source != b.Node.Source
                || (a.Node.Op == Op.Element && a.Node.Value != b.Node.Value)
                || (a.Node.Op == Op.Dot && NumberCount(a.Node) != NumberCount(b.Node))
            )
            {
                return false;
            }
        }

        return true;
    }

    public void Append(ReadOnlySpan<Listing.Entry> traced, int record, int records)
    {
        int next = (members.Count - stored) * columns.Length;
        if (next + columns.Length > waiting.Length)
        {
            Array.Resize(ref waiting, waiting.Length * 2);
        }

        foreach (ref readonly Listing.Entry entry in traced)
        {
            if (entry.Node.Op == Op.Constant)
            {
                waiting[next++] = entry.Node.Value;
            }
            else if (entry.Node.Op == Op.Dot)
            {
                var row = (double[])entry.Node.Data!;
                row.CopyTo(waiting.AsSpan(next));
                next += row.Length;
            }
        }

        members.Add(record);
        if (members.Count - stored == Run)
        {
            Store(record + 1, records);
        }
    }

    public Piece ToPiece(int records)
    {
        Store(records, records);
        int rows = members.Count;
        int next = 0;
        Expr[] rebuilt = Listing.Rebuild(entries, (_, node) =>
        {
            Column[] numbers = columns[next..(next += NumberCount(node))];
            return node.Op switch
            {
                Op.Constant when numbers[0].Values is { } values => new Expr(Op.Column, rows, data: values),
                Op.Dot => new Expr(Op.Dot, rows, source: node.Source, data: new Design([], numbers, rows)),
                _ => node,
            };
        });
        int root = 0;
        Expr? Next() => roots[root++] is var place and >= 0 ? rebuilt[place] : null;
        return new Piece(
            rows,
            rows == records ? null : [.. members],
            first.Objective is null ? null : Next(),
            Array.ConvertAll(first.Equations, _ => new Equation(Next()!, Next()))
        );
    }

    private static int NumberCount(Expr node) =>
        node.Op switch
        {
            Op.Constant => 1,
            Op.Dot => ((double[])node.Data!).Length,
            _ => 0,
        };

    /// <summary>Moves the waiting records to the columns. A column stays a constant until two records disagree.</summary>
    private void Store(int seen, int records)
    {
        int count = members.Count - stored;
        if (members.Count > capacity)
        {
            // Early records say little about this shape's share, so the first guess is small and later ones project it.
            long projected = members.Count < 1024 ? 1024 : (long)(1.1 * members.Count * records / seen);
            capacity = (int)Math.Min(Math.Max(projected, 2L * members.Count), members.Count + records - seen);
        }

        for (int c = 0; c < columns.Length && count > 0; c++)
        {
            Column column = stored == 0 ? new Column(null, waiting[c]) : columns[c];
            bool varies = column.Values is not null;
            for (int i = 0; i < count && !varies; i++)
            {
                varies = !waiting[(i * columns.Length) + c].Equals(column.Constant);
            }

            if (varies)
            {
                if (column.Values is null || column.Values.Length < members.Count)
                {
                    double[] larger = GC.AllocateUninitializedArray<double>(capacity);
                    column.CopyTo(0, stored, larger.AsSpan(0, stored));
                    column = new Column(larger, 0);
                }

                Span<double> target = column.Values.AsSpan(stored, count);
                for (int i = 0; i < target.Length; i++)
                {
                    target[i] = waiting[(i * columns.Length) + c];
                }
            }

            columns[c] = column;
        }

        stored = members.Count;
    }
}
