namespace RbmFunctional.Reports;

/// <summary>Round numbers to mark on an axis, each with its place and its label.</summary>
internal static class Ticks
{
    /// <summary>An axis is cut into at most this many steps, so that their labels stay apart.</summary>
    private const int MostSteps = 8;

    /// <summary>Over fewer powers of ten than this, ratios are marked in even steps.</summary>
    private const double FewDecades = 0.8;

    /// <summary>Over more powers of ten than this, only whole powers are marked.</summary>
    private const double ManyDecades = 3;

    // Beyond these sizes a label with all its zeros is too wide, and the whole axis gets exponents.
    private const double SmallestPlain = 1e-5;
    private const double LargestPlain = 1e7;

    private static readonly double[] Round = [1, 2, 5];

    public static IEnumerable<(double At, string Label)> Even(double from, double to)
    {
        double step = RoundedUp((to - from) / MostSteps);
        bool isPlain = step >= SmallestPlain && Math.Max(-from, to) < LargestPlain;
        return Multiples(step, from, to)
            .Select(at => (at, isPlain || at == 0 ? Label(at) : GridColumn.Format(at, "0.##e0")));
    }

    /// <summary>Round ratios between two logarithms, placed at their logarithms.</summary>
    public static IEnumerable<(double At, string Label)> OfRatios(double from, double to)
    {
        double decade = Math.Log(10);
        (double first, double last) = (from / decade, to / decade);
        if (last - first < FewDecades)
        {
            return Even(Math.Exp(from), Math.Exp(to)).Select(tick => (Math.Log(tick.At), tick.Label));
        }

        if (last - first < ManyDecades)
        {
            return Multiples(1, Math.Floor(first), last)
                .SelectMany(power => Round.Select(digit => digit * Math.Pow(10, power)))
                .Select(ratio => (At: Math.Log(ratio), Label: Label(ratio)))
                .Where(tick => tick.At >= from && tick.At <= to);
        }

        // A power may be too large for a double, so its label is made from the exponent.
        return Multiples(Math.Max(1, RoundedUp((last - first) / MostSteps)), first, last)
            .Select(power => (power * decade, Math.Abs(power) <= 4 ? Label(Math.Pow(10, power)) : $"1e{Label(power)}"));
    }

    private static IEnumerable<double> Multiples(double step, double from, double to) =>
        Enumerable.Range(0, MostSteps + 1).Select(k => (Math.Ceiling(from / step) + k) * step).Where(at => at <= to);

    private static string Label(double value) => GridColumn.Format(value + 0, "0.########");

    /// <summary>The next number that is 1, 2 or 5 times a power of ten.</summary>
    private static double RoundedUp(double size)
    {
        double power = Math.Pow(10, Math.Floor(Math.Log10(size)));
        return power * Round.FirstOrDefault(digit => size <= digit * power, 10);
    }
}
