namespace RbmFunctional.Engine;

/// <summary>A linear map from a term in each row to a total in each row. It is applied, and never formed.</summary>
/// <param name="rows">The number of totals.</param>
internal abstract class RowMap(int rows)
{
    public int Rows => rows;

    /// <summary>Writes the totals of some terms. Threads may call it at once.</summary>
    public abstract void Apply(double[] terms, double[] totals);

    /// <summary>The same for the map's transpose, which takes a number for each total back to the terms.</summary>
    public abstract void PullBack(double[] ofTotals, double[] ofTerms);
}

/// <summary>In each row, the sum over its group.</summary>
internal sealed class GroupSums(Partition groups) : RowMap(groups.Labels.Length)
{
    public override void Apply(double[] terms, double[] totals)
    {
        Array.Clear(totals);
        Indices.Gather(totals, 1, groups.Sum(terms), groups.Labels);
    }

    public override void PullBack(double[] ofTotals, double[] ofTerms) => Apply(ofTotals, ofTerms);
}
