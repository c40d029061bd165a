namespace RbmFunctional.Engine;

/// <summary>
/// The cone of directions d with sᵢ xᵢᵀd ≥ 0 for rows of sign sᵢ = ±1 and xᵢᵀd = 0 for rows of sign 0, explored by
/// linear programming. The simplex method runs on the dual, whose basis is only as large as a row.
/// </summary>
internal sealed class Cone
{
    /// <summary>Rows have unit length and d lies in the unit box, so smaller margins are rounding error.</summary>
    private const double Tolerance = 1e-9;

    private readonly Column[] x;
    private readonly SparseRows? sparse;
    private readonly int rows;
    private readonly double[] signs;
    private readonly double[] scales;

    /// <param name="x">Covariates of full rank. For accuracy they should be well conditioned.</param>
    /// <param name="signs">The sign of each row.</param>
    public Cone(Column[] x, double[] signs)
    {
        this.x = x;
        this.signs = signs;
        rows = signs.Length;
        sparse = SparseRows.IfFaster(x, rows);
        Units = new double[x.Length];
        scales = new double[rows];
        for (int k = 0; k < x.Length; k++)
        {
            double squares = 0;
            for (int i = 0; i < rows; i++)
            {
                squares += x[k][i] * x[k][i];
            }

            Units[k] = squares > 0 ? 1 / Math.Sqrt(squares) : 1;
            for (int i = 0; i < rows; i++)
            {
                scales[i] += x[k][i] * Units[k] * x[k][i] * Units[k];
            }
        }

        // A row that is zero up to the rounding of its column constrains nothing.
        scales = Array.ConvertAll(scales, square => square > 1e-26 ? 1 / Math.Sqrt(square) : 0);
    }

    /// <summary>The reciprocal of each column's length: the half-width of the box in that coordinate.</summary>
    private double[] Units { get; }

    /// <summary>A direction that is strict in every row where any is, and those rows; null if the cone holds only zero.</summary>
    /// <param name="orthogonalTo">Further rows of sign zero.</param>
    public (double[] Direction, bool[] Strict)? Interior(double[][] orthogonalTo)
    {
        var strict = new bool[rows];
        var direction = new double[x.Length];
        for (bool found = false; ; found = true)
        {
            var cost = new double[x.Length];
            for (int k = 0; k < cost.Length; k++)
            {
                for (int i = 0; i < rows; i++)
                {
                    cost[k] += strict[i] ? 0 : signs[i] * scales[i] * x[k][i];
                }
            }

            double[] d = Maximise(cost, orthogonalTo);
            double[] margins = Margins(d);
            bool grew = false;
            for (int i = 0; i < rows; i++)
            {
                if (!strict[i] && signs[i] * scales[i] * margins[i] > 100 * Tolerance)
                {
                    strict[i] = grew = true;
                }
            }

            if (!grew)
            {
                return found ? (direction, strict) : null;
            }

            Vectors.AddScaled(direction, 1, d);
        }
    }

    private double[] Margins(double[] d) => sparse?.Times(d, rows) ?? Tall.Times(x, rows, d);

    private double Length(double[] functional) =>
        Math.Sqrt(functional.Select((value, k) => value * Units[k] * value * Units[k]).Sum());

    private double[] Scaled(double[] row, double factor) => [.. row.Select((value, k) => value * Units[k] * factor)];

    /// <summary>The corner of the cone within the box that maximises costᵀd. Each pivot brings in the most violated constraint.</summary>
    private double[] Maximise(double[] cost, double[][] equalities)
    {
        int size = x.Length;
        double length = Length(cost);
        if (length == 0)
        {
            return new double[size];
        }

        // A fixed irregular nudge to the costs removes the ties on which the method could cycle.
        double[] target =
        [
            .. Scaled(cost, 1 / length).Select((value, k) => value + (1e-13 * (1 + ((k + 1) * 0.6180339887 % 1)))),
        ];
        double[][] planes = Array.ConvertAll(equalities, row => Scaled(row, 1 / Length(row)));
        var basis = new Dense(size, size);
        var limits = new double[size];
        for (int k = 0; k < size; k++)
        {
            (basis[k, k], limits[k]) = (target[k] < 0 ? -1 : 1, 1);
        }

        Dense inverse = basis.Transpose();
        for (int pivots = 1; pivots < 1000 + (500 * size); pivots++)
        {
            Cancellation.Check();
            double[] d = inverse.TransposeTimes(limits);
            if (MostViolated(d, planes) is not (double[] normal, double limit))
            {
                return Scaled(d, 1);
            }

            double[] weights = inverse.Times(target),
                column = inverse.Times(normal);
            int leaving = Leaving(weights, column);
            if (leaving < 0)
            {
                return Scaled(d, 1);
            }

            normal.CopyTo(basis.Row(leaving));
            limits[leaving] = limit;
            double[] pivotRow = Array.ConvertAll(inverse.RowAt(leaving), value => value / column[leaving]);
            for (int k = 0; k < size; k++)
            {
                Vectors.AddScaled(inverse.Row(k), -column[k], pivotRow);
            }

            pivotRow.CopyTo(inverse.Row(leaving));
            inverse = pivots % 50 == 0 && Factor.Lu(basis.Transpose()) is { } fresh ? fresh.Inverse() : inverse;
        }

        throw new InputException(
            "A linear programme over the covariates did not finish. Rescale them, or remove some that are nearly collinear."
        );
    }

    /// <summary>The ratio test, preferring the largest pivot among near ties.</summary>
    private static int Leaving(double[] weights, double[] column)
    {
        double bound = double.PositiveInfinity;
        for (int k = 0; k < column.Length; k++)
        {
            bound = column[k] > Tolerance ? Math.Min(bound, (Math.Max(weights[k], 0) + 1e-15) / column[k]) : bound;
        }

        int best = -1;
        for (int k = 0; k < column.Length; k++)
        {
            best =
                column[k] > Tolerance && weights[k] / column[k] <= bound && (best < 0 || column[k] > column[best])
                    ? k
                    : best;
        }

        return best;
    }

    /// <summary>A constraint normalᵀd ≤ limit that d breaks; null if it breaks none.</summary>
    private (double[] Normal, double Limit)? MostViolated(double[] d, double[][] planes)
    {
        double[] margins = Margins(Scaled(d, 1));
        (double worst, int row) = (Tolerance, -1);
        for (int i = 0; i < rows; i++)
        {
            double violation = scales[i] * (signs[i] == 0 ? Math.Abs(margins[i]) : -signs[i] * margins[i]);
            (worst, row) = violation > worst ? (violation, i) : (worst, row);
        }

        (double[], double)? found =
            row < 0 ? null : (Scaled(Tall.RowOf(x, row), Math.Sign(margins[row]) * scales[row]), 0);
        foreach (double[] plane in planes)
        {
            double margin = Vectors.Dot(plane, d);
            (worst, found) =
                Math.Abs(margin) > worst
                    ? (Math.Abs(margin), (Array.ConvertAll(plane, value => Math.Sign(margin) * value), 0))
                    : (worst, found);
        }

        for (int k = 0; k < d.Length; k++)
        {
            if (Math.Abs(d[k]) - 1 > worst)
            {
                var normal = new double[d.Length];
                normal[k] = Math.Sign(d[k]);
                (worst, found) = (Math.Abs(d[k]) - 1, (normal, 1));
            }
        }

        return found;
    }
}
