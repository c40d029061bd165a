using System.Runtime.CompilerServices;
using Four = System.Runtime.Intrinsics.Vector256<double>;

namespace RbmFunctional.Engine;

/// <summary>
/// An order of the further levels in which each is linked only to some that stand shortly before it, as when workers move between
/// neighbouring firms. Iterations are slow on such data, but the factor of their matrix stays within a narrow band, and solves it at once.
/// </summary>
/// <param name="Places">Each level's place in the order.</param>
/// <param name="Firsts">For each place, the first that it is linked to.</param>
internal sealed record Envelope(int[] Places, int[] Firsts)
{
    /// <summary>A factor may cost this many operations for each cell, which is as much as a few hundred iterations.</summary>
    private const double MostWork = 2_000;

    /// <summary>A level that this share of the units has, as a year does, would bring all others close together. Such levels go last.</summary>
    private const double HubShare = 0.05;

    /// <summary>The levels in breadth-first order; null if their band is too wide.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Envelope? Of(Cells cells, int count)
    {
        int[] starts = cells.Starts;
        int[] unitOf = new int[cells.Count];
        for (int unit = 0; unit + 1 < starts.Length; unit++)
        {
            unitOf.AsSpan(starts[unit]..starts[unit + 1]).Fill(unit);
        }

        (int[] firstCell, int[] ofLevels) = new Partition(cells.Levels, count).Sorted();
        bool IsHub(int level) => firstCell[level + 1] - firstCell[level] > HubShare * starts.Length;
        (List<int> order, var isPlaced, var isVisited) = ([], new bool[count], new bool[starts.Length]);
        void Place(int level)
        {
            if (!isPlaced[level] && !IsHub(level))
            {
                isPlaced[level] = true;
                order.Add(level);
            }
        }

        for (int root = 0, next = 0; root < count; root++)
        {
            for (Place(root); next < order.Count; next++)
            {
                foreach (int cell in ofLevels.AsSpan(firstCell[order[next]]..firstCell[order[next] + 1]))
                {
                    int unit = unitOf[cell];
                    for (int other = starts[unit]; !isVisited[unit] && other < starts[unit + 1]; other++)
                    {
                        Place(cells.Levels[other]);
                    }

                    isVisited[unit] = true;
                }
            }
        }

        order.AddRange(Enumerable.Range(0, count).Where(IsHub));
        (int[] places, int[] firsts) = (new int[count], Indices.All(count));
        order.Index().ToList().ForEach(each => places[each.Item] = each.Index);
        foreach (int unit in cells.Linking)
        {
            ReadOnlySpan<int> own = cells.Levels.AsSpan(starts[unit]..starts[unit + 1]);
            int least = count;
            foreach (int level in own)
            {
                least = Math.Min(least, places[level]);
            }

            foreach (int level in own)
            {
                firsts[places[level]] = Math.Min(firsts[places[level]], least);
            }
        }

        double entries = firsts.Select((first, place) => (double)(place - first)).Sum();
        return entries * entries / count <= MostWork * cells.Count ? new Envelope(places, firsts) : null;
    }

    /// <summary>A symmetric matrix of zeros: for each place, its row from its first link up to the diagonal.</summary>
    public double[][] Zeros() => [.. Firsts.Select((first, place) => new double[place - first + 1])];

    public ref double Entry(double[][] rows, int level, int other)
    {
        (int row, int column) = (Math.Max(Places[level], Places[other]), Math.Min(Places[level], Places[other]));
        return ref rows[row][column - Firsts[row]];
    }

    /// <summary>Makes the rows those of L in L D Lᵀ, with 1/|D| on the diagonal. That is zero for a level whose diagonal entry is.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Factorise(double[][] rows)
    {
        var reciprocals = new double[rows.Length];
        for (int i = 0; i < rows.Length; i++)
        {
            (double[] row, int first, double pivot) = (rows[i], Firsts[i], rows[i][^1]);
            for (int k = first; k < i; k++)
            {
                int from = Math.Max(first, Firsts[k]);
                row[k - first] -= Vectors.Dot(row.AsSpan(from - first, k - from), rows[k].AsSpan(from - Firsts[k]));
            }

            for (int k = first; k < i; k++)
            {
                pivot -= row[k - first] * row[k - first] * reciprocals[k];
                row[k - first] *= reciprocals[k];
            }

            reciprocals[i] =
                row[^1] != 0 && Math.Abs(pivot) > FurtherMatrix.Vanished * Math.Abs(row[^1]) ? 1 / pivot : 0;
            row[^1] = Math.Abs(reciprocals[i]);
            if (reciprocals[i] == 0)
            {
                Array.Clear(row);
            }
        }
    }

    /// <summary>Sets the result to the solution for some right-hand sides, with x as room for it in the envelope's order.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Solve(double[][] factor, Four[] given, Four[] result, Four[] x)
    {
        for (int level = 0; level < x.Length; level++)
        {
            x[Places[level]] = given[level];
        }

        for (int i = 0; i < x.Length; i++)
        {
            (double[] row, int first, Four sum) = (factor[i], Firsts[i], x[i]);
            for (int k = first; k < i; k++)
            {
                sum -= row[k - first] * x[k];
            }

            x[i] = sum;
        }

        for (int i = 0; i < x.Length; i++)
        {
            x[i] *= factor[i][^1];
        }

        for (int i = x.Length - 1; i >= 0; i--)
        {
            (double[] row, int first, Four own) = (factor[i], Firsts[i], x[i]);
            for (int k = first; k < i; k++)
            {
                x[k] -= row[k - first] * own;
            }
        }

        for (int level = 0; level < x.Length; level++)
        {
            result[level] = x[Places[level]];
        }
    }
}
