using System.Collections;
using System.Collections.Concurrent;
using System.Reflection;
using System.Runtime.CompilerServices;
using System.Text.Json;

namespace RbmFunctional.Tables;

/// <summary>Turns objects, tuples and dictionaries into columns.</summary>
internal static class Records
{
    private static readonly ConcurrentDictionary<Type, PropertyInfo[]> Known = [];

    /// <summary>A table of some of the records' properties or keys. A name that none has exactly is matched ignoring case.</summary>
    /// <param name="records">The records.</param>
    /// <param name="needed">The names that they must have.</param>
    /// <param name="optional">Further names, which they may lack.</param>
    public static Table TableOf<TRecord>(TRecord[] records, string[] needed, string[] optional)
    {
        if (Array.FindIndex(records, record => record is null) is var absent and >= 0)
        {
            throw new InputException($"Record {absent + 1} is null.");
        }

        (string[] names, Func<int, IEnumerable> valuesOf) =
            records.Length == 0 ? (needed, _ => records) : Fields(records);
        List<TableColumn> columns = [];
        List<string> notes = [];
        foreach (string name in needed.Union(optional))
        {
            int place = PlaceOf(name, names);
            if (place >= 0)
            {
                columns.Add(TableColumn.Of(name, valuesOf(place)));
            }
            else if (needed.Contains(name))
            {
                throw new InputException($"The records have no property or key '{name}'.{Suggestion.For(name, names)}");
            }
            else if (RowReader.OnAbsent(name, names.Where(own => PlaceOf(own, needed) < 0)) is { } note)
            {
                notes.Add(note);
            }
        }

        return new Table([.. columns], records.Length, row => $"record {row + 1}", [.. notes]);
    }

    public static (string Name, IEnumerable Values)[] Columns<TRecord>(TRecord[] records)
    {
        if (records is [ITuple first, ..])
        {
            return
            [
                .. Enumerable
                    .Range(0, first.Length)
                    .Select(k => ($"Item{k + 1}", (IEnumerable)records.Select(record => ((ITuple)record!)[k]))),
            ];
        }

        if (records is [IEnumerable and not string, ..] && IsDictionary(records[0]!.GetType()))
        {
            // A key that a record lacks is a missing value.
            Dictionary<string, object?>[] rows = [.. records.Select(record => Entries((IEnumerable)record!))];
            return
            [
                .. rows.SelectMany(row => row.Keys)
                    .Distinct()
                    .Select(key => (key, (IEnumerable)rows.Select(row => row.GetValueOrDefault(key)))),
            ];
        }

        return
        [
            .. PropertiesOf(typeof(TRecord))
                .Select(property => (property.Name, (IEnumerable)records.Select(record => property.GetValue(record)))),
        ];
    }

    /// <summary>The names of what the records hold, and the values under each. Only those that are asked for are read.</summary>
    private static (string[] Names, Func<int, IEnumerable> ValuesOf) Fields<TRecord>(TRecord[] records)
    {
        if (records[0] is TableRow)
        {
            throw new InputException(
                "Rows of a table are predicted as a table: give the table, or table.Take of some rows."
            );
        }

        if (records[0] is IEnumerable and not string && IsDictionary(records[0]!.GetType()))
        {
            // Each dictionary may spell a key in its own way.
            Dictionary<string, object?>[] rows = Array.ConvertAll(records, record => Entries((IEnumerable)record!));
            string[] keys = [.. rows.SelectMany(row => row.Keys).Distinct()];
            object? ValueOf(Dictionary<string, object?> row, string key) =>
                row.TryGetValue(key, out object? value)
                    ? value
                    : row.FirstOrDefault(each => each.Key.Equals(key, StringComparison.OrdinalIgnoreCase)).Value;
            return (keys, place => Array.ConvertAll(rows, row => Plain(ValueOf(row, keys[place]))));
        }

        if (records[0] is ITuple)
        {
            (string Name, IEnumerable Values)[] all = Columns(records);
            return (Array.ConvertAll(all, column => column.Name), place => all[place].Values);
        }

        Type type = typeof(TRecord) == typeof(object) ? records[0]!.GetType() : typeof(TRecord);
        if (Array.FindIndex(records, record => !type.IsInstanceOfType(record)) is var odd and >= 0)
        {
            throw new InputException($"Record {odd + 1} is of another type than the first.");
        }

        PropertyInfo[] properties = PropertiesOf(type);
        return (Array.ConvertAll(properties, property => property.Name), place =>
            Array.ConvertAll(records, record => properties[place].GetValue(record))
        );
    }

    private static int PlaceOf(string name, string[] names) =>
        Array.IndexOf(names, name) is var place and >= 0
            ? place
            : Array.FindIndex(names, own => own.Equals(name, StringComparison.OrdinalIgnoreCase));

    /// <summary>A dictionary that was read from JSON holds elements in place of numbers and text.</summary>
    private static object? Plain(object? value) =>
        value is not JsonElement element
            ? value
            : element.ValueKind switch
            {
                JsonValueKind.Number => element.TryGetInt64(out long whole) ? whole : (object)element.GetDouble(),
                JsonValueKind.True or JsonValueKind.False => element.GetBoolean(),
                JsonValueKind.Null => null,
                _ => element.ToString(),
            };

    private static PropertyInfo[] PropertiesOf(Type type) =>
        Known.GetOrAdd(type, static own =>
            Array.FindAll(own.GetProperties(BindingFlags.Public | BindingFlags.Instance), property =>
                property.CanRead && property.GetIndexParameters().Length == 0
            )
        );

    private static bool IsDictionary(Type type) =>
        type.GetInterfaces()
            .Any(face =>
                face.GenericTypeArguments is [{ IsGenericType: true } item]
                && item.GetGenericTypeDefinition() == typeof(KeyValuePair<,>)
            );

    private static Dictionary<string, object?> Entries(IEnumerable pairs)
    {
        static object? Part(object pair, string name) => pair.GetType().GetProperty(name)!.GetValue(pair);
        return pairs is IEnumerable<KeyValuePair<string, object?>> typed
            ? typed.ToDictionary()
            : pairs.Cast<object>().ToDictionary(pair => $"{Part(pair, "Key")}", pair => Part(pair, "Value"));
    }
}
