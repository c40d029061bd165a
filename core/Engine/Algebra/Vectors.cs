using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using V = System.Numerics.Vector<double>;

namespace RbmFunctional.Engine;

/// <summary>Arithmetic on plain vectors. Short ones never reach the SIMD code, which a small fit then need not compile.</summary>
internal static class Vectors
{
    private const int Short = 12;

    public static double Dot(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        int i = 0;
        double sum = a.Length < Short ? 0 : WideDot(a, b[..a.Length], out i);
        for (; i < a.Length; i++)
        {
            sum += a[i] * b[i];
        }

        return sum;
    }

    /// <summary>target += factor · x.</summary>
    public static void AddScaled(Span<double> target, double factor, ReadOnlySpan<double> x)
    {
        for (
            int i = target.Length < Short ? 0 : WideAddScaled(target, factor, x[..target.Length]);
            i < target.Length;
            i++
        )
        {
            target[i] += factor * x[i];
        }
    }

    /// <summary>target += a · b, element by element.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AddProduct(Span<double> target, ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        Span<V> wide = MemoryMarshal.Cast<double, V>(target);
        ReadOnlySpan<V> left = MemoryMarshal.Cast<double, V>(a[..target.Length]),
            right = MemoryMarshal.Cast<double, V>(b[..target.Length]);
        for (int i = 0; i < wide.Length; i++)
        {
            wide[i] += left[i] * right[i];
        }

        for (int i = wide.Length * V.Count; i < target.Length; i++)
        {
            target[i] += a[i] * b[i];
        }
    }

    /// <summary>a + factor · b.</summary>
    public static double[] Plus(double[] a, double factor, double[] b)
    {
        double[] result = Column.CopyOf(a);
        AddScaled(result, factor, b);
        return result;
    }

    /// <summary>a − b.</summary>
    public static double[] Minus(double[] a, double[] b) => Plus(a, -1, b);

    /// <summary>a + factor · b, where b may be shorter and then stands for a vector that ends in zeros.</summary>
    public static double[] PlusLeading(double[] a, double factor, double[] b)
    {
        double[] result = Column.CopyOf(a);
        AddScaled(result.AsSpan(0, b.Length), factor, b);
        return result;
    }

    /// <summary>Zeros, but for one element.</summary>
    public static double[] Unit(int size, int index, double value)
    {
        var vector = new double[size];
        vector[index] = value;
        return vector;
    }

    /// <summary>The first elements of a vector, followed by zeros if it has too few.</summary>
    public static double[] Resized(double[] vector, int length)
    {
        Array.Resize(ref vector, length);
        return vector;
    }

    /// <summary>a · b, element by element.</summary>
    public static double[] Times(double[] a, double[] b)
    {
        double[] result = Lease.Zeros(a.Length);
        AddProduct(result, a, b);
        return result;
    }

    public static int IndexOfNonFinite(ReadOnlySpan<double> values)
    {
        // A finite sum of squares clears them all at SIMD speed.
        if (values.Length < 1000 || !double.IsFinite(Dot(values, values)))
        {
            for (int i = 0; i < values.Length; i++)
            {
                if (!double.IsFinite(values[i]))
                {
                    return i;
                }
            }
        }

        return -1;
    }

    public static bool AreFinite(double[] values) =>
        Workers.ThreadsFor(values.Length) == 1 ? IndexOfNonFinite(values) < 0 : AreAllStretchesFinite(values);

    private static bool AreAllStretchesFinite(double[] values)
    {
        int faulty = 0;
        Workers.InStretches(values.Length, (start, end) =>
            Interlocked.Or(ref faulty, IndexOfNonFinite(values.AsSpan(start..end)) < 0 ? 0 : 1)
        );
        return faulty == 0;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double WideDot(ReadOnlySpan<double> a, ReadOnlySpan<double> b, out int done)
    {
        ref double x = ref MemoryMarshal.GetReference(a);
        ref double y = ref MemoryMarshal.GetReference(b);
        V even = V.Zero,
            odd = V.Zero;
        nuint i = 0,
            lanes = (nuint)V.Count;
        for (; i + (2 * lanes) <= (nuint)a.Length; i += 2 * lanes)
        {
            even = Vector.MultiplyAddEstimate(Vector.LoadUnsafe(ref x, i), Vector.LoadUnsafe(ref y, i), even);
            odd = Vector.MultiplyAddEstimate(
                Vector.LoadUnsafe(ref x, i + lanes),
                Vector.LoadUnsafe(ref y, i + lanes),
                odd
            );
        }

        done = (int)i;
        return Vector.Sum(even + odd);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static int WideAddScaled(Span<double> target, double factor, ReadOnlySpan<double> source)
    {
        ref double y = ref MemoryMarshal.GetReference(target);
        ref double x = ref MemoryMarshal.GetReference(source);
        nuint i = 0;
        for (; i + (nuint)V.Count <= (nuint)target.Length; i += (nuint)V.Count)
        {
            Vector
                .MultiplyAddEstimate(new V(factor), Vector.LoadUnsafe(ref x, i), Vector.LoadUnsafe(ref y, i))
                .StoreUnsafe(ref y, i);
        }

        return (int)i;
    }
}
