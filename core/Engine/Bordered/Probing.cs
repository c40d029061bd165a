using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Four = System.Runtime.Intrinsics.Vector256<double>;

namespace RbmFunctional.Engine;

/// <summary>
/// Random probes of the effects' block D. For signs s, the vector y = D⁻¹Zᵀ W^½ s has the variance D⁻¹ZᵀW Z D⁻¹, so the mean square of a
/// row's entry of Zy estimates its leverage, or with the squared scores for W its part of the sandwich. A pattern's signs come from its
/// keys, so the order of the rows does not matter. The probes go in batches of four, one in each lane of a vector.
/// </summary>
/// <param name="z">The levels.</param>
/// <param name="units">The inverses of the units' blocks.</param>
/// <param name="shares">For each of a unit's effects, the shares of its cells.</param>
/// <param name="further">What is left for the further levels.</param>
internal sealed class Probing(Incidence z, UnitBlocks units, double[][] shares, FurtherIteration further)
{
    /// <summary>The share of its residual that a probe may keep. Far more would hide in their noise, but a root of the adjusted equations needs them smooth in θ.</summary>
    private const double Tolerance = 1e-5;

    /// <summary>A level that the units leave less than this share of its weight has no control variate, since rounding would spoil its mean.</summary>
    private const double LeastPivot = 1e-6;

    /// <summary>Patterns are read this many at a time, which fit the first-level cache.</summary>
    private const int Run = 256;

    /// <summary>The four signs that each number of four bits stands for.</summary>
    private static readonly Four[] Signs =
    [
        .. Enumerable
            .Range(0, 1 << Four.Count)
            .Select(bits =>
                Vector256.Create([.. Enumerable.Range(0, Four.Count).Select(lane => (2.0 * ((bits >> lane) & 1)) - 1)])
            ),
    ];

    private readonly Patterns patterns = z.Patterns!;
    private readonly Dummies[] dummies = [.. z.Patterns!.Rows.All];

    /// <summary>Each group's last sums for the leverages and for the sandwich. Their error is measured from these, and a race only repeats the same work.</summary>
    private readonly Sums?[] ofLeverages = new Sums?[Limits.ProbeGroups],
        ofSandwich = new Sums?[Limits.ProbeGroups];

    /// <summary>An estimate of what the further levels add to zᵢᵀD⁻¹(ZᵀWZ)D⁻¹zₖ, beyond what the units have alone.</summary>
    /// <param name="weights">W, by pattern.</param>
    /// <param name="variances">Gives the diagonal of what the units leave of ZᵀWZ. Null if that matrix is D itself, in which case the units' part and the rest are uncorrelated.</param>
    /// <param name="groups">The groups of probes to average over.</param>
    /// <param name="rows">The pattern of each i.</param>
    /// <param name="partners">That of each k; null if k is i.</param>
    public double[] Remainder(double[] weights, Func<double[]>? variances, Range groups, int[] rows, int[]? partners)
    {
        bool isOwn = variances is null;
        (int first, int count) = groups.GetOffsetAndLength(Limits.ProbeGroups);
        Sums?[] known =
            partners is not null ? new Sums?[Limits.ProbeGroups]
            : isOwn ? ofLeverages
            : ofSandwich;
        Sums?[] found = Array.ConvertAll(known[groups], each =>
            each is not null && each.Weights.AsSpan().SequenceEqual(weights) ? each : null
        );
        bool hasNegative = Array.Exists(weights, weight => weight < 0);
        if (Array.Exists(found, each => each is null))
        {
            double[] kept = isOwn ? weights : Column.CopyOf(weights);
            double[]? means = variances?.Invoke();
            Workers.For(count, Workers.Available, k =>
                known[first + k] = found[k] ??=
                    new(
                        kept,
                        Products(weights, means, hasNegative, first + k, partners is null ? null : (rows, partners))
                    )
            );
        }

        double[] sums = Lease.Zeros(found[0]!.Values.Length);
        Array.ForEach(found, each => Vectors.AddScaled(sums, 1, each!.Values));

        // The weighted leverages add up to the rank. Scaling them to it removes the part of the noise that all rows share.
        double total = isOwn && partners is null && !hasNegative ? Vectors.Dot(weights, sums) : 0;
        double[] result = Lease.Zeros(rows.Length);
        Indices.Gather(
            result,
            total > 0 ? further.Rank / total : (double)Limits.ProbeGroups / (count * Limits.Probes),
            sums,
            partners is null ? rows : Indices.All(rows.Length)
        );
        return result;
    }

