using System.Runtime.CompilerServices;
using csFastFloat;

namespace RbmFunctional.Tables;

/// <summary>A column being read. Cells that are plainly numbers become doubles at once; the rest wait as text until the whole file has been seen.</summary>
/// <param name="name">The column's name.</param>
/// <param name="capacity">The most rows that it can get.</param>
/// <param name="mark">The decimal mark, if the user gave it or the delimiter settles it.</param>
internal sealed class RawColumn(string name, int capacity, char? mark)
{
    private readonly double[] values = GC.AllocateUninitializedArray<double>(capacity);
    private string?[]? words;
    private bool sawDecimalPoint;

    public string Name => name;

    private static ReadOnlySpan<double> PowersOfTen =>
        [1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18];

    /// <summary>Threads may set different rows at once.</summary>
    public void Set(int row, ReadOnlySpan<char> cell)
    {
        if (IsPlain(cell, out values[row]))
        {
            return;
        }

        cell = cell.Trim();
        values[row] = double.NaN;
        if (!NumberText.IsMissing(cell))
        {
            Words()[row] = TableColumn.CleanName(cell.ToString());
        }
    }

    public void Set(int row, double value) => values[row] = value;

    public bool IsEmpty(int[] rows) => rows.All(row => double.IsNaN(values[row]) && words?[row] is null);

    public bool HasComma() => words is not null && words.Any(word => word?.Contains(',') == true);

    /// <summary>The decimal marks that some cell can be read with, and not with the other: 1 for the point, 2 for the comma.</summary>
    public int Evidence()
    {
        int found = sawDecimalPoint ? 1 : 0;
        int numbers = 0,
            others = 0;
        foreach (string? word in words ?? [])
        {
            int readings = word is null
                ? 3
                : (double.IsNaN(NumberText.Parse(word, '.')) ? 0 : 1)
                    + (double.IsNaN(NumberText.Parse(word, ',')) ? 0 : 2);
            (found, numbers, others) = (
                found | (readings % 3),
                numbers + (readings > 0 ? 1 : 0),
                others + (readings == 0 ? 1 : 0)
            );
        }

        // A column of text is no witness, even if some of its cells look like numbers.
        return others > numbers ? 0 : found;
    }

    /// <param name="rows">The rows in use; null for all.</param>
    /// <param name="fallback">The mark to use if this column's own cells do not settle it; null if nothing does.</param>
    /// <param name="describe">How a message names a row.</param>
    public TableColumn Finish(int[]? rows, char? fallback, Func<int, string> describe)
    {
        double[] numbers = rows is null ? values : new Engine.Column(values, 0).Take(rows).Values!;
        if (words is not { } all)
        {
            return new TableColumn(name, numbers, null);
        }

        string?[] cells = rows is null ? all : Array.ConvertAll(rows, row => all[row]);
        char? chosen =
            mark == ','
                ? mark
                : Evidence() switch
                {
                    1 or 3 => '.',
                    2 => ',',
                    _ => fallback,
                };
        string?[] kept = new string?[cells.Length];
        int stray = -1,
            unclear = -1,
            strays = 0,
            decorated = 0;
        for (int row = 0; row < cells.Length; row++)
        {
            if (cells[row] is not { } cell)
            {
                continue;
            }

            numbers[row] = NumberText.Parse(cell, chosen ?? '.');
            if (double.IsNaN(numbers[row]))
            {
                (stray, strays, decorated) = (
                    stray < 0 ? row : stray,
                    strays + 1,
                    decorated + (NumberText.IsDecorated(cell) ? 1 : 0)
                );
            }

            unclear =
                unclear < 0 && chosen is null && Math.Abs(numbers[row] - NumberText.Parse(cell, ',')) > 0
                    ? row
                    : unclear;
            kept[row] = double.IsNaN(numbers[row]) || !cell.AsSpan().ContainsAnyExceptInRange('0', '9') ? cell : null;
        }

        int plain = numbers.Count(value => !double.IsNaN(value));
        string Cell(int row) => $"Column '{name}' has '{Suggestion.Quote(cells[row]!)}' in {describe(row)}";
        string? problem =
            strays > 0 && plain + decorated >= strays - decorated
                ? $"{Cell(stray)}, which is not a number. Correct the cell, leave it empty if it is missing, or write factor({name}) if the column holds categories."
            : strays == 0 && unclear >= 0
                ? $"{Cell(unclear)}, whose mark may be a decimal one or may separate thousands. Give the decimal mark: --decimal . or --decimal ,"
            : null;
        return new TableColumn(name, numbers, kept, problem);
    }

    private string?[] Words() => words ?? Interlocked.CompareExchange(ref words, new string?[capacity], null) ?? words;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool IsPlain(ReadOnlySpan<char> cell, out double value)
    {
        int sign = !cell.IsEmpty && cell[0] == '-' ? 1 : 0;
        ReadOnlySpan<char> digits = cell[sign..];
        (long whole, int point, int length) = (0, -1, 0);
        for (; length < digits.Length; length++)
        {
            uint digit = (uint)(digits[length] - '0');
            if (digit <= 9)
            {
                whole = (whole * 10) + digit;
            }
            else if (digits[length] == '.' && point < 0)
            {
                point = length;
            }
            else
            {
                break;
            }
        }

        // A whole number below 2⁵³ and a small power of ten are both exact, so their quotient is correctly rounded.
        bool isShort = length == digits.Length && length <= 19 && (ulong)whole < 1UL << 53;
        value = isShort ? (1 - (2 * sign)) * whole / PowersOfTen[point < 0 ? 0 : length - point - 1] : 0;
        if (digits.IsEmpty || !char.IsAsciiDigit(digits[^1]) || !(isShort || IsLongNumber(cell, out value)))
        {
            return false;
        }

        if (point < 0)
        {
            // The spelling of 007, and of a number too long for a double, matters in an identifier.
            return length <= 15 && (digits[0] != '0' || length == 1);
        }

        if (mark == ',' || (mark is null && point is >= 1 and <= 3 && digits.Length == point + 4 && digits[0] != '0'))
        {
            return false;
        }

        // Writing it every time would make the threads fight over its cache line.
        if (!sawDecimalPoint)
        {
            sawDecimalPoint = true;
        }

        return true;
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static bool IsLongNumber(ReadOnlySpan<char> cell, out double value)
    {
        value = 0;
        return cell is [(>= '0' and <= '9') or '.', ..] or ['-', (>= '0' and <= '9') or '.', ..]
            && FastDoubleParser.TryParseDouble(cell, out int used, out value)
            && used == cell.Length;
    }
}
