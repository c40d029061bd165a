using System.Collections.Concurrent;
using System.Runtime.CompilerServices;

namespace RbmFunctional.Tables;

/// <summary>How the table of one fit of a scan lies in the scanned table.</summary>
/// <param name="Whole">The scanned table.</param>
/// <param name="SetAside">
/// The scanned columns and that of the subgroups. A model can name them, but a dot does not stand for them, and taking rows does
/// not copy them, as there may be many thousands.
/// </param>
internal sealed record ScanPart(Table Whole, ILookup<string, TableColumn> SetAside)
{
    /// <summary>What a model calls the scanned column.</summary>
    public const string Each = "each";

    /// <summary>The places of the rows in the scanned table; null for all of them.</summary>
    public int[]? Rows { get; init; }

    /// <summary>The column that <c>each</c> stands for, if there is one.</summary>
    public string? Column { get; init; }

    /// <summary>Set once a model has read <c>each</c>, from this table or from one taken from it.</summary>
    public StrongBox<bool>? HasReadEach { get; init; }

    /// <summary>The levels of each factor that a model of this fit has compared with a baseline, which is the first.</summary>
    public ConcurrentDictionary<string, string[]>? Factors { get; init; }

    public void NoteLevels(string factor, string[] levels) => Factors?.TryAdd(factor, levels);

    public ScanPart Take(int[] rows) => this with { Rows = Rows is null ? rows : Engine.Indices.Pick(Rows, rows) };

    /// <summary>The columns of a name: the table's own, or else any that were set aside.</summary>
    public TableColumn[] Find(string name, TableColumn[] own)
    {
        if (name == Each && HasReadEach is not null)
        {
            HasReadEach.Value = true;
        }

        return own.Length > 0 ? own : [.. SetAside[name].Select(InRows)];
    }

    public TableColumn InRows(TableColumn column) => Rows is null ? column : column.Take(Rows);

    /// <summary>New rows in which the scanned column is also called <c>each</c>.</summary>
    public Table Naming(Table fresh) =>
        Column is not null && fresh.Has(Column) && !fresh.Has(Each)
            ? fresh.With(fresh.Find(Column).Renamed(Each))
            : fresh;

    /// <summary>Values of the rows as a column of the scanned table, with NaN in its other rows.</summary>
    public double[] Spread(double[] values)
    {
        double[] all = [.. Enumerable.Repeat(double.NaN, Whole.RowCount)];
        foreach ((int row, double value) in Rows!.Zip(values))
        {
            all[row] = value;
        }

        return all;
    }

    /// <summary>The columns of a survey's design in all the scanned rows. One that a subgroup has made for itself is refused.</summary>
    public Table DesignOf(Table subgroup, string?[] columns)
    {
        string[] names = [.. columns.OfType<string>().Distinct()];
        Table scanned = names
            .Select(subgroup.Find)
            .Where(column => column.Origins.Length > 0)
            .Aggregate(Whole, (table, column) =>
                column.HasWords
                    ? ComputedColumns.WithKey(table, column.Name)
                    : ComputedColumns.WithAmount(table, column.Name)
            );
        bool IsScanned(string name) =>
            subgroup.Find(name) is var own
            && scanned.Has(name)
            && scanned.Find(name) is var whole
            && Rows!.Index().All(row => own.Spelt(row.Index) == whole.Spelt(row.Item));
        return Array.Find(names, name => !IsScanned(name)) is { } made
            ? throw new InputException(
                $"A subgroup of a survey keeps the whole design, so '{made}' must be a column of the scanned table. Add it before the scan."
            )
            : scanned.Only(names);
    }
}
