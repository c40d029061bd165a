namespace RbmFunctional.Reports;

/// <summary>What <see cref="Reportable"/> finds by name to show itself.</summary>
internal static class Display
{
    public static string Text(Reportable result) => TextPage.Of(Pages.Of(Contents.Of(result)));

    public static string Fragment(Reportable result) => HtmlPage.Fragment(Pages.Of(Contents.Of(result)));
}
