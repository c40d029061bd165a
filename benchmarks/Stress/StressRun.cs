using RbmFunctional.Twin;

namespace RbmFunctional.Benchmarks;

/// <summary>Fits many hard small problems, and has the slow twin check every estimate.</summary>
internal static class StressRun
{
    /// <summary>A hundredth as many problems of the further families, of few large clusters and of Cox regression follow the others, since the twin is slow on them.</summary>
    public static int Run(int count) =>
        Run([
            .. Enumerable.Range(0, count),
            .. Enumerable.Range(FamilyProblems.First, count / 100),
            .. Enumerable.Range(ClusterProblems.First, count / 100),
            .. Enumerable.Range(CoxProblems.First, count / 100),
        ]);

    /// <summary>The problems with these numbers.</summary>
    public static int Run(int[] numbers)
    {
        Result[] results = [.. numbers.AsParallel().Select(Try).OrderBy(result => result.Index)];
        FitStatus[] statuses = Enum.GetValues<FitStatus>();
        Console.WriteLine(
            $"| model | method | fits | {string.Join(" | ", statuses)} |\n|{string.Concat(Enumerable.Repeat(" --- |", statuses.Length + 3))}"
        );
        foreach (var group in results.GroupBy(result => (result.Kind, result.Method)).OrderBy(group => group.Key))
        {
            Console.WriteLine(
                $"| {group.Key.Kind} | {group.Key.Method} | {group.Count()} | {string.Join(" | ", statuses.Select(status => group.Count(result => result.Status == status)))} |"
            );
        }

        Console.WriteLine("\nFits of unseparated data with no estimate:");
        foreach (
            var group in results
                .Where(result => result.Cause is not null)
                .GroupBy(result => (result.Kind, result.Method, result.Cause))
                .OrderBy(group => group.Key)
        )
        {
            Console.WriteLine(
                $"{group.Count(), 5} {group.Key.Kind}, {group.Key.Method}: {group.Key.Cause} (problems {string.Join(", ", group.Take(4).Select(result => result.Index))})"
            );
        }

        Result[] faults = [.. results.Where(result => result.Fault is not null)];
        Array.ForEach(faults, result =>
            Console.WriteLine($"FAULT in problem {result.Index} ({result.Kind}, {result.Method}): {result.Fault}")
        );
        Console.WriteLine(
            $"\nLargest residual of any estimate: {results.Max(result => result.Residual):0.0e+0} standard errors.\n{results.Length - faults.Length} passed, {faults.Length} failed"
        );
        return faults.Length == 0 ? 0 : 1;
    }

    /// <summary>One problem, by every method.</summary>
    public static int Show(int index)
    {
        var problem = StressProblem.Create(index);
        Console.WriteLine(Report.Of(problem.Model.Fit(problem.Method), problem.Model.Compare()));
        return 0;
    }

    private static Result Try(int index)
    {
        var problem = StressProblem.Create(index);
        Fit fit = problem.Model.Fit(problem.Method, threads: 1);
        string? fault = problem.Fault(fit, out double residual);
        bool isSeparated = (problem.BuiltIn?.Fit(Method.M, threads: 1) ?? fit).IsSeparated;
        string? cause =
            fit.HasEstimate || (isSeparated && problem.Method is not (Method.Finite or Method.Firth))
                ? null
                : string.Join(
                    ' ',
                    fit.Message.Split(' ')
                        .Where(word => !word.Any(c => c == '\'' || char.IsDigit(c)) && word != "and")
                        .Take(7)
                );
        return new Result(index, problem.Kind, problem.Method, fit.Status, residual, cause, fault);
    }

    private sealed record Result(
        int Index,
        string Kind,
        Method Method,
        FitStatus Status,
        double Residual,
        string? Cause,
        string? Fault
    );
}
