namespace RbmFunctional.Engine;

/// <summary>
/// The distinct nodes of some expressions, operands first. It never recurses, since a loop over a record's data can
/// nest sums 100,000 deep. One instance can be cleared and used again.
/// </summary>
internal sealed class Listing
{
    /// <summary>Up to this size a scan beats hashing, and most contributions are smaller.</summary>
    private const int ScanLimit = 32;

    private Entry[] entries = new Entry[ScanLimit];
    private Entry[] pending = new Entry[16];
    private Dictionary<Expr, int>? positions;

    public int Count { get; private set; }

    public ReadOnlySpan<Entry> Entries => entries.AsSpan(0, Count);

    /// <summary>Whether the operand of a total is listed too.</summary>
    public bool EntersTotals { get; init; } = true;

    /// <summary>Rebuilds the roots with some nodes replaced. <paramref name="replace"/> gets each node with its rebuilt operands.</summary>
    public static Expr[] Rewrite(ReadOnlySpan<Expr> roots, Func<Expr, Expr> replace)
    {
        var listing = new Listing();
        int[] places = listing.AddAll(roots);
        Expr[] rebuilt = Rebuild(listing.Entries, (_, node) => replace(node));
        return Array.ConvertAll(places, place => rebuilt[place]);
    }

    public static Expr[] Rebuild(ReadOnlySpan<Entry> entries, Func<int, Expr, Expr> replace)
    {
        var rebuilt = new Expr[entries.Length];
        for (int i = 0; i < rebuilt.Length; i++)
        {
            (Expr node, int a, int b, int c) = entries[i];
            if (a >= 0)
            {
                (Expr first, Expr? second, Expr? third) = (
                    rebuilt[a],
                    b < 0 ? null : rebuilt[b],
                    c < 0 ? null : rebuilt[c]
                );
                node = new Expr(node.Op, first, second, third, node.Data);
            }

            rebuilt[i] = replace(i, node);
        }

        return rebuilt;
    }

    public void Clear() => (Count, positions) = (0, null);

    public int[] AddAll(ReadOnlySpan<Expr> roots)
    {
        var places = new int[roots.Length];
        for (int i = 0; i < roots.Length; i++)
        {
            places[i] = Add(roots[i]);
        }

        return places;
    }

    /// <summary>Lists an expression and returns its position.</summary>
    public int Add(Expr root)
    {
        int found = Find(root);
        if (found >= 0)
        {
            return found;
        }

        int top = 0;
        pending[0] = new Entry(root, -1, -1, -1);
        while (true)
        {
            ref Entry current = ref pending[top];
            Expr node = current.Node;
            Expr? next =
                node.A is null || (node.Op == Op.Total && !EntersTotals) ? null
                : current.A < 0 ? node.A
                : current.B < 0 ? node.B
                : current.C < 0 ? node.C
                : null;
            if (next is null)
            {
                found = Append(current);
                if (top-- == 0)
                {
                    return found;
                }
            }
            else if ((found = Find(next)) < 0)
            {
                if (++top == pending.Length)
                {
                    Array.Resize(ref pending, top * 2);
                }

                pending[top] = new Entry(next, -1, -1, -1);
                continue;
            }

            ref Entry parent = ref pending[top];
            (parent.A < 0 ? ref parent.A : ref parent.B < 0 ? ref parent.B : ref parent.C) = found;
        }
    }

    private int Find(Expr node)
    {
        if (positions is not null)
        {
            return positions.GetValueOrDefault(node, -1);
        }

        int i = Count - 1;
        while (i >= 0 && !ReferenceEquals(entries[i].Node, node))
        {
            i--;
        }

        return i;
    }

    private int Append(in Entry entry)
    {
        if (Count == entries.Length)
        {
            Array.Resize(ref entries, Count * 2);
        }

        if (Count == ScanLimit)
        {
            positions = Enumerable.Range(0, Count).ToDictionary(i => entries[i].Node);
        }

        positions?.Add(entry.Node, Count);
        entries[Count] = entry;
        return Count++;
    }

    /// <summary>A node and the positions of its operands, −1 where it has none.</summary>
    internal struct Entry(Expr node, int a, int b, int c)
    {
        public Expr Node = node;
        public int A = a;
        public int B = b;
        public int C = c;

        public readonly void Deconstruct(out Expr node, out int a, out int b, out int c) =>
            (node, a, b, c) = (Node, A, B, C);
    }
}
