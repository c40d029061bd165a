using System.Globalization;

namespace RbmFunctional.Tables;

/// <summary>How a format counts time: in units of this many milliseconds, from this moment.</summary>
internal sealed record Calendar(DateTime Origin, double Unit)
{
    public const double Day = 86_400_000;
    public const double Second = 1_000;

    /// <summary>Set if the counts are in UTC, and stand for the clock times of this zone.</summary>
    public TimeZoneInfo? Zone { get; init; }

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
        date = Zone is null ? date : TimeZoneInfo.ConvertTimeFromUtc(date, Zone);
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

    /// <summary>The words from the lowest to the highest, if they are ordered categories.</summary>
    public string[]? Order { get; init; }

    /// <summary>What a number becomes when it is stored here, in a column with fewer digits than a double.</summary>
    public Func<double, double>? Rounding { get; init; }

    public bool IsIndex { get; init; }

    /// <summary>What a model that uses the column should say of how it was read.</summary>
    public string? Note { get; init; }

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
        if (rows == 0)
        {
            throw new InputException("The file has columns but no rows of data.");
        }

        MissingCode[] codes = MissingCode.AllOf(options);
        TableColumn[] finished = Array.ConvertAll(columns, column => column.Finish(codes));
        return new Table(finished, rows, row => $"row {row + 1}", [.. notes])
        {
            UnmatchedCodes = MissingCode.Unmatched(codes),
            IndexNames = [.. columns.Where(column => column.IsIndex).Select(column => column.Name)],
        };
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

    private TableColumn Finish(MissingCode[] missingCodes)
    {
        foreach (MissingCode code in missingCodes)
        {
            Forget(code);
        }

        string[] missing = [.. missingCodes.SelectMany(CodesAndLabels)];
        return Calendar is not null ? Dated(Calendar)
            : NumberLabels is { Count: > 0 } && Values.Any(NumberLabels.ContainsKey) ? Labelled(NumberLabels, missing)
            : WordLabels is { Count: > 0 } ? Labelled(WordLabels, missing)
            : new TableColumn(Name, Values, Words)
            {
                Defect = Defect,
                Note = Note,
                MissingLabels = missing,
                ValueLabels = Order?.Select(level => (double.NaN, level)).ToArray(),
                IsOrdered = Order is not null,
            };
    }

    /// <summary>Both spellings of each labelled value that a missing code names.</summary>
    private IEnumerable<string> CodesAndLabels(MissingCode code) =>
        (NumberLabels ?? [])
            .Where(each => code.Is(each.Key) || each.Value == code.Text)
            .SelectMany(each => new[] { Spelling.Spell(each.Key, 0), each.Value })
            .Concat(
                (WordLabels ?? [])
                    .Where(each => each.Key == code.Text || each.Value == code.Text)
                    .SelectMany(each => new[] { each.Key, each.Value })
            );

    /// <summary>The user may name a missing value by its code, by its label or as a date.</summary>
    private void Forget(MissingCode code)
    {
        double stored = Rounding?.Invoke(code.Number) is { } rounded && double.IsFinite(rounded) ? rounded : double.NaN;
        bool isDate = Calendar is not null && Dates.IsDate(code.Text);
        for (int row = 0; row < Values.Length; row++)
        {
            (double value, string? word) = (Values[row], Words?[row]);
            string? label =
                word is not null ? WordLabels?.GetValueOrDefault(word)
                : isDate && !double.IsNaN(value) ? Calendar!.Spell(value)
                : NumberLabels?.GetValueOrDefault(value);
            if (code.Is(value) || Rounding?.Invoke(value) == stored || word == code.Text || label == code.Text)
            {
                Values[row] = double.NaN;
                Words?[row] = null;
                code.IsFound = true;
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
            Note = Note,
            Defect =
                odd < 0
                    ? null
                    : $"Column '{Name}' holds dates, but that in row {odd + 1} is not in the years 1 to 9999.",
        };
    }

    private TableColumn Labelled(Dictionary<double, string> labels, string[] missing)
    {
        static string Spell(double code) => Spelling.Spell(code, 0);
        double[] codes = [.. Values.Where(value => !double.IsNaN(value)).Distinct().Order()];
        Dictionary<double, string> levels = Distinguished(codes, labels, Spell);
        string listed = CodedColumns.Listed(codes.Where(labels.ContainsKey).Select(code => (code, labels[code])));
        bool areAllLabelled = codes.All(labels.ContainsKey);
        return new TableColumn(Name, Values, Array.ConvertAll(Values, levels.GetValueOrDefault))
        {
            IsText = areAllLabelled,
            IsOrdered = true,
            MissingLabels = missing,
            ValueLabels = [.. codes.Select(code => (code, levels[code]))],
            Note = areAllLabelled
                ? null
                : $"Column '{Name}' has labels for only some values ({listed}), so it holds numbers. "
                    + $"Name any code for a missing value (--missing), or write factor({Name}) if it holds categories.",
        };
    }

    private TableColumn Labelled(Dictionary<string, string> labels, string[] missing)
    {
        string[] codes = Categories.Sorted(Words!);
        Dictionary<string, string> levels = Distinguished(codes, labels, code => code);
        return new TableColumn(Name, Values, Array.ConvertAll(Words!, word => word is null ? null : levels[word]))
        {
            MissingLabels = missing,
            ValueLabels = [.. codes.Select(code => (double.NaN, levels[code]))],
        };
    }
}
