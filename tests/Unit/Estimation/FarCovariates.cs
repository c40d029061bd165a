namespace RbmFunctional.Tests;

/// <summary>A covariate far from zero, such as a calendar year, has the slope that it has when it is centred.</summary>
public class FarCovariates
{
    private static readonly Table Births = Data("birthwt");
    private static readonly Expr Low = Births["low"];

    private static Expr Wave(double origin) =>
        Expr.Column(Enumerable.Range(0, Births.RowCount).Select(row => origin + (row * 7 % 11 % 3)));

    private static void SameSlope(Fit expected, Fit actual, string name)
    {
        Assert.True(actual.HasEstimate, actual.Message);
        Close(expected[name].Estimate!.Value, actual[name].Estimate);
        Close(expected[name].StdError!.Value, actual[name].StdError);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void CloselyTiedScalarsAreNotTakenToDiverge(bool asObjective)
    {
        Fit FitFrom(double origin)
        {
            (Expr a, Expr b, Expr year) = (Parameter.Scalar("a"), Parameter.Scalar("b"), Wave(origin));
            Expr eta = a + (b * year);
            Expr residual = Low - Expr.Logistic(eta);
            return (
                asObjective
                    ? Model.Objective((Low * eta) - Expr.Softplus(eta))
                    : Model.Equations(residual, residual * year)
            ).Fit(Method.M);
        }

        SameSlope(FitFrom(0), FitFrom(2018), "b");
    }
}
