using System.Text;
using System.Text.Json;

namespace RbmFunctional.Reports;

/// <summary>Fields to JSON and back, under a format version.</summary>
internal static class Json
{
    public const int FormatVersion = 1;

    public static string Write(Fields fields, bool indented = true)
    {
        using var stream = new MemoryStream();
        using (
            var writer = new Utf8JsonWriter(
                stream,
                new JsonWriterOptions
                {
                    Indented = indented,
                    NewLine = "\n",
                    Encoder = System.Text.Encodings.Web.JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
                }
            )
        )
        {
            Write(writer, fields);
        }

        return Encoding.UTF8.GetString(stream.ToArray()) + "\n";
    }

    public static void Write(Utf8JsonWriter writer, Fields fields) => WriteValue(writer, fields, isRoot: true);

    /// <param name="text">The JSON.</param>
    /// <param name="what">What to call it in a message.</param>
    public static Fields Read(string text, string what)
    {
        Fields? fields;
        try
        {
            using var document = JsonDocument.Parse(text);
            fields = Read(document.RootElement) as Fields;
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException or ArgumentException)
        {
            throw new InputException($"{what} is not valid JSON: {error.Message}", error);
        }

        return fields?["formatVersion"] switch
        {
            (long)FormatVersion => fields,
            long version and > FormatVersion => throw new InputException(
                $"{what} has format version {version}, and this release reads up to {FormatVersion}. Upgrade to open it."
            ),
            _ => throw new InputException($"{what} has no formatVersion, so it was not written by this library."),
        };
    }

    private static void WriteValue(Utf8JsonWriter writer, object? value, bool isRoot = false)
    {
        switch (value)
        {
            case Fields fields:
                writer.WriteStartObject();
                foreach (
                    (string key, object? inner) in fields
                        .Where(field => field.Key != "formatVersion")
                        .Prepend(("formatVersion", (long)FormatVersion))
                        .Skip(isRoot ? 0 : 1)
                )
                {
                    writer.WritePropertyName(key);
                    WriteValue(writer, inner);
                }

                writer.WriteEndObject();
                break;
            case object?[] list:
                writer.WriteStartArray();
                Array.ForEach(list, item => WriteValue(writer, item));
                writer.WriteEndArray();
                break;
            case string text:
                writer.WriteStringValue(text);
                break;
            case bool flag:
                writer.WriteBooleanValue(flag);
                break;
            case long whole:
                writer.WriteNumberValue(whole);
                break;
            case double number when double.IsFinite(number):
                writer.WriteNumberValue(number + 0);
                break;
            default:
                writer.WriteNullValue();
                break;
        }
    }

    private static object? Read(JsonElement element) =>
        element.ValueKind switch
        {
            JsonValueKind.Object => Fields.Of(
                element.EnumerateObject().Select(property => (property.Name, Read(property.Value)))
            ),
            JsonValueKind.Array => element.EnumerateArray().Select(Read).ToArray(),
            JsonValueKind.String => element.GetString(),
            JsonValueKind.Number => element.TryGetInt64(out long whole) ? whole : (object)element.GetDouble(),
            JsonValueKind.Null => null,
            _ => element.GetBoolean(),
        };
}
