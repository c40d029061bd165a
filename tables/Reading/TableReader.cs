using System.Text;
using System.Text.Unicode;

namespace RbmFunctional.Tables;

/// <summary>From a file's bytes to the reader for its kind.</summary>
internal static class TableReader
{
    public static Table Read(ReadOnlyMemory<byte> bytes, ReadOptions options)
    {
        if (options.DecimalMark is not (null or '.' or ',') || options.SkipLines < 0)
        {
            throw new InputException(
                options.SkipLines < 0
                    ? "The number of lines to skip cannot be negative."
                    : "The decimal mark must be '.' or ','."
            );
        }

        if (options.HeaderRows < 1 || options.SummaryRows < 0)
        {
            throw new InputException(
                "A header has at least one row, and the number of summary rows cannot be negative."
            );
        }

        if (IsWorkbook(bytes.Span))
        {
            return WorkbookReader.Read(bytes.ToArray(), options);
        }

        if (options.Sheet is not null)
        {
            throw new InputException($"Sheet '{options.Sheet}' was asked for, but the file is not a workbook.");
        }

        List<string> notes = [];
        ReadOnlyMemory<byte> text = bytes.Span.StartsWith((ReadOnlySpan<byte>)[0x1F, 0x8B])
            ? throw new InputException("The file is compressed with gzip; unpack it first.")
            : ToUtf8(bytes, options.Encoding, notes);
        return text.Span[..Math.Min(text.Length, 65536)].Contains((byte)0)
            ? throw new InputException("The file is neither text nor an Excel workbook. Save it as CSV, TSV or xlsx.")
            : DelimitedReader.Read(text, options, notes);
    }

    public static bool IsWorkbook(ReadOnlySpan<byte> bytes) =>
        bytes is [(byte)'P', (byte)'K', 3, 4, ..] or [0xD0, 0xCF, 0x11, 0xE0, ..];

    private static ReadOnlyMemory<byte> ToUtf8(ReadOnlyMemory<byte> bytes, string? name, List<string> notes)
    {
        (Encoding? encoding, int mark) = bytes.Span switch
        {
            [0xEF, 0xBB, 0xBF, ..] => (Utf8.IsValid(bytes.Span) ? Encoding.UTF8 : null, 3),
            [0xFF, 0xFE, 0, 0, ..] => (Encoding.UTF32, 4),
            [0xFF, 0xFE, ..] => (Encoding.Unicode, 2),
            [0xFE, 0xFF, ..] => (Encoding.BigEndianUnicode, 2),
            _ when name is not null => (Named(name), 0),
            [> 0, 0, > 0, 0, ..] => (Encoding.Unicode, 0),
            [0, > 0, 0, > 0, ..] => (Encoding.BigEndianUnicode, 0),
            _ => (Utf8.IsValid(bytes.Span) ? Encoding.UTF8 : null, 0),
        };
        if (encoding is null)
        {
            encoding = Named("windows-1252");
            notes.Add(
                "The file is not UTF-8, so it was read as Windows-1252. If its accents look wrong, name its encoding (--encoding)."
            );
        }

        return encoding.CodePage == Encoding.UTF8.CodePage
            ? bytes[mark..]
            : Encoding.Convert(encoding, Encoding.UTF8, bytes[mark..].ToArray());
    }

    private static Encoding Named(string name)
    {
        try
        {
            return CodePagesEncodingProvider.Instance.GetEncoding(
                name.StartsWith("cp125", StringComparison.OrdinalIgnoreCase) ? "windows-" + name[2..] : name
            ) ?? Encoding.GetEncoding(name);
        }
        catch (Exception error) when (error is ArgumentException or NotSupportedException)
        {
            throw new InputException(
                $"'{name}' is not a known encoding. Examples: utf-8, utf-16, windows-1250, shift_jis.",
                error
            );
        }
    }
}
