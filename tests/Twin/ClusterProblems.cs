using MathNet.Numerics.Distributions;

namespace RbmFunctional.Twin;

/// <summary>Stepped-wedge trials with few large clusters, fitted by exchangeable GEE.</summary>
public static class ClusterProblems
{
    /// <summary>Their numbers start here.</summary>
    public const int First = 2_000_000;

    private static readonly Family[] Families = [Family.Gaussian(), Family.Binomial(), Family.Poisson()];
    private static readonly Method[] Methods = [Method.M, Method.Explicit, Method.Implicit];

    public static StressProblem Create(int index)
    {
        Family family = Families[index % Families.Length];
        return new(
            $"GEE, few large clusters, {family.Name}",
            Model.Gee(
                "y ~ factor(period) + treated",
                Trial(index),
                family,
                WorkingCorrelation.Exchangeable,
                new() { Cluster = "id" }
            ),
            Methods[index / Families.Length % Methods.Length]
        );
    }

    /// <summary>Four to eight clusters, each of which starts the treatment one period after the one before.</summary>
    public static Table Trial(int index)
    {
        Random random = Simulate.Stream(2026, index);
        (int clusters, int inCell, double spread) = (
            random.Next(4, 9),
            random.Next(5, 16),
            0.2 + (0.5 * random.NextDouble())
        );
        double[] effects = [.. Enumerable.Range(0, clusters).Select(_ => Normal.Sample(random, 0, spread))];
        (int Id, int Period)[] rows =
        [
            .. from id in Enumerable.Range(0, clusters)
            from period in Enumerable.Range(0, clusters + 1)
            from _ in Enumerable.Range(0, inCell)
            select (id, period),
        ];
        double Response((int Id, int Period) row)
        {
            double eta = effects[row.Id] + (0.05 * row.Period) + (row.Period > row.Id ? 0.5 : 0) - 0.4;
            return Families[index % Families.Length].Name switch
            {
                "binomial" => random.NextDouble() < 1 / (1 + Math.Exp(-eta)) ? 1 : 0,
                "poisson" => Poisson.Sample(random, Math.Exp(eta)),
                _ => Normal.Sample(random, eta, 1),
            };
        }

        return Table.FromColumns(
            ("id", Array.ConvertAll(rows, row => row.Id)),
            ("period", Array.ConvertAll(rows, row => row.Period)),
            ("treated", Array.ConvertAll(rows, row => row.Period > row.Id ? 1 : 0)),
            ("y", Array.ConvertAll(rows, Response))
        );
    }
}
