using MathNet.Numerics.Distributions;

namespace RbmFunctional.Twin;

/// <summary>Hard small problems for the families with categories, censoring, extra zeros or strata, and for the expected adjustment.</summary>
public static class FamilyProblems
{
    /// <summary>Their numbers start here.</summary>
    public const int First = 1_000_000;

    private static readonly Method[] Empirical = [Method.M, Method.Explicit, Method.Implicit];
    private static readonly Method[] Expected = [Method.Firth, Method.CoxSnell];

    private static readonly (Family Family, Func<double, Random, double> Draw)[] Kinds =
    [
        (Family.Multinomial(), (eta, random) => Categorical.Sample(random, [1, Math.Exp(eta), Math.Exp(-eta / 2)])),
        (Family.Ordinal(), Rating),
        (Family.Ordinal(Link.Probit), Rating),
        (Family.Ordinal(Link.Cloglog), Rating),
        (Family.ZeroInflatedPoisson(), (eta, random) => random.Next(3) == 0 ? 0 : Count(eta, 1e6, random)),
        (Family.ZeroInflatedNegativeBinomial(), (eta, random) => random.Next(3) == 0 ? 0 : Count(eta, 3, random)),
        (Family.Weibull(), Time),
        (Family.Lognormal(), Time),
        (Family.Loglogistic(), Time),
        (Family.Tobit(-1, 2), (eta, random) => Math.Clamp(Normal.Sample(random, eta, 1), -1, 2)),
        (Family.Gev(), (eta, random) => eta - Math.Log(-Math.Log(random.NextDouble()))),
        (Family.Gamma(Link.Log), Time),
        (Family.NegativeBinomial(), (eta, random) => Count(eta, 2, random)),
        (Family.Binomial(), (eta, random) => Rating(eta, random) > 1 ? 1 : 0),
    ];

    public static StressProblem Create(int index)
    {
        Random random = Simulate.Stream(2026, index);
        (Family family, Func<double, Random, double> draw) = Kinds[index % Kinds.Length];
        (Design design, double[] eta) = StressProblem.Covariates(random.Next(25, 61), 0.8, random);
        double[] y = Array.ConvertAll(eta, value => draw(value, random));
        Method[] methods =
            family.HasEvents ? Empirical
            : family.Name is "gamma" or "negative-binomial" ? Expected
            : [.. Empirical, .. Expected];
        Method method = methods[random.Next(methods.Length)];
        if (family.HasBinaryResponse)
        {
            return new("conditional-logit", Model.ConditionalLogit(design, y, y.Select((_, row) => row / 5)), method);
        }

        double[] ends = Array.ConvertAll(y, _ =>
            family.HasEvents ? Exponential.Sample(random, 0.3) : double.PositiveInfinity
        );
        RegressionData data = FSharp.RegressionData.create(design, y.Zip(ends, Math.Min));
        data = family.HasEvents
            ? FSharp.RegressionData.withEvents(y.Zip(ends, (time, end) => time <= end ? 1.0 : 0), data)
            : data;
        return new($"{family.Name}, {family.Link.Name}", FSharp.Glm.model(family, data), method);
    }

    private static double Rating(double eta, Random random) =>
        Math.Clamp(Math.Floor(Normal.Sample(random, eta + 2, 1.3)), 0, 3);

    private static double Time(double eta, Random random) => Math.Exp(eta) * Weibull.Sample(random, 1.5, 1);

    private static double Count(double eta, double shape, Random random) =>
        Poisson.Sample(random, (4 * Math.Exp(eta / 2) * Gamma.Sample(random, shape, shape)) + 1e-9);
}
