using System.Numerics;
using System.Runtime.CompilerServices;

namespace RbmFunctional.Engine;

/// <summary>
/// The matrix Z of dummies, which is never formed. Its columns are the units, which are the levels of the main dimension, and then the
/// further levels. A cell is a unit with one of the further levels that its rows have.
/// </summary>
internal sealed class Incidence
{
    /// <summary>A further level with less than this share of its rows left by the earlier ones is their combination.</summary>
    private const double Redundant = 1e-9;

    /// <summary>A few columns of this many rows fit the second-level cache.</summary>
    private const int RowsInARun = 4096;

    /// <summary>Fewer cells than this do not repay a call.</summary>
    private const int ShortestRun = 16;

    /// <param name="units">Each row's unit.</param>
    /// <param name="unitCount">The number of units.</param>
    /// <param name="levels">For each further dimension, each row's place among all the further levels.</param>
    /// <param name="furtherCount">The number of those.</param>
    public Incidence(int[] units, int unitCount, int[][] levels, int furtherCount)
    {
        (Units, UnitCount, Levels, FurtherCount) = (units, unitCount, levels, furtherCount);
        (CellStarts, Cells, CellLevels) = FindCells();
        IsFixed = new bool[furtherCount];
        if (furtherCount > 0)
        {
            var temporary = new Lease();
            using Lease.Scope scope = Lease.Use(temporary);
            double[] sizes = Sizes();
            EffectSystem.Of(this, Ones(), definite: true, (level, pivot) =>
                IsFixed[level] = pivot < Redundant * sizes[unitCount + level]
            );
            temporary.Free();
        }
    }

    public int[] Units { get; }

    public int UnitCount { get; }

    public int[][] Levels { get; }

    public int FurtherCount { get; }

    public int Size => UnitCount + FurtherCount;

    /// <summary>Where each unit's cells start, and last their number.</summary>
    public int[] CellStarts { get; }

    /// <summary>For each further dimension, each row's cell.</summary>
    public int[][] Cells { get; }

    public int[] CellLevels { get; }

    /// <summary>The further levels that are held at zero, since the others can stand for them.</summary>
    public bool[] IsFixed { get; }

    /// <summary>
    /// Calls <paramref name="work"/> with each of several vectors and each run of some items. Threads take whole vectors, which keeps the order
    /// of additions fixed, and go through theirs run by run, so that what the vectors share is read from memory once.
    /// </summary>
    public static void InRuns(int vectors, int items, int run, Action<int, int, int> work)
    {
        int threads = Math.Min(vectors, Workers.ThreadsFor(4L * vectors * items));
        Workers.For(threads, threads, thread =>
        {
            for (int start = 0; start < items; start += run)
            {
                for (int k = thread; k < vectors; k += threads)
                {
                    work(k, start, Math.Min(items, start + run));
                }
            }
        });
    }

    /// <summary>ZᵀZ; null if there is only one dimension.</summary>
    public EffectSystem? Plain() => FurtherCount == 0 ? null : EffectSystem.Of(this, Ones(), definite: true);

    /// <summary>The number of rows of each level.</summary>
    public double[] Sizes()
    {
        var sizes = new double[Size];
        foreach (int unit in Units)
        {
            sizes[unit]++;
        }

        foreach (int[] further in Levels)
        {
            foreach (int level in further)
            {
                sizes[UnitCount + level]++;
            }
        }

        return sizes;
    }

    /// <summary>Zᵀ times the rows' values.</summary>
    public double[] Totals(double[] values)
    {
        var totals = new double[Size];
        AddTotals([totals], values, [new Column(null, 1)]);
        return totals;
    }

    /// <summary>Adds Zᵀ times the product of the values with each of some columns.</summary>
    public void AddTotals(double[][] totals, double[] values, Column[] factors) =>
        InRuns(factors.Length, Units.Length, RowsInARun, (k, start, end) =>
            AddTotals(totals[k], values, factors[k], start, end)
        );

