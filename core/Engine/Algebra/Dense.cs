using System.Numerics;
using System.Runtime.CompilerServices;
using V = System.Numerics.Vector<double>;

namespace RbmFunctional.Engine;

/// <summary>A small matrix, stored by rows. Only the code that creates one writes to it.</summary>
internal sealed class Dense(int rows, int columns, double[] values)
{
    /// <summary>A square matrix with more rows than this does not fit the cache, and is worked on in panels.</summary>
    public const int Large = 400;

    /// <summary>The rows of a panel.</summary>
    public const int CachedRows = 16;

    public Dense(int rows, int columns)
        : this(rows, columns, new double[rows * columns]) { }

    public int Rows => rows;

    public int Columns => columns;

    public double[] Values => values;

    public double this[int row, int column]
    {
        get => values[(row * columns) + column];
        set => values[(row * columns) + column] = value;
    }

    public static Dense Identity(int size)
    {
        var result = new Dense(size, size);
        for (int k = 0; k < size; k++)
        {
            result[k, k] = 1;
        }

        return result;
    }

    /// <summary>The matrix whose elements are a function of their row and column.</summary>
    public static Dense Of(int rows, int columns, Func<int, int, double> element)
    {
        var result = new Dense(rows, columns);
        for (int r = 0; r < rows; r++)
        {
            for (int c = 0; c < columns; c++)
            {
                result[r, c] = element(r, c);
            }
        }

        return result;
    }

    public static Dense OfRows(double[][] rows, int columns)
    {
        var result = new Dense(rows.Length, columns);
        for (int r = 0; r < rows.Length; r++)
        {
            rows[r].CopyTo(result.Row(r));
        }

        return result;
    }

    /// <summary>Shares the panels of a large matrix among threads, each given by its first row and its end.</summary>
    public static void InPanels(int rows, Action<int, int> work) =>
        Workers.For((rows + CachedRows - 1) / CachedRows, rows > Large ? Workers.Available : 1, panel =>
        {
            Cancellation.Check();
            work(panel * CachedRows, Math.Min(rows, (panel + 1) * CachedRows));
        });

    /// <summary>This matrix times the other's transpose. For a triangle times its own, the zeros and the mirror image are skipped.</summary>
    public Dense TimesTransposed(Dense other, bool isUpperTriangle = false)
    {
        var result = new Dense(rows, other.Rows);
        InPanels(rows, (first, end) =>
        {
            for (int c = isUpperTriangle ? first : 0; c < other.Rows; c++)
            {
                for (int r = first; r < end; r++)
                {
                    if (!isUpperTriangle)
                    {
                        result[r, c] = Vectors.Dot(Row(r), other.Row(c));
                    }
                    else if (r <= c)
                    {
                        result[r, c] = result[c, r] = Vectors.Dot(Row(r)[c..], other.Row(c)[c..]);
                    }
                }
            }
        });
        return result;
    }

    public Span<double> Row(int row) => values.AsSpan(row * columns, columns);

    public double[] RowAt(int row) => Row(row).ToArray();

    public double[] Diagonal()
    {
        var diagonal = new double[rows];
        for (int k = 0; k < rows; k++)
        {
            diagonal[k] = this[k, k];
        }

        return diagonal;
    }

    public Dense Transpose()
    {
        var result = new Dense(columns, rows);
        for (int r = 0; r < rows; r++)
        {
            for (int c = 0; c < columns; c++)
            {
                result[c, r] = this[r, c];
            }
        }

        return result;
    }

    public Dense Scale(double factor) => new Dense(rows, columns).Plus(factor, this);

    /// <summary>This matrix plus a multiple of another.</summary>
    public Dense Plus(double factor, Dense other) => new(rows, columns, Vectors.Plus(values, factor, other.Values));

    public double[] Times(double[] vector)
    {
        var result = new double[rows];
        for (int r = 0; r < rows; r++)
        {
            result[r] = Vectors.Dot(Row(r), vector);
        }

        return result;
    }

    /// <summary>Its leading block of this size, or itself as the leading block of a larger matrix with this diagonal.</summary>
    public Dense Resized(int size, double diagonal = 0)
    {
        if (size == rows)
        {
            return this;
        }

        Dense result = Identity(size).Scale(diagonal);
        for (int r = 0, common = Math.Min(size, rows); r < common; r++)
        {
            Row(r)[..common].CopyTo(result.Row(r));
        }

        return result;
    }

