using System.Runtime.CompilerServices;

namespace RbmFunctional.Engine;

/// <summary>
/// The effects' own block of j, ZᵀWZ, factorised. The units' part is a diagonal D, and eliminating it leaves a dense matrix of the
/// further levels, with inverse K. For z̃, a row's further levels less their weighted shares in its unit, zᵀ(ZᵀWZ)⁻¹z = 1/D + z̃ᵀKz̃.
/// </summary>
internal sealed class EffectSystem
{
    private const int UnitsInARun = 512;

    private readonly Incidence z;
    private readonly double[] shares;
    private readonly Factor further;
    private readonly double sign;
    private readonly Lazy<Dense> inverse;

    private EffectSystem(Incidence z, double[] reciprocals, double[] shares, Factor further, double sign)
    {
        (this.z, Reciprocals, this.shares, this.further, this.sign) = (z, reciprocals, shares, further, sign);
        inverse = new(() => sign > 0 ? further.Inverse() : further.Inverse().Scale(-1));
    }

    /// <summary>1/D; zero for a unit whose rows have all lost their weight.</summary>
    public double[] Reciprocals { get; }

    /// <summary>Null unless the further levels' matrix is definite, and where asked, the whole is positive definite.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static EffectSystem? Of(
        Incidence z,
        double[] weights,
        bool definite,
        Func<int, double, bool>? isLeftOut = null
    )
    {
        (double[] diagonal, double[] cells, Dense matrix) = z.Gram(weights);
        (double[] reciprocals, double[] shares, double total) = (
            new double[diagonal.Length],
            Lease.Column(cells.Length),
            0
        );
        for (int unit = 0; unit < diagonal.Length; unit++)
        {
            if (definite && diagonal[unit] < 0)
            {
                return null;
            }

            total += diagonal[unit];
            reciprocals[unit] = Math.Abs(diagonal[unit]) > 1e-150 ? 1 / diagonal[unit] : 0;
            for (int cell = z.CellStarts[unit]; cell < z.CellStarts[unit + 1]; cell++)
            {
                shares[cell] = cells[cell] * reciprocals[unit];
            }
        }

        z.SubtractOuter(matrix, shares, cells);
        Lease.Return(cells);
        return
            Factor.CholeskyWithout(total < 0 ? matrix.Scale(-1) : matrix, isLeftOut ?? ((level, _) => z.IsFixed[level]))
                is { } factor
            ? new EffectSystem(z, reciprocals, shares, factor, total < 0 ? -1 : 1)
            : null;
    }

    /// <summary>(ZᵀWZ)⁻¹ times a vector over the levels.</summary>
    public double[] Solve(double[] vector) => Solve([vector], null)[0];

    /// <summary>The same for several, with the results on a lease if one is given.</summary>
    public double[][] Solve(double[][] vectors, Lease? lease)
    {
        double[][] rests = Array.ConvertAll(vectors, vector => vector[z.UnitCount..]);
        Incidence.InRuns(vectors.Length, z.UnitCount, UnitsInARun, (k, start, end) =>
            Eliminate(vectors[k], rests[k], start, end)
        );
        double[][] results = Array.ConvertAll(vectors, vector => Lease.Column(lease, vector.Length));
        Workers.For(vectors.Length, Workers.ThreadsFor((long)z.FurtherCount * z.FurtherCount * vectors.Length), k =>
            Array.ConvertAll(further.Solve(rests[k]), value => sign * value).CopyTo(results[k], z.UnitCount)
        );
        Incidence.InRuns(vectors.Length, z.UnitCount, UnitsInARun, (k, start, end) =>
            Substitute(vectors[k], results[k], start, end)
        );
        return results;
    }

    /// <summary>zᵢᵀ(ZᵀWZ)⁻¹zₖ for each row i and its partner k in the same unit, which is by default itself. It is zero where there is none.</summary>
    public double[] Leverages(int[]? partners = null) => Forms(inverse.Value, Reciprocals, partners);

    /// <summary>The sandwich variance of each row's sum of effects at fixed θ, given the squares of the rows' g.</summary>
    public double[] Variances(double[] squares)
    {
        (double[] own, double[] cells, Dense middle) = z.Gram(squares);
        double[] centred = Lease.Column(cells.Length);
        for (int unit = 0; unit < own.Length; unit++)
        {
            for (int cell = z.CellStarts[unit]; cell < z.CellStarts[unit + 1]; cell++)
            {
                centred[cell] = cells[cell] - (own[unit] * shares[cell]);
            }
        }

        z.SubtractOuter(middle, shares, cells);
        z.SubtractOuter(middle, centred, shares);
        double[] crossed = z.WithinUnits(inverse.Value, centred);
        for (int unit = 0; unit < own.Length; unit++)
        {
            own[unit] = ((own[unit] * Reciprocals[unit]) - (2 * OverCells(unit, crossed))) * Reciprocals[unit];
        }

        double[] result = Forms(inverse.Value.TimesTransposed(middle).TimesTransposed(inverse.Value), own, null);
        foreach (int[] ofRows in z.Cells)
        {
            for (int row = 0; row < result.Length; row++)
            {
                result[row] += 2 * Reciprocals[z.Units[row]] * crossed[ofRows[row]];
            }
        }

        return result;
    }

    /// <summary>Takes some units' parts out of the further levels' right side.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Eliminate(double[] vector, double[] rest, int first, int end)
    {
        (int[] starts, int[] levels, double[] parts) = (z.CellStarts, z.CellLevels, shares);
        for (int unit = first, cell = starts[first]; unit < end; unit++)
        {
            (double own, int last) = (vector[unit], starts[unit + 1]);
            for (; cell < last; cell++)
            {
                rest[levels[cell]] -= parts[cell] * own;
            }
        }
    }

    /// <summary>Solves for some units, once the result holds the further levels.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Substitute(double[] vector, double[] result, int first, int end)
    {
        (int[] starts, int[] levels, double[] parts) = (z.CellStarts, z.CellLevels, shares);
        ReadOnlySpan<double> solved = result.AsSpan(z.UnitCount);
        for (int unit = first, cell = starts[first]; unit < end; unit++)
        {
            (double own, int last) = (vector[unit] * Reciprocals[unit], starts[unit + 1]);
            for (; cell < last; cell++)
            {
                own -= parts[cell] * solved[levels[cell]];
            }

            result[unit] = own;
        }
    }

    /// <summary>The average of a vector over a unit's cells, by their shares.</summary>
    private double OverCells(int unit, double[] vector) =>
        Vectors.Dot(shares.AsSpan(z.CellStarts[unit]..z.CellStarts[unit + 1]), vector.AsSpan(z.CellStarts[unit]));

    /// <summary>z̃ᵢᵀ M z̃ₖ, plus a number for each unit.</summary>
    private double[] Forms(Dense matrix, double[] ofUnits, int[]? partners)
    {
        double[] pulled = z.WithinUnits(matrix, shares);
        double[] bases = [.. ofUnits.Select((own, unit) => own + OverCells(unit, pulled))];
        double[] result = Lease.Column(z.Units.Length);

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        void Fill(int first, int end)
        {
            (int[] units, int[][] cells, int[][] levels) = (z.Units, z.Cells, z.Levels);
            for (int row = first; row < end; row++)
            {
                int other = partners is null ? row : partners[row];
                double sum = other < 0 ? 0 : bases[units[row]];
                for (int d = 0; d < levels.Length && other >= 0; d++)
                {
                    sum -= pulled[cells[d][row]] + pulled[cells[d][other]];
                    foreach (int[] own in levels)
                    {
                        sum += matrix[levels[d][row], own[other]];
                    }
                }

                result[row] = sum;
            }
        }

        int parts = Workers.ThreadsFor(8L * result.Length);
        Workers.For(parts, parts, part =>
            Fill((int)((long)result.Length * part / parts), (int)((long)result.Length * (part + 1) / parts))
        );
        Lease.Return(pulled);
        return result;
    }
}
