using RbmFunctional.Engine;

namespace RbmFunctional;

/// <summary>
/// Fixed effects: an unknown for each level of one key or several, of which each row has the sum. They are estimated with a model's
/// parameters and are not among them. One dimension may have millions of levels.
/// </summary>
public sealed class Effects
{
    /// <summary>An effect at which every mean has reached its limit in any units, and whose powers are still finite.</summary>
    internal const double Far = 1e30;

    private Effects(EffectSet set, RowLevels[] levels, Column start = default, double[]? drift = null)
    {
        (Set, Levels, Start, Drift) = (set, levels, start, drift);
        Value = new Expr(Op.Effect, levels[0].Codes.Length, data: this);
    }

    /// <summary>In each row, the sum of its effects.</summary>
    public Expr Value { get; }

    /// <summary>The names of the dimensions.</summary>
    public IReadOnlyList<string> Names => Array.ConvertAll(Set.Dimensions, dimension => dimension.Name);

    /// <summary>The number of levels in all dimensions.</summary>
    public int Count => Set.Count;

    /// <summary>The unknowns, which stay the same when rows are taken.</summary>
    internal EffectSet Set { get; }

    /// <summary>The rows' levels in each dimension.</summary>
    internal RowLevels[] Levels { get; }

    internal Column Start { get; }

    /// <summary>The drift of the linear predictor that holds them, where that was declared.</summary>
    internal double[]? Drift { get; }

    /// <summary>An effect for each distinct key.</summary>
    public static Effects By<TKey>(string name, IEnumerable<TKey> keys)
    {
        Partition levels = Partition.Keyed(keys);
        return Of(name, levels, () => [.. Enumerable.Range(0, levels.Count).Select(levels.KeyOf!)]);
    }

    /// <summary>These effects, and a further one for each distinct key.</summary>
    public Effects And<TKey>(string name, IEnumerable<TKey> keys) => And(By(name, keys));

    /// <summary>These effects, and for each level of the last key a slope in a covariate, such as a unit's trend over the years.</summary>
    public Effects WithSlope(string name, IEnumerable<double> covariate)
    {
        double[] values = [.. covariate];
        Expr.CommonRows(Value.Rows, values.Length);
        if (Vectors.IndexOfNonFinite(values) is var row and >= 0)
        {
            throw new InputException($"'{name}' is not finite in row {row + 1}, so it can have no slope.");
        }

        // A calendar year would otherwise lose its digits to the intercepts.
        (int key, double centre) = (
            Array.FindLastIndex(Set.Dimensions, each => !each.IsSlope),
            (values.Min() + values.Max()) / 2
        );
        EffectDimension slopes = Set.Dimensions[key] with
        {
            Name = $"{Set.Dimensions[key].Name}[{name}]",
            Centre = centre,
        };
        RowLevels levels = Levels[key] with { Covariate = Array.ConvertAll(values, value => value - centre) };
        return And(new Effects(new EffectSet([slopes], ""), [levels]));
    }

    /// <summary>The same effects, whose search starts at the average of an expression in columns over each unit.</summary>
    public Effects StartingAt(Expr values) =>
        new(Set, Levels, new Column(values.OfData().Values(Value.Rows), 0), Drift);

    /// <summary>Other unknowns for the same keys, as for a second equation. Reports put the prefix before their names.</summary>
    public Effects Another(string prefix) =>
        new(new EffectSet(Set.Dimensions, prefix) { IsExact = Set.IsExact }, Levels);

    /// <summary>
    /// New effects for the same keys, whose correction never comes from random probes. The levels outside the largest dimension may then
    /// number 10,000, and the time grows with their cube.
    /// </summary>
    public Effects Exactly() => new(new EffectSet(Set.Dimensions, Set.Prefix) { IsExact = true }, Levels, Start);

