using System.Globalization;
using System.Text.RegularExpressions;
using MathNet.Numerics.Distributions;

namespace RbmFunctional.Tests;

/// <summary>Effects with too many further levels to factorise unasked, against the same effects factorised.</summary>
public class LargeSetsOfEffects
{
    private const int Workers = 2_200,
        Periods = 8,
        Firms = 1_050;

    private static readonly Table Mixed = Draw((random, _) => random.Next(Firms));

    private static readonly Table Chain = Draw((random, firm) => Math.Clamp(firm + random.Next(-1, 2), 0, Firms - 1));

    /// <summary>Workers move within markets of 21 firms, which no row connects.</summary>
    private static readonly Table Markets = Draw((random, firm) => firm - (firm % 21) + random.Next(21));

    [Theory]
    [InlineData("mixed", "y ~ x | id + firm", Method.CoxSnell)]
    [InlineData("mixed", "y ~ x | id + firm + year", Method.Explicit)]
    [InlineData("mixed", "z ~ x + lag(z) | id + firm", Method.Explicit)]
    [InlineData("chain", "z ~ x | id + firm + year", Method.Explicit)]
    [InlineData("markets", "z ~ x | id + firm + market^year", Method.Implicit)]
    public void ProbesStayWithinTheirStatedErrorOfTheExactCorrection(string data, string formula, Method method)
    {
        Fit probed = Regression(data, formula, isExact: false).Fit(method);
        Fit exact = Regression(data, formula, isExact: true).Fit(method);
        Warns(probed.Warnings, "16 random probes", "standard errors at most");
        DoesNotWarn(exact.Warnings, "probes");
        foreach ((Coefficient a, Coefficient b) in exact.Coefficients.Zip(probed.Coefficients))
        {
            Assert.InRange((a.Estimate - b.Estimate)!.Value / a.StdError!.Value, -0.2, 0.2);
        }
    }

    /// <summary>A ridge too small to matter takes the model off the closed form, and through its outcomes and leverages.</summary>
    [Fact]
    public void ALinearModelsCorrectionIsExactWithoutProbes()
    {
        const string Formula = "z ~ x | id + firm";
        Fit closed = Regression("mixed", Formula, isExact: false).Fit(Method.CoxSnell);
        DoesNotWarn(closed.Warnings, "probes");
        Same(
            Regression("mixed", Formula, isExact: true).WithPenalty(1e-12 * Penalty.Ridge()).Fit(Method.CoxSnell),
            closed
        );
    }

    /// <summary>The small-sample correction counts the effects that are estimated, so it tests their rank.</summary>
    [Theory]
    [InlineData("mixed", "y ~ x | id + firm")]
    [InlineData("chain", "z ~ x | id + firm")]
    [InlineData("markets", "z ~ x | id + firm")]
    [InlineData("markets", "z ~ x | id + firm + market")]
    [InlineData("markets", "z ~ x | id + firm + market^year + sector^year")]
    [InlineData("mixed", "z ~ x | id[year] + firm + year")]
    public void TheMEstimateAndTheRankAreExact(string data, string formula)
    {
        Fit Plain(bool isExact) => Regression(data, formula, isExact).Fit(Method.M).WithSmallSampleCorrection();
        (Fit exact, Fit iterated) = (Plain(true), Plain(false));
        Same(exact, iterated);
        Assert.Equal(exact["x"].DegreesOfFreedom, iterated["x"].DegreesOfFreedom);
        DoesNotWarn(iterated.Warnings, "probes");
    }

    [Fact]
    public void NeitherTheOrderOfTheRowsNorThreadsChangeTheCorrection()
    {
        int[] order = [.. Enumerable.Range(0, Mixed.RowCount)];
        Simulate.Stream(2).Shuffle(order);
        Model Logit(Table table) => Model.Regression("y ~ x | id + firm", table, Family.Binomial());
        Fit fit = Logit(Mixed).Fit(Method.CoxSnell, threads: 1);
        Assert.Equal(fit.Estimates, Logit(Mixed).Fit(Method.CoxSnell, threads: 3).Estimates);
        Close(fit.Estimates, Logit(Mixed.Take(order)).Fit().Estimates, 1e-8);
    }

