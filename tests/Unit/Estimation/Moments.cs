namespace RbmFunctional.Tests;

public class Moments
{
    private const string Residual = "(log(packs) - a - b * log(price))";
    private static readonly Table Cigarettes = Data("cigarettes")
        .With("g", row => row.Index / 2)
        .With("f", row => 1 + (row.Index % 3));

    [Fact]
    public void AgreeWithRsGmm()
    {
        Fit fit = Written().Gmm().Fit(Method.M);
        Close([9.126807444802, -0.959511793271], fit.Estimates.Take(2));
        HypothesisTest j = Assert.Single(fit.SpecificationTests());
        Close([0.419345659671, 0.517263728046], [j.Statistic, j.PValue]);
    }

    [Fact]
    public void RecordsAndStacksGiveTheSame()
    {
        (Expr a, Expr b) = (Parameter.Scalar("a"), Parameter.Scalar("b"));
        Model records = Model.Equations(Cigarettes.Rows, row =>
            [
                Equation.Along(
                    Math.Log(row["packs"]) - a - (b * Math.Log(row["price"])),
                    1,
                    row["tax"],
                    row["tax"] * row["tax"]
                ),
            ]
        );
        Expr residual = Expr.Log(Cigarettes["packs"]) - a - (b * Expr.Log(Cigarettes["price"]));
        Model stack = Model.Stack(
            Model.Equations(residual, residual * Cigarettes["tax"]),
            Model.Equations(residual * Cigarettes["tax"] * Cigarettes["tax"])
        );
        Same(Written().Gmm().Fit(), records.Gmm().Fit());
        Same(Written().Gmm().Fit(), stack.Gmm().Fit());
    }

    [Fact]
    public void ClustersAreTheirTotals()
    {
        (Expr a, Expr b) = (Parameter.Scalar("a"), Parameter.Scalar("b"));
        Expr Moment(TableRow[] rows, int power) =>
            Expr.Sum(
                rows.Select(row =>
                    (Math.Log(row["packs"]) - a - (b * Math.Log(row["price"]))) * Math.Pow(row["tax"], power)
                )
            );
        Fit totals = Model
            .Equations([.. Cigarettes.Rows.Chunk(2)], (TableRow[] rows) =>
                [Moment(rows, 0), Moment(rows, 1), Moment(rows, 2)]
            )
            .Gmm()
            .Fit();
        Fit clustered = Written(new() { Cluster = "g" }).Gmm().Fit();
        Same(totals, clustered);
        Close(totals.SpecificationTests()[0].Statistic, clustered.SpecificationTests()[0].Statistic);
    }

    [Fact]
    public void FrequenciesEqualCopies() =>
        Same(
            Written(
                    null,
                    Cigarettes.Take(Cigarettes.Rows.SelectMany(row => Enumerable.Repeat(row.Index, (int)row["f"])))
                )
                .Gmm()
                .Fit(),
            Written(new() { Frequency = "f" }).Gmm().Fit()
        );

    [Fact]
    public void FaultsNameTheirCause()
    {
        Refused(() => Written().Fit(), "3 equation(s)", "Gmm()");
        Refused(() => Logistic().Gmm(), "more equations than parameters");
        Refused(
            () => Model.Equations(["tax - m", "2 * (tax - m)"], Cigarettes, [("m", 0)]).Gmm().Fit(),
            "combinations of the others"
        );
        Warns(
            Model.Equations(["tax - m", "tax + f - m"], Cigarettes, [("m", 0)]).Gmm().Fit(Method.M).Warnings,
            "J rejects"
        );
    }

    /// <summary>The value is that of R's <c>lm</c> with <c>vcovHC(type = "HC1")</c>.</summary>
    [Fact]
    public void InstrumentsReportTheirFirstStage()
    {
        Fit With(string instruments) =>
            Model.InstrumentalVariables("log(packs) ~ log(price)", instruments, Cigarettes).Fit(Method.M);
        Close(62.1451525405, Assert.Single(With("tax + I(tax^2)").SpecificationTests()).Statistic);
        DoesNotWarn(With("tax").Warnings, "weak");
        Warns(With("f").Warnings, "'log(price)' are weak");
    }

    private static Model Written(ColumnRoles? roles = null, Table? data = null) =>
        Model.Equations(
            [Residual, $"tax * {Residual}", $"tax^2 * {Residual}"],
            data ?? Cigarettes,
            [("a", 0), ("b", 0)],
            roles
        );
}
