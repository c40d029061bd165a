using System.Collections;
using System.Globalization;
using System.Security.Cryptography;
using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;
using RbmFunctional.Engine;

namespace RbmFunctional.Reports;

/// <summary>The JSON of a saved model, with its format version and a checksum of its content.</summary>
internal static class ModelFile
{
    public const string Kind = "saved-model";

    private const int FormatVersion = 1;

    private const string Checksum = "checksum";

    /// <summary>Above what the deepest expression that can be parsed needs.</summary>
    private const int MostDepth = 1000;

    private static readonly JsonDocumentOptions Reading = new() { MaxDepth = MostDepth };

    private static readonly JsonWriterOptions Writing = new()
    {
        Indented = true,
        NewLine = "\n",
        MaxDepth = MostDepth,
        Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
    };

    public static string Write(Fields content)
    {
        string Text(string checksum)
        {
            using var stream = new MemoryStream();
            using (var writer = new Utf8JsonWriter(stream, Writing))
            {
                Write(
                    writer,
                    Fields.Of([("formatVersion", FormatVersion), ("kind", Kind), (Checksum, checksum), .. content])
                );
            }

            return Encoding.UTF8.GetString(stream.ToArray()) + "\n";
        }

        using var document = JsonDocument.Parse(Text(""), Reading);
        return Text(ChecksumOf(document.RootElement));
    }

    /// <summary>Checks a file's kind, version and checksum, and then reads its content.</summary>
    public static T Read<T>(string text, Func<Entry, T> read)
    {
        try
        {
            using var document = JsonDocument.Parse(text, Reading);
            Check(document.RootElement);
            return read(new Entry(document.RootElement, ""));
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException or ArgumentException)
        {
            throw new InputException(
                text.Contains(Kind, StringComparison.Ordinal)
                    ? $"The saved model is damaged or cut short: {error.Message}"
                    : "The file is not a saved model: it is not JSON. Make one with rbm fit --save, or with a fit's Save.",
                error
            );
        }
    }

    private static void Check(JsonElement root)
    {
        var file = new Entry(root, "");
        string? kind = root.ValueKind == JsonValueKind.Object ? file.Optional("kind")?.Text : null;
        if (kind != Kind)
        {
            throw new InputException(
                $"The file is not a saved model{(kind is not null && file.Optional("formatVersion") is not null ? ", but a stored result, which rbm show opens" : "")}. Make one with rbm fit --save, or with a fit's Save."
            );
        }

        if (file["formatVersion"].Place(int.MaxValue, least: 1) is var version and > FormatVersion)
        {
            throw new InputException(
                $"The saved model has format version {version}, and this release reads up to {FormatVersion}. Upgrade to open it."
            );
        }

        if (file[Checksum].Text != ChecksumOf(root))
        {
            throw file.Damaged("was changed after it was saved, as its checksum shows");
        }
    }

    /// <summary>SHA-256 of the values. It survives what tools do to JSON: other spacing, order of names, or spelling of numbers.</summary>
    public static string ChecksumOf(JsonElement root)
    {
        using var stream = new MemoryStream();
        using var writer = new BinaryWriter(stream);
        void Add(JsonElement element, string? skipped = null)
        {
            writer.Write((byte)element.ValueKind);
            switch (element.ValueKind)
            {
                case JsonValueKind.Object:
                    foreach (
                        JsonProperty each in element
                            .EnumerateObject()
                            .Where(each => each.Name != skipped)
                            .OrderBy(each => each.Name, StringComparer.Ordinal)
                    )
                    {
                        writer.Write(each.Name);
                        Add(each.Value);
                    }

                    writer.Write("");
                    break;
                case JsonValueKind.Array:
                    writer.Write(element.GetArrayLength());
                    element.EnumerateArray().ToList().ForEach(item => Add(item));
                    break;
                case JsonValueKind.String:
                    writer.Write(element.GetString()!);
                    break;
                case JsonValueKind.Number:
                    writer.Write(element.TryGetDouble(out double number) ? number + 0 : 0);
                    break;
            }
        }

        Add(root, Checksum);
        return Convert.ToHexStringLower(SHA256.HashData(stream.GetBuffer().AsSpan(0, (int)stream.Length)));
    }

    private static string Spelt(double number) =>
        (number + 0).ToString("R", CultureInfo.InvariantCulture) is var text && double.IsFinite(number)
            ? text
            : $"\"{text}\"";

    private static bool IsNumber(object? value) => value is double or int or long;

    private static string Spelt(object? number) => Spelt(Convert.ToDouble(number, CultureInfo.InvariantCulture));

    private static void Write(Utf8JsonWriter writer, object? value)
    {
        switch (value)
        {
            case Fields fields:
                writer.WriteStartObject();
                foreach ((string key, object? inner) in fields.Where(field => field.Value is not null))
                {
                    writer.WritePropertyName(key);
                    Write(writer, inner);
                }

                writer.WriteEndObject();
                break;
            case string text:
                writer.WriteStringValue(text);
                break;
            case bool flag:
                writer.WriteBooleanValue(flag);
                break;
            case Dense matrix:
                Write(writer, Enumerable.Range(0, matrix.Rows).Select(matrix.RowAt));
                break;
            case IEnumerable list when list.Cast<object?>().All(IsNumber):
                // A list of numbers stands on one line, which keeps a large file a third of the size.
                writer.WriteRawValue($"[{string.Join(", ", list.Cast<object>().Select(Spelt))}]");
                break;
            case IEnumerable list:
                writer.WriteStartArray();
                list.Cast<object?>().ToList().ForEach(item => Write(writer, item));
                writer.WriteEndArray();
                break;
            case null:
                writer.WriteNullValue();
                break;
            default:
                writer.WriteRawValue(Spelt(value));
                break;
        }
    }
}
