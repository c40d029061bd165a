using RbmFunctional.Engine;

namespace RbmFunctional;

/// <summary>An immutable matrix of covariates with named columns. Reuse one across fits: its checks are done once.</summary>
public sealed class Design
{
    private Conditioning? conditioning;
    private SparseRows? sparse;
    private int entriesPerRow;

    internal Design(string[] names, Column[] columns, int rows, string[]? terms = null, LevelSeries[]? series = null) =>
        (NameList, Columns, Rows, TermList, Series) = (names, columns, rows, terms ?? names, series ?? []);

    internal Design(Gathered gathered) =>
        (Gathered, NameList, Rows, TermList, Series, entriesPerRow) = (
            gathered,
            [],
            gathered.Rows,
            [],
            [],
            gathered.Width
        );

    /// <summary>The names of the columns.</summary>
    public IReadOnlyList<string> Names => Array.AsReadOnly(NameList);

    /// <summary>The term of each column, such as the factor that it is a level of. A column is its own term unless told otherwise.</summary>
    public IReadOnlyList<string> Terms => Array.AsReadOnly(TermList);

    /// <summary>The number of rows.</summary>
    public int RowCount => Rows;

    internal string[] NameList { get; }

    internal string[] TermList { get; }

    internal LevelSeries[] Series { get; }

    internal Column[] Columns
    {
        get => field ??= Lease.Outside(Gathered!.ToColumns);
        private init;
    }

    /// <summary>Where a pass reads the columns, if they are made only when someone asks for them whole.</summary>
    internal Gathered? Gathered { get; }

    internal int Rows { get; }

    internal int Width => Gathered?.Width ?? Columns.Length;

    /// <summary>For a design that is what some subtraction left, its columns' sums of squares before that, which set their rounding.</summary>
    internal double[]? SizesBefore { get; init; }

    /// <summary>A race only repeats the same work.</summary>
    internal Conditioning Conditioning => conditioning ??= Conditioning.Of([this]);

    internal int EntriesPerRow =>
        entriesPerRow > 0 ? entriesPerRow : entriesPerRow = SparseRows.EntriesPerRow(Columns, Rows);

    internal SparseRows Sparse => sparse ??= new SparseRows(Columns, Rows);

    /// <summary>One column, counted from zero.</summary>
    public Expr this[int index] =>
        Columns[index] is { Values: { } values } ? new Expr(Op.Column, Rows, data: values) : Columns[index].Constant;

    /// <summary>A design from named columns of equal length, which are copied. No intercept is added.</summary>
    public static Design FromColumns(params (string Name, double[] Values)[] columns)
    {
        int rows =
            columns.Length > 0
                ? columns[0].Values.Length
                : throw new InputException("A design needs at least one column.");
        var copies = new Column[columns.Length];
        Workers.For(columns.Length, Workers.ThreadsFor((long)rows * columns.Length * 16), c =>
            copies[c] = Checked(columns[c].Name, Column.CopyOf(columns[c].Values), rows)
        );
        return new Design(Array.ConvertAll(columns, column => column.Name), copies, rows);
    }

    /// <summary>A design from a matrix with one row per observation. No intercept is added; unnamed columns are x1, x2 and so on.</summary>
    public static Design FromRows(double[,] values, IEnumerable<string>? names = null) =>
        Build(values.GetLength(0), values.GetLength(1), names, c =>
        {
            var column = new double[values.GetLength(0)];
            for (int i = 0; i < column.Length; i++)
            {
                column[i] = values[i, c];
            }

            return column;
        });

    /// <summary>A design from named expressions in columns and numbers, for this many rows. No intercept is added.</summary>
    public static Design FromExpressions(int rows, params (string Name, Expr Values)[] columns)
    {
        Column Of((string Name, Expr Values) column) =>
            column.Values is { Op: Op.Constant } constant && double.IsFinite(constant.Value)
                ? new Column(null, constant.Value)
                : Checked(column.Name, column.Values.OfData().Values(rows), rows);
        return columns.Length > 0
            ? new Design(Array.ConvertAll(columns, column => column.Name), Array.ConvertAll(columns, Of), rows)
            : throw new InputException("A design needs at least one column.");
    }

    /// <summary>The design's size and columns.</summary>
    public override string ToString() => $"Design of {Rows} rows: {string.Join(", ", NameList)}";

