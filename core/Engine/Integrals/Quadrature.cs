using System.Runtime.CompilerServices;

namespace RbmFunctional.Engine;

/// <summary>
/// A piece whose random effects are integrated out at one θ, on nodes around each group's mode. With the nodes held still, a group's
/// contribution is the logarithm of a total of exponentials of totals, which <see cref="ChainRule"/> differentiates. It belongs to the
/// group's first row. The groups go in batches that fit the cache, so memory does not grow with the number of nodes.
/// </summary>
internal sealed class Quadrature : IChained
{
    /// <summary>A batch has about this many pairs of a row and a node.</summary>
    private const int PairsInABatch = 8_000;

    /// <summary>The pieces exp(T + c) and w (log T + c) for a total T and columns c and w, without their data.</summary>
    private static readonly Bound OfNodes = Template((total, columns) => Expr.Exp(total + columns[0])),
        OfGroups = Template((total, columns) => columns[0] * (Expr.Log(total) + columns[1]));

    private readonly Bound piece;
    private readonly BoundIntegral integral;
    private readonly double[] theta;
    private readonly HermiteRule rule;
    private readonly Modes modes;

    /// <summary>The rows in the order of their groups, and where each group starts.</summary>
    private readonly int[] rows;
    private readonly int[] starts;

    /// <summary>Each batch's first group, and last the number of groups.</summary>
    private readonly List<int> firsts = [0];

    public Quadrature(Bound piece, double[] theta)
    {
        (this.piece, integral, this.theta) = (piece, piece.Integral!, theta);
        (rule, modes) = (HermiteRule.Of(integral.Dimension, integral.Fineness), new Modes(integral, theta));
        (starts, rows) = integral.Groups.Sorted();
        for (int end = 1; end < starts.Length; end++)
        {
            if (end == starts.Length - 1 || (long)(starts[end + 1] - starts[firsts[^1]]) * NodeCount > PairsInABatch)
            {
                firsts.Add(end);
            }
        }
    }

    private int NodeCount => rule.LogWeights.Length;

    private int GroupCount => integral.Groups.Count;

    public void AddSums(double[] sums, Column[]? scores, int[]? labels)
    {
        int length = new SumLayout(Need.Sums, theta.Length).Length;
        Column[]? own = scores is null ? null : Pass.Zeros(theta.Length, GroupCount);
        double[] total = Sum(length, (chain, groups, part) => chain.AddSums(part, own, groups));
        Vectors.AddScaled(sums.AsSpan(0, length), 1, total);
        AddToOwners(scores ?? [], own ?? [], labels);
    }

    public void AddScores(Column[] scores, int[]? labels)
    {
        Column[] own = Pass.Zeros(theta.Length, GroupCount);
        Sum(0, (chain, groups, _) => chain.AddScores(own, groups));
        AddToOwners(scores, own, labels);
    }

    public double[] Total() => Sum(theta.Length, (chain, _, part) => Vectors.AddScaled(part, 1, chain.Total()));

    public double[] Contract(Contraction terms, int[]? labels)
    {
        int[] owners = Owners(labels);
        return Sum(theta.Length, (chain, groups, part) =>
            Vectors.AddScaled(part, 1, chain.Contract(terms, Indices.Pick(owners, groups)))
        );
    }

    public double[] Traces(Dense matrix)
    {
        (int[] owners, var traces) = (Owners(null), new double[piece.Rows]);
        Sum(0, (chain, groups, _) => Indices.Scatter(traces, Indices.Pick(owners, groups), chain.Traces(matrix)));
        return traces;
    }

    public void AddShares(Column[][] shares, int[]? labels)
    {
        Column[][] own = Array.ConvertAll(shares, row => Pass.Zeros(row.Length, GroupCount));
        Sum(0, (chain, groups, _) => chain.AddShares(own, groups));
        foreach ((Column[] target, Column[] ofGroups) in shares.Zip(own))
        {
            AddToOwners(target, ofGroups, labels);
        }
    }

    private static Bound Template(Func<Expr, Expr[], Expr> objective)
    {
        var total = new Expr(Op.Total, Expr.Zero, Expr.Shared([0]), data: new Partition([0], 1));
        return Lowering.OfRows(objective(total, [Expr.Shared([0]), Expr.Shared([0])]), 1, Layout.Empty);
    }

    private static Bound Over(Bound template, Bound term, int[] labels, params double[][] columns) =>
        template with
        {
            Rows = columns[0].Length,
            Columns = columns,
            Totals = [new Total(0, term, new Collapsed(labels, columns[0].Length), labels)],
        };

    private int[] Owners(int[]? labels)
    {
        int[] firstRows = Indices.Pick(rows, starts[..^1]);
        return labels is null ? firstRows : Indices.Pick(labels, firstRows);
    }

