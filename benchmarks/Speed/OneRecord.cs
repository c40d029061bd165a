using MathNet.Numerics.Distributions;

namespace RbmFunctional.Benchmarks;

/// <summary>A loaded model's prediction of one record with its limits, as a service would ask for it.</summary>
internal static class OneRecord
{
    private const double Allowance = 20e-6;
    private const int Calls = 1_000;

    public static IEnumerable<Figure> All()
    {
        Visit[] visits = Visits();
        Table table = Table.FromRecords(visits);
        Model Regression(string formula, Family family) => Model.Regression(formula, table, family);
        const string Terms = "Age + log(Dose) + Smokes + Site";
        (string Name, Fit Fit, Func<SavedModel, Visit, Predictions>? Predict)[] models =
        [
            ("logistic, four terms", Regression($"Ill ~ {Terms}", Family.Binomial()).Fit(), null),
            (
                "the same under `cr2`",
                Regression($"Ill ~ {Terms}", Family.Binomial()).Fit().WithCovariance(Covariance.Cr2),
                null
            ),
            (
                "a spline crossed with a factor",
                Regression("Ill ~ ns(Age, 4) * Site + poly(Dose, 2)", Family.Binomial()).Fit(),
                null
            ),
            ("200 fixed effects", Regression("Time ~ Age + Dose | Clinic", Family.Gaussian()).Fit(), null),
            (
                "random intercepts, a fitted group",
                Regression($"Ill ~ {Terms} + (1 | Clinic)", Family.Binomial()).Fit(),
                null
            ),
            (
                "random intercepts, a new group",
                Regression($"Ill ~ {Terms} + (1 | Clinic)", Family.Binomial()).Fit(),
                (saved, visit) => saved.Predict([visit with { Clinic = -1 }])
            ),
            ("Weibull mean", Regression($"Surv(Time, Ill) ~ {Terms}", Family.Weibull()).Fit(), null),
            (
                "Cox survival, stratified",
                Model.Cox("Surv(Time, Ill) ~ Age + Smokes + strata(Site)", table).Fit(),
                (saved, visit) => saved.Predict([visit], "survival", 1)
            ),
            (
                "a written curve",
                Model.Objective("-(Time - exp(a + b * Dose))^2", table, [("a", 0), ("b", 0)]).Fit(),
                (saved, visit) => saved.Predict([visit], "exp(a + b * Dose)")
            ),
        ];
        foreach ((string name, Fit fit, Func<SavedModel, Visit, Predictions>? own) in models)
        {
            SavedModel saved = fit.Save(Stream.Null);
            Func<SavedModel, Visit, Predictions> predict = own ?? ((model, visit) => model.Predict([visit]));
            void Many()
            {
                for (int k = 0; k < Calls; k++)
                {
                    _ = predict(saved, visits[k])[0].Upper
                        ?? throw new InvalidOperationException($"{name} has no limit.");
                }
            }

            yield return Figure.Costs(
                $"one record: {name}",
                Clock.Medians(Many)[0] / Calls,
                "the allowance",
                Allowance,
                1
            );
        }
    }

    private static Visit[] Visits()
    {
        var random = new Random(1);
        double[] clinics = [.. Normal.Samples(random, 0, 0.8).Take(200)];
        Visit One(int row)
        {
            (double age, double dose, int clinic) = (
                20 + (50 * random.NextDouble()),
                0.1 + random.NextDouble(),
                row % clinics.Length
            );
            double eta = (0.02 * (age - 45)) + clinics[clinic];
            bool isIll = random.NextDouble() < 1 / (1 + Math.Exp(-eta));
            return new(
                age,
                dose,
                random.Next(2) == 1,
                $"site {random.Next(4)}",
                clinic,
                isIll,
                Exponential.Sample(random, dose)
            );
        }

        return [.. Enumerable.Range(0, 2_000).Select(One)];
    }

    private sealed record Visit(double Age, double Dose, bool Smokes, string Site, int Clinic, bool Ill, double Time);
}
