using System.Collections.Concurrent;

namespace RbmFunctional.Engine;

/// <summary>Gauss and Hermite's rule for the standard normal distribution, as a product over a few dimensions.</summary>
/// <param name="Nodes">For each dimension, each node's coordinate.</param>
/// <param name="LogWeights">The logarithm of each node's weight.</param>
internal sealed record HermiteRule(double[][] Nodes, double[] LogWeights)
{
    public const int MostDimensions = 3;

    /// <summary>The rule of a model that no search has refined.</summary>
    public const int UsualFineness = 2;

    /// <summary>Shorter than the distance between any two nodes.</summary>
    private const double GridStep = 0.1;

    /// <summary>By dimension, the numbers of nodes along each axis, from the coarsest rule to the finest.</summary>
    private static readonly int[][] Counts =
    [
        [5, 9, 15, 25, 41, 71, 121, 201],
        [5, 7, 11, 15, 23, 35, 51],
        [3, 5, 7, 11, 15, 21],
    ];

    private static readonly ConcurrentDictionary<(int, int), HermiteRule> Known = [];

    public static int Finest(int dimension) => Counts[dimension - 1].Length - 1;

    public static HermiteRule Of(int dimension, int fineness) =>
        WithNodes(dimension, Counts[dimension - 1][Math.Min(fineness, Finest(dimension))]);

    /// <summary>The rule with an odd number of nodes along each axis.</summary>
    public static HermiteRule WithNodes(int dimension, int count) => Known.GetOrAdd((dimension, count), _ =>
        {
            double[] positive = [.. PositiveRoots(count)];
            double[] line = [.. positive.Select(x => -x).Reverse(), 0, .. positive];
            double[] logs = Array.ConvertAll(line, x =>
                -Math.Log(count) - (2 * Math.Log(Math.Abs(Polynomial(count - 1, x))))
            );
            int[][] places =
            [
                .. Enumerable
                    .Range(0, dimension)
                    .Select(axis =>
                        Array.ConvertAll(Indices.All((int)Math.Pow(count, dimension)), node =>
                            node / (int)Math.Pow(count, axis) % count
                        )
                    ),
            ];
            return new HermiteRule(
                Array.ConvertAll(places, axis => Array.ConvertAll(axis, place => line[place])),
                [.. places[0].Select((_, node) => places.Sum(axis => logs[axis[node]]))]
            );
        });

    /// <summary>The polynomial of this degree among those that are orthonormal under the standard normal distribution.</summary>
    private static double Polynomial(int degree, double x)
    {
        (double before, double value) = (0, 1);
        for (int k = 0; k < degree; k++)
        {
            (before, value) = (value, ((x * value) - (Math.Sqrt(k) * before)) / Math.Sqrt(k + 1));
        }

        return value;
    }

    private static IEnumerable<double> PositiveRoots(int degree)
    {
        for (double start = GridStep; start < 2 * Math.Sqrt(degree + 1); start += GridStep)
        {
            (double low, double high, int sign) = (start, start + GridStep, Math.Sign(Polynomial(degree, start)));
            if (Math.Sign(Polynomial(degree, high)) == sign)
            {
                continue;
            }

            for (double middle; (middle = (low + high) / 2) > low && middle < high; )
            {
                (low, high) = Math.Sign(Polynomial(degree, middle)) == sign ? (middle, high) : (low, middle);
            }

            yield return low;
        }
    }
}
