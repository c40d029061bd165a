using System.Runtime.CompilerServices;

namespace RbmFunctional.Engine;

/// <summary>The dummies of one dimension of one set of effects: each row has one entry, in the column of its level.</summary>
/// <param name="Set">The set's place among the model's.</param>
/// <param name="Levels">Each row's unit; or, for a further dimension, its place among all the further levels.</param>
/// <param name="Values">Each row's entry, which is zero where the row has no estimated effect; null if all are one.</param>
/// <param name="Span">The numbers that its levels have.</param>
internal sealed record Dummies(int Set, int[] Levels, double[]? Values, (int Start, int Count) Span)
{
    /// <summary>Its place within a unit's block; −1 for a further dimension.</summary>
    public int Block { get; init; } = -1;

    /// <summary>Where the level numbered zero stands in a vector over all levels.</summary>
    public int First { get; init; }

    /// <summary>For a further dimension, each row's cell.</summary>
    public int[] Cells { get; init; } = [];

    /// <summary>Whether its entries are a covariate, so that its levels are slopes.</summary>
    public bool IsSlope { get; init; }

    public bool IsOfUnits => Block >= 0;

    /// <summary>Each row's number times its entry.</summary>
    public double[] Times(double[] numbers) => Values is null ? numbers : Vectors.Times(numbers, Values);

    public Dummies Take(int[] rows) =>
        this with
        {
            Levels = Indices.Pick(Levels, rows),
            Values = new Column(Values, 0).Take(rows).Values,
            Cells = IsOfUnits ? [] : Indices.Pick(Cells, rows),
        };
}

/// <summary>The matrices Z of dummies in some rows, one for each set of effects. They are applied, and never formed.</summary>
/// <param name="dummies">Those of all the sets.</param>
/// <param name="limits">For each set, ±<see cref="Effects.Far"/> in the rows whose effect is infinite, and else zero; null if none is.</param>
/// <param name="patterns">Each row's place among the <see cref="Patterns"/>, where there are any.</param>
internal sealed class Loadings(Dummies[] dummies, double[]?[] limits, int[]? patterns)
{
    /// <summary>A few columns of this many rows fit the second-level cache.</summary>
    public const int RowsInARun = 4096;

    public int Rows => dummies[0].Levels.Length;

    public IReadOnlyList<Dummies> All => dummies;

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

    public Loadings Take(int[] rows) =>
        new(
            Array.ConvertAll(dummies, each => each.Take(rows)),
            Array.ConvertAll(limits, each => new Column(each, 0).Take(rows).Values),
            patterns is null ? null : Indices.Pick(patterns, rows)
        );

    public double[]? LimitsOf(int set) => limits[set];

    /// <summary>Each row's sum of one set's effects.</summary>
    public double[] Values(int set, double[] levels)
    {
        double[] values = Spread(set, [levels], 1)[0].Values!;
        if (limits[set] is { } far)
        {
            Vectors.AddScaled(values, 1, far);
        }

        return values;
    }

    /// <summary>Z times each of some vectors over the levels, and times a number.</summary>
    public Column[] Spread(int set, double[][] vectors, double factor) => Gather(set, vectors, factor).ToColumns();

    /// <summary>The same, to be read when needed.</summary>
    public Gathered Gather(int set, double[][] vectors, double factor) => new(Of(set), vectors, factor);

    /// <summary>Adds Zᵀ times the product of some values with each of some columns.</summary>
    public void AddTotals(int set, double[][] totals, Column values, Column[] factors)
    {
        Dummies[] own = Of(set);
        InRuns(factors.Length, Rows, RowsInARun, (k, start, end) =>
            AddTotals(own, totals[k], values, factors[k], start, end)
        );
    }

    public void AddTotals(int set, double[] totals, double[] values) =>
        AddTotals(set, [totals], new Column(values, 0), [new Column(null, 1)]);

