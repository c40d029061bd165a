using MathNet.Numerics.Distributions;

namespace RbmFunctional.Twin;

/// <summary>A seeded small problem that is meant to be hard: few rows, strong effects, and columns in awkward units.</summary>
public sealed record StressProblem(string Kind, Model Model, Method Method)
{
    private static readonly (Family Family, Method[] Methods)[] Kinds =
    [
        .. new[] { Link.Logit, Link.Probit, Link.Cloglog, Link.Cauchit }.Select(link =>
            (
                Family.Binomial(link),
                new[]
                {
                    Method.Finite,
                    Method.Finite,
                    Method.Finite,
                    Method.M,
                    Method.Explicit,
                    Method.Implicit,
                    Method.Firth,
                }
            )
        ),
        (Family.Poisson(), [Method.M, Method.Explicit, Method.Implicit, Method.Firth]),
        .. new[]
        {
            Family.Binomial(Link.Log),
            Family.Gaussian(),
            Family.Gamma(Link.Log),
            Family.Gamma(),
            Family.InverseGaussian(Link.Log),
            Family.NegativeBinomial(),
            Family.Beta(),
            Family.QuasiPoisson(),
            Family.QuasiBinomial(),
        }.Select(family => (family, new[] { Method.M, Method.Explicit, Method.Implicit })),
    ];

    /// <summary>Whether the theory promises an estimate.</summary>
    public bool MustConverge => Method == Method.Finite && !Kind.Contains("cauchit");

    public static StressProblem Create(int index)
    {
        Random random = Simulate.Stream(2026, index);
        int kind = index % (Kinds.Length + 1);
        (Family family, Method[] methods) =
            kind < Kinds.Length ? Kinds[kind] : (Family.Binomial(), [Method.M, Method.Explicit, Method.Implicit]);
        (int n, int width) = (random.Next(kind < Kinds.Length ? 10 : 30, 61), random.Next(1, 4));
        double strength =
            family.Link.Name is "log" or "inverse" ? 0.6
            : family.Name == "binomial" && kind < Kinds.Length ? Math.Pow(10, random.NextDouble() * 1.3) / 3
            : 0.8;
        double[] eta = [.. Enumerable.Repeat(Normal.Sample(random, 0, 0.7), n)];
        var columns = new (string, double[])[width];
        for (int k = 0; k < width; k++)
        {
            (bool binary, double beta) = (random.Next(3) == 0, Normal.Sample(random, 0, strength));
            double[] x = [.. eta.Select(_ => binary ? (random.Next(4) == 0 ? 1 : 0) : Normal.Sample(random, 0, 1))];
            (double unit, double shift) = random.Next(5) switch
            {
                0 => (1e8, 0),
                1 => (1e-8, 0),
                2 => (5, 2000),
                _ => (1.0, 0.0),
            };
            eta = [.. eta.Zip(x, (sum, value) => sum + (beta * value))];
            columns[k] = ($"x{k + 1}", Array.ConvertAll(x, value => (unit * value) + shift));
        }

        double spread = Math.Pow(10, -2 * random.NextDouble());
        (Design design, double[] y) = (
            Design.FromColumns(columns).WithIntercept(),
            Array.ConvertAll(eta, value => Response(family, value, spread, random))
        );
        Method method = methods[random.Next(methods.Length)];
        return kind < Kinds.Length
            ? new StressProblem($"{family.Name}, {family.Link.Name}", Model.Regression(design, y, family), method)
            : new StressProblem(
                "GEE, exchangeable logit",
                Model.Gee(design, y, family, y.Select((_, i) => i / 3), WorkingCorrelation.Exchangeable),
                method
            );
    }

    private static double Response(Family family, double eta, double spread, Random random)
    {
        double chance = 1 / (1 + Math.Exp(-eta)),
            mean = Math.Exp(eta);
        return family.Name switch
        {
            "binomial" => random.NextDouble() < (family.Link == Link.Log ? 0.5 * mean : chance) ? 1 : 0,
            "poisson" => Poisson.Sample(random, mean),
            "negative-binomial" or "quasi-poisson" => Poisson.Sample(
                random,
                (2 * mean * Gamma.Sample(random, 1 / spread, 1 / spread)) + 1e-9
            ),
            "gaussian" => 100 + Normal.Sample(random, eta, spread),
            "gamma" => Gamma.Sample(random, 1 / spread, 1 / (spread * mean)),
            "inverse-gaussian" => InverseGaussian.Sample(random, mean, 1 / spread),
            "beta" => Math.Clamp(Beta.Sample(random, 4 * chance / spread, 4 * (1 - chance) / spread), 1e-6, 1 - 1e-6),
            _ => Binomial.Sample(random, chance, 4) / 4.0,
        };
    }
}
