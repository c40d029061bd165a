namespace RbmFunctional.Engine;

/// <summary>Weighted sums over the neighbours in a series.</summary>
internal static class MovingSums
{
    /// <summary>
    /// For each place, the sum of the values weighted by 1 − distance / length, where that is positive. It is found as a
    /// moving sum of moving sums, which takes linear time at any length.
    /// </summary>
    public static double[] Triangle(int length, double[] values)
    {
        int count = values.Length;
        int reach = Math.Min(length, count);
        var ending = new double[count + reach - 1];
        (double sum, double total) = (0, 0);
        for (int i = 0; i < ending.Length; i++)
        {
            double entering = i < count ? values[i] : 0;
            total += entering;
            sum = sum + entering - (i >= reach ? values[i - reach] : 0);
            ending[i] = sum;
        }

        // Windows longer than the series hold all of it several times over.
        double whole = (length - reach) * total;
        var result = new double[count];
        sum = 0;
        for (int i = 0; i < ending.Length; i++)
        {
            sum = sum + ending[i] - (i >= reach ? ending[i - reach] : 0);
            if (i >= reach - 1)
            {
                result[i - reach + 1] = (sum + whole) / length;
            }
        }

        return result;
    }
}
