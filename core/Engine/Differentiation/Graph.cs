namespace RbmFunctional.Engine;

/// <summary>An operation on earlier nodes. An input keeps its description in <see cref="Graph.Inputs"/> at index A.</summary>
internal readonly record struct Node(Op Op, int A = -1, int B = -1, int C = -1, double Value = 0)
{
    public bool IsLeaf => Op is Op.Constant or Op.Input;
}

/// <summary>The local program of one row. Equal subexpressions are stored once, and operands always come first.</summary>
internal sealed class Graph
{
    public const int Zero = 0;
    public const int One = 1;

    private readonly List<Node> nodes = [];
    private readonly List<bool> uniform = [];
    private readonly Dictionary<Node, int> known = [];
    private readonly Dictionary<Input, int> knownInputs = [];

    public Graph()
    {
        Constant(0);
        Constant(1);
    }

    public List<Input> Inputs { get; } = [];

    public int Count => nodes.Count;

    public Node this[int id] => nodes[id];

    /// <summary>Whether the node has the same value in every row.</summary>
    public bool IsUniform(int id) => uniform[id];

    public int Constant(double value) => Intern(new Node(Op.Constant, Value: value == 0 ? 0 : value), true);

    public int Input(Input input)
    {
        if (!knownInputs.TryGetValue(input, out int id))
        {
            Inputs.Add(input);
            knownInputs[input] = id = Intern(new Node(Op.Input, Inputs.Count - 1), input.IsUniform);
        }

        return id;
    }

    public int Add(int a, int b) =>
        a == Zero ? b
        : b == Zero ? a
        : IsConstant(a) && IsConstant(b) ? Constant(this[a].Value + this[b].Value)
        : this[b].Op == Op.Negate ? Subtract(a, this[b].A)
        : this[a].Op == Op.Negate ? Subtract(b, this[a].A)
        : Raw(Op.Add, Math.Min(a, b), Math.Max(a, b));

    public int Subtract(int a, int b) =>
        b == Zero ? a
        : a == Zero ? Negate(b)
        : IsConstant(a) && IsConstant(b) ? Constant(this[a].Value - this[b].Value)
        : this[b].Op == Op.Negate ? Add(a, this[b].A)
        : this[a].Op == Op.Negate ? Negate(Add(this[a].A, b))
        : Raw(Op.Subtract, a, b);

    public int Negate(int a) =>
        IsConstant(a) ? Constant(-this[a].Value)
        : this[a].Op == Op.Negate ? this[a].A
        : Raw(Op.Negate, a);

    public int Chain(int a, int b) => a == Zero || b == Zero ? Zero : Product(Op.Chain, a, b);

    /// <summary>A product that is never simplified away, so that it is computed for every row.</summary>
    public int Weighted(int weight, int a) => Raw(Op.Chain, a, weight);

    public int Where(int condition, int a, int b) => a == Zero && b == Zero ? Zero : Raw(Op.Where, condition, a, b);

    /// <summary>Any operation, simplified. Functions that share costly parts, such as Φ(x) and Φ(−x), get them as helper operands.</summary>
    public int Apply(Op op, int a, int b = -1, int c = -1) =>
        op switch
        {
            Op.Add => Add(a, b),
            Op.Subtract => Subtract(a, b),
            Op.Negate => Negate(a),
            Op.Multiply => Product(op, a, b),
            Op.Chain => Chain(a, b),
            Op.Where => Where(a, b, c),
            Op.Divide when b == One => a,
            Op.Power when IsConstant(b) => Power(a, this[b].Value),
            Op.Abs or Op.NormalDensity when this[a].Op == Op.Negate => Raw(op, this[a].A),
            Op.Logistic => Raw(op, a, Raw(Op.Exp, Negate(Apply(Op.Abs, a)))),
            Op.Softplus => Raw(op, a, Raw(Op.Log1p, Raw(Op.Exp, Negate(Apply(Op.Abs, a))))),
            Op.NormalCdf or Op.NormalLogCdf or Op.Hazard => Raw(
                op,
                a,
                Apply(Op.NormalDensity, a),
                Raw(Op.MillsRatio, Apply(Op.Abs, a))
            ),
            Op.HazardGap => Raw(op, a, Apply(Op.Hazard, a)),
            Op.HazardVariance => Raw(op, a, Chain(Apply(Op.Hazard, a), Apply(Op.HazardGap, a))),
            _ => Raw(op, a, b, c),
        };

