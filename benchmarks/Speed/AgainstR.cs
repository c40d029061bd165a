using static RbmFunctional.Expr;

namespace RbmFunctional.Benchmarks;

/// <summary>Reduced-bias fits against R's fitters on the same data.</summary>
internal static class AgainstR
{
    private const string LargeName = "logistic, n = 200,000, p = 50, implicit";

    private static readonly Lazy<Workload> LargeData = new(() => Workload.Logistic(200_000, 50));

    private static readonly Lazy<double> LargeGlm = new(() =>
    {
        (double seconds, double[] estimates) = Processes.R(LargeData.Value, "logit", "glm.fit")[0];
        Agree(LargeData.Value.Fit(Method.M), estimates);
        return seconds;
    });

    public static IEnumerable<Figure> Probit() =>
        Finite("probit, n = 100, p = 5, finite", Workload.Probit(), Link.Probit, 20);

    public static IEnumerable<Figure> HighDimensional() =>
        Finite("logistic, n = 1,000, p = 101, finite", Workload.HighDimensional(), Link.Logit, 8);

    public static IEnumerable<Figure> Large() =>
        [
            Figure.Faster(
                LargeName,
                Clock.Medians(() => LargeData.Value.Fit(Method.Implicit))[0],
                "`glm.fit`",
                LargeGlm.Value,
                8
            ),
        ];

    public static IEnumerable<Figure> Marginal()
    {
        Workload data = LargeData.Value;
        Table table = Table.FromColumns([
            .. data.Columns.Select(column => (column.Name, (System.Collections.IEnumerable)column.Values)),
            ("y", data.Responses[0]),
        ]);
        table = table.With("treated", table.Numbers(data.Columns[0].Name).Select(x => x > 0));
        Fit Fitted() =>
            Workload.Finish(
                Model.Regression($"y ~ . - {data.Columns[0].Name}", table, Family.Binomial()).Fit(Method.Implicit)
            );
        Fit fit = Fitted();
        double[] times = Clock.Medians(
            () => Fitted(),
            () => fit.Marginal("treated"),
            () => fit.Marginal(data.Columns[1].Name)
        );
        return
        [
            Figure.Costs("an average contrast, n = 200,000, p = 50", times[1], "the fit", times[0], 2),
            Figure.Costs("an average slope", times[2], "the fit", times[0], 2),
        ];
    }

    public static IEnumerable<Figure> Records()
    {
        Workload data = LargeData.Value;
        (double[] X, bool Y)[] records =
        [
            .. data.Responses[0]
                .Select((y, row) => (data.Columns.Select(column => column.Values[row]).Prepend(1).ToArray(), y == 1)),
        ];
        Fit Traced(Method method)
        {
            var beta = Parameter.Vector("beta", 50);
            return Workload.Finish(
                Model
                    .Objective(records, record => -Softplus(record.Y ? -beta.Dot(record.X) : beta.Dot(record.X)))
                    .Fit(method)
            );
        }

        Agree(data.Fit(Method.M), [.. Traced(Method.M).Estimates]);
        double[] times = Clock.Medians(() => Traced(Method.Implicit), () => data.Fit(Method.Implicit));
        return [Figure.Costs("the same as a lambda over records", times[0], "the built-in family", times[1], 2)];
    }

    public static IEnumerable<Figure> Csv()
    {
        (Workload data, string file) = (LargeData.Value, Path.Join(Processes.Folder, "large.csv"));

        // Fifteen digits, as R's write.csv gives them.
        File.WriteAllLines(
            file,
            data.Responses[0]
                .Select(
                    (y, row) => $"{y},{string.Join(',', data.Columns.Select(column => $"{column.Values[row]:G15}"))}"
                )
                .Prepend($"y,{string.Join(',', data.Columns.Select(column => column.Name))}")
        );
        string Run(string method, string format) =>
            Processes.Run(
                Processes.Tool,
                "fit",
                file,
                "--formula",
                "y ~ .",
                "--family",
                "binomial",
                "--method",
                method,
                "--format",
                format
            );
        Agree(
            data.Fit(Method.M),
            [
                .. Run("m", "csv")
                    .Trim()
                    .Split('\n')
                    .Skip(1)
                    .Select(line =>
                        double.Parse(line.Split(',')[1], System.Globalization.CultureInfo.InvariantCulture)
                    ),
            ]
        );
        return
        [
            Figure.Faster(
                $"the same from a CSV file of {new FileInfo(file).Length / 1e6:F0} MB, whole `rbm` process",
                Clock.Medians(() => Run("implicit", "text"))[0],
                "`glm.fit` alone",
                LargeGlm.Value,
                2
            ),
        ];
    }

