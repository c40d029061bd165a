using System.Runtime.CompilerServices;
using RbmFunctional.Engine;

namespace RbmFunctional.Tables;

/// <summary>Finds rows that hold sums or means of the others. A label only nominates a row; its numbers decide.</summary>
internal sealed class SummaryRows(TableColumn[] columns)
{
    /// <summary>The most summaries looked for below the data: a count, a sum, a mean, a deviation and so on.</summary>
    private const int MostAtTheEnd = 8;

    /// <summary>With fewer rows above it, an unlabelled row may equal their sum by chance. One column needs twice as many.</summary>
    private const int FewestUnlabelled = 5;

    private readonly int rows = columns[0].Length;

    /// <summary>The places of those rows. A note says what was assumed.</summary>
    public static int[] Find(TableColumn[] columns, Func<int, int> lineOf, ReadOptions options, List<string> notes)
    {
        var finder = new SummaryRows(columns);
        if (options.SummaryRows is { } count)
        {
            return [.. finder.Filled().TakeLast(count)];
        }

        const string Option = "To settle it, give the number of such rows at the end, or 0 (--summary-rows).";
        int[] subtotals = finder.Subtotals();
        int[] rest = subtotals.Length == 0 ? finder.Filled() : [.. finder.Filled().Except(subtotals)];
        int[] found = [.. subtotals.Concat(finder.AtTheEnd(rest)).Order()];
        if (found.Length > 0)
        {
            string lines =
                string.Join(", ", found.Take(MostAtTheEnd).Select(lineOf))
                + (found.Length > MostAtTheEnd ? ", ..." : "");
            notes.Add(
                $"Left out {found.Length} row(s) of sums or means of the other rows, on line(s) {lines}. {Option}"
            );
        }
        else if (finder.IsDoubtful(rest))
        {
            notes.Add($"Line {lineOf(rest[^1])} may be a summary of the rows above it, but was read as data. {Option}");
        }

        return found;
    }

    /// <summary>Half a unit in the last place that was written.</summary>
    private static double Rounding(double value)
    {
        string text = Spelling.Spell(value, 0);
        int point = text.IndexOf('.');
        return point < 0 || text.Contains('E') ? 0 : 0.5 * Math.Pow(10, point + 1 - text.Length);
    }

    private static bool IsTotal(string word) =>
        Words(word).Any(part => part.EndsWith("TOTAL", StringComparison.Ordinal) || Totals.Contains(part));

    private static bool IsStatistic(string word) => IsTotal(word) || Words(word).Any(Statistics.Contains);

    private static string[] Words(string word) => word.ToUpperInvariant().Split([' ', ':', '.', '(', ')', '-', '_']);

    private static readonly string[] Totals =
    [
        "TOTALS",
        "TOTALE",
        "TOTAAL",
        "SUM",
        "SUMS",
        "SUMME",
        "SUMA",
        "SOMME",
        "GESAMT",
        "INSGESAMT",
        "ALL",
        "OVERALL",
        "ИТОГО",
        "合計",
        "合计",
    ];

    private static readonly string[] Statistics =
    [
        "MEAN",
        "MEANS",
        "AVERAGE",
        "AVG",
        "MITTELWERT",
        "MOYENNE",
        "MEDIA",
        "MEDIAN",
        "SD",
        "STD",
        "STDEV",
        "SE",
        "SEM",
        "VARIANCE",
        "MIN",
        "MINIMUM",
        "MAX",
        "MAXIMUM",
        "COUNT",
        "N",
    ];

    private int[] Filled()
    {
        if (!columns[0].HasMissing())
        {
            return Indices.All(rows);
        }

        var filled = new List<int>(rows);
        for (int row = 0; row < rows; row++)
        {
            if (!columns[0].IsMissing(row) || !IsEmpty(row))
            {
                filled.Add(row);
            }
        }

        return [.. filled];
    }

    private bool IsEmpty(int row) => Array.TrueForAll(columns, column => column.IsMissing(row));

