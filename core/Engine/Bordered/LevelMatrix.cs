namespace RbmFunctional.Engine;

/// <summary>
/// The entries of a matrix over the levels between which some row lies. That is all of the effects' block of j or of e, and as much of an
/// inverse as a row's leverage needs. Its arrays are on the lease that was current when it was made.
/// </summary>
internal sealed class LevelMatrix
{
    /// <summary>A matrix of zeros.</summary>
    public LevelMatrix(Incidence z, bool isSymmetric)
    {
        (Incidence, Units, Across) = (z, Blocks(z, () => Lease.Zeros(z.UnitCount)), PerEffect(z));
        int stored = z.Patterns is null ? z.FurtherCount : 0;
        (Down, Further) = (isSymmetric ? Across : PerEffect(z), new Dense(stored, stored));
        Weights = z.Patterns is null ? [] : Lease.Zeros(z.Patterns.Count);
    }

    public LevelMatrix(Incidence z, double[][][] units, double[][] across, double[][] down, Dense further) =>
        (Incidence, Units, Across, Down, Further) = (z, units, across, down, further);

    public Incidence Incidence { get; }

    /// <summary>Each unit's own block, by its row and its column.</summary>
    public double[][][] Units { get; }

    /// <summary>For each of a unit's effects, the entries of its row in the columns of the unit's cells.</summary>
    public double[][] Across { get; }

    /// <summary>The same for its column.</summary>
    public double[][] Down { get; }

    /// <summary>Empty where the incidence has patterns.</summary>
    public Dense Further { get; }

    /// <summary>Where it has, and the matrix is ZᵀWZ: each pattern's weight.</summary>
    public double[] Weights { get; } = [];

    /// <summary>Where it has, and the matrix is an inverse: what the further levels add to the units' part, between two lists of patterns.</summary>
    public Func<int[], int[]?, double[]>? Remainder { get; init; }

    public bool IsSymmetric => Down == Across;

    /// <summary>A vector for each entry of the units' blocks.</summary>
    public static double[][][] Blocks(Incidence z, Func<double[]> make) =>
        [
            .. Enumerable
                .Range(0, z.BlockSize)
                .Select(_ => Enumerable.Range(0, z.BlockSize).Select(_ => make()).ToArray()),
        ];

    /// <summary>Zeros over the cells, for each of a unit's effects.</summary>
    public static double[][] PerEffect(Incidence z) =>
        [.. Enumerable.Range(0, z.BlockSize).Select(_ => Lease.Zeros(z.Cells.Count))];

    public static double[][][] Transposed(double[][][] blocks) =>
        [.. blocks.Select((_, a) => Array.ConvertAll(blocks, row => row[a]))];

    public LevelMatrix Transposed() => new(Incidence, Transposed(Units), Down, Across, Further.Transpose());

    /// <summary>Adds to vectors over the cells a multiple of each unit's block times other such vectors.</summary>
    public static double[][] AddProduct(
        Incidence z,
        double[][] target,
        double factor,
        double[][][] blocks,
        double[][] vectors
    )
    {
        for (int a = 0; a < z.BlockSize; a++)
        {
            for (int b = 0; b < z.BlockSize; b++)
            {
                z.Cells.AddScaled(target[a], factor, blocks[a][b], vectors[b]);
            }
        }

        return target;
    }

    /// <summary>Adds A Bᵀ for each unit's blocks A and B.</summary>
    public static double[][][] AddProduct(double[][][] target, double[][][] left, double[][][] right)
    {
        for (int a = 0; a < left.Length; a++)
        {
            for (int b = 0; b < left.Length; b++)
            {
                for (int k = 0; k < left.Length; k++)
                {
                    Vectors.AddProduct(target[a][b], left[a][k], right[b][k]);
                }
            }
        }

        return target;
    }
}
