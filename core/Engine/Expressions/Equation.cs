using RbmFunctional.Engine;

namespace RbmFunctional;

/// <summary>One row's contribution to one estimating equation, or to one equation for each of several covariates.</summary>
public sealed class Equation
{
    /// <summary>The single equations that this one stands for, where its covariates hold parameters.</summary>
    private readonly Equation[]? parts;

    internal Equation(Expr value, Expr? covariates) => (Value, Covariates) = (value, covariates);

    private Equation(Equation[] parts)
        : this(parts[0].Value, null) => this.parts = parts;

    internal Expr Value { get; }

    /// <summary>A dot product with no parameter, so that tracing and row selection treat it as any other design.</summary>
    internal Expr? Covariates { get; }

    internal int Width =>
        Covariates?.Data switch
        {
            Design design => design.Width,
            double[] row => row.Length,
            Effects => 0,
            _ => 1,
        };

    /// <summary>A single equation.</summary>
    public static implicit operator Equation(Expr value) => Of(value);

    /// <summary>A single equation to which this row adds a number, such as zero.</summary>
    public static implicit operator Equation(double value) => Of(value);

    /// <summary>A single equation.</summary>
    public static Equation Of(Expr value) => new(value, null);

    /// <summary>One equation for each of a record's covariates: that covariate times <paramref name="value"/>.</summary>
    public static Equation Along(Expr value, params ReadOnlySpan<double> covariates) =>
        new(value, new Expr(Op.Dot, Expr.AnyRows, data: covariates.ToArray()));

    /// <summary>One equation for each column of a design: that column times <paramref name="value"/>.</summary>
    public static Equation Along(Expr value, Design design) => new(value, new Expr(Op.Dot, design.Rows, data: design));

    /// <summary>One equation for each fixed effect: the sum of <paramref name="value"/> over its rows.</summary>
    public static Equation ForEffects(Expr value, Effects effects) => new(value, effects.Value);

    /// <summary>One equation for each expression, which may hold parameters: that expression times <paramref name="value"/>.</summary>
    public static Equation Along(Expr value, params Expr[] covariates)
    {
        if (covariates.Length == 0)
        {
            throw new InputException("Along needs at least one covariate.");
        }

        return Design.DotOf(null, covariates) is { } dot
            ? new(value, dot)
            : new(Array.ConvertAll(covariates, x => Of(x * value)));
    }

    /// <summary>The equation's formula.</summary>
    public override string ToString() =>
        parts is not null ? string.Join<Equation>("; ", parts)
        : Covariates is null ? $"{Value} = 0"
        : $"({Value}) along {Width} covariates = 0";

    internal static Equation[] Flatten(IEnumerable<Equation> equations)
    {
        Equation[] all = [.. equations];
        return Array.TrueForAll(all, equation => equation.parts is null)
            ? all
            : [.. all.SelectMany(equation => equation.parts ?? [equation])];
    }
}
