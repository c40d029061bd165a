using System.Collections;
using System.Globalization;
using System.Text;
using RbmFunctional.Engine;

namespace RbmFunctional.Tables;

/// <summary>
/// One column. A cell holds a number, a word, both (a number whose spelling matters as a label) or neither (missing).
/// A column that cannot be read as numbers is an error only when it is asked for them.
/// </summary>
/// <param name="name">The column's name.</param>
/// <param name="values">NaN where there is no number.</param>
/// <param name="words">Null where there is no word.</param>
/// <param name="problem">Why the column is neither clearly numbers nor clearly text.</param>
internal sealed class TableColumn(string name, double[] values, string?[]? words, string? problem = null)
{
    /// <summary>A double holds every whole number up to this one.</summary>
    public const double LargestExact = 1e15;

    /// <summary>Clusters and fixed effects often share a column. A race only repeats the same work.</summary>
    private Partition? groups;

    private bool? isFinite;

    public string Name => name;

    public int Length => values.Length;

    /// <summary>Whether a formula treats it as a factor. A column of numbers with a stray word is not one.</summary>
    public bool IsText { get; init; } = problem is null && words is not null && HasWord(values, words);

    /// <summary>What a model that uses the column should say of how it was read.</summary>
    public string? Note { get; init; }

    /// <summary>Why the column cannot be used in any way.</summary>
    public string? Defect { get; init; }

    /// <summary>Null if every number is written in its shortest form.</summary>
    public Spelling? Spelling { get; init; }

    /// <summary>The order of year, month and day, where the labels were made from dates.</summary>
    public string? DateOrder { get; init; }

    /// <summary>The labels that the file gives to the values, in the order of their codes. A code that is text is NaN here.</summary>
    public (double Code, string Label)[]? ValueLabels { get; init; }

    /// <summary>Whether each label stands for a number, which is then the column's value where a number is needed.</summary>
    public bool IsCoded => ValueLabels is [(not double.NaN, _), ..];

    /// <summary>Whether the order of the value labels is that of the categories, from the lowest to the highest.</summary>
    public bool IsOrdered { get; init; }

    /// <summary>The code and the label of each labelled value that the user named as missing, by either of the two.</summary>
    public string[] MissingLabels { get; init; } = [];

    /// <summary>For a column that an option gives as an expression: that expression, or each of the keys that it combines.</summary>
    public Syntax[] Origins { get; init; } = [];

    /// <summary>Whether its ones and zeros were a program's true and false, which stand for yes and no whatever their codes are.</summary>
    public bool HoldsFlags { get; init; }

    /// <summary>Whether every cell has a finite number. A model asks several times, so the answer is kept.</summary>
    public bool IsFinite => isFinite ??= Vectors.AreFinite(values);

    public bool HasWords => words is not null;

    /// <summary>Names compare after trimming, with accents composed and any kind of space as a plain one.</summary>
    public static string CleanName(string name) =>
        Ascii.IsValid(name) && !name.AsSpan().ContainsAny('\n', '\r')
            ? name.Trim()
            : string.Concat(
                    name.ReplaceLineEndings(" ")
                        .EnumerateRunes()
                        .Where(rune => rune.Value is not (0xFEFF or 0x200B or 0xFFFE))
                        .Select(rune => Rune.IsWhiteSpace(rune) ? " " : rune.ToString())
                )
                .Trim()
                .Normalize();

    public static TableColumn Of(string name, IEnumerable cells)
    {
        if (cells is IEnumerable<double> numbers)
        {
            return new TableColumn(CleanName(name), [.. numbers], null);
        }

        object?[] all = [.. cells.Cast<object?>()];
        double[] values = Array.ConvertAll(all, cell => cell is bool flag ? (flag ? 1 : 0) : NumberOf(cell));
        string?[] words =
        [
            .. all.Select(
                (cell, i) =>
                    cell is null or DBNull or double or float || !double.IsNaN(values[i])
                        ? LongLabel(cell)
                        : Convert.ToString(cell, CultureInfo.InvariantCulture)
            ),
        ];
        bool areDates = all.Any(cell => cell is DateTime or DateOnly);
        return new TableColumn(CleanName(name), values, words)
        {
            DateOrder = areDates ? "mdy" : null,
            HoldsFlags = all.Any(cell => cell is bool) && all.All(cell => cell is bool or null or DBNull),
        };
    }

    /// <summary>NaN unless the value is of a numeric type.</summary>
    public static double NumberOf(object? cell) =>
        cell is float single ? SinglePrecision.AsTyped(single)
        : cell is double or decimal or int or long or short or byte or uint or ulong or ushort or sbyte
            ? Convert.ToDouble(cell, CultureInfo.InvariantCulture)
        : double.NaN;

    public bool IsMissing(int row) => double.IsNaN(values[row]) && words?[row] is null;

    public bool IsEmpty() => Enumerable.Range(0, Length).All(IsMissing);

