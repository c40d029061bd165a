using MathNet.Numerics.Distributions;

namespace RbmFunctional.Experiments;

/// <summary>Probit regression on a normal, two binary and an exponential covariate: its bias, and the choice among its 16 submodels.</summary>
internal static class Probit
{
    private static readonly int[] Sizes = [100, 150, 200, 250, 300];
    private static readonly int[] SelectionSizes = [75, 150, 300, 600];
    private static readonly int[][] Submodels =
    [
        .. Enumerable.Range(0, 16).Select(bits => Enumerable.Range(0, 4).Where(k => ((bits >> k) & 1) == 1).ToArray()),
    ];

    /// <summary>The paper summarises only unseparated samples; the two estimators that are always finite are given both ways.</summary>
    public static IEnumerable<Setting> Settings(Scale scale) =>
        Sizes.Select(n =>
        {
            (double[] beta, double[][] x) = ([-2, 2, 2, -0.5, -0.5], Covariates(n, scale));
            Design design = DesignOf(x, Submodels[^1]);
            Method[] finite = [Method.Finite, Method.Firth];
            return Setting.Create(
                $"n={n}",
                scale.Count(10_000, 1_000),
                beta.Select((value, k) => ($"beta{k + 1}", value)),
                random => Model.Regression(design, Responses(x, beta, random), Family.Binomial(Link.Probit)),
                Estimators
                    .Of([.. Estimators.Main, .. finite])
                    .Concat(
                        finite.Select(method =>
                            (
                                $"{Estimators.Name(method)}-unseparated",
                                (Func<Model, Outcome>)(
                                    model => model.Fit(method) is { IsSeparated: false } fit ? fit : Outcome.Failed
                                )
                            )
                        )
                    )
            );
        });

    /// <summary>Each "estimate" is 1 if a criterion chose a submodel and 0 if not, so its "bias" is the share of samples in which it did.</summary>
    public static IEnumerable<Setting> SelectionSettings(Scale scale) =>
        SelectionSizes.Select(n =>
        {
            double[][] x = Covariates(n, scale);
            Design[] designs = Array.ConvertAll(Submodels, kept => DesignOf(x, kept));
            string[] criteria = ["aic", "tic"];
            Method[] methods = [Method.M, Method.Implicit, Method.Finite, Method.Firth];
            return Setting.Create(
                $"n={n}",
                scale.Count(2_000, 10_000),
                criteria.SelectMany(criterion =>
                    Submodels.Select(kept => ($"{criterion}:1{string.Concat(kept.Select(k => k + 2))}", 0.0))
                ),
                random =>
                    Responses(x, [-0.5, 0, 0, 0.5, 0.5], random) is var y
                        ? Array.ConvertAll(designs, design => Model.Regression(design, y, Family.Binomial(Link.Probit)))
                        : null,
                methods.Select(method =>
                    (
                        Estimators.Name(method),
                        (Func<Model[], Outcome>)(
                            models => Choices(Array.ConvertAll(models, model => model.Fit(method)))
                        )
                    )
                )
            );
        });

    public static string SelectionTable(StudyResult result) =>
        Summaries.BySetting(
            "Share of samples in which each model was chosen, for those above 5% anywhere. Digits name its coefficients; the true model is 145.",
            result
                .Rows.GroupBy(row => row.Parameter)
                .Where(model => model.Any(row => row.Bias > 0.05))
                .SelectMany(model => model),
            row => $"{row.Parameter}, {row.Estimator}",
            row => $"{row.Bias:F3} ({row.BiasError:F3})"
        )
        + Summaries.BySetting(
            "Samples left out because some model had no estimate",
            result.Rows,
            row => row.Estimator,
            row => $"{row.Failures} of {row.Replications}"
        );

    private static Outcome Choices(Fit[] fits)
    {
        IEnumerable<double> Chosen(Func<Fit, double?> criterion) =>
            fits.MinBy(criterion) is var best ? fits.Select(fit => fit == best ? 1.0 : 0.0) : [];
        return fits.FirstOrDefault(fit => !fit.HasEstimate) is { } failed
            ? failed
            : Outcome.Of([.. Chosen(fit => fit.Aic), .. Chosen(fit => fit.Tic)]);
    }

    private static double[][] Covariates(int n, Scale scale)
    {
        Random random = scale.Shared(n);
        Func<double>[] draws =
        [
            () => random.Gaussian(),
            () => Bernoulli.Sample(random, 0.25),
            () => Bernoulli.Sample(random, 0.75),
            () => Exponential.Sample(random, 1),
        ];
        return Array.ConvertAll(draws, draw => Estimators.Draws(n, draw));
    }

    private static Design DesignOf(double[][] x, int[] kept) =>
        Design.FromColumns([("beta1", Array.ConvertAll(x[0], _ => 1.0)), .. kept.Select(k => ($"beta{k + 2}", x[k]))]);

    private static double[] Responses(double[][] x, double[] beta, Random random) =>
        [
            .. x[0]
                .Select(
                    (_, i) =>
                        beta[0] + x.Select((column, k) => beta[k + 1] * column[i]).Sum() + random.Gaussian() > 0
                            ? 1.0
                            : 0.0
                ),
        ];
}
