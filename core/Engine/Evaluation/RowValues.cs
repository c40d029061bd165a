namespace RbmFunctional.Engine;

/// <summary>An expression evaluated row by row.</summary>
internal static class RowValues
{
    /// <summary>The values of an expression that is free of parameters.</summary>
    public static double[] Of(Expr expression, int rows) => Of(expression, rows, Layout.Empty, []);

    /// <summary>For an expression with fixed effects, θ is followed by the effect of each level.</summary>
    public static double[] Of(Expr expression, int rows, Layout layout, double[] theta)
    {
        Bound bound = Bind(expression, rows, layout);
        if (theta.Length > layout.Size)
        {
            if (Effects.Among(new Piece(rows, null, expression, []).Nodes()) is { } effects)
            {
                bound = bound with { Effects = Absorbed.Unmoving(effects.Sums(theta.AsSpan(layout.Size))) };
            }

            theta = theta[..layout.Size];
        }

        return Pass.Rows(bound, Need.Values, theta, Contraction.None)[0];
    }

    /// <summary>The values, and one column of derivatives for each element of θ.</summary>
    public static (double[] Values, Column[] Gradient) WithGradient(
        Expr expression,
        int rows,
        Layout layout,
        double[] theta
    )
    {
        Pass pass = new Pass(
            Bind(expression, rows, layout),
            Need.Scores | Need.Values,
            theta,
            Contraction.None
        ).Run([]);
        Column[] gradient = Pass.Zeros(theta.Length, rows);
        pass.AddScores(gradient, null);
        return (pass.Stored[^1], gradient);
    }

    private static Bound Bind(Expr expression, int rows, Layout layout) =>
        Lowering.OfRows(expression, Expr.CommonRows(rows, expression.Rows), layout);
}
