namespace RbmFunctional.Experiments;

/// <summary>
/// A probit of 4,000 workers in 1,500 firms over 8 periods, in each of which a fifth move. A worker's effect α is standard normal, a
/// firm's has half that spread, x = (α/2 + z)/2, and the slope is 1. The firms are enough for the correction to come from probes.
/// </summary>
internal static class WorkersAndFirms
{
    private const int Workers = 4_000,
        Firms = 1_500,
        Periods = 8;

    public static IEnumerable<Setting> Settings(Scale scale) =>
        [
            Setting.Create(
                "worker-and-firm probit",
                scale.Count(20, 400),
                [("x", 1.0)],
                Sample,
                Estimators.Of([Method.M, Method.Explicit, Method.CoxSnell], "x")
            ),
        ];

    private static Model Sample(Random random)
    {
        double[] ofFirms = [.. Enumerable.Range(0, Firms).Select(_ => random.Gaussian() / 2)];
        List<(int, int, double, double)> rows = [];
        for (int worker = 0; worker < Workers; worker++)
        {
            (double effect, int firm) = (random.Gaussian(), random.Next(Firms));
            for (int time = 0; time < Periods; time++, firm = random.Next(5) == 0 ? random.Next(Firms) : firm)
            {
                double x = ((effect / 2) + random.Gaussian()) / 2;
                rows.Add((worker, firm, x, (0.7 * effect) + ofFirms[firm] + x + random.Gaussian() > 0 ? 1 : 0));
            }
        }

        return Model.Regression(
            "y ~ x | id + firm",
            Table.FromRecords(rows, "id", "firm", "x", "y"),
            Family.Binomial(Link.Probit),
            new ColumnRoles { Cluster = "id" }
        );
    }
}
