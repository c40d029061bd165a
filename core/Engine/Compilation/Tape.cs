namespace RbmFunctional.Engine;

/// <summary>Where a column of results goes. I and J number ports, or I a stored column.</summary>
internal readonly record struct Output(OutputKind Kind, int Node, int I = 0, int J = 0);

internal enum OutputKind
{
    /// <summary>Summed, and its absolute values too.</summary>
    Value,

    /// <summary>Summed along an equation's covariates.</summary>
    Vector,

    /// <summary>Summed along an equation's and a predictor's covariates.</summary>
    Jacobian,

    /// <summary>Summed along two equations' covariates.</summary>
    Outer,

    /// <summary>Summed along one predictor's covariates, twice.</summary>
    Metric,

    /// <summary>Kept row by row.</summary>
    Stored,
}

/// <summary>
/// One step of a tape. Places from zero up are registers, and the complement of a negative place numbers a uniform value.
/// An input's description is at index A, as is an output's, whose op is <see cref="Op.Marker"/>.
/// </summary>
internal readonly record struct Instruction(Op Op, int Target, int A, int B, int C);

/// <summary>The part of a graph that some outputs need, in an order that keeps few values alive, with registers assigned.</summary>
internal sealed class Tape
{
    /// <summary>What the stored columns of a pass for the fixed effects are.</summary>
    public EffectSlope[] EffectSlopes { get; init; } = [];

    public Tape(Graph graph, Output[] outputs)
    {
        Outputs = outputs;
        List<int> order = Schedule(graph, Outputs);
        var lastUse = new int[graph.Count];
        for (int step = 0; step < order.Count; step++)
        {
            foreach (int operand in Operands(graph, order[step]))
            {
                lastUse[operand] = step;
            }
        }

        var places = new int[graph.Count];
        var free = new Stack<int>();
        List<Instruction> setup = [],
            body = [];
        List<Input> inputs = [];
        List<double> literals = [];
        for (int step = 0; step < order.Count; step++)
        {
            Cancellation.Check();
            int id = order[step];
            int[] operands = Operands(graph, id);
            int Place(int k) => places[operands[Math.Min(k, operands.Length - 1)]];
            for (int k = 0; k < operands.Length; k++)
            {
                if (lastUse[operands[k]] == step && Place(k) >= 0 && Array.IndexOf(operands, operands[k]) == k)
                {
                    free.Push(Place(k));
                }
            }

            if (id < 0)
            {
                body.Add(new Instruction(Op.Marker, Place(0), ~id, 0, 0));
                continue;
            }

            Node node = graph[id];
            int target = places[id] =
                graph.IsUniform(id) ? ~setup.Count
                : free.Count > 0 ? free.Pop()
                : Registers++;
            (target < 0 ? setup : body).Add(
                node.Op switch
                {
                    Op.Constant => new Instruction(node.Op, target, Append(literals, node.Value), 0, 0),
                    Op.Input => new Instruction(node.Op, target, Append(inputs, graph.Inputs[node.A]), 0, 0),
                    _ => new Instruction(node.Op, target, Place(0), Place(1), Place(2)),
                }
            );
        }

        (Setup, Body, Inputs, Literals) = ([.. setup], [.. body], [.. inputs], [.. literals]);
    }

    /// <summary>Computes the values that all rows share.</summary>
    public Instruction[] Setup { get; }

    public Instruction[] Body { get; }

    public Input[] Inputs { get; }

    public double[] Literals { get; }

    public Output[] Outputs { get; }

    public int Registers { get; }

    private static int Append<T>(List<T> list, T item)
    {
        list.Add(item);
        return list.Count - 1;
    }

    /// <summary>Nodes depth first, each output (as the complement of its index) right after the node that it takes.</summary>
    private static List<int> Schedule(Graph graph, Output[] outputs)
    {
        var order = new List<int>();
        var placed = new bool[graph.Count];
        var stack = new Stack<int>();
        for (int k = 0; k < outputs.Length; k++)
        {
            stack.Push(outputs[k].Node);
            while (stack.TryPeek(out int id))
            {
                // The older operand first: in a long running sum that is the sum so far, so its terms never pile up.
                Node node = graph[id];
                int waiting =
                    node.IsLeaf ? -1
                    : !placed[node.A] ? node.A
                    : node.B >= 0 && !placed[node.B] ? node.B
                    : node.C >= 0 && !placed[node.C] ? node.C
                    : -1;
                if (waiting >= 0)
                {
                    stack.Push(waiting);
                }
                else if (!placed[stack.Pop()])
                {
                    placed[id] = true;
                    order.Add(id);
                }
            }

            order.Add(~k);
        }

        return order;
    }

    private int[] Operands(Graph graph, int id) =>
        id < 0
            ? [Outputs[~id].Node]
            : graph[id] switch
            {
                { IsLeaf: true } => [],
                { B: < 0 } node => [node.A],
                { C: < 0 } node => [node.A, node.B],
                var node => [node.A, node.B, node.C],
            };
}