    /// <summary>For each pattern, or each pair of them, the sum over a group's probes of the product of their entries.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double[] Products(
        double[] weights,
        double[]? variances,
        bool hasNegative,
        int group,
        (int[] Rows, int[] Partners)? pairs
    )
    {
        var sums = new double[pairs?.Rows.Length ?? patterns.Count];
        bool isOwn = variances is null;
        int batches = Limits.Probes / (Limits.ProbeGroups * Four.Count);
        for (int batch = group * batches; batch < (group + 1) * batches; batch++)
        {
            Four[] totals = Totals(weights, batch, isSigned: false);
            Four[] reduced = Reduced(totals);
            if (!hasNegative && pairs is null)
            {
                SubtractControl(sums, reduced, variances ?? further.Matrix.Diagonal);
            }

            Four[]? alone = isOwn ? null : WithinUnits(totals);
            Four[] left = Extended(further.Solve(reduced, Tolerance), totals),
                right = left;
            if (isOwn && hasNegative)
            {
                right = Totals(weights, batch, isSigned: true);
                Extended(further.Solve(Reduced(right), Tolerance), right);
            }

            AddProducts(sums, 1, left, right, pairs);
            if (alone is not null)
            {
                AddProducts(sums, 2, alone, left, pairs);
            }
        }

        return sums;
    }

    /// <summary>Adds a multiple of the products of the entries of Z times two vectors, summed over their lanes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddProducts(
        double[] sums,
        double factor,
        Four[] left,
        Four[] right,
        (int[] Rows, int[] Partners)? pairs
    )
    {
        bool isSquare = left == right && pairs is null;
        Span<Four> a = stackalloc Four[Run],
            other = stackalloc Four[Run];
        Span<Four> b = isSquare ? a : other;
        for (int start = 0; start < sums.Length; start += Run)
        {
            int length = Math.Min(Run, sums.Length - start);
            ReadEntries(a[..length], left, start, pairs?.Rows);
            if (!isSquare)
            {
                ReadEntries(b[..length], right, start, pairs?.Partners);
            }

            for (int k = 0; k < length; k++)
            {
                sums[start + k] += factor * Vector256.Dot(a[k], b[k]);
            }
        }
    }

    /// <summary>
    /// Subtracts a control variate. If the further levels' matrix were diagonal, a pattern's square would come from the squares of its
    /// levels' right-hand sides, whose means are known. What they have above their means is noise that the probes share.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SubtractControl(double[] sums, Four[] reduced, double[] variances)
    {
        (double[] diagonal, double[] whole) = (further.Matrix.Diagonal, further.Matrix.Whole);
        var excess = new double[diagonal.Length];
        for (int level = 0; level < excess.Length; level++)
        {
            (double pivot, double squares) = (diagonal[level], Vector256.Dot(reduced[level], reduced[level]));
            excess[level] =
                pivot > LeastPivot * whole[level] ? (squares - (Four.Count * variances[level])) / pivot / pivot : 0;
        }

        Dummies[] ofUnits = Array.FindAll(dummies, each => each.IsOfUnits);
        foreach (Dummies each in dummies.Where(each => !each.IsOfUnits))
        {
            (int[] levels, int[] cells, double[]? values) = (each.Levels, each.Cells, each.Values);
            for (int pattern = 0; pattern < sums.Length; pattern++)
            {
                double entry = values?[pattern] ?? 1;
                foreach (Dummies own in ofUnits)
                {
                    entry -= (own.Values?[pattern] ?? 1) * shares[own.Block][cells[pattern]];
                }

                sums[pattern] -= entry * entry * excess[levels[pattern]];
            }
        }
    }

    /// <summary>Zᵀ |W|^½ s for a batch of probes, with the signs of W if they are asked for.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Four[] Totals(double[] weights, int batch, bool isSigned)
    {
        (var totals, ulong[] keys, Four[] signs) = (new Four[z.Size], patterns.Keys, Signs);
        Span<Four> terms = stackalloc Four[Run];
        for (int start = 0; start < keys.Length; start += Run)
        {
            int length = Math.Min(Run, keys.Length - start);
            for (int k = 0; k < length; k++)
            {
                double weight = weights[start + k];
                double root = Math.Sqrt(Math.Abs(weight));
                int bits = (int)(keys[start + k] >> (Four.Count * batch)) & (signs.Length - 1);
                terms[k] = (isSigned && weight < 0 ? -root : root) * signs[bits];
            }

            foreach (Dummies each in dummies)
            {
                Span<Four> own = totals.AsSpan(each.First);
                (int[] levels, double[]? values) = (each.Levels, each.Values);
                for (int k = 0; k < length; k++)
                {
                    own[levels[start + k]] += values is null ? terms[k] : values[start + k] * terms[k];
                }
            }
        }

        return totals;
    }

    /// <summary>What the units have alone of the solution.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Four[] WithinUnits(Four[] totals)
    {
        (var result, int count) = (new Four[z.FirstFurther], z.UnitCount);
        for (int a = 0; a < z.BlockSize; a++)
        {
            for (int b = 0; b < z.BlockSize; b++)
            {
                double[] inverse = units.Inverse[a][b];
                for (int unit = 0; unit < count; unit++)
                {
                    result[(a * count) + unit] += inverse[unit] * totals[(b * count) + unit];
                }
            }
        }

        return result;
    }

    /// <summary>The further levels' part of a right-hand side, once the units are eliminated.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Four[] Reduced(Four[] vector)
    {
        (int[] starts, int[] levels, int count) = (z.Cells.Starts, z.Cells.Levels, z.UnitCount);
        Four[] rest = vector[z.FirstFurther..];
        for (int a = 0; a < shares.Length; a++)
        {
            double[] own = shares[a];
            for (int unit = 0, cell = 0; unit < count; unit++)
            {
                Four total = vector[(a * count) + unit];
                for (int end = starts[unit + 1]; cell < end; cell++)
                {
                    rest[levels[cell]] -= own[cell] * total;
                }
            }
        }

        return rest;
    }

    /// <summary>Sets a vector over all levels to a solution for the further ones, and to how the units follow that.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Four[] Extended(Four[] solved, Four[] vector)
    {
        (int[] starts, int[] levels, int count) = (z.Cells.Starts, z.Cells.Levels, z.UnitCount);
        for (int a = 0; a < shares.Length; a++)
        {
            double[] own = shares[a];
            for (int unit = 0, cell = 0; unit < count; unit++)
            {
                Four mean = default;
                for (int end = starts[unit + 1]; cell < end; cell++)
                {
                    mean += own[cell] * solved[levels[cell]];
                }

                vector[(a * count) + unit] = -mean;
            }
        }

        solved.CopyTo(vector, z.FirstFurther);
        return vector;
    }

    /// <summary>Reads the entries of Z times a vector, which may end with the units, for a run of the patterns or of a list of them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ReadEntries(Span<Four> target, Four[] vector, int start, int[]? list)
    {
        target.Clear();
        foreach (Dummies each in dummies)
        {
            ReadOnlySpan<Four> own = vector.AsSpan(each.First);
            (int[] levels, double[]? values) = (each.Levels, each.Values);
            for (int k = 0; k < target.Length && !own.IsEmpty; k++)
            {
                int pattern = list is null ? start + k : list[start + k];
                target[k] += values is null ? own[levels[pattern]] : values[pattern] * own[levels[pattern]];
            }
        }
    }

    /// <param name="Weights">W.</param>
    /// <param name="Values">The products that one group of probes gave with it.</param>
    private sealed record Sums(double[] Weights, double[] Values);
}
