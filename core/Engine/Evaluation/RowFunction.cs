namespace RbmFunctional.Engine;

/// <summary>One step of a function. An input or an element of θ has its place in A; any other step has its operands' places, or −1.</summary>
internal readonly record struct FunctionStep(Op Op, int A = -1, int B = -1, int C = -1, double Value = 0);

/// <summary>A function's values in some rows, with its derivatives.</summary>
/// <param name="Values">The values.</param>
/// <param name="Slopes">A column for each input, and then for each element of θ that it reads.</param>
internal readonly record struct FunctionValues(double[] Values, Column[] Slopes);

/// <summary>
/// A function of a few numbers in each row and of θ. It holds no data, so it can be stored. It is compiled once, so that a single row
/// costs no more than its arithmetic.
/// </summary>
internal sealed unsafe class RowFunction
{
    /// <summary>The doubles in the widest vector.</summary>
    private const int Lanes = 8;

    private const int BlockRows = 256;

    private readonly Lazy<Tape> plain;
    private readonly Lazy<Tape> sloped;

    /// <param name="arity">The number of inputs.</param>
    /// <param name="steps">Each after its operands, and the result last.</param>
    public RowFunction(int arity, FunctionStep[] steps)
    {
        (Arity, Steps) = (arity, steps);
        Reads = [.. steps.Where(step => step.Op == Op.Element).Select(step => step.A).Distinct()];
        plain = new(() => Compile(withSlopes: false), LazyThreadSafetyMode.PublicationOnly);
        sloped = new(() => Compile(withSlopes: true), LazyThreadSafetyMode.PublicationOnly);
    }

    public int Arity { get; }

    public FunctionStep[] Steps { get; }

    /// <summary>The places of the elements of θ that it reads.</summary>
    public int[] Reads { get; }

    /// <summary>Traces a function of some inputs, which may hold the parameters of a layout but no column.</summary>
    public static RowFunction Of(int arity, Layout layout, Func<Expr[], Expr> function)
    {
        static Expr Expanded(Expr node) =>
            node is { Op: Op.Dot, Data: double[] row } ? Expr.Sum(row.Select((x, k) => x * node.Source![k])) : node;
        Expr[] inputs = [.. Enumerable.Range(0, arity).Select(k => new Expr(Op.Input, Expr.AnyRows, k))];
        var listing = new Listing();
        listing.Add(Listing.Rewrite([function(inputs)], Expanded)[0]);
        var steps = new FunctionStep[listing.Count];
        for (int i = 0; i < steps.Length; i++)
        {
            (Expr node, int a, int b, int c) = listing.Entries[i];
            steps[i] = node.Op switch
            {
                Op.Constant => new(node.Op, Value: node.Value),
                Op.Input => new(node.Op, (int)node.Value),
                Op.Element => new(node.Op, layout.OffsetOf(node.Source!) + (int)node.Value),
                _ when a >= 0 && node.Op != Op.Total => new(node.Op, a, b, c),
                _ => throw new InputException(
                    "What is predicted reads columns of the fitted data, so it has no value in other rows."
                ),
            };
        }

        return new RowFunction(arity, steps);
    }

    /// <summary>The function as an expression in these inputs.</summary>
    public Expr Apply(Layout layout, params Expr[] inputs)
    {
        Expr[] elements = [.. layout.Parameters.SelectMany(parameter => parameter.Elements)];
        var nodes = new Expr[Steps.Length];
        foreach ((int i, (Op op, int a, int b, int c, double value)) in Steps.Index())
        {
            nodes[i] = op switch
            {
                Op.Constant => Expr.Constant(value),
                Op.Input => inputs[a],
                Op.Element => elements[a],
                _ => new Expr(op, nodes[a], b < 0 ? null : nodes[b], c < 0 ? null : nodes[c]),
            };
        }

        return nodes[^1];
    }

    public double[] Values(Column[] inputs, int rows, double[] theta)
    {
        var results = new Column[1];
        Run(plain.Value, inputs, rows, theta, results);
        return results[0].Values!;
    }

