namespace RbmFunctional.Engine;

/// <summary>Where a predictor enters θ, or an equation enters ψ: one place, or one for each column of a design.</summary>
internal readonly record struct Port(int Offset, Design? Design)
{
    /// <summary>The port of a set of fixed effects, which has no place in θ.</summary>
    public static Port Effect(int set) => new(int.MinValue + set, null);

    public bool IsEffect => Offset < int.MinValue / 2;

    public int Set => Offset - int.MinValue;

    public int Width => Design?.Width ?? 1;
}

/// <summary>A piece split into its structure, which is compiled once, and the data that are bound to it.</summary>
/// <param name="Plan">The compiled structure.</param>
/// <param name="Rows">The number of rows.</param>
/// <param name="Columns">The data columns.</param>
/// <param name="Constants">The numbers that all rows share.</param>
/// <param name="Predictors">One port for each predictor; a total's has no design until it is evaluated.</param>
/// <param name="Equations">One port for each equation.</param>
/// <param name="Totals">The totals among the predictors.</param>
internal sealed record Bound(
    Plan Plan,
    int Rows,
    double[][] Columns,
    double[] Constants,
    Port[] Predictors,
    Port[] Equations,
    Total[] Totals
)
{
    public int[]? Observations { get; init; }

    /// <summary>Each row's frequency; null when all are one.</summary>
    public double[]? Weights { get; init; }

    /// <summary>What stands for each set of fixed effects in its rows.</summary>
    public EffectValues[]? Effects { get; init; }

    /// <summary>Whether its equations are the gradient of an objective that reads totals, or is integrated, and so need <see cref="IChained"/>.</summary>
    public bool IsChained { get; init; }

    public BoundIntegral? Integral { get; init; }

    /// <summary>For such a piece in a stack, the matrix that takes its gradient to the stack's equations; else null.</summary>
    public Dense? Projection { get; init; }

    /// <summary>With that, the places and covariates of the equations that it supplies.</summary>
    public Port[] Supplied { get; init; } = [];

    public Bound With(EffectValues[] effects) => this with { Effects = effects };

    public Bound WithWeights(double[] weights) => this with { Weights = weights };
}

/// <summary>Fixed effects as one predictor, which moves with θ so that the effects' own equations stay as they are.</summary>
/// <param name="Values">Each row's sum of effects.</param>
/// <param name="Right">The slope of that sum in θ.</param>
/// <param name="Left">The multiples of the effects' equation that the other equations get.</param>
internal sealed record EffectValues(double[] Values, Design Right, Design Left)
{
    /// <summary>Effects that move with θ only along these covariates.</summary>
    public static EffectValues Along(double[] values, params Column[] covariates)
    {
        var design = new Design([], covariates, values.Length);
        return new EffectValues(values, design, design);
    }

    public EffectValues Take(int[] rows)
    {
        Design Of(Design design) => new([], Array.ConvertAll(design.Columns, column => column.Take(rows)), rows.Length);
        Design right = Of(Right);
        return new(new Column(Values, 0).Take(rows).Values!, right, Left == Right ? right : Of(Left));
    }
}

/// <summary>A predictor that is a total of a term over rows.</summary>
/// <param name="Predictor">Its place among its piece's predictors.</param>
/// <param name="Term">The term.</param>
/// <param name="Map">Which rows it sums.</param>
/// <param name="Key">What it shares with the same total in other pieces.</param>
internal sealed record Total(int Predictor, Bound Term, RowMap Map, object Key);

/// <summary>Turns a piece into the form η = Bθ, ψ = Cᵀg(η, data).</summary>
internal sealed class Lowering(Piece piece, Layout layout)
{
    private readonly List<double[]> columns = [];
    private readonly List<double> constants = [];
    private readonly List<Port> predictors = [];
    private readonly List<Parameter?> sources = [];
    private readonly List<Total> totals = [];

    /// <param name="piece">The piece.</param>
    /// <param name="layout">The places of its parameters.</param>
    /// <param name="maximised">Whether the whole model is an objective, so that its equations are its gradient.</param>
    public static Bound Of(Piece piece, Layout layout, bool maximised)
    {
        piece = Running.AreIn(piece) ? piece.Rewritten(Running.Simplified) : piece;
        if (piece.Integral is null && (piece.Objective is null || !Running.AreIn(piece)))
        {
            Expr? surrogate = piece.Objective is null ? null : GroupTotals.Surrogate(piece.Objective);
            return new Lowering(piece, layout).Bind(maximised, surrogate);
        }

        Bound whole = (
            piece.Integral is null ? OfRows(piece.Objective!, piece.Rows, layout) : BoundIntegral.Lower(piece, layout)
        ) with
        {
            Observations = piece.Observations,
            IsChained = true,
        };
        return maximised || piece.Gradient is null ? whole : InStack(whole, piece, layout);
    }

    /// <summary>An expression whose derivatives are wanted in each row, and not summed over the rows of a group.</summary>
    public static Bound OfRows(Expr expression, int rows, Layout layout) =>
        new Lowering(new Piece(rows, null, expression, []), layout).Bind(true, null);

