using System.Runtime.CompilerServices;
using Four = System.Runtime.Intrinsics.Vector256<double>;

namespace RbmFunctional.Engine;

/// <summary>A change of the further levels that the units can undo. It moves one held level by 1, and none that was held before that.</summary>
/// <param name="Held">That level.</param>
/// <param name="Levels">The others that it moves.</param>
/// <param name="Moves">By how much.</param>
internal sealed record NullDirection(int Held, int[] Levels, double[] Moves);

/// <summary>
/// An approximate inverse of the further levels' matrix S: its factor if that is narrow, and else its diagonal. Holding single levels at
/// zero makes S badly conditioned. So the diagonal is applied as if they were free, and a move along S's null space puts them back.
/// </summary>
internal sealed class FurtherPreconditioner
{
    private readonly Incidence z;
    private readonly NullDirection[] directions;
    private readonly bool[] isFree;

    /// <summary>The reciprocals of S's diagonal, or zero where only rounding is left of it.</summary>
    private readonly double[] reciprocals;

    /// <summary>S's factor, where the levels have a narrow envelope.</summary>
    private readonly double[][]? factor;

    public FurtherPreconditioner(Incidence z, FurtherMatrix matrix, double[] reciprocals, bool[] isFree)
    {
        (this.z, directions, this.reciprocals, this.isFree) = (z, [.. z.Patterns!.NullDirections], reciprocals, isFree);
        if (z.Envelope is { } envelope)
        {
            envelope.Factorise(factor = matrix.Within(envelope, isFree));
        }
    }

    /// <summary>Sets the result to an approximate solution, which is zero in the levels that are not free.</summary>
    /// <param name="residual">The right-hand side.</param>
    /// <param name="result">The solution.</param>
    /// <param name="spare">Room for a number for each level.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Apply(Four[] residual, Four[] result, Four[] spare)
    {
        if (factor is not null)
        {
            z.Envelope!.Solve(factor, residual, result, spare);
            return;
        }

        residual.CopyTo(result, 0);
        ClearHeld(result);
        for (int d = directions.Length - 1; d >= 0; d--)
        {
            ((int held, int[] levels, double[] moves), Four sum) = (directions[d], default);
            for (int k = 0; k < levels.Length; k++)
            {
                sum += moves[k] * result[levels[k]];
            }

            result[held] = -sum;
        }

        ScaleInGroups(result, spare);
        foreach ((int held, int[] levels, double[] moves) in directions)
        {
            Four excess = result[held];
            for (int k = 0; k < levels.Length; k++)
            {
                result[levels[k]] -= moves[k] * excess;
            }
        }

        ClearHeld(result);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void ClearHeld(Four[] vector)
    {
        for (int level = 0; level < isFree.Length; level++)
        {
            if (!isFree[level])
            {
                vector[level] = default;
            }
        }
    }

    /// <summary>Divides by the diagonal. Each connected group also moves as a whole, by what its anchor would have moved the other way.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ScaleInGroups(Four[] vector, Four[] totals)
    {
        int[] anchors = z.Anchors;
        Array.Clear(totals);
        for (int level = 0; level < vector.Length; level++)
        {
            if (anchors[level] != level)
            {
                totals[anchors[level]] += reciprocals[anchors[level]] * vector[level];
            }
        }

        for (int level = 0; level < vector.Length; level++)
        {
            vector[level] = (reciprocals[level] * vector[level]) + totals[anchors[level]];
        }
    }
}
