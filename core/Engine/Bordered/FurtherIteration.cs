using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace RbmFunctional.Engine;

/// <summary>
/// The further levels' matrix S where they are too many to factorise. It is applied and never formed, and solved by preconditioned
/// conjugate gradients. Each lane of a vector solves for a right-hand side of its own, so none depends on the others.
/// </summary>
internal sealed class FurtherIteration : FurtherSystem
{
    /// <summary>A solution is reached when its scaled residual is this share of the first.</summary>
    private const double Tolerance = 1e-12;

    /// <summary>Without rounding, as many steps as levels would do. A chain of levels takes about that many.</summary>
    private const int StepsForEachLevel = 5,
        MostSteps = 50_000;

    /// <summary>A level with less than this share of its weight left by the units has only rounding left.</summary>
    private const double Vanished = 1e-13;

    private readonly Cells cells;
    private readonly double[][] down;
    private readonly double[][] right;

    /// <summary>The units with more than one cell. Any other only changes the diagonal.</summary>
    private readonly int[] linking;

    /// <summary>The diagonal before the linking units are eliminated.</summary>
    private readonly double[] diagonal;

    /// <summary>The reciprocals of S's diagonal; zero for a level that is held.</summary>
    private readonly double[] reciprocals;

    /// <summary>For each pair of further dimensions, the levels that each pattern joins, and its weight.</summary>
    private readonly List<(int[] First, int[] Second, double[] Weights)> pairs = [];

    private readonly Incidence z;

    /// <summary>For a level that anchors a connected group, the reciprocal of its diagonal entry; else zero.</summary>
    private readonly double[] ofAnchors;

    /// <summary>S's factor, where the levels have a narrow envelope.</summary>
    private readonly double[][]? factor;

    private bool isPositiveDefinite = true;

    /// <param name="matrix">A symmetric matrix over all levels.</param>
    /// <param name="right">For each of a unit's effects, the shares of its cells.</param>
    /// <param name="isHeld">Whether a level, given with its diagonal entries after and before the elimination, is left out.</param>
    public FurtherIteration(LevelMatrix matrix, double[][] right, Func<int, double, double, bool> isHeld)
    {
        z = matrix.Incidence;
        (cells, this.right, down) = (z.Cells, right, Array.ConvertAll(matrix.Down, each => Column.CopyOf(each)));
        (linking, diagonal) = (cells.Linking, new double[z.FurtherCount]);
        Dummies[] further = [.. z.Patterns!.Rows.All.Where(each => !each.IsOfUnits)];
        foreach ((int place, Dummies a) in further.Index())
        {
            Indices.Scatter(diagonal, a.Levels, a.Times(a.Times(matrix.Weights)));
            pairs.AddRange(
                further[..place].Select(b => (a.Levels, b.Levels, Column.CopyOf(a.Times(b.Times(matrix.Weights)))))
            );
        }

        double[] before = Column.CopyOf(diagonal);
        (reciprocals, ofAnchors) = (Eliminated(), new double[z.FurtherCount]);
        for (int level = 0; level < reciprocals.Length; level++)
        {
            double pivot = reciprocals[level];
            double reciprocal = Math.Abs(pivot) <= Vanished * Math.Abs(before[level]) ? 0 : 1 / Math.Abs(pivot);
            bool isOut = isHeld(level, pivot, before[level]);
            (reciprocals[level], ofAnchors[level]) = isOut ? (0, reciprocal) : (reciprocal, 0.0);
            isPositiveDefinite &= reciprocals[level] == 0 || pivot > 0;
        }

        factor = z.Envelope is { } envelope ? Factorised(envelope) : null;
    }

    /// <summary>As far as the solutions so far have shown.</summary>
    public override bool IsPositiveDefinite => isPositiveDefinite;

    /// <summary>That of the diagonal. No result reads it, since nothing is maximised whose adjustment comes from probes.</summary>
    public override double LogDeterminant => -reciprocals.Sum(each => each > 0 ? Math.Log(each) : 0);

    /// <summary>The number of levels that are solved for.</summary>
    public int Rank => reciprocals.Count(each => each > 0);

    /// <summary>A solution that was not reached is NaN.</summary>
    public override double[][] Solve(double[][] vectors) => InLanes(vectors, Solved);

    /// <summary>What is left of each vector once its part that S sees is solved for. That lies in S's null space.</summary>
    public double[][] NullParts(double[][] vectors) => InLanes(vectors, given =>
        {
            var product = new Vector<double>[given.Length];
            given = [.. given.Select((each, level) => reciprocals[level] > 0 ? each : default)];
            Apply(given, product);
            return [.. given.Zip(Solved(product), (whole, seen) => whole - seen)];
        });

    private double[][] InLanes(double[][] vectors, Func<Vector<double>[], Vector<double>[]> work)
    {
        (int lanes, int size) = (Vector<double>.Count, diagonal.Length);
        double[][] results = Array.ConvertAll(vectors, _ => new double[size]);
        Workers.For((vectors.Length + lanes - 1) / lanes, Workers.Available, group =>
        {
            var packed = new Vector<double>[size];
            (int first, int count) = (group * lanes, Math.Min(lanes, vectors.Length - (group * lanes)));
            Span<double> flat = MemoryMarshal.Cast<Vector<double>, double>(packed.AsSpan());
            for (int lane = 0; lane < count; lane++)
            {
                for (int level = 0; level < size; level++)
                {
                    flat[(level * lanes) + lane] = vectors[first + lane][level];
                }
            }

            packed = work(packed);
            for (int lane = 0; lane < count; lane++)
            {
                for (int level = 0; level < size; level++)
                {
                    results[first + lane][level] = packed[level][lane];
                }
            }
        });
        return results;
    }

