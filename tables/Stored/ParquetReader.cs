using System.Runtime.CompilerServices;
using Apache.Arrow.Ipc;
using ParquetSharp;
using ParquetSharp.Arrow;
using ParquetSharp.IO;
using Encoding = System.Text.Encoding;

namespace RbmFunctional.Tables;

/// <summary>Reads a Parquet file through Arrow, one column at a time, so that a column's fault is its own.</summary>
internal static class ParquetReader
{
    /// <summary>It is not inlined, so that its caller can catch a failure to load the library.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public static unsafe StoredColumn[] Read(ReadOnlyMemory<byte> bytes, Encoding? given)
    {
        using ReaderProperties checks = ReaderProperties.GetDefaultReaderProperties();
        checks.EnablePageChecksumVerification();

        // No list in a footer has more items than the file has bytes, so a damaged count takes no memory.
        checks.SetThriftContainerSizeLimit(Math.Min(bytes.Length, checks.ThriftContainerSizeLimit));
        checks.SetThriftStringSizeLimit(Math.Min(bytes.Length, checks.ThriftStringSizeLimit));

        using ArrowReaderProperties reading = ArrowReaderProperties.GetDefault();
        (reading.UseThreads, reading.PreBuffer) = (false, false);

        // In nanoseconds, the default, Spark's dates after 2262 would wrap around.
        reading.CoerceInt96TimestampUnit = Apache.Arrow.Types.TimeUnit.Millisecond;
        fixed (byte* start = bytes.Span)
        {
            using var buffer = new ParquetSharp.IO.Buffer((nint)start, bytes.Length);
            using var source = new BufferReader(buffer);
            ExposeDictionaries(source, checks, reading);
            using var file = new FileReader(source, checks, reading);
            return Columns(file, given);
        }
    }

    /// <summary>
    /// The order of a category is that of its stored dictionary. Arrow shows that by itself only if the file has Arrow's own
    /// schema, which pandas' other writers leave out.
    /// </summary>
    private static void ExposeDictionaries(BufferReader source, ReaderProperties checks, ArrowReaderProperties reading)
    {
        using var parts = new ParquetFileReader(source, checks);
        using FileMetaData footer = parts.FileMetaData;
        if (!footer.KeyValueMetadata.ContainsKey("ARROW:schema"))
        {
            HashSet<string> ordered = PandasMetadata.Ordered(footer.KeyValueMetadata.GetValueOrDefault("pandas"));
            foreach (Leaf leaf in Leaves(footer.Schema).Where(leaf => ordered.Contains(leaf.Name)))
            {
                reading.SetReadDictionary(leaf.Place, true);
            }
        }
    }

    private static bool HasDictionary(ParquetFileReader parts, int group, Leaf leaf)
    {
        using RowGroupReader reader = parts.RowGroup(group);
        using ColumnChunkMetaData chunk = reader.MetaData.GetColumnChunkMetaData(leaf.Place);
        return chunk.Encodings.Any(used =>
            used is ParquetSharp.Encoding.RleDictionary or ParquetSharp.Encoding.PlainDictionary
        );
    }

