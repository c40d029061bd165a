namespace RbmFunctional.Engine;

/// <summary>
/// Rows that share one formula. A model is a sum of pieces, and each row of a piece belongs to one of the model's
/// observations. With no equations, <paramref name="Objective"/> is the contribution and its gradient the equations.
/// </summary>
/// <param name="Rows">The number of rows.</param>
/// <param name="Observations">The observation of each row; null when row i is observation i.</param>
/// <param name="Objective">The contribution to the objective, if there is one.</param>
/// <param name="Equations">The contributions to the equations, in order.</param>
internal sealed record Piece(int Rows, int[]? Observations, Expr? Objective, Equation[] Equations)
{
    /// <summary>The place of this piece's first equation among the model's.</summary>
    public int FirstEquation { get; init; }

    /// <summary>For an objective stacked with other equations, the parameters whose gradient it supplies, in order.</summary>
    public Parameter[]? Gradient { get; init; }

    /// <summary>For such an objective, the sets of effects that it reads and leaves to an earlier one.</summary>
    public EffectSet[] Borrowed { get; init; } = [];

    public Metric? Metric { get; init; }

    /// <summary>For an objective that reads random effects, how they are integrated out.</summary>
    public Integral? Integral { get; init; }

    public Expr[] Roots() =>
        [
            .. Objective is null ? [] : new[] { Objective },
            .. Equations.Select(equation => equation.Value),
            .. Equations.Select(equation => equation.Covariates).OfType<Expr>(),
            .. Metric is null ? [] : new[] { Metric.Predictor, Metric.Weight, Metric.Skew },
            .. Integral?.Covariance.Append(Integral.Weights) ?? [],
        ];

    /// <summary>The same piece with its <see cref="Roots"/> exchanged, in order.</summary>
    public Piece WithRoots(Expr[] roots)
    {
        int next = 0;
        Expr? objective = Objective is null ? null : roots[next++];
        int values = next;
        next += Equations.Length;
        Equation[] equations =
        [
            .. Equations.Select(
                (old, k) => new Equation(roots[values + k], old.Covariates is null ? null : roots[next++])
            ),
        ];
        return this with
        {
            Objective = objective,
            Equations = equations,
            Metric = Metric is null ? null : new Metric(roots[next], roots[next + 1], roots[next + 2]),
            Integral = Integral is null
                ? null
                : Integral with
                {
                    Covariance = roots[^(Integral.Covariance.Length + 1)..^1],
                    Weights = roots[^1],
                },
        };
    }

    /// <summary>The parameters that the piece uses. Also checks that its columns have the right length.</summary>
    public IEnumerable<Parameter> Parameters()
    {
        var listing = new Listing();
        var found = new List<Parameter>();
        foreach (Expr root in Roots())
        {
            Expr.CommonRows(Rows, root.Rows);
            listing.Add(root);
        }

        foreach (Listing.Entry entry in listing.Entries)
        {
            if (entry.Node.Source is { } source && !found.Contains(source))
            {
                found.Add(source);
            }
        }

        return found;
    }

    /// <summary>The distinct nodes of its expressions, operands first.</summary>
    public Expr[] Nodes()
    {
        var listing = new Listing();
        listing.AddAll(Roots());
        return Array.ConvertAll(listing.Entries.ToArray(), entry => entry.Node);
    }

    /// <summary>The same rows, each as an observation of its own.</summary>
    public Piece WithOwnRows() => this with { Observations = null };

    /// <summary>The same rows, with observation i now at place <c>places[i]</c>.</summary>
    public Piece Moved(int[] places) =>
        this with
        {
            Observations = Observations is null ? places : Array.ConvertAll(Observations, i => places[i]),
        };

    /// <summary>The same piece with some nodes exchanged. <paramref name="replace"/> gets each with its operands done.</summary>
    public Piece Rewritten(Func<Expr, Expr> replace) => WithRoots(Listing.Rewrite(Roots(), replace));

