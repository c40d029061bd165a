using MathNet.Numerics;

namespace RbmFunctional.Twin;

/// <summary>A real number, or primal + ε·tangent for the ε with this tag. Nesting them gives derivatives of any order.</summary>
internal sealed record Dual(double Value, int Tag = 0, Dual? Primal = null, Dual? Tangent = null)
{
    private static readonly Dual Zero = new(0);

    public static implicit operator Dual(double value) => value == 0 ? Zero : new(value);

    public static Dual operator +(Dual a, Dual b) =>
        Math.Max(a.Tag, b.Tag) is var tag and > 0
            ? Of(tag, a.At(tag) + b.At(tag), a.Slope(tag) + b.Slope(tag))
            : a.Value + b.Value;

    public static Dual operator *(Dual a, Dual b) =>
        Math.Max(a.Tag, b.Tag) is var tag and > 0
            ? Of(tag, a.At(tag) * b.At(tag), Chain(a.At(tag), b.Slope(tag)) + Chain(b.At(tag), a.Slope(tag)))
            : a.Value * b.Value;

    public static Dual operator -(Dual a) => -1 * a;

    public static Dual operator -(Dual a, Dual b) => a + -b;

    public static Dual operator /(Dual a, Dual b) => a * Pow(b, -1);

    public static Dual Of(int tag, Dual primal, Dual tangent) =>
        tangent == (object)Zero ? primal : new(primal.Value, tag, primal, tangent);

    public static Dual Pow(Dual x, double k) => k == 0 ? 1 : x.Map(v => Math.Pow(v, k), p => k * Pow(p, k - 1));

    public static Dual Exp(Dual x) => x.Map(Math.Exp, Exp);

    public static Dual Expm1(Dual x) =>
        x.Map(v => Math.Abs(v) < 1 ? 2 * Math.Exp(v / 2) * Math.Sinh(v / 2) : Math.Exp(v) - 1, Exp);

    public static Dual Log(Dual x) => x.Map(Math.Log, p => 1 / p);

    public static Dual Log1p(Dual x) =>
        x.Map(v => Math.Abs(v) < 0.5 ? 2 * Math.Atanh(v / (2 + v)) : Math.Log(1 + v), p => 1 / (1 + p));

    public static Dual Sin(Dual x) => x.Map(Math.Sin, Cos);

    public static Dual Cos(Dual x) => x.Map(Math.Cos, p => -Sin(p));

    public static Dual Asin(Dual x) => x.Map(Math.Asin, p => Pow(1 - (p * p), -0.5));

    public static Dual Atan(Dual x) => x.Map(Math.Atan, p => 1 / (1 + (p * p)));

    public static Dual Softplus(Dual x) => x.Value > 0 ? x + Log1p(Exp(-x)) : Log1p(Exp(x));

    public static Dual NormalDensity(Dual x) => Exp(-0.5 * x * x) / Constants.Sqrt2Pi;

    public static Dual NormalCdf(Dual x) => x.Map(v => SpecialFunctions.Erfc(-v / Constants.Sqrt2) / 2, NormalDensity);

    public static Dual NormalLogCdf(Dual x) =>
        x.Value switch
        {
            > 0 => Log1p(-NormalCdf(-x)),
            > -8 => Log(NormalCdf(x)),
            _ => (-0.5 * x * x)
                - Constants.LogSqrt2Pi
                - Log(Enumerable.Range(1, 25).Reverse().Aggregate(-x, (tail, k) => -x + (k / tail))),
        };

    public static Dual LogGamma(Dual x) =>
        x.Map(v => v > 0 ? SpecialFunctions.GammaLn(v) : double.NaN, p => Polygamma(p, 0));

    /// <summary>The defining series for 200 terms, and Euler and Maclaurin's estimate of the rest.</summary>
    public static Dual Polygamma(Dual x, int order) =>
        x.Map(
            v =>
            {
                double sum = 0,
                    far = v + 200,
                    s = order + 1;
                for (int k = 0; k < 200 && order > 0; k++)
                {
                    sum += Math.Pow(v + k, -s);
                }

                sum +=
                    Math.Pow(far, -s)
                    * ((far / order) + 0.5 + (s / 12 / far) - (s * (s + 1) * (s + 2) / 720 / Math.Pow(far, 3)));
                return order == 0
                    ? SpecialFunctions.DiGamma(v)
                    : (order % 2 == 0 ? -1 : 1) * SpecialFunctions.Factorial(order) * sum;
            },
            p => Polygamma(p, order + 1)
        );

    public Dual At(int tag) => Tag == tag ? Primal! : this;

    public Dual Slope(int tag) => Tag == tag ? Tangent! : Zero;

    private static Dual Chain(Dual a, Dual b) => a == (object)Zero || b == (object)Zero ? Zero : a * b;

    private Dual Map(Func<double, double> function, Func<Dual, Dual> derivative) =>
        Tag == 0 ? function(Value) : Of(Tag, Primal!.Map(function, derivative), Chain(derivative(Primal!), Tangent!));
}
