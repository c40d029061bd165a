using System.Globalization;
using System.Text;

namespace RbmFunctional.Tables;

/// <summary>SAS transport files (.xpt) of versions 5 and 8: records of 80 bytes, with numbers in IBM's format.</summary>
internal static class SasTransportReader
{
    private const int RecordBytes = 80;

    private static readonly DateTime Origin = new(1960, 1, 1);

    /// <summary>The beginnings of the names of formats.</summary>
    private static readonly string[] MomentFormats =
    [
        "DATETIME",
        "DATEAMPM",
        "DTDATE",
        "E8601DT",
        "B8601DT",
        "IS8601DT",
        "E8601DZ",
        "E8601DN",
    ];

    private static readonly string[] DayFormats =
    [
        "DATE",
        "YYMM",
        "MMDDYY",
        "DDMMYY",
        "MMYY",
        "MONYY",
        "YYMON",
        "YYQ",
        "WEEKDAT",
        "WORDDAT",
        "JULIAN",
        "E8601DA",
        "B8601DA",
        "IS8601DA",
    ];

    private static ReadOnlySpan<byte> MemberMark => "HEADER RECORD*******MEMB"u8;

    public static bool Recognises(ReadOnlySpan<byte> bytes) => bytes.StartsWith("HEADER RECORD*******LIB"u8);

    /// <summary>A file may hold several data sets, of which <paramref name="wanted"/> names or numbers one.</summary>
    public static StoredColumn[] Read(ReadOnlyMemory<byte> bytes, string? wanted, Encoding? given, List<string> notes)
    {
        var file = new ByteCursor(bytes, "SAS transport") { IsBigEndian = true };
        if (bytes.Length % RecordBytes != 0)
        {
            throw file.Damaged($"its length is no multiple of {RecordBytes} bytes");
        }

        var text = new StoredText(null, given, notes);
        bool hasLongNames = file.IsAt("HEADER RECORD*******LIBV8"u8);
        file.Take(3, RecordBytes, "header");
        List<(string Name, Func<StoredColumn[]> Read)> members = [];
        do
        {
            members.Add(Member(file, hasLongNames, text));
        } while (file.Remaining > 0);

        string[] names = [.. members.Select(member => member.Name)];
        if (wanted is null && names.Length > 1)
        {
            notes.Add(
                $"The file has {names.Length} data sets, and the first, '{names[0]}', was read. To choose another, give its name as the sheet (--sheet)."
            );
        }

        int place =
            wanted is null ? 0
            : int.TryParse(wanted, CultureInfo.InvariantCulture, out int number) ? number - 1
            : Array.FindIndex(names, name => name.Equals(wanted, StringComparison.OrdinalIgnoreCase));
        return (uint)place < names.Length
            ? members[place].Read()
            : throw new InputException($"The file has no data set '{wanted}'.{Suggestion.For(wanted!, names)}");
    }

    private static (string Name, Func<StoredColumn[]> Read) Member(ByteCursor file, bool hasLongNames, StoredText text)
    {
        int descriptionBytes = Digits(Header(file, MemberMark)[74..78], file);
        Header(file, "HEADER RECORD*******DSC"u8);
        string name = text.Decode(file.Take(2, RecordBytes, "header").Span.Slice(8, hasLongNames ? 32 : 8));
        int count = StoredColumn.CheckedCount(Digits(Header(file, "HEADER RECORD*******NAM"u8)[48..58], file));
        if (descriptionBytes is not (136 or 140))
        {
            throw file.Damaged("its descriptions of columns have an impossible length");
        }

        ReadOnlyMemory<byte>[] descriptions = file.Items(count, descriptionBytes, "descriptions of columns");
        file.Take(file.Remaining % RecordBytes, "descriptions of columns");

        // Version 8 may list long labels here.
        Until(file, "HEADER RECORD*******OBS"u8);
        Header(file, "HEADER RECORD*******OBS"u8);
        ReadOnlyMemory<byte> data = Until(file, MemberMark);
        return (name, () => Columns(descriptions, data, hasLongNames, file, text));
    }

