using System.Text.Json;
using System.Text.Json.Serialization;

namespace RbmFunctional;

/// <summary>Makes <see cref="JsonSerializer"/> write a result as its <c>ToJson</c> does. Every result already names it, so it needs no registering.</summary>
/// <remarks>The serializer does not look for the attribute on a base class, so each kind of result carries its own.</remarks>
public sealed class ResultJsonConverter : JsonConverter<Reportable>
{
    /// <summary>Whether the type is a kind of result.</summary>
    public override bool CanConvert(Type typeToConvert) => typeToConvert.IsAssignableTo(typeof(Reportable));

    /// <summary>Throws, since the JSON holds a result's numbers and not its model.</summary>
    public override Reportable Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
        throw new NotSupportedException("A result cannot be deserialised. Open its JSON with Report.Parse.");

    /// <summary>Writes the result. The options' naming policy does not apply, since stored results have fixed names.</summary>
    public override void Write(Utf8JsonWriter writer, Reportable value, JsonSerializerOptions options) =>
        ((IShown)value).WriteJson(writer);

    /// <summary>What it converts.</summary>
    public override string ToString() => "The converter of results to JSON";
}
