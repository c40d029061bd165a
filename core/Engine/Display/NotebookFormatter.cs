using System.Diagnostics.CodeAnalysis;

namespace RbmFunctional.Engine;

/// <summary>.NET Interactive finds this attribute by its name and its property's name, so no package reference is needed.</summary>
[AttributeUsage(AttributeTargets.Class)]
internal sealed class TypeFormatterSourceAttribute(Type formatterSourceType) : Attribute
{
    public Type FormatterSourceType => formatterSourceType;
}

/// <summary>Both the source of formatters and the one formatter, in the shape that .NET Interactive looks for.</summary>
[SuppressMessage("Performance", "CA1822", Justification = "The convention asks for instance members.")]
internal sealed class NotebookFormatter
{
    public string MimeType => "text/html";

    public IEnumerable<object> CreateTypeFormatters() => [this];

    public bool Format(object instance, TextWriter writer)
    {
        writer.Write((instance as IShown)?.Html());
        return instance is Reportable;
    }
}
