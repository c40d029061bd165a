namespace RbmFunctional.Engine;

/// <summary>The function g of one row, and the contractions of its derivatives that each pass needs. No third-order tensor is formed.</summary>
internal sealed class LocalProgram(Structure structure)
{
    private Graph graph = null!;
    private int[] nodes = [];
    private int[] predictors = [];
    private Op[] kinds = [];

    public bool IsSymmetric => structure.Maximised;

    private int Objective => structure.Objective < 0 ? Graph.Zero : nodes[structure.Objective];

    /// <summary>Each tape starts from a fresh graph, so that its rounding does not depend on which tapes were built before it.</summary>
    public Tape Compile(Need need)
    {
        Build();
        var outputs = new List<Output>();
        int[] g = need == Need.Values ? [] : Equations();
        int stored = 0;
        List<EffectSlope> slopes = [];
        if (need.HasFlag(Need.Sums))
        {
            outputs.Add(new Output(OutputKind.Value, Objective));
            outputs.AddRange(g.Select((node, c) => new Output(OutputKind.Vector, node, c)));
            for (int b = 0; b < predictors.Length; b++)
            {
                outputs.AddRange(
                    Slopes(g, b).Select((node, c) => new Output(OutputKind.Jacobian, graph.Negate(node), c, b))
                );
            }
        }

        for (int c = 0; c < g.Length && need.HasFlag(Need.Outer); c++)
        {
            outputs.AddRange(
                g[..(c + 1)].Select((node, d) => new Output(OutputKind.Outer, graph.Chain(g[c], node), c, d))
            );
        }

        if (need.HasFlag(Need.Metric))
        {
            outputs.Add(new Output(OutputKind.Metric, nodes[structure.Metric[1]], MetricPort(), MetricPort()));
        }

        outputs.AddRange(
            need.HasFlag(Need.Scores) ? g.Select(node => new Output(OutputKind.Stored, node, stored++)) : []
        );
        outputs.AddRange(need.HasFlag(Need.Values) ? [new Output(OutputKind.Stored, Objective, stored)] : []);
        outputs.AddRange(
            need switch
            {
                Need.Curvature => [new Output(OutputKind.Stored, Curvatures([Objective])[0])],
                Need.Slopes => AllSlopes(g).Select((slope, k) => new Output(OutputKind.Stored, slope.Node, k)),
                Need.Trace =>
                [
                    new Output(
                        OutputKind.Stored,
                        Sum(AllSlopes(g).Select(slope => graph.Chain(Cross(slope.B, slope.C), slope.Node)))
                    ),
                ],
                Need.Total or (Need.Total | Need.Effects) => Summed(g, need),
                Need.Chained => [.. Summed(Chained(g), need), .. OfEffects(g, need, slopes)],
                Need.Reversals => [new Output(OutputKind.Value, Reversals(g))],
                Need.Health =>
                [
                    new Output(
                        OutputKind.Stored,
                        Sum([Objective, .. g, .. predictors.SelectMany((_, b) => Slopes(g, b))])
                    ),
                ],
                _ when (need & (Need.Spread | Need.Leverage)) != 0 => Contracted(g, need),
                _ when need.HasFlag(Need.Effects) => OfEffects(g, need, slopes),
                _ => [],
            }
        );
        int weight = graph.Input(new Input(InputKind.Weight, 0, 0, false));
        var tape = new Tape(
            graph,
            [
                .. outputs
                    .Where(output => output.Node != Graph.Zero || output.Kind == OutputKind.Stored)
                    .Select(output => output with { Node = graph.Weighted(weight, output.Node) }),
            ]
        )
        {
            EffectSlopes = [.. slopes],
        };
        graph = null!;
        return tape;
    }

