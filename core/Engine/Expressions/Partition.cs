using System.Runtime.InteropServices;

namespace RbmFunctional.Engine;

/// <summary>Rows sorted into groups, which are numbered from zero in order of first appearance.</summary>
internal sealed record Partition(int[] Labels, int Count)
{
    public static Partition Of<TKey>(IEnumerable<TKey> keys)
    {
        var numbers = new Dictionary<ValueTuple<TKey>, int>();
        var labels = new List<int>();
        foreach (TKey key in keys)
        {
            if (key is null or double.NaN)
            {
                throw new InputException($"The group of row {labels.Count + 1} is missing.");
            }

            ref int number = ref CollectionsMarshal.GetValueRefOrAddDefault(numbers, new(key), out bool seen);
            labels.Add(seen ? number : number = numbers.Count - 1);
        }

        return new Partition([.. labels], numbers.Count);
    }

    /// <summary>The groups of the chosen rows. Rows from different draws of one group stay apart.</summary>
    public Partition Take(int[] rows, int[]? draws) =>
        Of(rows.Select((row, i) => ((long)(draws?[i] ?? 0) << 32) + Labels[row]));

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
