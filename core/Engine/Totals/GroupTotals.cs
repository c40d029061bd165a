namespace RbmFunctional.Engine;

/// <summary>The gradient of an objective whose rows read totals over their groups, in time linear in the rows.</summary>
internal static class GroupTotals
{
    /// <summary>
    /// For rows f(η, T) with T = Σt(η), the expression f + (Σ∂f/∂T) t. With both totals held fixed, its derivatives in η sum
    /// over a group to the gradient of that group's objective. Null if the objective holds no total.
    /// </summary>
    public static Expr? Surrogate(Expr objective)
    {
        var listing = new Listing { EntersTotals = false };
        listing.Add(objective);
        Expr? result = null;
        foreach (Listing.Entry entry in listing.Entries)
        {
            if (entry.Node is { Op: Op.Total } total)
            {
                Expr With(Expr value) =>
                    Listing.Rebuild(listing.Entries, (_, node) => ReferenceEquals(node, total) ? value : node)[^1];
                var slopes = new Expr(Op.Total, Expr.Derivative(With, total), total.B, data: total.Data);
                result = (result ?? objective) + (slopes * total.A!);
            }
        }

        return result;
    }

    /// <summary>Refuses the totals whose objective has no such gradient.</summary>
    public static void Check(Piece piece)
    {
        Expr[] totals = piece.Objective is null ? [] : Array.FindAll(piece.Nodes(), node => node.Data is Partition);
        foreach (Expr total in totals)
        {
            var groups = (Partition)total.Data!;
            if (Array.Exists(new Piece(piece.Rows, null, total.A, []).Nodes(), node => node.Op == Op.Total))
            {
                throw new InputException("In an objective, a group total of parameters cannot hold another.");
            }

            if (!groups.Labels.AsSpan().SequenceEqual(((Partition)totals[0].Data!).Labels))
            {
                throw new InputException("The group totals in an objective must all have the same groups.");
            }

            if (piece.Observations is { } units && !groups.IsWithin(units))
            {
                throw new InputException("Each group of a total must lie within one unit.");
            }
        }
    }
}