    /// <summary>A cell's number, whatever the other cells hold; NaN if it has none.</summary>
    public double Value(int row) => values[row];

    public string? Word(int row) => words?[row];

    /// <summary>A cell as it was written; null if it is missing.</summary>
    public string? Spelt(int row) =>
        words?[row] ?? (double.IsNaN(values[row]) ? null : Spelling.Spell(values[row], Spelling?.Zeros[row] ?? 0));

    /// <summary>A cell as a label. A number keeps its trailing zeros only in a column whose codes they tell apart.</summary>
    public string? Label(int row) =>
        words?[row] is not null || double.IsNaN(values[row]) || Spelling?.Clash.Value?.AreCodes == true
            ? Spelt(row)
            : Spelling.Spell(values[row], 0);

    public bool HasMissing() => !IsFinite && Enumerable.Range(0, Length).Any(IsMissing);

    public TableColumn Take(int[] rows) =>
        WithCells(
            new Column(values, 0).Take(rows).Values!,
            words is null ? null : Array.ConvertAll(rows, row => words[row]),
            Spelling?.Take(rows)
        );

    /// <summary>A copy in which the cells with these labels are missing.</summary>
    public TableColumn Without(string[] labels)
    {
        bool[] isGone = [.. Enumerable.Range(0, Length).Select(row => labels.Contains(Label(row)))];
        return WithCells(
            [.. values.Select((value, row) => isGone[row] ? double.NaN : value)],
            words?.Select((word, row) => isGone[row] ? null : word).ToArray(),
            Spelling
        );
    }

    /// <summary>A copy of a coded column in which each label has the code that a fitted column gave it.</summary>
    public TableColumn WithCodesOf(TableColumn fitted)
    {
        Dictionary<string, double> codes = fitted.ValueLabels!.ToDictionary(each => each.Label, each => each.Code);
        (double Code, string Label)[] clashes =
        [
            .. ValueLabels!.Where(each => !codes.ContainsKey(each.Label) && codes.ContainsValue(each.Code)),
        ];
        return new(
            name,
            [.. values.Select((own, row) => Label(row) is { } label ? codes.GetValueOrDefault(label, own) : own)],
            words,
            problem
        )
        {
            IsText = IsText,
            IsOrdered = IsOrdered,
            ValueLabels =
            [
                .. ValueLabels!.Select(each => (codes.GetValueOrDefault(each.Label, each.Code), each.Label)),
            ],
            Note =
                clashes.Length == 0
                    ? Note
                    : $"Column '{name}' has {CodedColumns.Listed(clashes)}, where the fitted data have {CodedColumns.Listed(fitted.ValueLabels!)}. A label that they lack keeps its code, which meant something else there.",
        };
    }

    /// <summary>The column's own array, which the caller must not change.</summary>
    public double[] Numbers(Func<int, string> describe)
    {
        if (!IsText || IsCoded)
        {
            return problem is null ? values : throw new InputException(problem);
        }

        int row = FirstNonLogical();
        return row < 0 ? Array.ConvertAll(words!, word => word is null ? double.NaN
                : Truth(word) == true ? 1.0
                : 0.0) : throw new InputException($"Column '{name}' is text ('{Suggestion.Quote(Label(row)!)}' in {describe(row)}) where a number is needed." + (HoldsDates() ? $" For dates, write days({name})." : ""));
    }

    /// <summary>Each cell as a label. Yes, YES and yes are one label.</summary>
    public string?[] Labels()
    {
        if (words is null && Spelling?.Clash.Value?.AreCodes != true)
        {
            // Spelling a number is slow, and a key repeats.
            var known = new Dictionary<long, string?>();
            var labels = new string?[Length];
            for (int row = 0; row < labels.Length; row++)
            {
                long bits = BitConverter.DoubleToInt64Bits(values[row]);
                labels[row] =
                    row > 0 && bits == BitConverter.DoubleToInt64Bits(values[row - 1]) ? labels[row - 1]
                    : known.TryGetValue(bits, out string? label) ? label
                    : known[bits] = Label(row);
            }

            return labels;
        }

        var spellings = ValueLabels is null && IsLogical() ? new string?[2] : null;
        return
        [
            .. Enumerable
                .Range(0, Length)
                .Select(row =>
                    Label(row) is { } label && spellings is not null
                        ? spellings[Truth(label) == true ? 1 : 0] ??= label
                        : Label(row)
                ),
        ];
    }

    /// <summary>The labels that some row has: in the file's order if it gives one, and else sorted.</summary>
    public string[] Levels() =>
        ValueLabels is null
            ? Categories.Sorted(Labels())
            : [.. ValueLabels.Select(each => each.Label).Intersect(Labels().OfType<string>())];

    /// <summary>The same, but of two levels the one that counts as 1 comes last: that coded 1 beside 0, or else yes beside no.</summary>
    public string[] OutcomeLevels() =>
        Levels() is [var yes, var no] && !IsZeroOne() && IsLogical() && Truth(yes) == true ? [no, yes] : Levels();

