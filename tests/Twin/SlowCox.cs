using Mat = MathNet.Numerics.LinearAlgebra.Matrix<double>;
using Vec = MathNet.Numerics.LinearAlgebra.Vector<double>;

namespace RbmFunctional.Twin;

/// <summary>The partial likelihood with a loop over each event's risk set. It shares no code with the library.</summary>
public sealed class SlowCox(SlowCox.Row[] rows, Ties ties)
{
    /// <summary>The step of the differences, for covariates with a spread of about one.</summary>
    private const double Step = 1e-3;

    private readonly Vec[] x = Array.ConvertAll(rows, row => Vec.Build.DenseOfArray(row.X));
    private readonly int size = rows[0].X.Length;

    public Sums At(Vec beta)
    {
        (double objective, Mat j) = (0, Mat.Build.Dense(size, size));
        Vec[] scores = Array.ConvertAll(rows, _ => Vec.Build.Dense(size));
        double[] eta = Array.ConvertAll(x, own => own * beta);
        int[] all = [.. Enumerable.Range(0, rows.Length)];
        foreach (var tied in all.Where(i => rows[i].Died).GroupBy(i => (rows[i].Stratum, Time: rows[i].Stop)))
        {
            (int stratum, double time) = tied.Key;
            int[] atRisk =
            [
                .. all.Where(i => rows[i].Stratum == stratum && rows[i].Start < time && time <= rows[i].Stop),
            ];
            (int count, double weight, double top) = (
                tied.Count(),
                tied.Average(i => rows[i].Weight),
                atRisk.Max(i => eta[i])
            );
            for (int turn = 0; turn < count; turn++)
            {
                double present = ties == Ties.Efron ? 1 - ((double)turn / count) : 1;
                double[] risks = Array.ConvertAll(atRisk, i =>
                    (tied.Contains(i) ? present : 1) * rows[i].Weight * Math.Exp(eta[i] - top)
                );
                double total = risks.Sum();
                Vec mean = atRisk.Select((i, k) => risks[k] / total * x[i]).Aggregate((a, b) => a + b);
                objective -= weight * (Math.Log(total) + top);
                foreach ((int k, int i) in atRisk.Index())
                {
                    Vec gap = x[i] - mean;
                    j += weight * risks[k] / total * gap.OuterProduct(gap);
                    scores[i] += ((tied.Contains(i) ? rows[i].Weight / count : 0) - (weight * risks[k] / total)) * gap;
                }
            }

            objective += tied.Sum(i => rows[i].Weight * eta[i]);
        }

        Vec[] ofClusters =
        [
            .. all.GroupBy(i => rows[i].Cluster, i => scores[i]).Select(own => own.Aggregate((a, b) => a + b)),
        ];
        return new(
            objective,
            ofClusters.Aggregate((a, b) => a + b),
            j,
            ofClusters.Select(score => score.OuterProduct(score)).Aggregate((a, b) => a + b)
        );
    }

    /// <summary>The gradient of the method's penalty, by differences of fourth order.</summary>
    public Vec Adjustment(Method method, Vec beta)
    {
        double Penalty(int k, double steps)
        {
            Sums sums = At(beta + Vec.Build.Dense(size, place => place == k ? steps * Step : 0));
            return method == Method.Firth ? Math.Log(sums.J.Determinant()) / 2 : -sums.J.Solve(sums.E).Trace() / 2;
        }

        return Vec.Build.Dense(size, k =>
            method == Method.M
                ? 0
                : ((8 * (Penalty(k, 1) - Penalty(k, -1))) - Penalty(k, 2) + Penalty(k, -2)) / (12 * Step)
        );
    }

    /// <summary>The M-estimate by Newton's method; null if the likelihood flattens on the way, as a monotone one does.</summary>
    public Vec? Maximum()
    {
        Vec beta = Vec.Build.Dense(size);
        Sums sums = At(beta);
        double flat = 1e-11 * sums.J.L2Norm();
        while (sums.J.Svd().S.Minimum() > flat)
        {
            Vec step = sums.J.Solve(sums.Score);
            if (step.L2Norm() < 1e-6)
            {
                return beta + step;
            }

            while (At(beta + step).Objective < sums.Objective - (1e-12 * Math.Abs(sums.Objective)))
            {
                step /= 2;
            }

            beta += step;
            sums = At(beta);
        }

        return null;
    }

    public sealed record Row(double Start, double Stop, bool Died, int Stratum, double Weight, int Cluster, double[] X);

    public sealed record Sums(double Objective, Vec Score, Mat J, Mat E);
}
