namespace RbmFunctional;

/// <summary>How one identity fared at generated parameter values.</summary>
public sealed class CheckResult
{
    internal CheckResult(string name, long seed, int cases, double[]? counterExample, string? failure) =>
        (Name, Seed, Cases, CounterExample, Failure) = (name, seed, cases, counterExample, failure);

    /// <summary>The identity.</summary>
    public string Name { get; }

    /// <summary>The seed, which repeats the run.</summary>
    public long Seed { get; }

    /// <summary>The number of parameter values at which it was tested.</summary>
    public int Cases { get; }

    /// <summary>Whether it held at all of them, and there was at least one.</summary>
    public bool Passed => Failure is null;

    /// <summary>The failing θ, shrunk towards the centre of the generated values; null if none failed.</summary>
    public IReadOnlyList<double>? CounterExample { get; }

    /// <summary>What went wrong, and where; null if it passed.</summary>
    public string? Failure { get; }

    /// <summary>One line if it passed; else the failure and its seed.</summary>
    public override string ToString() =>
        Passed ? $"passed  {Name} ({Cases} cases)" : $"FAILED  {Name} (seed {Seed})\n        {Failure}";
}
