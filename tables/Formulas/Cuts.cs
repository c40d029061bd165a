using System.Globalization;
using System.Runtime.CompilerServices;

namespace RbmFunctional.Tables;

/// <summary>R's cut(): the interval that each number lies in.</summary>
internal sealed class Cuts
{
    /// <summary>The labels show three digits, or as many more as tell the breaks apart.</summary>
    private const int FewestDigits = 3;

    /// <summary>A number of intervals covers the range and this share of it more on each side.</summary>
    private const double Margin = 0.001;

    /// <summary>Spelling the labels costs more than a prediction, so it is done once for a call.</summary>
    private static readonly ConditionalWeakTable<CallSyntax, Cuts> Made = [];

    private readonly CallSyntax call;
    private readonly Syntax inner;
    private readonly double[] breaks;
    private readonly bool closedOnTheRight;
    private readonly bool includesEnd;

    private Cuts(CallSyntax call)
    {
        Syntax?[] arguments = Arguments(call);
        (this.call, inner, breaks) = (call, arguments[0]!, [.. Constants.Numbers(arguments[1]!).Order()]);
        (includesEnd, closedOnTheRight) = (Constants.Flag(arguments[3], false), Constants.Flag(arguments[4], true));
        if (breaks.Length < 2 || breaks.Distinct().Count() < breaks.Length)
        {
            throw arguments[1]!.Error("The breaks must be at least two numbers, all different.");
        }

        Labels = arguments[2] is { } labels
            ? [.. Constants.Items(labels).Select(item => (item as TextSyntax)?.Value ?? item.Text)]
            : Intervals();
        if (Labels.Length != breaks.Length - 1)
        {
            throw arguments[2]!.Error($"There must be one label for each of the {breaks.Length - 1} intervals.");
        }
    }

    public string[] Labels { get; }

    /// <summary>The breaks must have been listed, as <see cref="WithBreaks"/> does.</summary>
    public static Cuts Of(CallSyntax call) => Made.GetOrAdd(call, static own => new Cuts(own));

    /// <summary>The call with any number of intervals replaced by their breaks in the fitted data.</summary>
    public static CallSyntax WithBreaks(CallSyntax call, Func<Syntax, double[]> read)
    {
        Syntax?[] arguments = Arguments(call);
        if (Constants.Items(arguments[1]!).Count() > 1)
        {
            return call;
        }

        (int count, double[] values) = (Constants.Whole(arguments[1], least: 2)!.Value, read(arguments[0]!));
        (double least, double range) = (values.Min(), values.Max() - values.Min());
        double Break(int k) =>
            least
            + (
                k == 0 ? -Margin * range
                : k == count ? range + (Margin * range)
                : k * (range / count)
            );
        var listed = new CallSyntax(
            call.Source,
            call.Start,
            call.End,
            "c",
            [.. Enumerable.Range(0, count + 1).Select(k => ((string?)null, call.As(Break(k))))]
        );
        return call with
        {
            Arguments =
            [
                .. call.Arguments.Select(argument =>
                    ReferenceEquals(argument.Value, arguments[1]) ? (argument.Name, listed) : argument
                ),
            ],
        };
    }

    public TableColumn Cells(Table table)
    {
        string Label(double x, int row)
        {
            int place = Array.FindLastIndex(breaks, edge => closedOnTheRight ? edge < x : edge <= x);
            place =
                includesEnd && (x == breaks[0] || x == breaks[^1]) ? Math.Clamp(place, 0, Labels.Length - 1) : place;
            return place >= 0 && place < Labels.Length
                ? Labels[place]
                : throw call.Error(
                    FormattableString.Invariant(
                        $"'{Encoder.Label(inner)}' is {x} in {table.Describe(row)}, outside the breaks. Widen them, or add include.lowest = TRUE."
                    )
                );
        }

        return TableColumn.Of(call.Text, Encoder.Numbers(inner, table).Select(Label).ToArray());
    }

    private static Syntax?[] Arguments(CallSyntax call) =>
        call.Match(2, "x", "breaks", "labels", "include.lowest", "right");

    private string[] Intervals()
    {
        string[] Spelt(int digits) =>
            Array.ConvertAll(breaks, edge =>
                double.IsInfinity(edge)
                    ? (edge < 0 ? "-Inf" : " Inf")
                    : edge.ToString($"g{digits}", CultureInfo.InvariantCulture)
            );
        string[] edges = Enumerable
            .Range(FewestDigits, 15)
            .Select(Spelt)
            .First(all => all.Distinct().Count() == all.Length);
        char Opening(int k) => !closedOnTheRight || (includesEnd && k == 0) ? '[' : '(';
        char Closing(int k) => closedOnTheRight || (includesEnd && k == breaks.Length - 2) ? ']' : ')';
        return
        [
            .. Enumerable.Range(0, breaks.Length - 1).Select(k => $"{Opening(k)}{edges[k]},{edges[k + 1]}{Closing(k)}"),
        ];
    }
}
