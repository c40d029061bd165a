using System.Globalization;
using System.Text;

namespace RbmFunctional.Tables;

/// <summary>Stata's .dta files. Those of version 117 and later have tags around the same sections, and may have long strings.</summary>
internal sealed class StataReader
{
    private const int Oldest = 108;
    private const int FirstWithLongNames = 110;
    private const int FirstWithNumberedTypes = 111;
    private const int FirstWithLetteredMissing = 113;
    private const int FirstWithLongFormats = 114;
    private const int FirstTagged = 117;
    private const int FirstUnicode = 118;
    private const int Newest = 119;

    // The types as the tagged versions number them. Any up to LongestString is a string of that width.
    private const int LongestString = 2045;
    private const int LongString = 32768;
    private const int DoubleType = 65526;
    private const int FloatType = 65527;
    private const int LongType = 65528;
    private const int IntType = 65529;
    private const int ByteType = 65530;

    private static readonly DateTime Origin = new(1960, 1, 1);

    private readonly ByteCursor file;
    private readonly int version;
    private readonly StoredText text;

    private StataReader(ReadOnlyMemory<byte> bytes, Encoding? given, List<string> notes)
    {
        file = new ByteCursor(bytes, "Stata");
        version = file.Skip("<stata_dta><header><release>"u8)
            ? int.TryParse(file.Take(3, "header").Span, CultureInfo.InvariantCulture, out int release)
                ? release
                : 0
            : (int)file.Unsigned(1, "header");
        if (version is < Oldest or > Newest)
        {
            throw new InputException(
                $"The Stata file has format {version}, and only {Oldest} to {Newest} can be read. In Stata, write it again with: saveold data, version(14)"
            );
        }

        text = new StoredText(version >= FirstUnicode ? Encoding.UTF8 : null, given, notes);
    }

    private bool IsTagged => version >= FirstTagged;

    private int NameWidth =>
        version switch
        {
            < FirstWithLongNames => 9,
            < FirstUnicode => 33,
            _ => 129,
        };

    /// <summary>The bytes that hold a number of columns.</summary>
    private int CountWidth => version == Newest ? 4 : 2;

    /// <summary>The bytes that hold a number of rows.</summary>
    private int RowWidth => version >= FirstUnicode ? 8 : 4;

    public static bool Recognises(ReadOnlySpan<byte> bytes) =>
        bytes.StartsWith("<stata_dta>"u8) || bytes is [>= 102 and < FirstTagged, 1 or 2, 1, ..];

    public static StoredColumn[] Read(ReadOnlyMemory<byte> bytes, Encoding? given, List<string> notes) =>
        new StataReader(bytes, given, notes).Read();

    /// <summary>Months, quarters and weeks stay the whole numbers that panels count time in.</summary>
    private static Calendar? CalendarOf(string format) =>
        format.Replace("%-", "%") switch
        {
            ['%', 't', 'd', ..] or ['%', 'd', ..] => new Calendar(Origin, Calendar.Day),
            ['%', 't', 'c' or 'C', ..] => new Calendar(Origin, 1),
            _ => null,
        };

