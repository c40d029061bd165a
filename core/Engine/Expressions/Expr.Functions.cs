using RbmFunctional.Engine;

namespace RbmFunctional;

// F#'s exp, log, sqrt, abs, ** and so on find these members by name.
public sealed partial class Expr
{
    /// <summary><paramref name="x"/> to a power.</summary>
    public static Expr Pow(Expr x, Expr exponent) => Apply(Op.Power, x, exponent);

    /// <summary><paramref name="x"/> to a constant power.</summary>
    public static Expr Pow(Expr x, double exponent) => Pow(x, Constant(exponent));

    /// <summary>The square root.</summary>
    public static Expr Sqrt(Expr x) => Apply(Op.Sqrt, x);

    /// <summary>The absolute value.</summary>
    public static Expr Abs(Expr x) => Apply(Op.Abs, x);

    /// <summary>The exponential.</summary>
    public static Expr Exp(Expr x) => Apply(Op.Exp, x);

    /// <summary>exp(x) − 1, accurate near zero.</summary>
    public static Expr Expm1(Expr x) => Apply(Op.Expm1, x);

    /// <summary>The natural logarithm.</summary>
    public static Expr Log(Expr x) => Apply(Op.Log, x);

    /// <summary>log(1 + x), accurate near zero.</summary>
    public static Expr Log1p(Expr x) => Apply(Op.Log1p, x);

    /// <summary>The sine.</summary>
    public static Expr Sin(Expr x) => Apply(Op.Sin, x);

    /// <summary>The cosine.</summary>
    public static Expr Cos(Expr x) => Apply(Op.Cos, x);

    /// <summary>The tangent.</summary>
    public static Expr Tan(Expr x) => Apply(Op.Tan, x);

    /// <summary>The inverse sine.</summary>
    public static Expr Asin(Expr x) => Apply(Op.Asin, x);

    /// <summary>The inverse cosine.</summary>
    public static Expr Acos(Expr x) => Apply(Op.Acos, x);

    /// <summary>The inverse tangent.</summary>
    public static Expr Atan(Expr x) => Apply(Op.Atan, x);

    /// <summary>The hyperbolic sine.</summary>
    public static Expr Sinh(Expr x) => Apply(Op.Sinh, x);

    /// <summary>The hyperbolic cosine.</summary>
    public static Expr Cosh(Expr x) => Apply(Op.Cosh, x);

    /// <summary>The hyperbolic tangent.</summary>
    public static Expr Tanh(Expr x) => Apply(Op.Tanh, x);

    /// <summary>1 / (1 + exp(−x)).</summary>
    public static Expr Logistic(Expr x) => Apply(Op.Logistic, x);

    /// <summary>log(1 + exp(x)), without overflow.</summary>
    public static Expr Softplus(Expr x) => Apply(Op.Softplus, x);

    /// <summary>log(exp(a) + exp(b)), without overflow or underflow.</summary>
    public static Expr LogSumExp(Expr a, Expr b)
    {
        Condition first = a > b;
        Expr high = Where(first, a, b);
        return Where(high <= double.NegativeInfinity, high, high + Softplus(Where(first, b, a) - high));
    }

    /// <summary>The logarithm of the sum of the terms' exponentials, without overflow or underflow.</summary>
    public static Expr LogSumExp(params IEnumerable<Expr> terms) => Reduce(terms, LogSumExp, double.NegativeInfinity);

    /// <summary>The sum of the terms, row by row.</summary>
    public static Expr Sum(params IEnumerable<Expr> terms) => Reduce(terms, (a, b) => a + b, 0);

    /// <summary>The larger in each row. It has a kink where the two cross.</summary>
    public static Expr Max(Expr a, Expr b) => Where(a > b, a, b);

    /// <summary>The smaller in each row. It has a kink where the two cross.</summary>
    public static Expr Min(Expr a, Expr b) => Where(a < b, a, b);

    /// <summary>The largest of the terms in each row. It has a kink where two of them cross.</summary>
    public static Expr Max(params IEnumerable<Expr> terms) => Reduce(terms, Max, double.NegativeInfinity);

    /// <summary>The smallest of the terms in each row. It has a kink where two of them cross.</summary>
    public static Expr Min(params IEnumerable<Expr> terms) => Reduce(terms, Min, double.PositiveInfinity);

    /// <summary>The standard normal density.</summary>
    public static Expr NormalDensity(Expr x) => Apply(Op.NormalDensity, x);

    /// <summary>The standard normal distribution function.</summary>
    public static Expr NormalCdf(Expr x) => Apply(Op.NormalCdf, x);

    /// <summary>The logarithm of <see cref="NormalCdf"/>, accurate far into both tails.</summary>
    public static Expr NormalLogCdf(Expr x) => Apply(Op.NormalLogCdf, x);

    /// <summary>The logarithm of the gamma function. NaN for a negative argument.</summary>
    public static Expr LogGamma(Expr x) => Apply(Op.LogGamma, x);

    /// <summary>The first derivative of <see cref="LogGamma"/>.</summary>
    public static Expr Digamma(Expr x) => Apply(Op.Polygamma, x, 0);

    /// <summary>The second derivative of <see cref="LogGamma"/>.</summary>
    public static Expr Trigamma(Expr x) => Apply(Op.Polygamma, x, 1);

    /// <summary>Chooses a branch in each row. The other branch affects neither value nor derivatives, even if it is NaN.</summary>
    public static Expr Where(Condition condition, Expr whenTrue, Expr whenFalse) =>
        condition.Indicator switch
        {
            { Op: Op.Constant, Value: 1 } => whenTrue,
            { Op: Op.Constant, Value: 0 } => whenFalse,
            var indicator => Apply(Op.Where, indicator, whenTrue, whenFalse),
        };

    /// <summary>The exact derivative of <paramref name="function"/> at <paramref name="x"/>, such as dμ/dη for a link.</summary>
    public static Expr Derivative(Func<Expr, Expr> function, Expr x)
    {
        var argument = new Expr(Op.Marker, x);
        return new Expr(Op.Derivative, function(argument), argument);
    }

    /// <summary>
    /// In each row, the sum of <paramref name="x"/> over the rows with the same value of <paramref name="groups"/>.
    /// If the total depends on parameters, its groups become the model's clusters.
    /// </summary>
    public static Expr GroupTotal<TKey>(Expr x, IEnumerable<TKey> groups)
    {
        var partition = Partition.Keyed(groups);
        int rows = CommonRows(partition.Labels.Length, x.Rows);
        if (!x.IsData)
        {
            return new Expr(Op.Total, x, Shared(new double[rows]), data: partition);
        }

        return Shared(partition.Spread(partition.Sum(x.Values(rows))));
    }

    private static Expr Reduce(IEnumerable<Expr> terms, Func<Expr, Expr, Expr> join, double empty) =>
        terms.DefaultIfEmpty(empty).Aggregate(join);
}