    /// <summary>Z times the levels' values, and times a number.</summary>
    public double[] Spread(double[] effects, double factor = 1) => Spread([effects], factor)[0].Values!;

    /// <summary>The same for several vectors.</summary>
    public Column[] Spread(double[][] effects, double factor)
    {
        Column[] columns = Array.ConvertAll(effects, _ => new Column(Lease.Column(Units.Length), 0));
        int runs = (Units.Length + RowsInARun - 1) / RowsInARun;
        Workers.For(runs, Workers.ThreadsFor(4L * Units.Length * columns.Length), run =>
        {
            for (int k = 0; k < columns.Length; k++)
            {
                Spread(
                    effects[k],
                    factor,
                    columns[k].Values!,
                    run * RowsInARun,
                    Math.Min(Units.Length, (run + 1) * RowsInARun)
                );
            }
        });
        return columns;
    }

    /// <summary>Zᵀ diag(w) Z in its three parts: the units' diagonal, the cells, and the block of the further levels.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public (double[] Units, double[] Cells, Dense Further) Gram(double[] weights)
    {
        (double[] diagonal, double[] cells, Dense further) = (
            new double[UnitCount],
            Lease.Zeros(CellLevels.Length),
            new Dense(FurtherCount, FurtherCount)
        );
        for (int row = 0; row < weights.Length; row++)
        {
            diagonal[Units[row]] += weights[row];
        }

        for (int d = 0; d < Levels.Length; d++)
        {
            (int[] own, int[] levels) = (Cells[d], Levels[d]);
            for (int row = 0; row < weights.Length; row++)
            {
                cells[own[row]] += weights[row];
            }

            foreach (int[] others in Levels)
            {
                for (int row = 0; row < weights.Length; row++)
                {
                    further[levels[row], others[row]] += weights[row];
                }
            }
        }

        return (diagonal, cells, further);
    }

    /// <summary>Subtracts, for each unit, the outer product of two vectors over its cells.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void SubtractOuter(Dense further, double[] left, double[] right)
    {
        for (int unit = 0; unit < UnitCount; unit++)
        {
            (int start, int count) = (CellStarts[unit], CellStarts[unit + 1] - CellStarts[unit]);
            ReadOnlySpan<int> levels = CellLevels.AsSpan(start, count);
            ReadOnlySpan<double> values = right.AsSpan(start, count);
            int wide = InOneRun(levels);
            for (int a = 0; a < levels.Length; a++)
            {
                Span<double> row = further.Row(levels[a]);
                double factor = left[start + a];
                if (wide >= ShortestRun)
                {
                    Vectors.AddScaled(row.Slice(levels[0], count), -factor, values);
                    continue;
                }

                for (int b = 0; b < wide; b += Vector<double>.Count)
                {
                    Span<double> part = row[(levels[0] + b)..];
                    (new Vector<double>(part) - (factor * new Vector<double>(values[b..]))).CopyTo(part);
                }

                for (int b = wide; b < levels.Length; b++)
                {
                    row[levels[b]] -= factor * values[b];
                }
            }
        }
    }

    /// <summary>For each unit, a matrix of the further levels times a vector over its cells, read at those cells.</summary>
    public double[] WithinUnits(Dense further, double[] vector)
    {
        double[] result = Lease.Column(vector.Length);
        int parts = Workers.ThreadsFor(8L * vector.Length);
        Workers.For(parts, parts, part =>
            WithinUnits(
                further,
                vector,
                result,
                (int)((long)UnitCount * part / parts),
                (int)((long)UnitCount * (part + 1) / parts)
            )
        );
        return result;
    }

    /// <summary>How many of a unit's cells fill whole vectors. They are in the order of their levels, so in a balanced panel they are one run.</summary>
    private static int InOneRun(ReadOnlySpan<int> levels) =>
        levels.Length > 0 && levels[^1] - levels[0] == levels.Length - 1
            ? levels.Length - (levels.Length % Vector<double>.Count)
            : 0;

