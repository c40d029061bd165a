using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using static System.Runtime.CompilerServices.MethodImplOptions;
using V = System.Numerics.Vector<double>;
using W = System.Runtime.Intrinsics.Vector512<double>;

namespace RbmFunctional.Engine;

/// <summary>A register, or one vector that stands for every row when its mask is zero.</summary>
internal readonly unsafe struct Operand(double* start, nint mask)
{
    public readonly double* Start = start;
    public readonly nint Mask = mask;
}

/// <summary>Each operation of a tape, over a block of rows. One struct per operation gives each its own compiled loop.</summary>
internal static unsafe class Elementwise
{
    private interface IOperation
    {
        static abstract V Of(V a, V b, V c);
    }

    /// <summary>The operations that make up most of a derivative's tape also have a 512-bit form, since <see cref="V"/> stops at 256.</summary>
    private interface IArithmetic : IOperation
    {
        static abstract W Of(W a, W b, W c);
    }

    [MethodImpl(AggressiveInlining)]
    public static void Run(Op op, double* target, in Operand a, in Operand b, in Operand c, int count)
    {
        switch (op)
        {
            case Op.Add:
                MapWidest<Add>(target, a, b, c, count);
                break;
            case Op.Subtract:
                MapWidest<Subtract>(target, a, b, c, count);
                break;
            case Op.Multiply:
                MapWidest<Multiply>(target, a, b, c, count);
                break;
            case Op.Divide:
                MapWidest<Divide>(target, a, b, c, count);
                break;
            case Op.Less:
                Map<Less>(target, a, b, c, count);
                break;
            case Op.LessOrEqual:
                Map<LessOrEqual>(target, a, b, c, count);
                break;
            case Op.Where:
                MapWidest<Where>(target, a, b, c, count);
                break;
            case Op.Chain:
                MapWidest<Chain>(target, a, b, c, count);
                break;
            case Op.Negate:
                MapWidest<Negate>(target, a, b, c, count);
                break;
            case Op.Reciprocal:
                MapWidest<Reciprocal>(target, a, b, c, count);
                break;
            case Op.Abs:
                Map<Abs>(target, a, b, c, count);
                break;
            case Op.Sign:
                Map<Sign>(target, a, b, c, count);
                break;
            case Op.Sqrt:
                Map<Sqrt>(target, a, b, c, count);
                break;
            case Op.Exp:
                Map<Exp>(target, a, b, c, count);
                break;
            case Op.Expm1:
                Map<Expm1>(target, a, b, c, count);
                break;
            case Op.Log:
                Map<Log>(target, a, b, c, count);
                break;
            case Op.Log1p:
                Map<Log1p>(target, a, b, c, count);
                break;
            case Op.Logistic:
                Map<Logistic>(target, a, b, c, count);
                break;
            case Op.Softplus:
                Map<Softplus>(target, a, b, c, count);
                break;
            case Op.NormalDensity:
                Map<NormalDensity>(target, a, b, c, count);
                break;
            case Op.MillsRatio:
                Map<MillsRatio>(target, a, b, c, count);
                break;
            case Op.NormalCdf:
                Map<NormalCdf>(target, a, b, c, count);
                break;
            case Op.NormalLogCdf:
                Map<NormalLogCdf>(target, a, b, c, count);
                break;
            case Op.Hazard:
                Map<Hazard>(target, a, b, c, count);
                break;
            case Op.HazardGap:
                Map<HazardGap>(target, a, b, c, count);
                break;
            case Op.HazardVariance:
                Map<HazardVariance>(target, a, b, c, count);
                break;
            default:
                MapScalars(op, target, a, b, count);
                break;
        }
    }

    [MethodImpl(NoInlining | AggressiveOptimization)]
    private static void Map<T>(double* target, in Operand a, in Operand b, in Operand c, int count)
        where T : struct, IOperation
    {
        double* x = a.Start,
            y = b.Start,
            z = c.Start;
        nint maskX = a.Mask,
            maskY = b.Mask,
            maskZ = c.Mask;
        for (nint i = 0; i < count; i += V.Count)
        {
            *(V*)(target + i) = T.Of(*(V*)(x + (i & maskX)), *(V*)(y + (i & maskY)), *(V*)(z + (i & maskZ)));
        }
    }

