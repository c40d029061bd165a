using MathNet.Numerics.Distributions;

namespace RbmFunctional.Twin;

/// <summary>A seeded small problem that is meant to be hard: few rows, strong effects, and columns in awkward units.</summary>
public sealed record StressProblem(string Kind, Model Model, Method Method)
{
    /// <summary>In standard errors: a hundred times the solver's own tolerance, to allow for the twin's rounding.</summary>
    private const double Tolerance = 1e-5;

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

    private static readonly Method[] Empirical = [Method.M, Method.Explicit, Method.Implicit];

    /// <summary>The same data as a built-in model, whose check for separation is exact; null for a built-in one.</summary>
    public Model? BuiltIn { get; init; }

    /// <summary>In place of the general twin: how many standard errors a fit is off, and any other fault.</summary>
    public Func<Fit, (double Residual, string? Fault)>? OwnCheck { get; init; }

    /// <summary>Whether the theory promises an estimate.</summary>
    public bool MustConverge => Method == Method.Finite && !Kind.Contains("cauchit");

    public static StressProblem Create(int index)
    {
        if (index >= FamilyProblems.First)
        {
            return index >= CoxProblems.First ? CoxProblems.Create(index)
                : index >= ClusterProblems.First ? ClusterProblems.Create(index)
                : FamilyProblems.Create(index);
        }

        Random random = Simulate.Stream(2026, index);
        int kind = index % (Kinds.Length + 6);
        int other = kind - Kinds.Length;
        Family family = other switch
        {
            < 0 => Kinds[kind].Family,
            3 or 5 => Family.Poisson(),
            _ => Family.Binomial(),
        };
        (Design design, double[] y) = Sample(family, isGee: other == 0, random);
        Method[] methods =
            other < 0 ? Kinds[kind].Methods
            : other == 4 ? [Method.Finite, .. Empirical]
            : Empirical;
        Method method = methods[random.Next(methods.Length)];
        Model plain = Model.Regression(design, y, family);
        Expr response = Expr.Column(y);
        Expr eta = Parameter.Vector(design.Names).Dot(design);
        double scale = Math.Pow(10, random.Next(-4, 5));
        double[] weights = Array.ConvertAll(y, _ =>
            random.Next(8) == 0 ? 0 : scale * Math.Exp(Normal.Sample(random, 0, 0.7))
        );
        return other switch
        {
            < 0 => new($"{family.Name}, {family.Link.Name}", plain, method),
            0 => new(
                "GEE, exchangeable logit",
                Model.Gee(design, y, family, y.Select((_, i) => i / 3), WorkingCorrelation.Exchangeable),
                method
            ),
            1 => new("written logistic objective", Model.Objective((response * eta) - Expr.Softplus(eta)), method)
            {
                BuiltIn = plain,
            },
            2 => new(
                "written logistic equations",
                Model.Equations(Equation.Along(response - Expr.Logistic(eta), design)),
                method
            )
            {
                BuiltIn = plain,
            },
            3 => new("written Poisson objective", Model.Objective((response * eta) - Expr.Exp(eta)), method)
            {
                BuiltIn = plain,
            },
            _ => new($"{family.Name}, weighted", Model.Regression(design, y, family, weights), method),
        };
    }

    /// <summary>What is wrong with a fit of this problem; null if nothing is.</summary>
    public string? Fault(Fit fit, out double residual)
    {
        // A perfect fit solves no equation for its dispersion.
        (residual, string? fault) = OwnCheck?.Invoke(fit)
            ?? (fit.HasEstimate && fit.Solution.Perfect is null ? Slow.Residual(fit) : 0, null);
        if (!(residual < Tolerance))
        {
            return $"its equations are off by {residual:G3} standard errors";
        }

        if (fit.HasEstimate && BuiltIn?.Fit(Method, threads: 1) is { HasEstimate: false } twin)
        {
            return $"it ends as {fit.Status} where the built-in model ends as {twin.Status}";
        }

        return MustConverge && fit.Status != FitStatus.Converged ? fit.Message : fault;
    }

    /// <summary>Up to three covariates in awkward units, with an intercept, and a linear predictor in them.</summary>
    internal static (Design Design, double[] Predictor) Covariates(int rows, double strength, Random random)
    {
        double[] eta = [.. Enumerable.Repeat(Normal.Sample(random, 0, 0.7), rows)];
        var columns = new (string, double[])[random.Next(1, 4)];
        for (int k = 0; k < columns.Length; k++)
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

        return (Design.FromColumns(columns).WithIntercept(), eta);
    }

    private static (Design Design, double[] Response) Sample(Family family, bool isGee, Random random)
    {
        int n = random.Next(isGee ? 30 : 10, 61);
        double strength = family.Link.Name is "log" or "inverse" ? 0.6 : 0.8;
        if (family.Name == "binomial" && family.Link != Link.Log && !isGee)
        {
            strength = Math.Pow(10, random.NextDouble() * 1.3) / 3;
        }

        (Design design, double[] eta) = Covariates(n, strength, random);
        double spread = Math.Pow(10, -2 * random.NextDouble());
        return (design, Array.ConvertAll(eta, value => Response(family, value, spread, random)));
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