    /// <summary>The same piece with the gradient of these parameters as its equations, from this place on.</summary>
    public Piece Supplying(int firstEquation, Parameter[]? gradient) =>
        this with
        {
            FirstEquation = firstEquation,
            Gradient = gradient,
            Metric = null,
        };

    public Piece Borrowing(EffectSet[] sets) => this with { Borrowed = [.. Borrowed, .. sets] };

    /// <summary>The effects that it reads, one for each set.</summary>
    public Effects[] EffectsRead() => Effects.Among(Nodes());

    /// <summary>Whether it has an equation for a set of effects.</summary>
    public bool Estimates(EffectSet set) =>
        Objective is null
            ? Array.Exists(Equations, equation => (equation.Covariates?.Data as Effects)?.Set == set)
            : !Borrowed.Contains(set) && Array.Exists(EffectsRead(), each => each.Set == set);

    public Piece WithMetric(Metric metric) => this with { Metric = metric };

    public Piece WithEquations(Equation[] equations) => this with { Equations = equations };

    public Piece WithRows(int rows) => this with { Rows = rows };

    /// <summary>Each row multiplied by the weight of its observation, in its running totals too.</summary>
    public Piece Times(Expr weights)
    {
        Expr w =
            Observations is null || weights.Rows == Expr.AnyRows
                ? weights
                : new Piece(weights.Rows, null, weights, []).Take(weights.Rows, Observations, null, null).Objective!;
        if (Integral is not null)
        {
            return this with { Integral = Integral.Times(w) };
        }

        Piece own = Running.AreIn(this) ? Rewritten(node => Running.Weighted(node, w)) : this;
        return this with
        {
            Objective = own.Objective is null ? null : w * own.Objective,
            Equations = Array.ConvertAll(own.Equations, equation => new Equation(
                w * equation.Value,
                equation.Covariates
            )),
            Metric = Metric is null ? null : new Metric(Metric.Predictor, w * Metric.Weight, w * Metric.Skew),
        };
    }

    /// <summary>The rows of the chosen observations, out of <paramref name="total"/>. See <see cref="Partition.Take"/> for the draws.</summary>
    public Piece Take(int total, int[] chosen, int[]? draws, Taken? taken)
    {
        int[] rows = chosen;
        int[]? observations = null;
        if (Observations is not null)
        {
            int[][] members = new Partition(Observations, total).Members();
            rows = [.. chosen.SelectMany(i => members[i])];
            observations = [.. chosen.SelectMany((i, place) => Enumerable.Repeat(place, members[i].Length))];
            draws = draws is null ? null : Array.ConvertAll(observations, place => draws[place]);
            taken = null;
        }

        taken ??= new Taken(rows, draws);
        Expr[] roots = Listing.Rewrite(Roots(), node => node.Data switch
            {
                double[] values when node.Op == Op.Column => Expr.Shared(taken.Of(values)),
                Design design => new Expr(Op.Dot, rows.Length, source: node.Source, data: taken.Of(design)),
                Effects effects => taken.Of(effects).Value,
                Running running => running.Take(taken).Of(node.A!),
                // Two copies of an observation do not share the totals that lie within it.
                Partition groups => new Expr(
                    Op.Total,
                    node.A!,
                    node.B,
                    data: groups.Take(
                        rows,
                        Observations is not null && groups.IsWithin(Observations) ? observations : draws
                    )
                ),
                _ => node,
            });
        Piece own = WithRoots(roots);
        return own with
        {
            Rows = rows.Length,
            Observations = observations,
            Integral = own.Integral is { } integral
                ? integral with
                {
                    Groups = integral.Groups.Take(rows, draws),
                }
                : null,
        };
    }
}

/// <summary>
/// A second matrix Σ w x xᵀ over the covariates x of a linear predictor, and the factor c for sums Σ c (xᵀMx) x.
/// </summary>
internal sealed record Metric(Expr Predictor, Expr Weight, Expr Skew);
