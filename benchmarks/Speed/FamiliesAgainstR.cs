using MathNet.Numerics.Distributions;

namespace RbmFunctional.Benchmarks;

/// <summary>The families with categories, censoring or extra zeros against R's fitters on the same data.</summary>
internal static class FamiliesAgainstR
{
    private const int Parameters = 10;

    /// <summary>Survival times are censored here, as peers.R knows.</summary>
    private const double EndOfStudy = 2;

    public static IEnumerable<Figure> Uncorrected() =>
        [
            Compare(Family.Ordinal(), 20_000, Method.Implicit, "clm", 3, (eta, random) =>
                Math.Clamp(Math.Floor(Normal.Sample(random, eta + 2.5, 1.5)), 0, 4)
            ),
            Compare(Family.Weibull(), 20_000, Method.Implicit, "survreg", 3, (eta, random) =>
                Math.Min(EndOfStudy, Math.Exp(eta) * Weibull.Sample(random, 1.5, 1))
            ),
            Compare(Family.Multinomial(), 20_000, Method.Implicit, "multinom", 20, Category),
            Compare(Family.ZeroInflatedPoisson(), 20_000, Method.Implicit, "zeroinfl", 20, (eta, random) =>
                random.Next(4) == 0 ? 0 : Poisson.Sample(random, Math.Exp(eta + 1))
            ),
            Compare(Family.Multinomial(), 500, Method.Firth, "brmultinom", 20, Category),
        ];

    /// <summary>What the closed form of Firth's adjustment saves.</summary>
    public static IEnumerable<Figure> Firth()
    {
        Workload data = Workload.Logistic(20_000, Parameters);
        Family general = Family
            .Create("probit", Link.Probit, row => row.QuasiLikelihood(VarianceFunction.Binary))
            .WithOutcomes(Outcomes.Of([0, 1]));
        Fit Fit(Family family) =>
            Workload.Finish(Model.Regression(data.Design(), data.Responses[0], family).Fit(Method.Firth));
        AgainstR.Agree(Fit(general), [.. Fit(Family.Binomial(Link.Probit)).Estimates]);
        double[] times = Clock.Medians(() => Fit(Family.Binomial(Link.Probit)), () => Fit(general));
        return
        [
            Figure.Faster(
                "probit, n = 20,000, p = 10, Firth in closed form",
                times[0],
                "from its outcomes",
                times[1],
                1
            ),
        ];
    }

    private static double Category(double eta, Random random) =>
        Categorical.Sample(random, [1, Math.Exp(eta), Math.Exp(-eta), Math.Exp(eta / 2)]);

    private static Figure Compare(
        Family family,
        int rows,
        Method method,
        string peer,
        double target,
        Func<double, Random, double> draw
    )
    {
        (Workload covariates, Random random) = (Workload.Logistic(rows, Parameters), Simulate.Stream(4));
        double[] y =
        [
            .. Enumerable
                .Range(0, rows)
                .Select(row => draw(0.25 * covariates.Columns.Sum(column => column.Values[row]), random)),
        ];
        Fit Fit(Method chosen)
        {
            Design design = covariates.Design();
            RegressionData data = FSharp.RegressionData.create(design, y);
            data = family.HasEvents
                ? FSharp.RegressionData.withEvents(y.Select(time => time < EndOfStudy ? 1.0 : 0), data)
                : data;
            data = family.PredictorNames.Contains("zero")
                ? FSharp.RegressionData.withPredictor("zero", design, null, data)
                : data;
            return Workload.Finish(FSharp.Glm.model(family, data).Fit(chosen));
        }

        (double seconds, double[] estimates) = Processes.R(covariates with { Responses = [y] }, "logit", peer)[0];
        AgainstR.Agree(Fit(method == Method.Firth ? method : Method.M), estimates);
        return Figure.Faster(
            $"{family.Name}, n = {rows:N0}, p = {Parameters}, {method.ToString().ToLowerInvariant()}",
            Clock.Medians(() => Fit(method))[0],
            $"`{peer}`",
            seconds,
            target
        );
    }
}