    private StoredColumn[] Read()
    {
        (int count, long rows) = IsTagged ? TaggedHeader() : PlainHeader();
        int[] types = Array.ConvertAll(Section("variable_types", count, IsTagged ? 2 : 1), TypeOf);
        string[] names = Texts("varnames", count, NameWidth);
        Section("sortlist", count + 1, CountWidth);
        string[] formats = Texts(
            "formats",
            count,
            version switch
            {
                < FirstWithLongFormats => 12,
                < FirstUnicode => 49,
                _ => 57,
            }
        );
        string[] labelSets = Texts("value_label_names", count, NameWidth);
        Section("variable_labels", count, version >= FirstUnicode ? 321 : 81);
        SkipCharacteristics();

        int width = types.Sum(WidthOf);
        Tag("<data>");
        ReadOnlyMemory<byte> data = file.Take(rows, width, $"{rows} rows");
        Tag("</data>");
        Dictionary<(long, long), string> longStrings = LongStrings();
        Dictionary<string, Dictionary<double, string>> labels = ValueLabels();

        var columns = new StoredColumn[count];
        for (int c = 0, start = 0; c < count; start += WidthOf(types[c++]))
        {
            (int type, int first, int length) = (types[c], start, WidthOf(types[c]));
            ReadOnlySpan<byte> Cell(int row) => data.Span.Slice((row * width) + first, length);
            columns[c] = type switch
            {
                <= LongestString => StoredColumn.OfText(names[c], (int)rows, row => text.Decode(Cell(row))),
                LongString => StoredColumn.OfText(names[c], (int)rows, row => Lookup(longStrings, Cell(row))),
                _ => StoredColumn.OfNumbers(names[c], (int)rows, row => Number(type, Cell(row))) with
                {
                    Calendar = CalendarOf(formats[c]),
                    Rounding = type == FloatType ? number => (float)number : null,
                    NumberLabels = labels.GetValueOrDefault(labelSets[c]),
                },
            };
        }

        return columns;
    }

    private (int Columns, long Rows) PlainHeader()
    {
        const int LabelAndTimestamp = 81 + 18;
        file.IsBigEndian = file.Take(3, "header").Span[0] == 1;
        (long columns, long rows) = (file.Unsigned(CountWidth, "header"), file.Unsigned(RowWidth, "header"));
        file.Take(LabelAndTimestamp, "header");
        return (StoredColumn.CheckedCount(columns), rows);
    }

    private (int Columns, long Rows) TaggedHeader()
    {
        const int MapEntries = 14;
        Tag("</release><byteorder>");
        file.IsBigEndian = file.Skip("MSF"u8);
        Tag(file.IsBigEndian ? "</byteorder><K>" : "LSF</byteorder><K>");
        long columns = file.Unsigned(CountWidth, "header");
        Tag("</K><N>");
        long rows = file.Unsigned(RowWidth, "header");
        Tag("</N><label>");
        file.Take(file.Unsigned(version >= FirstUnicode ? 2 : 1, "header"), "header");
        Tag("</label><timestamp>");
        file.Take(file.Unsigned(1, "header"), "header");
        Tag("</timestamp></header>");
        Section("map", MapEntries, sizeof(long));
        return (StoredColumn.CheckedCount(columns), rows);
    }

    private void Tag(string tag) => file.Expect(IsTagged ? Encoding.ASCII.GetBytes(tag) : []);

    private ReadOnlyMemory<byte>[] Section(string name, int count, int width)
    {
        Tag($"<{name}>");
        ReadOnlyMemory<byte>[] items = file.Items(count, width, "descriptions of columns");
        Tag($"</{name}>");
        return items;
    }

    private string[] Texts(string name, int count, int width) =>
        Array.ConvertAll(Section(name, count, width), item => text.Decode(item.Span));

    private int TypeOf(ReadOnlyMemory<byte> code)
    {
        // The plain versions number byte, int, long, float and double upwards from here.
        const int PlainByte = 251;

        // The oldest ones give those five a letter each, and a string its width plus this.
        const int BeforeStrings = 127;
        int type = (int)file.Unsigned(code.Span);
        if (version < FirstWithNumberedTypes)
        {
            return "bilfd".IndexOf((char)type) is var place and >= 0 ? ByteType - place : type - BeforeStrings;
        }

        return IsTagged || type < PlainByte ? type : ByteType - (type - PlainByte);
    }

    private int WidthOf(int type) =>
        type switch
        {
            > 0 and <= LongestString => type,
            LongString or DoubleType => 8,
            FloatType or LongType => 4,
            IntType => 2,
            ByteType => 1,
            _ => throw file.Damaged($"a column has the unknown type {type}"),
        };

