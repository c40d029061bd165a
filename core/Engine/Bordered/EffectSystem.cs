namespace RbmFunctional.Engine;

/// <summary>
/// The effects' own block D of j, factorised. The units' blocks have the inverse U, and eliminating them leaves a matrix of the further
/// levels with the inverse K. Then D⁻¹ = U + P K Qᵀ, where P and Q take from each further level its shares in the units.
/// </summary>
internal sealed class EffectSystem
{
    /// <summary>A level with less than this share of its rows left by the earlier ones is their combination.</summary>
    private const double Redundant = 1e-9;

    private const int UnitsInARun = 512;

    private readonly Incidence z;
    private readonly UnitBlocks units;

    /// <summary>For each of a unit's effects, the shares of its cells in P and in Q.</summary>
    private readonly double[][] right;
    private readonly double[][] left;
    private readonly FurtherSystem further;

    /// <summary>D's weights by pattern, and its probes, where there are patterns.</summary>
    private readonly double[] weights = [];
    private readonly Probing? probing;

    private EffectSystem(Incidence z, UnitBlocks units, double[][] right, double[][] left, FurtherSystem further) =>
        (this.z, this.units, this.right, this.left, this.further) = (z, units, right, left, further);

    private EffectSystem(Incidence z, UnitBlocks units, double[][] shares, FurtherIteration iteration, double[] weights)
        : this(z, units, shares, shares, iteration) =>
        (Iteration, this.weights, probing) = (iteration, weights, new Probing(z, units, shares, iteration));

    public int Size => z.Size;

    /// <summary>The further levels' system where there are patterns; else null.</summary>
    public FurtherIteration? Iteration { get; }

    public bool IsPositiveDefinite => units.IsPositive && further.IsPositiveDefinite;

    public double LogDeterminant => units.LogDeterminant() + further.LogDeterminant;

    /// <summary>Null if the matrix is singular without the levels that are held.</summary>
    public static EffectSystem? Of(LevelMatrix matrix, bool[] isHeld, Lease lease) =>
        Of(matrix, (level, _, _) => isHeld[level], lease);

    /// <summary>For a matrix ZᵀZ. It marks the levels that the earlier ones can stand for, and leaves them out.</summary>
    public static EffectSystem FindingRedundant(LevelMatrix gram, bool[] isHeld) =>
        Of(gram, (level, pivot, diagonal) => isHeld[level] |= pivot <= Redundant * diagonal, null)!;

    /// <summary>D⁻¹ times each of some vectors over the levels.</summary>
    public double[][] Solve(double[][] vectors, Lease? lease = null, bool isRough = false)
    {
        double[][] rests = Array.ConvertAll(vectors, vector => vector[z.FirstFurther..]);
        Loadings.InRuns(vectors.Length, z.FurtherCount == 0 ? 0 : z.UnitCount, UnitsInARun, (k, first, end) =>
        {
            for (int a = 0; a < z.BlockSize; a++)
            {
                z.Cells.SubtractFromLevels(rests[k], left[a], vectors[k].AsSpan(a * z.UnitCount), first, end);
            }
        });
        (double[][] solved, double[][] results) = (
            isRough ? further.SolveRoughly(rests) : further.Solve(rests),
            Array.ConvertAll(vectors, vector => WithinUnits(vector, lease))
        );
        Loadings.InRuns(vectors.Length, z.FurtherCount == 0 ? 0 : z.UnitCount, UnitsInARun, (k, first, end) =>
        {
            for (int a = 0; a < z.BlockSize; a++)
            {
                z.Cells.SubtractFromUnits(results[k].AsSpan(a * z.UnitCount), right[a], solved[k], first, end);
            }
        });
        for (int k = 0; k < results.Length; k++)
        {
            solved[k].CopyTo(results[k], z.FirstFurther);
        }

        return results;
    }

    /// <summary>U times a vector: each unit's step if nothing else moves.</summary>
    public double[] WithinUnits(ReadOnlySpan<double> vector, Lease? lease = null)
    {
        double[] result = Lease.Zeros(lease, z.Size);
        for (int a = 0; a < z.BlockSize; a++)
        {
            for (int b = 0; b < z.BlockSize; b++)
            {
                Vectors.AddProduct(
                    result.AsSpan(a * z.UnitCount, z.UnitCount),
                    units.Inverse[a][b],
                    vector[(b * z.UnitCount)..]
                );
            }
        }

        return result;
    }

    /// <summary>D⁻¹. Where K is not formed, these groups of probes estimate its part; with none, that is left out.</summary>
    public LevelMatrix Inverse(Range probes)
    {
        LevelMatrix result = further is FurtherFactor factor
            ? Around(factor.Inverse, left)
            : Probed(weights, null, probes);
        foreach (
            (double[] target, double[] own) in result
                .Units.SelectMany(row => row)
                .Zip(units.Inverse.SelectMany(row => row))
        )
        {
            Vectors.AddScaled(target, 1, own);
        }

        return result;
    }

    /// <summary>D⁻¹ E D⁻ᵀ for a symmetric E, which is used up. It is U E Uᵀ and a part that the further levels add.</summary>
    public LevelMatrix Sandwich(LevelMatrix e, Range probes)
    {
        LevelMatrix result = further is FurtherFactor factor
            ? OfFurther(e, factor.Inverse)
            : Probed(e.Weights, () => LeftByUnits(e), probes);
        double[][][] half = LevelMatrix.AddProduct(
            LevelMatrix.Blocks(z, () => Lease.Zeros(z.UnitCount)),
            units.Inverse,
            e.Units
        );
        LevelMatrix.AddProduct(result.Units, half, units.Inverse);
        return result;
    }

