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
    public static Factor? Cholesky(Dense matrix) => CholeskyFactor.Of(matrix);

    /// <summary>Null if the matrix is singular to working precision.</summary>
    public static Factor? Lu(Dense matrix) =>
        LuFactor.Of(matrix, 1) is { SmallestPivot: > 1e-6 } quick ? quick : LuFactor.Of(matrix, 100);

    public abstract double[] Solve(double[] vector);

    public abstract Dense Inverse();

    private sealed class CholeskyFactor(Dense lower) : Factor
    {
        public static CholeskyFactor? Of(Dense matrix)
        {
            var l = new Dense(matrix.Rows, matrix.Rows);
            var factor = new CholeskyFactor(l);
            for (int c = 0; c < l.Rows; c++)
            {
                Cancellation.Check();
                Span<double> known = l.Row(c)[..c];
                double pivot = matrix[c, c] - Vectors.Dot(known, known);
                if (!(pivot > 1e-15 * matrix[c, c] && pivot > 1e-300 && double.IsFinite(pivot)))
                {
                    return null;
                }

                factor.SmallestPivot = Math.Min(factor.SmallestPivot, pivot / matrix[c, c]);
                factor.LogDeterminant += Math.Log(pivot);
                double inverse = 1 / (l[c, c] = Math.Sqrt(pivot));

                // By columns, so that successive dot products do not wait for each other.
                for (int r = c + 1; r < l.Rows; r++)
                {
                    l[r, c] = (matrix[r, c] - Vectors.Dot(known, l.Row(r))) * inverse;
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
            for (int r = 0; r < lower.Rows; r++)
            {
                double inverse = upper[r, r] = 1 / lower[r, r];
                for (int c = 0; c < r; c++)
                {
                    upper[c, r] = -inverse * Vectors.Dot(lower.Row(r)[c..r], upper.Row(c)[c..]);
                }
            }

            return upper.Times(upper.Transpose());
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
                    Vectors.AddScaled(a.Row(r)[(c + 1)..], -(a[r, c] /= pivot), a.Row(c)[(c + 1)..]);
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
            Dense result = Dense.Identity(order.Length);
            for (int c = 0; c < order.Length; c++)
            {
                Cancellation.Check();
                Solve(result.RowAt(c)).CopyTo(result.Row(c));
            }

            return result.Transpose();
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
