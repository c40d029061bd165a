using RbmFunctional.Engine;

namespace RbmFunctional;

/// <summary>
/// Fixed effects: an unknown for each level of one key or several, of which each row has the sum. They are estimated with a model's
/// parameters and are not among them. One dimension may have millions of levels.
/// </summary>
public sealed class Effects
{
    private Effects(EffectDimension[] dimensions, int[][] codes, Column start, int[]?[] draws)
    {
        (Dimensions, Codes, Start, Draws) = (dimensions, codes, start, draws);
        Value = new Expr(Op.Effect, codes[0].Length, data: this);
    }

    /// <summary>In each row, the sum of its effects.</summary>
    public Expr Value { get; }

    /// <summary>The names of the dimensions.</summary>
    public IReadOnlyList<string> Names => Array.ConvertAll(Dimensions, dimension => dimension.Name);

    /// <summary>The number of levels in all dimensions.</summary>
    public int Count => Dimensions.Sum(dimension => dimension.Count);

    internal EffectDimension[] Dimensions { get; }

    /// <summary>For each dimension, each row's level. A level keeps its number when rows are taken.</summary>
    internal int[][] Codes { get; }

    internal Column Start { get; }

    /// <summary>Where clusters were resampled, and a dimension lies within them, the draw that each row came with.</summary>
    internal int[]?[] Draws { get; }

    /// <summary>An effect for each distinct key.</summary>
    public static Effects By<TKey>(string name, IEnumerable<TKey> keys)
    {
        List<TKey> distinct = [];
        Partition levels = Partition.Of(keys, distinct);
        string[] Labels() =>
            [.. distinct.Select(key => Convert.ToString(key, System.Globalization.CultureInfo.InvariantCulture)!)];
        return Of(new EffectDimension(name, levels.Count, new(Labels)), levels);
    }

    /// <summary>These effects, and a further one for each distinct key.</summary>
    public Effects And<TKey>(string name, IEnumerable<TKey> keys) => And(By(name, keys));

    /// <summary>The same effects, whose search starts at the average of an expression in columns over each unit.</summary>
    public Effects StartingAt(Expr values) =>
        new(Dimensions, Codes, new Column(values.OfData().Values(Value.Rows), 0), Draws);

    /// <summary>The dimensions and their sizes.</summary>
    public override string ToString() =>
        $"Effects of {string.Join(", ", Dimensions.Select(each => $"{each.Name} ({each.Count} levels)"))}";

    /// <param name="name">The dimension's name.</param>
    /// <param name="levels">Each row's level.</param>
    /// <param name="label">A row's key as text.</param>
    internal static Effects Of(string name, Partition levels, Func<int, string> label) =>
        Of(
            new EffectDimension(name, levels.Count, new(() => Array.ConvertAll(levels.FirstRows(), row => label(row)))),
            levels
        );

    /// <summary>The effects among some nodes; null if there are none.</summary>
    internal static Effects? Among(IEnumerable<Expr> nodes)
    {
        Effects[] found = [.. nodes.Select(node => node.Data).OfType<Effects>()];
        return Array.TrueForAll(found, each => each.Dimensions == found[0].Dimensions)
            ? found.FirstOrDefault()
            : throw new InputException("A model can have one set of fixed effects. Join their dimensions with And.");
    }

    internal Effects And(Effects other)
    {
        Expr.CommonRows(Value.Rows, other.Value.Rows);
        return new([.. Dimensions, .. other.Dimensions], [.. Codes, .. other.Codes], Start, [.. Draws, .. other.Draws]);
    }

    internal Effects Take(int[] rows, int[]? draws)
    {
        int[][] codes = Array.ConvertAll(Codes, all => Pick(all, rows));
        int[]? DrawsOf(int d) =>
            draws is not null && HoldsWholeLevels(d, codes[d], draws) ? draws
            : Draws[d] is { } earlier ? Pick(earlier, rows)
            : null;
        return new(Dimensions, codes, Start.Take(rows), [.. Enumerable.Range(0, codes.Length).Select(DrawsOf)]);
    }

    /// <summary>Each row's sum, given the effect of every level, dimension after dimension.</summary>
    internal double[] Sums(ReadOnlySpan<double> levels)
    {
        var sums = new double[Value.Rows];
        foreach ((int[] codes, EffectDimension dimension) in Codes.Zip(Dimensions))
        {
            for (int row = 0; row < sums.Length; row++)
            {
                sums[row] += levels[codes[row]];
            }

            levels = levels[dimension.Count..];
        }

        return sums;
    }

    private static Effects Of(EffectDimension dimension, Partition levels) =>
        new([dimension], [levels.Labels], default, [null]);

    private static int[] Pick(int[] values, int[] rows)
    {
        int[] picked = GC.AllocateUninitializedArray<int>(rows.Length);
        for (int i = 0; i < rows.Length; i++)
        {
            picked[i] = values[rows[i]];
        }

        return picked;
    }

    /// <summary>Whether each draw has all the rows of every level that it has.</summary>
    private bool HoldsWholeLevels(int dimension, int[] taken, int[] draws)
    {
        Dictionary<int, int> sizes = Codes[dimension].CountBy(code => code).ToDictionary();
        return taken.Zip(draws).CountBy(pair => pair).All(drawn => drawn.Value == sizes[drawn.Key.First]);
    }
}

/// <summary>One key of some fixed effects. Its levels are numbered in order of first appearance.</summary>
internal sealed record EffectDimension(string Name, int Count, Lazy<string[]> Labels);
