using MathNet.Numerics.Distributions;
using MathNet.Numerics.Statistics;
using RbmFunctional.Core;
using Mat = MathNet.Numerics.LinearAlgebra.Matrix<double>;
using Vec = MathNet.Numerics.LinearAlgebra.Vector<double>;

namespace RbmFunctional.Checking;

/// <summary>What must hold for any smooth model. Differences are measured in standard errors, so units do not matter.</summary>
internal sealed class Identities(Model model, Region region)
{
    /// <summary>Wide enough that a jump in the contribution often falls inside it.</summary>
    private const double Stride = 1e-2;
    private const double Tolerance = 1e-4;

    /// <summary>Writing every equation out as a scalar costs the square of their number.</summary>
    private const int MostRecombined = 60;

    public IEnumerable<(string Name, Func<double[], Random, string?> Test)> All()
    {
        yield return ("derivatives agree with finite differences", (theta, _) => Derivatives(theta));
        if (model.HasObjective && model.Spec.Settings.Subset is null)
        {
            yield return ("the penalty's gradient is A", (theta, _) =>
                Gradient(
                    theta,
                    at => at.BiasPenalty!.Value,
                    at => at.Adjustment,
                    1e-6 * Math.Abs(model.Evaluate(theta).BiasPenalty!.Value),
                    "A",
                    Stride / 10
                )
            );
        }

        if (region.Names.Length <= MostRecombined && model.Spec.Settings.Subset is null)
        {
            yield return ("recombining the equations changes nothing", (theta, random) =>
                SameBias(theta, Recombined(theta, random), "recombined")
            );
        }

        if (!model.Spec.Settings.Kernel.Traits.IsPositional)
        {
            yield return ("the order of the rows changes nothing", (theta, random) =>
                SameBias(theta, Shuffled(random), "in another order")
            );
        }
    }

    /// <summary>The threshold gives a sound model about one chance in 10,000 of failing the whole check.</summary>
    public string? MeanZero(double[] theta, int replications, int cases, long seed)
    {
        IReadOnlyList<double>[] scores =
        [
            .. Enumerable
                .Range(0, replications)
                .Select(i => model.Simulate(theta, Simulate.Stream(seed, i)).Evaluate(theta).Score),
        ];
        double threshold = -StudentT.InvCDF(0, 1, replications - 1, 5e-5 / (cases * theta.Length));
        return theta
            .Select(
                (_, r) =>
                    scores.Select(score => score[r]).MeanStandardDeviation() is var (mean, spread)
                    && Math.Abs(mean) > threshold * spread / Math.Sqrt(replications)
                        ? $"equation {r + 1} has mean {Checks.number(mean)}, which is {Math.Abs(mean) / spread * Math.Sqrt(replications):F0} Monte Carlo errors from zero."
                        : null
            )
            .FirstOrDefault(failure => failure is not null);
    }

    private static string? Differs(string what, double exact, double other, string otherName, double scale) =>
        Math.Abs(exact - other) <= Tolerance * scale
            ? null
            : $"{what} is {Checks.number(exact)}, but {otherName} {Checks.number(other)}.";

    private static Vec Vector(IEnumerable<double> values) => Vec.Build.DenseOfEnumerable(values);

    /// <summary>The five-point rule, whose error falls with the fourth power of the stride.</summary>
    private Vec Slope(double[] theta, int k, double stride, Func<Evaluation, IEnumerable<double>> read)
    {
        double h = stride * region.Units[k];
        Vec At(int steps) =>
            Vector(read(model.Evaluate(theta.Select((value, place) => place == k ? value + (steps * h) : value))));
        return ((8 * (At(1) - At(-1))) - (At(2) - At(-2))) / (12 * h);
    }

    private string? Gradient(
        double[] theta,
        Func<Evaluation, double> value,
        Func<Evaluation, IReadOnlyList<double>> gradient,
        double floor,
        string name,
        double stride
    )
    {
        IReadOnlyList<double> exact = gradient(model.Evaluate(theta));
        double size = exact.Select((slope, k) => Math.Abs(slope) * region.Units[k]).Max() + floor;
        return theta
            .Select(
                (_, k) =>
                    Differs(
                        $"{name} for '{region.Names[k]}'",
                        exact[k],
                        Slope(theta, k, stride, at => [value(at)])[0],
                        "finite differences give",
                        size / region.Units[k]
                    )
            )
            .FirstOrDefault(failure => failure is not null);
    }

    private string? Derivatives(double[] theta)
    {
        Mat j = model.Evaluate(theta).J;
        Vec sizes = j.PointwiseAbs() * Vector(region.Units);
        string? Column(int k) =>
            Slope(theta, k, Stride, at => at.Score)
                .Select(
                    (slope, r) =>
                        Differs(
                            $"the slope of equation {r + 1} in '{region.Names[k]}'",
                            -j[r, k],
                            slope,
                            "finite differences give",
                            sizes[r] / region.Units[k]
                        )
                )
                .FirstOrDefault(failure => failure is not null);
        return (
            model.HasObjective
                ? Gradient(
                    theta,
                    at => at.Objective!.Value,
                    at => at.Score,
                    sizes.PointwiseMultiply(Vector(region.Units)).Max(),
                    "the score",
                    Stride
                )
                : null
        ) ?? theta.Select((_, k) => Column(k)).FirstOrDefault(failure => failure is not null);
    }

    private string? SameBias(double[] theta, Model other, string how)
    {
        static Vec Shift(Evaluation at) => at.J.Solve(Vector(at.Adjustment));
        (Vec first, Vec second) = (Shift(model.Evaluate(theta)), Shift(other.Evaluate(theta)));
        return theta
            .Select(
                (_, k) =>
                    Differs(
                        $"the correction of '{region.Names[k]}'",
                        first[k],
                        second[k],
                        $"{how} it is",
                        region.Units[k] + Math.Abs(first[k])
                    )
            )
            .FirstOrDefault(failure => failure is not null);
    }

    /// <summary>The equations are brought to one size before they are mixed, or the largest would drown the rest.</summary>
    private Model Recombined(double[] theta, Random random)
    {
        Vec sizes = model.Evaluate(theta).J.PointwiseAbs() * Vector(region.Units);
        double Share(int r, int c) => ((r == c ? theta.Length : 0) + (2 * random.NextDouble()) - 0.9) / sizes[c];
        return new Model(
            Recombination.mixed(Mat.Build.Dense(theta.Length, theta.Length, Share).ToRowArrays(), model.Spec)
        );
    }

    private Model Shuffled(Random random) =>
        new(
            SpecModule.take(
                [.. Enumerable.Range(0, model.RowCount).OrderBy(_ => random.NextDouble())],
                null,
                model.Spec
            )
        );
}
