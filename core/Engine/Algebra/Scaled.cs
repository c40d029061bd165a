namespace RbmFunctional.Engine;

/// <summary>Algebra on coordinates that each have a scale of their own, so that no result depends on their units.</summary>
internal static class Scaled
{
    /// <summary>The largest weighted element in size, among the coordinates that both vectors have.</summary>
    public static double Largest(double[] weights, double[] vector) => Largest(weights, vector.AsSpan());

    public static double Largest(double[] weights, ReadOnlySpan<double> vector)
    {
        double top = 0;
        for (int k = 0; k < Math.Min(weights.Length, vector.Length); k++)
        {
            top = Math.Max(top, Math.Abs(vector[k] * weights[k]));
        }

        return top;
    }

    /// <summary>The length of the weighted vector.</summary>
    public static double Length(double[] weights, double[] vector)
    {
        double sum = 0;
        for (int k = 0; k < vector.Length; k++)
        {
            sum += vector[k] * weights[k] * vector[k] * weights[k];
        }

        return Math.Sqrt(sum);
    }

    /// <summary>The inner product of the weighted vectors.</summary>
    public static double Dot(double[] weights, double[] a, double[] b)
    {
        double sum = 0;
        for (int k = 0; k < a.Length; k++)
        {
            sum += a[k] * b[k] * weights[k] * weights[k];
        }

        return sum;
    }

    /// <summary>The matrix with a multiple of the scales added to its diagonal. A scale that is not positive counts as one.</summary>
    public static Dense Shifted(Dense matrix, double multiple, double[] scales)
    {
        Dense result = matrix.Scale(1);
        for (int k = 0; k < scales.Length; k++)
        {
            result[k, k] += multiple * (scales[k] > 0 ? scales[k] : 1);
        }

        return result;
    }

    /// <summary>Each row divided by its squared length, in the units of the columns. A row without length becomes zero.</summary>
    public static Dense OverSquaredLengths(Dense matrix, double[] units)
    {
        var result = new Dense(matrix.Rows, matrix.Columns);
        for (int r = 0; r < matrix.Rows; r++)
        {
            double size = 0;
            for (int c = 0; c < matrix.Columns; c++)
            {
                size += units[c] > 0 ? Math.Pow(matrix[r, c] / units[c], 2) : 0;
            }

            for (int c = 0; size > 0 && c < matrix.Columns; c++)
            {
                result[r, c] = matrix[r, c] / size;
            }
        }

        return result;
    }
}
