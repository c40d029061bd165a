namespace RbmFunctional.Tables;

/// <summary>A variable of a formula that is several columns, with the knots or centres that the fitted data gave it.</summary>
/// <param name="Inner">The numbers that it is a function of.</param>
/// <param name="Learned">What it took from the fitted data: a spline's knots, or the constants of a polynomial's recurrence.</param>
/// <param name="Width">The number of columns.</param>
/// <param name="At">The columns' values for one number.</param>
internal sealed record Basis(Syntax Inner, double[] Learned, int Width, Func<double, double[]> At)
{
    private const int Cubic = 3;

    /// <summary>As a share of the range. It leaves a rounding error of about 1e-11, and seldom reaches across a knot.</summary>
    private const double RelativeStep = 1e-5;

    /// <summary>Null unless the variable is poly(), ns() or bs(). <paramref name="read"/> gives a variable's values in the fitted data.</summary>
    public static Basis? Of(Syntax variable, Func<Syntax, double[]> read) => Of(variable, read, null);

    /// <summary>The basis of a variable that learned these numbers.</summary>
    public static Basis? Again(Syntax variable, double[] learned) => Of(variable, _ => [], learned);

    public double[][] Columns(Table table)
    {
        double[][] rows = Array.ConvertAll(Encoder.Numbers(Inner, table), x => At(x));
        return [.. Enumerable.Range(0, Width).Select(k => Array.ConvertAll(rows, row => row[k]))];
    }

    /// <summary>The columns' derivatives, by a difference that is exact for the cubic pieces of a spline.</summary>
    public double[][] Slopes(Table table)
    {
        double[] values = Encoder.Numbers(Inner, table);
        double step = RelativeStep * (values.Max() - values.Min());
        double[] Change(double x, double reach) => Engine.Vectors.Plus(At(x + reach), -1, At(x - reach));
        double[][] rows = Array.ConvertAll(values, x => Engine.Vectors.Plus(Change(x, 2 * step), -8, Change(x, step)));
        return [.. Enumerable.Range(0, Width).Select(k => Array.ConvertAll(rows, row => row[k] / (-12 * step)))];
    }

    private static Basis? Of(Syntax variable, Func<Syntax, double[]> read, double[]? learned) =>
        variable switch
        {
            CallSyntax { Function: "poly" } call => Polynomial(call, read, learned),
            CallSyntax { Function: "ns" } call => Natural(call, read, learned),
            CallSyntax { Function: "bs" } call => Spline(call, read, learned),
            _ => null,
        };

    /// <summary>Orthonormal over the fitted data, by the recurrence of three terms.</summary>
    private static Basis Polynomial(CallSyntax call, Func<Syntax, double[]> read, double[]? learned)
    {
        Syntax?[] arguments = call.Match(1, "x", "degree", "raw");
        int degree = Constants.Whole(arguments[1], least: 1) ?? 1;
        if (Constants.Flag(arguments[2], false))
        {
            return new Basis(arguments[0]!, [], degree, x =>
                [.. Enumerable.Range(1, degree).Select(power => Math.Pow(x, power))]
            );
        }

        learned ??= Recurrence(call, read(arguments[0]!), degree);
        (double first, double[] centres, double[] norms) = (
            learned[0],
            learned[1..(degree + 1)],
            learned[(degree + 1)..]
        );
        return new Basis(arguments[0]!, learned, degree, x =>
        {
            var row = new double[degree];
            (double earlier, double last) = (0, first);
            for (int k = 0; k < degree; k++)
            {
                row[k] = (((x - centres[k]) * last) - (norms[k] * earlier)) / norms[k + 1];
                (earlier, last) = (last, row[k]);
            }

            return row;
        });
    }

    /// <summary>The constant polynomial, then the centres and the norms of the recurrence.</summary>
    private static double[] Recurrence(CallSyntax call, double[] values, int degree)
    {
        if (values.Distinct().Count() <= degree)
        {
            throw call.Error($"A polynomial of degree {degree} needs more than {degree} different values.");
        }

        (double[] centres, double[] norms) = (new double[degree], new double[degree + 1]);
        (double[] before, double[] current) = (
            new double[values.Length],
            Array.ConvertAll(values, _ => 1 / Math.Sqrt(values.Length))
        );
        for (int k = 0; k < degree; k++)
        {
            centres[k] = values.Zip(current, (x, p) => x * p * p).Sum();
            double[] next = [.. values.Select((x, i) => ((x - centres[k]) * current[i]) - (norms[k] * before[i]))];
            norms[k + 1] = Math.Sqrt(next.Sum(p => p * p));
            (before, current) = (current, Array.ConvertAll(next, p => p / norms[k + 1]));
        }

        return [1 / Math.Sqrt(values.Length), .. centres, .. norms];
    }

