namespace RbmFunctional.Engine;

/// <summary>An expression evaluated row by row.</summary>
internal static class RowValues
{
    /// <summary>The values of an expression that is free of parameters.</summary>
    public static double[] Of(Expr expression, int rows) => Of(expression, rows, Layout.Empty, []);

    /// <summary>For an expression with fixed effects, θ is followed by the effect of each level.</summary>
    public static double[] Of(Expr expression, int rows, Layout layout, double[] theta) =>
        Pass.Rows(
            Bind(expression, rows, layout, theta, withSlopes: false),
            Need.Values,
            Leading(layout, theta, 0),
            Contraction.None
        )[0];

    /// <summary>The values, and one column of derivatives for each element of θ and then for the rows' sum of each set of effects.</summary>
    public static (double[] Values, Column[] Gradient) WithGradient(
        Expr expression,
        int rows,
        Layout layout,
        double[] theta
    )
    {
        double[] leading = Leading(layout, theta, layout.Sets.Length);
        Pass pass = new Pass(
            Bind(expression, rows, layout, theta, withSlopes: true),
            Need.Scores | Need.Values,
            leading,
            Contraction.None
        ).Run([]);
        Column[] gradient = Pass.Zeros(leading.Length, rows);
        pass.AddScores(gradient, null);
        return (pass.Stored[^1], gradient);
    }

    private static double[] Leading(Layout layout, double[] theta, int zeros) =>
        layout.Sets.Length == 0 ? theta : [.. theta.AsSpan(0, layout.Size), .. new double[zeros]];

    private static Bound Bind(Expr expression, int rows, Layout layout, double[] theta, bool withSlopes)
    {
        Bound bound = Lowering.OfRows(expression, Expr.CommonRows(rows, expression.Rows), layout);
        if (layout.Sets.Length == 0 || theta.Length == layout.Size)
        {
            return bound;
        }

        var values = new EffectValues[layout.Sets.Length];
        foreach (Effects effects in new Piece(rows, null, expression, []).EffectsRead())
        {
            int set = layout.PlaceOf(effects.Set);
            values[set] = EffectValues.Along(
                effects.Sums(theta.AsSpan(layout.OffsetOf(effects.Set))),
                withSlopes ? [.. new Column[layout.Size + set], new Column(null, 1)] : []
            );
        }

        return bound.With(values);
    }
}