    /// <summary>The same design with a first column of ones, called <c>(Intercept)</c>.</summary>
    public Design WithIntercept() =>
        new(
            ["(Intercept)", .. NameList],
            [new Column(null, 1), .. Columns],
            Rows,
            ["(Intercept)", .. TermList],
            Series
        );

    /// <summary>The same design with one more column, which is copied.</summary>
    public Design WithColumn(string name, double[] values) =>
        new(
            [.. NameList, name],
            [.. Columns, Checked(name, Column.CopyOf(values), Rows)],
            Rows,
            [.. TermList, name],
            Series
        );

    /// <summary>The same design with a term for each column. A plot draws the columns of one term on one axis.</summary>
    public Design WithTerms(params IEnumerable<string> terms) =>
        terms.ToArray() is var all && all.Length == Width
            ? new(NameList, Columns, Rows, all, Series)
            : throw new InputException(
                $"The design has {Width} columns and {all.Length} terms; it needs a term for each column."
            );

    /// <summary>The same design without the named column, if it has one.</summary>
    public Design Without(string name) =>
        Array.IndexOf(NameList, name) is var place and >= 0
            ? new(
                [.. NameList[..place], .. NameList[(place + 1)..]],
                [.. Columns[..place], .. Columns[(place + 1)..]],
                Rows,
                [.. TermList[..place], .. TermList[(place + 1)..]],
                Series
            )
            : this;

    /// <summary>
    /// The design for a model whose other parameters stand for an intercept. It has none, and a column that is a combination of a
    /// constant and earlier columns becomes zero, so that a fit drops and names it.
    /// </summary>
    public Design WithoutConstant()
    {
        Design rest = Without("(Intercept)");
        int[] kept = rest.WithIntercept().Conditioning.Kept;
        return new(
            rest.NameList,
            [.. rest.Columns.Select((column, k) => kept.Contains(k + 1) ? column : new Column(null, 0))],
            Rows,
            rest.TermList,
            Series
        );
    }

    /// <summary>The chosen rows, counted from zero, in the order given. A row may be chosen more than once.</summary>
    public Design Take(int[] rows)
    {
        var taken = new Column[Width];
        Workers.For(Width, Workers.ThreadsFor((long)rows.Length * Width), c => taken[c] = Columns[c].Take(rows));
        return new(NameList, taken, rows.Length, TermList, Series);
    }

    /// <summary>A design that takes ownership of the arrays that <paramref name="column"/> returns.</summary>
    internal static Design Build(int rows, int width, IEnumerable<string>? names, Func<int, double[]> column)
    {
        string[] list = [.. names ?? Enumerable.Range(1, width).Select(c => $"x{c}")];
        return list.Length == width && width > 0
            ? new Design(list, [.. list.Select((name, c) => Checked(name, column(c), rows))], rows)
            : throw new InputException(
                $"The design has {width} columns and {list.Length} names; it needs one name for each of at least one column."
            );
    }

    /// <summary>The design of a dot product, which a single record gives as one row of numbers.</summary>
    internal static Design Of(Expr dot) => dot.Data as Design ?? Uniform((double[])dot.Data!);

    /// <summary>The dot product with these covariates; null if any of them holds a parameter.</summary>
    internal static Expr? DotOf(Parameter? source, Expr[] covariates)
    {
        if (!Array.TrueForAll(covariates, x => x.IsData))
        {
            return null;
        }

        int rows = covariates.Aggregate(Expr.AnyRows, (sofar, x) => Expr.CommonRows(sofar, x.Rows));
        object data =
            rows == Expr.AnyRows
                ? Array.ConvertAll(covariates, x => x.Value)
                : new Design([], Array.ConvertAll(covariates, x => new Column(x.Data as double[], x.Value)), rows);
        return new Expr(Op.Dot, rows, source: source, data: data);
    }

    /// <summary>The same covariates in every row.</summary>
    internal static Design Uniform(double[] row) =>
        new([], Array.ConvertAll(row, value => new Column(null, value)), Expr.AnyRows);

    private static Column Checked(string name, double[] values, int rows)
    {
        if (values.Length != rows)
        {
            throw new InputException($"Column '{name}' has {values.Length} rows where the others have {rows}.");
        }

        int bad = Vectors.IndexOfNonFinite(values);
        return bad < 0
            ? new Column(values, 0)
            : throw new InputException(
                FormattableString.Invariant(
                    $"Column '{name}' is {values[bad]} in row {bad + 1}; covariates must be finite."
                )
            );
    }
}
