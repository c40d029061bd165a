namespace RbmFunctional.Experiments;

/// <summary>
/// Negative binomial regression with 100 rows and up to 30 standard normal covariates. The intercept is 2, the first five
/// slopes are 0.3, the others are 0, and κ is 0.5. These settings are ours; the paper's are in a supplement.
/// </summary>
internal static class NegativeBinomial
{
    private const int Rows = 100;

    private static readonly int[] Widths = [5, 10, 20, 30];

    public static IEnumerable<Setting> Settings(Scale scale) =>
        Widths.Select(width =>
        {
            Random shared = scale.Shared(width);
            Design design = Design
                .FromColumns([
                    .. Enumerable
                        .Range(1, width)
                        .Select(k => ($"x{k}", Estimators.Draws(Rows, () => shared.Gaussian()))),
                ])
                .WithIntercept();
            Model template = Model.Regression(design, new double[Rows], Family.NegativeBinomial());
            double[] truth = [2, .. Enumerable.Range(0, width).Select(k => k < 5 ? 0.3 : 0), 0.5];
            return Setting.Create(
                $"p={width}",
                scale.Count(4_000, 40_000),
                [("(Intercept)", 2), ("x1", 0.3), ("kappa", 0.5)],
                random => template.Simulate(truth, random),
                Estimators.Of(Estimators.Main, "(Intercept)", "x1", "kappa")
            );
        });
}
