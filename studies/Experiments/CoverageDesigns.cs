using MathNet.Numerics.Distributions;
using static RbmFunctional.Experiments.Estimators;

namespace RbmFunctional.Experiments;

/// <summary>Small samples of the kinds that users have. Covariates are drawn afresh for each.</summary>
internal static class CoverageDesigns
{
    private const string ForClusters = "cr2 cr3 wild";
    private const string Bootstraps = "cr2 percentile studentised";

    public static CoverageDesign[] All =>
        [
            new("linear, 25 rows, lognormal x", "x", 1, Skewed),
            new("linear, 30 rows, 4 treated", "x", 1, random => Treated(30, 4, 1, random)),
            new("logistic, 60 rows, 15 exposed", "x", 0.5, Exposed),
            new("logistic, 10 clusters, 4 treated", "x", 0.5, random => Trial(false, random), ForClusters),
            new("the same by GEE", "x", 0.5, random => Trial(true, random), ForClusters),
            new("Poisson, 12 clusters, 4 treated", "x", 0.3, Frail, ForClusters),
            new("negative binomial, 50 rows, 7 covariates", "x1", 0.3, random =>
                OfFamily(Family.NegativeBinomial(), 50, 7, 0.5, random)
            ),
            new("gamma, 20 rows, 3 covariates", "x1", 0.3, random =>
                OfFamily(Family.Gamma(Link.Log), 20, 3, 1 / 3.0, random)
            ),
            new("ratio of means, 12 rows", "ratio", 2, Ratio),
            new("written Weibull, 30 rows, 10 treated", "b", 0.5, Weibull),
            new("one instrument, 40 rows", "x", 1, random => Extensions.Instrumented(40, 1, random)),
            new("a stack: weighted effect, 60 rows", "effect", 1, WeightedEffect),
            new("a dispersion: gamma, 40 rows", "dispersion", 1 / 3.0, random =>
                OfFamily(Family.Gamma(Link.Log), 40, 2, 1 / 3.0, random)
            ),
            new("its logarithm", "log(dispersion)", -Math.Log(3), random =>
                OfFamily(Family.Gamma(Link.Log), 40, 2, 1 / 3.0, random)
            ),
            new("a derived ratio of slopes, 25 rows", "x1 / x2", 1, random =>
                OfFamily(Family.Gaussian(), 25, 2, 0.09, random)
            ),
            new("spatial: pairwise, 8 sites, 15 blocks", "range", 1, Field),
            new("spatial: autologistic, 15 clusters of 6", "x", 0.5, Autologistic, ForClusters),
            new("two-way clusters, 8 by 12", "x", 1, TwoWay, "cr3 wild"),
            new("HAC, 60 rows, 11 lags", "x", 1, Series, "fixed-b"),
            new(
                "linear, 30 rows, 2 treated and 3 times as variable",
                "x",
                1,
                random => Treated(30, 2, 3, random),
                ForClusters
            ),
        ];

    /// <summary>Estimates that are small together with their standard errors, and then two designs that cr2 already suits.</summary>
    public static CoverageDesign[] ForTheBootstrap =>
        [
            new("mean of 15 lognormal rows", "mean", Math.Exp(0.5), SkewedMean, Bootstraps),
            new(
                "mean of 12 exponential rows",
                "mean",
                1,
                random => Mean(Draws(12, () => Exponential.Sample(random, 1))),
                Bootstraps
            ),
            new("variance of 30 normal rows", "dispersion", 1, Spread, Bootstraps),
            new(
                "a dispersion: gamma, 40 rows",
                "dispersion",
                1 / 3.0,
                random => OfFamily(Family.Gamma(Link.Log), 40, 2, 1 / 3.0, random),
                Bootstraps
            ),
            new("linear, 25 rows, lognormal x", "x", 1, Skewed, Bootstraps),
            new("linear, 30 rows, 4 treated", "x", 1, random => Treated(30, 4, 1, random), Bootstraps),
        ];

    private static Design With(double[] x, params IEnumerable<double[]> others) =>
        Design.FromColumns([("x", x), .. others.Select((column, k) => ($"z{k + 1}", column))]).WithIntercept();

