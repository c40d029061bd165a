using System.Globalization;
using System.Text;

namespace RbmFunctional.Tables;

/// <summary>A variable of an SPSS file. Its names and labels wait as bytes, since the encoding is declared after them.</summary>
/// <param name="name">Its short name.</param>
/// <param name="width">The bytes of a string; zero for a number.</param>
/// <param name="slot">The place of its first eight bytes in a row.</param>
internal sealed class SpssVariable(ReadOnlyMemory<byte> name, int width, int slot)
{
    public ReadOnlyMemory<byte> Name { get; set; } = name;

    public int Width { get; set; } = width;

    public int Slot => slot;

    /// <summary>The type of its print format.</summary>
    public int Format { get; init; }

    /// <summary>The codes that the file's author declared missing. With <see cref="HasMissingRange"/>, the first two bound a range.</summary>
    public ReadOnlyMemory<byte>[] Missing { get; set; } = [];

    public bool HasMissingRange { get; init; }

    public (ReadOnlyMemory<byte> Code, ReadOnlyMemory<byte> Label)[] Labels { get; set; } = [];
}

/// <summary>The records that describe the variables of an SPSS file.</summary>
internal sealed class SpssDictionary
{
    public const int SlotBytes = 8;

    /// <summary>A longer string is stored as several variables, each with this much of it.</summary>
    public const int SegmentBytes = 255;

    private const string What = "descriptions of columns";

    private readonly ByteCursor file;
    private readonly Dictionary<Extension, ReadOnlyMemory<byte>> extensions = [];

    /// <summary>Reads up to the first byte of the data.</summary>
    public SpssDictionary(ByteCursor file)
    {
        this.file = file;
        for (var record = (Record)file.Int32(What); record != Record.End; record = (Record)file.Int32(What))
        {
            Read(record);
        }

        file.Int32(What);
        Dictionary<string, SpssVariable> byShortName = ByName();
        JoinSegments(byShortName);
        foreach ((string shortName, string longName) in Pairs(Extension.LongNames))
        {
            byShortName.GetValueOrDefault(shortName)?.Name = Encoding.Latin1.GetBytes(longName);
        }

        ReadLongStringLabels(ByName());
        ReadLongStringMissing(ByName());
    }

    private enum Record
    {
        Variable = 2,
        ValueLabels = 3,
        LabelledVariables = 4,
        Documents = 6,
        Extension = 7,
        End = 999,
    }

    private enum Extension
    {
        Machine = 3,
        LongNames = 13,
        LongStrings = 14,
        Encoding = 20,
        LongStringLabels = 21,
        LongStringMissing = 22,
    }

    public List<SpssVariable> Variables { get; } = [];

    /// <summary>The length of a row, in slots of eight bytes.</summary>
    public int Slots { get; private set; }

    /// <summary>The encoding by its name, or else by its code page, which is the last of the eight numbers on the machine.</summary>
    public Encoding? Declared =>
        Encodings.Find(Key(extensions.GetValueOrDefault(Extension.Encoding)))
        ?? (
            extensions.GetValueOrDefault(Extension.Machine) is { Length: 32 } machine
            && file.Unsigned(machine.Span[^4..]) is var page and > 0 and <= ushort.MaxValue
                ? Encodings.Find((int)page)
                : null
        );

    /// <summary>A name's bytes as they are, for matching.</summary>
    private static string Key(ReadOnlyMemory<byte> name) => Encoding.Latin1.GetString(name.Span).TrimEnd(' ', '\0');

    private void Read(Record record)
    {
        const int DocumentLine = 80;
        switch (record)
        {
            case Record.Variable:
                ReadVariable();
                break;
            case Record.ValueLabels:
                ReadLabels();
                break;
            case Record.Documents:
                file.Take(file.Int32(What), DocumentLine, What);
                break;
            case Record.Extension:
                extensions[(Extension)file.Int32(What)] = file.Take(file.Int32(What), file.Int32(What), What);
                break;
            default:
                throw file.Damaged($"it has a record of the unknown type {(int)record}");
        }
    }

