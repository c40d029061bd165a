namespace RbmFunctional.Engine;

/// <summary>A factorised square matrix. Pivots are judged after scaling, so the units of rows and columns do not matter.</summary>
internal abstract class Factor
{
    /// <summary>The smallest scaled pivot: near 1 when well conditioned, near 0 when almost singular.</summary>
    public double SmallestPivot { get; protected set; } = 1;

    public double LogDeterminant { get; protected set; }

    /// <summary>The sign of the determinant.</summary>
    public int Sign { get; protected set; } = 1;

    /// <summary>Null unless the matrix is positive definite.</summary>
    public static Factor? Cholesky(Dense matrix) => CholeskyFactor.Of(matrix, null);

    /// <summary>The same without some rows and columns, which are chosen by their place and pivot, and are zero in every solution.</summary>
    public static Factor? CholeskyWithout(Dense matrix, Func<int, double, bool> isLeftOut) =>
        CholeskyFactor.Of(matrix, isLeftOut);

    /// <summary>Null if the matrix is singular to working precision.</summary>
    public static Factor? Lu(Dense matrix) =>
        LuFactor.Of(matrix, 1) is { SmallestPivot: > 1e-6 } quick ? quick : LuFactor.Of(matrix, 100);

    public abstract double[] Solve(double[] vector);

    public abstract Dense Inverse();

    private sealed class CholeskyFactor(Dense lower) : Factor
    {
        public static CholeskyFactor? Of(Dense matrix, Func<int, double, bool>? isLeftOut)
        {
            var l = new Dense(matrix.Rows, matrix.Rows);
            var factor = new CholeskyFactor(l);
            int panel = l.Rows <= Dense.Large ? l.Rows : Dense.CachedRows;
            for (int first = 0; first < l.Rows; first += panel)
            {
                int end = Math.Min(l.Rows, first + panel);
                for (int c = first; c < end; c++)
                {
                    Cancellation.Check();
                    Span<double> known = l.Row(c)[..c];
                    double pivot = matrix[c, c] - Vectors.Dot(known, known);
                    if (isLeftOut?.Invoke(c, pivot) == true)
                    {
                        l[c, c] = double.PositiveInfinity;
                        continue;
                    }

                    if (!(pivot > 1e-15 * matrix[c, c] && pivot > 1e-300 && double.IsFinite(pivot)))
                    {
                        return null;
                    }

                    factor.SmallestPivot = Math.Min(factor.SmallestPivot, pivot / matrix[c, c]);
                    factor.LogDeterminant += Math.Log(pivot);
                    double inverse = 1 / (l[c, c] = Math.Sqrt(pivot));

                    // By columns, so that successive dot products do not wait for each other.
                    for (int r = c + 1; r < end; r++)
                    {
                        l[r, c] = (matrix[r, c] - Vectors.Dot(known, l.Row(r))) * inverse;
                    }
                }

                if (end < l.Rows)
                {
                    FillBelow(matrix, l, first, end);
                }
            }

            return factor;
        }

        public override double[] Solve(double[] vector)
        {
            double[] x = Column.CopyOf(vector);
            for (int r = 0; r < x.Length; r++)
            {
                x[r] = (x[r] - Vectors.Dot(x.AsSpan(0, r), lower.Row(r))) / lower[r, r];
            }

            for (int r = x.Length - 1; r >= 0; r--)
            {
                Vectors.AddScaled(x.AsSpan(0, r), -(x[r] /= lower[r, r]), lower.Row(r));
            }

            return x;
        }

        public override Dense Inverse()
        {
            // Row c of this matrix is column c of the inverse of the triangle.
            var upper = new Dense(lower.Rows, lower.Rows);
            if (lower.Rows <= Dense.Large)
            {
                Invert(upper, 0, lower.Rows);
                return upper.Times(upper.Transpose());
            }

            Dense.InPanels(lower.Rows, (first, end) => Invert(upper, first, end));
            return upper.TimesTransposed(upper, isUpperTriangle: true);
        }

        private static void FillBelow(Dense matrix, Dense l, int first, int end) =>
            Workers.For(l.Rows - end, Workers.Available, below =>
            {
                Span<double> row = l.Row(end + below);
                for (int c = first; c < end; c++)
                {
                    row[c] = (matrix[end + below, c] - Vectors.Dot(l.Row(c)[..c], row)) * (1 / l[c, c]);
                }
            });

        private void Invert(Dense upper, int first, int end)
        {
            for (int r = first; r < lower.Rows; r++)
            {
                double inverse = 1 / lower[r, r];
                for (int c = first; c < Math.Min(r + 1, end); c++)
                {
                    upper[c, r] = c == r ? inverse : -inverse * Vectors.Dot(lower.Row(r)[c..r], upper.Row(c)[c..]);
                }
            }
        }
    }

