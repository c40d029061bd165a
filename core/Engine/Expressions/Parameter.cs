using RbmFunctional.Engine;

namespace RbmFunctional;

/// <summary>A named vector of unknowns. A model lists its parameters in the order in which they were created.</summary>
public sealed class Parameter
{
    private const int MostShown = 30;

    private static long created;

    private Parameter(string name, string[] names, double[] start, double lower, double upper)
    {
        if (names.Length > Limits.Parameters)
        {
            throw new InputException(
                $"Parameter '{name}' has {names.Length} elements; it needs between 1 and {Limits.Parameters}."
            );
        }

        if (start.Length != names.Length)
        {
            throw new InputException(
                $"Parameter '{name}' has {names.Length} elements but {start.Length} starting values."
            );
        }

        foreach (double value in start)
        {
            if (!(double.IsFinite(value) && lower <= value && value <= upper && lower < upper))
            {
                throw new InputException(
                    FormattableString.Invariant(
                        $"Parameter '{name}' starts at {value}, which is not a finite number within its bounds [{lower}, {upper}]."
                    )
                );
            }
        }

        (Names, Start, Lower, Upper) = (names, start, lower, upper);
    }

    /// <summary>The number of elements.</summary>
    public int Length => Names.Length;

    internal long Order { get; } = Interlocked.Increment(ref created);

    internal string[] Names { get; }

    internal double[] Start { get; }

    internal double Lower { get; }

    internal double Upper { get; }

    /// <summary>One element, counted from zero.</summary>
    public Expr this[int index] =>
        (uint)index < (uint)Length
            ? new Expr(Op.Element, Expr.AnyRows, index, this)
            : throw new InputException(
                $"The parameter that starts with '{Names.FirstOrDefault()}' has {Length} elements, so there is none at index {index}."
            );

    /// <summary>The element of this name.</summary>
    public Expr this[string name] =>
        Array.IndexOf(Names, name) is var index and >= 0
            ? this[index]
            : throw new InputException($"There is no element '{name}' in {this}.");

    /// <summary>The elements, in order.</summary>
    public IReadOnlyList<Expr> Elements => [.. Enumerable.Range(0, Length).Select(index => this[index])];

    /// <summary>A single unknown, with optional bounds.</summary>
    public static Expr Scalar(
        string name,
        double start = 0,
        double lower = double.NegativeInfinity,
        double upper = double.PositiveInfinity
    ) => new Parameter(name, [name], [start], lower, upper)[0];

    /// <summary>A vector whose elements are called <c>name[0]</c>, <c>name[1]</c> and so on. They start at zero unless told otherwise.</summary>
    public static Parameter Vector(
        string name,
        int length,
        double[]? start = null,
        double lower = double.NegativeInfinity,
        double upper = double.PositiveInfinity
    ) =>
        length is > 0 and <= Limits.Parameters
            ? Vector(Enumerable.Range(0, length).Select(i => $"{name}[{i}]"), start, lower, upper)
            : throw new InputException(
                $"Parameter '{name}' has {length} elements; it needs between 1 and {Limits.Parameters}."
            );

    /// <summary>A vector with a name for each element. They start at zero unless told otherwise.</summary>
    public static Parameter Vector(
        IEnumerable<string> names,
        double[]? start = null,
        double lower = double.NegativeInfinity,
        double upper = double.PositiveInfinity
    )
    {
        string[] elements = [.. names];
        return new Parameter(
            elements.FirstOrDefault() ?? "",
            elements,
            start is null ? new double[elements.Length] : [.. start],
            lower,
            upper
        );
    }

    /// <summary>The linear predictor for one record's covariates.</summary>
    public Expr Dot(params ReadOnlySpan<double> covariates) =>
        new(Op.Dot, Expr.AnyRows, source: Matching(covariates.Length), data: covariates.ToArray());

    /// <summary>The linear predictor for every row of a design.</summary>
    public Expr Dot(Design design) =>
        Matching(design.Width).Length == 0
            ? Expr.Shared(new double[design.Rows])
            : new(Op.Dot, design.Rows, source: this, data: design);

    /// <summary>The linear predictor for covariates that are expressions, such as the fitted values of an earlier stage.</summary>
    public Expr Dot(params Expr[] covariates) =>
        Design.DotOf(Matching(covariates.Length), covariates)
        ?? Expr.Sum(covariates.Select((x, index) => this[index] * x));

    /// <summary>Goes through the elements, for <c>foreach</c>.</summary>
    public IEnumerator<Expr> GetEnumerator() => Elements.GetEnumerator();

    /// <summary>The names of the elements.</summary>
    public override string ToString() =>
        $"({string.Join(", ", Names.Take(MostShown))}{(Length > MostShown ? ", ..." : "")})";

    private Parameter Matching(int width) =>
        width == Length
            ? this
            : throw new InputException(
                $"The parameter that starts with '{Names.FirstOrDefault()}' has {Length} elements but was given {width} covariates."
            );
}
