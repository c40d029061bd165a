namespace RbmFunctional.Tables;

/// <summary>The B-splines on some knots, whose first and last are repeated. Beyond those, the end pieces continue.</summary>
internal sealed class BSplines(double[] knots, int degree)
{
    public int Count => knots.Length - degree - 1;

    public double Lowest => knots[0];

    public double Highest => knots[^1];

    /// <summary>A derivative of each spline, by Cox and de Boor's recurrence.</summary>
    public double[] At(double x, int derivative)
    {
        var values = new double[knots.Length - 1];
        values[Math.Clamp(Array.FindLastIndex(knots, knot => knot <= x), degree, Count - 1)] = 1;
        for (int order = 1; order <= degree; order++)
        {
            bool isSlope = order > degree - derivative;
            for (int k = 0; k + order < values.Length; k++)
            {
                double rising = values[k] == 0 ? 0 : values[k] / (knots[k + order] - knots[k]);
                double falling = values[k + 1] == 0 ? 0 : values[k + 1] / (knots[k + order + 1] - knots[k + 1]);
                values[k] = isSlope
                    ? order * (rising - falling)
                    : ((x - knots[k]) * rising) + ((knots[k + order + 1] - x) * falling);
            }
        }

        return values[..Count];
    }
}
