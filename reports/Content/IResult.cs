using System.Text.Json;

namespace RbmFunctional.Reports;

/// <summary>A result gives its fields, and every format follows from them and its <see cref="ResultKind"/>.</summary>
internal interface IResult : IShown
{
    Fields Fields { get; }

    string IShown.Text() => TextPage.Of(ResultKind.PageOf(Fields));

    string IShown.Html() => HtmlPage.Fragment(ResultKind.PageOf(Fields));

    void IShown.WriteJson(Utf8JsonWriter writer) => Json.Write(writer, ((IResult)Report.Of((Reportable)this)).Fields);
}
