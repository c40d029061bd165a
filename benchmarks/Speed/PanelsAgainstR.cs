using System.Diagnostics;
using System.Globalization;
using MathNet.Numerics.Distributions;

namespace RbmFunctional.Benchmarks;

/// <summary>Fixed effects against R's <c>glm.fit</c> on the same rows without them.</summary>
internal static class PanelsAgainstR
{
    private const int Units = 100_000;
    private const int Periods = 10;
    private const string Peer = "`glm.fit` without effects";

    private static readonly Lazy<Workload> Data = new(() => Draw(Units));

    private static readonly Lazy<double> Glm = new(() =>
        Processes.R(Data.Value with { Responses = [Data.Value.Responses[0]] }, "logit", "glm.fit")[0].Seconds
    );

    public static IEnumerable<Figure> InMemory() =>
        [
            Figure.Faster(
                "two-way logit, 100,000 units, 10 periods, p = 5, Cox–Snell",
                Clock.Medians(() => Logit(Data.Value, Method.CoxSnell))[0],
                Peer,
                Glm.Value,
                4
            ),
            Figure.Faster(
                "the same, implicit",
                Clock.Medians(() => Logit(Data.Value, Method.Implicit))[0],
                Peer,
                Glm.Value,
                1.5
            ),
            Figure.Faster(
                "the same rows, a written tobit, explicit",
                Clock.Medians(() => Tobit(Data.Value))[0],
                Peer,
                Glm.Value,
                1.5
            ),
        ];

    public static IEnumerable<Figure> Csv()
    {
        (Workload data, string file) = (Data.Value, Path.Join(Processes.Folder, "panel.csv"));
        File.WriteAllLines(
            file,
            data.Responses[0]
                .Select(
                    (y, row) =>
                        $"{row / Periods},{row % Periods},{y},{string.Join(',', data.Columns.Select(column => $"{column.Values[row]:G15}"))}"
                )
                .Prepend($"id,year,y,{string.Join(',', data.Columns.Select(column => column.Name))}")
        );
        double seconds = Clock.Medians(() =>
            Processes.Run(Processes.Tool, "fit", file, "--formula", "y ~ . | id + year", "--family", "binomial")
        )[0];
        return [Figure.Faster("the two-way logit from a CSV file, whole `rbm` process", seconds, Peer, Glm.Value, 1.5)];
    }

    public static IEnumerable<Figure> Sizes()
    {
        Workload small = Draw(Units / 10);
        double[] times = Clock.Medians(() => Logit(Data.Value, Method.CoxSnell), () => Logit(small, Method.CoxSnell));
        double bytes = double.Parse(
            Processes.Run("dotnet", typeof(PanelsAgainstR).Assembly.Location, "panel-child"),
            CultureInfo.InvariantCulture
        );
        return
        [
            Figure.Costs("two-way logit, 100,000 units", times[0], "10,000 units", times[1], 12),
            new(
                "its peak memory, the caller's data included",
                $"{bytes / 1e6:F0} MB",
                "",
                bytes / (Units * Periods),
                "bytes a row",
                400,
                false
            ),
        ];
    }

    public static int MemoryChild()
    {
        Logit(Data.Value, Method.CoxSnell);
        Console.WriteLine(Process.GetCurrentProcess().PeakWorkingSet64);
        return 0;
    }

    private static Effects TwoWay(Workload data) =>
        Effects
            .By("id", Enumerable.Range(0, data.Rows).Select(row => row / Periods))
            .And("year", Enumerable.Range(0, data.Rows).Select(row => row % Periods));

    private static Fit Logit(Workload data, Method method) =>
        Workload.Finish(
            Model
                .PanelRegression(Design.FromColumns(data.Columns), data.Responses[0], Family.Binomial(), TwoWay(data))
                .Fit(method)
        );

    private static Fit Tobit(Workload data)
    {
        Design design = Design.FromColumns(data.Columns);
        (Expr y, Expr mean) = (
            Expr.Column(data.Responses[1]),
            Parameter.Vector(design.Names).Dot(design) + TwoWay(data).Value
        );
        Expr scale = Parameter.Scalar("scale", start: 1, lower: 0);
        Expr z = (y - mean) / scale;
        return Workload.Finish(
            Model
                .Objective(Expr.Where(y > 0, (-0.5 * z * z) - Expr.Log(scale), Expr.NormalLogCdf(z)))
                .Fit(Method.Explicit)
        );
    }

    /// <summary>A binary response and a censored one, with standard normal effects that the covariates share.</summary>
    private static Workload Draw(int units)
    {
        Random random = Simulate.Stream(5);
        double[] beta = [0.5, -0.5, 0.5, -0.25, 0.25];
        (string, double[] Values)[] columns = [.. beta.Select((_, k) => ($"x{k + 1}", new double[units * Periods]))];
        (double[] binary, double[] censored, double effect) = (
            new double[units * Periods],
            new double[units * Periods],
            0
        );
        for (int row = 0; row < binary.Length; row++)
        {
            effect = row % Periods == 0 ? Normal.Sample(random, 0, 1) : effect;
            double eta = effect + (0.05 * (row % Periods));
            for (int k = 0; k < beta.Length; k++)
            {
                eta += beta[k] * (columns[k].Values[row] = Normal.Sample(random, effect / 2, 1));
            }

            binary[row] = random.NextDouble() < 1 / (1 + Math.Exp(-eta)) ? 1 : 0;
            censored[row] = Math.Max(0, Normal.Sample(random, eta, 1));
        }

        return new Workload(columns, [binary, censored]);
    }
}
