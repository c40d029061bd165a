using static RbmFunctional.Experiments.Estimators;

namespace RbmFunctional.Experiments;

/// <summary>The coverage designs in which some states pass a law, each in a year of its own.</summary>
internal static class DifferenceInDifferences
{
    private const int States = 50;
    private const int Years = 10;
    private const double SerialCorrelation = 0.8;
    private const double Effect = 1;

    public static CoverageDesign[] Designs =>
        [
            .. from treated in (int[])[1, 2, 5, 20]
            select new CoverageDesign($"{treated} of {States} states treated", "law", Effect, random =>
                Draw(treated, random)
            ),
        ];

    /// <summary>A law starts in one of the years 3 to 8 and stays. The effects of states and years are standard normal.</summary>
    private static Model Draw(int treated, Random random)
    {
        double[] ofYears = Draws(Years, () => random.Gaussian());
        List<(int State, int Year, int Law, double Y)> rows = [];
        for (int state = 0; state < States; state++)
        {
            int start = state < treated ? random.Next(3, 9) : int.MaxValue;
            double ofState = random.Gaussian();
            double[] errors = Autoregression.Series(SerialCorrelation, Years, _ => 1, random);
            for (int year = 1; year <= Years; year++)
            {
                int law = year >= start ? 1 : 0;
                rows.Add((state, year, law, (Effect * law) + ofState + ofYears[year - 1] + errors[year - 1]));
            }
        }

        return Model.Regression(
            "y ~ law | state + year",
            Table.FromRecords(rows, "state", "year", "law", "y"),
            Family.Gaussian(),
            new() { Cluster = "state" }
        );
    }
}
