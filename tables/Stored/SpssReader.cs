using System.Buffers;
using System.Buffers.Binary;
using System.IO.Compression;
using System.Text;
using static RbmFunctional.Tables.SpssDictionary;

namespace RbmFunctional.Tables;

/// <summary>SPSS's .sav and .zsav files.</summary>
internal static class SpssReader
{
    private const double SystemMissing = -double.MaxValue;
    private const int UnknownRows = -1;

    /// <summary>DATE, DATETIME, ADATE, JDATE, MOYR, QYR, WKYR, EDATE, SDATE and YMDHMS. A duration stays a number of seconds.</summary>
    private static readonly int[] DateFormats = [20, 22, 23, 24, 28, 29, 30, 38, 39, 41];

    private static readonly Calendar Gregorian = new(new DateTime(1582, 10, 14), Calendar.Second);

    private enum Compression
    {
        None,
        Bytecode,
        Zlib,
    }

    public static bool Recognises(ReadOnlySpan<byte> bytes) => bytes.StartsWith("$FL2"u8) || bytes.StartsWith("$FL3"u8);

    public static StoredColumn[] Read(ReadOnlyMemory<byte> bytes, Encoding? given, List<string> notes)
    {
        const string What = "header";
        const int Product = 64;
        const int DateAndLabel = 84;
        var file = new ByteCursor(bytes, "SPSS");
        file.Take(Product, What);

        // This number is 2 or 3, so its first byte tells the order.
        file.IsBigEndian = file.Take(sizeof(int), What).Span[0] == 0;
        file.Int32(What);
        (var compression, int weightSlot, int claimed) = (
            (Compression)file.Int32(What),
            file.Int32(What) - 1,
            file.Int32(What)
        );
        double bias = file.Double(file.Take(sizeof(double), What).Span);
        file.Take(DateAndLabel, What);

        var dictionary = new SpssDictionary(file);
        StoredColumn.CheckedCount(dictionary.Variables.Count);
        ReadOnlyMemory<byte> data = compression switch
        {
            Compression.None => file.Take(file.Remaining, "rows"),
            Compression.Bytecode => Expanded(file, bias),
            Compression.Zlib => Expanded(file.Over(Inflated(file, bytes)), bias),
            _ => throw file.Damaged("its compression is of no known kind"),
        };
        int width = dictionary.Slots * SlotBytes;
        int rows = data.Length / width;
        if (claimed == UnknownRows ? data.Length % width != 0 : claimed != rows)
        {
            throw file.Damaged(
                claimed == UnknownRows
                    ? "its last row is not whole"
                    : $"it says that it has {claimed} rows, and holds {rows}"
            );
        }

        var text = new StoredText(dictionary.Declared, given, notes) { IsConverted = true };
        if (dictionary.Variables.Find(variable => variable.Slot == weightSlot) is { } weight)
        {
            notes.Add(
                $"In SPSS this file is weighted by '{text.Decode(weight.Name.Span)}'. Here it is so only if you give that column as the weights or the frequencies."
            );
        }

        return
        [
            .. dictionary.Variables.Select(variable =>
            {
                ReadOnlyMemory<byte> From(int row) => data.Slice(row * width, width)[(variable.Slot * SlotBytes)..];
                return variable.Width == 0
                    ? Numbers(variable, rows, From, file, text)
                    : Strings(variable, rows, From, file, text);
            }),
        ];
    }

    private static StoredColumn Numbers(
        SpssVariable variable,
        int rows,
        Func<int, ReadOnlyMemory<byte>> from,
        ByteCursor file,
        StoredText text
    )
    {
        double Number(ReadOnlyMemory<byte> cell) =>
            cell.Length >= SlotBytes
                ? file.Double(cell.Span)
                : throw file.Damaged("a column of numbers has a code that is none");
        double[] codes = Array.ConvertAll(variable.Missing, Number);
        bool IsMissing(double value) =>
            value == SystemMissing
            || codes.Contains(value)
            || (variable.HasMissingRange && codes is [var low, var high, ..] && value >= low && value <= high);
        return StoredColumn.OfNumbers(text.Decode(variable.Name.Span), rows, row =>
            Number(from(row)) is var value && !IsMissing(value) ? value : double.NaN
        ) with
        {
            Calendar = DateFormats.Contains(variable.Format) ? Gregorian : null,
            NumberLabels = Labels(variable, Number, text).Where(label => !double.IsNaN(label.Key)).ToDictionary(),
        };
    }

