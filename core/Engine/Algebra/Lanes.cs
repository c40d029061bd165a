using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace RbmFunctional.Engine;

/// <summary>The few operations that the tall kernels need, so that one source serves every vector width.</summary>
internal interface ILanes<TVector>
    where TVector : unmanaged
{
    static abstract TVector Repeat(double value);

    static abstract TVector Multiply(TVector a, TVector b);

    static abstract TVector MultiplyAdd(TVector a, TVector b, TVector addend);

    static abstract double Sum(TVector a);
}

internal struct Lanes512 : ILanes<Vector512<double>>
{
    public static Vector512<double> Repeat(double value) => Vector512.Create(value);

    public static Vector512<double> Multiply(Vector512<double> a, Vector512<double> b) => a * b;

    public static Vector512<double> MultiplyAdd(Vector512<double> a, Vector512<double> b, Vector512<double> addend) =>
        Vector512.MultiplyAddEstimate(a, b, addend);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Sum(Vector512<double> a) => Lanes256.Sum(a.GetLower() + a.GetUpper());
}

internal struct Lanes256 : ILanes<Vector256<double>>
{
    public static Vector256<double> Repeat(double value) => Vector256.Create(value);

    public static Vector256<double> Multiply(Vector256<double> a, Vector256<double> b) => a * b;

    public static Vector256<double> MultiplyAdd(Vector256<double> a, Vector256<double> b, Vector256<double> addend) =>
        Vector256.MultiplyAddEstimate(a, b, addend);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Sum(Vector256<double> a) => Lanes128.Sum(a.GetLower() + a.GetUpper());
}

internal struct Lanes128 : ILanes<Vector128<double>>
{
    public static Vector128<double> Repeat(double value) => Vector128.Create(value);

    public static Vector128<double> Multiply(Vector128<double> a, Vector128<double> b) => a * b;

    public static Vector128<double> MultiplyAdd(Vector128<double> a, Vector128<double> b, Vector128<double> addend) =>
        Vector128.MultiplyAddEstimate(a, b, addend);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Sum(Vector128<double> a) => Vector128.Sum(a);
}
