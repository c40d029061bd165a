namespace RbmFunctional.Tests;

/// <summary>Made-up panels, and the model with dummies that a model with fixed effects must equal.</summary>
internal static class PanelFixtures
{
    public static ColumnRoles ByUnit { get; } = new() { Cluster = "id" };

    /// <summary>Forty units of six years, in order, with a response of every kind.</summary>
    public static Table Balanced { get; } = PanelInput("panel");

    public static Table PanelInput(string name) => Input(Path.Join("panels", name));

    /// <summary>The units in which a response takes this many values, so that none of their dummies is infinite.</summary>
    public static Table UnitsWith(int values, string response)
    {
        ILookup<double, double> seen = Balanced.Rows.ToLookup(row => row["id"], row => row[response]);
        return Balanced.Where(row => seen[row["id"]].Distinct().Count() == values);
    }

    public static Table Shuffled(this Table table)
    {
        int[] order = [.. Enumerable.Range(0, table.RowCount)];
        Simulate.Stream(1).Shuffle(order);
        return table.Take(order);
    }

    /// <summary>The formula with a factor among its terms for each key after its bar.</summary>
    public static string WithDummies(string formula) =>
        formula.Split(" | ") is [var terms, var keys]
            ? terms + string.Concat(keys.Split(" + ").Select(key => $" + factor({key})"))
            : throw new ArgumentException("The formula has no fixed effects.", nameof(formula));

    /// <summary>The named coefficients have the same estimates and standard errors.</summary>
    public static void Agree(Fit expected, Fit actual, params string[] names)
    {
        Assert.Equal(FitStatus.Converged, actual.Status);
        foreach (string name in names)
        {
            Close(expected[name].Estimate!.Value, actual[name].Estimate, 1e-5);
            Close(expected[name].StdError!.Value, actual[name].StdError, 1e-5);
        }
    }

    public static void Agree(HypothesisTest expected, HypothesisTest actual)
    {
        Close(expected.Statistic, actual.Statistic, 1e-5);
        Assert.Equal(expected.DegreesOfFreedom, actual.DegreesOfFreedom);
        Close(expected.DenominatorDegreesOfFreedom ?? 0, actual.DenominatorDegreesOfFreedom ?? 0, 1e-5);
        Assert.Equal(expected.PValue, actual.PValue, 1e-6);
    }
}
