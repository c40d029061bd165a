namespace RbmFunctional.Tests;

/// <summary>Running totals and their derivatives, against sums written out row by row.</summary>
public class Totals
{
    private static readonly double[] Stops = [3, 1, 4, 4, 2, 4, 6, 2, 5, 3, 3, 7],
        Starts = [0, 0, 2, 3, 1, 0, 4, 0, 1, 0, 2, 3],
        Died = [1, 1, 1, 1, 0, 1, 0, 1, 1, 1, 1, 1],
        X = [0.3, -1, 0.8, 0.1, 1.5, -0.4, 0.9, 0.2, -1.3, 0.5, -0.7, 1.1],
        Z = [1, 0, 0, 1, 1, 0, 1, 0, 1, 1, 0, 0];

    private static readonly int[] Strata = [0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1];

    private static readonly RunningTotals AtRisk = RunningTotals.By(Stops).Within(Strata).After(Starts);

    /// <summary>The second size takes the totals beyond what a subtraction can keep.</summary>
    [Theory]
    [InlineData(1)]
    [InlineData(200)]
    public void TotalsAreSumsOverTheRowsPresent(double size)
    {
        double[] terms = Array.ConvertAll(X, x => Math.Exp(size * x));
        (double[] fromEnd, double[] upTo) = (
            AtRisk.FromEnd(Expr.Column(terms)).ToArray(),
            AtRisk.UpTo(Expr.Column(terms)).ToArray()
        );
        foreach (int i in Rows)
        {
            Assert.Equal(1, fromEnd[i] / Rows.Where(k => IsPresent(k, i)).Sum(k => terms[k]), 1e-13);
            Assert.Equal(1, upTo[i] / Rows.Where(k => IsPresent(i, k)).Sum(k => terms[k]), 1e-13);
        }
    }

    [Fact]
    public void TimesThatDifferByRoundingAreTied()
    {
        Assert.Equal([2, 2, 3], RunningTotals.By([0.1 + 0.2, 0.3, 0]).FromEnd(1).ToArray());
        Assert.Equal([2, 1], RunningTotals.By([1e12, 1e12 + 1]).FromEnd(1).ToArray());
    }

    [Theory]
    [InlineData(Method.Explicit, false)]
    [InlineData(Method.Implicit, false)]
    [InlineData(Method.Explicit, true)]
    public void AnObjectiveHasTheDerivativesOfItsSumsWrittenOut(Method method, bool isStacked)
    {
        (Parameter beta, Expr other) = (Parameter.Vector(["x", "z"]), Parameter.Scalar("other"));
        Expr Eta(int i) => beta.Dot(X[i], Z[i]);
        Expr Risk(int i) => Expr.Sum(Rows.Where(k => IsPresent(k, i)).Select(k => Expr.Exp(Eta(k))));
        Model written = Model.Objective(Rows, i =>
            (Died[i] * (Eta(i) - Expr.Log(Risk(i))))
            - (Expr.Exp(Eta(i)) * Expr.Sum(Rows.Where(k => IsPresent(i, k)).Select(k => Died[k] / Risk(k))))
        );
        (Expr died, Expr eta) = (Expr.Column(Died), beta.Dot(Design.FromColumns(("x", X), ("z", Z))));
        Expr risk = AtRisk.FromEnd(Expr.Exp(eta));
        Model running = Model.Objective((died * (eta - Expr.Log(risk))) - (Expr.Exp(eta) * AtRisk.UpTo(died / risk)));
        Fit Fitted(Model model) =>
            (isStacked ? Model.Stack(model, Model.Equations(Expr.Exp(eta) - other)) : model).Fit(method);
        Same(Fitted(written), Fitted(running));
        Same(Fitted(written).WithCovariance(Covariance.Cr2), Fitted(running).WithCovariance(Covariance.Cr2));
    }

    private static int[] Rows => [.. Enumerable.Range(0, Stops.Length)];

    private static bool IsPresent(int row, int atTimeOf) =>
        Strata[row] == Strata[atTimeOf] && Starts[row] < Stops[atTimeOf] && Stops[atTimeOf] <= Stops[row];
}
