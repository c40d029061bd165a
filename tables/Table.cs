using System.Collections;
using System.Collections.Concurrent;
using System.Data;
using RbmFunctional.Engine;
using RbmFunctional.Tables;

namespace RbmFunctional;

/// <summary>Immutable named columns of numbers or text, in which any value may be missing.</summary>
public sealed class Table
{
    private readonly TableColumn[] columns;

    internal Table(TableColumn[] columns, int rows, Func<int, string> describe, string[] notes) =>
        (this.columns, RowCount, Describe, Notes) = (columns, rows, describe, notes);

    /// <summary>The number of rows.</summary>
    public int RowCount { get; }

    /// <summary>The names of the columns, in order.</summary>
    public IReadOnlyList<string> ColumnNames => Array.ConvertAll(columns, column => column.Name);

    /// <summary>The rows, as records.</summary>
    public IReadOnlyList<TableRow> Rows => [.. Enumerable.Range(0, RowCount).Select(row => new TableRow(this, row))];

    /// <summary>A column of numbers as an expression, with NaN where one is missing.</summary>
    public Expr this[string column] => Expr.Shared(SharedNumbers(column));

    /// <summary>How a message names a row.</summary>
    internal Func<int, string> Describe { get; }

    /// <summary>A row's place in the table that this one was first taken from.</summary>
    internal Func<int, int> Identity { get; private init; } = row => row;

    /// <summary>What all the tables that were taken from one have in common. It holds none of the data, which can then be freed.</summary>
    internal object Root { get; private init; } = new();

    /// <summary>What the reader assumed about the file.</summary>
    internal string[] Notes { get; }

    /// <summary>The codes for missing values that were given, and that no cell of the file held.</summary>
    internal string[] UnmatchedCodes { get; init; } = [];

    /// <summary>The columns that the file marks as labels of its rows.</summary>
    internal string[] IndexNames { get; init; } = [];

    /// <summary>For the table of one fit of a scan: how it lies in the scanned table.</summary>
    internal ScanPart? Part { get; init; }

    internal IReadOnlyList<TableColumn> Columns => columns;

    /// <summary>The columns that a dot in a formula may stand for.</summary>
    internal IEnumerable<string> Variables => ColumnNames.Except(IndexNames);

    // A contribution over rows asks for the same few columns in each. A race only repeats the same work.
    private ConcurrentDictionary<string, double[]> NumbersRead => field ??= [];

    private ConcurrentDictionary<string, string?[]> LabelsRead => field ??= [];

    /// <summary>Reads a CSV, TSV, Excel, Stata, SPSS, SAS transport or Parquet file, gzipped or not. Its kind and its layout are detected.</summary>
    public static Table Read(string path, ReadOptions? options = null) =>
        TableReader.Read(FileBytes.Load(path), options ?? new ReadOptions());

    /// <summary>Reads the rest of a stream as a file of any of those kinds.</summary>
    public static Table Read(Stream stream, ReadOptions? options = null) =>
        TableReader.Read(FileBytes.Load(stream), options ?? new ReadOptions());

    /// <summary>A table from arrays or lists of numbers, booleans or strings. Null and NaN are missing.</summary>
    public static Table FromColumns(params (string Name, IEnumerable Values)[] columns)
    {
        TableColumn[] made = Array.ConvertAll(columns, column => TableColumn.Of(column.Name, column.Values));
        int rows = made.Length > 0 ? made[0].Length : throw new InputException("A table needs at least one column.");
        return made.FirstOrDefault(column => column.Length != rows) is { } odd
            ? throw new InputException($"Column '{odd.Name}' has {odd.Length} rows where '{made[0].Name}' has {rows}.")
            : new Table(made, rows, row => $"row {row + 1}", []);
    }

    /// <summary>A table with a column for each public property of the records, each item of tuples, or each key of dictionaries.</summary>
    public static Table FromRecords<TRecord>(IEnumerable<TRecord> records) =>
        FromColumns(Records.Columns<TRecord>([.. records]));

    /// <summary>The same with these names for the columns. A tuple's own names are gone when the program runs.</summary>
    public static Table FromRecords<TRecord>(IEnumerable<TRecord> records, params string[] names)
    {
        (string Name, IEnumerable Values)[] found = Records.Columns<TRecord>([.. records]);
        return found.Length == names.Length
            ? FromColumns([.. names.Zip(found, (name, column) => (name, column.Values))])
            : throw new InputException(
                $"The records have {found.Length} columns, and {names.Length} names were given."
            );
    }

    /// <summary>A table of a reader's remaining rows.</summary>
    public static Table FromReader(IDataReader reader)
    {
        (string Name, List<object?> Values)[] read =
        [
            .. Enumerable.Range(0, reader.FieldCount).Select(c => (reader.GetName(c), new List<object?>())),
        ];
        while (reader.Read())
        {
            for (int c = 0; c < read.Length; c++)
            {
                read[c].Values.Add(reader.IsDBNull(c) ? null : reader.GetValue(c));
            }
        }

        return FromColumns([.. read.Select(column => (column.Name, (IEnumerable)column.Values))]);
    }

    /// <summary>A copy of a column of numbers, with NaN where one is missing. Yes and true are 1; no and false are 0.</summary>
    public double[] Numbers(string column) => Column.CopyOf(Find(column).Numbers(Describe));

    /// <summary>A column as text, with null where a value is missing.</summary>
    public string?[] Text(string column) => Find(column).Labels();

