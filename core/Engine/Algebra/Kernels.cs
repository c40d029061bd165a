using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace RbmFunctional.Engine;

/// <summary>A block of a design, packed column after column with zeros after its last row.</summary>
internal readonly unsafe struct Panel(double* start, int width, int stride)
{
    public readonly double* Start = start;
    public readonly int Width = width;
    public readonly int Stride = stride;

    /// <summary>Tiles that overhang the last column read it again, and their extra results are thrown away.</summary>
    public double* this[int column]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => Start + ((nint)Math.Min(column, Width - 1) * Stride);
    }
}

/// <summary>The tall products over one block. Row counts are multiples of <see cref="RowMultiple"/>.</summary>
internal abstract unsafe class Kernels
{
    /// <summary>Three of the widest vectors.</summary>
    public const int RowMultiple = 24;

    public static Kernels Best { get; } =
        Vector512.IsHardwareAccelerated ? new Kernels<Lanes512, Vector512<double>>()
        : Vector256.IsHardwareAccelerated ? new Kernels<Lanes256, Vector256<double>>()
        : new Kernels<Lanes128, Vector128<double>>();

    /// <summary>
    /// A block of a matrix in the order that <see cref="Bilinear"/> reads it: four rows at a time, interleaved.
    /// With <paramref name="fold"/> the upper triangle is added to the lower, which halves the work of a quadratic form.
    /// </summary>
    public static double[] Pack(Dense matrix, int row, int rows, int column, int columns, bool fold)
    {
        var packed = new double[(rows + 3) / 4 * 4 * columns];
        for (int k = 0; k < rows; k++)
        {
            int place = (k / 4 * 4 * columns) + (k % 4);
            for (int l = 0; l < (fold ? k + 1 : columns); l++)
            {
                packed[place + (4 * l)] =
                    matrix[row + k, column + l] + (fold && l < k ? matrix[row + l, column + k] : 0);
            }
        }

        return packed;
    }

    /// <summary>target = X v.</summary>
    public abstract void Combine(in Panel x, double* v, double* target, int rows);

    /// <summary>target[k · step] += (Xᵀw)[k].</summary>
    public abstract void Project(in Panel x, double* w, double* target, int step, int rows);

    /// <summary>Adds Aᵀ diag(w) B to <paramref name="target"/>, and its transpose to <paramref name="mirror"/> if there is one. Uses four columns of scratch.</summary>
    public abstract void Gram(
        in Panel a,
        in Panel b,
        double* w,
        double* scratch,
        double* target,
        double* mirror,
        int step,
        int rows
    );

    /// <summary>In each row, aᵀ M b, for a matrix from <see cref="Pack"/>; folded exactly when the panels are the same.</summary>
    public abstract void Bilinear(in Panel a, in Panel b, double* packed, double* target, int rows);
}