    private void Build()
    {
        graph = new Graph();
        nodes = new int[structure.Steps.Length];
        List<int> found = [];
        List<Op> foundKinds = [];
        for (int i = 0; i < nodes.Length; i++)
        {
            (Op op, (_, int a, int b, int c)) = (structure.Steps[i].Op, structure.Steps[i]);
            nodes[i] = op switch
            {
                Op.Constant => graph.Constant(a / 2.0),
                Op.Input => graph.Input(new Input(InputKind.Constant, a, 0, true)),
                Op.Column => graph.Input(new Input(InputKind.Column, a, 0, false)),
                Op.Element or Op.Dot or Op.Effect or Op.Total => graph.Input(
                    new Input(InputKind.Predictor, a, 0, op == Op.Element)
                ),
                Op.Marker => graph.Marker(nodes[a]),
                Op.Derivative => graph.Unmark(graph.Forward([nodes[a]], [(nodes[b], Graph.One)])[0], nodes[b]),
                _ => graph.Apply(op, nodes[a], b < 0 ? -1 : nodes[b], c < 0 ? -1 : nodes[c]),
            };
            if (op is Op.Element or Op.Dot or Op.Effect or Op.Total && a == found.Count)
            {
                found.Add(nodes[i]);
                foundKinds.Add(op);
            }
        }

        (predictors, kinds) = ([.. found], [.. foundKinds]);
    }

    private int[] Equations()
    {
        int[] gradient = graph.Reverse(
            structure.Sites is [.., { Predictor: >= 0 } last] ? nodes[last.Step] : Graph.Zero,
            predictors
        );
        return Array.ConvertAll(structure.Sites, site =>
            site.Predictor < 0 ? nodes[site.Step] : gradient[site.Predictor]
        );
    }

    /// <summary>Lists the columns in <paramref name="slopes"/>. Those that are zero are left out, and those that are equal are stored once.</summary>
    private IEnumerable<Output> OfEffects(int[] g, Need need, List<EffectSlope> slopes)
    {
        int first = need.HasFlag(Need.Values) ? 1 : 0;
        List<int> stored = [];
        void Store(int c, int b, int node)
        {
            if (node != Graph.Zero)
            {
                stored.AddRange(stored.Contains(node) ? [] : [node]);
                slopes.Add(new EffectSlope(c, b, first + stored.IndexOf(node)));
            }
        }

        for (int c = 0; c < g.Length; c++)
        {
            bool isEffect = need == Need.Chained ? kinds[c] == Op.Total : structure.Sites[c].IsEffect;
            Store(c, -1, isEffect ? g[c] : Graph.Zero);
            for (int b = 0; b < predictors.Length && (need & (Need.Sums | Need.Chained)) != 0; b++)
            {
                if (isEffect || (kinds[b] == Op.Effect && !IsSymmetric))
                {
                    Store(c, b, graph.Negate(graph.Forward([g[c]], [(predictors[b], Graph.One)])[0]));
                }
            }
        }

        stored.AddRange(need.HasFlag(Need.Metric) ? [nodes[structure.Metric[1]]] : []);
        return [.. stored.Select((node, k) => new Output(OutputKind.Stored, node, first + k))];
    }

    private IEnumerable<Output> Contracted(int[] g, Need need) =>
        Summed(IsSymmetric ? GradientContraction(g, need) : [.. Contraction(g, need)], need);

    /// <summary>A term of each equation. Those of the fixed effects are stored too, where that is asked for.</summary>
    private IEnumerable<Output> Summed(int[] terms, Need need) =>
        terms
            .Select((node, c) => new Output(OutputKind.Vector, node, c))
            .Concat(
                terms
                    .Where((_, c) => need.HasFlag(Need.Effects) && structure.Sites[c].IsEffect)
                    .Select((node, k) => new Output(OutputKind.Stored, node, k))
            );

    private int MetricPort() => structure.Steps[structure.Metric[0]].A;

    /// <summary>∂g/∂η for one predictor; of a gradient, only up to the diagonal.</summary>
    private int[] Slopes(int[] g, int b) => graph.Forward(IsSymmetric ? g[..(b + 1)] : g, [(predictors[b], Graph.One)]);

    /// <summary>−∂g/∂η for every predictor B and equation C.</summary>
    private IEnumerable<(int Node, int B, int C)> AllSlopes(int[] g) =>
        predictors.SelectMany(
            (predictor, b) => graph.Forward(g, [(predictor, Graph.One)]).Select((node, c) => (graph.Negate(node), b, c))
        );

    private int Sum(IEnumerable<int> terms) => terms.Aggregate(Graph.Zero, graph.Add);

    private bool IsScalar(int b) => kinds[b] == Op.Element;

    private int Spread(int b, int c) =>
        graph.Input(new Input(InputKind.Spread, Math.Max(b, c), Math.Min(b, c), IsScalar(b) && IsScalar(c)));

