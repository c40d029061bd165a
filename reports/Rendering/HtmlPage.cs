using System.Net;
using System.Text;

namespace RbmFunctional.Reports;

/// <summary>A page as HTML that needs no other file and runs no script.</summary>
internal static class HtmlPage
{
    /// <summary>Scoped to the fragment and free of fixed text colours, so that it sits well in a light or a dark notebook.</summary>
    private const string Style = """
        <style>
        .rbm{font:14px/1.45 system-ui,sans-serif}
        .rbm h2{font-size:1.15em;margin:1.3em 0 .3em}
        .rbm p{margin:.35em 0;max-width:60em}
        .rbm .scroll{overflow-x:auto}
        .rbm table{border-collapse:collapse;margin:.6em 0;font-size:13px;font-variant-numeric:tabular-nums}
        .rbm th,.rbm td{padding:.2em .55em;text-align:right;white-space:nowrap}
        .rbm .text{text-align:left}
        .rbm th{border-bottom:1.5px solid #888}
        .rbm tbody tr:nth-child(even){background:#8881}
        .rbm .warning{border-left:4px solid #e69f00;background:#e69f0020;padding:.4em .7em}
        .rbm svg{max-width:100%;height:auto;margin:.4em .4em 0 0}
        </style>
        """;

    public static string Fragment(IEnumerable<PageBlock> blocks) =>
        $"{Style}\n<div class=\"rbm\">\n{string.Concat(blocks.Select(block => Of(block) + "\n"))}</div>\n";

    public static string Document(PageBlock[] blocks) =>
        $"""
            <!DOCTYPE html>
            <html lang="en">
            <head>
            <meta charset="utf-8">
            <meta name="viewport" content="width=device-width, initial-scale=1">
            <title>{Escape(blocks.OfType<Heading>().First().Text)}</title>
            </head>
            <body style="margin:1.5em auto;padding:0 1.5em;max-width:66em">
            {Fragment(blocks)}</body>
            </html>

            """;

    private static string Escape(string text) => WebUtility.HtmlEncode(text);

    private static string Of(PageBlock block) =>
        block switch
        {
            Heading heading => $"<h2>{Escape(heading.Text)}</h2>",
            Paragraph paragraph => $"<p>{Escape(paragraph.Text)}</p>",
            Warning warning => $"<p class=\"warning\">{Escape(warning.Text)}</p>",
            Figure figure => figure.Svg(),
            _ => Table((Grid)block),
        };

    private static string Table(Grid grid)
    {
        GridColumn[] columns = grid.Filled.Columns;
        string Row(string tag, Func<GridColumn, string> cell) =>
            $"<tr>{string.Concat(columns.Select(column => $"<{tag}{(column.IsNumeric ? "" : " class=\"text\"")}>{Escape(cell(column))}</{tag}>"))}</tr>\n";
        var html = new StringBuilder("<div class=\"scroll\"><table>\n<thead>")
            .Append(Row("th", column => column.Header))
            .Append("</thead><tbody>\n");
        for (int row = 0; row < grid.Rows; row++)
        {
            html.Append(Row("td", column => column.Cells[row]));
        }

        return html.Append("</tbody></table></div>").ToString();
    }
}
