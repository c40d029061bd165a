using System.Text;

namespace RbmFunctional.Tables;

/// <summary>Where a cell lies in its text, without any quotation marks around it.</summary>
internal readonly record struct CellPlace(int Start, int Length, bool IsQuoted);

/// <summary>
/// Cuts delimited UTF-8 text into records and cells. A quotation mark quotes a cell only at its start, so an inch mark
/// further on is an ordinary character.
/// </summary>
internal ref struct RecordReader(ReadOnlySpan<byte> text, byte delimiter, int firstLine)
{
    private const byte Quote = (byte)'"';
    private const byte Space = (byte)' ';

    /// <summary>From <see cref="ClosingQuote"/>: the mark is part of the cell's text.</summary>
    private const int Literal = -1;

    /// <summary>From <see cref="ClosingQuote"/>: the mark opens a cell that nothing closes.</summary>
    private const int Unclosed = -2;

    private readonly ReadOnlySpan<byte> text = text;
    private readonly List<CellPlace> cells = [];
    private int start;
    private int end;

    /// <summary>Where the next record starts.</summary>
    public int Position { get; private set; }

    /// <summary>The line on which this record starts.</summary>
    public int Line { get; private set; }

    public int NextLine { get; private set; } = firstLine;

    public bool HasQuotes { get; private set; }

    public bool HasUnclosedQuote { get; private set; }

    /// <summary>The record, without its last line break.</summary>
    public readonly ReadOnlySpan<byte> Record => text[start..end];

    public static InputException LineTooLong(string line) =>
        new($"{line} is longer than the limit of {TableLimits.LineBytes} bytes.");

    public static InputException UnclosedQuote(int line) =>
        new($"A quotation mark that opens a cell on line {line} is never closed. Close it or remove it.");

    public static int LineBreaks(ReadOnlySpan<byte> bytes)
    {
        int returns = bytes.Count((byte)'\r');
        return bytes.Count((byte)'\n') + (returns == 0 ? 0 : returns - bytes.Count("\r\n"u8));
    }

    public static string Decode(ReadOnlySpan<byte> cell, bool isQuoted)
    {
        string decoded = Encoding.UTF8.GetString(cell).Trim();
        return isQuoted ? decoded.Replace("\"\"", "\"") : decoded;
    }

    /// <summary>Just past the line break that ends the line on which <paramref name="from"/> lies.</summary>
    public readonly int PastLine(int from)
    {
        int stop = EndOfLine(from);
        return Math.Min(text.Length, stop + (text[stop..].StartsWith("\r\n"u8) ? 2 : 1));
    }

    /// <summary>Just past the first record that ends at or after <paramref name="from"/>, given that one starts at <paramref name="known"/>.</summary>
    public readonly int PastRecord(int known, int from)
    {
        int past = PastLine(from);
        int next = known;
        while (text[next..past].IndexOf(Quote) is var offset and >= 0)
        {
            int mark = next + offset;
            int close = OpensCell(mark) ? ClosingQuote(mark) : Literal;
            next = Math.Max(mark, close) + 1;
            if (next > past)
            {
                past = PastLine(next);
            }
        }

        return past;
    }

    public bool MoveNext()
    {
        if (Position >= text.Length)
        {
            return false;
        }

        start = Position;
        Line = NextLine++;
        HasUnclosedQuote = false;
        cells.Clear();
        int found = text[start..].IndexOfAny((byte)'\n', (byte)'\r', Quote);
        end = found < 0 ? text.Length : start + found;
        HasQuotes = end < text.Length && text[end] == Quote;
        if (HasQuotes)
        {
            Split();
            NextLine += LineBreaks(Record);
        }

        if (end - start > TableLimits.LineBytes)
        {
            throw LineTooLong($"Line {Line}");
        }

        Position = PastLine(end);
        return true;
    }

    /// <summary>The cells of this record. The list is used again for the next.</summary>
    public List<CellPlace> Cells()
    {
        if (cells.Count == 0)
        {
            Split();
        }

        return cells;
    }

    public readonly ReadOnlySpan<byte> Bytes(CellPlace cell) => text.Slice(cell.Start, cell.Length);

    public readonly string Text(CellPlace cell) => Decode(Bytes(cell), cell.IsQuoted);

    private void Split()
    {
        for (int next = start; ; next = end + 1)
        {
            int first = PastSpaces(next);
            int close = first < text.Length && text[first] == Quote ? ClosingQuote(first) : Literal;
            HasUnclosedQuote |= close == Unclosed;
            if (close >= 0)
            {
                cells.Add(new CellPlace(first + 1, close - first - 1, IsQuoted: true));
                end = PastSpaces(close + 1);
            }
            else
            {
                int length = text[first..].IndexOfAny(delimiter, (byte)'\n', (byte)'\r');
                end = length < 0 ? text.Length : first + length;
                cells.Add(new CellPlace(first, end - first, IsQuoted: false));
            }

            if (end == text.Length || text[end] != delimiter)
            {
                return;
            }
        }
    }

    /// <summary>The place of the mark that closes the cell which opens here.</summary>
    private readonly int ClosingQuote(int open)
    {
        int limit = (int)Math.Min(text.Length, (long)open + TableLimits.LineBytes);
        bool sawStrayMark = false;
        int next = open + 1;
        while (next < limit && text[next..limit].IndexOf(Quote) is var offset and >= 0)
        {
            int mark = next + offset;
            if (mark + 1 < text.Length && text[mark + 1] == Quote)
            {
                next = mark + 2;
                continue;
            }

            if (IsBoundary(PastSpaces(mark + 1)))
            {
                return mark;
            }

            // A mark in the middle of a cell is forgiven only within one line, where it cannot swallow other rows.
            if (!sawStrayMark)
            {
                limit = EndOfLine(open);
                if (mark > limit)
                {
                    return Unclosed;
                }
            }

            sawStrayMark = true;
            next = mark + 1;
        }

        return sawStrayMark ? Literal : Unclosed;
    }

    private readonly bool OpensCell(int mark)
    {
        int before = mark - 1;
        while (before >= 0 && text[before] == Space && delimiter != Space)
        {
            before--;
        }

        return IsBoundary(before);
    }

    private readonly bool IsBoundary(int place) =>
        (uint)place >= (uint)text.Length || text[place] == delimiter || text[place] is (byte)'\n' or (byte)'\r';

    private readonly int PastSpaces(int place)
    {
        while (place < text.Length && text[place] == Space && delimiter != Space)
        {
            place++;
        }

        return place;
    }

    private readonly int EndOfLine(int from)
    {
        int length = text[from..].IndexOfAny((byte)'\n', (byte)'\r');
        return length < 0 ? text.Length : from + length;
    }
}