    private void ReadVariable()
    {
        const int Continuation = -1;
        (int width, int hasLabel, int missing, int format) = (
            file.Int32(What),
            file.Int32(What),
            file.Int32(What),
            file.Int32(What)
        );
        file.Int32(What);
        ReadOnlyMemory<byte> name = file.Take(SlotBytes, What);
        if (width is < Continuation or > SegmentBytes || missing is < -3 or -1 or > 3)
        {
            throw file.Damaged("a column's width or its number of missing codes is impossible");
        }

        file.Take(hasLabel == 0 ? 0 : (file.Unsigned(sizeof(int), What) + 3) / 4 * 4, What);
        ReadOnlyMemory<byte>[] codes = file.Items(Math.Abs(missing), SlotBytes, What);
        if (width != Continuation)
        {
            Variables.Add(
                new SpssVariable(name, width, Slots)
                {
                    Format = (format >> 16) & 0xFF,
                    Missing = codes,
                    HasMissingRange = missing < 0,
                }
            );
        }

        Slots++;
    }

    private void ReadLabels()
    {
        List<(ReadOnlyMemory<byte>, ReadOnlyMemory<byte>)> read = [];
        for (int left = file.Int32(What); left > 0; left--)
        {
            ReadOnlyMemory<byte> code = file.Take(SlotBytes, What);
            int length = (int)file.Unsigned(1, What);

            // The label and the byte of its length fill whole slots.
            read.Add((code, file.Take(length | (SlotBytes - 1), What)[..length]));
        }

        if ((Record)file.Int32(What) != Record.LabelledVariables)
        {
            throw file.Damaged("some value labels belong to no column");
        }

        HashSet<long> slots =
        [
            .. file.Items(file.Int32(What), sizeof(int), What).Select(item => file.Unsigned(item.Span) - 1),
        ];
        (ReadOnlyMemory<byte>, ReadOnlyMemory<byte>)[] labels = [.. read];
        foreach (SpssVariable variable in Variables.Where(variable => slots.Contains(variable.Slot)))
        {
            variable.Labels = variable.Labels.Length == 0 ? labels : [.. variable.Labels, .. labels];
        }
    }

    private Dictionary<string, SpssVariable> ByName() =>
        Variables.DistinctBy(variable => Key(variable.Name)).ToDictionary(variable => Key(variable.Name));

    private IEnumerable<(string Name, string Value)> Pairs(Extension record) =>
        Key(extensions.GetValueOrDefault(record))
            .Split('\t')
            .Select(pair => pair.TrimEnd('\0').Split('='))
            .Where(pair => pair.Length == 2)
            .Select(pair => (pair[0], pair[1]));

    private void JoinSegments(Dictionary<string, SpssVariable> byShortName)
    {
        // The segments are counted as if each held this much, though each holds more.
        const int Counted = 252;
        foreach ((string name, string value) in Pairs(Extension.LongStrings))
        {
            int first = byShortName.TryGetValue(name, out SpssVariable? variable) ? Variables.IndexOf(variable) : -1;
            int further = short.TryParse(value, CultureInfo.InvariantCulture, out short width)
                ? (width - 1) / Counted
                : -1;
            if (first < 0 || further < 1 || first + further >= Variables.Count)
            {
                throw file.Damaged("a long string lacks some of its parts");
            }

            Variables[first].Width = width;
            Variables.RemoveRange(first + 1, further);
        }
    }

    private void ReadLongStringLabels(Dictionary<string, SpssVariable> byName)
    {
        ByteCursor record = file.Over(extensions.GetValueOrDefault(Extension.LongStringLabels));
        ReadOnlyMemory<byte> Counted() => record.Take(record.Int32(What), What);
        while (record.Remaining > 0)
        {
            string name = Key(Counted());
            record.Int32(What);
            List<(ReadOnlyMemory<byte>, ReadOnlyMemory<byte>)> labels = [];
            for (int left = record.Int32(What); left > 0; left--)
            {
                labels.Add((Counted(), Counted()));
            }

            byName.GetValueOrDefault(name)?.Labels = [.. labels];
        }
    }

    private void ReadLongStringMissing(Dictionary<string, SpssVariable> byName)
    {
        ByteCursor record = file.Over(extensions.GetValueOrDefault(Extension.LongStringMissing));
        while (record.Remaining > 0)
        {
            string name = Key(record.Take(record.Int32(What), What));
            var codes = new ReadOnlyMemory<byte>[record.Unsigned(1, What)];
            int length = record.Int32(What);
            for (int k = 0; k < codes.Length; k++)
            {
                // Some writers repeat the length before every code.
                bool isRepeated = k > 0 && record.Unsigned(record.Peek(sizeof(int))) == length;
                record.Take(isRepeated ? sizeof(int) : 0, What);
                codes[k] = record.Take(length, What);
            }

            byName.GetValueOrDefault(name)?.Missing = codes;
        }
    }
}