    /// <summary>S's diagonal. The units with one cell are taken out of <see cref="diagonal"/> on the way.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double[] Eliminated()
    {
        (double[] result, int[] starts, int[] levels) = (Column.CopyOf(diagonal), cells.Starts, cells.Levels);
        for (int a = 0; a < right.Length; a++)
        {
            for (int unit = 0, cell = 0; unit + 1 < starts.Length; unit++)
            {
                for (; cell < starts[unit + 1]; cell++)
                {
                    double share = down[a][cell] * right[a][cell];
                    result[levels[cell]] -= share;
                    diagonal[levels[cell]] -= starts[unit + 1] == starts[unit] + 1 ? share : 0;
                }
            }
        }

        return result;
    }

    private double[][] Factorised(Envelope envelope)
    {
        (double[][] rows, int[] starts, int[] levels) = (envelope.Zeros(), cells.Starts, cells.Levels);
        foreach ((int[] first, int[] second, double[] weights) in pairs)
        {
            for (int k = 0; k < first.Length; k++)
            {
                envelope.Entry(rows, first[k], second[k]) += weights[k];
            }
        }

        foreach ((double[] shares, double[] entries) in right.Zip(down))
        {
            foreach (int unit in linking)
            {
                for (int cell = starts[unit]; cell < starts[unit + 1]; cell++)
                {
                    for (int other = starts[unit]; other <= cell; other++)
                    {
                        envelope.Entry(rows, levels[cell], levels[other]) -= entries[cell] * shares[other];
                    }
                }
            }
        }

        for (int level = 0; level < diagonal.Length; level++)
        {
            ref double entry = ref envelope.Entry(rows, level, level);
            entry = reciprocals[level] == 0 ? 0 : entry + diagonal[level];
        }

        envelope.Factorise(rows);
        return rows;
    }

    /// <summary>
    /// An approximate solution, and its product with the residual. Without a factor it comes from the diagonal. Only its anchor holds a
    /// connected group in place, so each group also moves as a whole.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Vector<double> Precondition(Vector<double>[] residual, Vector<double>[] result, Vector<double>[] totals)
    {
        (int[] anchors, Vector<double> product) = (z.Anchors, default);
        if (factor is not null)
        {
            z.Envelope!.Solve(factor, residual, result);
        }
        else
        {
            Array.Clear(totals);
            for (int level = 0; level < result.Length; level++)
            {
                totals[anchors[level]] +=
                    reciprocals[level] == 0 ? default : ofAnchors[anchors[level]] * residual[level];
            }

            for (int level = 0; level < result.Length; level++)
            {
                result[level] =
                    reciprocals[level] == 0 ? default : (reciprocals[level] * residual[level]) + totals[anchors[level]];
            }
        }

        for (int level = 0; level < result.Length; level++)
        {
            product += result[level] * residual[level];
        }

        return product;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Apply(Vector<double>[] vector, Vector<double>[] result)
    {
        for (int level = 0; level < result.Length; level++)
        {
            result[level] = diagonal[level] * vector[level];
        }

        foreach ((int[] first, int[] second, double[] weights) in pairs)
        {
            for (int k = 0; k < first.Length; k++)
            {
                result[first[k]] += weights[k] * vector[second[k]];
                result[second[k]] += weights[k] * vector[first[k]];
            }
        }

        (int[] starts, int[] levels) = (cells.Starts, cells.Levels);
        foreach ((double[] shares, double[] entries) in right.Zip(down))
        {
            foreach (int unit in linking)
            {
                (Vector<double> mean, int start, int end) = (default, starts[unit], starts[unit + 1]);
                for (int cell = start; cell < end; cell++)
                {
                    mean += shares[cell] * vector[levels[cell]];
                }

                for (int cell = start; cell < end; cell++)
                {
                    result[levels[cell]] -= entries[cell] * mean;
                }
            }
        }
    }

    /// <summary>The residual is used up.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Vector<double>[] Solved(Vector<double>[] residual)
    {
        int size = residual.Length;
        (var solution, var direction, var product) = (
            new Vector<double>[size],
            new Vector<double>[size],
            new Vector<double>[size]
        );
        var totals = new Vector<double>[size];
        Vector<double> length = Precondition(residual, direction, totals);
        Vector<double> goal = Tolerance * Tolerance * length;
        Vector<long> isOpen = Vector.GreaterThan(length, goal);
        for (int step = 0; isOpen != default && step < Math.Min(MostSteps, 100 + (StepsForEachLevel * size)); step++)
        {
            Cancellation.Check();
            Apply(direction, product);
            Vector<double> curvature = default;
            for (int level = 0; level < size; level++)
            {
                curvature += direction[level] * product[level];
            }

            if ((isOpen & Vector.LessThanOrEqual(curvature, default)) != default)
            {
                isPositiveDefinite = false;
            }

            Vector<double> reach = Vector.ConditionalSelect(isOpen, length / curvature, default);
            for (int level = 0; level < size; level++)
            {
                solution[level] += reach * direction[level];
                residual[level] -= reach * product[level];
            }

            Vector<double> next = Precondition(residual, product, totals);
            Vector<double> kept = Vector.ConditionalSelect(isOpen, next / length, default);
            for (int level = 0; level < size; level++)
            {
                direction[level] = product[level] + (kept * direction[level]);
            }

            (length, isOpen) = (next, isOpen & Vector.GreaterThan(next, goal));
        }

        Vector<long> isReached = Vector.LessThanOrEqual(length, goal);
        return Array.ConvertAll(solution, each =>
            Vector.ConditionalSelect(isReached, each, new Vector<double>(double.NaN))
        );
    }
}
