namespace RbmFunctional.Engine;

/// <summary>
/// The derivatives of an objective whose rows read totals over other rows, where each row's ψ is the gradient of its own contribution.
/// A pass takes each total as linear in θ. What the totals' own curvature adds is pulled back to their terms and summed there, in
/// O(np²) time and O(np) memory.
/// </summary>
internal sealed class ChainRule(Bound piece, double[] theta) : IChained
{
    private readonly TotalsAt totals = new(theta, withGradients: true);

    private int Size => theta.Length;

    public void AddSums(double[] sums, Column[]? scores, int[]? labels)
    {
        var places = new SumLayout(Need.Sums, Size);
        (double[] own, double[] inner) = (new double[places.Length], new double[places.Length]);
        Dictionary<object, double[]> slopes = [];
        Pass Visit(Bound bound, double[] target)
        {
            Pass pass = Run(bound, bound.Totals.Length == 0 ? Need.Sums : Need.Sums | Need.Scores, target);
            foreach (Total total in bound.Totals)
            {
                double[] g = pass.Stored[total.Predictor];
                slopes[total.Key] = slopes.TryGetValue(total.Key, out double[]? sum) ? Added(sum, g) : g;
            }

            return pass;
        }

        AddScores(Visit(piece, own), scores, labels);
        foreach (Total total in totals.InOrder.Reverse())
        {
            Visit(total.Term.WithWeights(PulledBack(total, slopes[total.Key])), inner);
        }

        Dense j = new Dense(Size, Size, own[places.Jacobian..]).Plus(
            1,
            new Dense(Size, Size, inner[places.Jacobian..])
        );
        double[] score = Projected(own[SumLayout.Vector..places.Jacobian]);
        Vectors.AddScaled(
            sums.AsSpan(0, places.Length),
            1,
            [own[0], own[1], .. score, .. (piece.Projection?.Times(j) ?? j).Values]
        );
    }

    public void AddScores(Column[] scores, int[]? labels) => AddScores(Run(piece, Need.Scores, []), scores, labels);

    public double[] Total()
    {
        var sums = new double[SumLayout.Vector + Size];
        Run(piece, Need.Total, sums);
        return Projected(sums[SumLayout.Vector..]);
    }

    public double[] Contract(Contraction terms, int[]? labels)
    {
        var sums = new double[SumLayout.Vector + Size];
        Dictionary<object, Adjoint> adjoints = [];
        void Visit(Bound bound, Column[] directions, Column weights)
        {
            var given = new Contraction
            {
                Spread = terms.Spread,
                Directions = directions,
                CurvatureWeights = weights,
            };
            Pass pass = new Pass(bound, Need.Chained, theta, given, totals: totals).Run(sums);
            foreach (Total total in bound.Totals)
            {
                adjoints[total.Key] = adjoints.GetValueOrDefault(total.Key) ?? new Adjoint(Size, bound.Rows);
                adjoints[total.Key].Add(pass, total.Predictor, directions, weights);
            }
        }

        Column[] byGroup = terms.Directions ?? new Column[Size];
        Visit(
            piece,
            labels is null ? byGroup : Array.ConvertAll(byGroup, each => each.Take(labels)),
            new Column(null, 0.5)
        );
        foreach (Total total in totals.InOrder.Reverse())
        {
            Column[] pulled = TotalsAt.Mapped(
                total.Map.PullBack,
                total.Term.Rows,
                adjoints[total.Key].Finish(terms.Spread!)
            );
            Visit(total.Term, pulled[..^1], pulled[^1]);
        }

        return Projected(sums[SumLayout.Vector..]);
    }

    public double[] Traces(Dense matrix)
    {
        Dense turned = piece.Projection is { } projection ? matrix.Times(projection) : matrix;
        var terms = new Contraction { Spread = turned.Plus(1, turned.Transpose()).Scale(-0.5) };
        return new Pass(piece, Need.Curvature, theta, terms, totals: totals).Run([]).Stored[0];
    }

    public void AddShares(Column[][] shares, int[]? labels)
    {
        Dictionary<Bound, (Pass Scores, Pass Slopes)> passes = new(ReferenceEqualityComparer.Instance);
        void Prepare(Bound bound) => passes[bound] = (Run(bound, Need.Scores, []), Run(bound, Need.Slopes, []));
        Prepare(piece);
        totals.InOrder.Select(total => total.Term).ToList().ForEach(Prepare);
        Dense projection = piece.Projection ?? Dense.Identity(Size);
        foreach ((int equation, Column[] sums) in shares.Index().Where(each => each.Item.Length > 0))
        {
            double[] direction = projection.RowAt(equation);
            using Lease.Scope scope = Lease.Briefly();
            Dictionary<object, Column[]> bent = [];
            foreach (Total total in totals.InOrder)
            {
                Column[] ofTerms = Bent(total.Term, passes[total.Term], direction, bent);
                bent[total.Key] = TotalsAt.Mapped(total.Map.Apply, total.Map.Rows, ofTerms);
            }

            foreach ((Column sum, Column rows) in sums.Zip(Bent(piece, passes[piece], direction, bent)))
            {
                Pass.AddByGroup(sum.Values!, labels, rows.Values!, new Column(null, 1));
            }
        }
    }

