using System.Buffers;
using System.Globalization;

namespace RbmFunctional.Reports;

/// <summary>A result's tables at full precision. Several tables are set apart by an empty line.</summary>
internal static class CsvPage
{
    /// <summary>A program that guesses the delimiter would also split at a semicolon or a tab.</summary>
    private static readonly SearchValues<char> NeedQuotes = SearchValues.Create(",;\t\"\n\r");

    public static string Of(Fields result) => string.Join("\n", Tables(result).Select(Text));

    /// <summary>The table of the result and those of any that accompany it, each with the names of its columns.</summary>
    public static IEnumerable<(string[] Keys, Fields[] Rows)> Tables(Fields result) =>
        ResultKind
            .Sections(result)
            .SelectMany(section => section.Kind.Tables(section.Results))
            .Where(rows => rows.Length > 0)
            .Select(rows => (Keys(rows), rows));

    private static string[] Keys(Fields[] rows) =>
        [
            .. rows.SelectMany(row => row)
                .Where(field =>
                    field.Value is not (Fields or object[])
                    && field.Key is not ("kind" or "formatVersion" or "histogram")
                )
                .Select(field => field.Key)
                .Distinct(),
        ];

    private static string Text((string[] Keys, Fields[] Rows) table) =>
        string.Concat(
            table
                .Rows.Select(row => table.Keys.Select(key => row[key]))
                .Prepend(table.Keys)
                .Select(cells => string.Join(',', cells.Select(Cell)) + "\n")
        );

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
        return text.AsSpan().ContainsAny(NeedQuotes) ? $"\"{text.Replace("\"", "\"\"")}\"" : text;
    }
}
