using System.Buffers;
using System.Globalization;

namespace RbmFunctional.Reports;

/// <summary>A result's tables at full precision. Several tables are set apart by an empty line.</summary>
internal static class CsvPage
{
    /// <summary>A program that guesses the delimiter would also split at a semicolon or a tab.</summary>
    private static readonly SearchValues<char> NeedQuotes = SearchValues.Create(",;\t\"\n\r");

    public static string Of(Fields result) =>
        string.Join(
            "\n",
            ResultKind
                .Sections(result)
                .SelectMany(section => section.Kind.Tables(section.Results))
                .Where(rows => rows.Length > 0)
                .Select(Table)
        );

    private static string Table(Fields[] rows)
    {
        string[] keys =
        [
            .. rows.SelectMany(row => row)
                .Where(field =>
                    field.Value is not (Fields or object[])
                    && field.Key is not ("kind" or "formatVersion" or "histogram")
                )
                .Select(field => field.Key)
                .Distinct(),
        ];
        return string.Concat(
            rows.Select(row => keys.Select(key => row[key]))
                .Prepend(keys)
                .Select(cells => string.Join(',', cells.Select(Cell)) + "\n")
        );
    }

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
