using System.Text;
using nietras.SeparatedValues;
using RbmFunctional.Engine;

namespace RbmFunctional.Tables;

/// <summary>Reads CSV and its relatives from UTF-8 bytes. A large file is cut at line ends and read on all cores.</summary>
internal static class DelimitedReader
{
    /// <summary>Small enough that the scans which find a part's end all read it from the cache.</summary>
    private const int PartBytes = 500_000;

    /// <summary>In order of preference when several fit equally well: a comma may be a decimal mark, a space part of a name.</summary>
    private const string Delimiters = "\t;,| ";

    public static InputException LineTooLong(string line) =>
        new($"{line} is longer than the limit of {TableLimits.LineBytes} bytes. Is a quotation mark left open?");

    public static Table Read(ReadOnlyMemory<byte> bytes, ReadOptions options, List<string> notes)
    {
        bytes = bytes[..bytes.Span.TrimEnd("\r\n\u001A"u8).Length];
        List<Line> head = Head(bytes.Span, options.SkipLines ?? 0);
        char? declared = head is [{ Text: ['s', 'e', 'p', '=', var named] }, ..] ? named : null;
        head = declared is null ? head : head[1..];
        char delimiter = options.Delimiter ?? declared ?? Detect(head);
        if (delimiter is '"' or (< ' ' and not '\t') or > '~')
        {
            throw new InputException(
                "The delimiter must be a tab or a printable ASCII character other than a quotation mark."
            );
        }

        List<string[]> sample = head.ConvertAll(line => Cells(line.Text, delimiter));
        head = [.. head.Where((_, r) => sample[r].Any(cell => cell.Length > 0))];
        sample.RemoveAll(row => row.All(cell => cell.Length == 0));
        int place = options.SkipLines is null || sample.Count == 0 ? Grid.HeaderOf(sample) : 0;
        string[] header = sample[place];
        List<string[]> below = sample[(place + 1)..];

        // R's write.table leaves the column of row names out of the header.
        if (
            below.Count > 0
            && below.All(row => row.Length == header.Length + 1)
            && below.Any(row => row[^1].Length > 0)
        )
        {
            header =
                below.DistinctBy(row => row[0]).Count() == below.Count
                && below.All(row =>
                    head[place + 1].Text.StartsWith('"')
                    || !NumberText.IsNumber(row[0])
                    || row[0] == $"{below.IndexOf(row) + 1}"
                )
                    ? ["", .. header]
                    : header;
        }

        List<Part> parts = Cut(bytes[head[place].End..], head[place].NextNumber);
        int capacity = parts.Count == 0 ? 0 : parts[^1].FirstRow + parts[^1].Lines;
        if ((long)capacity * header.Length > (4L * bytes.Length) + 1_000_000)
        {
            throw new InputException(
                $"The header on line {head[place].Number} has {header.Length} cells, and most lines below it have far fewer."
            );
        }

        RawColumn[] columns = Grid.Columns(
            header,
            head[place].Number,
            capacity,
            options.DecimalMark ?? (delimiter == ',' ? '.' : null),
            options.SkipLines is not null
        );
        var lines = new int[capacity];
        Workers.For(parts.Count, Workers.Available, k =>
            FileBytes.AsStream(parts[k].Bytes, stream => Fill(parts[k], stream, delimiter, columns, lines))
        );
        return Grid.Finish(columns, lines, options.DecimalMark, delimiter != ';', notes);
    }

    /// <summary>The first lines that are not blank. A line break inside quotation marks does not end one.</summary>
    private static List<Line> Head(ReadOnlySpan<byte> bytes, int skip)
    {
        var lines = new List<Line>();
        for (int start = 0, number = 1; start < bytes.Length && lines.Count < Grid.Sample; )
        {
            int end = EndOfRecord(bytes, start, start, number, quoted: number > skip);
            int next = number + Breaks(bytes[start..end]);
            if (
                number > skip
                && Encoding.UTF8.GetString(bytes[start..end]).TrimEnd('\r', '\n') is var text
                && !string.IsNullOrWhiteSpace(text)
            )
            {
                lines.Add(new Line(text, number, end, next));
            }

            (start, number) = (end, next);
        }

        return lines;
    }

    /// <summary>Just past the first line break from <paramref name="from"/> on that lies outside quotation marks opened since <paramref name="start"/>.</summary>
    private static int EndOfRecord(ReadOnlySpan<byte> bytes, int start, int from, int line, bool quoted = true)
    {
        int quotes = bytes[start..from].Count((byte)'"');
        for (int end = from; ; )
        {
            int found = bytes[end..].IndexOfAny((byte)'\n', (byte)'\r');
            int stop = found < 0 ? bytes.Length : end + found + (bytes[(end + found)..].StartsWith("\r\n"u8) ? 2 : 1);
            (quotes, end) = (quotes + bytes[end..stop].Count((byte)'"'), stop);
            if (end - from > TableLimits.LineBytes)
            {
                throw LineTooLong($"Line {line + Breaks(bytes[start..from])}");
            }

            if (found < 0 || quotes % 2 == 0 || !quoted)
            {
                return end;
            }
        }
    }

