using System.Globalization;
using MathNet.Numerics.Distributions;

namespace RbmFunctional.Benchmarks;

/// <summary>Corrected fits of large panels against fixest's uncorrected ones, with errors clustered by unit.</summary>
internal static class AgainstFixest
{
    private const string Terms = "x1 + x2 + x3 + x4 + x5";
    private const int Periods = 10;
    private const int Runs = 5;

    /// <summary>The M-estimates must agree to this many standard errors.</summary>
    private const double MostGap = 1e-3;

    /// <summary>An R that has fixest and data.table.</summary>
    private static readonly string Rscript = Environment.GetEnvironmentVariable("RBM_FIXEST_RSCRIPT") ?? "Rscript";

    public static IEnumerable<Figure> All()
    {
        (string panel, string movers) = (Workers("panel", 100_000, 1), Workers("movers", 50_000, 5_000));
        (string Name, string File, string Formula, string Family, double Target, double FromFile)[] races =
        [
            ("logit, 100,000 units by 10 periods", panel, $"b ~ {Terms} | id + year", "binomial", 3, 2.5),
            ("least squares, the same rows", panel, $"y ~ {Terms} | id + year", "gaussian", 1, 1),
            ("least squares without effects, the same rows", panel, $"y ~ {Terms}", "gaussian", 3, 1),
            ("least squares, 50,000 workers and 5,000 firms", movers, $"y ~ {Terms} | id + firm", "gaussian", 1, 1),
            ("logit, the same rows", movers, $"b ~ {Terms} | id + firm", "binomial", 1, 1),
            (
                "trade of 80 countries in 15 years",
                Trade(),
                "y ~ x1 + x2 | exporter^year + importer^year + id",
                "quasipoisson",
                1,
                1
            ),
        ];
        foreach ((string name, string file, string formula, string family, double target, double fromFile) in races)
        {
            double[] theirs = Array.ConvertAll(
                Processes
                    .Run(Rscript, Path.Join(AppContext.BaseDirectory, "fixest.R"), file, formula, family)
                    .Split(' '),
                number => double.Parse(number, CultureInfo.InvariantCulture)
            );
            Model Build(Table rows) => Model.Regression(formula, rows, FamilyOf(family), new() { Cluster = "id" });
            Table table = Table.Read(file);
            Coefficient plain = Build(table).Fit(Method.M)["x1"];
            if (!(Math.Abs(plain.Estimate!.Value - theirs[2]) < MostGap * plain.StdError))
            {
                throw new InvalidOperationException(
                    $"{name}: the M-estimate is {plain.Estimate}, and fixest's {theirs[2]}."
                );
            }

            yield return Figure.Faster(
                name,
                Median(
                    () => table.Take(Enumerable.Range(0, table.RowCount)),
                    rows => Workload.Finish(Build(rows).Fit())
                ),
                "fixest",
                theirs[0],
                target
            );
            yield return Figure.Faster(
                "from a CSV file, with the report",
                Median(() => file, path => Build(Table.Read(path)).Fit().ToString()),
                "`fread` and fixest",
                theirs[1],
                fromFile
            );
        }
    }

    private static Family FamilyOf(string name) =>
        name switch
        {
            "binomial" => Family.Binomial(),
            "gaussian" => Family.Gaussian(),
            _ => Family.QuasiPoisson(),
        };

    /// <summary>The input is made anew for each run and off the clock, since a table remembers the groups of its keys.</summary>
    private static double Median<T>(Func<T> input, Func<T, object> work)
    {
        double Once(T given)
        {
            // R's system.time collects first too, so that no run pays for the garbage of the one before.
            GC.Collect();
            return Clock.Once(() => work(given));
        }

        Clock.Warm(() => work(input()));
        return Enumerable.Range(0, Runs).Select(_ => Once(input())).Order().ElementAt(Runs / 2);
    }

    /// <summary>Each year a fifth of the workers move to any firm. The covariates share the workers' effects.</summary>
    private static string Workers(string name, int workers, int firms)
    {
        Random random = Simulate.Stream(7);
        double[] beta = [0.5, -0.5, 0.5, -0.25, 0.25];
        double[] ofFirms = [.. Normal.Samples(random, 0, 0.5).Take(firms)];
        IEnumerable<double[]> Career(int id)
        {
            (double effect, int firm) = (Normal.Sample(random, 0, 1), random.Next(firms));
            for (int year = 0; year < Periods; year++, firm = random.Next(5) == 0 ? random.Next(firms) : firm)
            {
                double[] x = Array.ConvertAll(beta, _ => Normal.Sample(random, effect / 2, 1));
                double eta = effect + ofFirms[firm] + (0.05 * year) + beta.Zip(x, (b, value) => b * value).Sum();
                yield return
                [
                    id,
                    year,
                    firm,
                    random.NextDouble() < 1 / (1 + Math.Exp(-eta)) ? 1 : 0,
                    Normal.Sample(random, eta, 1),
                    .. x,
                ];
            }
        }

        return Processes.WriteCsv(
            name,
            "id,year,firm,b,y,x1,x2,x3,x4,x5",
            Enumerable.Range(0, workers).SelectMany(Career)
        );
    }

    /// <summary>A tenth of the flows are zero, and half the pairs sign an agreement, x1, in some year.</summary>
    private static string Trade()
    {
        const int Countries = 80,
            Years = 15;
        Random random = Simulate.Stream(8);
        double[] sizes = [.. Normal.Samples(random, 0, 0.5).Take(Countries * Years)];
        return Processes.WriteCsv(
            "trade",
            "exporter,importer,id,year,x1,x2,y",
            from pair in Enumerable.Range(0, Countries * Countries)
            let exporter = pair / Countries
            let importer = pair % Countries
            where exporter != importer
            let closeness = Normal.Sample(random, 0, 1)
            let signed = random.Next(2 * Years)
            from year in Enumerable.Range(0, Years)
            let x1 = year >= signed ? 1 : 0
            let x2 = Normal.Sample(random, 0, 1)
            let eta = sizes[(exporter * Years) + year]
                + sizes[(importer * Years) + year]
                + closeness
                + (0.3 * x1)
                + (0.1 * x2)
            select new[]
            {
                exporter,
                importer,
                pair,
                year,
                x1,
                x2,
                random.Next(10) == 0 ? 0 : LogNormal.Sample(random, eta, 0.5),
            }
        );
    }
}