    public static IEnumerable<Figure> Gee()
    {
        Workload data = Workload.Logistic(30_000, 10, clusterSpread: 1);
        int[] clusters = [.. Enumerable.Range(0, data.Rows).Select(row => row / 6)];
        Fit Fit(Method method) =>
            Workload.Finish(
                Model
                    .Gee(data.Design(), data.Responses[0], Family.Binomial(), clusters, WorkingCorrelation.Exchangeable)
                    .Fit(method)
            );
        (double seconds, double[] estimates) = Processes.R(data, "logit", "geeglm")[0];
        Agree(Fit(Method.M), estimates);
        return
        [
            Figure.Faster(
                "exchangeable GEE, 5,000 clusters of 6, p = 10, implicit",
                Clock.Medians(() => Fit(Method.Implicit))[0],
                "`geeglm`",
                seconds,
                3
            ),
        ];
    }

    public static IEnumerable<Figure> Corrected()
    {
        Workload data = Workload.Logistic(20_000, 10, clusterSpread: 1);
        int[] clusters = [.. Enumerable.Range(0, data.Rows).Select(row => row / 200)];
        Fit Linear(Method method) =>
            Model.Regression(data.Design(), data.Responses[0], Family.Gaussian()).ClusteredBy(clusters).Fit(method);
        static double Freedom(Fit fit) =>
            fit.WithCovariance(Covariance.Cr2).Coefficients.Sum(row => row.DegreesOfFreedom!.Value);
        (double seconds, double[] estimates) = Processes.R(data, "logit", "lm_robust")[0];
        Agree(Linear(Method.M), estimates);
        Fit large = LargeData.Value.Fit(Method.Implicit);
        double[] times = Clock.Medians(() => Freedom(large), () => LargeData.Value.Fit(Method.Implicit));
        return
        [
            Figure.Faster(
                "linear, 100 clusters of 200, p = 10, implicit with cr2",
                Clock.Medians(() => Freedom(Linear(Method.Implicit)))[0],
                "`lm_robust`",
                seconds,
                30
            ),
            Figure.Costs("cr2 with all degrees of freedom, n = 200,000, p = 50", times[0], "the fit", times[1], 3),
        ];
    }

    private static IEnumerable<Figure> Finite(string name, Workload data, Link link, double target)
    {
        // Separated samples stay in the timing, but the estimates are compared on one that has an M-estimate.
        data = data with
        {
            Responses =
            [
                .. data.Responses.OrderBy(y =>
                    Model.Regression(data.Design(), y, Family.Binomial(link)).Fit(Method.M).IsSeparated
                ),
            ],
        };
        (double Seconds, double[] Estimates)[] peers = Processes.R(data, link.Name, "glm.fit", "brglmFit");
        Agree(data.Fit(Method.M, link), peers[0].Estimates);
        Agree(data.Fit(Method.Firth, link), peers[1].Estimates);
        double ours =
            Clock.Medians(() =>
                Array.ForEach([.. Enumerable.Range(0, data.Responses.Length)], response =>
                    data.Fit(Method.Finite, link, response)
                )
            )[0] / data.Responses.Length;
        return
        [
            Figure.Faster(name, ours, "`brglmFit`", peers[1].Seconds, target),
            Figure.Faster(name, ours, "`glm.fit`", peers[0].Seconds, 1),
        ];
    }

    /// <summary>R stops at its default tolerances, which leave about a thousandth of a standard error.</summary>
    public static void Agree(Fit fit, double[] estimates)
    {
        double worst = estimates
            .Zip(fit.Coefficients, (theirs, ours) => Math.Abs(theirs - ours.Estimate!.Value) / ours.StdError!.Value)
            .Max();
        if (!(worst < 1e-3))
        {
            throw new InvalidOperationException(
                $"The {fit.Method} estimates differ from the peer's by {worst} standard errors."
            );
        }
    }
}
