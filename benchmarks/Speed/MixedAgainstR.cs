using System.Globalization;
using MathNet.Numerics.Distributions;

namespace RbmFunctional.Benchmarks;

/// <summary>Default fits of mixed models on groups of ten rows with five covariates, against glmmTMB and lme4.</summary>
internal static class MixedAgainstR
{
    private const string Terms = "x1 + x2 + x3 + x4 + x5";
    private const int Groups = 2_000;
    private const int Size = 10;

    public static IEnumerable<Figure> All()
    {
        (string file, string large) = (Write(Groups), Write(10 * Groups));

        // glmmTMB's estimate is Laplace's, so it lies further from the exact one than lmer's does.
        (string Name, string Formula, Family Family, string Peer, double MostGap, double Target)[] races =
        [
            ("logistic with a random intercept", $"b ~ {Terms} + (1 | id)", Family.Binomial(), "glmmTMB", 0.3, 3),
            ("REML with a random slope", $"y ~ {Terms} + (1 + x1 | id)", Family.Gaussian(), "lmer", 1e-3, 2),
        ];
        foreach ((string name, string formula, Family family, string peer, double mostGap, double target) in races)
        {
            double[] theirs = Array.ConvertAll(
                Processes
                    .Run("Rscript", Path.Join(AppContext.BaseDirectory, "mixed.R"), file, formula, peer)
                    .Split(' '),
                number => double.Parse(number, CultureInfo.InvariantCulture)
            );
            (Table table, Table tenfold) = (Table.Read(file), Table.Read(large));
            Fit Fitted(Table rows) => Workload.Finish(Model.Regression(formula, rows, family).Fit());
            Coefficient ours = Fitted(table)["x1"];
            if (!(Math.Abs(ours.Estimate!.Value - theirs[1]) < mostGap * ours.StdError))
            {
                throw new InvalidOperationException(
                    $"{name}: the estimate is {ours.Estimate}, and {peer}'s {theirs[1]}."
                );
            }

            double[] times = Clock.Medians(() => Fitted(table), () => Fitted(tenfold));
            yield return Figure.Faster(
                $"{name}, {Groups:N0} groups of {Size}",
                times[0],
                $"`{peer}`",
                theirs[0],
                target
            );
            yield return Figure.Costs(
                "the same with ten times the groups",
                times[1],
                $"{Groups:N0} groups",
                times[0],
                12
            );
        }
    }

    private static string Write(int groups)
    {
        Random random = Simulate.Stream(9);
        double[] beta = [0.5, -0.5, 0.5, -0.25, 0.25];
        IEnumerable<double[]> Group(int id)
        {
            (double intercept, double slope) = (Normal.Sample(random, 0, 1), Normal.Sample(random, 0, 0.5));
            for (int row = 0; row < Size; row++)
            {
                double[] x = Array.ConvertAll(beta, _ => Normal.Sample(random, 0, 1));
                double eta = intercept + beta.Zip(x, (b, value) => b * value).Sum();
                double success = random.NextDouble() < 1 / (1 + Math.Exp(-eta)) ? 1 : 0;
                yield return [id, success, Normal.Sample(random, eta + (slope * x[0]), 1), .. x];
            }
        }

        return Processes.WriteCsv(
            $"groups-{groups}",
            "id,b,y,x1,x2,x3,x4,x5",
            Enumerable.Range(0, groups).SelectMany(Group)
        );
    }
}
