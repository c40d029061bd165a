using System.Numerics;
using System.Runtime.CompilerServices;
using V = System.Numerics.Vector<double>;

namespace RbmFunctional.Engine;

/// <summary>The normal distribution through its Mills ratio R(t) = Φ(−t)/φ(t), which neither underflows nor cancels.</summary>
internal static class NormalTail
{
    private const double LogRootTwoPi = 0.91893853320467274178;

    /// <summary>Below this, x + φ/Φ loses digits and its continued fraction has converged by <see cref="Depth"/> terms.</summary>
    private const double Far = -5;
    private const int Depth = 36;

    /// <summary>(t + 5) R(t) as a polynomial in (t − 5)/(t + 5), from a Chebyshev fit with absolute error 5e-17.</summary>
    private static ReadOnlySpan<double> Coefficients =>
        [
            1.9280810471531575,
            -1.66786659518896,
            1.2415470615738775,
            -0.7859110755465564,
            0.4136447157321585,
            -0.17325473408686237,
            0.05212550242204108,
            -0.007503282824110726,
            -0.001999962068763271,
            0.0013658591836822514,
            -0.00014883252059344195,
            -0.00012473575030704642,
            4.1812674011026156e-05,
            9.975019887056722e-06,
            -6.940506858753588e-06,
            -8.364769829555506e-07,
            1.0865133209531299e-06,
            9.714014063729512e-08,
            -1.6895078588786814e-07,
            -1.7716963082651302e-08,
            2.3233082810126316e-08,
            3.314020668482012e-09,
            -1.9658975117262993e-09,
            -3.5573872689803867e-10,
        ];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static V Density(V x) => Vector.Exp(LogDensity(x));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static V MillsRatio(V t)
    {
        V inverse = V.One / (t + new V(5));
        V u = V.One - (inverse * 10);
        V square = u * u;
        V fourth = square * square;
        ReadOnlySpan<double> c = Coefficients;

        // Four interleaved chains, since one long Horner chain waits on each multiplication.
        V p0 = new(c[20]),
            p1 = new(c[21]),
            p2 = new(c[22]),
            p3 = new(c[23]);
        for (int k = 16; k >= 0; k -= 4)
        {
            p0 = Vector.MultiplyAddEstimate(p0, fourth, new V(c[k]));
            p1 = Vector.MultiplyAddEstimate(p1, fourth, new V(c[k + 1]));
            p2 = Vector.MultiplyAddEstimate(p2, fourth, new V(c[k + 2]));
            p3 = Vector.MultiplyAddEstimate(p3, fourth, new V(c[k + 3]));
        }

        return Vector.MultiplyAddEstimate(
                Vector.MultiplyAddEstimate(p3, u, p2),
                square,
                Vector.MultiplyAddEstimate(p1, u, p0)
            ) * inverse;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static V Cdf(V x, V density, V mills) =>
        VectorMath.IfNegative(x, density * mills, V.One - (density * mills));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static V LogCdf(V x, V density, V mills)
    {
        V tail = density * mills;
        V upper = V.One - tail;
        return Vector.Log(VectorMath.IfNegative(x, mills, upper))
            + VectorMath.IfNegative(x, LogDensity(x), (V.One - upper - tail) / upper);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static V Hazard(V x, V density, V mills) =>
        VectorMath.IfNegative(x, V.One, density) / VectorMath.IfNegative(x, mills, V.One - (density * mills));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static V HazardGap(V x, V hazard) =>
        Vector.LessThanAny(x, new V(Far))
            ? Vector.ConditionalSelect(Vector.LessThan(x, new V(Far)), V.One / (Fraction(x) - x), x + hazard)
            : x + hazard;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static V HazardVariance(V x, V hazardTimesGap)
    {
        if (!Vector.LessThanAny(x, new V(Far)))
        {
            return V.One - hazardTimesGap;
        }

        V second = Fraction(x);
        V first = V.One / (second - x);
        return Vector.ConditionalSelect(
            Vector.LessThan(x, new V(Far)),
            first * (second - first),
            V.One - hazardTimesGap
        );
    }

    public static double Cdf(double x) => Cdf(new V(x), Density(new V(x)), MillsRatio(new V(Math.Abs(x))))[0];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static V LogDensity(V x) => (x * x * -0.5) - new V(LogRootTwoPi);

    /// <summary>2/(t + 3/(t + 4/(t + …))) at t = −x, as a ratio of two recurrences so that it needs one division.</summary>
    private static V Fraction(V x)
    {
        V inverse = -V.One / x;
        V square = inverse * inverse;
        V previous = V.One,
            current = V.One;
        for (int k = Depth; k > 2; k--)
        {
            (previous, current) = (current, Vector.MultiplyAddEstimate(square * k, previous, current));
        }

        return inverse * 2 * previous / current;
    }
}