    /// <summary>The dimensions and their sizes.</summary>
    public override string ToString() =>
        $"Effects of {string.Join(", ", Set.Dimensions.Select(each => $"{each.Name} ({each.Count} levels)"))}";

    /// <param name="name">The dimension's name.</param>
    /// <param name="levels">Each row's level.</param>
    /// <param name="labels">Each level's key as text.</param>
    internal static Effects Of(string name, Partition levels, Func<string[]> labels) =>
        new(new EffectSet([new EffectDimension(name, levels.Count, new(labels))], ""), [new RowLevels(levels.Labels)]);

    /// <summary>A model's unknowns in other rows.</summary>
    internal static Effects In(EffectSet set, RowLevels[] levels) => new(set, levels);

    /// <summary>The effects among some nodes, one for each set, in the order in which the sets were made.</summary>
    internal static Effects[] Among(IEnumerable<Expr> nodes) =>
        [
            .. nodes
                .Select(node => node.Data)
                .OfType<Effects>()
                .OrderBy(each => each.Drift is null)
                .DistinctBy(each => each.Set)
                .OrderBy(each => each.Set.Order),
        ];

    internal Effects And(Effects other)
    {
        Expr.CommonRows(Value.Rows, other.Value.Rows);
        return new(
            new EffectSet([.. Set.Dimensions, .. other.Set.Dimensions], Set.Prefix) { IsExact = Set.IsExact },
            [.. Levels, .. other.Levels],
            Start
        );
    }

    internal Effects WithDrift(double[] drift) => new(Set, Levels, Start, drift);

    internal Effects Take(int[] rows, int[]? draws) =>
        new(
            Set,
            Array.ConvertAll(Levels, each => each.Take(rows, draws)),
            Start.Take(rows),
            new Column(Drift, 0).Take(rows).Values
        );

    /// <summary>A hash of each row's keys, which does not depend on the order of the rows.</summary>
    internal ulong[] RowKeys()
    {
        var keys = new ulong[Value.Rows];
        foreach ((RowLevels levels, EffectDimension dimension) in Levels.Zip(Set.Dimensions))
        {
            // Distinct keys may be spelt alike, as objects without a text of their own are. Their numbers then tell them apart.
            HashSet<ulong> seen = [];
            ulong[] hashes =
            [
                .. dimension
                    .Labels.Value.Select(label => label.Aggregate(0UL, (hash, letter) => Xoshiro.Hash(hash + letter)))
                    .Select((hash, code) => seen.Add(hash) ? hash : Xoshiro.Hash(Xoshiro.Hash(hash) + (ulong)code)),
            ];
            for (int row = 0; row < keys.Length; row++)
            {
                ulong own = BitConverter.DoubleToUInt64Bits(levels.Covariate?[row] ?? levels.Draws?[row] ?? 0);
                keys[row] = Xoshiro.Hash(Xoshiro.Hash(keys[row] + own) + hashes[levels.Codes[row]]);
            }
        }

        return keys;
    }

    /// <summary>Each row's sum, given the effect of every level, dimension after dimension. An infinite sum becomes <see cref="Far"/>.</summary>
    internal double[] Sums(ReadOnlySpan<double> effects)
    {
        var sums = new double[Value.Rows];
        foreach ((RowLevels levels, EffectDimension dimension) in Levels.Zip(Set.Dimensions))
        {
            int[] codes = levels.Codes;
            for (int row = 0; row < sums.Length; row++)
            {
                // A level whose intercept is infinite has no slope.
                sums[row] +=
                    codes[row] < 0 ? double.NaN
                    : levels.Covariate is null ? effects[codes[row]]
                    : double.IsInfinity(sums[row]) ? 0
                    : effects[codes[row]] * levels.Covariate[row];
            }

            effects = effects[dimension.Count..];
        }

        foreach (ref double sum in sums.AsSpan())
        {
            sum = Math.Clamp(sum, -Far, Far);
        }

        return sums;
    }
}
