using System.Collections;

namespace RbmFunctional.Reports;

/// <summary>
/// A result as named values in order: what its JSON holds. Every format is made from this alone, so a stored result
/// opens with nothing lost. A value is null, a number, a string, a boolean, more fields, or a list of values.
/// </summary>
internal sealed class Fields : IEnumerable<(string Key, object? Value)>
{
    private readonly List<(string Key, object? Value)> items = [];

    public object? this[string key] => IndexOf(key) is var place and >= 0 ? items[place].Value : null;

    public static Fields Of(IEnumerable<(string Key, object? Value)> items)
    {
        var fields = new Fields();
        foreach ((string key, object? value) in items)
        {
            fields.Add(key, value);
        }

        return fields;
    }

    public void Add(string key, object? value) => items.Add((key, Stored(value)));

    /// <summary>A copy with these fields changed, or else added at the end.</summary>
    public Fields Setting(params ReadOnlySpan<(string Key, object? Value)> changes)
    {
        var copy = new Fields();
        copy.items.Capacity = items.Count + changes.Length;
        copy.items.AddRange(items);
        foreach ((string key, object? value) in changes)
        {
            if (IndexOf(key) is var place and >= 0)
            {
                copy.items[place] = (key, Stored(value));
            }
            else
            {
                copy.Add(key, value);
            }
        }

        return copy;
    }

    public string Text(string key) => this[key] as string ?? "";

    public double? Number(string key) => NumberOf(this[key]);

    public IEnumerable<double?> Numbers(string key) => (this[key] as object?[] ?? []).Select(NumberOf);

    public bool Has(string key) => IndexOf(key) >= 0;

    public bool Is(string key) => this[key] is true;

    public IEnumerable<T> List<T>(string key) => (this[key] as object?[] ?? []).OfType<T>();

    public Fields[] Rows(string key) => [.. List<Fields>(key)];

    public IEnumerator<(string Key, object? Value)> GetEnumerator() => items.GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    private int IndexOf(string key)
    {
        for (int place = 0; place < items.Count; place++)
        {
            if (items[place].Key == key)
            {
                return place;
            }
        }

        return -1;
    }

    private static double? NumberOf(object? value) =>
        value switch
        {
            double number => number,
            long whole => whole,
            _ => null,
        };

    private static object? Stored(object? value) =>
        value switch
        {
            null or double or bool or string or Fields => value,
            IEnumerable list => list.Cast<object?>().ToArray(),
            int whole => (long)whole,
            Enum choice => Hyphenated(choice.ToString()),
            _ => value,
        };

    /// <summary>NotConverged is stored as not-converged.</summary>
    private static string Hyphenated(string name) =>
        string.Concat(name.Select((c, i) => char.IsUpper(c) && i > 0 ? $"-{c}" : $"{c}")).ToLowerInvariant();
}
