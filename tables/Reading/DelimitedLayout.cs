using System.Text;

namespace RbmFunctional.Tables;

/// <summary>What the first lines of a delimited file say of it.</summary>
/// <param name="Delimiter">The byte between cells.</param>
/// <param name="Header">The names of the columns.</param>
/// <param name="HeaderLine">The line that they stand on.</param>
/// <param name="Start">Where the text below the header starts.</param>
/// <param name="FirstLine">The line on which it starts.</param>
internal sealed record DelimitedLayout(byte Delimiter, string[] Header, int HeaderLine, int Start, int FirstLine)
{
    /// <summary>In order of preference when several fit equally well: a comma may be a decimal mark, a space part of a name.</summary>
    private const string Delimiters = "\t;,| ";

    /// <summary>For a file of one column, a byte that UTF-8 never holds.</summary>
    private const byte NoDelimiter = 0xFF;

    public static DelimitedLayout Of(ReadOnlySpan<byte> text, ReadOptions options)
    {
        int skip = options.SkipLines ?? 0;
        char? declared = null;
        if (Head(text, NoDelimiter, skip, 1) is [{ Text: ['s', 'e', 'p', '=', var named] } first])
        {
            declared = named;
            skip = first.Line;
        }

        char? given = options.Delimiter ?? declared;
        if (given is '"' or (< ' ' and not '\t') or > '~')
        {
            throw new InputException(
                "The delimiter must be a tab or a printable ASCII character other than a quotation mark."
            );
        }

        byte delimiter = given is { } known ? (byte)known : Detect(text, skip, options.DecimalMark);
        List<Record> head = Head(text, delimiter, skip, Grid.Sample);
        head.RemoveAll(record => record.Cells.All(cell => cell.Length == 0));
        bool isHeaderFirst = options.SkipLines is not null && head.Count > 0;
        int place = isHeaderFirst ? 0 : Grid.HeaderOf(head.ConvertAll(record => record.Cells));
        Record header = head[place];
        if (header.HasUnclosedQuote)
        {
            throw RecordReader.UnclosedQuote(header.Line);
        }

        string[] names = HasUnnamedRowNames(header, head[(place + 1)..]) ? ["", .. header.Cells] : header.Cells;
        return new DelimitedLayout(delimiter, names, header.Line, header.End, header.NextLine);
    }

    /// <summary>The first records that are not blank, below <paramref name="skip"/> lines.</summary>
    private static List<Record> Head(ReadOnlySpan<byte> text, byte delimiter, int skip, int count)
    {
        int start = 0;
        var lines = new RecordReader(text, delimiter, 1);
        for (int line = 0; line < skip && start < text.Length; line++)
        {
            start = lines.PastLine(start);
        }

        var records = new List<Record>();
        var reader = new RecordReader(text[start..], delimiter, skip + 1);
        while (records.Count < count && reader.MoveNext())
        {
            string whole = Encoding.UTF8.GetString(reader.Record);
            if (string.IsNullOrWhiteSpace(whole))
            {
                continue;
            }

            var cells = new string[reader.Cells().Count];
            for (int c = 0; c < cells.Length; c++)
            {
                cells[c] = reader.Text(reader.Cells()[c]);
            }

            records.Add(
                new Record(whole, cells, reader.Line, start + reader.Position, reader.NextLine, reader.HasUnclosedQuote)
            );
        }

        return records;
    }

    /// <summary>The delimiter that gives the most lines one same number of cells.</summary>
    private static byte Detect(ReadOnlySpan<byte> text, int skip, char? decimalMark)
    {
        char best = ',';
        int most = 0;
        foreach (char candidate in Delimiters)
        {
            if (candidate == ' ' && most > 0)
            {
                break;
            }

            List<Record> head = Head(text, (byte)candidate, skip, Grid.Sample);
            head = head[CommentsAbove(head)..];
            if (candidate == ',' && IsColumnOfDecimals(head, decimalMark))
            {
                return NoDelimiter;
            }

            var records = new Dictionary<int, int>();
            foreach (Record record in head)
            {
                int padding = candidate == ' ' ? record.Text.Length - record.Text.Trim(' ').Length : 0;
                int width = record.Cells.Length - padding;
                int agreeing = records[width] = records.GetValueOrDefault(width) + 1;
                if (width > 1 && agreeing > most && 2 * agreeing >= head.Count)
                {
                    best = candidate;
                    most = agreeing;
                }
            }
        }

        return (byte)best;
    }

    /// <summary>The last comment is left in, since it may be the header.</summary>
    private static int CommentsAbove(List<Record> head) =>
        Math.Max(0, head.FindIndex(record => !record.Text.StartsWith('#')) - 1);

    /// <summary>Whether one name stands over numbers such as 2,5, which only look like two cells.</summary>
    private static bool IsColumnOfDecimals(List<Record> head, char? decimalMark)
    {
        if (head is not [{ Cells.Length: 1 }, _, ..] || decimalMark == '.')
        {
            return false;
        }

        List<Record> below = head[1..];
        return below.Exists(record => record.Cells.Length > 1)
            && below.TrueForAll(record =>
                NumberText.IsMissing(record.Text.Trim()) || !double.IsNaN(NumberText.Parse(record.Text.Trim(), ','))
            )
            && (decimalMark == ',' || !HasUnnamedRowNames(head[0], below));
    }

    /// <summary>R's write.table leaves the column of row names out of the header.</summary>
    private static bool HasUnnamedRowNames(Record header, List<Record> below)
    {
        if (
            !below.TrueForAll(record => record.Cells.Length == header.Cells.Length + 1)
            || !below.Exists(record => record.Cells[^1].Length > 0)
            || below.DistinctBy(record => record.Cells[0]).Count() < below.Count
        )
        {
            return false;
        }

        return below[0].Text.StartsWith('"')
            || below
                .Index()
                .All(row => !NumberText.IsNumber(row.Item.Cells[0]) || row.Item.Cells[0] == $"{row.Index + 1}");
    }

    private sealed record Record(string Text, string[] Cells, int Line, int End, int NextLine, bool HasUnclosedQuote);
}
