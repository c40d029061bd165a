namespace RbmFunctional.Tables;

/// <summary>A column that is made only once the whole design is known to be of a bearable size.</summary>
internal sealed record LazyColumn(string Name, Func<double[]> Make)
{
    /// <summary>The level that it indicates, of the factor along which its term is a series; null if there is none.</summary>
    public int? Level { get; init; }

    /// <summary>Its name without that factor's part.</summary>
    public string Multiplier { get; init; } = Name;

    public static LazyColumn Indicator(string name, double[] codes, int level) =>
        new(name, () => Array.ConvertAll(codes, code => code == level ? 1.0 : 0.0));

    public LazyColumn Times(LazyColumn other) =>
        new($"{Name}:{other.Name}", () => [.. Make().Zip(other.Make(), (x, y) => x * y)])
        {
            Level = Level ?? other.Level,
            Multiplier = string.Join(':', new[] { Multiplier, other.Multiplier }.Where(part => part.Length > 0)),
        };
}
