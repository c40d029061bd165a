using MathNet.Numerics.LinearAlgebra;

namespace RbmFunctional.Tests;

public class PenaltiesAndBounds
{
    [Fact]
    public void TheFiniteMethodIsASumOfPublicPenalties()
    {
        Model model = Model.Regression("HG ~ NV + PI + EH", Data("endometrial"), Family.Binomial(Link.Probit));
        Same(
            model.Fit(Method.Finite),
            model.WithPenalty(Penalty.BiasReducing + (1.0 / 79 * Penalty.Jeffreys)).Fit(Method.M)
        );
    }

    [Fact]
    public void RidgeHasItsClosedFormEvenWithMoreColumnsThanRows()
    {
        Matrix<double> x = Matrix<double>.Build.Random(6, 9, 1);
        Vector<double> y = Vector<double>.Build.Random(6, 2);
        Parameter beta = Parameter.Vector("beta", 9);
        Model model = Model.Objective(-0.5 * Expr.Pow(Expr.Column(y) - beta.Dot(Design.FromMatrix(x)), 2));
        Vector<double> expected = (x.TransposeThisAndMultiply(x) + (3 * Matrix<double>.Build.DenseIdentity(9))).Solve(
            x.TransposeThisAndMultiply(y)
        );
        Close(expected, model.WithPenalty(3 * Penalty.Ridge()).Fit(Method.M).Estimates);
        Close(
            expected,
            model
                .WithPenalty(
                    Penalty.Term(
                        -1.5 * Enumerable.Range(0, 9).Aggregate((Expr)0, (sum, k) => sum + (beta[k] * beta[k]))
                    )
                )
                .Fit(Method.M)
                .Estimates
        );
        Close(
            expected,
            model
                .ToEquations()
                .WithPenalty(3 * Penalty.Vector(Enumerable.Range(0, 9).Select(k => -beta[k])))
                .Fit(Method.M)
                .Estimates
        );
    }

    [Fact]
    public void ARidgeMakesASeparatedFitFinite() =>
        Assert.Equal(
            FitStatus.Converged,
            Logistic("HG ~ NV + PI + EH", "endometrial").WithPenalty(Penalty.Ridge()).Fit(Method.M).Status
        );

    [Theory]
    [InlineData(Method.M)]
    [InlineData(Method.Explicit)]
    [InlineData(Method.Implicit)]
    public void AnActiveBoundIsStatedAndEqualsHoldingTheParameter(Method method)
    {
        Fit bounded = Logistic().WithBounds("smoke", upper: 0.25).Fit(method);
        Assert.Equal(
            (FitStatus.Boundary, 0.25, null),
            (bounded.Status, bounded["smoke"].Estimate, bounded["smoke"].StdError)
        );
        Assert.Contains("'smoke' is on its bound", bounded.ToString());
        Close(
            Logistic("low ~ age + lwt + ht + offset(0.25 * smoke)").Fit(method).Estimates,
            bounded.Estimates.Where((_, k) => k != 3)
        );
    }

    [Fact]
    public void ABoundThatTheSearchStartsOnIsLetGo()
    {
        Same(Logistic().Fit(), Logistic().WithBounds("smoke", lower: 0).WithBounds("age", -1, 0).Fit());
        Model ratio = Model.Ratio("x", "u", Data("bigcity"));
        Same(ratio.Fit(), ratio.WithBounds("ratio", lower: 0).Fit());
        Assert.Equal(
            (FitStatus.Boundary, 1),
            ratio.WithBounds("ratio", upper: 1).Fit() is var fit ? (fit.Status, fit.Estimates[0]) : default
        );
    }

    [Theory]
    [InlineData(1e-9)]
    [InlineData(1)]
    [InlineData(1e9)]
    public void StepsThatLeaveTheDomainAreRecoveredFromInAnyUnits(double unit)
    {
        double[] y = [.. Data("trees").Numbers("Volume").Select(value => value * unit)];
        Expr rate = Parameter.Scalar("rate", 50 / unit);
        Close(1 / y.Average(), Model.Objective(Expr.Log(rate) - (rate * Expr.Column(y))).Fit(Method.M).Estimates[0]);
        Close(
            1 / Math.Exp(y.Average(Math.Log)),
            Model.Equations(Expr.Log(rate * Expr.Column(y))).Fit(Method.M).Estimates[0]
        );
    }

    [Fact]
    public void GroupedRowsAndTheirExpansionShareOnlyTheMEstimate()
    {
        Table lizards = Data("lizards");
        Model grouped = Model.Regression("cbind(grahami, opalinus) ~ height + time", lizards, Family.Binomial());
        Table both = Table.FromColumns(
            ("y", Enumerable.Range(0, 46).Select(row => row < 23)),
            ("count", lizards.Numbers("grahami").Concat(lizards.Numbers("opalinus"))),
            ("height", lizards.Text("height").Concat(lizards.Text("height"))),
            ("time", lizards.Text("time").Concat(lizards.Text("time")))
        );
        Model single = Model.Regression("y ~ height + time", both, Family.Binomial(), new() { Frequency = "count" });
        Close(grouped.Fit(Method.M).Estimates, single.Fit(Method.M).Estimates);
        Assert.NotEqual(grouped.Fit().Estimates[0], single.Fit().Estimates[0], 1e-3);
    }
}
