using System.Numerics;
using System.Runtime.CompilerServices;
using V = System.Numerics.Vector<double>;

namespace RbmFunctional.Engine;

/// <summary>Elementwise functions that the runtime lacks, or computes without relative accuracy near zero.</summary>
internal static class VectorMath
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static V Log1p(V x)
    {
        // The rounding error of 1 + x is known exactly, so it can be taken out again to first order.
        V u = V.One + x;
        V correction = (u - V.One - x) / u;
        return Vector.Log(u) - Vector.ConditionalSelect(Vector.IsNaN(correction), V.Zero, correction);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static V Expm1(V x)
    {
        V series = V.One;
        for (int k = 15; k > 1; k--)
        {
            series = Vector.MultiplyAddEstimate(series, x * (1.0 / k), V.One);
        }

        return Vector.ConditionalSelect(Vector.LessThan(Vector.Abs(x), new V(0.5)), x * series, Vector.Exp(x) - V.One);
    }

    /// <summary>1 where the mask is set and 0 elsewhere, but NaN where either operand is.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static V Indicator(Vector<long> mask, V a, V b) =>
        (Vector.AsVectorDouble(mask) & V.One) | Vector.IsNaN(a) | Vector.IsNaN(b);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static V IfNegative(V x, V whenNegative, V otherwise) =>
        Vector.ConditionalSelect(Vector.LessThan(x, V.Zero), whenNegative, otherwise);
}
