using System.Text.Json;

namespace RbmFunctional.Tables;

/// <summary>The index of a data frame that pandas wrote. It labels the rows, and is no variable.</summary>
internal static class PandasIndex
{
    /// <summary>The columns without an index that has no name. One that has a name stays, as a key.</summary>
    /// <param name="columns">All that the file stores.</param>
    /// <param name="metadata">The JSON that pandas adds to the file, if there is any.</param>
    public static StoredColumn[] Marked(StoredColumn[] columns, string? metadata)
    {
        JsonElement[] levels = Levels(metadata);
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

    /// <summary>None if the metadata cannot be understood, since the columns are whole without them.</summary>
    private static JsonElement[] Levels(string? metadata)
    {
        try
        {
            return
                JsonElement.Parse(metadata ?? "{}") is { ValueKind: JsonValueKind.Object } frame
                && frame.TryGetProperty("index_columns", out JsonElement levels)
                && levels.ValueKind == JsonValueKind.Array
                ? [.. levels.EnumerateArray()]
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
        JsonElement? Field(string key, JsonValueKind kind) =>
            level.ValueKind == JsonValueKind.Object
            && level.TryGetProperty(key, out JsonElement value)
            && value.ValueKind == kind
                ? value
                : null;
        double Number(string key) => Field(key, JsonValueKind.Number)?.GetDouble() ?? double.NaN;
        (double start, double step) = (Number("start"), Number("step"));
        return
            Field("name", JsonValueKind.String)?.GetString() is { } name
            && Math.Ceiling((Number("stop") - start) / step) == rows
            ? StoredColumn.OfNumbers(TableColumn.CleanName(name), rows, row => start + (row * step)) with
            {
                IsIndex = true,
            }
            : null;
    }
}