    [MethodImpl(NoInlining | AggressiveOptimization)]
    private static void MapWidest<T>(double* target, in Operand a, in Operand b, in Operand c, int count)
        where T : struct, IArithmetic
    {
        if (!Vector512.IsHardwareAccelerated)
        {
            Map<T>(target, a, b, c, count);
            return;
        }

        double* x = a.Start,
            y = b.Start,
            z = c.Start;
        nint maskX = a.Mask,
            maskY = b.Mask,
            maskZ = c.Mask;
        for (nint i = 0; i < count; i += W.Count)
        {
            *(W*)(target + i) = T.Of(*(W*)(x + (i & maskX)), *(W*)(y + (i & maskY)), *(W*)(z + (i & maskZ)));
        }
    }

    private static void MapScalars(Op op, double* target, in Operand a, in Operand b, int count)
    {
        for (nint i = 0; i < count; i++)
        {
            double x = a.Start[i & a.Mask];
            target[i] = op switch
            {
                Op.Power => Math.Pow(x, b.Start[i & b.Mask]),
                Op.Sin => Math.Sin(x),
                Op.Cos => Math.Cos(x),
                Op.Tan => Math.Tan(x),
                Op.Asin => Math.Asin(x),
                Op.Acos => Math.Acos(x),
                Op.Atan => Math.Atan(x),
                Op.Sinh => Math.Sinh(x),
                Op.Cosh => Math.Cosh(x),
                Op.Tanh => Math.Tanh(x),
                Op.LogGamma => GammaFunctions.LogGamma(x),
                Op.Polygamma => GammaFunctions.Polygamma(x, (int)*b.Start),
                _ => throw new InvalidOperationException($"{op} cannot be evaluated."),
            };
        }
    }

    private struct Less : IOperation
    {
        [MethodImpl(AggressiveInlining)]
        public static V Of(V a, V b, V c) => VectorMath.Indicator(Vector.LessThan(a, b), a, b);
    }

    private struct LessOrEqual : IOperation
    {
        [MethodImpl(AggressiveInlining)]
        public static V Of(V a, V b, V c) => VectorMath.Indicator(Vector.LessThanOrEqual(a, b), a, b);
    }

    private struct Abs : IOperation
    {
        [MethodImpl(AggressiveInlining)]
        public static V Of(V a, V b, V c) => Vector.Abs(a);
    }

    private struct Sign : IOperation
    {
        [MethodImpl(AggressiveInlining)]
        public static V Of(V a, V b, V c) => VectorMath.IfNegative(a, -V.One, VectorMath.IfNegative(-a, V.One, a));
    }

    private struct Sqrt : IOperation
    {
        [MethodImpl(AggressiveInlining)]
        public static V Of(V a, V b, V c) => Vector.SquareRoot(a);
    }

    private struct Exp : IOperation
    {
        [MethodImpl(AggressiveInlining)]
        public static V Of(V a, V b, V c) => Vector.Exp(a);
    }

    private struct Expm1 : IOperation
    {
        [MethodImpl(AggressiveInlining)]
        public static V Of(V a, V b, V c) => VectorMath.Expm1(a);
    }

    private struct Log : IOperation
    {
        [MethodImpl(AggressiveInlining)]
        public static V Of(V a, V b, V c) => Vector.Log(a);
    }

    private struct Log1p : IOperation
    {
        [MethodImpl(AggressiveInlining)]
        public static V Of(V a, V b, V c) => VectorMath.Log1p(a);
    }

    private struct Logistic : IOperation
    {
        [MethodImpl(AggressiveInlining)]
        public static V Of(V a, V b, V c) => VectorMath.IfNegative(a, b, V.One) / (V.One + b);
    }

    private struct Softplus : IOperation
    {
        [MethodImpl(AggressiveInlining)]
        public static V Of(V a, V b, V c) => VectorMath.IfNegative(a, b, a + b);
    }

