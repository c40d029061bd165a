namespace RbmFunctional.Engine;

/// <summary>The further levels' matrix as a dense factor.</summary>
internal sealed class FurtherFactor(Factor factor, double[] signs, bool isPositiveDefinite) : FurtherSystem
{
    public override bool IsPositiveDefinite => isPositiveDefinite;

    public override double LogDeterminant => factor.LogDeterminant;

    /// <summary>A race only repeats the same work.</summary>
    public Dense Inverse => field ??= WithSigns(factor.Inverse());

    /// <summary>Null if the matrix is singular.</summary>
    /// <param name="matrix">The matrix, which is used up.</param>
    /// <param name="isSymmetric">Whether it is.</param>
    /// <param name="isNegated">Whether the equations were written so that they rise with their effects.</param>
    /// <param name="isHeld">Whether a level, given with its pivot, is left out.</param>
    public static FurtherFactor? Of(Dense matrix, bool isSymmetric, bool isNegated, Func<int, double, bool> isHeld)
    {
        var signs = new double[matrix.Rows];
        Array.Fill(signs, isNegated ? -1 : 1);
        if (isSymmetric && Factor.CholeskyWithout(isNegated ? matrix.Scale(-1) : matrix, isHeld) is { } definite)
        {
            return new FurtherFactor(definite, signs, !isNegated || signs.Length == 0);
        }

        for (int level = 0; level < signs.Length; level++)
        {
            signs[level] = isHeld(level, double.NaN) ? 0 : 1;
            for (int other = 0; other < signs.Length && signs[level] == 0; other++)
            {
                matrix[level, other] = matrix[other, level] = level == other ? 1 : 0;
            }
        }

        return Factor.Lu(matrix) is { } general ? new FurtherFactor(general, signs, false) : null;
    }

    public override double[][] Solve(double[][] vectors)
    {
        var results = new double[vectors.Length][];
        Workers.For(vectors.Length, Workers.ThreadsFor((long)signs.Length * signs.Length * vectors.Length), k =>
            results[k] = [.. factor.Solve(vectors[k]).Zip(signs, (value, sign) => sign * value)]
        );
        return results;
    }

    private Dense WithSigns(Dense inverse)
    {
        for (int level = 0; level < signs.Length; level++)
        {
            Vectors.AddScaled(inverse.Row(level), signs[level] - 1, inverse.Row(level));
        }

        return inverse;
    }
}