    /// <summary>A chained piece that supplies only the equations of some parameters, from some place on.</summary>
    private static Bound InStack(Bound whole, Piece piece, Layout layout)
    {
        (Layout own, Dense projection) = (new Layout(piece.Gradient!), new Dense(layout.Size, layout.Size));
        int First(Parameter parameter) => piece.FirstEquation + own.OffsetOf(parameter);
        foreach (Parameter parameter in own.Parameters)
        {
            for (int k = 0; k < parameter.Length; k++)
            {
                projection[First(parameter) + k, layout.OffsetOf(parameter) + k] = 1;
            }
        }

        IEnumerable<Port> supplied = piece
            .Nodes()
            .Where(node => own.Parameters.Contains(node.Source))
            .Select(node => new Port(
                First(node.Source!) + (int)node.Value,
                node.Op == Op.Dot ? Design.Of(node) : null
            ));
        return whole with { Projection = projection, Supplied = [.. supplied] };
    }

    private Bound Bind(bool maximised, Expr? surrogate)
    {
        var listing = new Listing { EntersTotals = false };
        int objective = piece.Objective is null ? -1 : listing.Add(piece.Objective);
        int differentiated = surrogate is null ? objective : listing.Add(surrogate);
        int[] equations = Array.ConvertAll(piece.Equations, equation => listing.Add(equation.Value));
        int[] metric = piece.Metric is { } m && maximised ? listing.AddAll([m.Predictor, m.Weight, m.Skew]) : [];
        var steps = new Step[listing.Count];
        for (int i = 0; i < steps.Length; i++)
        {
            (Expr node, int a, int b, int c) = listing.Entries[i];
            steps[i] = a < 0 ? Leaf(node) : new Step(node.Op, a, b, c);
        }

        var ports = new List<Port>();
        var sites = new List<Site>();
        int next = piece.FirstEquation;
        for (int k = 0; k < equations.Length; k++)
        {
            if (piece.Equations[k].Covariates?.Data is Effects effects)
            {
                ports.Add(Port.Effect(layout.PlaceOf(effects.Set)));
                sites.Add(new Site(equations[k], -1, false, IsEffect: true));
                continue;
            }

            ports.Add(new Port(next, piece.Equations[k].Covariates is { } dot ? Design.Of(dot) : null));
            sites.Add(new Site(equations[k], -1, ports[k].Design is null));
            next += ports[k].Width;
        }

        Layout? gradient = maximised || piece.Gradient is null ? null : new Layout(piece.Gradient);
        for (int b = 0; b < predictors.Count && objective >= 0; b++)
        {
            if (surrogate is not null && sources[b] is null)
            {
                continue;
            }

            bool isSupplied = predictors[b].IsEffect
                ? !piece.Borrowed.Contains(layout.Sets[predictors[b].Set])
                : gradient is null || (sources[b] is { } own && gradient.Parameters.Contains(own));
            if (isSupplied)
            {
                int shift =
                    gradient is null || predictors[b].IsEffect
                        ? 0
                        : piece.FirstEquation + gradient.OffsetOf(sources[b]!) - layout.OffsetOf(sources[b]!);
                ports.Add(predictors[b] with { Offset = predictors[b].Offset + shift });
                sites.Add(
                    new Site(
                        differentiated,
                        b,
                        predictors[b].Design is null && sources[b] is not null,
                        predictors[b].IsEffect
                    )
                );
            }
        }

        Plan plan = Plan.For(new Structure(steps, [.. sites], objective, metric, maximised && surrogate is null));
        return new Bound(plan, piece.Rows, [.. columns], [.. constants], [.. predictors], [.. ports], [.. totals])
        {
            Observations = piece.Observations,
        };
    }

    private Step Leaf(Expr node)
    {
        switch (node.Op)
        {
            // Small exponents and factors simplify the graph, so they belong to the structure; other numbers are data.
            case Op.Constant when Math.Abs(node.Value) <= 8 && double.IsInteger(2 * node.Value):
                return new Step(Op.Constant, (int)(2 * node.Value), 0, 0);
            case Op.Constant:
                constants.Add(node.Value);
                return new Step(Op.Input, constants.Count - 1, 0, 0);
            case Op.Column:
                columns.Add((double[])node.Data!);
                return new Step(Op.Column, columns.Count - 1, 0, 0);
            case Op.Latent:
                throw new InputException("A random effect has no value outside the integral that it belongs to.");
            case Op.Effect:
                return new Step(
                    Op.Effect,
                    Predictor(Port.Effect(layout.PlaceOf(((Effects)node.Data!).Set)), null),
                    0,
                    0
                );
            case Op.Total:
                RowMap map = node.Data as RowMap ?? new GroupSums((Partition)node.Data!);
                totals.Add(new Total(predictors.Count, OfRows(node.A!, piece.Rows, layout), map, node));
                return new Step(Op.Total, Predictor(new Port(-totals.Count, null), null), 0, 0);
            default:
                var port = new Port(
                    layout.OffsetOf(node.Source!) + (int)node.Value,
                    node.Op == Op.Dot ? Design.Of(node) : null
                );
                return new Step(node.Op, Predictor(port, node.Source), 0, 0);
        }
    }

    private int Predictor(Port port, Parameter? source)
    {
        for (int b = 0; b < predictors.Count; b++)
        {
            if (predictors[b].Offset == port.Offset && predictors[b].Design == port.Design)
            {
                return b;
            }
        }

        predictors.Add(port);
        sources.Add(source);
        return predictors.Count <= Limits.PredictorsPerRow
            ? predictors.Count - 1
            : throw new InputException(
                $"One row's contribution uses more than {Limits.PredictorsPerRow} scalar parameters and dot products. Gather sums of coefficients into one Dot, or give the members of a group a row each and sum with Expr.GroupTotal."
            );
    }
}
