namespace RbmFunctional.Engine;

/// <summary>Each row's place among the distinct times, which are sorted once for a model and all its resamples.</summary>
/// <param name="Ranks">Each row's place.</param>
/// <param name="Distinct">The times, in rising order.</param>
internal sealed record TimeRanks(int[] Ranks, double[] Distinct)
{
    /// <summary>Times that differ by less than this share of their size are one time, of which arithmetic has made two.</summary>
    private const double Rounding = 1e-10;

    public static TimeRanks Of(double[] times)
    {
        if (Vectors.IndexOfNonFinite(times) is var bad and >= 0)
        {
            throw new InputException($"The time in row {bad + 1} is not a finite number.");
        }

        (int[] order, var ranks, int count) = (Indices.All(times.Length), new int[times.Length], 0);
        Array.Sort(times, order);
        for (int i = 0; i < times.Length; i++)
        {
            if (count == 0 || !AreTied(times[count - 1], times[i]))
            {
                times[count++] = times[i];
            }

            ranks[order[i]] = count - 1;
        }

        return new TimeRanks(ranks, times[..count]);
    }

    /// <summary>For each row, the place of the first time that lies after its start.</summary>
    public int[] FirstAfter(double[] starts)
    {
        var places = new int[starts.Length];
        for (int row = 0; row < starts.Length; row++)
        {
            int found = Array.BinarySearch(Distinct, starts[row]);
            int place = found < 0 ? ~found : found;
            places[row] = place < Distinct.Length && AreTied(starts[row], Distinct[place]) ? place + 1 : place;
            if (double.IsNaN(starts[row]) || places[row] > Ranks[row])
            {
                throw new InputException(
                    $"The start in row {row + 1} does not lie before its time by more than rounding."
                );
            }
        }

        return places;
    }

    /// <summary>The number of distinct times that do not lie after a time.</summary>
    public int CountUpTo(double time) => CountUpTo(Distinct, time);

    /// <summary>The same among any distinct times in rising order.</summary>
    public static int CountUpTo(double[] times, double time)
    {
        int found = Array.BinarySearch(times, time);
        int place = found < 0 ? ~found : found;
        return place < times.Length && AreTied(time, times[place]) ? place + 1 : place;
    }

    private static bool AreTied(double earlier, double later) =>
        earlier == later
        || (later - earlier <= Rounding * Math.Abs(later) && !(double.IsInteger(earlier) && double.IsInteger(later)));
}
