using System.Collections.Immutable;
using System.Runtime.InteropServices;

namespace RbmFunctional.Engine;

/// <summary>Data for every row: an array, which may be longer than the rows in use, or else one constant.</summary>
internal readonly record struct Column(double[]? Values, double Constant)
{
    public double this[int row] => Values is null ? Constant : Values[row];

    public static double[] CopyOf(ReadOnlySpan<double> values)
    {
        double[] copy = HugePages.Allocate<double>(values.Length);
        values.CopyTo(copy);
        return copy;
    }

    /// <summary>Some values in an array that nobody else can change: a copy, or an immutable array's own.</summary>
    public static double[] Kept(IEnumerable<double> values) =>
        values switch
        {
            ImmutableArray<double> { IsDefault: false } frozen => ImmutableCollectionsMarshal.AsArray(frozen)!,
            double[] array => CopyOf(array),
            _ => values.ToArray(),
        };

    public Column Take(int[] rows)
    {
        if (Values is null)
        {
            return this;
        }

        (double[] values, double[] taken) = (Values, HugePages.Allocate<double>(rows.Length));
        Workers.InStretches(rows.Length, (start, end) =>
            Indices.Pick(taken.AsSpan(start..end), values, rows.AsSpan(start))
        );
        return new Column(taken, 0);
    }

    public void AddTo(double[] target)
    {
        if (Values is not null)
        {
            Vectors.AddScaled(target, 1, Values);
        }

        for (int i = 0; Values is null && Constant != 0 && i < target.Length; i++)
        {
            target[i] += Constant;
        }
    }

    /// <summary>Copies <paramref name="count"/> rows and fills the rest of <paramref name="target"/> with zeros.</summary>
    public void CopyTo(int start, int count, Span<double> target)
    {
        if (Values is null)
        {
            target[..count].Fill(Constant);
        }
        else
        {
            Values.AsSpan(start, count).CopyTo(target);
        }

        target[count..].Clear();
    }
}
