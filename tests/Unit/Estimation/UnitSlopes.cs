namespace RbmFunctional.Tests;

/// <summary>A slope for each unit, absorbed, against the same slopes as columns.</summary>
public class UnitSlopes
{
    private static readonly Table Fatalities = Data("fatalities");

    private static readonly Table Few = Fatalities.Take(Enumerable.Range(0, 12 * 7).Where(row => row % 11 != 0));

    [Theory]
    [InlineData("state[year]", "factor(state) * year", Method.CoxSnell)]
    [InlineData("state[year] + year", "factor(state) * year + factor(year)", Method.Explicit)]
    [InlineData("state + year[unemp]", "factor(state) + factor(year) * unemp", Method.Implicit)]
    [InlineData("state[year, unemp]", "factor(state) * (year + unemp)", Method.M)]
    public void AbsorbedSlopesEqualInteractions(string keys, string terms, Method method)
    {
        Fit Corrected(string formula) =>
            Model.Regression(formula, Few, Family.Gamma(Link.Log)).Fit(method).WithCovariance(Covariance.Cr2);
        (Fit absorbed, Fit columns) = (Corrected($"rate ~ beertax | {keys}"), Corrected($"rate ~ beertax + {terms}"));
        Close(columns["beertax"].Estimate!.Value, absorbed["beertax"].Estimate, 1e-5);
        Close(columns["beertax"].Upper!.Value, absorbed["beertax"].Upper, 1e-5);
        Table later = Few.Take([0, 30]).With("unemp", row => row["unemp"] + 1);
        Close(columns.Predict(later).Values(), absorbed.Predict(later).Values(), 1e-5);
        Close(columns.Marginal("beertax").Rows[0].StdError!.Value, absorbed.Marginal("beertax").Rows[0].StdError, 1e-5);
    }

    [Fact]
    public void TheSlopesAreListedWithTheYearOfTheIntercepts()
    {
        Fit fit = Line(Few, "rate ~ beertax | state[year]");
        Fit columns = Line(Few, "rate ~ 0 + beertax + factor(state) + factor(state):year");
        (string state, double slope) = fit.Effects["state[year]"].First();
        Close(columns[$"factor(state){state}:year"].Estimate!.Value, slope);
        Assert.Contains("'state[year]' is 1985", fit.Effects.Normalisation);
    }

    [Fact]
    public void ACovariateWithAbsorbedSlopesHasNoAverageEffect() =>
        Refused(() => Line(Few, "rate ~ beertax * unemp | state[unemp]").Marginal("unemp"), "slopes in 'unemp'");

    [Fact]
    public void ASlopeMustBeInAColumn() =>
        Refused(() => Line(Few, "rate ~ beertax | state[log(year)]"), "A slope is in a column");
}
