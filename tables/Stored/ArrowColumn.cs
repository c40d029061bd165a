using System.Globalization;
using System.Numerics;
using System.Text;
using System.Text.Unicode;
using Apache.Arrow;
using Apache.Arrow.Arrays;
using Apache.Arrow.Types;

namespace RbmFunctional.Tables;

/// <summary>Gathers a column from Arrow's arrays, and refuses one that holds no numbers, text or dates.</summary>
/// <param name="name">The column's name.</param>
/// <param name="rows">The number of rows that the file claims.</param>
/// <param name="given">The encoding that the user named, for text that is not UTF-8.</param>
internal sealed class ArrowColumn(string name, int rows, Encoding? given)
{
    private readonly double[] values = StoredColumn.Blank(rows);
    private readonly HashSet<string> seen = [];
    private readonly List<string> order = [];
    private string?[]? words;
    private IArrowType? type;
    private int filled;

    private delegate ReadOnlySpan<byte> BytesAt(int place);

    public bool HoldsUuids { get; init; }

    /// <summary>Whether pandas says that it is an ordered category.</summary>
    public bool IsOrdered { get; init; }

    /// <summary>Whether the file stores a dictionary for it. Without one, Arrow makes up its own in the order of the rows.</summary>
    public bool HasDictionary { get; init; }

    /// <summary>Reads the next rows.</summary>
    public void Add(IArrowArray cells)
    {
        type = cells.Data.DataType;
        if (cells.Length > rows - filled)
        {
            throw Miscounted();
        }

        Func<int, (double Value, string? Word)> read = Reader(cells);
        for (int place = 0; place < cells.Length; place++, filled++)
        {
            if (!cells.IsNull(place))
            {
                (values[filled], string? word) = read(place);
                if (word is not null)
                {
                    (words ??= new string?[rows])[filled] = word;
                }
            }
        }
    }

    public StoredColumn Finish()
    {
        StoredColumn column = filled == rows ? new StoredColumn(name, values, words) : throw Miscounted();
        column = Typed(column);
        return
            column.Order is null && column.Calendar is null && (IsOrdered || type is DictionaryType { Ordered: true })
            ? column with
            {
                Note = Remarks.LostOrder(name),
            }
            : column;
    }

    private StoredColumn Typed(StoredColumn column) =>
        type switch
        {
            FloatType => column with { Rounding = number => (float)number },
            HalfFloatType => column with { Rounding = number => (double)(Half)number },
            Date32Type => column with { Calendar = new Calendar(DateTime.UnixEpoch, Calendar.Day) },
            Date64Type => column with { Calendar = new Calendar(DateTime.UnixEpoch, 1) },
            TimestampType time => InZone(column, time),
            DictionaryType categories when (categories.Ordered || IsOrdered) && HasDictionary && words is not null =>
                column with
                {
                    Order = [.. order.Distinct()],
                },
            _ => column,
        };

    private static double PerSecond(TimeUnit unit) =>
        unit switch
        {
            TimeUnit.Second => 1,
            TimeUnit.Millisecond => 1e3,
            TimeUnit.Microsecond => 1e6,
            _ => 1e9,
        };

    /// <summary>A zone is an offset such as +01:00, or a name such as Europe/Berlin. Null if this system does not know it.</summary>
    private static TimeZoneInfo? Zone(string name) =>
        name is ['+' or '-', ..]
            ? TimeSpan.TryParseExact(
                name[1..],
                [@"hh\:mm", "hhmm", "hh"],
                CultureInfo.InvariantCulture,
                out TimeSpan offset
            )
                ? TimeZoneInfo.CreateCustomTimeZone(name, name[0] == '-' ? -offset : offset, name, name)
                : null
            : TimeZoneInfo.TryFindSystemTimeZoneById(name, out TimeZoneInfo? zone)
                ? zone
                : null;

    private static StoredColumn InZone(StoredColumn column, TimestampType time)
    {
        TimeZoneInfo? zone = string.IsNullOrEmpty(time.Timezone) ? TimeZoneInfo.Utc : Zone(time.Timezone);
        return column with
        {
            Calendar = new Calendar(DateTime.UnixEpoch, Calendar.Second / PerSecond(time.Unit)) { Zone = zone },
            Note = zone is null
                ? $"Column '{column.Name}' has times in the zone '{Suggestion.Quote(time.Timezone)}', which this system does not know, so they are read in UTC."
                : null,
        };
    }

    /// <summary>Each stored number, divided by the number of its units in one.</summary>
    private static Func<int, (double, string?)> Numbers<T>(PrimitiveArray<T> cells, double units = 1)
        where T : struct, INumberBase<T> => place => (double.CreateChecked(cells.Values[place]) / units, null);

