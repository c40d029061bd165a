using System.Text.Json;
using RbmFunctional.Engine;

namespace RbmFunctional.Reports;

/// <summary>A value in a saved model's file. Whatever is absent, or of the wrong kind or size, is refused with its place.</summary>
internal readonly struct Entry(JsonElement element, string path)
{
    public Entry this[string name] => Optional(name) ?? throw Damaged($"lacks '{name}'");

    public string Text =>
        element.ValueKind == JsonValueKind.String ? element.GetString()! : throw Damaged("is not text");

    public bool Flag =>
        element.ValueKind is JsonValueKind.True or JsonValueKind.False
            ? element.GetBoolean()
            : throw Damaged("is neither true nor false");

    public double Number => NumberOf(element) ?? throw Damaged("is not a number");

    public Entry[] Items
    {
        get
        {
            string own = path;
            return [.. List().Select((item, place) => new Entry(item, $"{own}[{place}]"))];
        }
    }

    public string[] Texts => Array.ConvertAll(Items, item => item.Text);

    /// <summary>The named values of an object.</summary>
    public (string Name, Entry Value)[] Properties
    {
        get
        {
            string own = path;
            return element.ValueKind == JsonValueKind.Object
                ?
                [
                    .. element
                        .EnumerateObject()
                        .Select(each => (each.Name, new Entry(each.Value, $"{own}.{each.Name}"))),
                ]
                : throw Damaged("is not an object");
        }
    }

    public Entry? Optional(string name) =>
        element.ValueKind != JsonValueKind.Object ? throw Damaged("is not an object")
        : element.TryGetProperty(name, out JsonElement value) && value.ValueKind != JsonValueKind.Null
            ? new Entry(value, path.Length == 0 ? name : $"{path}.{name}")
        : null;

    /// <summary>A whole number from <paramref name="least"/> to one less than <paramref name="count"/>.</summary>
    public int Place(int count, int least = 0) =>
        Number is var value && double.IsInteger(value) && value >= least && value < count
            ? (int)value
            : throw Damaged($"is not a whole number from {least} to {count - 1}");

    public double[] Numbers()
    {
        Entry self = this;
        return [.. List().Select(item => NumberOf(item) ?? throw self.Damaged("is not a list of numbers"))];
    }

    public double[] Numbers(int count) => OfLength(Numbers(), count);

    public Entry[] Exactly(int count) => OfLength(Items, count);

    public Dense Matrix(int rows, int columns) =>
        Dense.OfRows(Array.ConvertAll(Exactly(rows), row => row.Numbers(columns)), columns);

    public InputException Damaged(string fault) =>
        new($"The saved model is damaged: {(path.Length == 0 ? "it" : $"'{path}'")} {fault}.");

    /// <summary>JSON has no numbers that are not finite, so those are text.</summary>
    private static double? NumberOf(JsonElement item) =>
        item.ValueKind switch
        {
            JsonValueKind.Number when item.TryGetDouble(out double value) => value,
            JsonValueKind.String when item.ValueEquals("NaN") => double.NaN,
            JsonValueKind.String when item.ValueEquals("Infinity") => double.PositiveInfinity,
            JsonValueKind.String when item.ValueEquals("-Infinity") => double.NegativeInfinity,
            _ => null,
        };

    private JsonElement.ArrayEnumerator List() =>
        element.ValueKind == JsonValueKind.Array ? element.EnumerateArray() : throw Damaged("is not a list");

    private T[] OfLength<T>(T[] items, int count) =>
        items.Length == count ? items : throw Damaged($"has {items.Length} items where {count} are needed");
}
