using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace RbmFunctional.Engine;

/// <summary>
/// The distinct rows of the dummies, and random probes over them. For signs s, the vector y = D⁻¹Zᵀ W^½ s has the variance D⁻¹ZᵀW Z D⁻¹, so
/// the mean square of a row's entry of Zy estimates its leverage, or with the squared scores for W its part of the sandwich. A pattern's
/// signs come from its keys, so the order of the rows does not matter.
/// </summary>
internal sealed class Patterns
{
    /// <summary>Probes are solved for this many at a time, which bounds their memory.</summary>
    private const int AtOnce = 8;

    private readonly ulong[] keys;

    /// <param name="dummies">Those of all rows.</param>
    /// <param name="rowKeys">A hash of each row's keys and slopes.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Patterns(Dummies[] dummies, ulong[] rowKeys)
    {
        (Dictionary<ulong, int> numbers, List<int> firsts) = ([], []);
        (OfRows, double[]? values) = (new int[rowKeys.Length], dummies[0].Values);
        ulong KeyOf(int row) => values?[row] == 0 ? 0 : rowKeys[row];
        for (int row = 0; row < rowKeys.Length; row++)
        {
            if (row > 0 && KeyOf(row) == KeyOf(row - 1))
            {
                OfRows[row] = OfRows[row - 1];
                continue;
            }

            ref int number = ref CollectionsMarshal.GetValueRefOrAddDefault(numbers, KeyOf(row), out bool isSeen);
            OfRows[row] = isSeen ? number : number = firsts.Count;
            if (!isSeen)
            {
                firsts.Add(row);
            }
        }

        int[] rows = [.. firsts];
        (keys, Rows) = (
            Array.ConvertAll(rows, KeyOf),
            new Loadings(Array.ConvertAll(dummies, each => each.Take(rows)), [null], null)
        );
    }

    /// <summary>Each row's pattern.</summary>
    public int[] OfRows { get; }

    /// <summary>The dummies of the patterns.</summary>
    public Loadings Rows { get; }

    public int Count => keys.Length;

    /// <summary>An estimate of what the further levels add to zᵢᵀD⁻¹(ZᵀWZ)D⁻¹zₖ, beyond what the units have alone.</summary>
    /// <param name="system">D.</param>
    /// <param name="weights">W, by pattern.</param>
    /// <param name="isOwn">Whether ZᵀWZ is D itself, in which case the units' part and the rest are uncorrelated.</param>
    /// <param name="probes">The probes to average over.</param>
    /// <param name="rows">The pattern of each i.</param>
    /// <param name="partners">That of each k; null if k is i.</param>
    public double[] Remainder(
        EffectSystem system,
        double[] weights,
        bool isOwn,
        Range probes,
        int[] rows,
        int[]? partners
    )
    {
        double[] roots = Array.ConvertAll(weights, weight => Math.Sqrt(Math.Abs(weight)));
        double[]? signed = Array.Exists(weights, weight => weight < 0) ? [.. roots.Zip(weights, Math.CopySign)] : null;
        (int first, int count) = probes.GetOffsetAndLength(Limits.Probes);
        var sums = new double[partners?.Length ?? Count];
        foreach (int[] some in Enumerable.Range(first, count).Chunk(AtOnce))
        {
            using Lease.Scope scope = Lease.Briefly();
            (double[][] rests, double[][] ofUnits) = Probe(system, roots, some);
            Column[] left = Rows.Spread(0, rests, 1);
            Column[] right =
                !isOwn ? Rows.Spread(0, [.. rests.Zip(ofUnits, (rest, own) => Vectors.Plus(rest, 2, own))], 1)
                : signed is null ? left
                : Rows.Spread(0, Probe(system, signed, some).Rests, 1);
            foreach ((Column a, Column b) in left.Zip(right))
            {
                Vectors.AddProduct(
                    sums,
                    (partners is null ? a : a.Take(rows)).Values,
                    (partners is null ? b : b.Take(partners)).Values
                );
            }
        }

        // The weighted leverages add up to the rank. Scaling them to it removes the part of the noise that all rows share.
        double total = isOwn && partners is null && signed is null ? Vectors.Dot(weights, sums) : 0;
        double[] result = Lease.Zeros(rows.Length);
        Indices.Gather(
            result,
            total > 0 ? system.FurtherRank / total : 1.0 / count,
            sums,
            partners is null ? rows : Indices.All(rows.Length)
        );
        return result;
    }

    /// <summary>Each probe's solution, as what the units have alone and the rest.</summary>
    private (double[][] Rests, double[][] OfUnits) Probe(EffectSystem system, double[] roots, int[] probes)
    {
        double[][] totals = Array.ConvertAll(probes, _ => Lease.Zeros(system.Size));
        Rows.AddTotals(0, totals, new Column(roots, 0), Array.ConvertAll(probes, Signs));
        (double[][] rests, double[][] ofUnits) = (
            system.Solve(totals),
            Array.ConvertAll(totals, each => system.WithinUnits(each))
        );
        foreach ((double[] rest, double[] own) in rests.Zip(ofUnits))
        {
            Vectors.AddScaled(rest, -1, own);
        }

        return (rests, ofUnits);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Column Signs(int probe)
    {
        double[] signs = Lease.Column(Count);
        for (int pattern = 0; pattern < signs.Length; pattern++)
        {
            signs[pattern] = (2 * (int)((keys[pattern] >> probe) & 1)) - 1;
        }

        return new Column(signs, 0);
    }
}