    private sealed class LuFactor(Dense packed, int[] order, double[] rowScale, double[] columnScale) : Factor
    {
        /// <summary>One sweep of scaling usually suffices; many approach the one scaling that no change of units can alter.</summary>
        public static LuFactor? Of(Dense matrix, int sweeps)
        {
            int size = matrix.Rows;
            var a = new Dense(size, size, Column.CopyOf(matrix.Values));
            (int[] order, double[] rows, double[] columns) = (new int[size], new double[size], new double[size]);
            for (int k = 0; k < size; k++)
            {
                (order[k], rows[k], columns[k]) = (k, 1, 1);
            }

            for (int sweep = 0; sweep < sweeps; sweep++)
            {
                Normalise(a.Values, rows, size, 1);
                Normalise(a.Values, columns, 1, size);
            }

            var factor = new LuFactor(a, order, rows, columns);
            for (int c = 0; c < size; c++)
            {
                Cancellation.Check();
                int best = c;
                for (int r = c + 1; r < size; r++)
                {
                    best = Math.Abs(a[r, c]) > Math.Abs(a[best, c]) ? r : best;
                }

                if (best != c)
                {
                    double[] swapped = a.RowAt(c);
                    a.Row(best).CopyTo(a.Row(c));
                    swapped.CopyTo(a.Row(best));
                    (order[c], order[best], factor.Sign) = (order[best], order[c], -factor.Sign);
                }

                double pivot = a[c, c];
                if (!(Math.Abs(pivot) > 1e-15))
                {
                    return null;
                }

                factor.Sign *= Math.Sign(pivot);
                factor.SmallestPivot = Math.Min(factor.SmallestPivot, Math.Abs(pivot));
                factor.LogDeterminant += Math.Log(Math.Abs(pivot) / rows[c] / columns[c]);
                for (int r = c + 1; r < size; r++)
                {
                    Eliminate(a.Row(r)[(c + 1)..], a[r, c] /= pivot, a.Row(c)[(c + 1)..]);
                }
            }

            return factor;
        }

        public override double[] Solve(double[] vector)
        {
            var x = new double[vector.Length];
            for (int r = 0; r < x.Length; r++)
            {
                x[r] = (vector[order[r]] * rowScale[order[r]]) - Vectors.Dot(x.AsSpan(0, r), packed.Row(r));
            }

            for (int r = x.Length - 1; r >= 0; r--)
            {
                x[r] = (x[r] - Vectors.Dot(x.AsSpan(r + 1), packed.Row(r)[(r + 1)..])) / packed[r, r];
            }

            for (int r = 0; r < x.Length; r++)
            {
                x[r] *= columnScale[r];
            }

            return x;
        }

        public override Dense Inverse()
        {
            if (order.Length > Dense.Large)
            {
                return InverseByRows();
            }

            Dense result = Dense.Identity(order.Length);
            for (int c = 0; c < order.Length; c++)
            {
                Cancellation.Check();
                Solve(result.RowAt(c)).CopyTo(result.Row(c));
            }

            return result.Transpose();
        }

        /// <summary>A large matrix usually comes from a factor's dummies, and most of its multiples are zero.</summary>
        private static void Eliminate(Span<double> target, double multiple, ReadOnlySpan<double> row)
        {
            if (multiple != 0)
            {
                Vectors.AddScaled(target, -multiple, row);
            }
        }

        /// <summary><see cref="Solve"/> for all columns of the identity at once, which lets it skip the zeros.</summary>
        private Dense InverseByRows()
        {
            int size = order.Length;
            var x = new Dense(size, size);
            for (int r = 0; r < size; r++)
            {
                Cancellation.Check();
                x[r, order[r]] = rowScale[order[r]];
                for (int k = 0; k < r; k++)
                {
                    Eliminate(x.Row(r), packed[r, k], x.Row(k));
                }
            }

            for (int r = size - 1; r >= 0; r--)
            {
                Cancellation.Check();
                for (int k = r + 1; k < size; k++)
                {
                    Eliminate(x.Row(r), packed[r, k] / columnScale[k], x.Row(k));
                }

                foreach (ref double value in x.Row(r))
                {
                    value *= columnScale[r] / packed[r, r];
                }
            }

            return x;
        }

        private static void Normalise(double[] values, double[] scales, int between, int within)
        {
            for (int line = 0; line < scales.Length; line++)
            {
                double sum = 0;
                for (int k = 0; k < scales.Length; k++)
                {
                    sum += Math.Abs(values[(line * between) + (k * within)]);
                }

                scales[line] /= sum;
                for (int k = 0; k < scales.Length; k++)
                {
                    values[(line * between) + (k * within)] /= sum;
                }
            }
        }
    }
}