    private static StoredColumn[] Columns(FileReader file, Encoding? given)
    {
        using ParquetFileReader parts = file.ParquetReader;
        using FileMetaData footer = parts.FileMetaData;
        Leaf[] leaves = Leaves(footer.Schema);
        int rows = CheckedRows(parts, footer, leaves);
        var blank = new Lazy<double[]>(() => StoredColumn.Blank(rows));
        string? pandas = footer.KeyValueMetadata.GetValueOrDefault("pandas");
        HashSet<string> ordered = PandasMetadata.Ordered(pandas);
        ArrowColumn Gatherer(Leaf leaf)
        {
            using LogicalType annotation = leaf.Descriptor.LogicalType;
            return new ArrowColumn(leaf.Name, rows, given)
            {
                HoldsUuids = annotation is UuidLogicalType,
                IsOrdered = ordered.Contains(leaf.Name),
                HasDictionary = Enumerable
                    .Range(0, footer.NumRowGroups)
                    .Any(group => HasDictionary(parts, group, leaf)),
            };
        }

        StoredColumn Column(Leaf leaf)
        {
            StoredColumn Unusable(string defect) => new(leaf.Name, blank.Value) { Defect = defect };
            try
            {
                return leaf.IsFlat
                    ? Decoded(file, leaf, Gatherer(leaf))
                    : Unusable(
                        $"Column '{leaf.Name}' holds lists or records, not numbers, text or dates. Export it as plain columns."
                    );
            }
            catch (InputException error)
            {
                return Unusable(error.Message);
            }
            catch (Exception error) when (error is not OutOfMemoryException)
            {
                return Unusable(
                    $"Column '{leaf.Name}' of the Parquet file is damaged, or cannot be decoded ({ParquetFile.Cause(error)}). Copy the file again, or export it as version 1 of Parquet or as CSV."
                );
            }
        }

        return PandasMetadata.Marked(Array.ConvertAll(leaves, Column), pandas);
    }

    /// <summary>The columns as a user sees them. A list or a record is stored as several, of which the first stands for it.</summary>
    private static Leaf[] Leaves(SchemaDescriptor schema)
    {
        List<Leaf> leaves = [];
        for (int place = 0; place < schema.NumColumns; place++)
        {
            ColumnDescriptor column = schema.Column(place);
            using ParquetSharp.Schema.ColumnPath path = column.Path;
            string[] names = path.ToDotVector();
            string name = TableColumn.CleanName(names[0]);
            bool isFlat = names.Length == 1 && column.MaxRepetitionLevel == 0;
            if (isFlat || leaves is not [.., { IsFlat: false } last] || last.Name != name)
            {
                leaves.Add(new Leaf(place, name, isFlat, column));
            }
        }

        StoredColumn.CheckedCount(leaves.Count);
        return [.. leaves];
    }

    /// <summary>The footer counts the rows in three ways, which must agree before any memory is taken. Some writers leave the total at zero.</summary>
    private static int CheckedRows(ParquetFileReader parts, FileMetaData footer, Leaf[] leaves)
    {
        double rows = 0;
        for (int g = 0; g < footer.NumRowGroups; g++)
        {
            using RowGroupReader reader = parts.RowGroup(g);
            RowGroupMetaData group = reader.MetaData;
            bool Agrees(Leaf leaf)
            {
                using ColumnChunkMetaData chunk = group.GetColumnChunkMetaData(leaf.Place);
                return leaf.IsFlat ? chunk.NumValues == group.NumRows : chunk.NumValues >= group.NumRows;
            }

            rows +=
                group.NumRows >= 0 && group.NumColumns == footer.NumColumns && leaves.All(Agrees)
                    ? group.NumRows
                    : throw ParquetFile.Damaged(
                        $"a group says that it has {group.NumRows} rows, and its columns do not agree"
                    );
        }

        if (footer.NumRows != 0 && footer.NumRows != rows)
        {
            throw ParquetFile.Damaged($"it says that it has {footer.NumRows} rows, and its parts do not agree");
        }

        return rows * leaves.Length <= TableLimits.ParquetCells
            ? (int)rows
            : throw new InputException(
                $"The Parquet file has {rows:F0} rows of {leaves.Length} columns; the limit is {TableLimits.ParquetCells} cells."
            );
    }

    private static StoredColumn Decoded(FileReader file, Leaf leaf, ArrowColumn cells)
    {
        using IArrowArrayStream batches = file.GetRecordBatchReader(columns: [leaf.Place]);

        // The stream is in memory, so each read is complete when it returns.
        while (batches.ReadNextRecordBatchAsync().AsTask().GetAwaiter().GetResult() is { } batch)
        {
            using (batch)
            {
                cells.Add(batch.Column(0));
            }
        }

        return cells.Finish();
    }

    /// <summary>A column, with the place of its first stored part.</summary>
    private sealed record Leaf(int Place, string Name, bool IsFlat, ColumnDescriptor Descriptor);
}
