namespace RbmFunctional.Engine;

/// <summary>
/// An <see cref="Integral"/>, lowered. Its piece's objective is written in standard normal v, with u = Cv for Cholesky's factor C of Σ. So
/// nodes that are held still in v serve a variance of zero as well as any other.
/// </summary>
/// <param name="Groups">The groups.</param>
/// <param name="Weights">Each group's weight.</param>
/// <param name="InEffects">A piece whose stored columns are the objective, its first and second derivatives in u, and Σ.</param>
/// <param name="EffectColumns">The places of u among that piece's columns; −1 for an element that it does not read.</param>
/// <param name="NodeColumns">Those of v among the objective's own columns.</param>
/// <param name="Floors">The places among its constants of the small numbers that are added to Σ's diagonal.</param>
internal sealed record BoundIntegral(
    Partition Groups,
    double[] Weights,
    Bound InEffects,
    int[] EffectColumns,
    int[] NodeColumns,
    int[] Floors
)
{
    /// <summary>The place of its quadrature rule among the <see cref="HermiteRule"/>s of its dimension.</summary>
    public int Fineness { get; init; } = HermiteRule.UsualFineness;

    public int Dimension => NodeColumns.Length;

    /// <summary>The objective in v, with its integral.</summary>
    public static Bound Lower(Piece piece, Layout layout)
    {
        (Integral integral, int size) = (piece.Integral!, piece.Integral!.Dimension);
        if (piece.Objective is null || Array.Exists(piece.Nodes(), node => node.Op is Op.Total or Op.Effect))
        {
            throw new InputException(
                "Random effects do not go with fixed effects, with totals over rows, or with GMM."
            );
        }

        Expr With(Expr[] effects) =>
            Listing.Rewrite([piece.Objective], node => node.Op == Op.Latent ? effects[(int)node.Value] : node)[0];
        Expr[] Columns() => [.. Enumerable.Range(0, size).Select(_ => Expr.Shared(new double[piece.Rows]))];

        // The floors start as numbers that no model holds, by which they are found among the constants.
        double[] marks = [.. Enumerable.Range(1, size).Select(k => k * double.Epsilon)];
        (Expr[] u, Expr[] v, Expr[] factor) = (Columns(), Columns(), Factor(integral.Covariance, marks));
        Bound objective = Lowering.OfRows(
            With([
                .. v.Select((_, r) => Expr.Sum(v[..(r + 1)].Select((each, c) => factor[Integral.Place(r, c)] * each))),
            ]),
            piece.Rows,
            layout
        );
        Equation[] stored = [.. Derivatives(With, u).Concat(integral.Covariance).Select(Equation.Of)];
        Bound inEffects = Lowering.Of(new Piece(piece.Rows, null, null, stored), layout, false);
        static int[] Places(Bound bound, Expr[] columns) =>
            Array.ConvertAll(columns, column => Array.IndexOf(bound.Columns, column.Data));
        return objective with
        {
            Integral = new BoundIntegral(
                integral.Groups,
                GroupWeights(integral, piece.Rows),
                inEffects with
                {
                    Equations = Array.ConvertAll(stored, _ => new Port(-1, null)),
                },
                Places(inEffects, u),
                Places(objective, v),
                Array.ConvertAll(marks, mark => Array.IndexOf(objective.Constants, mark))
            ),
        };
    }

    /// <summary>A function of u, its gradient, and the lower triangle of its second derivatives.</summary>
    private static IEnumerable<Expr> Derivatives(Func<Expr[], Expr> function, Expr[] u)
    {
        static Func<Expr[], Expr> Along(Func<Expr[], Expr> of, int k) =>
            at => Expr.Derivative(value => of([.. at[..k], value, .. at[(k + 1)..]]), at[k]);
        int[] places = Indices.All(u.Length);
        return places
            .Select(k => Along(function, k))
            .Concat(places.SelectMany(r => places[..(r + 1)].Select(c => Along(Along(function, r), c))))
            .Prepend(function)
            .Select(each => each(u));
    }

    private static Expr[] Factor(Expr[] covariance, double[] floors)
    {
        var factor = new Expr[covariance.Length];
        for (int r = 0; r < floors.Length; r++)
        {
            for (int c = 0; c <= r; c++)
            {
                Expr rest = covariance[Integral.Place(r, c)];
                for (int k = 0; k < c; k++)
                {
                    rest -= factor[Integral.Place(r, k)] * factor[Integral.Place(c, k)];
                }

                factor[Integral.Place(r, c)] =
                    r == c ? Expr.Sqrt(rest + floors[r]) : rest / factor[Integral.Place(c, c)];
            }
        }

        return factor;
    }

    private static double[] GroupWeights(Integral integral, int rows)
    {
        (double[] weights, int[] firsts) = (integral.Weights.Values(rows), integral.Groups.FirstRows());
        for (int row = 0; row < rows; row++)
        {
            int group = integral.Groups.Labels[row];
            if (weights[row] != weights[firsts[group]])
            {
                throw new InputException(
                    $"The weights differ within the group '{integral.Groups.KeyOf?.Invoke(group)}'. A weight on a model with random effects multiplies a whole group's contribution."
                );
            }
        }

        return Array.ConvertAll(firsts, row => weights[row]);
    }
}
