using System.Globalization;

namespace RbmFunctional.Tables;

/// <summary>How a format counts time: in units of this many milliseconds, from this moment.</summary>
internal sealed record Calendar(DateTime Origin, double Unit)
{
    public const double Day = 86_400_000;
    public const double Second = 1_000;

    /// <summary>Null outside the years 1 to 9999.</summary>
    public string? Spell(double count)
    {
        double elapsed = Math.Round(count * Unit);
        if (
            elapsed < -(Origin - DateTime.MinValue).TotalMilliseconds
            || elapsed >= (DateTime.MaxValue - Origin).TotalMilliseconds - 1
        )
        {
            return null;
        }

        DateTime date = Origin.AddTicks((long)elapsed * TimeSpan.TicksPerMillisecond);
        return date.ToString(
            date == date.Date ? "yyyy-MM-dd" : "yyyy-MM-dd HH:mm:ss.FFF",
            CultureInfo.InvariantCulture
        );
    }
}

/// <summary>A column of a file that states its type, on its way to a table.</summary>
/// <param name="Name">Its name.</param>
/// <param name="Values">NaN where there is no number.</param>
/// <param name="Words">Null where there is no text; null for a column with none.</param>
internal sealed record StoredColumn(string Name, double[] Values, string?[]? Words = null)
{
    /// <summary>Set if the numbers are dates.</summary>
    public Calendar? Calendar { get; init; }

    public Dictionary<double, string>? NumberLabels { get; init; }

    public Dictionary<string, string>? WordLabels { get; init; }

    /// <summary>Why the column cannot be used.</summary>
    public string? Defect { get; init; }

    /// <summary>A column of text, in which an empty cell is missing and equal cells share one string.</summary>
    public static StoredColumn OfText(string name, int rows, Func<int, string?> cell)
    {
        HashSet<string> seen = [];
        string?[] words = new string?[rows];
        for (int row = 0; row < rows; row++)
        {
            if (cell(row) is { Length: > 0 } word && !seen.TryGetValue(word, out words[row]))
            {
                seen.Add(words[row] = word);
            }
        }

        return new StoredColumn(name, Blank(rows), words);
    }

    public static StoredColumn OfNumbers(string name, int rows, Func<int, double> cell)
    {
        double[] values = new double[rows];
        for (int row = 0; row < rows; row++)
        {
            values[row] = cell(row);
        }

        return new StoredColumn(name, values);
    }

    public static double[] Blank(int rows)
    {
        double[] values = new double[rows];
        Array.Fill(values, double.NaN);
        return values;
    }

    /// <summary>Refuses a number of columns that no table can have.</summary>
    public static int CheckedCount(long columns) =>
        columns is > 0 and <= TableLimits.Columns
            ? (int)columns
            : throw new InputException(
                $"The file says that it has {columns} columns; it must have from 1 to {TableLimits.Columns}."
            );

    public static Table Finish(StoredColumn[] columns, ReadOptions options, List<string> notes)
    {
        int rows = columns[0].Values.Length;
        return rows > 0
            ? new Table(
                Array.ConvertAll(columns, column => column.Finish(options.MissingCodes ?? [])),
                rows,
                row => $"row {row + 1}",
                [.. notes]
            )
            : throw new InputException("The file has columns but no rows of data.");
    }

    /// <summary>Each code's label, or the code itself. Two codes with one label stay two levels.</summary>
    private static Dictionary<TCode, string> Distinguished<TCode>(
        TCode[] codes,
        Dictionary<TCode, string> labels,
        Func<TCode, string> spell
    )
        where TCode : notnull
    {
        string Plain(TCode code) => labels.GetValueOrDefault(code) is { Length: > 0 } label ? label : spell(code);
        ILookup<string, TCode> sharing = codes.ToLookup(Plain);
        return codes.ToDictionary(
            code => code,
            code => sharing[Plain(code)].Count() > 1 ? $"{Plain(code)} ({spell(code)})" : Plain(code)
        );
    }

    private TableColumn Finish(IReadOnlyList<string> missingCodes)
    {
        foreach (string code in missingCodes)
        {
            Forget(TableColumn.CleanName(code));
        }

        return Calendar is not null ? Dated(Calendar)
            : NumberLabels is { Count: > 0 } && Values.Any(NumberLabels.ContainsKey) ? Labelled(NumberLabels)
            : WordLabels is { Count: > 0 } ? Labelled(WordLabels)
            : new TableColumn(Name, Values, Words) { Defect = Defect };
    }

    /// <summary>The user may name a missing value by its code or by its label.</summary>
    private void Forget(string code)
    {
        double number = NumberText.Parse(code, '.');
        for (int row = 0; row < Values.Length; row++)
        {
            string? word = Words?[row];
            string? label = word is null
                ? NumberLabels?.GetValueOrDefault(Values[row])
                : WordLabels?.GetValueOrDefault(word);
            if (Values[row] == number || word == code || label == code)
            {
                Values[row] = double.NaN;
                Words?[row] = null;
            }
        }
    }

    private TableColumn Dated(Calendar calendar)
    {
        StoredColumn dates = OfText(Name, Values.Length, row =>
            double.IsNaN(Values[row]) ? null : calendar.Spell(Values[row])
        );
        int odd = Enumerable
            .Range(0, Values.Length)
            .FirstOrDefault(row => !double.IsNaN(Values[row]) && dates.Words![row] is null, -1);
        return new TableColumn(Name, dates.Values, dates.Words)
        {
            DateOrder = "ymd",
            Defect =
                odd < 0
                    ? null
                    : $"Column '{Name}' holds dates, but that in row {odd + 1} is not in the years 1 to 9999.",
        };
    }

    private TableColumn Labelled(Dictionary<double, string> labels)
    {
        static string Spell(double code) => Spelling.Spell(code, 0);
        double[] codes = [.. Values.Where(value => !double.IsNaN(value)).Distinct().Order()];
        Dictionary<double, string> levels = Distinguished(codes, labels, Spell);
        double example = codes.Last(labels.ContainsKey);
        bool areAllLabelled = codes.All(labels.ContainsKey);
        return new TableColumn(Name, Values, Array.ConvertAll(Values, levels.GetValueOrDefault))
        {
            IsText = areAllLabelled,
            ValueLabels = [.. codes.Select(code => (code, levels[code]))],
            Note = areAllLabelled
                ? null
                : $"Column '{Name}' has labels for only some values, such as '{Suggestion.Quote(labels[example])}' for {Spell(example)}, so it holds numbers. "
                    + $"Name any code for a missing value (--missing), or write factor({Name}) if it holds categories.",
        };
    }

    private TableColumn Labelled(Dictionary<string, string> labels)
    {
        string[] codes = Categories.Sorted(Words!);
        Dictionary<string, string> levels = Distinguished(codes, labels, code => code);
        return new TableColumn(Name, Values, Array.ConvertAll(Words!, word => word is null ? null : levels[word]))
        {
            ValueLabels = [.. codes.Select(code => (double.NaN, levels[code]))],
        };
    }
}
