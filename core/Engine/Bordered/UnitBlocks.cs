using System.Runtime.CompilerServices;

namespace RbmFunctional.Engine;

/// <summary>The inverses of the units' own blocks. An effect that is held has zeros in its row and column.</summary>
internal sealed class UnitBlocks
{
    /// <summary>A unit whose rows have less weight than this has lost it all, and its reciprocal would overflow when squared.</summary>
    private const double LeastWeight = 1e-150;

    private readonly double[] pivots;

    /// <param name="matrix">The matrix whose blocks to invert.</param>
    /// <param name="isHeld">Whether a level, given with its pivot and its diagonal entry, is left out.</param>
    /// <param name="lease">That of the inverses.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public UnitBlocks(LevelMatrix matrix, Func<int, double, double, bool> isHeld, Lease? lease)
    {
        (int count, int size) = (matrix.Incidence.UnitCount, matrix.Incidence.BlockSize);
        double[][][] x = Array.ConvertAll(matrix.Units, row =>
            Array.ConvertAll(row, entries => Lease.Copy(lease, entries))
        );
        (Inverse, pivots) = (x, Lease.Column(lease, size * count));

        // Gauss and Jordan's elimination in place, for all units at once. A reciprocal of zero leaves an effect out.
        for (int k = 0; k < size; k++)
        {
            (double[] reciprocals, double[] diagonal) = (x[k][k], matrix.Units[k][k]);
            for (int unit = 0, level = k * count; unit < count; unit++, level++)
            {
                double pivot = reciprocals[unit];
                pivots[level] = isHeld(level, pivot, diagonal[unit]) || Math.Abs(pivot) < LeastWeight ? 0 : pivot;
                reciprocals[unit] = pivots[level] == 0 ? 0 : 1 / pivot;
                (IsPositive, Total) = (IsPositive && pivots[level] >= 0, Total + pivots[level]);
            }

            Sweep(x, k, reciprocals);
        }
    }

    /// <summary>By row, column and unit.</summary>
    public double[][][] Inverse { get; }

    public bool IsPositive { get; } = true;

    /// <summary>The sum of the pivots, whose sign says which way the effects' equations were written.</summary>
    public double Total { get; }

    public double LogDeterminant() => pivots.Sum(pivot => pivot == 0 ? 0 : Math.Log(Math.Abs(pivot)));

    private static void Sweep(double[][][] x, int k, double[] reciprocals)
    {
        int[] others = [.. Enumerable.Range(0, x.Length).Where(other => other != k)];
        for (int unit = 0; unit < reciprocals.Length && others.Length > 0; unit++)
        {
            foreach (int column in others)
            {
                x[k][column][unit] *= reciprocals[unit];
            }

            foreach (int row in others)
            {
                double multiple = x[row][k][unit];
                foreach (int column in others)
                {
                    x[row][column][unit] -= multiple * x[k][column][unit];
                }

                x[row][k][unit] = -multiple * reciprocals[unit];
            }
        }
    }
}