    /// <summary>Whether its numbers are 0 and 1 in a way that needs no remark.</summary>
    public bool IsIndicator() => IsCoded ? IsZeroOne() : IsLogical();

    /// <summary>The rows with each label, none of which may be missing. Plain numbers are spelt only when a key is asked for.</summary>
    public Partition Groups() =>
        groups ??=
            words?.All(word => word is null) != false && Spelling?.Clash.Value?.AreCodes != true
                ? Partition.OfNumbers(values).WithKeys(row => Label(row)!)
                : Partition.Keyed(Labels());

    /// <summary>1 where a cell is this level, 0 where it is another, and NaN where it is missing.</summary>
    public double[] Matches(string level)
    {
        bool? truth = IsLogical() || HoldsFlags ? Truth(level) : null;
        double number =
            (IsText && !IsCoded) || Spelling?.Clash.Value?.AreCodes == true ? double.NaN : NumberText.Parse(level, '.');
        bool isByCode = ValueLabels?.Any(each => each.Label == level) != true;
        bool IsLevel(int row) =>
            truth is not null
                ? (HoldsFlags ? values[row] == 1 : Truth(words![row]!)) == truth
                : Spelt(row) == level || (isByCode && (IsCoded || Word(row) is null) && values[row] == number);
        return
        [
            .. Enumerable
                .Range(0, Length)
                .Select(row =>
                    IsMissing(row) ? double.NaN
                    : IsLevel(row) ? 1.0
                    : 0.0
                ),
        ];
    }

    /// <summary>A warning if two labels are probably one, typed in two ways; else null.</summary>
    public string? NearTwins() =>
        !IsText || IsLogical()
            ? null
            : words!
                .Where((word, row) => row == 0 || word != words![row - 1])
                .OfType<string>()
                .Distinct()
                .GroupBy(word =>
                    CleanName(word)
                        .Normalize(NormalizationForm.FormKC)
                        .Replace(" ", "")
                        .TrimEnd('.', ',')
                        .ToUpperInvariant()
                )
                .Where(same => same.Count() > 1)
                .Select(same =>
                    $"Column '{name}' has both '{Suggestion.Quote(same.First())}' and '{Suggestion.Quote(same.Last())}', which count as different values."
                )
                .FirstOrDefault();

    /// <summary>What a model that reads the column as labels should say of numbers that are spelt in two ways.</summary>
    public string? SpellingNote() =>
        Spelling?.Clash.Value switch
        {
            null => null,
            { AreCodes: true } clash =>
                $"Column '{name}' has both '{clash.First}' and '{clash.Second}', which count as different labels. To merge them, write factor(as.numeric({name})).",
            var clash => $"Column '{name}' has both '{clash.First}' and '{clash.Second}', which count as one label.",
        };

    public bool HoldsDates() => IsText && words!.OfType<string>().Take(Grid.Sample).All(Dates.IsDate);

    public bool IsLogical() => IsText && FirstNonLogical() < 0;

    public TableColumn Renamed(string other) => WithCells(values, words, Spelling, other);

    private TableColumn WithCells(double[] numbers, string?[]? text, Spelling? spelling, string? other = null) =>
        new(other ?? name, numbers, text, problem)
        {
            IsText = IsText,
            Note = Note,
            Defect = Defect,
            Spelling = spelling,
            DateOrder = DateOrder,
            ValueLabels = ValueLabels,
            IsOrdered = IsOrdered,
            MissingLabels = MissingLabels,
            HoldsFlags = HoldsFlags,
            Origins = Origins,
        };

    private bool IsZeroOne() => Array.TrueForAll(values, value => value is 0 or 1 or double.NaN) && IsCoded;

    private static bool HasWord(double[] values, string?[] words) =>
        words.Where((word, row) => word is not null && double.IsNaN(values[row])).Any();

    /// <summary>An identifier beyond a double's digits must not merge with its neighbours.</summary>
    private static string? LongLabel(object? cell) =>
        cell is long or ulong or decimal && Math.Abs(NumberOf(cell)) > LargestExact
            ? Convert.ToString(cell, CultureInfo.InvariantCulture)
            : null;

    public static bool? Truth(string word) =>
        word.ToUpperInvariant() switch
        {
            "YES" or "TRUE" or "Y" or "T" => true,
            "NO" or "FALSE" or "N" or "F" => false,
            _ => null,
        };

    /// <summary>Single letters count only in their own pairs, since F and N are also levels of other things.</summary>
    private int FirstNonLogical()
    {
        string? letters = null;
        for (int row = 0; row < Length; row++)
        {
            if (
                Label(row) is { } label
                && (
                    Truth(label) is null
                    || (
                        label.Length == 1
                        && !(letters ??= "YNyn".Contains(label[0]) ? "YNyn" : "TFtf").Contains(label[0])
                    )
                )
            )
            {
                return row;
            }
        }

        return -1;
    }
}
