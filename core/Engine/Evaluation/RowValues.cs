namespace RbmFunctional.Engine;

/// <summary>An expression evaluated row by row.</summary>
internal static class RowValues
{
    /// <summary>The values of an expression that is free of parameters.</summary>
    public static double[] Of(Expr expression, int rows) => Of(expression, rows, Layout.Empty, []);

    public static double[] Of(Expr expression, int rows, Layout layout, double[] theta) =>
        Pass.Rows(Bind(expression, rows, layout), Need.Values, theta, Contraction.None)[0];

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
