namespace RbmFunctional.Engine;

/// <summary>
/// Many small matrices of one shape. Each operation works on all of them at once, and the same element of each lies
/// side by side, so that the vector units are used however small the matrices are.
/// </summary>
internal sealed unsafe class Batch(int rows, int columns, int count)
{
    private readonly int stride = Blocks.RoundUp(count);
    private readonly double[] values = new double[rows * columns * Blocks.RoundUp(count)];

    /// <summary>The elements that are not zero in every matrix, where <see cref="SkippingZeros"/> found them to be few.</summary>
    private (int Row, int Column)[]? occupied;

    public int Rows => rows;

    public int Columns => columns;

    public int Count => count;

    /// <summary>One vector for each of the chosen rows of a tall matrix.</summary>
    public static Batch OfRows(Column[] tall, int[] chosen)
    {
        var result = new Batch(tall.Length, 1, chosen.Length);
        for (int r = 0; r < tall.Length; r++)
        {
            Span<double> target = result.At(r, 0);
            double[] source = tall[r].Values!;
            for (int i = 0; i < chosen.Length; i++)
            {
                target[i] = source[chosen[i]];
            }
        }

        return result;
    }

    public static Batch Identity(int size, int count)
    {
        var result = new Batch(size, size, count);
        for (int k = 0; k < size; k++)
        {
            result.At(k, k)[..count].Fill(1);
        }

        return result;
    }

    /// <summary>Adds Σ weight · (A x)(B y)ᵀ over the batch to <paramref name="target"/>, for vectors x and y.</summary>
    public static void AddOuter(Dense target, double[] weights, Batch a, Batch x, Batch b, Batch y)
    {
        int stride = a.stride;
        double* scratch = Scratch.Get((5L + a.Rows + b.Rows) * stride);
        var w = new Span<double>(scratch, stride);
        new Column(weights, 0).CopyTo(0, a.Count, w);
        fixed (
            double* first = a.values,
                second = b.values,
                sums = target.Values
        )
        {
            (Panel left, Panel right) = (new Panel(first, a.Rows, stride), new Panel(second, b.Rows, stride));
            if (a.Columns == 1)
            {
                // The vectors are numbers, which join the weights.
                for (int i = 0; i < stride; i++)
                {
                    w[i] *= x.values[i] * y.values[i];
                }

                if (a.occupied is not null && b.occupied is not null)
                {
                    AddOccupiedOuter(target, w, a, b);
                    return;
                }
            }
            else
            {
                left = a.TimesInto(x, scratch + (5 * stride));
                right = a == b && x == y ? left : b.TimesInto(y, left.Start + (a.Rows * stride));
            }

            Kernels.Best.Gram(left, right, scratch, scratch + stride, sums, null, target.Columns, stride);
        }
    }

    /// <summary>Notes which elements are zero throughout a finished batch, as most of a factor's dummies are, and returns it.</summary>
    public Batch SkippingZeros()
    {
        if (rows < SparseRows.LeastWidth)
        {
            return this;
        }

        List<(int, int)> found = [];
        for (int k = 0; k < rows * columns; k++)
        {
            if (values.AsSpan(k * stride, count).ContainsAnyExcept(0.0))
            {
                found.Add((k % rows, k / rows));
            }
        }

        occupied = SparseRows.IsFaster(found.Count, rows * columns) ? [.. found] : null;
        return this;
    }

    /// <summary>One element of every matrix, padded with zeros.</summary>
    public Span<double> At(int row, int column) => values.AsSpan(((column * rows) + row) * stride, stride);

    public Dense Get(int place)
    {
        var matrix = new Dense(rows, columns);
        for (int k = 0; k < rows * columns; k++)
        {
            matrix[k % rows, k / rows] = values[(k * stride) + place];
        }

        return matrix;
    }

    public void SetTransposed(int place, Dense matrix)
    {
        for (int k = 0; k < rows * columns; k++)
        {
            values[(k * stride) + place] = matrix.Values[k];
        }
    }

    /// <summary>Writes each vector to its row of a tall matrix.</summary>
    public void CopyTo(Column[] tall, int[] chosen)
    {
        for (int r = 0; r < rows; r++)
        {
            for (int i = 0; i < count; i++)
            {
                tall[r].Values![chosen[i]] = values[(r * stride) + i];
            }
        }
    }

