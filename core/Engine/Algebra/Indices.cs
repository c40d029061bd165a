using System.Runtime.CompilerServices;

namespace RbmFunctional.Engine;

/// <summary>Loops that read or write a vector at listed places.</summary>
internal static class Indices
{
    public static int[] All(int count)
    {
        int[] all = HugePages.Allocate<int>(count);
        Workers.InStretches(count, (start, end) => Count(all.AsSpan(start..end), start));
        return all;
    }

    /// <summary>The places of the flags that are set.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int[] Where(bool[] flags)
    {
        var places = new int[flags.AsSpan().Count(true)];
        for (int i = 0, next = 0; i < flags.Length; i++)
        {
            if (flags[i])
            {
                places[next++] = i;
            }
        }

        return places;
    }

    public static int[] Pick(int[] values, int[] places)
    {
        int[] picked = HugePages.Allocate<int>(places.Length);
        Workers.InStretches(places.Length, (start, end) =>
            Pick(picked.AsSpan(start..end), values, places.AsSpan(start))
        );
        return picked;
    }

    /// <summary>target[i] = values[places[i]].</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Pick<T>(Span<T> target, ReadOnlySpan<T> values, ReadOnlySpan<int> places)
    {
        places = places[..target.Length];
        for (int i = 0; i < target.Length; i++)
        {
            target[i] = values[places[i]];
        }
    }

    /// <summary>Whether no value is below the one before it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static bool Ascend(ReadOnlySpan<int> values)
    {
        for (int i = 1; i < values.Length; i++)
        {
            if (values[i] < values[i - 1])
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>totals[places[i]] += terms[i].</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Scatter(Span<double> totals, ReadOnlySpan<int> places, ReadOnlySpan<double> terms)
    {
        terms = terms[..places.Length];
        for (int i = 0; i < places.Length; i++)
        {
            totals[places[i]] += terms[i];
        }
    }

    /// <summary>The same where equal places mostly stand together, as a unit's rows do, so that their sum can stay in a register.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void ScatterRuns(Span<double> totals, ReadOnlySpan<int> places, ReadOnlySpan<double> terms)
    {
        terms = terms[..places.Length];
        for (int i = 0; i < places.Length; )
        {
            (int place, double sum) = (places[i], 0);
            for (; i < places.Length && places[i] == place; i++)
            {
                sum += terms[i];
            }

            totals[place] += sum;
        }
    }

    /// <summary>target[i] = factor · (first[firstPlaces[i]] + second[secondPlaces[i]]).</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void GatherTwo(
        Span<double> target,
        double factor,
        ReadOnlySpan<double> first,
        ReadOnlySpan<int> firstPlaces,
        ReadOnlySpan<double> second,
        ReadOnlySpan<int> secondPlaces
    )
    {
        firstPlaces = firstPlaces[..target.Length];
        secondPlaces = secondPlaces[..target.Length];
        for (int i = 0; i < target.Length; i++)
        {
            target[i] = factor * (first[firstPlaces[i]] + second[secondPlaces[i]]);
        }
    }

    /// <summary>target[i] += factor · values[places[i]].</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Gather(Span<double> target, double factor, ReadOnlySpan<double> values, ReadOnlySpan<int> places)
    {
        places = places[..target.Length];
        for (int i = 0; i < target.Length; i++)
        {
            target[i] += factor * values[places[i]];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Count(Span<int> target, int first)
    {
        for (int i = 0; i < target.Length; i++)
        {
            target[i] = first + i;
        }
    }
}
