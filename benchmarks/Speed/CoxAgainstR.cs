using MathNet.Numerics.Distributions;

namespace RbmFunctional.Benchmarks;

/// <summary>The implicit fit of a Cox model from a table, against R's <c>coxph(robust = TRUE)</c> on the same data.</summary>
internal static class CoxAgainstR
{
    private const int Rows = 200_000;
    private const int Parameters = 10;

    private enum Times
    {
        /// <summary>Few are alike.</summary>
        Distinct,

        /// <summary>They are rounded up to tenths, which leaves about a hundred.</summary>
        Tied,

        /// <summary>Each subject has two rows with covariates of their own, and is a cluster.</summary>
        Intervals,
    }

    public static IEnumerable<Figure> All()
    {
        foreach (Times times in Enum.GetValues<Times>())
        {
            Workload data = Draw(Rows, times);
            (double seconds, double[] estimates) = Processes.R(
                data,
                "logit",
                $"coxph_{times.ToString().ToLowerInvariant()}"
            )[0];
            AgainstR.Agree(Fit(data, times, Method.M), estimates);
            double ours = Clock.Medians(() => Fit(data, times, Method.Implicit))[0];
            string name = $"Cox, n = {Rows:N0}, p = {Parameters}, {times.ToString().ToLowerInvariant()}";
            yield return times == Times.Tied
                ? Figure.Faster(name, ours, "`coxph` without robust errors", seconds, 1)
                : Figure.Faster(name, ours, "`coxph(robust = TRUE)`", seconds, 3);

            Workload large = Draw(10 * Rows, times);
            double tenfold = Enumerable
                .Range(0, 3)
                .Select(_ => Clock.Once(() => Fit(large, times, Method.Implicit)))
                .Order()
                .ElementAt(1);
            yield return Figure.Costs("the same with ten times the rows", tenfold, $"n = {Rows:N0}", ours, 15);
        }
    }

    /// <summary>The table is made anew, so that it remembers nothing of an earlier fit.</summary>
    private static Fit Fit(Workload data, Times times, Method method)
    {
        bool hasIntervals = times == Times.Intervals;
        Table table = Table.FromColumns([
            .. data.Columns.Select(column => (column.Name, (System.Collections.IEnumerable)column.Values)),
            ("stop", data.Responses[0]),
            ("subject", Enumerable.Range(0, data.Rows).Select(row => (double)(row / 2)).ToArray()),
        ]);
        string terms = string.Join(" + ", data.Columns[2..].Select(column => column.Name));
        return Workload.Finish(
            Model
                .Cox(
                    $"Surv({(hasIntervals ? "start, " : "")}stop, died) ~ {terms}",
                    table,
                    new() { Cluster = hasIntervals ? "subject" : null }
                )
                .Fit(method)
        );
    }

    /// <summary>The first two columns are the event and the start, as peers.R expects. About a third of the subjects are censored.</summary>
    private static Workload Draw(int rows, Times times)
    {
        ((string Name, double[] Values)[] covariates, Random random) = (
            Workload.Logistic(rows, Parameters + 1).Columns,
            Simulate.Stream(5)
        );
        (double[] died, double[] starts, double[] stops) = (new double[rows], new double[rows], new double[rows]);
        for (int row = 0; row < rows; row++)
        {
            bool isFirstOfTwo = times == Times.Intervals && row % 2 == 0;
            double eta = isFirstOfTwo ? 0 : 0.2 * covariates.Sum(column => column.Values[row]);
            (double time, double end) = (Exponential.Sample(random, Math.Exp(eta)), Exponential.Sample(random, 0.5));
            starts[row] = times == Times.Intervals && !isFirstOfTwo ? stops[row - 1] : 0;
            died[row] = time <= end && !isFirstOfTwo ? 1 : 0;

            // R ties times that are closer than about 10⁻⁸, so all lie on a coarser grid that both programs read alike.
            double grid = times == Times.Tied ? 10 : 1 << 22;
            stops[row] = starts[row] + (Math.Ceiling(grid * Math.Min(time, end)) / grid);
        }

        return new Workload([("died", died), ("start", starts), .. covariates], [stops]);
    }
}