internal sealed unsafe class Kernels<TLanes, TVector> : Kernels
    where TLanes : struct, ILanes<TVector>
    where TVector : unmanaged
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Combine(in Panel x, double* v, double* target, int rows)
    {
        int width = x.Width;
        nint stride = x.Stride;
        for (int i = 0; i < rows; i += 3 * sizeof(TVector) / 8)
        {
            TVector s0 = default,
                s1 = default,
                s2 = default;
            double* column = x.Start + i;
            for (int k = 0; k < width; k++, column += stride)
            {
                TVector factor = TLanes.Repeat(v[k]);
                s0 = TLanes.MultiplyAdd(((TVector*)column)[0], factor, s0);
                s1 = TLanes.MultiplyAdd(((TVector*)column)[1], factor, s1);
                s2 = TLanes.MultiplyAdd(((TVector*)column)[2], factor, s2);
            }

            var result = (TVector*)(target + i);
            result[0] = s0;
            result[1] = s1;
            result[2] = s2;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Project(in Panel x, double* w, double* target, int step, int rows)
    {
        var weights = (TVector*)w;
        nint count = rows / (sizeof(TVector) / 8);
        for (int k = 0; k < x.Width; k++)
        {
            var column = (TVector*)x[k];
            TVector s0 = default,
                s1 = default,
                s2 = default;
            for (nint i = 0; i < count; i += 3)
            {
                s0 = TLanes.MultiplyAdd(column[i], weights[i], s0);
                s1 = TLanes.MultiplyAdd(column[i + 1], weights[i + 1], s1);
                s2 = TLanes.MultiplyAdd(column[i + 2], weights[i + 2], s2);
            }

            TVector one = TLanes.Repeat(1);
            target[k * step] += TLanes.Sum(TLanes.MultiplyAdd(s0, one, TLanes.MultiplyAdd(s1, one, s2)));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Gram(
        in Panel a,
        in Panel b,
        double* w,
        double* scratch,
        double* target,
        double* mirror,
        int step,
        int rows
    )
    {
        bool same = a.Start == b.Start;
        nint count = rows / (sizeof(TVector) / 8);
        var weighted = (TVector*)scratch;
        double* tile = stackalloc double[12];
        for (int k = 0; k < a.Width; k += 4)
        {
            TVector* a0 = (TVector*)a[k],
                a1 = (TVector*)a[k + 1],
                a2 = (TVector*)a[k + 2],
                a3 = (TVector*)a[k + 3];
            for (nint i = 0; i < count; i++)
            {
                TVector weight = ((TVector*)w)[i];
                weighted[4 * i] = TLanes.Multiply(a0[i], weight);
                weighted[(4 * i) + 1] = TLanes.Multiply(a1[i], weight);
                weighted[(4 * i) + 2] = TLanes.Multiply(a2[i], weight);
                weighted[(4 * i) + 3] = TLanes.Multiply(a3[i], weight);
            }

            int lastRow = Math.Min(k + 4, a.Width);
            for (int l = 0; l < (same ? lastRow : b.Width); l += 3)
            {
                GramTile(weighted, (TVector*)b[l], (TVector*)b[l + 1], (TVector*)b[l + 2], count, tile);
                for (int r = k; r < lastRow; r++)
                {
                    int lastColumn = Math.Min(l + 3, same ? r + 1 : b.Width);
                    for (int c = l; c < lastColumn; c++)
                    {
                        double sum = tile[(3 * (r - k)) + c - l];
                        AddPair(target, mirror, (r * step) + c, (c * step) + r, sum);
                        if (same && c != r)
                        {
                            AddPair(target, mirror, (c * step) + r, (r * step) + c, sum);
                        }
                    }
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Bilinear(in Panel a, in Panel b, double* packed, double* target, int rows)
    {
        bool same = a.Start == b.Start;
        nint stride = b.Stride;
        new Span<double>(target, rows).Clear();
        for (int i = 0; i < rows; i += 3 * sizeof(TVector) / 8)
        {
            var result = (TVector*)(target + i);
            for (int k = 0; k < a.Width; k += 4)
            {
                TVector s00 = default,
                    s01 = default,
                    s02 = default,
                    s10 = default,
                    s11 = default,
                    s12 = default;
                TVector s20 = default,
                    s21 = default,
                    s22 = default,
                    s30 = default,
                    s31 = default,
                    s32 = default;
                double* m = packed + ((nint)k * b.Width);
                double* end = m + (4 * (same ? Math.Min(k + 4, b.Width) : b.Width));
                for (double* column = b.Start + i; m < end; m += 4, column += stride)
                {
                    TVector x0 = ((TVector*)column)[0],
                        x1 = ((TVector*)column)[1],
                        x2 = ((TVector*)column)[2];
                    Accumulate(TLanes.Repeat(m[0]), x0, x1, x2, ref s00, ref s01, ref s02);
                    Accumulate(TLanes.Repeat(m[1]), x0, x1, x2, ref s10, ref s11, ref s12);
                    Accumulate(TLanes.Repeat(m[2]), x0, x1, x2, ref s20, ref s21, ref s22);
                    Accumulate(TLanes.Repeat(m[3]), x0, x1, x2, ref s30, ref s31, ref s32);
                }

                TVector* a0 = (TVector*)(a[k] + i),
                    a1 = (TVector*)(a[k + 1] + i),
                    a2 = (TVector*)(a[k + 2] + i),
                    a3 = (TVector*)(a[k + 3] + i);
                result[0] = TLanes.MultiplyAdd(
                    a0[0],
                    s00,
                    TLanes.MultiplyAdd(
                        a1[0],
                        s10,
                        TLanes.MultiplyAdd(a2[0], s20, TLanes.MultiplyAdd(a3[0], s30, result[0]))
                    )
                );
                result[1] = TLanes.MultiplyAdd(
                    a0[1],
                    s01,
                    TLanes.MultiplyAdd(
                        a1[1],
                        s11,
                        TLanes.MultiplyAdd(a2[1], s21, TLanes.MultiplyAdd(a3[1], s31, result[1]))
                    )
                );
                result[2] = TLanes.MultiplyAdd(
                    a0[2],
                    s02,
                    TLanes.MultiplyAdd(
                        a1[2],
                        s12,
                        TLanes.MultiplyAdd(a2[2], s22, TLanes.MultiplyAdd(a3[2], s32, result[2]))
                    )
                );
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AddPair(double* target, double* mirror, int place, int mirrored, double sum)
    {
        target[place] += sum;
        if (mirror is not null)
        {
            mirror[mirrored] += sum;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Accumulate(
        TVector factor,
        TVector x0,
        TVector x1,
        TVector x2,
        ref TVector s0,
        ref TVector s1,
        ref TVector s2
    )
    {
        s0 = TLanes.MultiplyAdd(factor, x0, s0);
        s1 = TLanes.MultiplyAdd(factor, x1, s1);
        s2 = TLanes.MultiplyAdd(factor, x2, s2);
    }

    /// <summary>Twelve sums and four operands fill the sixteen registers of AVX2.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void GramTile(TVector* weighted, TVector* b0, TVector* b1, TVector* b2, nint count, double* tile)
    {
        TVector s00 = default,
            s01 = default,
            s02 = default,
            s10 = default,
            s11 = default,
            s12 = default;
        TVector s20 = default,
            s21 = default,
            s22 = default,
            s30 = default,
            s31 = default,
            s32 = default;
        for (nint i = 0; i < count; i++, weighted += 4)
        {
            TVector x0 = b0[i],
                x1 = b1[i],
                x2 = b2[i];
            Accumulate(weighted[0], x0, x1, x2, ref s00, ref s01, ref s02);
            Accumulate(weighted[1], x0, x1, x2, ref s10, ref s11, ref s12);
            Accumulate(weighted[2], x0, x1, x2, ref s20, ref s21, ref s22);
            Accumulate(weighted[3], x0, x1, x2, ref s30, ref s31, ref s32);
        }

        (tile[0], tile[1], tile[2]) = (TLanes.Sum(s00), TLanes.Sum(s01), TLanes.Sum(s02));
        (tile[3], tile[4], tile[5]) = (TLanes.Sum(s10), TLanes.Sum(s11), TLanes.Sum(s12));
        (tile[6], tile[7], tile[8]) = (TLanes.Sum(s20), TLanes.Sum(s21), TLanes.Sum(s22));
        (tile[9], tile[10], tile[11]) = (TLanes.Sum(s30), TLanes.Sum(s31), TLanes.Sum(s32));
    }
}
