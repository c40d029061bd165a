using System.Runtime.CompilerServices;
using csFastFloat;
using RbmFunctional.Engine;

namespace RbmFunctional.Tables;

/// <summary>A column being read. Cells that are plainly numbers become doubles at once; the rest wait as text until the whole file has been seen.</summary>
/// <param name="name">The column's name.</param>
/// <param name="capacity">The most rows that it can get.</param>
/// <param name="mark">The decimal mark, if the user gave it or the delimiter makes it likely.</param>
internal sealed class RawColumn(string name, int capacity, char? mark)
{
    /// <summary>A double holds every whole number of this many digits.</summary>
    private const int ExactDigits = 15;

    private string?[]? words;
    private byte[]? trailingZeros;

    public string Name => name;

    /// <summary>NaN where a cell is missing or waits as a word.</summary>
    public double[] Values { get; } = HugePages.Allocate<double>(capacity);

    public string?[]? Words => words;

    /// <summary>For a plain number such as 250.10, the zeros that end its fraction; null if no cell has any.</summary>
    public byte[]? TrailingZeros => trailingZeros;

    public bool SawDecimalPoint { get; private set; }

    /// <summary>Whether the file itself marks some number as text.</summary>
    public bool SawQuotedNumber { get; private set; }

    /// <summary>What the reader found that makes the column unusable.</summary>
    public string? Defect { get; set; }

    private static ReadOnlySpan<double> PowersOfTen =>
        [1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18];

    /// <summary>Threads may set different rows at once, and a row may be set again.</summary>
    public void Set(int row, ReadOnlySpan<byte> cell, bool isQuoted)
    {
        words?[row] = null;
        trailingZeros?[row] = 0;
        cell = cell.Trim(" \t"u8);
        if (!cell.IsEmpty && SetPlain(row, cell, delimiter: 0) == cell.Length)
        {
            if (isQuoted && !SawQuotedNumber)
            {
                SawQuotedNumber = true;
            }

            return;
        }

        Values[row] = double.NaN;
        string word = RecordReader.Decode(cell, isQuoted);
        if (!NumberText.IsMissing(word))
        {
            Allocated(ref words)[row] = TableColumn.CleanName(word);
        }
    }

    /// <summary>Sets a row to the unquoted cell that starts the text, and returns that cell's length.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int SetFirstCell(int row, ReadOnlySpan<byte> text, byte delimiter)
    {
        int length = SetPlain(row, text, delimiter);
        return length > 0 ? length : SetFirstWord(row, text, delimiter);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private int SetFirstWord(int row, ReadOnlySpan<byte> text, byte delimiter)
    {
        int length = text.IndexOf(delimiter);
        length = length < 0 ? text.Length : length;
        Set(row, text[..length], isQuoted: false);
        return length;
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private T[] Allocated<T>(ref T[]? cells) =>
        cells ?? Interlocked.CompareExchange(ref cells, new T[capacity], null) ?? cells;

    /// <summary>Reads a number that has only one reading, up to the delimiter. Returns its length, or zero if there is none.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int SetPlain(int row, ReadOnlySpan<byte> text, byte delimiter)
    {
        int first = !text.IsEmpty && text[0] == '-' ? 1 : 0;
        long whole = 0;
        int point = -1;
        int end = first;
        for (; end < text.Length; end++)
        {
            uint digit = (uint)(text[end] - '0');
            if (digit <= 9)
            {
                whole = (whole * 10) + digit;
            }
            else if (text[end] == '.' && point < 0 && delimiter != '.')
            {
                point = end;
            }
            else
            {
                break;
            }
        }

        int digits = end - first;
        if (digits == 0 || point == end - 1)
        {
            return 0;
        }

        // A whole number below 2⁵³ and a small power of ten are both exact, so their quotient is correctly rounded.
        bool endsHere = end == text.Length || text[end] == delimiter;
        int length = end;
        double value;
        if (endsHere && digits <= 19 && (ulong)whole < 1UL << 53)
        {
            value = (1 - (2 * first)) * whole / PowersOfTen[point < 0 ? 0 : end - point - 1];
        }
        else if ((length = LongNumber(text, delimiter, out value)) == 0)
        {
            return 0;
        }

        if (point < 0)
        {
            // The spelling of 007, and of a number too long for a double, matters in an identifier.
            Values[row] = value;
            return digits <= ExactDigits && (text[first] != '0' || digits == 1) ? length : 0;
        }

        bool mayGroupThousands = endsHere && point - first is >= 1 and <= 3 && end == point + 4 && text[first] != '0';
        if (mark == ',' || (mark is null && mayGroupThousands))
        {
            return 0;
        }

        // Writing it every time would make the threads fight over its cache line.
        if (!SawDecimalPoint)
        {
            SawDecimalPoint = true;
        }

        if (text[end - 1] == '0' && endsHere && digits <= ExactDigits + 1)
        {
            Allocated(ref trailingZeros)[row] = (byte)(end - 1 - text[..end].LastIndexOfAnyExcept((byte)'0'));
        }

        Values[row] = value;
        return length;
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static int LongNumber(ReadOnlySpan<byte> text, byte delimiter, out double value)
    {
        int length = text.IndexOf(delimiter);
        ReadOnlySpan<byte> cell = length < 0 ? text : text[..length];
        value = 0;
        return
            char.IsAsciiDigit((char)cell[^1])
            && FastDoubleParser.TryParseDouble(cell, out int used, out value)
            && used == cell.Length
            ? used
            : 0;
    }
}
