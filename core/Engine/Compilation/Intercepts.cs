namespace RbmFunctional.Engine;

/// <summary>
/// Scalars that stand for the intercept of a design, as thresholds do. No contribution changes when the design's predictor rises by one
/// and each of them by its multiple, so the covariates can be centred against them.
/// </summary>
/// <param name="Run">The first place of the design's coefficients.</param>
/// <param name="Multiples">The multiple for each scalar's place.</param>
internal sealed record Intercepts(int Run, Dictionary<int, double> Multiples)
{
    /// <summary>Null unless the pieces use the design's predictor only in sums with such scalars.</summary>
    public static Intercepts? Of(Bound[] pieces, int run)
    {
        var multiples = new Dictionary<int, double>();
        foreach (Bound piece in pieces)
        {
            foreach (Addend[] sum in piece.Plan.Sums)
            {
                double own = 0;
                foreach ((int predictor, double factor) in sum)
                {
                    own += IsOf(piece.Predictors[predictor], run) ? factor : 0;
                }

                if (own == 0)
                {
                    continue;
                }

                Addend[] scalars = Array.FindAll(sum, addend => IsScalar(piece.Predictors[addend.Predictor]));
                if (scalars.Length == 0)
                {
                    return null;
                }

                multiples.TryAdd(piece.Predictors[scalars[0].Predictor].Offset, -own / scalars[0].Factor);
            }
        }

        var found = new Intercepts(run, multiples);
        return multiples.Count > 0 && Array.TrueForAll(pieces, found.HoldIn) ? found : null;
    }

    /// <summary>Whether the shift leaves this piece as it is. Fixed effects and group totals are not looked into.</summary>
    public bool HoldIn(Bound piece) =>
        Array.TrueForAll(piece.Predictors, port => port.Offset >= 0)
        && Array.TrueForAll(piece.Plan.Sums, sum =>
            sum.Sum(addend => addend.Factor * ShiftOf(piece.Predictors[addend.Predictor])) == 0
        );

    private static bool IsOf(Port port, int run) => port.Design is not null && port.Offset == run;

    private static bool IsScalar(Port port) => port.Design is null && port.Offset >= 0;

    private double ShiftOf(Port port) =>
        IsOf(port, Run) ? 1
        : IsScalar(port) ? Multiples.GetValueOrDefault(port.Offset)
        : 0;
}
