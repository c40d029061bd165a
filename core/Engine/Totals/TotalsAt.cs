namespace RbmFunctional.Engine;

/// <summary>
/// The totals that some passes read at one θ. A total acts as a predictor whose covariates are its gradient, and each is found once,
/// however many pieces read it. Their columns are on the current lease.
/// </summary>
/// <param name="theta">The parameters.</param>
/// <param name="withGradients">Whether any pass differentiates.</param>
internal sealed class TotalsAt(double[] theta, bool withGradients)
{
    private readonly OrderedDictionary<object, (Total Total, double[] Values, Design Gradient)> known = [];
    private readonly Dictionary<(object, Dense), double[]> curvatures = [];

    /// <summary>Those found so far, each after the ones that its term reads.</summary>
    public IEnumerable<Total> InOrder => known.Values.Select(each => each.Total);

    /// <summary>A map applied to each of some columns.</summary>
    public static Column[] Mapped(Action<double[], double[]> map, int rows, Column[] columns)
    {
        Column[] results = Array.ConvertAll(columns, _ => new Column(Lease.Column(rows), 0));
        Workers.For(columns.Length, Workers.ThreadsFor(8L * rows * columns.Length), k =>
            map(columns[k].Values!, results[k].Values!)
        );
        return results;
    }

    public (double[] Values, Design Gradient) Of(Total total)
    {
        if (!known.TryGetValue(total.Key, out var found))
        {
            known[total.Key] = found = Evaluate(total);
        }

        return (found.Values, found.Gradient);
    }

    /// <summary>The total's second derivatives in θ, contracted with a matrix.</summary>
    public double[] Curvature(Total total, Dense spread)
    {
        if (!curvatures.TryGetValue((total.Key, spread), out double[]? found))
        {
            var terms = new Contraction { Spread = spread };
            found = curvatures[(total.Key, spread)] = Lease.Column(total.Map.Rows);
            total.Map.Apply(new Pass(total.Term, Need.Curvature, theta, terms, totals: this).Run([]).Stored[0], found);
        }

        return found;
    }

    private (Total, double[], Design) Evaluate(Total total)
    {
        Need need = withGradients ? Need.Scores | Need.Values : Need.Values;
        Pass pass = new Pass(total.Term, need, theta, Contraction.None, totals: this).Run([]);
        var temporary = new Lease();
        Column[] slopes;
        using (Lease.Use(temporary))
        {
            slopes = Pass.Zeros(withGradients ? theta.Length : 0, total.Term.Rows);
        }

        pass.AddScores(slopes, null);
        Column[] all = Mapped(total.Map.Apply, total.Map.Rows, [new Column(pass.Stored[^1], 0), .. slopes]);
        temporary.Free();
        Column[] gradient = withGradients ? all[1..] : new Column[theta.Length];
        return (total, all[0].Values!, new Design([], gradient, total.Map.Rows));
    }
}