    /// <summary>Besides each country's constant, each year's can move between exporters and importers, so many levels are held.</summary>
    [Fact]
    public void TradeFlowsHaveTheExactEstimateAndAnHonestErrorWhateverTheThreads()
    {
        Table flows = Flows();
        Model Gravity(bool isExact) =>
            Model.Regression(
                "flow ~ x | from^year + to^year + from^to",
                flows,
                Family.QuasiPoisson(),
                new ColumnRoles { ExactEffects = isExact }
            );
        (Model exact, Model iterated) = (Gravity(true), Gravity(false));
        Same(exact.Fit(Method.M).WithSmallSampleCorrection(), iterated.Fit(Method.M).WithSmallSampleCorrection());

        Fit probed = iterated.Fit(Method.Explicit, threads: 1);
        Assert.Equal(probed.Estimates, iterated.Fit(Method.Explicit, threads: 3).Estimates);
        double stated = double.Parse(
            Regex.Match(string.Concat(probed.Warnings), "about ([0-9.]+) standard errors at most").Groups[1].Value,
            CultureInfo.InvariantCulture
        );
        Assert.InRange(stated, 0.001, 0.1);
        foreach ((Coefficient a, Coefficient b) in exact.Fit(Method.Explicit).Coefficients.Zip(probed.Coefficients))
        {
            Assert.InRange((a.Estimate - b.Estimate)!.Value / a.StdError!.Value, -3 * stated, 3 * stated);
        }
    }

    [Fact]
    public void KeysThatAreSpeltAlikeStayApart()
    {
        object[] objects = [.. Enumerable.Range(0, Workers).Select(_ => new object())];
        IEnumerable<object> Keys(string column) => Mixed.Numbers(column).Select(key => objects[(int)key]);
        Effects effects = Effects.By("id", Keys("id")).And("firm", Keys("firm"));
        Design design = Design.FromColumns(("x", Mixed.Numbers("x")));
        Same(
            Regression("mixed", "z ~ x | id + firm", isExact: false).Fit(Method.M),
            Model.PanelRegression(design, Mixed.Numbers("z"), Family.Gaussian(), effects).Fit(Method.M)
        );
    }

    [Fact]
    public void LeveragesOfSingleRowsAreNotTakenFromProbes() =>
        Refused(
            () => Regression("mixed", "z ~ x | id + firm", isExact: false).Fit().WithCovariance(Covariance.Cr2)["x"],
            "exact effects"
        );

    private static Model Regression(string data, string formula, bool isExact) =>
        Model.Regression(
            formula,
            data == "mixed" ? Mixed
                : data == "chain" ? Chain
                : Markets,
            formula[0] == 'y' ? Family.Binomial() : Family.Gaussian(),
            formula.Contains("lag")
                ? new ColumnRoles
                {
                    ExactEffects = isExact,
                    Time = "year",
                    Lags = 1,
                }
                : new ColumnRoles { ExactEffects = isExact }
        );

    /// <summary>Skewed flows among 52 countries in 16 years, with a twentieth of them missing. That is enough for threads to share a product.</summary>
    private static Table Flows()
    {
        Random random = Simulate.Stream(3);
        var rows =
            from source in Enumerable.Range(0, 52)
            from target in Enumerable.Range(0, 52)
            let pair = Normal.Sample(random, 0, 1)
            from year in Enumerable.Range(0, 16)
            where source != target && random.Next(20) > 0
            let x = Normal.Sample(random, 0, 1)
            let mean = pair + (0.3 * x) + (0.5 * Math.Sin(source * year)) + (0.5 * Math.Cos(target + year))
            select (source, target, year, x, Math.Exp(Normal.Sample(random, mean, 0.5)));
        return Table.FromRecords(rows.ToList(), "from", "to", "year", "x", "flow");
    }

    private static Table Draw(Func<Random, int, int> move)
    {
        Random random = Simulate.Stream(1);
        List<(int Id, int Year, int Firm, int Market, int Sector, double X, double Z, int Y)> rows = [];
        for (int id = 0; id < Workers; id++)
        {
            (double effect, int firm) = (Normal.Sample(random, 0, 0.5), id % Firms);
            for (int year = 0; year < Periods; year++, firm = random.Next(2) == 0 ? move(random, firm) : firm)
            {
                double x = Normal.Sample(random, effect, 1);
                double z = Normal.Sample(random, effect + (0.5 * x) + (0.3 * Math.Sin(firm)), 1.5);
                rows.Add((id, year, firm, firm / 21, firm % 3, x, z, z > 0 ? 1 : 0));
            }
        }

        return Table.FromRecords(rows, "id", "year", "firm", "market", "sector", "x", "z", "y");
    }
}