    private void AddToOwners(Column[] targets, Column[] ofGroups, int[]? labels)
    {
        int[] owners = Owners(labels);
        foreach ((Column target, Column own) in targets.Zip(ofGroups))
        {
            Indices.Scatter(target.Values, owners, own.Values);
        }
    }

    /// <summary>Runs some work on each batch with the numbers of its groups, and adds up what it adds to a vector, in a fixed order.</summary>
    private double[] Sum(int length, Action<ChainRule, int[], double[]> work)
    {
        const int MostParts = 16;
        int batches = firsts.Count - 1;
        var parts = new double[Math.Min(batches, MostParts)][];
        Workers.For(parts.Length, Workers.Available, part =>
        {
            using Lease.Scope recycling = Lease.Apart();
            parts[part] = new double[length];
            for (int batch = batches * part / parts.Length; batch < batches * (part + 1) / parts.Length; batch++)
            {
                using Lease.Scope scope = Lease.Briefly();
                int[] groups = [.. Enumerable.Range(firsts[batch], firsts[batch + 1] - firsts[batch])];
                work(new ChainRule(BatchOf(groups), theta), groups, parts[part]);
            }
        });
        return parts.Aggregate((sum, part) => Vectors.Plus(sum, 1, part));
    }

    /// <summary>A piece with a row for each of some consecutive groups. Its pairs go by group, then by node, then by row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Bound BatchOf(int[] groups)
    {
        (int size, int nodes) = (integral.Dimension, NodeCount);
        int pairs = checked((starts[groups[^1] + 1] - starts[groups[0]]) * nodes);
        (var chosen, var nodeOf, var groupOf) = (new int[pairs], new int[pairs], new int[groups.Length * nodes]);
        (double[] offsets, double[][] places) = (
            new double[groupOf.Length],
            [.. rule.Nodes.Select(_ => Lease.Column(pairs))]
        );
        Span<double> v = stackalloc double[size];
        for (int node = 0, pair = 0; node < groupOf.Length; node++)
        {
            (groupOf[node], int standard) = Math.DivRem(node, nodes);
            int group = groups[groupOf[node]];
            for (int k = 0; k < size; k++)
            {
                v[k] = rule.Nodes[k][standard];
            }

            double before = Vectors.Dot(v, v);
            double shrinkage = modes.Place(group, v);
            offsets[node] =
                rule.LogWeights[standard]
                + (0.5 * (before - Vectors.Dot(v, v)))
                - Math.Log(shrinkage)
                - modes.Heights[group];
            ReadOnlySpan<int> own = rows.AsSpan(starts[group]..starts[group + 1]);
            own.CopyTo(chosen.AsSpan(pair));
            nodeOf.AsSpan(pair, own.Length).Fill(node);
            for (int k = 0; k < size; k++)
            {
                places[k].AsSpan(pair, own.Length).Fill(v[k]);
            }

            pair += own.Length;
        }

        Range range = groups[0]..(groups[^1] + 1);
        Bound ofNodes = Over(OfNodes, OnPairs(chosen, places), nodeOf, offsets);
        return Over(OfGroups, ofNodes, groupOf, integral.Weights[range], modes.Heights[range]) with
        {
            Projection = piece.Projection,
        };
    }

    /// <summary>The objective in some rows, each at a node.</summary>
    private Bound OnPairs(int[] chosen, double[][] places)
    {
        double[]? Taken(double[]? values)
        {
            double[]? taken = values is null ? null : Lease.Zeros(chosen.Length);
            Indices.Gather(taken, 1, values, chosen);
            return taken;
        }

        Port[] ports = Array.ConvertAll(piece.Predictors, port =>
            port.Design is { Rows: not Expr.AnyRows } design
                ? new Port(
                    port.Offset,
                    new Design(
                        [],
                        Array.ConvertAll(design.Columns, x => x with { Values = Taken(x.Values) }),
                        chosen.Length
                    )
                )
                : port
        );
        double[] Input(double[] column, int place) =>
            Array.IndexOf(integral.NodeColumns, place) is var k and >= 0 ? places[k] : Taken(column)!;
        double Constant(double value, int place) =>
            Array.IndexOf(integral.Floors, place) is var k and >= 0 ? modes.Floors[k] : value;
        return new Bound(
            piece.Plan,
            chosen.Length,
            [.. piece.Columns.Select(Input)],
            [.. piece.Constants.Select(Constant)],
            ports,
            ports,
            []
        );
    }

    /// <summary>One total for each label.</summary>
    private sealed class Collapsed(int[] labels, int count) : RowMap(count)
    {
        public override void Apply(double[] terms, double[] totals)
        {
            Array.Clear(totals);
            Indices.ScatterRuns(totals, labels, terms);
        }

        public override void PullBack(double[] ofTotals, double[] ofTerms)
        {
            Array.Clear(ofTerms);
            Indices.Gather(ofTerms, 1, ofTotals, labels);
        }
    }
}
