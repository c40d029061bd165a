namespace RbmFunctional.Engine;

/// <summary>log Γ and its derivatives of any order for positive arguments, by recurrence up to an asymptotic series.</summary>
internal static class GammaFunctions
{
    private const double SeriesFrom = 14;

    /// <summary>The Bernoulli numbers B₂, B₄, …</summary>
    private static ReadOnlySpan<double> Bernoulli =>
        [1.0 / 6, -1.0 / 30, 1.0 / 42, -1.0 / 30, 5.0 / 66, -691.0 / 2730, 7.0 / 6, -3617.0 / 510, 43867.0 / 798];

    public static double LogGamma(double x)
    {
        if (!(x >= 0) || x is 1 or 2 || double.IsPositiveInfinity(x))
        {
            return x is 1 or 2 ? 0
                : x > 0 ? x
                : double.NaN;
        }

        double product = 1;
        for (; x < SeriesFrom; x++)
        {
            product *= x;
        }

        double series = 0,
            inverse = 1 / x;
        for (int k = 7; k > 0; k--)
        {
            series = (series * inverse * inverse) + (Bernoulli[k - 1] / (2 * k * ((2 * k) - 1)));
        }

        return ((x - 0.5) * Math.Log(x)) - x + 0.91893853320467274178 + (series * inverse) - Math.Log(product);
    }

    /// <summary>Derivative number <paramref name="order"/> + 1 of log Γ.</summary>
    public static double Polygamma(double x, int order)
    {
        if (!(x > 0))
        {
            return double.NaN;
        }

        double factorial = 1;
        for (int k = 2; k <= order; k++)
        {
            factorial *= k;
        }

        double sum = 0;
        for (; x < SeriesFrom; x++)
        {
            sum += Power(1 / x, order + 1);
        }

        double inverse = 1 / x;
        double term = Power(inverse, order);
        sum += (order == 0 ? -Math.Log(x) : term / order) + (term * inverse / 2);
        term *= (order + 1) * inverse * inverse / 2;
        for (int k = 1; k <= Bernoulli.Length; k++)
        {
            sum += Bernoulli[k - 1] * term;
            term *= inverse * inverse * ((2 * k) + order) * ((2 * k) + order + 1) / (((2 * k) + 1) * ((2 * k) + 2));
        }

        return (order % 2 == 0 ? -factorial : factorial) * sum;
    }

    private static double Power(double x, int exponent)
    {
        double result = 1;
        for (int k = 0; k < exponent; k++)
        {
            result *= x;
        }

        return result;
    }
}
