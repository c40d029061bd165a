namespace RbmFunctional.Engine;

/// <summary>The degree of an objective as a polynomial in its linear predictors and effects. Scalar parameters count as constants.</summary>
internal static class Degrees
{
    /// <summary>Stands for any degree above two, and for a function that is no polynomial.</summary>
    private const int Higher = 3;

    public static bool IsQuadratic(Structure structure)
    {
        var degrees = new int[structure.Steps.Length];
        int Of(int step) => step < 0 ? 0 : degrees[step];
        for (int i = 0; i < degrees.Length; i++)
        {
            (Op op, (_, int a, int b, int c)) = (structure.Steps[i].Op, structure.Steps[i]);
            int degree = op switch
            {
                Op.Constant or Op.Input or Op.Column or Op.Element => 0,
                Op.Dot or Op.Effect => 1,
                Op.Total => Higher,
                Op.Add or Op.Subtract or Op.Negate => Math.Max(Of(a), Of(b)),
                Op.Multiply => Of(a) + Of(b),
                Op.Divide when Of(b) == 0 => Of(a),
                Op.Where when Of(a) == 0 => Math.Max(Of(b), Of(c)),

                // A constant's step holds twice its value.
                Op.Power when structure.Steps[b] is { Op: Op.Constant, A: 4 } => 2 * Of(a),
                _ => Of(a) + Of(b) + Of(c) == 0 ? 0 : Higher,
            };
            degrees[i] = Math.Min(degree, Higher);
        }

        return Of(structure.Objective) == 2;
    }
}
