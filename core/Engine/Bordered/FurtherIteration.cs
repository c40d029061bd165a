using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using Four = System.Runtime.Intrinsics.Vector256<double>;

namespace RbmFunctional.Engine;

/// <summary>
/// The further levels' matrix S where they are too many to factorise, solved by preconditioned conjugate gradients. Each lane of a
/// vector solves for a right-hand side of its own, so none depends on the others.
/// </summary>
internal sealed class FurtherIteration : FurtherSystem
{
    /// <summary>An exact solution is reached when its scaled residual is this share of the first.</summary>
    private const double Exact = 1e-12;

    /// <summary>A step that leaves this share hardly slows Newton's method, and takes a third of the iterations.</summary>
    private const double Rough = 1e-4;

    /// <summary>Without rounding, as many steps as levels would do. A chain of levels takes about that many.</summary>
    private const int StepsForEachLevel = 5,
        MostSteps = 50_000;

    private readonly FurtherMatrix matrix;
    private readonly FurtherPreconditioner preconditioner;
    private readonly bool[] isFree;
    private bool isPositiveDefinite = true;

    /// <param name="z">The levels.</param>
    /// <param name="matrix">S.</param>
    /// <param name="isHeld">Whether a level, given with its diagonal entries after and before the elimination, is left out.</param>
    public FurtherIteration(Incidence z, FurtherMatrix matrix, Func<int, double, double, bool> isHeld)
    {
        (this.matrix, isFree, var reciprocals) = (matrix, new bool[z.FurtherCount], new double[z.FurtherCount]);
        for (int level = 0; level < reciprocals.Length; level++)
        {
            (double pivot, double whole) = (matrix.Diagonal[level], matrix.Whole[level]);
            reciprocals[level] = Math.Abs(pivot) <= FurtherMatrix.Vanished * Math.Abs(whole) ? 0 : 1 / Math.Abs(pivot);
            isFree[level] = !isHeld(level, pivot, whole) && reciprocals[level] != 0;
            isPositiveDefinite &= !isFree[level] || pivot > 0;
        }

        preconditioner = new FurtherPreconditioner(z, matrix, reciprocals, isFree);
    }

    /// <summary>As far as the solutions so far have shown.</summary>
    public override bool IsPositiveDefinite => isPositiveDefinite;

    /// <summary>That of the diagonal. No result reads it, since nothing is maximised whose adjustment comes from probes.</summary>
    public override double LogDeterminant =>
        matrix.Diagonal.Where((_, level) => isFree[level]).Sum(pivot => Math.Log(Math.Abs(pivot)));

    /// <summary>S itself.</summary>
    public FurtherMatrix Matrix => matrix;

    /// <summary>The number of levels that are solved for.</summary>
    public int Rank => isFree.AsSpan().Count(true);

    /// <summary>A solution that was not reached is NaN.</summary>
    public override double[][] Solve(double[][] vectors) => Solve(vectors, Exact);

    public override double[][] SolveRoughly(double[][] vectors) => Solve(vectors, Rough);

    private double[][] Solve(double[][] vectors, double tolerance)
    {
        // Equal right-hand sides are common, since j is often symmetric in all but a dispersion.
        int[] firsts = Array.ConvertAll(vectors, vector =>
            Array.FindIndex(vectors, other => other.AsSpan().SequenceEqual(vector))
        );
        int[] distinct = [.. firsts.Distinct().Where(k => vectors[k].AsSpan().ContainsAnyExcept(0))];
        double[][] solved = InLanes(Array.ConvertAll(distinct, k => vectors[k]), given => Solve(given, tolerance));
        return Array.ConvertAll(firsts, first =>
            Array.IndexOf(distinct, first) is var place and >= 0
                ? Column.CopyOf(solved[place])
                : new double[isFree.Length]
        );
    }

    /// <summary>What is left of each vector once its part that S sees is solved for. That lies in S's null space.</summary>
    public double[][] NullParts(double[][] vectors) => InLanes(vectors, given =>
        {
            var product = new Four[given.Length];
            preconditioner.ClearHeld(given);
            matrix.Apply(given, product);
            return [.. given.Zip(Solve(product, Exact), (whole, seen) => whole - seen)];
        });

    /// <summary>Four solutions, each NaN if it was not reached.</summary>
    /// <param name="residual">The right-hand sides, which are used up.</param>
    /// <param name="tolerance">The share of the scaled residual that may be left.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Four[] Solve(Four[] residual, double tolerance)
    {
        int size = residual.Length;
        (var solution, var direction, var product, var spare) = (
            new Four[size],
            new Four[size],
            new Four[size],
            new Four[size]
        );
        preconditioner.Apply(residual, direction, spare);
        Four length = Dot(residual, direction);
        Four goal = tolerance * tolerance * length;
        Four isOpen = Vector256.GreaterThan(length, goal);
        int steps = Math.Min(MostSteps, 100 + (StepsForEachLevel * size));
        for (int step = 0; Any(isOpen) && step < steps; step++)
        {
            Cancellation.Check();
            matrix.Apply(direction, product);
            Four curvature = Dot(direction, product);
            if (Any(isOpen & Vector256.LessThanOrEqual(curvature, default)))
            {
                isPositiveDefinite = false;
            }

            Four reach = isOpen & (length / curvature);
            for (int level = 0; level < size; level++)
            {
                solution[level] += reach * direction[level];
                residual[level] -= reach * product[level];
            }

            preconditioner.Apply(residual, product, spare);
            Four next = Dot(residual, product);
            Four kept = isOpen & (next / length);
            for (int level = 0; level < size; level++)
            {
                direction[level] = product[level] + (kept * direction[level]);
            }

            (length, isOpen) = (next, isOpen & Vector256.GreaterThan(next, goal));
        }

        Four isReached = Vector256.LessThanOrEqual(length, goal);
        for (int level = 0; level < size; level++)
        {
            solution[level] = Vector256.ConditionalSelect(isReached, solution[level], Vector256.Create(double.NaN));
        }

        return solution;
    }

    private static bool Any(Four mask) => mask.ExtractMostSignificantBits() != 0;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Four Dot(Four[] a, Four[] b)
    {
        Four sum = default;
        for (int level = 0; level < a.Length; level++)
        {
            sum += a[level] * b[level];
        }

        return sum;
    }

    private double[][] InLanes(double[][] vectors, Func<Four[], Four[]> work)
    {
        (int lanes, int size) = (Four.Count, isFree.Length);
        double[][] results = Array.ConvertAll(vectors, _ => new double[size]);
        Workers.For((vectors.Length + lanes - 1) / lanes, Workers.Available, group =>
        {
            var packed = new Four[size];
            (int first, int count) = (group * lanes, Math.Min(lanes, vectors.Length - (group * lanes)));
            Span<double> flat = MemoryMarshal.Cast<Four, double>(packed.AsSpan());
            for (int lane = 0; lane < count; lane++)
            {
                for (int level = 0; level < size; level++)
                {
                    flat[(level * lanes) + lane] = vectors[first + lane][level];
                }
            }

            flat = MemoryMarshal.Cast<Four, double>(work(packed).AsSpan());
            for (int lane = 0; lane < count; lane++)
            {
                for (int level = 0; level < size; level++)
                {
                    results[first + lane][level] = flat[(level * lanes) + lane];
                }
            }
        });
        return results;
    }
}