    private static StoredColumn Strings(
        SpssVariable variable,
        int rows,
        Func<int, ReadOnlyMemory<byte>> from,
        ByteCursor file,
        StoredText text
    )
    {
        string Word(ReadOnlyMemory<byte> cell) => text.Decode(cell.Span);
        string[] codes = Array.ConvertAll(variable.Missing, Word);
        byte[] joined = new byte[variable.Width];
        string? Cell(int row)
        {
            ByteCursor segments = file.Over(from(row));
            for (int done = 0; done < joined.Length; done += SegmentBytes)
            {
                segments.Take(done == 0 ? 0 : 1, "strings");
                segments.Take(Math.Min(SegmentBytes, joined.Length - done), "strings").CopyTo(joined.AsMemory(done));
            }

            string word = Word(joined);
            return codes.Contains(word) ? null : word;
        }

        return StoredColumn.OfText(Word(variable.Name), rows, Cell) with
        {
            WordLabels = Labels(variable, Word, text),
        };
    }

    private static Dictionary<TCode, string> Labels<TCode>(
        SpssVariable variable,
        Func<ReadOnlyMemory<byte>, TCode> code,
        StoredText text
    )
        where TCode : notnull =>
        variable
            .Labels.DistinctBy(each => code(each.Code))
            .ToDictionary(each => code(each.Code), each => text.Decode(each.Label.Span));

    /// <summary>Each byte in a group of eight stands for one slot: a small whole number, blanks, a missing value, or the next slot after the group.</summary>
    private static ReadOnlyMemory<byte> Expanded(ByteCursor codes, double bias)
    {
        const byte Padding = 0,
            End = 252,
            Literal = 253,
            Blanks = 254,
            Missing = 255;
        var slots = new ArrayBufferWriter<byte>();
        while (codes.Remaining > 0)
        {
            foreach (byte code in codes.Take(SlotBytes, "rows").Span)
            {
                if (code == End)
                {
                    return slots.WrittenMemory;
                }

                Span<byte> slot =
                    slots.WrittenCount < TableLimits.FileBytes
                        ? slots.GetSpan(SlotBytes)[..SlotBytes]
                        : throw FileBytes.TooLarge();
                if (code == Literal)
                {
                    codes.Take(SlotBytes, "rows").Span.CopyTo(slot);
                }
                else if (code == Blanks)
                {
                    slot.Fill((byte)' ');
                }
                else
                {
                    BinaryPrimitives.WriteDoubleLittleEndian(slot, code == Missing ? SystemMissing : code - bias);
                    slot[..(codes.IsBigEndian ? SlotBytes : 0)].Reverse();
                }

                slots.Advance(code == Padding ? 0 : SlotBytes);
            }
        }

        return slots.WrittenMemory;
    }

    /// <summary>The blocks follow a header that points to a trailer, which lists their sizes.</summary>
    private static ReadOnlyMemory<byte> Inflated(ByteCursor file, ReadOnlyMemory<byte> bytes)
    {
        const string What = "compressed blocks";
        const int BeforeCount = 20;
        const int Offsets = 16;
        file.Take(sizeof(long), What);
        ByteCursor trailer = file.Over(bytes);
        trailer.Take(file.Unsigned(sizeof(long), What), What);
        file.Take(sizeof(long), What);
        trailer.Take(BeforeCount, What);
        var all = new MemoryStream();
        for (int left = trailer.Int32(What); left > 0; left--)
        {
            trailer.Take(Offsets, What);
            int size = trailer.Int32(What);
            using var block = new ZLibStream(
                new MemoryStream(file.Take(trailer.Int32(What), What).ToArray()),
                CompressionMode.Decompress
            );
            if (Unpacking.Copy(block, all, size + 1L, "SPSS") != size)
            {
                throw file.Damaged("a compressed block is not of the size that it claims");
            }
        }

        return all.GetBuffer().AsMemory(0, (int)all.Length);
    }
}
