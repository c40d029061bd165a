using System.Runtime.CompilerServices;

namespace RbmFunctional.Engine;

/// <summary>
/// Which rows have which fixed effects. The largest dimension gives the units, each of which has a small block of effects, one from each
/// set with that key. A vector over the levels has the units' first effects, then their second ones, and last the further levels.
/// </summary>
internal sealed class Incidence
{
    private readonly ConditionalWeakTable<int[], Loadings> taken = [];

    /// <param name="units">Each observation's unit.</param>
    /// <param name="own">The dummies whose levels are the units.</param>
    /// <param name="further">The others.</param>
    /// <param name="furtherCount">The number of their levels.</param>
    /// <param name="limits">See <see cref="Loadings"/>.</param>
    /// <param name="members">For each set, 1 for the observations that enter its equations and 0 for the others; null if all do.</param>
    /// <param name="rowKeys">For a single set whose further levels are too many to factorise, a hash of each row's keys; else null.</param>
    public Incidence(
        Partition units,
        Dummies[] own,
        Dummies[] further,
        int furtherCount,
        double[]?[] limits,
        double[]?[] members,
        ulong[]? rowKeys
    )
    {
        (UnitCount, BlockSize, FurtherCount) = (units.Count, own.Length, furtherCount);
        Cells = new Cells(units, Array.ConvertAll(further, each => each.Levels), furtherCount);
        Dummies[] all =
        [
            .. own.Select((each, block) => each with { Block = block, First = block * UnitCount }),
            .. further.Select((each, d) => each with { First = FirstFurther, Cells = Cells.OfRows[d] }),
        ];
        Patterns = rowKeys is null ? null : new Patterns(all, rowKeys);
        (Envelope, Anchors) = rowKeys is null
            ? (null, [])
            : (Envelope.Of(Cells, furtherCount), Indices.All(furtherCount));
        Rows = new Loadings(all, limits, Patterns?.OfRows);
        (Members, IsHeld) = (Array.ConvertAll(members, each => new Column(each, 1)), new bool[Size]);

        var temporary = new Lease();
        LevelMatrix gram;
        using (Lease.Use(temporary))
        {
            gram = new LevelMatrix(this, isSymmetric: true);
            for (int set = 0; set < SetCount; set++)
            {
                double[] weights = Lease.Column(Rows.Rows);
                Members[set].CopyTo(0, weights.Length, weights);
                Rows.AddGram(gram, set, set, weights);
            }
        }

        Plain = Patterns is null ? EffectSystem.FindingRedundant(gram, IsHeld) : Connections.Hold(gram, IsHeld);
        temporary.Free();
    }

    public int UnitCount { get; }

    /// <summary>The number of effects that each unit has.</summary>
    public int BlockSize { get; }

    public int FurtherCount { get; }

    public int FirstFurther => BlockSize * UnitCount;

    public int Size => FirstFurther + FurtherCount;

    public int SetCount => Members.Length;

    public Cells Cells { get; }

    /// <summary>Null where the further levels are few enough to factorise.</summary>
    public Patterns? Patterns { get; }

    /// <summary>With patterns, the further levels' band if it is narrow.</summary>
    public Envelope? Envelope { get; }

    /// <summary>With patterns, the level that is held in each further level's connected group.</summary>
    public int[] Anchors { get; }

    /// <summary>The dummies of all observations.</summary>
    public Loadings Rows { get; }

    public Column[] Members { get; }

    /// <summary>The levels that keep their starting values, since they have no rows or the others can stand for them.</summary>
    public bool[] IsHeld { get; }

    /// <summary>ZᵀZ, factorised.</summary>
    public EffectSystem Plain { get; }

    /// <summary>The dummies in a piece's own rows.</summary>
    public Loadings Of(Bound piece) => piece.Observations is { } rows ? taken.GetValue(rows, Rows.Take) : Rows;

    /// <summary>A precision for each set, as a vector over the levels. That of a slope is times the size of its covariate.</summary>
    public double[] PerLevel(double[] ofSets)
    {
        var result = new double[Size];
        foreach (Dummies each in Rows.All)
        {
            double size = each.IsSlope ? Math.Sqrt(Vectors.Dot(each.Values, each.Values) / Rows.Rows) : 1;
            result.AsSpan(each.First + each.Span.Start, each.Span.Count).Fill(size * ofSets[each.Set]);
        }

        return result;
    }

    /// <summary>Whether each level has rows in more than one of some groups.</summary>
    public bool[] Crosses(int[] groups)
    {
        (var crosses, var last) = (new bool[Size], new int[Size]);
        foreach (Dummies each in Rows.All)
        {
            for (int row = 0; row < groups.Length; row++)
            {
                int level = each.First + each.Levels[row];
                if (each.Values?[row] != 0)
                {
                    crosses[level] |= last[level] != 0 && last[level] != groups[row] + 1;
                    last[level] = groups[row] + 1;
                }
            }
        }

        return crosses;
    }

    /// <summary>A rough largest leverage on some levels: the most that a group, or without groups a row, has of their rows, as shares added up.</summary>
    public double LargestShare(int[] levels, Partition? groups)
    {
        using Lease.Scope scope = Lease.Briefly();
        (double[] sizes, double[] shares) = (Lease.Zeros(Size), Lease.Zeros(Size));
        Rows.AddTotals(0, [sizes], Members[0], [new Column(null, 1)]);
        Array.ForEach(levels, level => shares[level] = 1 / Math.Max(1, sizes[level]));
        double[] ofRows = Rows.Spread(0, [shares], SetCount)[0].Values!;
        return (groups?.Sum(ofRows) ?? ofRows).Take(groups?.Count ?? Rows.Rows).Max();
    }

    /// <summary>The dummies of some levels as the columns of one set; a column is zero if its level is another set's.</summary>
    public Column[] DummiesOf(int set, int[] levels)
    {
        int[] places = new int[Size];
        Array.Fill(places, -1);
        foreach ((int place, int level) in levels.Index())
        {
            places[level] = place;
        }

        var columns = new double[]?[levels.Length];
        foreach (Dummies each in Rows.All.Where(each => each.Set == set))
        {
            for (int row = 0; row < Rows.Rows; row++)
            {
                if (places[each.First + each.Levels[row]] is var place and >= 0)
                {
                    (columns[place] ??= new double[Rows.Rows])[row] += each.Values?[row] ?? 1;
                }
            }
        }

        return Array.ConvertAll(columns, values => new Column(values, 0));
    }

    /// <summary>For one set's columns in a piece's rows, the effects that come closest to each by least squares.</summary>
    public double[][] Nearest(Bound piece, int set, Column[] columns)
    {
        double[][] totals = Array.ConvertAll(columns, _ => new double[Size]);
        Of(piece).AddTotals(set, totals, new Column(null, 1), columns);
        return Plain.Solve(totals);
    }

    /// <summary>A change of the levels that changes no row's sum, and that has a part in every direction which does so.</summary>
    public double[] Undetermined(Random random)
    {
        double[] free = Array.ConvertAll(IsHeld, isHeld => isHeld ? 1 + random.NextDouble() : 0);
        var totals = new double[Size];
        for (int set = 0; set < SetCount; set++)
        {
            Rows.AddTotals(set, [totals], Members[set], Rows.Spread(set, [free], 1));
        }

        return Vectors.Plus(free, -1, Plain.Solve([totals])[0]);
    }
}