    /// <summary>An identifier beyond a double's digits keeps its spelling, so that it does not merge with its neighbours.</summary>
    private static Func<int, (double, string?)> Identifiers<T>(PrimitiveArray<T> cells)
        where T : struct, INumberBase<T> =>
        place =>
            double.CreateChecked(cells.Values[place]) is var value && Math.Abs(value) > TableColumn.LargestExact
                ? (value, cells.Values[place].ToString(null, CultureInfo.InvariantCulture))
                : (value, null);

    /// <summary>A decimal is a whole number of any length, with a scale. Parsing its digits rounds it as a typed number is rounded.</summary>
    private static Func<int, (double, string?)> Decimals(FixedSizeBinaryArray cells, int scale) =>
        place =>
        {
            var unscaled = new BigInteger(cells.GetBytes(place));
            double value = double.Parse(
                FormattableString.Invariant($"{unscaled}e{-scale}"),
                CultureInfo.InvariantCulture
            );
            return Math.Abs(value) > TableColumn.LargestExact && scale >= 0
                ? (value, Spelt(unscaled.ToString(CultureInfo.InvariantCulture), scale))
                : (value, null);
        };

    private static string Spelt(string digits, int scale) =>
        scale == 0 ? digits : digits.Insert(digits.Length - scale, ".");

    private InvalidDataException Miscounted() => new($"it does not have the file's {rows} rows");

    /// <summary>From a place in an array to its cell's number and its word. Times of day and durations are seconds, as in the other formats.</summary>
    private Func<int, (double Value, string? Word)> Reader(IArrowArray array) =>
        array switch
        {
            NullArray => _ => (double.NaN, null),
            BooleanArray cells => place => (cells.GetValue(place) == true ? 1 : 0, null),
            DoubleArray cells => Numbers(cells),
            FloatArray cells => place => (SinglePrecision.AsTyped(cells.Values[place]), null),
            HalfFloatArray cells => Numbers(cells),
            Int8Array cells => Numbers(cells),
            UInt8Array cells => Numbers(cells),
            Int16Array cells => Numbers(cells),
            UInt16Array cells => Numbers(cells),
            Int32Array cells => Numbers(cells),
            UInt32Array cells => Numbers(cells),
            Int64Array cells => Identifiers(cells),
            UInt64Array cells => Identifiers(cells),
            Decimal32Array cells => Decimals(cells, cells.Scale),
            Decimal64Array cells => Decimals(cells, cells.Scale),
            Decimal128Array cells => Decimals(cells, cells.Scale),
            Decimal256Array cells => Decimals(cells, cells.Scale),
            Date32Array cells => Numbers(cells),
            Date64Array cells => Numbers(cells),
            TimestampArray cells => Numbers(cells),
            Time32Array cells => Numbers(cells, PerSecond(((TimeType)cells.Data.DataType).Unit)),
            Time64Array cells => Numbers(cells, PerSecond(((TimeType)cells.Data.DataType).Unit)),
            DurationArray cells => Numbers(cells, PerSecond(cells.DataType.Unit)),
            BinaryArray cells => Text(cells.GetBytes),
            LargeBinaryArray cells => Text(cells.GetBytes),
            BinaryViewArray cells => Text(cells.GetBytes),
            FixedSizeBinaryArray cells when HoldsUuids => place =>
                (double.NaN, Shared(new Guid(cells.GetBytes(place), bigEndian: true).ToString())),
            FixedSizeBinaryArray cells => Text(cells.GetBytes),
            DictionaryArray cells => Categories(cells),
            _ => throw new InputException(
                $"Column '{name}' holds values of the type {array.Data.DataType.Name}, not numbers, text or dates. Export it as plain columns."
            ),
        };

    /// <summary>Older writers do not mark text as such, so any bytes that are valid text are read as text.</summary>
    private Func<int, (double, string?)> Text(BytesAt bytes) =>
        place =>
        {
            ReadOnlySpan<byte> cell = bytes(place);
            Encoding encoding = Utf8.IsValid(cell)
                ? Encoding.UTF8
                : given
                    ?? throw new InputException(
                        $"Column '{name}' holds bytes that are not UTF-8. If they are text, name its encoding (--encoding)."
                    );
            return (double.NaN, Shared(TableColumn.CleanName(encoding.GetString(cell))));
        };

    private Func<int, (double, string?)> Categories(DictionaryArray cells)
    {
        Func<int, (double, string?)> entry = Reader(cells.Dictionary);
        (double Value, string? Word)[] entries =
        [
            .. Enumerable
                .Range(0, cells.Dictionary.Length)
                .Select(place => cells.Dictionary.IsNull(place) ? (double.NaN, null) : entry(place)),
        ];
        order.AddRange(entries.Select(each => each.Word).OfType<string>());
        Func<int, (double Value, string? Word)> index = Reader(cells.Indices);
        return place => entries[(int)index(place).Value];
    }

    /// <summary>Equal cells share one string, and an empty one is missing.</summary>
    private string? Shared(string word)
    {
        if (!seen.TryGetValue(word, out string? shared) && word.Length > 0)
        {
            seen.Add(shared = word);
        }

        return shared;
    }
}