    private struct NormalDensity : IOperation
    {
        [MethodImpl(AggressiveInlining)]
        public static V Of(V a, V b, V c) => NormalTail.Density(a);
    }

    private struct MillsRatio : IOperation
    {
        [MethodImpl(AggressiveInlining)]
        public static V Of(V a, V b, V c) => NormalTail.MillsRatio(a);
    }

    private struct NormalCdf : IOperation
    {
        [MethodImpl(AggressiveInlining)]
        public static V Of(V a, V b, V c) => NormalTail.Cdf(a, b, c);
    }

    private struct NormalLogCdf : IOperation
    {
        [MethodImpl(AggressiveInlining)]
        public static V Of(V a, V b, V c) => NormalTail.LogCdf(a, b, c);
    }

    private struct Hazard : IOperation
    {
        [MethodImpl(AggressiveInlining)]
        public static V Of(V a, V b, V c) => NormalTail.Hazard(a, b, c);
    }

    private struct HazardGap : IOperation
    {
        [MethodImpl(AggressiveInlining)]
        public static V Of(V a, V b, V c) => NormalTail.HazardGap(a, b);
    }

    private struct HazardVariance : IOperation
    {
        [MethodImpl(AggressiveInlining)]
        public static V Of(V a, V b, V c) => NormalTail.HazardVariance(a, b);
    }

    private struct Add : IArithmetic
    {
        [MethodImpl(AggressiveInlining)]
        public static V Of(V a, V b, V c) => a + b;

        [MethodImpl(AggressiveInlining)]
        public static W Of(W a, W b, W c) => a + b;
    }

    private struct Subtract : IArithmetic
    {
        [MethodImpl(AggressiveInlining)]
        public static V Of(V a, V b, V c) => a - b;

        [MethodImpl(AggressiveInlining)]
        public static W Of(W a, W b, W c) => a - b;
    }

    private struct Multiply : IArithmetic
    {
        [MethodImpl(AggressiveInlining)]
        public static V Of(V a, V b, V c) => a * b;

        [MethodImpl(AggressiveInlining)]
        public static W Of(W a, W b, W c) => a * b;
    }

    private struct Negate : IArithmetic
    {
        [MethodImpl(AggressiveInlining)]
        public static V Of(V a, V b, V c) => -a;

        [MethodImpl(AggressiveInlining)]
        public static W Of(W a, W b, W c) => -a;
    }

    private struct Divide : IArithmetic
    {
        [MethodImpl(AggressiveInlining)]
        public static V Of(V a, V b, V c) => a / b;

        [MethodImpl(AggressiveInlining)]
        public static W Of(W a, W b, W c) => a / b;
    }

    private struct Reciprocal : IArithmetic
    {
        [MethodImpl(AggressiveInlining)]
        public static V Of(V a, V b, V c) => V.One / a;

        [MethodImpl(AggressiveInlining)]
        public static W Of(W a, W b, W c) => W.One / a;
    }

    private struct Chain : IArithmetic
    {
        [MethodImpl(AggressiveInlining)]
        public static V Of(V a, V b, V c) =>
            Vector.ConditionalSelect(Vector.Equals(a, V.Zero) | Vector.Equals(b, V.Zero), V.Zero, a * b);

        [MethodImpl(AggressiveInlining)]
        public static W Of(W a, W b, W c) =>
            Vector512.ConditionalSelect(Vector512.Equals(a, W.Zero) | Vector512.Equals(b, W.Zero), W.Zero, a * b);
    }

    private struct Where : IArithmetic
    {
        [MethodImpl(AggressiveInlining)]
        public static V Of(V a, V b, V c) => Vector.ConditionalSelect(Vector.IsZero(a), c, b) | Vector.IsNaN(a);

        [MethodImpl(AggressiveInlining)]
        public static W Of(W a, W b, W c) =>
            Vector512.ConditionalSelect(Vector512.Equals(a, W.Zero), c, b) | Vector512.IsNaN(a);
    }
}
