namespace RbmFunctional.Tests;

public class ExpectedAdjustments
{
    private static readonly Family OwnPoisson = Family
        .Create("own", Link.Log, row => Density.Poisson(row.Response, row[0]))
        .WithOutcomes(Outcomes.Counts);

    [Theory]
    [InlineData(Method.Firth, 0.05)]
    [InlineData(Method.Firth, 1)]
    [InlineData(Method.CoxSnell, 1)]
    [InlineData(Method.CoxSnell, 300)]
    public void SummedOverCountsOfAnySizeTheyEqualTheClosedForm(Method method, double scale)
    {
        Table data = Data("warpbreaks").With("y", row => Math.Round(row["breaks"] * scale));
        double[] Shift(Family family)
        {
            Model model = Model.Regression("y ~ wool * tension", data, family).WithTolerance(1e-10);
            return [.. model.Fit(method).Estimates.Zip(model.Fit(Method.M).Estimates, (a, b) => a - b)];
        }

        Close(Shift(Family.Poisson()), Shift(OwnPoisson), 1e-4);
    }

    [Fact]
    public void OverdispersedCountsInTheMillionsTendToTheGammaCase()
    {
        Table data = Data("trees").With("y", row => Math.Round(row["Volume"] * 1e7));
        Fit Of(Family family) => Model.Regression("y ~ log(Girth)", data, family).Fit(Method.CoxSnell);
        Close(Of(Family.Gamma(Link.Log)).Estimates, Of(Family.NegativeBinomial()).Estimates, 1e-5);
    }

    [Fact]
    public void FirthsNormalVarianceIsUnbiased()
    {
        Model model = Model.Regression("Volume ~ Girth + Height", Data("trees"), Family.Gaussian());
        double m = model.Fit(Method.M).Estimates[3];
        Close(m * 31 / 28, model.Fit(Method.Firth).Estimates[3]);
        Close(m * 34 / 31, model.Fit(Method.CoxSnell).Estimates[3]);
    }

    [Theory]
    [InlineData(Method.Firth)]
    [InlineData(Method.CoxSnell)]
    public void WeightsCountAsCopies(Method method)
    {
        Table data = Data("quine").With("w", row => row.Index % 3);
        Fit Of(ColumnRoles roles) =>
            Model.Regression("Days ~ Eth + Sex", data, Family.NegativeBinomial(), roles).Fit(method);
        Close(Of(new() { Frequency = "w" }).Estimates, Of(new() { Weights = "w" }).Estimates);
    }

    [Fact]
    public void FirthIsFiniteForAGroupOfZerosWithADispersion()
    {
        Table data = Data("quine").With("Days", row => row.Text("Age") == "F3" ? 0 : row["Days"]);
        Model model = Model.Regression("Days ~ Age", data, Family.NegativeBinomial());
        Fit fit = model.Fit(Method.Firth);
        Assert.True(fit.IsSeparated);
        Assert.InRange(fit["AgeF3"].Estimate!.Value, -8, -5);
        Assert.Equal(FitStatus.DoesNotExist, model.Fit(Method.CoxSnell).Status);
    }

    [Fact]
    public void OutcomesThatDoNotMatchTheDensityGiveNoEstimate()
    {
        Family family = OwnPoisson.WithOutcomes(Outcomes.Create((row, _) => [(row[0], Expr.One)]));
        Fit fit = Model.Regression("breaks ~ wool", Data("warpbreaks"), family).Fit(Method.CoxSnell);
        Assert.Equal(FitStatus.DoesNotExist, fit.Status);
        Assert.Contains("do not match the density", fit.Message);
    }

    [Fact]
    public void AreRefusedWithoutADistribution() =>
        Refused(
            () => Model.Regression("breaks ~ wool", Data("warpbreaks"), Family.QuasiPoisson()).Fit(Method.CoxSnell),
            "known distribution"
        );
}
