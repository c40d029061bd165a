using System.Buffers.Binary;
using System.Reflection;
using System.Runtime.InteropServices;
using Parquet;
using Parquet.Meta;
using Parquet.Schema;

namespace RbmFunctional.Tables;

/// <summary>Parquet files, through Parquet.Net.</summary>
internal static class ParquetFile
{
    private const string Format = "Parquet";

    /// <summary>A page's header follows the mark, so that text whose first column is called PAR1 is not taken for Parquet.</summary>
    public static bool Recognises(ReadOnlySpan<byte> bytes) =>
        bytes is [(byte)'P', (byte)'A', (byte)'R', (byte)'1', 0x15, ..];

    public static StoredColumn[] Read(ReadOnlyMemory<byte> bytes)
    {
        if (!bytes.Span.EndsWith("PAR1"u8))
        {
            throw ByteCursor.Damaged(Format, "its footer is missing");
        }

        try
        {
            // On a thread of its own, the wait cannot deadlock a caller that has a synchronisation context.
            return Task.Run(() => ReadAsync(bytes)).GetAwaiter().GetResult();
        }
        catch (Exception error) when (error is not InputException)
        {
            // The library reports damage by whatever exception it happens to cause.
            throw error is OutOfMemoryException
                ? new InputException("The Parquet file is damaged, or does not fit in memory.", error)
                : ByteCursor.Damaged(
                    Format,
                    $"its contents cannot be decoded ({Suggestion.Quote(error.Message)})",
                    error
                );
        }
    }

    private static async Task<StoredColumn[]> ReadAsync(ReadOnlyMemory<byte> bytes)
    {
        MemoryMarshal.TryGetArray(bytes, out ArraySegment<byte> array);
        CheckThatTheFooterEnds(array);
        await using ParquetReader reader = await ParquetReader.CreateAsync(new StrictStream(array));
        IReadOnlyList<Field> fields = reader.Schema.Fields;
        int rows = CheckedRows(reader.Metadata!, StoredColumn.CheckedCount(fields.Count));
        var columns = new StoredColumn[fields.Count];
        foreach ((int c, Field field) in fields.Index())
        {
            var cells = new ParquetColumn(field, rows);
            foreach (ParquetRowGroupReader group in reader.RowGroups.Where(group => group.RowCount > 0))
            {
                await cells.AddAsync(group);
            }

            columns[c] = cells.Column;
        }

        return columns;
    }

    /// <summary>
    /// The library decodes the footer from a copy of its own, and where damage leads it past the end it never returns.
    /// So its decoder, which is not public, is first tried on a stream that ends. DamagedFiles tests that it is found.
    /// </summary>
    private static void CheckThatTheFooterEnds(ArraySegment<byte> file)
    {
        const int Trailer = 8;
        int length = BinaryPrimitives.ReadInt32LittleEndian(file.AsSpan(^Trailer));
        using var footer = new StrictStream(file.Slice(file.Count - Trailer - length, length));
        MethodInfo? decode = typeof(FileMetaData).GetMethod("Read", BindingFlags.NonPublic | BindingFlags.Static);
        if (decode?.GetParameters() is [{ ParameterType: var protocol }])
        {
            decode.Invoke(
                null,
                BindingFlags.DoNotWrapExceptions,
                null,
                [Activator.CreateInstance(protocol, footer)],
                null
            );
        }
    }

    /// <summary>The footer counts the rows in three ways. They must agree before any memory is taken for them.</summary>
    private static int CheckedRows(FileMetaData footer, int columns)
    {
        bool Agrees(RowGroup group) =>
            group.NumRows >= 0
            && group.Columns.All(chunk =>
                chunk.MetaData is { } held
                && held.NumValues >= group.NumRows
                && held.NumValues <= TableLimits.ParquetCells
            );
        if (footer.RowGroups.Sum(group => (double)group.NumRows) != footer.NumRows || !footer.RowGroups.All(Agrees))
        {
            throw ByteCursor.Damaged(Format, $"it says that it has {footer.NumRows} rows, and its parts do not agree");
        }

        return (double)footer.NumRows * columns <= TableLimits.ParquetCells
            ? (int)footer.NumRows
            : throw new InputException(
                $"The Parquet file has {footer.NumRows} rows of {columns} columns; the limit is {TableLimits.ParquetCells} cells."
            );
    }

    /// <summary>The library takes the −1 at the end of a stream for a byte that says that more follow.</summary>
    private sealed class StrictStream(ArraySegment<byte> bytes)
        : MemoryStream(bytes.Array!, bytes.Offset, bytes.Count, writable: false)
    {
        public override int ReadByte() =>
            base.ReadByte() is var next and >= 0 ? next : throw new EndOfStreamException();
    }
}
