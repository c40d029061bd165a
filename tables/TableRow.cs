namespace RbmFunctional;

/// <summary>One row of a table, as a record for a contribution or a filter.</summary>
public sealed class TableRow
{
    private readonly Table table;

    internal TableRow(Table table, int index)
    {
        this.table = table;
        Index = index;
    }

    /// <summary>Its place in the table, counted from zero.</summary>
    public int Index { get; }

    /// <summary>A column's number; NaN if it is missing. Yes and true are 1.</summary>
    public double this[string column] => table.SharedNumbers(column)[Index];

    /// <summary>A column's value as text; null if it is missing.</summary>
    public string? Text(string column) => table.SharedText(column)[Index];

    /// <summary>Its values.</summary>
    public override string ToString() =>
        string.Join(", ", table.ColumnNames.Select(name => $"{name} = {Text(name) ?? "NA"}"));
}
