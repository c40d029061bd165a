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
            double[] ones = new double[units.Length];
            Array.Fill(ones, 1);
            double[] sizes = Totals(ones);
            Plain = EffectSystem.Of(this, ones, definite: true, (level, pivot) =>
                IsFixed[level] = pivot < Redundant * sizes[unitCount + level]
            );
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

    /// <summary>ZᵀZ; null if there is only one dimension.</summary>
    public EffectSystem? Plain { get; }

    /// <summary>Zᵀ times the rows' values.</summary>
    public double[] Totals(double[] values)
    {
        var totals = new double[Size];
        AddTotals(totals, values, new Column(null, 1));
        return totals;
    }

    /// <summary>Adds Zᵀ times the product of two columns.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddTotals(double[] totals, double[] values, Column factor)
    {
        (int[] units, int[][] levels, int first) = (Units, Levels, UnitCount);
        for (int row = 0; row < units.Length; row++)
        {
            double term = values[row] * factor[row];
            totals[units[row]] += term;
            foreach (int[] further in levels)
            {
                totals[first + further[row]] += term;
            }
        }
    }

    /// <summary>Z times the levels' values, and times a number.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] Spread(double[] effects, double factor = 1)
    {
        (int[] units, int[][] levels, int first) = (Units, Levels, UnitCount);
        double[] rows = GC.AllocateUninitializedArray<double>(units.Length);
        for (int row = 0; row < rows.Length; row++)
        {
            double sum = effects[units[row]];
            foreach (int[] further in levels)
            {
                sum += effects[first + further[row]];
            }

            rows[row] = factor * sum;
        }

        return rows;
    }

    /// <summary>The same for several vectors.</summary>
    public Column[] Spread(double[][] effects, double factor)
    {
        var columns = new Column[effects.Length];
        Workers.For(columns.Length, Workers.ThreadsFor((long)Units.Length * columns.Length), k =>
            columns[k] = new Column(Spread(effects[k], factor), 0)
        );
        return columns;
    }

    /// <summary>Zᵀ diag(w) Z in its three parts: the units' diagonal, the cells, and the block of the further levels.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public (double[] Units, double[] Cells, Dense Further) Gram(double[] weights)
    {
        (double[] diagonal, double[] cells, Dense further) = (
            new double[UnitCount],
            new double[CellLevels.Length],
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
            for (int a = 0; a < levels.Length; a++)
            {
                Span<double> row = further.Row(levels[a]);
                double factor = left[start + a];

                // A unit's cells are in the order of their levels, so in a balanced panel they are one run.
                if (levels[^1] - levels[0] == count - 1)
                {
                    Vectors.AddScaled(row.Slice(levels[0], count), -factor, values);
                    continue;
                }

                for (int b = 0; b < levels.Length; b++)
                {
                    row[levels[b]] -= factor * values[b];
                }
            }
        }
    }

    /// <summary>For each unit, a matrix of the further levels times a vector over its cells, read at those cells.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] WithinUnits(Dense further, double[] vector)
    {
        var result = new double[vector.Length];
        for (int unit = 0; unit < UnitCount; unit++)
        {
            for (int a = CellStarts[unit]; a < CellStarts[unit + 1]; a++)
            {
                Span<double> row = further.Row(CellLevels[a]);
                double sum = 0;
                for (int b = CellStarts[unit]; b < CellStarts[unit + 1]; b++)
                {
                    sum += row[CellLevels[b]] * vector[b];
                }

                result[a] = sum;
            }
        }

        return result;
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
