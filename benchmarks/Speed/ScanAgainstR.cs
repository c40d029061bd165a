using System.Globalization;
using MathNet.Numerics.Distributions;

namespace RbmFunctional.Benchmarks;

/// <summary>A scan of Firth's logistic fits over rare variants, from a formula and a table, against a loop over R's logistf.</summary>
internal static class ScanAgainstR
{
    private const int Rows = 1_000;
    private const int Variants = 1_000;
    private const string Terms = "x1 + x2 + x3 + x4";

    /// <summary>The estimates must agree to this many standard errors.</summary>
    private const double MostGap = 1e-3;

    /// <summary>An R that has logistf.</summary>
    private static readonly string Rscript = Environment.GetEnvironmentVariable("RBM_LOGISTF_RSCRIPT") ?? "Rscript";

    public static IEnumerable<Figure> All()
    {
        string file = Draw();
        string script = Path.Join(AppContext.BaseDirectory, "logistf.R");

        // Threads only slow OpenBLAS down on matrices as small as these.
        double[] theirs = Array.ConvertAll(
            Processes.Run("env", "OPENBLAS_NUM_THREADS=1", Rscript, script, file, Terms).Split(' '),
            number => double.Parse(number, CultureInfo.InvariantCulture)
        );
        Table table = Table.Read(file);
        Fit Firth(Table rows) => Model.Regression($"y ~ each + {Terms}", rows, Family.Binomial()).Fit(Method.Firth);
        ScanRow[] Run(Func<Table, Fit> fit) =>
            [.. Scan.Create(table, fit, each: ["snp*"]).Run().Rows.Where(row => row.Name == "each")];

        ScanRow[] ours = Run(Firth);
        if (ours.Length != Variants || !ours.Zip(theirs[1..]).All(Agree))
        {
            throw new InvalidOperationException("The scan's estimates differ from logistf's.");
        }

        double[] seconds = Clock.Medians(() => Run(rows => Firth(rows).WithModelBasedErrors()), () => Run(Firth));
        string name = $"{Variants:N0} Firth logistic fits, n = {Rows:N0}, p = 6";
        yield return Figure.Faster($"{name}, model-based errors", seconds[0], "a loop over `logistf`", theirs[0], 10);
        yield return Figure.Faster("the same with sandwich errors", seconds[1], "the same", theirs[0], 10);
    }

    private static bool Agree((ScanRow Ours, double Theirs) pair) =>
        Math.Abs(pair.Theirs - (pair.Ours.Estimate ?? double.NaN)) < MostGap * pair.Ours.StdError;

    /// <summary>About a third of the rows are cases, and the variants' allele frequencies go from 1% to 5%.</summary>
    private static string Draw()
    {
        Random random = Simulate.Stream(7);
        double[] Row()
        {
            double[] x = [.. Enumerable.Range(0, 4).Select(_ => Normal.Sample(random, 0, 1))];
            double y = Bernoulli.Sample(random, 1 / (1 + Math.Exp(0.8 - (0.3 * x.Sum()))));
            return
            [
                y,
                .. x,
                .. Enumerable.Range(0, Variants).Select(k => Binomial.Sample(random, 0.01 + (0.04 * k / Variants), 2)),
            ];
        }

        return Processes.WriteCsv(
            "variants",
            $"y,x1,x2,x3,x4,{string.Join(',', Enumerable.Range(1, Variants).Select(k => $"snp{k}"))}",
            Enumerable.Range(0, Rows).Select(_ => Row())
        );
    }
}
