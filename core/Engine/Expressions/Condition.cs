using RbmFunctional.Engine;

namespace RbmFunctional;

/// <summary>A comparison of expressions, for <see cref="Expr.Where"/>. It is not a <see cref="bool"/>, because its truth depends on the parameters.</summary>
public sealed class Condition
{
    /// <summary>The conditions whose truth this thread asked for, and has not since joined by <c>||</c>.</summary>
    [ThreadStatic]
    private static List<Condition>? asked;

    internal Condition(Expr indicator) => Indicator = indicator;

    /// <summary>1 or 0; NaN where an operand is, so that a comparison cannot hide a domain error.</summary>
    internal Expr Indicator { get; }

    /// <summary>Both hold.</summary>
    public static Condition operator &(Condition a, Condition b) => new(Expr.Apply(Op.Chain, a.Indicator, b.Indicator));

    /// <summary>Either holds.</summary>
    public static Condition operator |(Condition a, Condition b)
    {
        asked?.Remove(a);
        return !(!a & !b);
    }

    /// <summary>It does not hold.</summary>
    public static Condition operator !(Condition a) => new(1 - a.Indicator);

    /// <summary>A value times 1 where the condition holds, and times 0 elsewhere.</summary>
    public static Expr operator *(Condition a, Expr b) => a.Indicator * b;

    /// <summary>A value times 1 where the condition holds, and times 0 elsewhere.</summary>
    public static Expr operator *(Expr a, Condition b) => a * b.Indicator;

    /// <summary>A number where the condition holds, and 0 elsewhere.</summary>
    public static Expr operator *(Condition a, double b) => a.Indicator * b;

    /// <summary>A number where the condition holds, and 0 elsewhere.</summary>
    public static Expr operator *(double a, Condition b) => a * b.Indicator;

    /// <summary>For <c>||</c>. A model whose <c>if</c> or <c>?:</c> tests a parameter or a column is refused when it is made.</summary>
    public static bool operator true(Condition a)
    {
        if (a.Indicator.Op == Op.Constant)
        {
            return a.Indicator.Value == 1;
        }

        (asked ??= []).Add(a);
        return false;
    }

    /// <summary>For <c>&amp;&amp;</c>.</summary>
    public static bool operator false(Condition a) => a.Indicator is { Op: Op.Constant, Value: 0 };

    /// <summary>The comparison, as a formula that is 1 where it holds.</summary>
    public override string ToString() => Indicator.ToString();

    /// <summary>C# asks for a condition's truth both in <c>a || b</c> and in <c>if (a)</c>, and only the first goes on to join it.</summary>
    internal static void RefuseBranches()
    {
        if (asked is [var first, ..])
        {
            asked = null;
            throw new InputException(
                $"An if or a ?: tests {first}, whose truth differs between rows or parameter values. Write Where(condition, a, b)."
            );
        }
    }
}