    /// <summary>The nodes that the roots depend on, in increasing order.</summary>
    public int[] Ancestors(ReadOnlySpan<int> roots)
    {
        Cancellation.Check();
        var seen = new HashSet<int>();
        var stack = new Stack<int>(roots.ToArray());
        while (stack.TryPop(out int id))
        {
            if (id >= 0 && seen.Add(id) && this[id] is { IsLeaf: false } node)
            {
                stack.Push(node.A);
                stack.Push(node.B);
                stack.Push(node.C);
            }
        }

        int[] order = [.. seen];
        Array.Sort(order);
        return order;
    }

    /// <summary>A fresh stand-in for a node, to differentiate with respect to it alone.</summary>
    public int Marker(int a) => Intern(new Node(Op.Marker, a, Value: Count), uniform[a]);

    /// <summary>The root with a marker replaced by the node that it stands for, so that it shares work with the rest.</summary>
    public int Unmark(int root, int marker)
    {
        var changed = new Dictionary<int, int> { [marker] = this[marker].A };
        int Now(int id) => changed.GetValueOrDefault(id, id);
        foreach (int id in Ancestors([root]))
        {
            if (
                this[id] is { IsLeaf: false } node
                && (Now(node.A), Now(node.B), Now(node.C)) != (node.A, node.B, node.C)
            )
            {
                changed[id] =
                    node.Op == Op.Marker ? Marker(Now(node.A)) : Apply(node.Op, Now(node.A), Now(node.B), Now(node.C));
            }
        }

        return Now(root);
    }

    private bool IsConstant(int id) => this[id].Op == Op.Constant;

    private int Product(Op op, int a, int b) =>
        a == One ? b
        : b == One ? a
        : IsConstant(a) && IsConstant(b) ? Constant(this[a].Value * this[b].Value)
        : this[a].Op == Op.Negate || (IsConstant(a) && this[a].Value < 0) ? Negate(Product(op, Negate(a), b))
        : this[b].Op == Op.Negate || (IsConstant(b) && this[b].Value < 0) ? Negate(Product(op, a, Negate(b)))
        : Raw(op, Math.Min(a, b), Math.Max(a, b));

    private int Power(int a, double exponent) =>
        exponent switch
        {
            0 => One,
            1 => a,
            0.5 => Raw(Op.Sqrt, a),
            < 0 and >= -8 when double.IsInteger(exponent) || exponent == -0.5 => Raw(
                Op.Reciprocal,
                Power(a, -exponent)
            ),
            > 1 and <= 8 when double.IsInteger(exponent) => Product(Op.Multiply, Power(a, exponent - 1), a),
            _ => Raw(Op.Power, a, Constant(exponent)),
        };

    private int Raw(Op op, int a, int b = -1, int c = -1) =>
        Intern(new Node(op, a, b, c), uniform[a] && (b < 0 || uniform[b]) && (c < 0 || uniform[c]));

    private int Intern(Node node, bool isUniform)
    {
        if (!known.TryGetValue(node, out int id))
        {
            known[node] = id =
                nodes.Count < Limits.GraphNodes
                    ? nodes.Count
                    : throw new InputException(
                        $"One row's contribution and its derivatives need more than {Limits.GraphNodes} operations."
                    );
            Cancellation.Check();
            nodes.Add(node);
            uniform.Add(isUniform);
        }

        return id;
    }
}
