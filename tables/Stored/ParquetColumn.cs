using System.Globalization;
using System.Numerics;
using Parquet;
using Parquet.Data;
using Parquet.Meta;
using Parquet.Schema;

namespace RbmFunctional.Tables;

/// <summary>A column of a Parquet file while its groups of rows are read.</summary>
internal sealed class ParquetColumn(Field described, int rows)
{
    /// <summary>The differences of 32-bit numbers that span less than this are sure to fit in 32 bits.</summary>
    private const long SafeSpan = 1L << 31;

    private readonly string name = TableColumn.CleanName(described.Name);
    private readonly double[] values = StoredColumn.Blank(rows);
    private readonly HashSet<string> seen = [];
    private string?[]? words;
    private string? defect;
    private Range group = ..0;

    public StoredColumn Column =>
        new(name, values, words)
        {
            Calendar =
                described is DataField flat && flat.ClrType == typeof(DateTime)
                    ? new Calendar(DateTime.UnixEpoch, 1)
                    : null,
            Defect = defect,
        };

    public async Task AddAsync(ParquetRowGroupReader reader)
    {
        group = group.End..(group.End.Value + (int)reader.RowCount);
        if (described is not DataField { IsArray: false } flat)
        {
            Add(null);
            return;
        }

        try
        {
            ColumnMetaData chunk = reader.GetMetadata(flat)!.MetaData!;
            bool isDelta = chunk.Encodings.Contains(Parquet.Meta.Encoding.DELTA_BINARY_PACKED);
            if (
                isDelta
                && chunk.Type == Parquet.Meta.Type.INT32
                && chunk.Statistics?.NullCount != chunk.NumValues
                && !IsNarrow(chunk.Statistics)
            )
            {
                // The library decodes differences of 33 bits wrongly, and says nothing.
                throw new NotSupportedException();
            }

            // It also decodes differences only into plain integers, so dates and decimals are read as those and scaled.
            Func<double, double>? scale = isDelta ? ScaleOf(flat) : null;
            DataField wanted = scale is null
                ? flat
                : new ParquetSchema(
                    new DataField(
                        flat.Name,
                        chunk.Type == Parquet.Meta.Type.INT32 ? typeof(int) : typeof(long),
                        flat.IsNullable
                    )
                ).DataFields[0];
            using RawColumnData raw = await reader.ReadRawColumnDataBaseAsync(wanted, CancellationToken.None);
            Add(raw);
            for (int row = group.Start.Value; scale is not null && row < group.End.Value; row++)
            {
                values[row] = scale(values[row]);
                words?[row] = flat is DecimalDataField { Scale: 0 } ? words[row] : null;
            }
        }
        catch (NotSupportedException)
        {
            defect =
                $"Column '{name}' has an encoding that cannot be read. Export the file as version 1 of Parquet, or as CSV.";
        }
    }

    private static bool IsNarrow(Statistics? known) =>
        known is { MinValue: { Length: sizeof(int) } low, MaxValue: { Length: sizeof(int) } high }
        && (long)BitConverter.ToInt32(high) - BitConverter.ToInt32(low) is >= 0 and < SafeSpan;

    /// <summary>From a stored integer to a decimal, a smaller integer or the milliseconds of a date. Null for any other type.</summary>
    private static Func<double, double>? ScaleOf(DataField flat) =>
        flat switch
        {
            DecimalDataField number => stored => stored / Math.Pow(10, number.Scale),
            DateTimeDataField { DateTimeFormat: DateTimeFormat.Date } => days => days * Calendar.Day,
            DateTimeDataField { Unit: DateTimeTimeUnit.Nanos } => count => count / 1e6,
            DateTimeDataField { Unit: DateTimeTimeUnit.Micros }
            or DateTimeDataField { DateTimeFormat: DateTimeFormat.DateAndTimeMicros } => count => count / 1e3,
            DateTimeDataField => count => count,
            _ when System.Type.GetTypeCode(flat.ClrType) is >= TypeCode.SByte and <= TypeCode.UInt16 => small => small,
            _ => null,
        };

    private void Add(RawColumnData? raw)
    {
        switch (raw)
        {
            case RawColumnData<int> typed when described is TimeDataField:
                Each(typed, (row, value) => values[row] = value / 1e3);
                break;
            case RawColumnData<long> typed when described is TimeDataField time:
                // A time of day is a number of seconds, as in the other formats.
                Each(typed, (row, value) =>
                    values[row] = value / (time.Precision == TimeUnitPrecision.Nanos ? 1e9 : 1e6)
                );
                break;
            case RawColumnData<double> typed:
                Numbers(typed);
                break;
            case RawColumnData<float> typed:
                Numbers(typed);
                break;
            case RawColumnData<int> typed:
                Numbers(typed);
                break;
            case RawColumnData<uint> typed:
                Numbers(typed);
                break;
            case RawColumnData<short> typed:
                Numbers(typed);
                break;
            case RawColumnData<ushort> typed:
                Numbers(typed);
                break;
            case RawColumnData<sbyte> typed:
                Numbers(typed);
                break;
            case RawColumnData<byte> typed:
                Numbers(typed);
                break;
            case RawColumnData<long> typed:
                Identifiers(typed);
                break;
            case RawColumnData<ulong> typed:
                Identifiers(typed);
                break;
            case RawColumnData<decimal> typed:
                Identifiers(typed);
                break;
            case RawColumnData<bool> typed:
                Each(typed, (row, value) => values[row] = value ? 1 : 0);
                break;
            case RawColumnData<DateTime> typed:
                Each(typed, (row, value) => values[row] = (value - DateTime.UnixEpoch).TotalMilliseconds);
                break;
            case RawColumnData<ReadOnlyMemory<char>> typed:
                Each(typed, (row, value) => SetWord(row, value.ToString()));
                break;
            case RawColumnData<Guid> typed:
                Each(typed, (row, value) => SetWord(row, value.ToString()));
                break;
            default:
                defect =
                    $"Column '{name}' holds lists, records or bytes, not numbers, text or dates. Export it as plain columns.";
                break;
        }
    }

    /// <summary>Visits the cells that are not null, which alone have values.</summary>
    private void Each<T>(RawColumnData<T> raw, Action<int, T> set)
        where T : struct
    {
        (int first, int count) = group.GetOffsetAndLength(rows);
        for (int row = 0, held = 0; row < count; row++)
        {
            if (described.MaxDefinitionLevel == 0 || raw.DefinitionLevels[row] == described.MaxDefinitionLevel)
            {
                set(first + row, raw.Values[held++]);
            }
        }
    }

    private void Numbers<T>(RawColumnData<T> raw)
        where T : struct, INumberBase<T> => Each(raw, (row, value) => values[row] = double.CreateChecked(value));

    /// <summary>An identifier beyond a double's digits keeps its spelling, so that it does not merge with its neighbours.</summary>
    private void Identifiers<T>(RawColumnData<T> raw)
        where T : struct, INumberBase<T> => Each(raw, (row, value) =>
        {
            values[row] = double.CreateChecked(value);
            if (Math.Abs(values[row]) > TableColumn.LargestExact)
            {
                SetWord(row, value.ToString(null, CultureInfo.InvariantCulture));
            }
        });

    private void SetWord(int row, string cell)
    {
        words ??= new string?[rows];
        if (TableColumn.CleanName(cell) is { Length: > 0 } word && !seen.TryGetValue(word, out words[row]))
        {
            seen.Add(words[row] = word);
        }
    }
}