    private static double[] Normals(int count, Random random) => Draws(count, () => random.Gaussian());

    private static double[] First(int ones, int count) =>
        [.. Enumerable.Range(0, count).Select(i => i < ones ? 1.0 : 0)];

    private static double Chance(double logOdds) => 1 / (1 + Math.Exp(-logOdds));

    private static double Happens(double chance, Random random) => random.NextDouble() < chance ? 1 : 0;

    /// <summary>The variance is (1 + x)/2.</summary>
    private static Model Skewed(Random random)
    {
        double[] x = Draws(25, () => Math.Exp(random.Gaussian()));
        return Model.Regression(
            With(x),
            x.Select(value => value + random.Gaussian(Math.Sqrt((1 + value) / 2))),
            Family.Gaussian()
        );
    }

    private static Model Treated(int rows, int treated, double spread, Random random)
    {
        double[] x = First(treated, rows);
        return Model.Regression(
            With(x),
            x.Select(value => value + random.Gaussian(value == 1 ? spread : 1)),
            Family.Gaussian()
        );
    }

    private static Model Exposed(Random random)
    {
        (double[] x, double[][] z) = (First(15, 60), [.. Enumerable.Range(0, 4).Select(_ => Normals(60, random))]);
        return Model.Regression(
            With(x, z),
            x.Select((value, i) => Happens(Chance((0.5 * value) - 0.3 + (0.3 * z.Sum(column => column[i]))), random)),
            Family.Binomial()
        );
    }

    /// <summary>Clusters of 8 to 50 rows. A cluster's chance is beta, so that two of its rows have the correlation 0.05.</summary>
    private static Model Trial(bool byGee, Random random)
    {
        const double Precision = 19;
        int[] clusters =
        [
            .. Enumerable.Range(0, 10).SelectMany(cluster => Enumerable.Repeat(cluster, random.Next(8, 51))),
        ];
        double[] chances =
        [
            .. First(4, 10)
                .Select(x => Chance((0.5 * x) - 0.5))
                .Select(mean => Beta.Sample(random, Precision * mean, Precision * (1 - mean))),
        ];
        Design design = With([.. clusters.Select(cluster => cluster < 4 ? 1.0 : 0)]);
        double[] y = [.. clusters.Select(cluster => Happens(chances[cluster], random))];
        return byGee
            ? Model.Gee(design, y, Family.Binomial(), clusters, WorkingCorrelation.Exchangeable)
            : Model.Regression(design, y, Family.Binomial()).ClusteredBy(clusters);
    }

    /// <summary>Clusters of 8 rows share a gamma frailty of variance 1/8.</summary>
    private static Model Frail(Random random)
    {
        (double[] x, double[] frailty) = (First(32, 96), Draws(12, () => Gamma.Sample(random, 8, 8)));
        return Model
            .Regression(
                With(x),
                x.Select((value, i) => (double)Poisson.Sample(random, frailty[i / 8] * Math.Exp(0.7 + (0.3 * value)))),
                Family.Poisson()
            )
            .ClusteredBy(x.Select((_, i) => i / 8));
    }

    /// <summary>Normal covariates with slopes of 0.3, and an intercept of 1.</summary>
    private static Model OfFamily(Family family, int rows, int width, double last, Random random) =>
        Model
            .Regression(
                Design
                    .FromColumns([.. Enumerable.Range(1, width).Select(k => ($"x{k}", Normals(rows, random)))])
                    .WithIntercept(),
                Enumerable.Repeat(1.0, rows),
                family
            )
            .Simulate([1, .. Enumerable.Repeat(0.3, width), last], random);

    private static Model Ratio(Random random)
    {
        double[] denominator = Draws(12, () => Gamma.Sample(random, 4, 4));
        return Model.Ratio(denominator.Select(value => (2 * value) + random.Gaussian(Math.Sqrt(value))), denominator);
    }

