namespace RbmFunctional.Engine;

/// <summary>The unknowns of some fixed effects. Like a parameter, a set is known by its identity and listed in the order of making.</summary>
/// <param name="dimensions">Its keys.</param>
/// <param name="prefix">What tells it from a model's other sets in reports; empty for the usual single one.</param>
internal sealed class EffectSet(EffectDimension[] dimensions, string prefix)
{
    private static long created;

    public EffectDimension[] Dimensions => dimensions;

    public string Prefix => prefix;

    /// <summary>Whether its block of j is always factorised.</summary>
    public bool IsExact { get; init; }

    public long Order { get; } = Interlocked.Increment(ref created);

    public int Count => dimensions.Sum(dimension => dimension.Count);

    /// <summary>Where a dimension's levels start among the set's.</summary>
    public int FirstOf(int dimension) => dimensions[..dimension].Sum(each => each.Count);
}

/// <summary>One key of some fixed effects. Its levels are numbered in order of first appearance.</summary>
internal sealed record EffectDimension(string Name, int Count, Lazy<string[]> Labels)
{
    private readonly Lazy<Dictionary<string, int>> codes = new(() =>
        Labels.Value.Index().DistinctBy(level => level.Item).ToDictionary(level => level.Item, level => level.Index)
    );

    /// <summary>Where its levels are slopes, the value of their covariate at which the intercepts hold.</summary>
    public double? Centre { get; init; }

    public bool IsSlope => Centre is not null;

    /// <summary>The level with this key, or −1.</summary>
    public int CodeOf(string label) => codes.Value.GetValueOrDefault(label, -1);

    /// <summary>A hash of each level's key.</summary>
    public ulong[] Hashes()
    {
        (var hashes, var seen) = (new ulong[Count], new HashSet<ulong>(Count));
        for (int code = 0; code < Count; code++)
        {
            ulong hash = 0;
            foreach (char letter in Labels.Value[code])
            {
                hash = Xoshiro.Hash(hash + letter);
            }

            // Distinct keys may be spelt alike, as objects without a text of their own are. Their numbers then tell them apart.
            hashes[code] = seen.Add(hash) ? hash : Xoshiro.Hash(Xoshiro.Hash(hash) + (ulong)code);
        }

        return hashes;
    }
}

/// <summary>Each row's level in one dimension.</summary>
/// <param name="Codes">A level keeps its number when rows are taken. It is −1 for a key that the dimension lacks.</param>
/// <param name="Draws">Where clusters were resampled, what tells the copies of a level apart.</param>
internal sealed record RowLevels(int[] Codes, int[]? Draws = null)
{
    /// <summary>Where the levels are slopes, each row's covariate less its centre.</summary>
    public double[]? Covariate { get; init; }

    /// <summary>A level that lies within one cluster becomes a new level each time that cluster is drawn. Any other stays one level.</summary>
    public RowLevels Take(int[] rows, int[]? draws)
    {
        (int[] codes, double[]? covariate) = (Indices.Pick(Codes, rows), new Column(Covariate, 0).Take(rows).Values);
        if (draws is null)
        {
            return new(codes, Draws is null ? null : Indices.Pick(Draws, rows)) { Covariate = covariate };
        }

        Dictionary<int, int> sizes = Codes.CountBy(code => code).ToDictionary();
        HashSet<int> shared =
        [
            .. codes
                .Zip(draws)
                .CountBy(pair => pair)
                .Where(drawn => drawn.Value < sizes[drawn.Key.First])
                .Select(drawn => drawn.Key.First),
        ];
        return new(codes, [.. codes.Zip(draws, (code, draw) => shared.Contains(code) ? 0 : draw)])
        {
            Covariate = covariate,
        };
    }

    /// <summary>The levels of a dimension of so many keys, with each copy as a level of its own.</summary>
    public Partition AsPartition(int count) =>
        new Partition(Codes, count) is var given && Draws is null
            ? given
            : given.Take(Indices.All(Codes.Length), Draws);
}
