namespace RbmFunctional.Engine;

/// <summary>
/// Runs a user's function on each record, groups the records by the shape of the expression that comes back, and turns
/// the numbers inside into columns. The result is what the same model written over columns would give.
/// </summary>
internal sealed class RecordTracer(int records)
{
    private readonly Listing listing = new();
    private readonly Dictionary<int, List<Shape>> byHash = [];
    private readonly List<Shape> shapes = [];
    private readonly List<int> roots = [];

    public static Piece[] Objective<T>(IReadOnlyList<T> records, Func<T, Expr> contribution)
    {
        var tracer = new RecordTracer(records.Count);
        for (int i = 0; i < records.Count; i++)
        {
            tracer.Add(i, contribution(records[i]) ?? throw Missing(i), []);
        }

        return tracer.Finish();
    }

    public static Piece[] Equations<T>(IReadOnlyList<T> records, Func<T, IEnumerable<Equation>> contribution)
    {
        var tracer = new RecordTracer(records.Count);
        int expected = 0;
        for (int i = 0; i < records.Count; i++)
        {
            Equation[] equations = Equation.Flatten(contribution(records[i]) ?? throw Missing(i));
            int width = equations.Sum(equation => equation.Width);
            expected = i == 0 ? width : expected;
            tracer.Add(
                i,
                null,
                width == expected
                    ? equations
                    : throw new InputException($"Row {i + 1} gives {width} equations where row 1 gives {expected}.")
            );
        }

        return tracer.Finish();
    }

    private static InputException Missing(int record) => new($"The contribution of row {record + 1} is null.");

    private void Add(int record, Expr? objective, Equation[] equations)
    {
        Cancellation.Check();
        listing.Clear();
        roots.Clear();
        if (objective is not null)
        {
            AddRoot(objective, record);
        }

        foreach (Equation equation in equations)
        {
            AddRoot(equation.Value, record);
            AddRoot(equation.Covariates, record);
        }

        int hash = 0;
        foreach (ref readonly Listing.Entry entry in listing.Entries)
        {
            hash = (hash * 31) + (int)entry.Node.Op + (entry.A << 8) + (entry.B << 16);
        }

        if (!byHash.TryGetValue(hash, out List<Shape>? candidates))
        {
            byHash[hash] = candidates = [];
        }

        foreach (Shape candidate in candidates)
        {
            if (candidate.Matches(listing.Entries, roots))
            {
                candidate.Append(listing.Entries, record, records);
                return;
            }
        }

        var shape = new Shape(listing.Entries.ToArray(), [.. roots], new Piece(0, null, objective, equations));
        shape.Append(listing.Entries, record, records);
        candidates.Add(shape);
        shapes.Add(shape);
    }

    private void AddRoot(Expr? root, int record) =>
        roots.Add(
            root is null ? -1
            : root.Rows == Expr.AnyRows ? listing.Add(root)
            : throw new InputException(
                $"The contribution of row {record + 1} holds a whole column; over records, use only that record's numbers."
            )
        );

    private Piece[] Finish() => [.. shapes.Select(shape => shape.ToPiece(records))];
}
