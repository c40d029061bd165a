using System.Globalization;

namespace RbmFunctional.Tables;

/// <summary>Dates as people and programs write them, counted in days from 1 January 1970 as R does.</summary>
internal static class Dates
{
    /// <summary>The orders of year, month and day.</summary>
    public static readonly string[] Orders = ["ymd", "dmy", "mdy"];

    private static readonly string[] Times =
    [
        "",
        " H:mm",
        " H:mm:ss.FFFFFFF",
        " h:mm tt",
        " h:mm:ss tt",
        "'T'H:mm",
        "'T'H:mm:ss.FFFFFFFK",
    ];

    private static readonly Dictionary<string, string[]> Formats = new()
    {
        ["ymd"] = WithTimes("yyyy-M-d", "yyyy/M/d", "yyyy.M.d"),
        ["dmy"] = WithTimes(
            "d/M/yyyy",
            "d.M.yyyy",
            "d-M-yyyy",
            "d/M/yy",
            "dMMMyyyy",
            "d MMM yyyy",
            "d-MMM-yyyy",
            "d-MMM-yy",
            "d MMMM yyyy"
        ),
        ["mdy"] = WithTimes("M/d/yyyy", "M-d-yyyy", "M/d/yy", "MMM d, yyyy", "MMMM d, yyyy"),
    };

    public static bool IsDate(string text) =>
        text.Any(char.IsAsciiDigit) && Orders.Any(order => !double.IsNaN(Days(text, order)));

    /// <summary>A column's dates, in the given order or else in the only one that reads them all.</summary>
    public static double[] Of(TableColumn column, string? order, Func<int, string> describe)
    {
        string?[] labels = column.Labels();
        int FirstUnread(double[] days) =>
            Enumerable
                .Range(0, days.Length)
                .FirstOrDefault(row => labels[row] is not null && double.IsNaN(days[row]), days.Length);
        string Cell(int row) => $"Column '{column.Name}' has '{Suggestion.Quote(labels[row]!)}' in {describe(row)}";

        string[] tried =
            order is not null ? [order]
            : column.DateOrder is { } known ? [known]
            : Orders;
        double[][] readings =
        [
            .. tried.Select(each => Array.ConvertAll(labels, label => label is null ? double.NaN : Days(label, each))),
        ];
        double[][] whole = Array.FindAll(readings, days => FirstUnread(days) == days.Length);
        if (whole.Length == 0)
        {
            throw new InputException($"{Cell(readings.Max(FirstUnread))}, which is not a date such as 2024-03-31.");
        }

        int unclear = whole[0].AsSpan().CommonPrefixLength(whole[^1]);
        return unclear == labels.Length
            ? whole[0]
            : throw new InputException(
                $"{Cell(unclear)}, where the day or the month may come first. Write days({column.Name}, \"dmy\") or days({column.Name}, \"mdy\")."
            );
    }

    private static string[] WithTimes(params string[] dates) =>
        [.. dates.SelectMany(date => Times.Select(time => date + time))];

    private static double Days(string text, string order) =>
        DateTime.TryParseExact(
            text,
            Formats[order],
            CultureInfo.InvariantCulture,
            DateTimeStyles.AdjustToUniversal,
            out DateTime date
        )
            ? (date - DateTime.UnixEpoch).TotalDays
            : double.NaN;
}
