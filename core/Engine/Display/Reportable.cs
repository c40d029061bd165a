using System.Text.Json;
using System.Text.Json.Serialization;
using RbmFunctional.Engine;

namespace RbmFunctional;

/// <summary>A result that shows as a table: in HTML in a notebook, and as text anywhere else.</summary>
[TypeFormatterSource(typeof(NotebookFormatter))]
[JsonConverter(typeof(ResultJsonConverter))]
public abstract class Reportable
{
    internal Reportable() { }

    /// <summary>The result as a text table.</summary>
    public override string ToString() => ((IShown)this).Text();
}

/// <summary>What every <see cref="Reportable"/> implements. It is an interface because F# cannot override an internal member.</summary>
internal interface IShown
{
    string Text();

    /// <summary>A fragment of HTML.</summary>
    string Html();

    void WriteJson(Utf8JsonWriter writer);
}
