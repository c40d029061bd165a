namespace RbmFunctional.Engine;

/// <summary>
/// Differences of rows from which the fixed effects cancel. No two share a row, so they are orthogonal, and what a covariate has along
/// them is a lower bound on what the effects leave of it. That takes no solve.
/// </summary>
internal static class Contrasts
{
    /// <summary>One row in this many is looked at.</summary>
    private const int Thinning = 32;

    /// <summary>XᵀCCᵀX for contrasts C of unit length among the first rows. Null if there are too few, or if the set has slopes.</summary>
    public static Dense? Gram(Loadings rows, int set, Column[] x)
    {
        Dummies[] own = [.. rows.All.Where(each => each.Set == set)];
        if (Array.Exists(own, each => each.Values is not null))
        {
            return null;
        }

        List<int[]> contrasts = Among(Array.ConvertAll(own, each => each.Levels), rows.Rows / Thinning);
        Column[] along = Array.ConvertAll(x, column => new Column(
            [.. contrasts.Select(each => Along(each, column))],
            0
        ));
        return contrasts.Count > x.Length ? Tall.Cross(along, along, contrasts.Count) : null;
    }

    /// <summary>
    /// The rows of each contrast, whose signs alternate. Two neighbours with the same levels are one. So are two pairs of neighbours that
    /// take the same step in one dimension and none in any other, as two units do from one period to the next.
    /// </summary>
    private static List<int[]> Among(int[][] dimensions, int rows)
    {
        (List<int[]> contrasts, Dictionary<(int, int, int), int> waiting) = ([], []);
        for (int row = 0; row + 1 < rows; row += 2)
        {
            (int steps, (int, int, int) step) = (0, default);
            for (int d = 0; d < dimensions.Length; d++)
            {
                (int from, int to) = (dimensions[d][row], dimensions[d][row + 1]);
                (steps, step) = from == to ? (steps, step) : (steps + 1, (d, from, to));
            }

            if (steps == 0)
            {
                contrasts.Add([row, row + 1]);
            }
            else if (steps == 1 && waiting.Remove(step, out int other))
            {
                contrasts.Add([row, row + 1, other + 1, other]);
            }
            else if (steps == 1)
            {
                waiting[step] = row;
            }
        }

        return contrasts;
    }

    private static double Along(int[] contrast, Column column)
    {
        double sum = 0;
        for (int i = 0; i < contrast.Length; i += 2)
        {
            sum += column[contrast[i]] - column[contrast[i + 1]];
        }

        return sum / Math.Sqrt(contrast.Length);
    }
}
