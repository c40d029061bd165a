using RbmFunctional.Engine;

namespace RbmFunctional.Tables;

/// <summary>The decimal marks that some cell can be read with, and not with the other.</summary>
[Flags]
internal enum Marks
{
    None = 0,
    Point = 1,
    Comma = 2,
    Both = Point | Comma,
}

/// <summary>Decides, from all the rows in use, what the cells of a raw column mean.</summary>
internal sealed class ColumnReading
{
    private readonly RawColumn raw;
    private readonly double[] values;
    private readonly string?[]? words;
    private readonly byte[]? zeros;
    private readonly Func<int, string> describe;

    /// <param name="raw">The cells.</param>
    /// <param name="rows">The rows in use; null for all.</param>
    /// <param name="describe">How a message names a row.</param>
    public ColumnReading(RawColumn raw, int[]? rows, Func<int, string> describe)
    {
        T[]? InUse<T>(T[]? cells) => rows is null || cells is null ? cells : Array.ConvertAll(rows, row => cells[row]);
        this.raw = raw;
        this.describe = describe;
        values = rows is null ? raw.Values : new Column(raw.Values, 0).Take(rows).Values!;
        words = InUse(raw.Words);
        zeros = InUse(raw.TrailingZeros);
        Evidence = FindEvidence();
    }

    public Marks Evidence { get; }

    public bool HasComma() => words is not null && words.Any(word => word?.Contains(',') == true);

    /// <param name="given">The decimal mark that the user gave.</param>
    /// <param name="fallback">The mark to use if this column's own cells do not settle it; null if nothing does.</param>
    /// <param name="areCommasUsual">Whether a decimal comma is no surprise in this file.</param>
    public TableColumn Finish(char? given, char? fallback, bool areCommasUsual)
    {
        if (words is null)
        {
            return Column(values, null, zeros, problem: null, note: null);
        }

        char? mark = given
            ?? Evidence switch
            {
                Marks.Point or Marks.Both => '.',
                Marks.Comma => ',',
                _ => fallback,
            };
        double[] numbers = [.. values];
        byte[] allZeros = zeros is null ? new byte[words.Length] : [.. zeros];
        string?[] kept = new string?[words.Length];
        for (int row = 0; row < words.Length; row++)
        {
            if (words[row] is { } cell)
            {
                numbers[row] = NumberText.Parse(cell, mark ?? '.');
                bool isWord = double.IsNaN(numbers[row]) || !cell.AsSpan().ContainsAnyExceptInRange('0', '9');
                kept[row] = isWord ? cell : null;
                allZeros[row] = isWord ? (byte)0 : NumberText.TrailingZeros(cell, mark ?? '.');
            }
        }

        string? problem = given is null && Evidence == Marks.Both ? MixedMarks() : Problem(numbers, mark);
        string? note =
            given is null && Evidence == Marks.Comma && !areCommasUsual ? CommasAgainstTheFile() : SpreadsheetError();
        return Column(numbers, kept, allZeros, problem, note);
    }

    private static Marks Readings(string word) =>
        (double.IsNaN(NumberText.Parse(word, '.')) ? Marks.None : Marks.Point)
        | (double.IsNaN(NumberText.Parse(word, ',')) ? Marks.None : Marks.Comma);

    private TableColumn Column(
        double[] numbers,
        string?[]? labels,
        byte[]? trailingZeros,
        string? problem,
        string? note
    ) =>
        new(raw.Name, numbers, labels, problem)
        {
            Note = note,
            Defect = raw.Defect,
            Spelling = Spelling.Of(numbers, trailingZeros, raw.SawQuotedNumber),
        };

    private Marks FindEvidence()
    {
        Marks found = raw.SawDecimalPoint ? Marks.Point : Marks.None;
        int numbers = 0;
        int others = 0;
        foreach (string? word in words ?? [])
        {
            Marks readings = word is null ? Marks.Both : Readings(word);
            found |= readings == Marks.Both ? Marks.None : readings;
            numbers += readings == Marks.None ? 0 : 1;
            others += readings == Marks.None ? 1 : 0;
        }

        // A column of text is no witness, even if some of its cells look like numbers.
        return others > numbers ? Marks.None : found;
    }

    private string Cell(int row) =>
        $"'{Suggestion.Quote(words![row] ?? Spelling.Spell(values[row], zeros?[row] ?? 0))}' in {describe(row)}";

    private int FirstReadOnlyWith(Marks mark) =>
        Array.FindIndex(words!, word => word is not null && Readings(word) == mark);

    private string MixedMarks()
    {
        int point = Enumerable
            .Range(0, values.Length)
            .FirstOrDefault(row =>
                words![row] is { } word
                    ? Readings(word) == Marks.Point
                    : values[row] % 1 is > 0 or < 0 || zeros?[row] > 0
            );
        return $"Column '{raw.Name}' has both a decimal point ({Cell(point)}) and a decimal comma ({Cell(FirstReadOnlyWith(Marks.Comma))}). Make them alike, or write factor({raw.Name}) if the column holds categories.";
    }

    private string CommasAgainstTheFile() =>
        $"Column '{raw.Name}' was read with a decimal comma, as {Cell(FirstReadOnlyWith(Marks.Comma))}. If its cells are lists of choices, give the decimal mark (--decimal .) and write factor({raw.Name}).";

    /// <summary>Where a column is read as labels, any word is one, and a failed formula would pass as a category.</summary>
    private string? SpreadsheetError() =>
        Array.FindIndex(words!, word => word is "#DIV/0!" or "#VALUE!" or "#REF!" or "#NAME?" or "#NUM!")
            is var row
                and >= 0
            ? $"Column '{raw.Name}' has {Cell(row)}, a spreadsheet's error, which counts as a category. Correct the cell, or name it as a code for missing values (--missing)."
            : null;

    private string? Problem(double[] numbers, char? mark)
    {
        int[] strays =
        [
            .. Enumerable.Range(0, numbers.Length).Where(row => words![row] is not null && double.IsNaN(numbers[row])),
        ];
        if (strays.Length > 0)
        {
            int decorated = strays.Count(row => NumberText.IsDecorated(words![row]!));
            int plain = numbers.Count(value => !double.IsNaN(value));
            return plain + decorated >= strays.Length - decorated
                ? $"Column '{raw.Name}' has {Cell(strays[0])}, which is not a number. Correct the cell, name it as a code for missing values (--missing), or write factor({raw.Name}) if the column holds categories."
                : null;
        }

        for (int row = 0; row < numbers.Length && mark is null; row++)
        {
            if (words![row] is { } cell && Math.Abs(numbers[row] - NumberText.Parse(cell, ',')) > 0)
            {
                return $"Column '{raw.Name}' has {Cell(row)}, whose mark may be a decimal one or may separate thousands. Give the decimal mark: --decimal . or --decimal ,";
            }
        }

        return null;
    }
}
