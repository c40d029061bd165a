using RbmFunctional.Engine;

namespace RbmFunctional;

/// <summary>One row's contribution to one estimating equation, or to one equation for each of several covariates.</summary>
public sealed class Equation
{
    internal Equation(Expr value, Expr? covariates) => (Value, Covariates) = (value, covariates);

    internal Expr Value { get; }

    /// <summary>A dot product with no parameter, so that tracing and row selection treat it as any other design.</summary>
    internal Expr? Covariates { get; }

    internal int Width =>
        Covariates?.Data switch
        {
            Design design => design.Width,
            double[] row => row.Length,
            _ => 1,
        };

    /// <summary>A single equation.</summary>
    public static implicit operator Equation(Expr value) => Of(value);

    /// <summary>A single equation.</summary>
    public static Equation Of(Expr value) => new(value, null);

    /// <summary>One equation for each of a record's covariates: that covariate times <paramref name="value"/>.</summary>
    public static Equation Along(Expr value, params ReadOnlySpan<double> covariates) =>
        new(value, new Expr(Op.Dot, Expr.AnyRows, data: covariates.ToArray()));

    /// <summary>One equation for each column of a design: that column times <paramref name="value"/>.</summary>
    public static Equation Along(Expr value, Design design) => new(value, new Expr(Op.Dot, design.Rows, data: design));
}
