namespace RbmFunctional.Tests;

public class Divergence
{
    private static readonly Model Separated = Logistic("HG ~ NV + PI + EH", "endometrial");

    [Theory]
    [InlineData("HG * η - softplus(η)")]
    [InlineData("HG * η - log(1 + exp(η))")]
    [InlineData("HG * log(plogis(η)) + (1 - HG) * log(1 - plogis(η))")]
    [InlineData("log(ifelse(HG == 1, 1 / (1 + exp(-η)), 1 - 1 / (1 + exp(-η))))")]
    [InlineData("log(HG * pnorm(η) + (1 - HG) * (1 - pnorm(η)))")]
    [InlineData("-(HG - plogis(η))^2")]
    [InlineData("= HG - plogis(η)")]
    [InlineData("= HG - pnorm(η)")]
    [InlineData("= HG - exp(η) / (1 + exp(η))")]
    [InlineData("= 2 * HG - 1 - tanh(η)")]
    public void NoSpellingOfADivergingModelClaimsAnEstimate(string contribution)
    {
        foreach (string term in new[] { "NV", "(1 - NV)", "(NV * PI)", "(EH - 9 * HG)" })
        {
            foreach (
                double start in new[] { 0, 40.0 }.Where(value =>
                    value == 0 || (term == "NV" && !contribution.Contains("log(", StringComparison.Ordinal))
                )
            )
            {
                string text = contribution.Replace("η", $"(a + b * {term} + c * EH)");
                (string, double)[] parameters = [("a", 0), ("b", start), ("c", 0)];
                Model model =
                    text[0] == '='
                        ? Model.Equations(
                            new[] { "1", term, "EH" }.Select(x => $"{x} * ({text[1..]})"),
                            Data("endometrial"),
                            parameters
                        )
                        : Model.Objective(text, Data("endometrial"), parameters);
                Assert.All(Enum.GetValues<Method>()[..3], method =>
                    Assert.False(model.Fit(method).HasEstimate, $"{text} from {start}")
                );
            }
        }
    }

    [Theory]
    [InlineData(Method.M)]
    [InlineData(Method.Implicit)]
    [InlineData(Method.Finite)]
    [InlineData(Method.Firth)]
    public void ARestraintThatLeavesATermFreeLeavesItSeparated(Method method)
    {
        Fit expected = Separated.Fit(method);
        Assert.All(
            [
                Separated.WithBounds("PI", -10, 10),
                Separated.WithBounds("NV", lower: -1),
                Separated.WithPenalty(1e-12 * Penalty.Ridge("PI")),
            ],
            model =>
            {
                Fit fit = model.Fit(method);
                Assert.Equal((expected.Status, true), (fit.Status, fit["NV"].IsSeparated));
                Warns(fit.Warnings, "'NV' is infinite");
                Close(
                    expected.Coefficients.Select(row => row.Estimate ?? 1),
                    fit.Coefficients.Select(row => row.Estimate ?? 1)
                );
            }
        );
    }

    [Fact]
    public void ABoundThatHoldsTheSeparatedTermIsIdleOnlyForAFiniteEstimate()
    {
        Model bounded = Separated.WithBounds("NV", upper: 12);
        Assert.Equal((FitStatus.Boundary, 12), (bounded.Fit(Method.M).Status, bounded.Fit(Method.M)["NV"].Estimate));
        Same(Separated.Fit(), bounded.Fit());
        Assert.True(bounded.Fit().IsSeparated);
    }

    [Fact]
    public void AnIdleBoundKeepsAZeroGroupAndAPerfectFit()
    {
        Assert.Equal(
            FitStatus.Infinite,
            Model
                .Regression("k ~ g + x", Input("zero-group"), Family.NegativeBinomial())
                .WithBounds("x", -9, 9)
                .Fit(Method.M)
                .Status
        );
        Close(
            [1, 2, 0],
            Model
                .Regression("y ~ x", Csv("y,x\n3,1\n5,2\n7,3\n9,4\n"), Family.Gaussian())
                .WithBounds("x", lower: 0)
                .Fit()
                .Estimates
        );
    }

    [Fact]
    public void AFailureNamesItsOwnCause()
    {
        Assert.Contains(
            "'alpha' has no solution inside its range",
            Model
                .Gee(
                    "y ~ t",
                    Input("gee-high-corr"),
                    Family.Gaussian(),
                    WorkingCorrelation.Exchangeable,
                    new() { Cluster = "id" }
                )
                .Fit(Method.M)
                .Message
        );
        Assert.Contains(
            "flat in 'm' at the starting values",
            Model.Objective("exp(-(y - m)^2)", Input("plain"), [("m", 0)]).Fit().Message
        );
        Close(Math.Sqrt(49.4), Model.Equations(["y - s^2"], Input("plain"), [("s", 0)]).Fit(Method.M).Estimates[0]);
        Model gappy = Model.Equations(Expr.Column([1, double.NaN, 3]) - Parameter.Scalar("m"));
        Refused(gappy.Fit, "row 2", "missing value");
        Refused(() => gappy.Evaluate([0]), "row 2", "missing value");
    }
}
