namespace RbmFunctional.Engine;

/// <summary>The three totals of <see cref="RunningTotals"/>. The first two are each other's transposes, and the third is its own.</summary>
internal enum Sweep
{
    FromEnd,
    UpTo,
    AmongTies,
}

/// <summary>One kind of running total, as the data of a node.</summary>
internal sealed class Running(RunningTotals totals, Sweep sweep) : RowMap(totals.RowCount)
{
    public static bool AreIn(Piece piece) => Array.Exists(piece.Nodes(), node => node.Data is Running);

    /// <summary>The node with a weight for each of the rows that it sums. Under Efron's rule, tied events share their mean weight.</summary>
    public static Expr Weighted(Expr node, Expr weights) =>
        (node.Data as Running)?.Weighted(node.A!, weights, node) ?? node;

    /// <summary>A node as it is evaluated: a total of data is a column, and a mean over ties that do not occur is its term.</summary>
    public static Expr Simplified(Expr node)
    {
        if (node.Data is not Running map)
        {
            return node.Op < Op.Add ? node : Expr.Apply(node.Op, node.A!, node.B, node.C);
        }

        if (!node.A!.IsData)
        {
            return map.IsIdentity ? node.A : node;
        }

        var values = new double[map.Rows];
        map.Apply(node.A.Values(map.Rows), values);
        return Expr.Shared(values);
    }

    private bool IsIdentity => sweep == Sweep.AmongTies && !totals.Slots.HasTies;

    /// <summary>The second operand only carries the number of rows, which the term may lack.</summary>
    public Expr Of(Expr term) => new(Op.Total, term, new Expr(Op.Column, Rows, data: totals.Slots.Zeros), data: this);

    public Running Take(Taken taken) => new(taken.Of(totals), sweep);

    public override void Apply(double[] terms, double[] totals) => Run(sweep, terms, totals);

    public override void PullBack(double[] ofTotals, double[] ofTerms) =>
        Run(
            sweep switch
            {
                Sweep.FromEnd => Sweep.UpTo,
                Sweep.UpTo => Sweep.FromEnd,
                _ => sweep,
            },
            ofTotals,
            ofTerms
        );

    private Expr Weighted(Expr term, Expr weights, Expr node) =>
        sweep switch
        {
            Sweep.FromEnd => Of(weights * term),
            Sweep.UpTo => Of(totals.AmongTies(weights) * term),
            _ => node,
        };

    private void Run(Sweep which, double[] terms, double[] result) => totals.Slots.Run(which, terms, result);
}
