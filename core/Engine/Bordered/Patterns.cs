using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace RbmFunctional.Engine;

/// <summary>The distinct rows of the dummies, and what else the iterations for the further levels know before any weights are given.</summary>
internal sealed class Patterns
{
    private Links? links;

    /// <param name="dummies">Those of all rows.</param>
    /// <param name="rowKeys">A hash of each row's keys and slopes.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Patterns(Dummies[] dummies, ulong[] rowKeys)
    {
        // Growing the dictionary would cost more than filling it. There are no more patterns than runs of equal keys.
        int runs = 1;
        for (int row = 1; row < rowKeys.Length; row++)
        {
            runs += rowKeys[row] == rowKeys[row - 1] ? 0 : 1;
        }

        (Dictionary<ulong, int> numbers, List<int> firsts) = (new(runs), new(runs));
        (OfRows, double[]? values) = (new int[rowKeys.Length], dummies[0].Values);
        ulong KeyOf(int row) => values?[row] == 0 ? 0 : rowKeys[row];
        for (int row = 0; row < rowKeys.Length; row++)
        {
            if (row > 0 && KeyOf(row) == KeyOf(row - 1))
            {
                OfRows[row] = OfRows[row - 1];
                continue;
            }

            ref int number = ref CollectionsMarshal.GetValueRefOrAddDefault(numbers, KeyOf(row), out bool isSeen);
            OfRows[row] = isSeen ? number : number = firsts.Count;
            if (!isSeen)
            {
                firsts.Add(row);
            }
        }

        int[] rows = [.. firsts];
        (Keys, Rows) = (
            Array.ConvertAll(rows, KeyOf),
            new Loadings(Array.ConvertAll(dummies, each => each.Take(rows)), [null], null)
        );
    }

    /// <summary>Each row's pattern.</summary>
    public int[] OfRows { get; }

    /// <summary>The dummies of the patterns.</summary>
    public Loadings Rows { get; }

    /// <summary>A hash of each pattern's keys and slopes.</summary>
    public ulong[] Keys { get; }

    public int Count => Keys.Length;

    /// <summary>The directions, beyond a shift of a connected group, that <see cref="Connections"/> found the rows not to see.</summary>
    public List<NullDirection> NullDirections { get; } = [];

    /// <summary>The diagonal of ZᵀWZ in the further levels, of which there are so many, for weights by pattern.</summary>
    public double[] FurtherDiagonal(double[] weights, int count)
    {
        var result = new double[count];
        foreach (Dummies each in Rows.All.Where(each => !each.IsOfUnits))
        {
            Indices.Scatter(result, each.Levels, each.Times(each.Times(weights)));
        }

        return result;
    }

    /// <summary>The links of these rows' cells, which are made once.</summary>
    public Links LinksOf(Cells cells) => links ??= new Links(cells);
}
