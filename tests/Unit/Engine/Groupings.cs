using System.Collections.Immutable;
using System.Runtime.InteropServices;
using RbmFunctional.Engine;

namespace RbmFunctional.Tests;

/// <summary>The short cuts that set up a large panel give what the plain ways give.</summary>
public class Groupings
{
    [Theory]
    [InlineData(1, 0)]
    [InlineData(1, -7)]
    [InlineData(0.5, 0)]
    [InlineData(2e8, -2e9)]
    [InlineData(1, 1e12)]
    public void NumbersAreGroupedAsAnyKeysAre(double step, double origin)
    {
        var random = new Random(1);
        int[] Draw(int below) => [.. Enumerable.Range(0, 200).Select(_ => random.Next(below))];
        double[] keys = Array.ConvertAll(Draw(20), code => origin + (step * code));
        Partition groups = Partition.OfNumbers(keys);
        Same(Partition.Of(keys), groups);

        (int[] rows, int[] draws) = (Draw(200), Draw(3));
        Same(Partition.Of(rows.Select(row => keys[row])), groups.Take(rows, null));
        Same(Partition.Of(rows.Select(row => keys[row]).Zip(draws)), groups.Take(rows, draws));
        Same(Partition.Of(keys.Zip(rows)), groups.Cross(Partition.Of(rows)));
    }

    [Fact]
    public void KeysFollowTheirGroups()
    {
        Table table = Table.FromColumns(("a", new[] { 7, -0.0, 7, 0, 2.5 }), ("b", new[] { 3, 3, 4, 3, 4 }));
        Partition cells = table.Find("a").Groups().Cross(table.Find("b").Groups(), "^").Take([4, 3, 1, 0], null);
        Assert.Equal(["2.5^4", "0^3", "7^3"], Enumerable.Range(0, cells.Count).Select(cells.KeyOf!));
        Assert.Contains("row 2", Assert.Throws<InputException>(() => Partition.OfNumbers([1, double.NaN])).Message);
    }

    [Fact]
    public void ManyCombinationsDoNotOverflow()
    {
        var rows = new Partition(Indices.All(70_000), 70_000);
        Same(rows, rows.Cross(rows));
    }

    [Fact]
    public void OnlyAnImmutableArrayIsKeptWithoutACopy()
    {
        double[] values = [1, 2];
        Assert.NotSame(values, Expr.Column(values).Data);
        ImmutableArray<double> frozen = [.. values];
        Assert.Same(ImmutableCollectionsMarshal.AsArray(frozen), Expr.Column(frozen).Data);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(5)]
    public void ContrastsHoldNothingOfTheEffects(int periodsInALevel)
    {
        int[] all = Indices.All(6400);
        int[] units = Array.ConvertAll(all, row => row / 10);
        int[] periods = Array.ConvertAll(all, row => row % 10 / periodsInALevel);
        var rows = new Loadings([new(0, units, null, (0, 640)), new(0, periods, null, (0, 10))], [null], null);
        var fitted = new Column(Array.ConvertAll(all, row => Math.Sin(units[row]) + Math.Exp(periods[row])), 0);
        var left = new Column(Array.ConvertAll(all, row => Math.Sin(row * row)), 0);
        Dense gram = Contrasts.Gram(rows, 0, [fitted, left])!;
        Assert.InRange(gram[0, 0], 0, 1e-18);
        Assert.InRange(gram[1, 1], 5, left.Values!.Take(200).Sum(value => value * value));
    }

    private static void Same(Partition expected, Partition actual)
    {
        Assert.Equal(expected.Count, actual.Count);
        Assert.Equal(expected.Labels, actual.Labels);
    }
}