    /// <summary>The highest values of each type are the missing values . and .a to .z. The oldest versions have only the dot.</summary>
    private double Number(int type, ReadOnlySpan<byte> cell)
    {
        long bits = file.Unsigned(cell);
        int letters = version >= FirstWithLetteredMissing ? 26 : 0;
        (double value, double firstMissing) = type switch
        {
            ByteType => ((sbyte)bits, sbyte.MaxValue - letters),
            IntType => ((short)bits, short.MaxValue - letters),
            LongType => ((int)bits, int.MaxValue - letters),
            FloatType => (SinglePrecision.AsTyped(BitConverter.Int32BitsToSingle((int)bits)), Math.ScaleB(1, 127)),
            _ => (BitConverter.Int64BitsToDouble(bits), Math.ScaleB(1, 1023)),
        };
        return value < firstMissing ? value : double.NaN;
    }

    private void SkipCharacteristics()
    {
        const string What = "notes";
        int lengthWidth = version >= FirstWithLongNames ? sizeof(int) : sizeof(short);
        Tag("<characteristics>");
        while (IsTagged ? file.Skip("<ch>"u8) : file.Unsigned(1, What) != 0)
        {
            file.Take(file.Unsigned(lengthWidth, What), What);
            Tag("</ch>");
        }

        file.Take(IsTagged ? 0 : lengthWidth, What);
        Tag("</characteristics>");
    }

    /// <summary>Each long string, by the column and the row where it first stands.</summary>
    private Dictionary<(long, long), string> LongStrings()
    {
        const string What = "long strings";
        Dictionary<(long, long), string> found = new() { [(0, 0)] = "" };
        Tag("<strls>");
        while (IsTagged && file.Skip("GSO"u8))
        {
            (long, long) key = (file.Unsigned(sizeof(int), What), file.Unsigned(RowWidth, What));
            file.Take(1, What);
            found[key] = text.Decode(file.Take(file.Int32(What), What).Span);
        }

        Tag("</strls>");
        return found;
    }

    private string Lookup(Dictionary<(long, long), string> longStrings, ReadOnlySpan<byte> cell)
    {
        int split = version switch
        {
            FirstTagged => 4,
            FirstUnicode => 2,
            _ => 3,
        };

        // Some writers split the key of version 119 as that of 118.
        return longStrings.GetValueOrDefault((file.Unsigned(cell[..split]), file.Unsigned(cell[split..])))
            ?? (
                version == Newest
                    ? longStrings.GetValueOrDefault((file.Unsigned(cell[..2]), file.Unsigned(cell[2..])))
                    : null
            )
            ?? throw file.Damaged("a cell refers to a long string that is not there");
    }

    private Dictionary<string, Dictionary<double, string>> ValueLabels()
    {
        const string What = "value labels";
        const int Padding = 3;
        Dictionary<string, Dictionary<double, string>> sets = [];
        Tag("<value_labels>");
        while (IsTagged ? file.Skip("<lbl>"u8) : file.Remaining > 0)
        {
            int length = file.Int32(What);
            string name = text.Decode(file.Take(NameWidth + Padding, What).Span[..NameWidth]);
            ByteCursor set = file.Over(file.Take(length, What));
            (int count, int textLength) = (set.Int32(What), set.Int32(What));
            ByteCursor offsets = set.Over(set.Take(count, sizeof(int), What));
            ByteCursor values = set.Over(set.Take(count, sizeof(int), What));
            ReadOnlySpan<byte> texts = set.Take(textLength, What).Span;
            Dictionary<double, string> labels = sets[name] = [];
            for (int k = 0; k < count; k++)
            {
                int offset = offsets.Int32(What);
                labels[values.Int32(What)] =
                    (uint)offset < texts.Length
                        ? text.Decode(texts[offset..Math.Min(texts.Length, offset + TableLimits.LabelBytes)])
                        : throw file.Damaged("a value label lies outside its table");
            }

            Tag("</lbl>");
        }

        Tag("</value_labels></stata_dta>");
        return sets;
    }
}
