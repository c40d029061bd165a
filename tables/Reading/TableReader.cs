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

        bytes = Unpacking.IsGzip(bytes.Span) ? Unpacking.Gunzip(bytes) : bytes;
        if (ForeignFormats.Refusal(bytes.Span) is { } refusal)
        {
            throw new InputException(refusal);
        }

        if (IsWorkbook(bytes.Span))
        {
            return WorkbookReader.Read(bytes.ToArray(), options);
        }

        if (options.Sheet is not null && !SasTransportReader.Recognises(bytes.Span))
        {
            throw new InputException($"Sheet '{options.Sheet}' was asked for, but the file is not a workbook.");
        }

        List<string> notes = [];
        if (IsStored(bytes.Span))
        {
            return StoredColumn.Finish(ReadStored(bytes, options, notes), options, notes);
        }

        ReadOnlyMemory<byte> text = ToUtf8(bytes, options.Encoding, notes);
        return text.Span[..Math.Min(text.Length, 65536)].Contains((byte)0)
            ? throw new InputException(
                "The file is neither text nor an Excel workbook, nor a Stata, SPSS, SAS transport or Parquet file. Save it as one of those."
            )
            : DelimitedReader.Read(text, options, notes);
    }

    /// <summary>Whether a file is of a known kind that has no lines.</summary>
    public static bool IsBinary(ReadOnlySpan<byte> bytes) =>
        IsWorkbook(bytes) || IsStored(bytes) || Unpacking.IsGzip(bytes) || ForeignFormats.Refusal(bytes) is not null;

    private static bool IsWorkbook(ReadOnlySpan<byte> bytes) =>
        bytes is [(byte)'P', (byte)'K', 3, 4, ..] or [0xD0, 0xCF, 0x11, 0xE0, ..];

    /// <summary>Whether a file states the names and types of its columns.</summary>
    private static bool IsStored(ReadOnlySpan<byte> bytes) =>
        StataReader.Recognises(bytes)
        || SpssReader.Recognises(bytes)
        || SasTransportReader.Recognises(bytes)
        || ParquetFile.Recognises(bytes);

    private static StoredColumn[] ReadStored(ReadOnlyMemory<byte> bytes, ReadOptions options, List<string> notes)
    {
        if (
            options.Delimiter is not null
            || (options.SkipLines ?? options.HeaderRows ?? options.SummaryRows) is not null
        )
        {
            throw new InputException(
                "The file states its own columns, so a delimiter, lines to skip, header rows and summary rows do not apply."
            );
        }

        Encoding? given = options.Encoding is null ? null : Encodings.Named(options.Encoding);
        return StataReader.Recognises(bytes.Span) ? StataReader.Read(bytes, given, notes)
            : SpssReader.Recognises(bytes.Span) ? SpssReader.Read(bytes, given, notes)
            : SasTransportReader.Recognises(bytes.Span) ? SasTransportReader.Read(bytes, options.Sheet, given, notes)
            : ParquetFile.Read(bytes, given);
    }

    private static ReadOnlyMemory<byte> ToUtf8(ReadOnlyMemory<byte> bytes, string? name, List<string> notes)
    {
        (Encoding? encoding, int mark) = bytes.Span switch
        {
            [0xEF, 0xBB, 0xBF, ..] => (Utf8.IsValid(bytes.Span) ? Encoding.UTF8 : null, 3),
            [0xFF, 0xFE, 0, 0, ..] => (Encoding.UTF32, 4),
            [0xFF, 0xFE, ..] => (Encoding.Unicode, 2),
            [0xFE, 0xFF, ..] => (Encoding.BigEndianUnicode, 2),
            _ when name is not null => (Encodings.Named(name), 0),
            [> 0, 0, > 0, 0, ..] => (Encoding.Unicode, 0),
            [0, > 0, 0, > 0, ..] => (Encoding.BigEndianUnicode, 0),
            _ => (Utf8.IsValid(bytes.Span) ? Encoding.UTF8 : null, 0),
        };
        encoding ??= Encodings.Guess(notes);
        return encoding.CodePage == Encoding.UTF8.CodePage
            ? bytes[mark..]
            : Encoding.Convert(encoding, Encoding.UTF8, bytes[mark..].ToArray());
    }
}
