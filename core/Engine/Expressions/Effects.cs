using System.Runtime.CompilerServices;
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
    public static Effects By<TKey>(string name, IEnumerable<TKey> keys) => Of(name, Partition.Keyed(keys));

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

    /// <summary>An effect for each of some groups that have keys.</summary>
    internal static Effects Of(string name, Partition levels)
    {
        var labels = new Lazy<string[]>(() => [.. Enumerable.Range(0, levels.Count).Select(levels.KeyOf!)]);
        return new(
            new EffectSet([new EffectDimension(name, levels.Count, labels)], ""),
            [new RowLevels(levels.Labels)]
        );
    }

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

    /// <summary>The same unknowns on some rows, given their levels and how a column is taken.</summary>
    internal Effects Take(RowLevels[] levels, Func<double[], double[]> take) =>
        new(
            Set,
            levels,
            Start.Values is null ? Start : new Column(take(Start.Values), 0),
            Drift is null ? null : take(Drift)
        );

    /// <summary>A hash of each row's keys, which does not depend on the order of the rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    internal ulong[] RowKeys()
    {
        var keys = new ulong[Value.Rows];
        foreach ((RowLevels levels, EffectDimension dimension) in Levels.Zip(Set.Dimensions))
        {
            ulong[] hashes = dimension.Hashes();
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
