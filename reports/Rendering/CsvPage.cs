using System.Globalization;

namespace RbmFunctional.Reports;

/// <summary>A result's tables at full precision. Several tables are set apart by an empty line.</summary>
internal static class CsvPage
{
    public static string Of(Fields result) =>
        string.Join("\n", Pages.Sections(result).Select(section => Table([.. section.SelectMany(Rows)])));

    private static string Table(Fields[] rows)
    {
        string[] keys =
        [
            .. rows.Take(1)
                .SelectMany(row => row)
                .Where(field =>
                    field.Value is not (Fields or object[])
                    && field.Key is not ("kind" or "formatVersion" or "histogram")
                )
                .Select(field => field.Key),
        ];
        return string.Concat(
            rows.Select(row => keys.Select(key => row[key]))
                .Prepend(keys)
                .Select(cells => string.Join(',', cells.Select(Cell)) + "\n")
        );
    }

    private static IEnumerable<Fields> Rows(Fields result) =>
        result.Text("kind") switch
        {
            // The status goes into every row, so that a table of blanks says why it is one.
            "fit" => result.Rows("coefficients").Select(row => With(row, result, "method", "status")),
            "comparison" => result.Rows("methods").SelectMany(Rows),
            "resampling" => result
                .Rows("coefficients")
                .Select(row => With(row, result, "replicates", "infinite", "failed")),
            "profile" => result.Rows("rows").Select(row => With(row, result, "name")),
            "ranking" or "study" or "predictions" or "diagnostics" => result.Rows("rows"),
            _ => [result],
        };

    private static Fields With(Fields row, Fields parent, params string[] keys) =>
        Fields.Of(row.Concat(keys.Select(key => (key, parent[key]))));

    private static string Cell(object? value)
    {
        if (value is not string text)
        {
            return value is double number
                ? GridColumn.Format(number, "R").TrimStart('+')
                : Convert.ToString(value, CultureInfo.InvariantCulture)!.ToLowerInvariant();
        }

        // A spreadsheet would run text that starts like a formula.
        text = text.TrimStart(' ') is ['=' or '+' or '-' or '@' or '\t' or '\r', ..] ? "'" + text : text;
        return text.AsSpan().ContainsAny(",;\"\n\r") ? $"\"{text.Replace("\"", "\"\"")}\"" : text;
    }
}
