using System.IO.Enumeration;
using System.Runtime.CompilerServices;
using RbmFunctional.Engine;

namespace RbmFunctional.Tables;

/// <summary>The fits of a scan, numbered by subgroup and within that by column, and the table that each is given.</summary>
internal sealed class ScanPlan
{
    private readonly TableColumn[]? columns;
    private readonly string[]? levels;

    /// <summary>Each subgroup's rows of the columns that all fits share.</summary>
    private readonly Lazy<Table>[] subgroups;

    public ScanPlan(Table table, string[]? each, string? split)
    {
        if (each is null && split is null)
        {
            throw new InputException("A scan needs the columns for 'each', a column to split by, or both.");
        }

        TableColumn? key = split is null ? null : ComputedColumns.WithKey(table, split).Find(split);
        (Table, Split, columns) = (table, key?.Name, each is null ? null : Matching(table, each, key));
        HashSet<TableColumn> aside = [.. columns ?? [], .. new[] { key }.OfType<TableColumn>()];
        TableColumn[] kept = [.. table.Columns.Where(column => !aside.Contains(column))];
        if (each is not null && (Split == ScanPart.Each || kept.Any(column => column.Name == ScanPart.Each)))
        {
            throw new InputException(
                "The table has a column 'each', the name that a scan gives to its own. Rename it."
            );
        }

        Table shared = table.WithColumns(kept, new ScanPart(table, aside.ToLookup(column => column.Name)));
        Lookalikes = [.. table.ColumnNames.Where(name => name.StartsWith(ScanPart.Each, StringComparison.Ordinal))];
        if (key is null)
        {
            subgroups = [new(shared)];
            return;
        }

        string?[] labels = key.Labels();
        ILookup<string?, int> rows = Indices.All(table.RowCount).ToLookup(row => labels[row]);
        levels = key.Levels() is [_, ..] found ? found : throw new InputException($"Column '{split}' has no values.");
        subgroups = Array.ConvertAll(levels, level => new Lazy<Table>(() => shared.Take(rows[level])));
        string? unplaced = rows.Contains(null)
            ? $"{rows[null].Count()} row(s) have no value of '{Split}', and are in no subgroup."
            : null;
        Notes = [.. new[] { unplaced, key.Note, key.NearTwins(), key.SpellingNote() }.OfType<string>()];
    }

    public Table Table { get; }

    /// <summary>The column of the subgroups, if there is one.</summary>
    public string? Split { get; }

    public bool HasEach => columns is not null;

    /// <summary>The table's columns whose names start as that of the scanned one does.</summary>
    public string[] Lookalikes { get; }

    /// <summary>What a reader should be told of the subgroups.</summary>
    public string[] Notes { get; } = [];

    public int Count => checked(subgroups.Length * Width);

    private int Width => columns?.Length ?? 1;

    public string? SubgroupOf(int fit) => levels?[fit / Width];

    public string? ColumnOf(int fit) => columns?[fit % Width].Name;

    public string LabelOf(int fit) =>
        levels is not null && columns is not null
            ? $"{SubgroupOf(fit)}: {ColumnOf(fit)}"
            : SubgroupOf(fit) ?? ColumnOf(fit)!;

    public Table TableOf(int fit)
    {
        Table rows = subgroups[fit / Width].Value;
        ScanPart part = rows.Part! with { Factors = [] };
        return columns?[fit % Width] is { } column
            ? rows.WithColumns(
                [part.InRows(column).Renamed(ScanPart.Each), .. rows.Columns],
                part with
                {
                    Column = column.Name,
                    HasReadEach = new StrongBox<bool>(),
                }
            )
            : rows.WithColumns([.. rows.Columns], part);
    }

    /// <summary>The columns that some names or patterns give, each once. A column's own name is never read as a pattern.</summary>
    private static TableColumn[] Matching(Table table, string[] patterns, TableColumn? key)
    {
        ILookup<string, TableColumn> named = table.Columns.ToLookup(column => column.Name);
        IEnumerable<TableColumn> Of(string pattern)
        {
            if (named[pattern].Count() == 1)
            {
                return named[pattern];
            }

            if (named.Contains(pattern) || !pattern.AsSpan().ContainsAny('*', '?'))
            {
                return [table.Find(pattern)];
            }

            TableColumn[] matches =
            [
                .. table
                    .Variables.Where(name => name.Length > 0 && name != key?.Name)
                    .Where(name => FileSystemName.MatchesSimpleExpression(pattern, name, ignoreCase: false))
                    .Select(name => named[name].Count() == 1 ? named[name].First() : table.Find(name)),
            ];
            return matches.Length > 0
                ? matches
                : throw new InputException(
                    $"No column matches '{Suggestion.Quote(pattern)}'.{Suggestion.For(pattern, table.ColumnNames)}"
                );
        }

        return patterns.Length > 0
            ? [.. patterns.Select(TableColumn.CleanName).SelectMany(Of).Distinct()]
            : throw new InputException("The list of columns for 'each' is empty.");
    }
}