    private static double[] Added(double[] a, double[] b)
    {
        Vectors.AddScaled(a, 1, b);
        return a;
    }

    private static double[] PulledBack(Total total, double[] ofTotals)
    {
        double[] ofTerms = Lease.Column(total.Term.Rows);
        total.Map.PullBack(ofTotals, ofTerms);
        return ofTerms;
    }

    private Pass Run(Bound bound, Need need, double[] sums) =>
        new Pass(bound, need, theta, Contraction.None, totals: totals).Run(sums);

    private double[] Projected(double[] gradient) => piece.Projection?.Times(gradient) ?? gradient;

    private void AddScores(Pass pass, Column[]? scores, int[]? labels)
    {
        if (scores is null || piece.Projection is null)
        {
            pass.AddScores(scores ?? [], labels);
            return;
        }

        int groupCount = scores[0].Values!.Length;
        Column[] gradients = Pass.Zeros(Size, groupCount);
        pass.AddScores(gradients, labels);
        foreach ((Column target, Column own) in scores.Zip(Tall.Combine(gradients, groupCount, piece.Projection)))
        {
            own.AddTo(target.Values!);
        }
    }

    /// <summary>In each row, minus the second derivatives of a piece's objective times a direction, given the same for its totals.</summary>
    private Column[] Bent(
        Bound bound,
        (Pass Scores, Pass Slopes) passes,
        double[] direction,
        Dictionary<object, Column[]> ofTotals
    )
    {
        Port[] ports = passes.Slopes.Ports.Predictors;
        double[][] changes = Array.ConvertAll(ports, _ => Lease.Zeros(bound.Rows));
        foreach ((int b, Port port) in ports.Index())
        {
            Column[] covariates = port.Design?.Columns ?? [new Column(null, 1)];
            double[] move = Tall.Times(covariates, bound.Rows, direction[port.Offset..(port.Offset + port.Width)]);
            for (int c = 0; c < ports.Length; c++)
            {
                Vectors.AddProduct(changes[c], passes.Slopes.Stored[(b * ports.Length) + c], move);
            }
        }

        Column[] result = Pass.Zeros(Size, bound.Rows);
        passes.Slopes.AddAlongEquations(result, null, changes);
        foreach (Total total in bound.Totals)
        {
            foreach ((Column target, Column own) in result.Zip(ofTotals[total.Key]))
            {
                Vectors.AddProduct(target.Values, passes.Scores.Stored[total.Predictor], own.Values);
            }
        }

        return result;
    }

    /// <summary>
    /// How Σ{uᵀ∇l + c tr(V∇²l)} changes with a total's gradient and with its curvature, in each row. Those are the u and the c of
    /// the same sum over its terms.
    /// </summary>
    private sealed class Adjoint(int size, int rows)
    {
        private readonly Column[] along = Pass.Zeros(size, rows);

        /// <summary>The part of the direction that V has still to multiply.</summary>
        private readonly Column[] beforeSpread = Pass.Zeros(size, rows);
        private readonly double[] weights = Lease.Zeros(rows);

        public void Add(Pass pass, int predictor, Column[] directions, Column c)
        {
            var bends = new double[]?[pass.Ports.Predictors.Length];
            foreach (
                (EffectSlope what, double[] values) in pass.EffectSlopes()
                    .Where(each => each.What.Equation == predictor)
            )
            {
                if (what.Predictor >= 0)
                {
                    Pass.AddByGroup(bends[what.Predictor] = Lease.Zeros(rows), null, values, c);
                    continue;
                }

                Pass.AddByGroup(weights, null, values, c);
                Workers.For(size, Workers.ThreadsFor(2L * size * rows), k =>
                    Pass.AddByGroup(along[k].Values!, null, values, directions[k])
                );
            }

            pass.AddAlongEquations(beforeSpread, null, bends);
        }

        /// <summary>The direction's columns, and then the weights.</summary>
        public Column[] Finish(Dense spread)
        {
            // The stored slopes are those of −g, and the gradient enters the trace twice.
            using Lease.Scope scope = Lease.Briefly();
            Column[] spreads = Tall.Combine(beforeSpread, rows, spread.Scale(-2));
            Workers.For(size, Workers.ThreadsFor(2L * size * rows), k => spreads[k].AddTo(along[k].Values!));
            return [.. along, new Column(weights, 0)];
        }
    }
}
