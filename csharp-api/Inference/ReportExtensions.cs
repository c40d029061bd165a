using System.Collections;

namespace RbmFunctional;

/// <summary>Any result in a form for storing or sharing. <see cref="Report"/> combines several, and opens stored ones.</summary>
public static class ReportExtensions
{
    /// <summary>Every number at full precision, in a versioned format that later releases open.</summary>
    public static string ToJson(this Reportable result) => Report.Of(result).Format(ReportFormat.Json);

    /// <summary>The result's table at full precision.</summary>
    public static string ToCsv(this Reportable result) => Report.Of(result).Format(ReportFormat.Csv);

    /// <summary>The result's table at full precision, with the columns of its CSV. True and false are 1 and 0. Of a report on several kinds of result, it is the first table.</summary>
    public static Table ToTable(this Reportable result) =>
        Report.Of(result).FirstTable() is [_, ..] columns
            ? Table.FromColumns([.. columns.Select(column => (column.Name, (IEnumerable)column.Cells))])
            : throw new InputException("This result has no table.");

    /// <summary>One self-contained page with tables and plots, and for a fit also its residuals and influence.</summary>
    public static string ToHtml(this Reportable result) =>
        Report
            .Of(result, result is Fit { HasEstimate: true } fit ? [.. fit.SurvivalPlots(), fit.DiagnosticPlots()] : [])
            .Format(ReportFormat.Html);

    /// <summary>The result's tables and warnings as Markdown.</summary>
    public static string ToMarkdown(this Reportable result) => Report.Of(result).Format(ReportFormat.Markdown);

    /// <summary>The result's tables and warnings as LaTeX, to put in a document.</summary>
    public static string ToLatex(this Reportable result) => Report.Of(result).Format(ReportFormat.Latex);
}
