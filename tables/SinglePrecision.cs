namespace RbmFunctional.Tables;

/// <summary>Numbers that were stored in single precision, as Stata stores them by default.</summary>
internal static class SinglePrecision
{
    /// <summary>Single precision keeps every decimal of six digits, and most of seven.</summary>
    private const int FewestDigits = 6;
    private const int MostDigits = 7;

    /// <summary>The powers of ten that a double holds exactly.</summary>
    private static readonly double[] PowersOfTen =
    [
        .. Enumerable.Range(0, 23).Select(power => (double)System.Numerics.BigInteger.Pow(10, power)),
    ];

    /// <summary>
    /// The short decimal that is stored as this number, or else the number itself. A stored 0.1 is really
    /// 0.10000000149, which would equal no 0.1 that is typed in a formula or an option.
    /// </summary>
    public static double AsTyped(float stored)
    {
        if (!float.IsFinite(stored) || float.IsInteger(stored))
        {
            return stored;
        }

        int wholeDigits = (int)Math.Floor(Math.Log10(Math.Abs(stored))) + 1;
        for (int digits = FewestDigits; digits <= MostDigits; digits++)
        {
            if (digits - wholeDigits is var places and >= 0 && places < PowersOfTen.Length)
            {
                double rounded = Math.Round(stored * PowersOfTen[places]) / PowersOfTen[places];
                if ((float)rounded == stored)
                {
                    return rounded;
                }
            }
        }

        return stored;
    }
}