    /// <summary>Each matrix times its own number.</summary>
    public Batch Scale(double[] factors)
    {
        var result = new Batch(rows, columns, count);
        for (int k = 0; k < rows * columns; k++)
        {
            Vectors.AddProduct(result.values.AsSpan(k * stride, count), values.AsSpan(k * stride), factors);
        }

        return result;
    }

    public Batch Plus(double factor, Batch other)
    {
        var result = new Batch(rows, columns, count);
        values.CopyTo(result.values, 0);
        Vectors.AddScaled(result.values, factor, other.values);
        return result;
    }

    /// <summary>The sum of the products of like elements, for each pair of matrices.</summary>
    public double[] Dot(Batch other)
    {
        var result = new double[count];
        for (int k = 0; k < rows * columns; k++)
        {
            Vectors.AddProduct(result, values.AsSpan(k * stride), other.values.AsSpan(k * stride));
        }

        return result;
    }

    public Batch Times(Batch other) => new Batch(rows, other.Columns, count).Add(this, other, false);

    public Batch TransposeTimes(Batch other) => new Batch(columns, other.Columns, count).Add(this, other, true);

    /// <summary>Adds products to a batch that the caller has just made, and returns it.</summary>
    public Batch Add(Batch left, Batch right, bool transposed)
    {
        for (int c = 0; c < columns; c++)
        {
            Cancellation.Check();
            for (int r = 0; r < rows; r++)
            {
                for (int k = 0; k < right.Rows; k++)
                {
                    Vectors.AddProduct(At(r, c), transposed ? left.At(k, r) : left.At(r, k), right.At(k, c));
                }
            }
        }

        return this;
    }

    /// <summary>Each transposed matrix times one vector that all share.</summary>
    public Batch TransposeTimes(double[] vector)
    {
        var result = new Batch(columns, 1, count);
        if (occupied is not null)
        {
            foreach ((int r, int c) in occupied)
            {
                Vectors.AddScaled(result.At(c, 0), vector[r], At(r, c));
            }

            return result;
        }

        fixed (
            double* source = values,
                v = vector,
                target = result.values
        )
        {
            for (int c = 0; c < columns; c++)
            {
                Kernels.Best.Combine(PanelOf(source, c), v, target + (c * stride), stride);
            }
        }

        return result;
    }

    /// <summary>One matrix that all share, times each.</summary>
    public Batch After(Dense matrix)
    {
        var result = new Batch(matrix.Rows, columns, count);
        if (occupied is not null)
        {
            for (int k = 0; k < matrix.Rows; k++)
            {
                foreach ((int r, int c) in occupied)
                {
                    Vectors.AddScaled(result.At(k, c), matrix[k, r], At(r, c));
                }
            }

            return result;
        }

        fixed (
            double* source = values,
                v = matrix.Values,
                target = result.values
        )
        {
            for (int k = 0; k < columns * matrix.Rows; k++)
            {
                Kernels.Best.Combine(
                    PanelOf(source, k / matrix.Rows),
                    v + (k % matrix.Rows * rows),
                    target + ((nint)k * stride),
                    stride
                );
            }
        }

        return result;
    }

    private static void AddOccupiedOuter(Dense target, ReadOnlySpan<double> weights, Batch a, Batch b)
    {
        var weighted = new double[a.stride];
        foreach ((int r, _) in a.occupied!)
        {
            Array.Clear(weighted);
            Vectors.AddProduct(weighted, weights, a.At(r, 0));
            foreach ((int c, _) in b.occupied!)
            {
                target[r, c] += Vectors.Dot(weighted, b.At(c, 0));
            }
        }
    }

    private Panel PanelOf(double* start, int column) => new(start + ((nint)column * rows * stride), rows, stride);

    private Panel TimesInto(Batch vector, double* target)
    {
        new Span<double>(target, rows * stride).Clear();
        for (int c = 0; c < columns; c++)
        {
            for (int r = 0; r < rows; r++)
            {
                Vectors.AddProduct(new Span<double>(target + (r * stride), stride), At(r, c), vector.At(c, 0));
            }
        }

        return new Panel(target, rows, stride);
    }
}
