using System.Collections;
using System.Data;
using System.Reflection;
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

    /// <summary>How a message names a row.</summary>
    internal Func<int, string> Describe { get; }

    /// <summary>A row's place in the table that this one was first taken from.</summary>
    internal Func<int, int> Identity { get; private init; } = row => row;

    /// <summary>What the reader assumed about the file.</summary>
    internal string[] Notes { get; }

    /// <summary>Reads a CSV, TSV or Excel file. Its encoding, delimiter, decimal mark and header row are detected.</summary>
    public static Table Read(string path, ReadOptions? options = null) =>
        TableReader.Read(FileBytes.Load(path), options ?? new ReadOptions());

    /// <summary>Reads the rest of a stream as a CSV, TSV or Excel file.</summary>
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

    /// <summary>A table with a column for each public property of the records.</summary>
    public static Table FromRecords<TRecord>(IEnumerable<TRecord> records)
    {
        TRecord[] all = [.. records];
        return FromColumns([
            .. typeof(TRecord)
                .GetProperties(BindingFlags.Public | BindingFlags.Instance)
                .Where(property => property.CanRead && property.GetIndexParameters().Length == 0)
                .Select(property => (property.Name, (IEnumerable)all.Select(record => property.GetValue(record)))),
        ]);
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
        return outside >= 0
            ? throw new InputException($"The table has {RowCount} rows, so there is none at index {chosen[outside]}.")
            : new Table(
                Array.ConvertAll(columns, column => column.Take(chosen)),
                chosen.Length,
                row => Describe(chosen[row]),
                Notes
            )
            {
                Identity = row => Identity(chosen[row]),
            };
    }

    /// <summary>The table's size and columns.</summary>
    public override string ToString() => $"{RowCount} rows of {string.Join(", ", ColumnNames)}";

    /// <summary>The table with these columns only.</summary>
    internal Table Only(IEnumerable<string> names) => new([.. names.Select(Find)], RowCount, Describe, Notes);

    internal bool Has(string name) => Array.Exists(columns, column => column.Name == TableColumn.CleanName(name));

    internal TableColumn Find(string name)
    {
        string wanted = TableColumn.CleanName(name);
        return Array.FindAll(columns, column => column.Name == wanted) switch
        {
            [{ Defect: { } defect }] => throw new InputException(defect),
            [var only] => only,
            [] => throw new InputException(
                $"There is no column '{name}'.{Suggestion.For(name, ColumnNames)}{string.Concat(Notes.Select(note => " " + note))}"
            ),
            _ => throw new InputException($"More than one column is called '{name}'."),
        };
    }
}