    private static Basis Spline(CallSyntax call, Func<Syntax, double[]> read, double[]? learned)
    {
        Syntax?[] arguments = call.Match(1, "x", "df", "knots", "degree", "intercept", "Boundary.knots");
        (int degree, int dropped) = (
            Constants.Whole(arguments[3], least: 1) ?? Cubic,
            Constants.Flag(arguments[4], false) ? 0 : 1
        );
        int? inner = Constants.Whole(arguments[1], least: degree + 1 - dropped) - degree - 1 + dropped;
        learned ??= Knots(call, read(arguments[0]!), inner, arguments[2], arguments[5], degree);
        var splines = new BSplines(learned, degree);
        return new Basis(arguments[0]!, learned, splines.Count - dropped, x => splines.At(x, 0)[dropped..]);
    }

    /// <summary>The cubic splines that are straight beyond their outer knots.</summary>
    private static Basis Natural(CallSyntax call, Func<Syntax, double[]> read, double[]? learned)
    {
        Syntax?[] arguments = call.Match(1, "x", "df", "knots", "intercept", "Boundary.knots");
        int dropped = Constants.Flag(arguments[3], false) ? 0 : 1;
        int? inner = Constants.Whole(arguments[1], least: 2 - dropped) - 2 + dropped;
        learned ??= Knots(call, read(arguments[0]!), inner, arguments[2], arguments[4], Cubic);
        var splines = new BSplines(learned, Cubic);

        // Two reflections turn the curvatures at the ends into the first two coordinates, which are then left out.
        double[] first = Reflector(splines.At(splines.Lowest, 2)[dropped..], 0);
        double[] second = Reflector(Reflected(first, splines.At(splines.Highest, 2)[dropped..]), 1);
        return new Basis(arguments[0]!, learned, splines.Count - dropped - 2, x =>
        {
            double within = Math.Clamp(x, splines.Lowest, splines.Highest);
            double[] row =
                x == within
                    ? splines.At(x, 0)
                    : Engine.Vectors.Plus(splines.At(within, 0), x - within, splines.At(within, 1));
            return Reflected(second, Reflected(first, row[dropped..]))[2..];
        });
    }

    /// <summary>Householder's vector that clears all of a column below one place.</summary>
    private static double[] Reflector(double[] column, int place)
    {
        double[] vector = [.. column.Select((value, k) => k < place ? 0 : value)];
        vector[place] += (vector[place] < 0 ? -1 : 1) * Math.Sqrt(Engine.Vectors.Dot(vector, vector));
        return vector;
    }

    private static double[] Reflected(double[] reflector, double[] row) =>
        Engine.Vectors.Plus(
            row,
            -2 * Engine.Vectors.Dot(reflector, row) / Engine.Vectors.Dot(reflector, reflector),
            reflector
        );

    /// <summary>The given knots, or else this many at equally spaced quantiles, between the repeated boundary knots.</summary>
    private static double[] Knots(
        CallSyntax call,
        double[] values,
        int? count,
        Syntax? given,
        Syntax? boundary,
        int degree
    )
    {
        double[] ends = boundary is null ? [values.Min(), values.Max()] : [.. Constants.Numbers(boundary).Order()];
        double[] sorted = ends.Length == 2 ? [.. values.Where(x => x >= ends[0] && x <= ends[1]).Order()] : [];
        if (sorted.Length == 0)
        {
            throw call.Error("The boundary knots must be two numbers with some of the data between them.");
        }

        double Quantile(int k)
        {
            double place = (sorted.Length - 1.0) * k / (count!.Value + 1);
            return double.Lerp(sorted[(int)place], sorted[(int)Math.Ceiling(place)], place % 1);
        }

        double[] knots = given is null
            ? [.. Enumerable.Range(1, count ?? 0).Select(Quantile)]
            : [.. Constants.Numbers(given).Order()];
        return ends[0] < ends[1] && Array.TrueForAll(knots, knot => knot > ends[0] && knot < ends[1])
            ? [.. Enumerable.Repeat(ends[0], degree + 1), .. knots, .. Enumerable.Repeat(ends[1], degree + 1)]
            : throw call.Error(
                "A knot is not strictly inside the range of the data, as happens where many values are equal. Use fewer knots, or give them."
            );
    }
}