    private static EffectSystem? Of(LevelMatrix matrix, Func<int, double, double, bool> isHeld, Lease? lease)
    {
        Incidence z = matrix.Incidence;
        var units = new UnitBlocks(matrix, isHeld, lease);
        double[][] Shares(double[][][] inverse, double[][] entries) =>
            LevelMatrix.AddProduct(
                z,
                Array.ConvertAll(entries, each => Lease.Zeros(lease, each.Length)),
                1,
                inverse,
                entries
            );
        double[][] right = Shares(units.Inverse, matrix.Across);
        double[][] left = matrix.IsSymmetric ? right : Shares(LevelMatrix.Transposed(units.Inverse), matrix.Down);
        if (z.Patterns is not null)
        {
            double[] weights = Lease.Column(lease, matrix.Weights.Length);
            matrix.Weights.CopyTo(weights, 0);
            var iteration = new FurtherIteration(
                z,
                new FurtherMatrix(matrix, weights, right, lease),
                (level, pivot, before) => isHeld(z.FirstFurther + level, pivot, before)
            );
            return new EffectSystem(z, units, right, iteration, weights);
        }

        (Dense rest, double[] diagonal) = (matrix.Further.Scale(1), matrix.Further.Diagonal());
        for (int a = 0; a < z.BlockSize; a++)
        {
            z.Cells.SubtractOuter(rest, matrix.Down[a], right[a]);
        }

        return
            FurtherFactor.Of(rest, matrix.IsSymmetric, units.Total < 0, (level, pivot) =>
                isHeld(z.FirstFurther + level, pivot, diagonal[level])
            )
                is { } further
            ? new EffectSystem(z, units, right, left, further)
            : null;
    }

    private LevelMatrix Probed(double[] ofPatterns, Func<double[]>? variances, Range probes) =>
        new(z, LevelMatrix.Blocks(z, () => Lease.Zeros(z.UnitCount)), [], [], new Dense(0, 0))
        {
            Remainder = probes.Equals(..0)
                ? null
                : (rows, partners) => probing!.Remainder(ofPatterns, variances, probes, rows, partners),
        };

    /// <summary>The diagonal of QᵀEQ, where there are patterns.</summary>
    private double[] LeftByUnits(LevelMatrix e)
    {
        using Lease.Scope scope = Lease.Briefly();
        double[] result = z.Patterns!.FurtherDiagonal(e.Weights, z.FurtherCount);
        double[][] lost = LevelMatrix.AddProduct(z, LevelMatrix.PerEffect(z), 1, e.Units, left);
        for (int a = 0; a < z.BlockSize; a++)
        {
            Vectors.AddScaled(lost[a], -2, e.Across[a]);
            Indices.Scatter(result, z.Cells.Levels, Vectors.Times(lost[a], left[a]));
        }

        return result;
    }

    /// <summary>The further levels' part of the sandwich: T + Tᵀ + P K (QᵀEQ) KᵀPᵀ, with T = U E Q KᵀPᵀ.</summary>
    private LevelMatrix OfFurther(LevelMatrix e, Dense k)
    {
        Dense middle = e.Further;
        for (int a = 0; a < z.BlockSize; a++)
        {
            z.Cells.SubtractOuter(middle, left[a], e.Across[a]);
        }

        double[][] centred = LevelMatrix.AddProduct(z, e.Across, -1, e.Units, left);
        for (int a = 0; a < z.BlockSize; a++)
        {
            z.Cells.SubtractOuter(middle, centred[a], left[a]);
        }

        LevelMatrix result = Around(k.TimesTransposed(middle).TimesTransposed(k), right);
        double[][] t = LevelMatrix.AddProduct(
            z,
            LevelMatrix.PerEffect(z),
            1,
            units.Inverse,
            Array.ConvertAll(centred, each => z.Cells.WithinUnits(k, each))
        );
        for (int a = 0; a < z.BlockSize; a++)
        {
            Vectors.AddScaled(result.Across[a], 1, t[a]);
            for (int b = 0; b < z.BlockSize; b++)
            {
                z.Cells.SubtractInner(result.Units[a][b], t[a], right[b]);
                z.Cells.SubtractInner(result.Units[a][b], right[a], t[b]);
            }
        }

        return result;
    }

    /// <summary>P M Rᵀ, where R has these shares. M must be symmetric if R is P.</summary>
    private LevelMatrix Around(Dense matrix, double[][] shares)
    {
        Dense negated = matrix.Scale(-1);
        double[][] down = Array.ConvertAll(shares, each => z.Cells.WithinUnits(negated, each));
        double[][] across =
            shares == right ? down : Array.ConvertAll(right, each => z.Cells.WithinUnits(negated.Transpose(), each));
        double[][][] blocks = LevelMatrix.Blocks(z, () => Lease.Zeros(z.UnitCount));
        for (int a = 0; a < z.BlockSize; a++)
        {
            for (int b = 0; b < z.BlockSize; b++)
            {
                z.Cells.SubtractInner(blocks[a][b], right[a], down[b]);
            }
        }

        return new LevelMatrix(z, blocks, across, down, matrix);
    }
}
