using RbmFunctional.Engine;

namespace RbmFunctional;

/// <summary>A comparison of expressions, for <see cref="Expr.Where"/>. It is not a <see cref="bool"/>, because its truth depends on the parameters.</summary>
public sealed class Condition
{
    internal Condition(Expr indicator) => Indicator = indicator;

    /// <summary>1 or 0; NaN where an operand is, so that a comparison cannot hide a domain error.</summary>
    internal Expr Indicator { get; }

    /// <summary>Both hold.</summary>
    public static Condition operator &(Condition a, Condition b) => new(Expr.Apply(Op.Chain, a.Indicator, b.Indicator));

    /// <summary>Either holds.</summary>
    public static Condition operator |(Condition a, Condition b) => !(!a & !b);

    /// <summary>It does not hold.</summary>
    public static Condition operator !(Condition a) => new(1 - a.Indicator);
}