    /// <summary>Rows that are called totals, if every one of them is the sum of its group or of all the other rows.</summary>
    private int[] Subtotals()
    {
        foreach (TableColumn column in columns.Where(column => column.HasWords).Take(2))
        {
            var known = new Dictionary<string, bool>();
            bool IsCalledTotal(int row) =>
                column.Word(row) is { } word
                && (known.TryGetValue(word, out bool total) ? total : known[word] = IsTotal(word));
            int[] totals = [.. Enumerable.Range(0, rows).Where(IsCalledTotal)];
            if (totals.Length == 0)
            {
                continue;
            }

            int[] others = [.. Enumerable.Range(0, rows).Except(totals)];
            int[] Group(int k) => [.. Enumerable.Range(0, totals[k]).Skip(k == 0 ? 0 : totals[k - 1] + 1)];
            if (
                totals
                    .Index()
                    .All(total =>
                        MostCellsSummarise(total.Item, Group(total.Index)) || MostCellsSummarise(total.Item, others)
                    )
            )
            {
                return totals;
            }
        }

        return [];
    }

    /// <summary>The last rows, if each is labelled as a statistic or is a sum, and the numbers of one bear that out.</summary>
    private int[] AtTheEnd(int[] filled)
    {
        for (int count = Math.Min(MostAtTheEnd, filled.Length - 2); count > 0; count--)
        {
            ArraySegment<int> data = new(filled, 0, filled.Length - count);
            int[] last = filled[^count..];
            if (
                last.All(row => HasOwnLabel(row, data) || IsSum(row, data))
                && last.Any(row => MostCellsSummarise(row, data))
            )
            {
                return last;
            }
        }

        return [];
    }

    /// <summary>Whether the last row has either the label or the numbers of a summary.</summary>
    private bool IsDoubtful(int[] filled)
    {
        if (filled.Length < 3)
        {
            return false;
        }

        ArraySegment<int> data = new(filled, 0, filled.Length - 1);
        TableColumn[] numeric = Numeric(filled[^1]);
        return HasOwnLabel(filled[^1], data, word => word.Length > 2 && IsStatistic(word))
            || (
                data.Count >= FewestUnlabelled
                && numeric.Length > 1
                && numeric.All(column => Summarises(column, filled[^1], data, asMean: true))
            );
    }

    private bool HasOwnLabel(int row, ArraySegment<int> data, Func<string, bool>? isLabel = null) =>
        columns.Any(column =>
            column.Word(row) is { } word
            && (isLabel ?? IsStatistic)(word)
            && !data.Any(other => column.Word(other) == word)
        );

    private TableColumn[] Numeric(int row) => Array.FindAll(columns, column => double.IsFinite(column.Value(row)));

    private bool IsSum(int row, ArraySegment<int> data)
    {
        TableColumn[] numeric = Numeric(row);
        if (data.Count < FewestUnlabelled || !numeric.All(column => Summarises(column, row, data, asMean: false)))
        {
            return false;
        }

        // A sum within the range of its column, such as a zero, says nothing.
        int telling = numeric.Count(column =>
            data.All(other => !(Math.Abs(column.Value(other)) >= Math.Abs(column.Value(row))))
        );
        return telling > 1 || (telling == 1 && data.Count >= 2 * FewestUnlabelled);
    }

    private bool MostCellsSummarise(int row, ArraySegment<int> data)
    {
        TableColumn[] numeric = Array.FindAll(Numeric(row), column =>
            data.Any(other => !double.IsNaN(column.Value(other)))
        );
        int matching = numeric.Count(column =>
            column.Value(row) != 0
            && (Summarises(column, row, data, asMean: false) || Summarises(column, row, data, asMean: true))
        );
        return data.Count > 1 && matching > 0 && 2 * matching >= numeric.Length;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool Summarises(TableColumn column, int row, ArraySegment<int> data, bool asMean)
    {
        double sum = 0;
        int count = 0;
        foreach (int other in data.AsSpan())
        {
            double value = column.Value(other);
            if (!double.IsNaN(value))
            {
                (sum, count) = (sum + value, count + 1);
            }
        }

        // A sheet sums the unrounded values, so its sum may be off by the rounding of each.
        double stated = column.Value(row);
        double allowed = (Rounding(stated) * (asMean ? 1 : Math.Sqrt(count))) + (1e-9 * Math.Abs(stated));
        return Math.Abs(stated - (asMean ? sum / count : sum)) <= allowed;
    }
}