    private static ReadOnlySpan<byte> Header(ByteCursor file, ReadOnlySpan<byte> mark) =>
        file.IsAt(mark)
            ? file.Take(RecordBytes, "header").Span
            : throw file.Damaged($"a header should come at byte {file.Position}");

    private static int Digits(ReadOnlySpan<byte> field, ByteCursor file) =>
        int.TryParse(field, CultureInfo.InvariantCulture, out int value)
            ? value
            : throw file.Damaged("a header lacks a number");

    /// <summary>The records before the next one with this mark, or before the end.</summary>
    private static ReadOnlyMemory<byte> Until(ByteCursor file, ReadOnlySpan<byte> mark)
    {
        ReadOnlySpan<byte> rest = file.Peek(file.Remaining);
        int length = 0;
        while (length < rest.Length && !rest[length..].StartsWith(mark))
        {
            length += RecordBytes;
        }

        return file.Take(length, "rows");
    }

    private static StoredColumn[] Columns(
        ReadOnlyMemory<byte>[] descriptions,
        ReadOnlyMemory<byte> data,
        bool hasLongNames,
        ByteCursor file,
        StoredText text
    )
    {
        int LengthOf(ReadOnlyMemory<byte> description) => (int)file.Unsigned(description.Span[4..6]);
        int width = descriptions.Sum(LengthOf);
        int rows = Rows(data.Span, Math.Max(1, width), file);

        // Each description also states its column's place, but SAS's own macros write another number there.
        int end = 0;
        return Array.ConvertAll(descriptions, description =>
        {
            ReadOnlySpan<byte> fields = description.Span;
            (bool isNumber, int length, int start) = (file.Unsigned(fields[..2]) == 1, LengthOf(description), end);
            end += length;
            if (length == 0 || (isNumber && length is < 2 or > sizeof(double)))
            {
                throw file.Damaged("a column has an impossible length");
            }

            string name =
                hasLongNames && text.Decode(fields[88..120]) is { Length: > 0 } longName
                    ? longName
                    : text.Decode(fields[8..16]);
            ReadOnlySpan<byte> Cell(int row) => data.Span.Slice((row * width) + start, length);
            return isNumber
                ? StoredColumn.OfNumbers(name, rows, row => Number(Cell(row), file)) with
                {
                    Calendar = CalendarOf(text.Decode(fields[56..64])),
                }
                : StoredColumn.OfText(name, rows, row => text.Decode(Cell(row)));
        });
    }

    /// <summary>The file does not count its rows. Blanks fill its last record, and anything else there is a part of a row.</summary>
    private static int Rows(ReadOnlySpan<byte> data, int width, ByteCursor file)
    {
        int filled = Math.Max(data.LastIndexOfAnyExcept((byte)' ') + 1, data.Length - RecordBytes + 1);
        int rows = (int)(((long)filled + width - 1) / width);
        return (long)rows * width <= data.Length ? rows : throw file.Damaged("its last row is not whole");
    }

    private static Calendar? CalendarOf(string format)
    {
        bool IsAmong(string[] formats) =>
            formats.Any(each => format.StartsWith(each, StringComparison.OrdinalIgnoreCase));
        return IsAmong(MomentFormats) ? new Calendar(Origin, Calendar.Second)
            : IsAmong(DayFormats) ? new Calendar(Origin, Calendar.Day)
            : null;
    }

    /// <summary>A sign, a power of 16 in excess of 64, and a fraction. A missing value is '.', '_' or a letter, with no fraction.</summary>
    private static double Number(ReadOnlySpan<byte> cell, ByteCursor file)
    {
        long fraction = file.Unsigned(cell[1..]);
        if (fraction == 0)
        {
            return (char)cell[0] is '.' or '_' or (>= 'A' and <= 'Z') ? double.NaN : 0;
        }

        double size = Math.ScaleB(fraction, (4 * ((cell[0] & 0x7F) - 64)) - (8 * (cell.Length - 1)));
        return cell[0] >= 0x80 ? -size : size;
    }
}