    public double[] TransposeTimes(double[] vector)
    {
        var result = new double[columns];
        for (int r = 0; r < rows; r++)
        {
            Vectors.AddScaled(result, vector[r], Row(r));
        }

        return result;
    }

    public Dense Times(Dense other)
    {
        var result = new Dense(rows, other.Columns);
        int done = rows < 12 || columns == 0 || other.Columns < 12 ? 0 : TiledProduct(other, result);
        for (int r = done; r < rows; r++)
        {
            for (int k = 0; k < columns; k++)
            {
                Vectors.AddScaled(result.Row(r), this[r, k], other.Row(k));
            }
        }

        return result;
    }

    /// <summary>This matrix, then <paramref name="middle"/>, then this one's transpose.</summary>
    public Dense Around(Dense middle) => Times(middle).Times(Transpose());

    /// <summary>Fills the whole result in strips two vectors wide; the last strip overlaps its neighbour.</summary>
    private int TiledProduct(Dense other, Dense result)
    {
        (int width, int strip) = (other.Columns, 2 * V.Count);
        if (width < strip)
        {
            return 0;
        }

        if (columns > Large)
        {
            FillCopiedStrips(other, result);
            return rows;
        }

        for (int next = 0; next < width; next += strip)
        {
            int c = Math.Min(next, width - strip);
            FillStrip(other.Values.AsSpan(c), width, result, c);
        }

        return rows;
    }

    /// <summary>A strip of a large matrix spans too many pages to be read in place.</summary>
    private void FillCopiedStrips(Dense other, Dense result)
    {
        int strip = 2 * V.Count;
        Workers.For((other.Columns + strip - 1) / strip, Workers.Available, next =>
        {
            int c = Math.Min(next * strip, other.Columns - strip);
            var copy = new double[columns * strip];
            for (int k = 0; k < columns; k++)
            {
                other.Row(k).Slice(c, strip).CopyTo(copy.AsSpan(k * strip));
            }

            FillStrip(copy, strip, result, c);
        });
    }

    /// <summary>This matrix times a strip whose rows lie a step apart, in tiles of four rows; the last tile overlaps its neighbour.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private unsafe void FillStrip(ReadOnlySpan<double> right, int step, Dense result, int firstColumn)
    {
        Cancellation.Check();
        (int width, int inner) = (result.Columns, columns);
        fixed (
            double* left = values,
                strip = right,
                product = &result.Values[firstColumn]
        )
        {
            for (int nextRow = 0; nextRow < rows; nextRow += 4)
            {
                int r = Math.Min(nextRow, rows - 4);
                V s00 = V.Zero,
                    s01 = V.Zero,
                    s10 = V.Zero,
                    s11 = V.Zero,
                    s20 = V.Zero,
                    s21 = V.Zero,
                    s30 = V.Zero,
                    s31 = V.Zero;
                double* a = left + (r * inner),
                    b = strip;
                for (double* end = a + inner; a < end; a++, b += step)
                {
                    V x0 = Vector.Load(b),
                        x1 = Vector.Load(b + V.Count);
                    V a0 = new(a[0]),
                        a1 = new(a[inner]),
                        a2 = new(a[2 * inner]),
                        a3 = new(a[3 * inner]);
                    (s00, s01) = (Vector.MultiplyAddEstimate(a0, x0, s00), Vector.MultiplyAddEstimate(a0, x1, s01));
                    (s10, s11) = (Vector.MultiplyAddEstimate(a1, x0, s10), Vector.MultiplyAddEstimate(a1, x1, s11));
                    (s20, s21) = (Vector.MultiplyAddEstimate(a2, x0, s20), Vector.MultiplyAddEstimate(a2, x1, s21));
                    (s30, s31) = (Vector.MultiplyAddEstimate(a3, x0, s30), Vector.MultiplyAddEstimate(a3, x1, s31));
                }

                double* row = product + (r * width);
                Store(row, s00, s01);
                Store(row + width, s10, s11);
                Store(row + (2 * width), s20, s21);
                Store(row + (3 * width), s30, s31);
            }
        }

        static void Store(double* target, V first, V second)
        {
            first.Store(target);
            second.Store(target + V.Count);
        }
    }
}
