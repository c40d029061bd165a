namespace RbmFunctional.Engine;

/// <summary>Forward and reverse differentiation of a graph. Both add nodes to it, so they can be applied again.</summary>
internal static class Derivatives
{
    /// <summary>The derivatives of the roots along the direction that the seeds give for some nodes.</summary>
    public static int[] Forward(
        this Graph graph,
        int[] roots,
        IEnumerable<(int Node, int Tangent)> seeds,
        int[]? order = null
    )
    {
        var tangents = seeds.Where(seed => seed.Tangent != Graph.Zero).ToDictionary();
        int Tangent(int id) => tangents.GetValueOrDefault(id, Graph.Zero);
        foreach (int id in order ?? graph.Ancestors(roots))
        {
            Node node = graph[id];
            if (node.IsLeaf || tangents.ContainsKey(id))
            {
                continue;
            }

            int Term(int operand, bool first) =>
                Tangent(operand) == Graph.Zero ? Graph.Zero : graph.Chain(Partial(graph, id, first), Tangent(operand));
            int tangent =
                node.Op == Op.Where
                    ? graph.Where(node.A, Tangent(node.B), Tangent(node.C))
                    : graph.Add(Term(node.A, true), Term(node.B, false));
            if (tangent != Graph.Zero)
            {
                tangents[id] = tangent;
            }
        }

        return Array.ConvertAll(roots, Tangent);
    }

    /// <summary>The gradient of one root with respect to the variables.</summary>
    public static int[] Reverse(this Graph graph, int root, int[] variables)
    {
        int[] order = graph.Ancestors([root]);
        var active = new HashSet<int>(variables);
        foreach (int id in order)
        {
            if (
                graph[id] is { IsLeaf: false } node
                && (active.Contains(node.A) || active.Contains(node.B) || active.Contains(node.C))
            )
            {
                active.Add(id);
            }
        }

        var adjoints = new Dictionary<int, int> { [root] = Graph.One };
        int Adjoint(int id) => adjoints.GetValueOrDefault(id, Graph.Zero);
        void Pass(int operand, Func<int> share)
        {
            if (active.Contains(operand))
            {
                adjoints[operand] = graph.Add(Adjoint(operand), share());
            }
        }

        foreach (int id in Enumerable.Reverse(order))
        {
            Node node = graph[id];
            int adjoint = Adjoint(id);
            if (node.IsLeaf || adjoint == Graph.Zero)
            {
                continue;
            }

            if (node.Op == Op.Where)
            {
                Pass(node.B, () => graph.Where(node.A, adjoint, Graph.Zero));
                Pass(node.C, () => graph.Where(node.A, Graph.Zero, adjoint));
            }
            else
            {
                Pass(node.A, () => graph.Chain(Partial(graph, id, true), adjoint));
                Pass(node.B, () => graph.Chain(Partial(graph, id, false), adjoint));
            }
        }

        return Array.ConvertAll(variables, Adjoint);
    }

    /// <summary>
    /// The partial derivative of a node in its first or second operand. Rules avoid differences of nearly equal terms,
    /// such as σ(1 − σ), so that higher derivatives keep their relative accuracy in the tails.
    /// </summary>
    private static int Partial(Graph g, int id, bool first)
    {
        (Op op, int x, int y, _, _) = g[id];
        int Square(int a) => g.Chain(a, a);
        int Inverse(int a) => g.Apply(Op.Reciprocal, a);
        int Bell(int a) => g.Chain(g.Apply(Op.Logistic, a), g.Apply(Op.Logistic, g.Negate(a)));
        int ArcSlope() => Inverse(g.Apply(Op.Sqrt, g.Chain(g.Subtract(Graph.One, x), g.Add(Graph.One, x))));
        if (!first)
        {
            return op switch
            {
                Op.Add => Graph.One,
                Op.Subtract => g.Constant(-1),
                Op.Multiply or Op.Chain => x,
                Op.Divide => g.Negate(g.Chain(id, Inverse(y))),
                Op.Power => g.Chain(id, g.Apply(Op.Log, x)),
                _ => Graph.Zero,
            };
        }

        return op switch
        {
            Op.Add or Op.Subtract or Op.Marker => Graph.One,
            Op.Negate => g.Constant(-1),
            Op.Multiply or Op.Chain => y,
            Op.Divide => Inverse(y),
            Op.Power => g.Chain(y, g.Apply(Op.Power, x, g.Subtract(y, Graph.One))),
            Op.Reciprocal => g.Negate(Square(id)),
            Op.Abs => g.Apply(Op.Sign, x),
            Op.Sqrt => g.Chain(g.Constant(0.5), Inverse(id)),
            Op.Exp => id,
            Op.Expm1 => g.Apply(Op.Exp, x),
            Op.Log => Inverse(x),
            Op.Log1p => Inverse(g.Add(Graph.One, x)),
            Op.Sin => g.Apply(Op.Cos, x),
            Op.Cos => g.Negate(g.Apply(Op.Sin, x)),
            Op.Tan => g.Add(Graph.One, Square(id)),
            Op.Asin => ArcSlope(),
            Op.Acos => g.Negate(ArcSlope()),
            Op.Atan => Inverse(g.Add(Graph.One, Square(x))),
            Op.Sinh => g.Apply(Op.Cosh, x),
            Op.Cosh => g.Apply(Op.Sinh, x),
            Op.Tanh => g.Chain(g.Constant(4), Bell(g.Add(x, x))),
            Op.LogGamma => g.Apply(Op.Polygamma, x, Graph.Zero),
            Op.Polygamma => g.Apply(Op.Polygamma, x, g.Add(y, Graph.One)),
            Op.Logistic => Bell(x),
            Op.Softplus => g.Apply(Op.Logistic, x),
            Op.NormalDensity => g.Negate(g.Chain(x, id)),
            Op.NormalCdf => g.Apply(Op.NormalDensity, x),
            Op.NormalLogCdf => g.Apply(Op.Hazard, x),
            Op.Hazard => g.Negate(g.Chain(id, g.Apply(Op.HazardGap, x))),
            Op.HazardGap => g.Apply(Op.HazardVariance, x),
            Op.HazardVariance => g.Chain(g.Apply(Op.Hazard, x), g.Subtract(Square(g.Apply(Op.HazardGap, x)), id)),
            Op.Less or Op.LessOrEqual or Op.Sign or Op.MillsRatio => Graph.Zero,
            _ => throw new InvalidOperationException($"{op} has no derivative."),
        };
    }
}