    private double[] Ones()
    {
        double[] ones = Lease.Column(Units.Length);
        Array.Fill(ones, 1);
        return ones;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddTotals(double[] totals, double[] values, Column factor, int start, int end)
    {
        ReadOnlySpan<int> units = Units.AsSpan(start..end);
        Span<double> terms = stackalloc double[units.Length];
        if (factor.Values is null)
        {
            Vectors.AddScaled(terms, factor.Constant, values.AsSpan(start));
        }
        else
        {
            Vectors.AddProduct(terms, values.AsSpan(start), factor.Values.AsSpan(start));
        }

        // A unit's rows mostly stand together, and their sum can stay in a register.
        for (int i = 0; i < units.Length; )
        {
            (int unit, double sum) = (units[i], 0);
            for (; i < units.Length && units[i] == unit; i++)
            {
                sum += terms[i];
            }

            totals[unit] += sum;
        }

        Span<double> rest = totals.AsSpan(UnitCount);
        foreach (int[] further in Levels)
        {
            ReadOnlySpan<int> levels = further.AsSpan(start, terms.Length);
            for (int i = 0; i < terms.Length; i++)
            {
                rest[levels[i]] += terms[i];
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Spread(double[] effects, double factor, double[] rows, int start, int end)
    {
        Span<double> target = rows.AsSpan(start..end);
        ReadOnlySpan<int> units = Units.AsSpan(start, target.Length);
        for (int i = 0; i < target.Length; i++)
        {
            target[i] = factor * effects[units[i]];
        }

        ReadOnlySpan<double> rest = effects.AsSpan(UnitCount);
        foreach (int[] further in Levels)
        {
            ReadOnlySpan<int> levels = further.AsSpan(start, target.Length);
            for (int i = 0; i < target.Length; i++)
            {
                target[i] += factor * rest[levels[i]];
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void WithinUnits(Dense further, double[] vector, double[] result, int first, int end)
    {
        for (int unit = first; unit < end; unit++)
        {
            (int start, int count) = (CellStarts[unit], CellStarts[unit + 1] - CellStarts[unit]);
            ReadOnlySpan<int> levels = CellLevels.AsSpan(start, count);
            ReadOnlySpan<double> values = vector.AsSpan(start, count);
            bool isLongRun = InOneRun(levels) >= ShortestRun;
            for (int a = 0; a < levels.Length; a++)
            {
                Span<double> row = further.Row(levels[a]);
                if (isLongRun)
                {
                    result[start + a] = Vectors.Dot(values, row[levels[0]..]);
                    continue;
                }

                double sum = 0;
                for (int b = 0; b < levels.Length; b++)
                {
                    sum += row[levels[b]] * values[b];
                }

                result[start + a] = sum;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (int[] Starts, int[][] Cells, int[] Levels) FindCells()
    {
        var starts = new int[UnitCount + 1];
        int[][] cells = Array.ConvertAll(Levels, _ => new int[Units.Length]);
        int[][] members = Levels.Length == 0 ? [] : new Partition(Units, UnitCount).Members();
        (int[] levels, int[] places, int count) = (new int[Units.Length * Levels.Length], new int[FurtherCount], 0);
        Array.Fill(places, -1);
        for (int unit = 0; unit < members.Length; unit++)
        {
            int start = count;
            foreach (int[] further in Levels)
            {
                foreach (int row in members[unit])
                {
                    if (places[further[row]] < start)
                    {
                        places[further[row]] = count;
                        levels[count++] = further[row];
                    }
                }
            }

            levels.AsSpan(start..count).Sort();
            for (int cell = start; cell < count; cell++)
            {
                places[levels[cell]] = cell;
            }

            for (int d = 0; d < Levels.Length; d++)
            {
                foreach (int row in members[unit])
                {
                    cells[d][row] = places[Levels[d][row]];
                }
            }

            starts[unit + 1] = count;
        }

        return (starts, cells, count == levels.Length ? levels : levels[..count]);
    }
}
