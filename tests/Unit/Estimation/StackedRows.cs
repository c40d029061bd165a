namespace RbmFunctional.Tests;

/// <summary>Stacks whose parts stand on different rows of one table.</summary>
public class StackedRows
{
    private static readonly Table Air = Data("airquality").With("id", row => row.Index + 1.0);

    private static Model Mean(Table table, string? condition = null) =>
        Model.Regression("Temp ~ 1", table, Family.Gaussian(), new() { Where = condition });

    private static Model Seen(Table table, ColumnRoles? roles = null) =>
        Model.Regression("!is.na(Ozone) ~ Temp + Solar.R", table, Family.Binomial(), roles).Named("seen");

    private static Model Ozone(Table table, ColumnRoles? roles = null) =>
        Model.Regression("Ozone ~ Wind", table, Family.Gaussian(), roles);

    [Fact]
    public void OverlappingCopiesAreNeverPairedQuietly()
    {
        Model[] Parts(string second) => [Mean(Air.Where(Air["id"] <= 143)), Mean(Air.Where(second).With("other", 1))];
        Warns(
            Model.Stack(Parts("id > 10")).Fit(Method.M).Warnings,
            "Parts 1 and 2",
            "paired by position",
            "ColumnRoles"
        );
        Warns(Model.Add(Parts("id > 10")).Fit(Method.M).Warnings, "paired by position");
        Refused(() => Model.Stack(Parts("id > 20")), "Parts 1 and 2", "ColumnRoles");
        Refused(() => Model.Add(Parts("id > 20")), "ColumnRoles");
        Warns(Model.StackIndependent(Parts("id > 20")).Fit(Method.M).Warnings, "independent", "share");
    }

    [Fact]
    public void ConditionsAmongTheRolesPairEachRowWithItself()
    {
        Fit fit = Model.Stack(Mean(Air, "id <= 143"), Mean(Air, "id > 10")).Fit(Method.M);
        double[] y = Air.Numbers("Temp");
        (double first, double second) = (y[..143].Average(), y[10..].Average());
        Close(y[10..143].Sum(each => (each - first) * (each - second)) / (143.0 * 143), fit.Covariance[0, 2]);
    }

    [Fact]
    public void RowsThatMayBeMeantAsPairsGetAWarning()
    {
        IEnumerable<string> Warnings(Table a, Table b) => Model.Stack(Mean(a), Mean(b)).Fit(Method.M).Warnings;
        Warns([.. Warnings(Air.Where(Air["Month"] == 5), Air.Where(Air["Month"] == 7))], "paired by position");
        Warns([.. Warnings(Air, Air.Take(Enumerable.Range(0, 153).Reverse()))], "paired by position");
        Assert.Empty(Warnings(Air.Where(Air["id"] > 10), Air.Where(Air["id"] > 10)));
        Assert.Empty(Warnings(Air, Table.FromColumns(("Temp", Air.Numbers("Wind")))));
    }

    [Theory]
    [InlineData(null, null, null)]
    [InlineData("Day > 3", null, null)]
    [InlineData("Day > 3", "Day", "Month - 4")]
    public void AWeightIsLinedUpByTheRowsOfItsModel(string? condition, string? cluster, string? frequency)
    {
        Fit Weighted(Table table, string? where)
        {
            var roles = new ColumnRoles
            {
                Where = where,
                Cluster = cluster,
                Frequency = frequency,
            };
            Model seen = Seen(table, roles);
            Expr chance = table == Air ? seen.Mean() : seen.Mean(table);
            return Model.Stack(seen, Ozone(table, roles).WeightedBy(1 / chance)).Fit();
        }

        Fit fit = Weighted(Air, condition);
        Fit expected = Weighted(Air.Where($"!is.na(Solar.R) & {condition ?? "Day > 0"}"), null);
        Same(expected, fit);
        Assert.Equal((expected.Observations, 7), (fit.Observations, fit.DroppedRows));
        Warns(fit.Warnings, "weight is missing in 5 row(s)");
    }

    [Fact]
    public void AWeightFromAsManyOtherRowsIsLinedUpToo()
    {
        Table table = Air.With("d", (Air["Wind"] > 10) * 1.0)
            .With("x", row => row.Index == 0 ? double.NaN : row["Day"])
            .With("y", row => row.Index == 152 ? double.NaN : row["Temp"]);
        Model chance = Model.Regression("d ~ x", table, Family.Binomial());
        Model outcome = Model.Regression("y ~ 1", table, Family.Gaussian());
        Model written = Model.Equations([chance], ["(y - mu) / d.mean"], table, [("mu", 70)]);
        Fit fit = Model.Stack(chance, outcome.WeightedBy(1 / chance.Mean())).Fit(Method.M);
        Fit expected = Model.Stack(chance, written).Fit(Method.M);
        Close(expected.Estimates[2], fit.Estimates[2]);
        Close(expected.Covariance[2, 2], fit.Covariance[2, 2]);
    }

    [Fact]
    public void AWeightThatCannotBeLinedUpNamesItsRemedy()
    {
        Refused(() => Seen(Air).Mean(Air), "'Solar.R' is missing", "without a table");
        Refused(() => Ozone(Air).WeightedBy(Seen(Air, new() { Where = "Day > 3" }).Mean()), "Mean(table)");
        Refused(() => Ozone(Air.Where("Day > 3")).WeightedBy(Seen(Air).Mean()), "ColumnRoles");
    }

    [Fact]
    public void AnExpressionInOnePartsRowsIsNoOtherSample()
    {
        (Model seen, Model ozone) = (Seen(Air), Ozone(Air));
        Model mean = Model.Equations(seen.Mean() - Parameter.Scalar("mu"));
        Refused(() => Model.Stack(ozone, seen, mean), "Write the part as text");
        Refused(() => Model.Stack(Mean(Air), seen, mean), "Write the part as text");
        Fit fit = Model.Stack(ozone, seen, Model.Equations([seen], ["seen.mean - mu"], Air, [("mu", 0)])).Fit(Method.M);
        Close(111.0 / 146, fit.Estimates[^1]);
    }

    [Fact]
    public void AStackHasAPartsOwnCr2WhereObservedLeveragesAreTheExpectedOnes()
    {
        double Ratio(Link link)
        {
            Model part = Model.Regression("is.na(Ozone) ~ Temp", Air, Family.Binomial(link), new() { Cluster = "Day" });
            double Variance(Model model) => model.Fit(Method.M).WithCovariance(Covariance.Cr2).Covariance[1, 1];
            return Variance(Model.Stack(part, Mean(Air))) / Variance(part);
        }

        Close(1, Ratio(Link.Logit));
        Assert.InRange(Math.Abs(Ratio(Link.Probit) - 1), 1e-5, 0.1);
    }
}
