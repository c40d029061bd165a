namespace RbmFunctional.Tests;

/// <summary>Written objectives whose random effects are integrated out.</summary>
public class Integrals
{
    private static Model Herds()
    {
        Table herds = Data("cbpp");
        Design design = Design.FromFormula("factor(period)", herds);
        (Expr y, Expr n) = (Expr.Column(herds.Numbers("incidence")), Expr.Column(herds.Numbers("size")));
        Expr eta = Parameter.Vector(design.Names).Dot(design);
        return Model.Latent(herds.Numbers("herd"), Parameter.Covariance("herd"), u =>
            (y * (eta + u[0])) - (n * Expr.Softplus(eta + u[0]))
        );
    }

    private static Model Lines(double[] groups, double[] times, double[] responses, double start)
    {
        (Expr t, Expr y) = (Expr.Column(times), Expr.Column(responses));
        Expr eta = Parameter.Vector(["a", "b"]).Dot(Design.FromColumns(("t", times)).WithIntercept());
        Expr phi = Parameter.Scalar("phi", start, lower: 0);
        return Model.Latent(groups, Parameter.Covariance("a", "b"), u =>
            -0.5 * ((Expr.Pow(y - eta - u[0] - (u[1] * t), 2) / phi) + Expr.Log(phi))
        );
    }

    /// <summary>The values are those of the reference case cbpp-herds.</summary>
    [Theory]
    [InlineData(Method.M, -1.3992, 0.4193, 0.1424)]
    [InlineData(Method.Explicit, -1.3925, 0.4583, 0.1624)]
    [InlineData(Method.Implicit, -1.3924, 0.4526, 0.1593)]
    public void OneEffectIsIntegratedOut(Method method, double intercept, double variance, double error)
    {
        Fit fit = Herds().Fit(method);
        Assert.Equal(intercept, fit.Estimates[0], 1e-4);
        Assert.Equal(variance, fit.Estimates[^1], 1e-4);
        Assert.Equal(error, fit.Errors()[^1], 1e-4);
    }

    /// <summary>The values are those of the reference case sleepstudy-slopes, which has the closed form.</summary>
    [Fact]
    public void TwoEffectsAreIntegratedOut()
    {
        Table sleep = Data("sleepstudy");
        Fit fit = Lines(sleep.Numbers("Subject"), sleep.Numbers("Days"), sleep.Numbers("Reaction"), 1000).Fit();
        Assert.Equal(Method.Explicit, fit.Method);
        Close([251.4051, 10.4673, 654.941, 609.5025, 9.6849, 34.9389], fit.Estimates, 2e-5);
        Close([6.6323, 1.5022, 207.9159, 232.8468, 48.0793, 13.0811], fit.Errors(), 5e-5);
    }

    [Fact]
    public void ACorrelationOfOneIsABoundary()
    {
        int[] rows = [.. Enumerable.Range(0, 40)];
        double[] noise = [1, -1, -1, 1];
        Fit fit = Lines(
                Array.ConvertAll(rows, row => (double)(row / 4)),
                Array.ConvertAll(rows, row => (double)(row % 4)),
                Array.ConvertAll(rows, row => (row / 4 * (1 + (0.5 * (row % 4)))) + noise[row % 4]),
                1
            )
            .Fit();
        Assert.Equal(FitStatus.Boundary, fit.Status);
        Assert.Contains("correlation", fit.Message, StringComparison.Ordinal);
        Close(1, fit.Estimates[4] / Math.Sqrt(fit.Estimates[3] * fit.Estimates[5]));
    }

    [Fact]
    public void AVarianceOfZeroIsABoundaryWithThePlainEstimates()
    {
        (Expr y, Expr a) = (Expr.Column([1, 3, 2, 2, 3, 1, 2, 3]), Parameter.Scalar("a"));
        Fit fit = Model
            .Latent([0, 0, 1, 1, 2, 2, 3, 3], Parameter.Covariance("g"), u => (y * (a + u[0])) - Expr.Exp(a + u[0]))
            .Fit(Method.M);
        Assert.Equal(FitStatus.Boundary, fit.Status);
        Close([Math.Log(17.0 / 8), 0], fit.Estimates);
    }

    [Fact]
    public void AStackLeavesTheEstimatesAndTheirErrors()
    {
        (Model herds, Expr size) = (Herds(), Expr.Column(Data("cbpp").Numbers("size")));
        Model stack = Model.Stack(herds, Model.Equations(size - Parameter.Scalar("size")));
        (Fit alone, Fit stacked) = (herds.Fit(Method.Explicit), stack.Fit(Method.Explicit));
        Close(alone.Estimates, stacked.Estimates.Take(5), 1e-4);
        Close(
            alone.WithCovariance(Covariance.Cr2).Errors(),
            stacked.WithCovariance(Covariance.Cr2).Errors()[..5],
            1e-4
        );
    }

    [Fact]
    public void AGroupMustLieWithinACluster() =>
        Refused(
            () => Herds().WithDependence(Dependence.Clusters(Data("cbpp").Numbers("period"))).Fit(),
            "within one cluster"
        );
}
