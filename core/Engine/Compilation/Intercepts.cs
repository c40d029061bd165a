namespace RbmFunctional.Engine;

/// <summary>
/// Scalars that stand for the intercept of a design, as thresholds do. No contribution changes when the design's predictor rises by one
/// and each of them by its multiple, so the covariates can be centred against them.
/// </summary>
/// <param name="Run">The first place of the design's coefficients.</param>
/// <param name="Multiples">The multiple for each scalar's place.</param>
internal sealed record Intercepts(int Run, Dictionary<int, double> Multiples)
{
    /// <summary>Null unless the objectives among the pieces use the design's predictor only in sums with such scalars.</summary>
    public static Intercepts? Of(Bound[] pieces, int run)
    {
        var multiples = new Dictionary<int, double>();
        Bound[] objectives = Array.FindAll(pieces, piece => piece.Plan.HasObjective);
        foreach (Bound piece in objectives)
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
        return multiples.Count > 0 && Array.TrueForAll(objectives, found.HoldIn) ? found : null;
    }

    /// <summary>Whether a port is one of the design's that stands in a sum with an intercept. Any other, such as a slope's, is not centred.</summary>
    public bool Centre(Bound piece, Port port) =>
        IsOf(port, Run)
        && Array.Exists(piece.Plan.Sums, sum =>
            Array.Exists(sum, addend => piece.Predictors[addend.Predictor] == port)
            && Array.Exists(sum, addend => MultipleOf(piece.Predictors[addend.Predictor]) != 0)
        );

    /// <summary>Whether the shift leaves this piece as it is. Fixed effects and group totals are not looked into.</summary>
    public bool HoldIn(Bound piece)
    {
        double[] shifts = Array.ConvertAll(piece.Predictors, port => Centre(piece, port) ? 1 : MultipleOf(port));
        return Array.TrueForAll(piece.Predictors, port => port.Offset >= 0)
            && Array.TrueForAll(piece.Plan.Sums, sum =>
                sum.Sum(addend => addend.Factor * shifts[addend.Predictor]) == 0
            );
    }

    /// <summary>The designs that are centred in the objectives.</summary>
    public Design[] DesignsIn(Bound[] pieces) =>
        [
            .. pieces
                .Where(piece => piece.Plan.HasObjective)
                .SelectMany(piece => piece.Predictors.Where(port => Centre(piece, port)))
                .Select(port => port.Design!)
                .Distinct(),
        ];

    private static bool IsOf(Port port, int run) => port.Design is not null && port.Offset == run;

    private static bool IsScalar(Port port) => port.Design is null && port.Offset >= 0;

    private double MultipleOf(Port port) => IsScalar(port) ? Multiples.GetValueOrDefault(port.Offset) : 0;
}
