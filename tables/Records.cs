using System.Collections;
using System.Reflection;
using System.Runtime.CompilerServices;

namespace RbmFunctional.Tables;

/// <summary>Turns objects, tuples and dictionaries into columns.</summary>
internal static class Records
{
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

        IEnumerable<PropertyInfo> properties = typeof(TRecord)
            .GetProperties(BindingFlags.Public | BindingFlags.Instance)
            .Where(property => property.CanRead && property.GetIndexParameters().Length == 0);
        return
        [
            .. properties.Select(property =>
                (property.Name, (IEnumerable)records.Select(record => property.GetValue(record)))
            ),
        ];
    }

    private static bool IsDictionary(Type type) =>
        type.GetInterfaces()
            .Any(face =>
                face.GenericTypeArguments is [{ IsGenericType: true } item]
                && item.GetGenericTypeDefinition() == typeof(KeyValuePair<,>)
            );

    private static Dictionary<string, object?> Entries(IEnumerable pairs)
    {
        static object? Part(object pair, string name) => pair.GetType().GetProperty(name)!.GetValue(pair);
        return pairs.Cast<object>().ToDictionary(pair => $"{Part(pair, "Key")}", pair => Part(pair, "Value"));
    }
}
