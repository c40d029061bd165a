namespace RbmFunctional.Benchmarks;

/// <summary>One line of the results: a ratio of two medians from the same run, and what it should be.</summary>
internal sealed record Figure(
    string Workload,
    string Ours,
    string Against,
    double Ratio,
    string Unit,
    double Target,
    bool AtLeast
)
{
    public static Figure Faster(string workload, double ours, string peer, double theirs, double target) =>
        new(workload, Clock.Show(ours), $"{peer}, {Clock.Show(theirs)}", theirs / ours, "× faster", target, true);

    public static Figure Costs(string workload, double ours, string peer, double theirs, double target) =>
        new(workload, Clock.Show(ours), $"{peer}, {Clock.Show(theirs)}", ours / theirs, "× the time", target, false);

    public override string ToString() =>
        $"| {Workload} | {Ours} | {Against} | {Ratio:G3} {Unit} | {(AtLeast ? "≥" : "≤")} {Target} | {((AtLeast ? Ratio >= Target : Ratio <= Target) ? "met" : "**missed**")} |";
}

/// <summary>Runs the named speed benchmarks, or all of them.</summary>
internal static class SpeedRun
{
    private static readonly (string Name, Func<IEnumerable<Figure>> Run)[] All =
    [
        ("nonlinear", AgainstLoops.Nonlinear),
        ("probit", AgainstR.Probit),
        ("high-dimensional", AgainstR.HighDimensional),
        ("large", AgainstR.Large),
        ("records", AgainstR.Records),
        ("csv", AgainstR.Csv),
        ("gee", AgainstR.Gee),
        ("cr2", AgainstR.Corrected),
        ("marginal", AgainstR.Marginal),
        ("families", FamiliesAgainstR.Uncorrected),
        ("firth", FamiliesAgainstR.Firth),
        ("scan", ScanAgainstR.All),
        ("record", OneRecord.All),
        ("cox", CoxAgainstR.All),
        ("mixed", MixedAgainstR.All),
        ("panel", PanelsAgainstR.InMemory),
        ("panel-csv", PanelsAgainstR.Csv),
        ("panel-scaling", PanelsAgainstR.Sizes),
        ("panel-cr2", DifferenceInDifferences.Corrected),
        ("fixest", AgainstFixest.All),
        ("max-stable", AgainstLoops.MaxStable),
        ("ratio", AgainstLoops.Ratio),
        ("blas", Scaling.Blas),
        ("threads", Scaling.Threads),
        ("scaling", Scaling.Sizes),
        ("memory", Scaling.Memory),
        ("startup", Scaling.Startup),
    ];

    public static int Run(string[] names)
    {
        if (names.Except(All.Select(benchmark => benchmark.Name)).Any())
        {
            Console.Error.WriteLine(
                $"usage: benchmarks [{string.Join('|', All.Select(benchmark => benchmark.Name))}]...\n       benchmarks stress [COUNT]\n       benchmarks stress-families COUNT\n       benchmarks stress-cox COUNT\n       benchmarks problem NUMBER"
            );
            return 2;
        }

        try
        {
            Console.WriteLine(
                "| workload | ours | against | ratio | target | |\n| --- | --- | --- | --- | --- | --- |"
            );
            foreach (
                Figure figure in All.Where(benchmark => names.Length == 0 || names.Contains(benchmark.Name))
                    .SelectMany(benchmark => benchmark.Run())
            )
            {
                Console.WriteLine(figure);
            }

            return 0;
        }
        finally
        {
            Directory.Delete(Processes.Folder, recursive: true);
        }
    }
}
