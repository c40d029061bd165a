using System.Runtime.CompilerServices;
using RbmFunctional.Engine;

namespace RbmFunctional.Tables;

/// <summary>Reads CSV and its relatives from UTF-8 bytes. A large file is cut between records and read on all cores.</summary>
internal static class DelimitedReader
{
    /// <summary>Small enough that the scans which find a part's end all read it from the cache.</summary>
    private const int PartBytes = 500_000;

    public static Table Read(ReadOnlyMemory<byte> bytes, ReadOptions options, List<string> notes)
    {
        bytes = bytes[..bytes.Span.TrimEnd("\r\n\u001A"u8).Length];
        DelimitedLayout layout = DelimitedLayout.Of(bytes.Span, options);
        List<Part> parts = Cut(bytes[layout.Start..], layout);
        int capacity = parts.Count == 0 ? 0 : parts[^1].FirstRow + parts[^1].Lines;
        if ((long)capacity * layout.Header.Length > (4L * bytes.Length) + 1_000_000)
        {
            throw new InputException(
                $"The header on line {layout.HeaderLine} has {layout.Header.Length} cells, and most lines below it have far fewer."
            );
        }

        var grid = new Grid(layout.Header, layout.HeaderLine, capacity, options, (char)layout.Delimiter);
        Workers.For(parts.Count, Workers.Available, k => Fill(parts[k], layout.Delimiter, grid));
        if (parts.Find(part => part.SuspectLine > 0) is { } suspect)
        {
            notes.Add(
                $"A quoted cell on line {suspect.SuspectLine} takes in further lines that look like rows. If they are, its quotation mark was left open."
            );
        }

        return grid.Finish(notes);
    }

    private static List<Part> Cut(ReadOnlyMemory<byte> bytes, DelimitedLayout layout)
    {
        var parts = new List<Part>();
        var reader = new RecordReader(bytes.Span, layout.Delimiter, layout.FirstLine);
        for (int start = 0, row = 0; start < bytes.Length; )
        {
            int end = reader.PastRecord(start, (int)Math.Min((long)start + PartBytes, bytes.Length));
            int lines = RecordReader.LineBreaks(bytes.Span[start..end]) + (end == bytes.Length ? 1 : 0);
            parts.Add(new Part(bytes[start..end], layout.FirstLine + row, row, lines));
            start = end;
            row += lines;
        }

        return parts;
    }

    private static void Fill(Part part, byte delimiter, Grid grid)
    {
        RawColumn[] columns = grid.Columns;
        var reader = new RecordReader(part.Bytes.Span, delimiter, part.FirstLine);
        int row = part.FirstRow;
        while (reader.MoveNext())
        {
            if (!reader.HasQuotes && TrySetRow(reader.Record, delimiter, columns, row))
            {
                grid.Keep(row++, reader.Line, isEmpty: false);
                continue;
            }

            // A blank line is a row only where a row can look like one: in a file of a single column.
            List<CellPlace> cells = reader.Cells();
            bool isEmpty = IsEmpty(ref reader, columns);
            if (isEmpty && cells is [{ IsQuoted: false }] && columns.Length > 1)
            {
                continue;
            }

            for (int c = 0; c < columns.Length; c++)
            {
                CellPlace cell = c < cells.Count ? cells[c] : default;
                columns[c].Set(row, reader.Bytes(cell), cell.IsQuoted);
            }

            int furtherLines = reader.NextLine - reader.Line - 1;
            if (
                furtherLines > 0
                && part.SuspectLine == 0
                && columns.Length > 1
                && reader.Record.Count(delimiter) == (furtherLines + 1) * (columns.Length - 1)
            )
            {
                part.SuspectLine = reader.Line;
            }

            grid.Keep(row++, reader.Line, isEmpty);
        }
    }

    /// <summary>The usual row, in one pass: no quotation marks, something in its first cell, and a cell for each column.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool TrySetRow(ReadOnlySpan<byte> record, byte delimiter, RawColumn[] columns, int row)
    {
        if (record.IsEmpty || record[0] == delimiter || record[0] <= ' ' || record.Length > TableLimits.CellLength)
        {
            return false;
        }

        for (int c = 0; ; c++)
        {
            int length = columns[c].SetFirstCell(row, record, delimiter);
            if (length == record.Length || c == columns.Length - 1)
            {
                return length == record.Length && c == columns.Length - 1;
            }

            record = record[(length + 1)..];
        }
    }

    /// <summary>Looks closely at an unusual row, and refuses one that does not fit the header.</summary>
    private static bool IsEmpty(ref RecordReader reader, RawColumn[] columns)
    {
        if (reader.HasUnclosedQuote)
        {
            throw RecordReader.UnclosedQuote(reader.Line);
        }

        List<CellPlace> cells = reader.Cells();
        int filled = 0;
        for (int c = 0; c < cells.Count; c++)
        {
            if (cells[c].Length > TableLimits.CellLength && reader.Text(cells[c]).Length > TableLimits.CellLength)
            {
                throw new InputException(
                    $"Cell {c + 1} of line {reader.Line} runs past the limit of {TableLimits.CellLength} characters. Is a quotation mark left open?"
                );
            }

            filled = reader.Bytes(cells[c]).ContainsAnyExcept(" \t"u8) ? c + 1 : filled;
        }

        int named = Array.FindLastIndex(columns, column => column.Name.Length > 0) + 1;
        if (filled > columns.Length || (filled > 0 && cells.Count < named))
        {
            string advice =
                reader.NextLine > reader.Line + 1
                    ? "Is a quotation mark left open?"
                    : "Mend or remove it, or give the delimiter (--delimiter) or the lines above the header (--skip).";
            throw new InputException(
                $"Line {reader.Line} has {cells.Count} cell(s) where the header has {named}, starting with '{Suggestion.Quote(reader.Text(cells[0]))}'. {advice}"
            );
        }

        return filled == 0;
    }

    private sealed record Part(ReadOnlyMemory<byte> Bytes, int FirstLine, int FirstRow, int Lines)
    {
        /// <summary>The first line with a quoted cell that holds just as many delimiters as whole rows would; zero for none.</summary>
        public int SuspectLine { get; set; }
    }
}