    /// <summary>The chosen rows, counted from zero, in the order given.</summary>
    public Table Take(IEnumerable<int> rows)
    {
        int[] chosen = [.. rows];
        int outside = Array.FindIndex(chosen, row => (uint)row >= (uint)RowCount);
        if (outside >= 0)
        {
            throw new InputException($"The table has {RowCount} rows, so there is none at index {chosen[outside]}.");
        }

        var taken = new TableColumn[columns.Length];
        Workers.For(taken.Length, Workers.ThreadsFor((long)chosen.Length * taken.Length), c =>
            taken[c] = columns[c].Take(chosen)
        );
        return new Table(taken, chosen.Length, row => Describe(chosen[row]), Notes)
        {
            Identity = row => Identity(chosen[row]),
            Root = Root,
            Part = Part?.Take(chosen),
            UnmatchedCodes = UnmatchedCodes,
            IndexNames = IndexNames,
        };
    }

    /// <summary>The rows for which a condition holds.</summary>
    public Table Where(Func<TableRow, bool> condition) => Take(Rows.Where(condition).Select(row => row.Index));

    /// <summary>The rows in which a comparison of columns holds, as in <c>table["age"] &gt; 20</c>. It does not hold where a missing value leaves it open.</summary>
    public Table Where(Condition condition) =>
        Take(Engine.Indices.Where(Array.ConvertAll(condition.Indicator.ToArray(RowCount), truth => truth == 1)));

    /// <summary>The rows that meet a condition in R's notation, which models then mention. For a subpopulation of a survey use <see cref="ColumnRoles.Where"/>, which keeps the design.</summary>
    public Table Where(string condition)
    {
        int[] rows = Engine.Indices.Where(RowCondition.In(this, condition));
        Table taken = Take(rows);
        string[] notes =
        [
            .. Notes,
            .. Remarks.OnCondition(this, Parser.Parse(condition)),
            $"{RowCount - rows.Length} row(s) that do not meet the condition {Suggestion.Quote(condition)} were left out.",
        ];
        return new Table(taken.columns, rows.Length, taken.Describe, rows.Length == RowCount ? Notes : notes)
        {
            Identity = taken.Identity,
            Root = Root,
            Part = taken.Part,
            UnmatchedCodes = UnmatchedCodes,
            IndexNames = IndexNames,
        };
    }

    /// <summary>A copy with a column changed or added, from numbers, booleans or strings.</summary>
    public Table With(string column, IEnumerable values) => With(TableColumn.Of(column, values));

    /// <summary>A copy with a column that is this number in every row.</summary>
    public Table With(string column, double value) => With(column, Enumerable.Repeat(value, RowCount));

    /// <summary>A copy with a column that is this text in every row.</summary>
    public Table With(string column, string value) => With(column, Enumerable.Repeat(value, RowCount));

    /// <summary>A copy with a column that is an expression in columns.</summary>
    public Table With(string column, Expr values) => With(column, values.ToArray(RowCount));

    /// <summary>A copy with a column that is a function of each row.</summary>
    public Table With<TValue>(string column, Func<TableRow, TValue> value) => With(column, Rows.Select(value));

    /// <summary>The table's size and columns.</summary>
    public override string ToString() => $"{RowCount} rows of {string.Join(", ", ColumnNames)}";

    internal Table With(TableColumn made)
    {
        if (made.Length != RowCount)
        {
            throw new InputException($"Column '{made.Name}' has {made.Length} rows where the table has {RowCount}.");
        }

        TableColumn[] all = Array.Exists(columns, old => old.Name == made.Name)
            ? Array.ConvertAll(columns, old => old.Name == made.Name ? made : old)
            : [.. columns, made];
        return WithColumns(all, Part);
    }

    /// <summary>The same rows with these columns.</summary>
    internal Table WithColumns(TableColumn[] all, ScanPart? part) =>
        new(all, RowCount, Describe, Notes)
        {
            Identity = Identity,
            Root = Root,
            Part = part,
            UnmatchedCodes = UnmatchedCodes,
            IndexNames = IndexNames,
        };

    /// <summary>The column's own array, which the caller must not change.</summary>
    internal double[] SharedNumbers(string column) =>
        NumbersRead.GetOrAdd(column, static (name, table) => table.Find(name).Numbers(table.Describe), this);

    internal string?[] SharedText(string column) =>
        LabelsRead.GetOrAdd(column, static (name, table) => table.Text(name), this);

    /// <summary>The table with these columns only.</summary>
    internal Table Only(IEnumerable<string> names) => new([.. names.Select(Find)], RowCount, Describe, Notes);

    internal bool Has(string name)
    {
        string wanted = TableColumn.CleanName(name);
        return Array.Exists(columns, column => column.Name == wanted) || Part?.SetAside.Contains(wanted) == true;
    }

    internal TableColumn Find(string name)
    {
        string wanted = TableColumn.CleanName(name);
        TableColumn[] found = Array.FindAll(columns, column => column.Name == wanted);
        return (Part?.Find(wanted, found) ?? found) switch
        {
            [{ Defect: { } defect }] => throw new InputException(defect),
            [var only] => only,
            [] => throw new InputException(
                $"There is no column '{name}'.{OtherSpellings.OfName(name, Has) ?? Suggestion.For(name, ColumnNames)}{string.Concat(Notes.Select(note => " " + note))}"
            ),
            _ => throw new InputException($"More than one column is called '{name}'."),
        };
    }
}
