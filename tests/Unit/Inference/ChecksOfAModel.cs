namespace RbmFunctional.Tests;

public class ChecksOfAModel
{
    [Fact]
    public void SoundModelsPass() =>
        Assert.All(
            [
                Logistic(),
                Model.Regression("Volume ~ Girth", Data("trees"), Family.Gamma()),
                Model.Gee(
                    "resp ~ age",
                    Data("ohio"),
                    Family.Binomial(),
                    WorkingCorrelation.Exchangeable,
                    new() { Cluster = "id" }
                ),
            ],
            model =>
                Assert.All(model.CheckIdentities(cases: 10), result =>
                    Assert.True(result is { Passed: true, Cases: > 5 }, result.ToString())
                )
        );

    [Fact]
    public void AJumpInTheContributionIsFoundShrunkAndRepeatable()
    {
        (Expr x, Expr centre) = (
            Expr.Column(Data("birthwt").Numbers("lwt").Select((value, i) => value + (i / 189.0))),
            Parameter.Scalar("centre")
        );
        Model model = Model.Equations(x - centre + Expr.Where(x > centre, 20, -20));
        CheckResult result = model.CheckIdentities([125], seed: 7)[0];
        Assert.Contains("seed 7", result.ToString());
        Assert.Contains("finite differences", result.Failure);
        Assert.Equal(result.CounterExample, model.CheckIdentities([125], seed: 7)[0].CounterExample);
    }

    [Fact]
    public void AnEstimatingFunctionWithTheWrongMeanFailsAndShrinksToTheCentre()
    {
        static Model Of(double factor, double rate, Random random) =>
            Model
                .Equations(
                    (factor / Parameter.Scalar("rate", 1, 0))
                        - Expr.Column(Enumerable.Range(0, 50).Select(_ => -Math.Log(random.NextDouble()) / rate))
                )
                .WithSimulator((theta, next) => Of(factor, theta[0], next));
        Assert.True(Of(1, 2, Simulate.Stream(1)).CheckMeanZero().Passed);
        Assert.Equal([2], Of(1.2, 2, Simulate.Stream(1)).CheckMeanZero([2]).CounterExample!);
    }

    [Fact]
    public void EveryFamilySimulatesWhatItsLikelihoodDescribes() =>
        Assert.All(
            [
                Logistic("cbind(10 * grahami, 10 * opalinus) ~ height", "lizards"),
                Model.Regression("breaks ~ wool", Data("warpbreaks"), Family.Poisson()),
                Model.Regression("Days ~ Eth", Data("quine"), Family.NegativeBinomial()),
                Model.Regression("share ~ Education", Data("swiss"), Family.Beta()),
                .. new[] { Family.Gaussian(), Family.Gamma(Link.Log), Family.InverseGaussian(Link.Log) }.Select(
                    family => Model.Regression("Volume ~ Girth", Data("trees"), family, new() { Weights = "Height" })
                ),
                Model.MaxStable(Data("sites"), Data("maxima")),
            ],
            (Model model) => Assert.Null(model.CheckMeanZero(cases: 2).Failure)
        );
}
