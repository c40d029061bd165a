using MathNet.Numerics.Distributions;

namespace RbmFunctional.Benchmarks;

/// <summary>Seeded covariates, to which every fit adds an intercept, and one or more binary responses.</summary>
internal sealed record Workload((string Name, double[] Values)[] Columns, double[][] Responses)
{
    public int Rows => Responses[0].Length;

    /// <summary>The paper's probit design.</summary>
    public static Workload Probit()
    {
        Random random = Simulate.Stream(1);
        Func<double>[] draws =
        [
            () => Normal.Sample(random, 0, 1),
            () => Bernoulli.Sample(random, 0.25),
            () => Bernoulli.Sample(random, 0.75),
            () => Exponential.Sample(random, 1),
        ];
        return Make(100, draws, [-2, 2, 2, -0.5, -0.5], 200, (eta, _) => eta + Normal.Sample(random, 0, 1) > 0);
    }

    /// <summary>The paper's high-dimensional design with λ = 0, where the autologistic model is a logistic one in 2x.</summary>
    public static Workload HighDimensional()
    {
        Random random = Simulate.Stream(2);
        double[] beta = [0, .. Enumerable.Repeat(10.0, 20), .. Enumerable.Repeat(5.0, 20), .. new double[60]];
        return Make(
            1000,
            [.. Enumerable.Repeat(() => 2 * Normal.Sample(random, 0, Math.Sqrt(1 / 2000.0)), 100)],
            beta,
            3,
            (eta, _) => Happens(random, eta)
        );
    }

    /// <summary>With <paramref name="clusterSpread"/>, each six rows share a normal intercept.</summary>
    public static Workload Logistic(int rows, int parameters, double clusterSpread = 0)
    {
        Random random = Simulate.Stream(3);
        double[] beta =
        [
            .. Enumerable.Range(0, parameters).Select(_ => Normal.Sample(random, 0, 1.5 / Math.Sqrt(parameters))),
        ];
        double shared = 0;
        return Make(
            rows,
            [.. Enumerable.Repeat(() => Normal.Sample(random, 0, 1), parameters - 1)],
            beta,
            1,
            (eta, row) =>
                Happens(random, eta + (shared = row % 6 == 0 ? Normal.Sample(random, 0, clusterSpread) : shared))
        );
    }

    /// <summary>Everything that a user pays for, from arrays in memory to a table with standard errors.</summary>
    public static Fit Finish(Fit fit) =>
        fit.HasEstimate && fit.Coefficients.All(row => row.StdError > 0)
            ? fit
            : throw new InvalidOperationException(fit.Message);

    public Design Design() => RbmFunctional.Design.FromColumns(Columns).WithIntercept();

    public Fit Fit(Method method, Link? link = null, int response = 0, int threads = 0)
    {
        using IDisposable scope = Twin.Insides.LimitThreads(threads);
        return Finish(Model.Regression(Design(), Responses[response], Family.Binomial(link)).Fit(method));
    }

    private static bool Happens(Random random, double eta) => random.NextDouble() < 1 / (1 + Math.Exp(-eta));

    private static Workload Make(
        int rows,
        Func<double>[] draws,
        double[] beta,
        int responses,
        Func<double, int, bool> respond
    )
    {
        (string, double[] Values)[] columns =
        [
            .. draws.Select((draw, k) => ($"x{k + 1}", Enumerable.Range(0, rows).Select(_ => draw()).ToArray())),
        ];
        double[] eta = [.. Enumerable.Repeat(beta[0], rows)];
        foreach ((int k, (_, double[] values)) in columns.Index())
        {
            // In place, or the garbage would count towards the peak memory of the fit.
            for (int row = 0; row < rows; row++)
            {
                eta[row] += beta[k + 1] * values[row];
            }
        }

        return new Workload(
            columns,
            [
                .. Enumerable
                    .Range(0, responses)
                    .Select(_ => eta.Select((value, row) => respond(value, row) ? 1.0 : 0.0).ToArray()),
            ]
        );
    }
}
