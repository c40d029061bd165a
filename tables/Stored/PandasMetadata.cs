using System.Text.Json;

namespace RbmFunctional.Tables;

/// <summary>What pandas records of a data frame: its index, which labels the rows and is no variable, and its ordered categories.</summary>
internal static class PandasMetadata
{
    /// <summary>The columns without an index that has no name. One that has a name stays, as a key.</summary>
    /// <param name="columns">All that the file stores.</param>
    /// <param name="metadata">The JSON that pandas adds to the file, if there is any.</param>
    public static StoredColumn[] Marked(StoredColumn[] columns, string? metadata)
    {
        JsonElement[] levels = Items(metadata, "index_columns");
        HashSet<string> stored =
        [
            .. levels
                .Where(level => level.ValueKind == JsonValueKind.String)
                .Select(level => TableColumn.CleanName(level.GetString()!)),
        ];
        static bool IsUnnamed(string name) => name is ['_', '_', .., '_', '_'];
        StoredColumn[] marked =
        [
            .. columns
                .Where(column => !stored.Contains(column.Name) || !IsUnnamed(column.Name))
                .Select(column => column with { IsIndex = stored.Contains(column.Name) }),
            .. levels
                .Select(level => Range(level, columns[0].Values.Length))
                .OfType<StoredColumn>()
                .Where(range => columns.All(column => column.Name != range.Name)),
        ];
        StoredColumn.CheckedCount(marked.Length);
        return marked;
    }

    /// <summary>The names of the columns that were ordered categories. The metadata do not list the categories.</summary>
    public static HashSet<string> Ordered(string? metadata) =>
        [
            .. from column in Items(metadata, "columns")
            where
                Field(column, "metadata", JsonValueKind.Object) is { } kind
                && Field(kind, "ordered", JsonValueKind.True) is not null
            let name = Field(column, "field_name", JsonValueKind.String) ?? Field(column, "name", JsonValueKind.String)
            where name is not null
            select TableColumn.CleanName(name.Value.GetString()!),
        ];

    private static JsonElement? Field(JsonElement item, string key, JsonValueKind kind) =>
        item.ValueKind == JsonValueKind.Object
        && item.TryGetProperty(key, out JsonElement value)
        && value.ValueKind == kind
            ? value
            : null;

    /// <summary>None if the metadata cannot be understood, since the columns are whole without them.</summary>
    private static JsonElement[] Items(string? metadata, string key)
    {
        try
        {
            return
                JsonElement.Parse(metadata ?? "{}") is { ValueKind: JsonValueKind.Object } frame
                && frame.TryGetProperty(key, out JsonElement items)
                && items.ValueKind == JsonValueKind.Array
                ? [.. items.EnumerateArray()]
                : [];
        }
        catch (JsonException)
        {
            return [];
        }
    }

    /// <summary>An index of evenly spaced numbers is stored only as its ends and its step. Null unless it has a name and fits the rows.</summary>
    private static StoredColumn? Range(JsonElement level, int rows)
    {
        double Number(string key) => Field(level, key, JsonValueKind.Number)?.GetDouble() ?? double.NaN;
        (double start, double step) = (Number("start"), Number("step"));
        return
            Field(level, "name", JsonValueKind.String)?.GetString() is { } name
            && Math.Ceiling((Number("stop") - start) / step) == rows
            ? StoredColumn.OfNumbers(TableColumn.CleanName(name), rows, row => start + (row * step)) with
            {
                IsIndex = true,
            }
            : null;
    }
}
