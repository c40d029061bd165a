using System.Collections;

namespace RbmFunctional.Reports;

/// <summary>
/// A result as named values in order: what its JSON holds. Every format is made from this alone, so a stored result
/// opens with nothing lost. A value is null, a number, a string, a boolean, more fields, or a list of values.
/// </summary>
internal sealed class Fields : IEnumerable<(string Key, object? Value)>
{
    private readonly List<(string Key, object? Value)> items = [];

    public object? this[string key] => items.Find(item => item.Key == key).Value;

    public static Fields Of(IEnumerable<(string Key, object? Value)> items)
    {
        var fields = new Fields();
        foreach ((string key, object? value) in items)
        {
            fields.Add(key, value);
        }

        return fields;
    }

    public void Add(string key, object? value) =>
        items.Add(
            (
                key,
                value is IEnumerable list and not (string or Fields) ? list.Cast<object?>().ToArray()
                : value is int whole ? (long)whole
                : value
            )
        );

    public string Text(string key) => this[key] as string ?? "";

    public double? Number(string key) =>
        this[key] switch
        {
            double value => value,
            long value => value,
            _ => null,
        };

    public bool Is(string key) => this[key] is true;

    public IEnumerable<T> List<T>(string key) => (this[key] as object?[] ?? []).OfType<T>();

    public Fields[] Rows(string key) => [.. List<Fields>(key)];

    public IEnumerator<(string Key, object? Value)> GetEnumerator() => items.GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();
}