    /// <summary>About a fifth of the times are censored.</summary>
    private static Model Weibull(Random random)
    {
        double[] x = First(10, 30);
        double[] life = [.. x.Select(value => (0.5 * value) + (0.7 * Math.Log(-Math.Log(random.NextDouble()))))];
        double[] end = Draws(30, () => Math.Log(5 * random.NextDouble()));
        return Model.Objective(
            "died * ((t - a - b * x) / scale - log(scale)) - exp((t - a - b * x) / scale)",
            Table.FromColumns(
                ("x", x),
                ("t", life.Zip(end, Math.Min)),
                ("died", life.Zip(end, (a, b) => a < b ? 1 : 0))
            ),
            [("a", 0), ("b", 0), ("scale", 1)]
        );
    }

    /// <summary>A logistic propensity, and the difference of the inverse-probability-weighted means.</summary>
    private static Model WeightedEffect(Random random)
    {
        double[] z = Normals(60, random);
        double[] a = [.. z.Select(value => Happens(Chance(0.7 * value), random))];
        Model propensity = Model.Regression(With(z), a, Family.Binomial());
        (Expr treated, Expr y) = (
            Expr.Column(a),
            Expr.Column(z.Zip(a, (value, arm) => arm + value + random.Gaussian()))
        );
        (Expr chance, Expr control) = (propensity.Mean(), Parameter.Scalar("control"));
        return Model.Stack(
            propensity,
            Model.Equations(
                (1 - treated) * (y - control) / (1 - chance),
                treated * (y - control - Parameter.Scalar("effect")) / chance
            )
        );
    }

    /// <summary>A normal field on a line, with the correlation exp(−distance/range).</summary>
    private static Model Field(Random random)
    {
        const double Spacing = 0.5;
        (double[,] values, double link) = (new double[15, 8], Math.Exp(-Spacing));
        for (int block = 0; block < 15; block++)
        {
            for (int site = 0; site < 8; site++)
            {
                values[block, site] =
                    site == 0
                        ? random.Gaussian()
                        : (link * values[block, site - 1]) + random.Gaussian(Math.Sqrt(1 - (link * link)));
            }
        }

        var range = Parameter.Scalar("range", 1, 0);
        return Model.Pairwise(Enumerable.Range(0, 8).Select(site => (Spacing * site, 0.0)), values, pair =>
        {
            Expr rho = Expr.Exp(-pair.Distance / range);
            Expr squares =
                (pair.First * pair.First) + (pair.Second * pair.Second) - (2 * rho * pair.First * pair.Second);
            return -0.5 * (Expr.Log(1 - (rho * rho)) + (squares / (1 - (rho * rho))));
        });
    }

    private static Model Autologistic(Random random)
    {
        double[] x = Normals(90, random);
        return Model
            .Autologistic(With(x), x.Select((_, i) => i % 2.0), x.Select((_, i) => i / 6))
            .Simulate([0, 0.5, 0.1], random);
    }

    /// <summary>Both the covariate and the error are sums of a row's, a column's and a cell's effect.</summary>
    private static Model TwoWay(Random random)
    {
        int[] cells = [.. Enumerable.Range(0, 96)];
        double[] Crossed()
        {
            (double[] rows, double[] columns) = (Normals(8, random), Normals(12, random));
            return [.. cells.Select(cell => rows[cell / 12] + columns[cell % 12] + random.Gaussian())];
        }

        double[] x = Crossed();
        return Model
            .Regression(With(x), x.Zip(Crossed(), (a, b) => a + b), Family.Gaussian())
            .WithDependence(Dependence.TwoWay(cells.Select(cell => cell / 12), cells.Select(cell => cell % 12)));
    }

    /// <summary>Both the covariate and the error are autoregressions with the coefficient 0.5.</summary>
    private static Model Series(Random random)
    {
        double[] x = Autoregression.Series(0.5, 60, _ => 1, random);
        return Model
            .Regression(
                With(x),
                x.Zip(Autoregression.Series(0.5, 60, _ => 1, random), (a, b) => a + b),
                Family.Gaussian()
            )
            .WithDependence(Dependence.Hac(11));
    }

    private static Model Mean(double[] values) => Model.Equations(Expr.Column(values) - Parameter.Scalar("mean"));

    private static Model SkewedMean(Random random) => Mean(Draws(15, () => Math.Exp(random.Gaussian())));

    private static Model Spread(Random random) =>
        Model.Regression(Design.FromExpressions(30, ("(Intercept)", 1)), Normals(30, random), Family.Gaussian());
}
