using System.Globalization;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace RbmFunctional.Engine;

/// <summary>Rows sorted into groups, which are numbered from zero in order of first appearance.</summary>
internal sealed record Partition(int[] Labels, int Count)
{
    /// <summary>Whole numbers index an array, in place of a dictionary, if their range is at most this many times their count.</summary>
    private const long WidestRange = 4;

    /// <summary>Each group's key as text, for reports; null if the groups were not made from a user's keys.</summary>
    public Func<int, string>? KeyOf { get; init; }

    public static Partition Of<TKey>(IEnumerable<TKey> keys) => Of(keys, null);

    /// <summary>Groups that remember their keys.</summary>
    public static Partition Keyed<TKey>(IEnumerable<TKey> keys)
    {
        List<TKey> distinct = [];
        return Of(keys, distinct) with
        {
            KeyOf = group => Convert.ToString(distinct[group], CultureInfo.InvariantCulture) ?? "",
        };
    }

    /// <summary>Adds each group's key to <paramref name="distinct"/>, if that is given.</summary>
    public static Partition Of<TKey>(IEnumerable<TKey> keys, List<TKey>? distinct)
    {
        var numbers = new Dictionary<ValueTuple<TKey>, int>();
        var labels = new int[keys.TryGetNonEnumeratedCount(out int known) ? known : 0];
        (int rows, TKey? last) = (0, default);
        foreach (TKey key in keys)
        {
            if (key is null or double.NaN)
            {
                throw new InputException($"The group of row {rows + 1} is missing.");
            }

            if (rows == labels.Length)
            {
                Array.Resize(ref labels, Math.Max(16, 2 * rows));
            }

            if (rows > 0 && EqualityComparer<TKey>.Default.Equals(key, last))
            {
                labels[rows] = labels[rows - 1];
            }
            else
            {
                ref int number = ref CollectionsMarshal.GetValueRefOrAddDefault(numbers, new(key), out bool seen);
                labels[rows] = seen ? number : number = numbers.Count - 1;
                if (!seen)
                {
                    distinct?.Add(key);
                }
            }

            (rows, last) = (rows + 1, key);
        }

        Array.Resize(ref labels, rows);
        return new Partition(labels, numbers.Count);
    }

    /// <summary>The groups of equal numbers.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Partition OfNumbers(double[] keys)
    {
        int[] codes = HugePages.Allocate<int>(keys.Length);
        for (int row = 0; row < keys.Length; row++)
        {
            if ((codes[row] = double.ConvertToIntegerNative<int>(keys[row])) != keys[row])
            {
                return Of(keys);
            }
        }

        return OfCodes(codes);
    }

    /// <summary>The groups of the chosen rows. Rows from different draws of one group stay apart.</summary>
    public Partition Take(int[] rows, int[]? draws)
    {
        Partition taken = OfCodes(Indices.Pick(Labels, rows));
        taken = draws is null ? taken : taken.Cells(OfCodes([.. draws]));
        return KeyOf is { } keyOf ? taken.WithKeys(row => keyOf(Labels[rows[row]])) : taken;
    }

    /// <summary>The groups of the rows that share both a group of these and one of the others.</summary>
    public Partition Cross(Partition other, string separator = ", ") =>
        (KeyOf, other.KeyOf) is ({ } first, { } second)
            ? Cells(other).WithKeys(row => first(Labels[row]) + separator + second(other.Labels[row]))
            : Cells(other);

    /// <summary>The same groups, with keys that are made from their first rows when they are asked for.</summary>
    public Partition WithKeys(Func<int, string> ofRow)
    {
        var firsts = new Lazy<int[]>(FirstRows);
        return this with { KeyOf = group => ofRow(firsts.Value[group]) };
    }

    /// <summary>Whether the rows of each group all have the same key.</summary>
    public bool IsWithin(int[] keys)
    {
        var last = new int[Count];
        for (int i = 0; i < Labels.Length; i++)
        {
            last[Labels[i]] = keys[i];
        }

        return Labels.Index().All(row => last[row.Item] == keys[row.Index]);
    }

    /// <summary>The first row of each group.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int[] FirstRows()
    {
        var rows = new int[Count];
        for (int i = Labels.Length - 1; i >= 0; i--)
        {
            rows[Labels[i]] = i;
        }

        return rows;
    }

    /// <summary>The number of rows in each group.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int[] Sizes()
    {
        var sizes = new int[Count];
        foreach (int label in Labels)
        {
            sizes[label]++;
        }

        return sizes;
    }

    public double[] Sum(double[] values)
    {
        var totals = new double[Count];
        for (int i = 0; i < Labels.Length; i++)
        {
            totals[Labels[i]] += values[i];
        }

        return totals;
    }

    public double[] Spread(double[] totals) => Array.ConvertAll(Labels, label => totals[label]);

    /// <summary>The rows in the order of their groups, with where each group starts and last their number.</summary>
    public (int[] Starts, int[] Rows) Sorted()
    {
        (int[] starts, int[] rows) = (new int[Count + 2], new int[Labels.Length]);
        foreach (int label in Labels)
        {
            starts[label + 2]++;
        }

        for (int k = 1; k < starts.Length; k++)
        {
            starts[k] += starts[k - 1];
        }

        for (int row = 0; row < rows.Length; row++)
        {
            rows[starts[Labels[row] + 1]++] = row;
        }

        return (starts[..^1], rows);
    }

    /// <summary>The rows of each group, in order.</summary>
    public int[][] Members()
    {
        int[] sizes = Sizes();
        int[][] members = Array.ConvertAll(sizes, size => new int[size]);
        for (int i = Labels.Length - 1; i >= 0; i--)
        {
            members[Labels[i]][--sizes[Labels[i]]] = i;
        }

        return members;
    }

    /// <summary>The groups of equal codes. Their array is used up.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Partition OfCodes(int[] codes)
    {
        (int least, int most) = codes.Length == 0 ? (0, 0) : (codes.Min(), codes.Max());
        if ((long)most - least >= Math.Min(WidestRange * codes.Length, Array.MaxLength))
        {
            return Of(codes);
        }

        // A code that has not appeared has zero here, and any other has one more than its group.
        (int[] numbers, int count) = (new int[most - least + 1], 0);
        foreach (ref int code in codes.AsSpan())
        {
            ref int number = ref numbers[code - least];
            code = (number == 0 ? number = ++count : number) - 1;
        }

        return new Partition(codes, count);
    }

    /// <summary>The groups of the rows that share both a group of these and one of the others, without keys.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Partition Cells(Partition other)
    {
        if ((long)Count * other.Count > int.MaxValue)
        {
            return Of(Labels.Zip(other.Labels));
        }

        int[] codes = HugePages.Allocate<int>(Labels.Length);
        for (int row = 0; row < codes.Length; row++)
        {
            codes[row] = (Labels[row] * other.Count) + other.Labels[row];
        }

        return OfCodes(codes);
    }
}
