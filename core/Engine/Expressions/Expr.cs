using RbmFunctional.Engine;

namespace RbmFunctional;

/// <summary>
/// An immutable formula in parameters and data, with one value per row. Operators and the static functions build
/// larger ones, and the engine supplies every derivative. Comparisons give a <see cref="Condition"/>, so a branch on a
/// parameter is written with <see cref="Where"/>.
/// </summary>
public sealed partial class Expr
{
    /// <summary>The <see cref="Rows"/> of an expression that holds no column and so fits any number of rows.</summary>
    internal const int AnyRows = -1;

    internal Expr(Op op, Expr a, Expr? b = null, Expr? c = null, object? data = null)
    {
        ArgumentNullException.ThrowIfNull(a);
        (Op, A, B, C, Data) = (op, a, b, c, data);
        Rows = CommonRows(CommonRows(a.Rows, b?.Rows ?? AnyRows), c?.Rows ?? AnyRows);
    }

    internal Expr(Op op, int rows, double value = 0, Parameter? source = null, object? data = null) =>
        (Op, Rows, Value, Source, Data) = (op, rows, value, source, data);

    internal Op Op { get; }

    internal int Rows { get; }

    internal Expr? A { get; }

    internal Expr? B { get; }

    internal Expr? C { get; }

    /// <summary>A constant's value, or an element's index.</summary>
    internal double Value { get; }

    internal Parameter? Source { get; }

    /// <summary>A column's values; a dot product's design, or its one row; a total's groups.</summary>
    internal object? Data { get; }

    /// <summary>Work on data alone is done as it is written, so whatever is free of parameters is a leaf.</summary>
    internal bool IsData => Op is Op.Constant or Op.Column;

    /// <summary>Zero, from which F#'s <c>List.sum</c> starts.</summary>
    public static Expr Zero => Constant(0);

    /// <summary>One, from which F#'s <c>pown</c> starts.</summary>
    public static Expr One => Constant(1);

    /// <summary>The number of rows; null if it holds no column, and so fits any number.</summary>
    public int? RowCount => Rows == AnyRows ? null : Rows;

    /// <summary>The same number in every row.</summary>
    public static Expr Constant(double value) => new(Op.Constant, AnyRows, value);

    /// <summary>One number per row. The values are copied, unless they are an immutable array.</summary>
    public static Expr Column(IEnumerable<double> values) => Shared(Engine.Column.Kept(values));

    /// <summary>The same number in every row.</summary>
    public static implicit operator Expr(double value) => Constant(value);

    /// <summary>The sum.</summary>
    public static Expr operator +(Expr a, Expr b) => Apply(Op.Add, a, b);

    /// <summary>The difference.</summary>
    public static Expr operator -(Expr a, Expr b) => Apply(Op.Subtract, a, b);

    /// <summary>The product.</summary>
    public static Expr operator *(Expr a, Expr b) => Apply(Op.Multiply, a, b);

    /// <summary>The quotient.</summary>
    public static Expr operator /(Expr a, Expr b) => Apply(Op.Divide, a, b);

    /// <summary>The negative.</summary>
    public static Expr operator -(Expr a) => Apply(Op.Negate, a);

    // F# does not convert the operands of an operator, so each has its mixed forms.

    /// <summary>The sum.</summary>
    public static Expr operator +(Expr a, double b) => a + Constant(b);

    /// <summary>The sum.</summary>
    public static Expr operator +(double a, Expr b) => Constant(a) + b;

    /// <summary>The difference.</summary>
    public static Expr operator -(Expr a, double b) => a - Constant(b);

    /// <summary>The difference.</summary>
    public static Expr operator -(double a, Expr b) => Constant(a) - b;

    /// <summary>The product.</summary>
    public static Expr operator *(Expr a, double b) => a * Constant(b);

    /// <summary>The product.</summary>
    public static Expr operator *(double a, Expr b) => Constant(a) * b;

    /// <summary>The quotient.</summary>
    public static Expr operator /(Expr a, double b) => a / Constant(b);

    /// <summary>The quotient.</summary>
    public static Expr operator /(double a, Expr b) => Constant(a) / b;

    /// <summary>The rows where <paramref name="a"/> is smaller.</summary>
    public static Condition operator <(Expr a, Expr b) => new(Apply(Op.Less, a, b));

    /// <summary>The rows where <paramref name="a"/> is larger.</summary>
    public static Condition operator >(Expr a, Expr b) => b < a;

    /// <summary>The rows where <paramref name="a"/> is not larger.</summary>
    public static Condition operator <=(Expr a, Expr b) => new(Apply(Op.LessOrEqual, a, b));

    /// <summary>The rows where <paramref name="a"/> is not smaller.</summary>
    public static Condition operator >=(Expr a, Expr b) => b <= a;

    /// <summary>The rows where the values are equal.</summary>
    public static Condition operator ==(Expr a, Expr b) => (a <= b) & (b <= a);

    /// <summary>The rows where the values differ.</summary>
    public static Condition operator !=(Expr a, Expr b) => !(a == b);

    /// <summary>Whether both are the same object. To compare values, use the operators.</summary>
    public override bool Equals(object? obj) => ReferenceEquals(this, obj);

    /// <inheritdoc/>
    public override int GetHashCode() => System.Runtime.CompilerServices.RuntimeHelpers.GetHashCode(this);

    /// <summary>The formula, cut short if it is long.</summary>
    public override string ToString() => Printer.Of(this);

    /// <summary>The values in this many rows, or else in its own, of an expression that holds no parameter.</summary>
    public double[] ToArray(int? rows = null) => Engine.Column.CopyOf(OfData().Values(rows ?? RowCount ?? 1));

    internal Expr OfData() =>
        IsData ? this
        : Listing.Rewrite([this], Running.Simplified)[0] is { IsData: true } totals ? totals
        : throw new InputException($"{this} holds a parameter, so it has no values of its own.");

    /// <summary>A column over an array that nobody will change.</summary>
    internal static Expr Shared(double[] values) => new(Op.Column, values.Length, data: values);

    internal static int CommonRows(int a, int b) =>
        a == b || b == AnyRows ? a
        : a == AnyRows ? b
        : throw new InputException($"A column of {a} rows cannot be combined with one of {b} rows.");

    internal static Expr Apply(Op op, Expr a, Expr? b = null, Expr? c = null)
    {
        var node = new Expr(op, a, b, c);
        if (!a.IsData || b is { IsData: false } || c is { IsData: false })
        {
            return node;
        }

        if (node.Rows != AnyRows)
        {
            return Shared(RowValues.Of(node, node.Rows));
        }

        return Constant(
            op switch
            {
                Op.Add => a.Value + b!.Value,
                Op.Subtract => a.Value - b!.Value,
                Op.Multiply => a.Value * b!.Value,
                Op.Divide => a.Value / b!.Value,
                Op.Negate => -a.Value,
                Op.Log => Math.Log(a.Value),
                Op.Exp => Math.Exp(a.Value),
                _ => RowValues.Of(node, 1)[0],
            }
        );
    }

    /// <summary>The values of an expression that is free of parameters. The caller must not change them.</summary>
    internal double[] Values(int rows)
    {
        CommonRows(rows, Rows);
        return Data is double[] values && Op == Op.Column && values.Length == rows ? values : RowValues.Of(this, rows);
    }
}