    private int Cross(int b, int c) =>
        graph.Input(new Input(InputKind.Cross, b, c, IsScalar(b) && structure.Sites[c].IsScalar));

    private int Direction(int b) => graph.Input(new Input(InputKind.Direction, b, 0, false));

    private int[] Along(int[] roots, Func<int, int> tangent) =>
        graph.Forward(roots, predictors.Select((node, b) => (node, tangent(b))));

    /// <summary>∇²root : B V Bᵀ. A total is not linear in θ, so its own curvature enters through the first derivative.</summary>
    private int[] Curvatures(int[] roots)
    {
        int[] result = Along(roots, b =>
            kinds[b] == Op.Total ? graph.Input(new Input(InputKind.TotalCurvature, b, 0, false)) : Graph.Zero
        );
        for (int b = 0; b < predictors.Length; b++)
        {
            int[] second = Along(graph.Forward(roots, [(predictors[b], Graph.One)]), c =>
                c > b ? Graph.Zero : Twice(Spread(b, c), c < b)
            );
            result = [.. result.Zip(second, graph.Add)];
        }

        return result;
    }

    private int Twice(int node, bool twice) => twice ? graph.Add(node, node) : node;

    /// <summary>−(g′u + ½ ∇²g : B V Bᵀ), by forward passes.</summary>
    private IEnumerable<int> Contraction(int[] g, Need need)
    {
        int[] first = Along(g, b => need.HasFlag(Need.Cross)
                ? Sum(g.Select((node, c) => graph.Chain(Cross(b, c), node)))
            : need.HasFlag(Need.Direction) ? Direction(b)
            : Graph.Zero);
        return first.Zip(Curvatures(g), (slope, curvature) =>
            graph.Negate(graph.Add(slope, graph.Chain(graph.Constant(0.5), curvature)))
        );
    }

    /// <summary>For a gradient the same terms are the gradient of one number, so a single reverse pass gives them all.</summary>
    private int[] GradientContraction(int[] g, Need need)
    {
        int total = Graph.Zero;
        for (int b = 0; b < g.Length && need.HasFlag(Need.Spread); b++)
        {
            int[] slopes = Slopes(g, b);
            int Half(int node, int c) => c == b ? graph.Chain(graph.Constant(0.5), node) : node;
            int direction =
                need.HasFlag(Need.Cross) ? Sum(slopes.Select((_, c) => graph.Chain(Half(Cross(b, c), c), g[c])))
                : need.HasFlag(Need.Direction) ? Direction(b)
                : Graph.Zero;
            total = graph.Add(
                total,
                graph.Add(
                    graph.Chain(direction, g[b]),
                    Sum(slopes.Select((node, c) => graph.Chain(Half(Spread(b, c), c), node)))
                )
            );
        }

        if (!need.HasFlag(Need.Leverage))
        {
            return Array.ConvertAll(graph.Reverse(total, predictors), graph.Negate);
        }

        int Scaled(int k) =>
            graph.Chain(
                graph.Input(new Input(InputKind.Coefficient, k, 0, true)),
                graph.Input(new Input(InputKind.Leverage, MetricPort(), MetricPort(), false))
            );
        int[] result = graph.Reverse(
            graph.Subtract(graph.Chain(Scaled(0), nodes[structure.Metric[1]]), total),
            predictors
        );
        int skew = graph.Chain(Scaled(1), nodes[structure.Metric[2]]);
        return
        [
            .. result.Select((node, b) => b == MetricPort() || kinds[b] == Op.Effect ? graph.Add(node, skew) : node),
        ];
    }

    private int[] Chained(int[] g)
    {
        int weight = graph.Input(new Input(InputKind.CurvatureWeight, 0, 0, false));
        int slope = Sum(g.Select((node, b) => graph.Chain(Direction(b), node)));
        int total = graph.Add(slope, graph.Chain(weight, Curvatures([Objective])[0]));
        return Array.ConvertAll(graph.Reverse(total, predictors), graph.Negate);
    }

    private int Reversals(int[] g) =>
        Sum(
            Along(g, Direction)
                .Select(
                    (change, c) =>
                        structure.Sites[c].IsScalar
                            ? Graph.Zero
                            : graph.Apply(
                                Op.Less,
                                graph.Apply(Op.Abs, g[c]),
                                graph.Apply(Op.Abs, graph.Add(change, change))
                            )
                )
        );
}