    /// <summary>A derivative that is zero by its form is the constant zero.</summary>
    public FunctionValues WithSlopes(Column[] inputs, int rows, double[] theta)
    {
        var results = new Column[Arity + Reads.Length + 1];
        Run(sloped.Value, inputs, rows, theta, results);
        return new(results[0].Values!, results[1..]);
    }

    private static void Run(Tape tape, Column[] inputs, int rows, double[] theta, Column[] results)
    {
        int stride = Math.Min(BlockRows, (rows + Lanes - 1) / Lanes * Lanes);
        double* registers = Scratch.Get(((long)tape.Registers * stride) + ((long)Lanes * tape.Setup.Length));
        double* uniforms = registers + ((nint)tape.Registers * stride);
        Operand At(int place) =>
            place >= 0 ? new(registers + ((nint)place * stride), -1) : new(uniforms + (Lanes * (nint)~place), 0);

        foreach (Instruction step in tape.Setup)
        {
            double* target = At(step.Target).Start;
            if (step.Op is Op.Constant or Op.Input)
            {
                *target = step.Op == Op.Constant ? tape.Literals[step.A] : theta[tape.Inputs[step.A].I];
            }
            else
            {
                Elementwise.Run(step.Op, target, At(step.A), At(step.B), At(step.C), 1);
            }

            new Span<double>(target, Lanes).Fill(*target);
        }

        foreach (Output output in tape.Outputs)
        {
            results[output.I] = new Column(new double[rows], 0);
        }

        for (int start = 0; start < rows; start += stride)
        {
            Cancellation.Check();
            int count = Math.Min(stride, rows - start);
            foreach (Instruction step in tape.Body)
            {
                double* target = At(step.Target).Start;
                if (step.Op == Op.Input)
                {
                    inputs[tape.Inputs[step.A].I].CopyTo(start, count, new Span<double>(target, stride));
                }
                else if (step.Op == Op.Marker)
                {
                    Span<double> stored = results[tape.Outputs[step.A].I].Values.AsSpan(start, count);
                    Store(target, step.Target < 0, stored);
                }
                else
                {
                    Elementwise.Run(step.Op, target, At(step.A), At(step.B), At(step.C), count);
                }
            }
        }
    }

    private static void Store(double* values, bool isUniform, Span<double> stored)
    {
        if (isUniform)
        {
            stored.Fill(*values);
        }
        else
        {
            new Span<double>(values, stored.Length).CopyTo(stored);
        }
    }

    private Tape Compile(bool withSlopes)
    {
        var graph = new Graph();
        int InputAt(int place) => graph.Input(new Input(InputKind.Column, place, 0, false));
        int ElementAt(int place) => graph.Input(new Input(InputKind.Predictor, place, 0, true));
        var nodes = new int[Steps.Length];
        foreach ((int i, (Op op, int a, int b, int c, double value)) in Steps.Index())
        {
            nodes[i] = op switch
            {
                Op.Constant => graph.Constant(value),
                Op.Input => InputAt(a),
                Op.Element => ElementAt(a),
                Op.Marker => graph.Marker(nodes[a]),
                Op.Derivative => graph.Unmark(graph.Forward([nodes[a]], [(nodes[b], Graph.One)])[0], nodes[b]),
                _ => graph.Apply(op, nodes[a], b < 0 ? -1 : nodes[b], c < 0 ? -1 : nodes[c]),
            };
        }

        int[] slopes = withSlopes
            ? graph.Reverse(nodes[^1], [.. Enumerable.Range(0, Arity).Select(InputAt), .. Reads.Select(ElementAt)])
            : [];
        IEnumerable<Output> outputs = slopes
            .Prepend(nodes[^1])
            .Select((node, place) => new Output(OutputKind.Stored, node, place));
        return new Tape(graph, [.. outputs.Where(output => output.I == 0 || output.Node != Graph.Zero)]);
    }
}