    private static int Breaks(ReadOnlySpan<byte> bytes) =>
        bytes.Count((byte)'\n') + (bytes.Contains((byte)'\r') ? bytes.Count((byte)'\r') - bytes.Count("\r\n"u8) : 0);

    /// <summary>The delimiter that gives the most lines one same number of cells.</summary>
    private static char Detect(List<Line> head)
    {
        (char best, int most) = (',', 0);
        foreach (char candidate in Delimiters)
        {
            var lines = new Dictionary<int, int>();
            foreach (Line line in head)
            {
                int count = 0;
                bool quoted = false;
                foreach (char c in line.Text.AsSpan().Trim(' '))
                {
                    quoted ^= c == '"';
                    count += c == candidate && !quoted ? 1 : 0;
                }

                int agreeing = lines[count] = lines.GetValueOrDefault(count) + 1;
                (best, most) =
                    count > 0
                    && agreeing > most
                    && (candidate != ' ' || best == ' ' || most == 0)
                    && 2 * agreeing >= head.Count
                        ? (candidate, agreeing)
                        : (best, most);
            }
        }

        return best;
    }

    /// <summary>Text with no quotation mark and no space needs no unescaping or trimming, and is read faster without.</summary>
    private static SepReaderOptions Options(char delimiter, bool isBare = false) =>
        new(new Sep(delimiter))
        {
            HasHeader = false,
            Unescape = !isBare,
            DisableColCountCheck = true,
            Trim = isBare ? SepTrim.None : SepTrim.All,
        };

    private static string[] Cells(string line, char delimiter)
    {
        using SepReader reader = Options(delimiter).FromText(line);
        var cells = new string[reader.MoveNext() ? reader.Current.ColCount : 0];
        for (int c = 0; c < cells.Length; c++)
        {
            cells[c] = reader.Current[c].Span.Trim().ToString();
        }

        return cells;
    }

    private static List<Part> Cut(ReadOnlyMemory<byte> bytes, int line)
    {
        var parts = new List<Part>();
        for (int start = 0, row = 0; start < bytes.Length; )
        {
            int end = EndOfRecord(bytes.Span, start, (int)Math.Min((long)start + PartBytes, bytes.Length), line);
            int lines = Breaks(bytes.Span[start..end]) + (end == bytes.Length ? 1 : 0);
            parts.Add(new Part(bytes[start..end], line, row, lines));
            (start, line, row) = (end, line + lines, row + lines);
        }

        return parts;
    }

    private static void Fill(Part part, Stream stream, char delimiter, RawColumn[] columns, int[] lines)
    {
        using var text = new StreamReader(stream, Encoding.UTF8, false, 16_384);
        using SepReader reader = Options(delimiter, !part.Bytes.Span.ContainsAny((byte)'"', (byte)' ')).From(text);

        // Lines are counted here, because the library misnumbers the first row of a text that has no header.
        for (int row = part.FirstRow, line = part.FirstLine, spanned; reader.MoveNext(); line += spanned)
        {
            SepReader.Row cells = reader.Current;
            spanned =
                1 + (cells.Span.ContainsAny('\n', '\r') ? Breaks(Encoding.UTF8.GetBytes(cells.Span.ToArray())) : 0);
            bool isUnusual =
                cells.Span.Length > TableLimits.CellLength
                || spanned > 1
                || cells.ColCount != columns.Length
                || cells[0].Span.IsWhiteSpace();
            if (isUnusual && IsBlank(cells, line, columns))
            {
                continue;
            }

            for (int c = 0; c < columns.Length; c++)
            {
                columns[c].Set(row, c < cells.ColCount ? cells[c].Span : "");
            }

            lines[row++] = line;
        }
    }

    /// <summary>Looks closely at an unusual row, and refuses one that does not fit the header.</summary>
    private static bool IsBlank(SepReader.Row cells, int line, RawColumn[] columns)
    {
        int filled = 0;
        for (int c = 0; c < cells.ColCount; c++)
        {
            ReadOnlySpan<char> cell = cells[c].Span;
            filled = cell.IsWhiteSpace() ? filled : c + 1;
            if (cell.Length > TableLimits.CellLength || (cell.ContainsAny('\n', '\r') && cell.Contains('"')))
            {
                throw new InputException(
                    $"Cell {c + 1} of line {line} runs over the end of its line, or past the limit of {TableLimits.CellLength} characters. Is a quotation mark left open?"
                );
            }
        }

        int named = Array.FindLastIndex(columns, column => column.Name.Length > 0) + 1;
        return filled == 0
            || (
                filled > columns.Length || cells.ColCount < named
                    ? throw new InputException(
                        $"Line {line} has {cells.ColCount} cell(s) where the header has {named}, starting with '{Suggestion.Quote(cells[0].ToString())}'. Mend or remove it, or give the delimiter (--delimiter) or the lines above the header (--skip)."
                    )
                    : false
            );
    }

    private sealed record Line(string Text, int Number, int End, int NextNumber);

    private sealed record Part(ReadOnlyMemory<byte> Bytes, int FirstLine, int FirstRow, int Lines);
}
