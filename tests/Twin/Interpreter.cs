using RbmFunctional.Engine;
using static RbmFunctional.Twin.Dual;

namespace RbmFunctional.Twin;

/// <summary>An expression in one row, straight from its tree. It shares no arithmetic with the engine.</summary>
internal sealed class Interpreter(Layout layout, Dual[] theta, int nextTag, Dictionary<Expr, Dual>? markers = null)
{
    private readonly Dictionary<(Expr, int), Dual> known = [];

    public Dual Of(Expr node, int row) =>
        known.TryGetValue((node, row), out Dual? value) ? value : known[(node, row)] = Compute(node, row);

    private Dual Compute(Expr node, int row)
    {
        Dual A() => Of(node.A!, row);
        Dual B() => Of(node.B!, row);
        return node.Op switch
        {
            Op.Constant => node.Value,
            Op.Column => ((double[])node.Data!)[row],
            Op.Element => theta[layout.OffsetOf(node.Source!) + (int)node.Value],
            Op.Dot => Design
                .Of(node)
                .Columns.Select((column, k) => column[row] * theta[layout.OffsetOf(node.Source!) + k])
                .Aggregate((a, b) => a + b),
            Op.Total when ((Partition)node.Data!).Labels is var labels => Enumerable
                .Range(0, labels.Length)
                .Where(other => labels[other] == labels[row])
                .Select(other => Of(node.A!, other))
                .Aggregate((a, b) => a + b),
            Op.Marker => markers?.GetValueOrDefault(node) ?? A(),
            Op.Derivative => new Interpreter(
                layout,
                theta,
                nextTag + 1,
                new(markers ?? []) { [node.B!] = Dual.Of(nextTag, B(), 1) }
            )
                .Of(node.A!, row)
                .Slope(nextTag),
            Op.Add => A() + B(),
            Op.Subtract => A() - B(),
            Op.Multiply or Op.Chain => A() * B(),
            Op.Divide => A() / B(),
            Op.Power => B().Tag == 0 ? Pow(A(), B().Value) : Exp(B() * Log(A())),
            Op.Less => A().Value < B().Value ? 1 : 0,
            Op.LessOrEqual => A().Value <= B().Value ? 1 : 0,
            Op.Where => A().Value != 0 ? B() : Of(node.C!, row),
            Op.Negate => -A(),
            Op.Abs => Math.Sign(A().Value) * A(),
            Op.Sqrt => Pow(A(), 0.5),
            Op.Exp => Exp(A()),
            Op.Expm1 => Expm1(A()),
            Op.Log => Log(A()),
            Op.Log1p => Log1p(A()),
            Op.Sin => Sin(A()),
            Op.Cos => Cos(A()),
            Op.Tan => Sin(A()) / Cos(A()),
            Op.Asin => Asin(A()),
            Op.Acos => (Math.PI / 2) - Asin(A()),
            Op.Atan => Atan(A()),
            Op.Sinh => (Exp(A()) - Exp(-A())) / 2,
            Op.Cosh => (Exp(A()) + Exp(-A())) / 2,
            Op.Tanh => (2 * Exp(-Softplus(-2 * A()))) - 1,
            Op.Logistic => Exp(-Softplus(-A())),
            Op.Softplus => Softplus(A()),
            Op.NormalDensity => NormalDensity(A()),
            Op.NormalCdf => NormalCdf(A()),
            Op.NormalLogCdf => NormalLogCdf(A()),
            Op.LogGamma => LogGamma(A()),
            Op.Polygamma => Polygamma(A(), (int)B().Value),
            _ => throw new InvalidOperationException($"{node.Op} does not occur in expressions."),
        };
    }
}