    /// <summary>Adds Zᵀ diag(weights) Z, for the Z of one set on the left and of another on the right.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddGram(LevelMatrix target, int leftSet, int rightSet, double[] weights)
    {
        // With patterns, their weights stand for the entries between further levels.
        if (patterns is not null)
        {
            Indices.ScatterRuns(target.Weights, patterns, weights);
        }

        foreach (Dummies a in Of(leftSet).Where(a => a.IsOfUnits || patterns is null))
        {
            foreach (Dummies b in Of(rightSet).Where(b => a.IsOfUnits || !b.IsOfUnits || !target.IsSymmetric))
            {
                double[] terms = b.Times(a.Times(weights));
                if (a.IsOfUnits && b.IsOfUnits)
                {
                    Indices.ScatterRuns(target.Units[a.Block][b.Block], a.Levels, terms);
                }
                else if (a.IsOfUnits || b.IsOfUnits)
                {
                    Indices.Scatter(
                        a.IsOfUnits ? target.Across[a.Block] : target.Down[b.Block],
                        a.IsOfUnits ? b.Cells : a.Cells,
                        terms
                    );
                }
                else
                {
                    (int[] rows, int[] columns, Dense further) = (a.Levels, b.Levels, target.Further);
                    for (int i = 0; i < rows.Length; i++)
                    {
                        further[rows[i], columns[i]] += terms[i];
                    }
                }
            }
        }
    }

    /// <summary>zᵢᵀ M zₖ for each row i and its partner k, which lies in the same unit and is by default the row itself.</summary>
    public double[] Forms(LevelMatrix matrix, int leftSet, int rightSet, int[]? partners)
    {
        double[] result = matrix.Remainder?.Invoke(
            patterns!,
            partners is null ? null : Indices.Pick(patterns!, partners)
        )
            ?? Lease.Zeros(Rows);
        Dummies[] Stored(int set) => Array.FindAll(Of(set), each => each.IsOfUnits || patterns is null);
        (Dummies[] left, Dummies[] right) = (Stored(leftSet), Stored(rightSet));
        right = partners is null ? right : Array.ConvertAll(right, each => each.Take(partners));
        Workers.For((Rows + RowsInARun - 1) / RowsInARun, Workers.ThreadsFor(8L * Rows), run =>
        {
            int start = run * RowsInARun;
            foreach (Dummies a in left)
            {
                foreach (Dummies b in right)
                {
                    AddForms(matrix, a, b, result.AsSpan(start..Math.Min(Rows, start + RowsInARun)), start);
                }
            }
        });
        return result;
    }

    private static void Multiply(Span<double> target, double[]? factors, int start)
    {
        for (int i = 0; factors is not null && i < target.Length; i++)
        {
            target[i] *= factors[start + i];
        }
    }

    private static void AddTotals(Dummies[] own, double[] totals, Column values, Column factor, int start, int end)
    {
        if (factor is { Values: null, Constant: 0 })
        {
            return;
        }

        Span<double> products = stackalloc double[end - start];
        Span<double> scaled =
            stackalloc double[Array.Exists(own, each => each.Values is not null) ? products.Length : 0];
        (Column full, Column other) = values.Values is null ? (factor, values) : (values, factor);
        if (full.Values is null)
        {
            products.Fill(full.Constant * other.Constant);
        }
        else if (other.Values is null)
        {
            Vectors.AddScaled(products, other.Constant, full.Values.AsSpan(start));
        }
        else
        {
            Vectors.AddProduct(products, full.Values.AsSpan(start), other.Values.AsSpan(start));
        }

        foreach (Dummies each in own)
        {
            if (each.Values is not null)
            {
                products.CopyTo(scaled);
                Multiply(scaled, each.Values, start);
            }

            Span<double> terms = each.Values is null ? products : scaled;
            if (each.IsOfUnits)
            {
                Indices.ScatterRuns(totals.AsSpan(each.First), each.Levels.AsSpan(start..end), terms);
            }
            else
            {
                Indices.Scatter(totals.AsSpan(each.First), each.Levels.AsSpan(start..end), terms);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void AddForms(LevelMatrix matrix, Dummies a, Dummies b, Span<double> target, int start)
    {
        Span<double> entries = stackalloc double[target.Length];
        if (a.IsOfUnits || b.IsOfUnits)
        {
            (double[] values, int[] places) =
                !b.IsOfUnits ? (matrix.Across[a.Block], b.Cells)
                : !a.IsOfUnits ? (matrix.Down[b.Block], a.Cells)
                : (matrix.Units[a.Block][b.Block], a.Levels);
            Indices.Gather(entries, 1, values, places.AsSpan(start));
        }
        else
        {
            for (int i = 0; i < entries.Length; i++)
            {
                entries[i] = matrix.Further[a.Levels[start + i], b.Levels[start + i]];
            }
        }

        Multiply(entries, a.Values, start);
        Multiply(entries, b.Values, start);
        Vectors.AddScaled(target, 1, entries);
    }

    private Dummies[] Of(int set) => Array.FindAll(dummies, each => each.Set == set);
}
