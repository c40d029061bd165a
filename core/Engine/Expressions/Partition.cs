using System.Globalization;
using System.Runtime.InteropServices;

namespace RbmFunctional.Engine;

/// <summary>Rows sorted into groups, which are numbered from zero in order of first appearance.</summary>
internal sealed record Partition(int[] Labels, int Count)
{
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

    /// <summary>The groups of the chosen rows. Rows from different draws of one group stay apart.</summary>
    public Partition Take(int[] rows, int[]? draws)
    {
        // The draw is the upper half of each number, and the group here is the lower half.
        List<long> origins = [];
        Partition taken = Of(rows.Select((row, i) => ((long)(draws?[i] ?? 0) << 32) + Labels[row]), origins);
        return KeyOf is { } keyOf ? taken with { KeyOf = group => keyOf((int)origins[group]) } : taken;
    }

    /// <summary>The groups of the rows that share both a group of these and one of the others.</summary>
    public Partition Cross(Partition other)
    {
        List<(int Own, int Other)> pairs = [];
        Partition cells = Of(Labels.Zip(other.Labels), pairs);
        return (KeyOf, other.KeyOf) is ({ } first, { } second)
            ? cells with
            {
                KeyOf = cell => $"{first(pairs[cell].Own)}, {second(pairs[cell].Other)}",
            }
            : cells;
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
    public int[] FirstRows()
    {
        var rows = new int[Count];
        for (int i = Labels.Length - 1; i >= 0; i--)
        {
            rows[Labels[i]] = i;
        }

        return rows;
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
        var sizes = new int[Count];
        foreach (int label in Labels)
        {
            sizes[label]++;
        }

        int[][] members = Array.ConvertAll(sizes, size => new int[size]);
        for (int i = Labels.Length - 1; i >= 0; i--)
        {
            members[Labels[i]][--sizes[Labels[i]]] = i;
        }

        return members;
    }
}
