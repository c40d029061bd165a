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

        // Dates are about this many days from 1970.
        SameSlope(FitFrom(0), FitFrom(20_000), "b");
    }

    [Theory]
    [InlineData(Method.M)]
    [InlineData(Method.Explicit)]
    [InlineData(Method.Implicit)]
    [InlineData(Method.Firth)]
    [InlineData(Method.CoxSnell)]
    public void ThresholdsTakeUpTheOrigin(Method method)
    {
        Fit near = Ordinal(0).Fit(method);
        foreach (double origin in new[] { 2018, 20_261_224 })
        {
            Fit far = Ordinal(origin).Fit(method);
            SameSlope(near, far, "year");
            SameSlope(near, far, "lwt");
            Close(near["1|2"].Estimate!.Value + (origin * far["year"].Estimate!.Value), far["1|2"].Estimate);
            SameSlope(near.WithCovariance(Covariance.Cr2), far.WithCovariance(Covariance.Cr2), "year");
        }
    }

    [Fact]
    public void StacksAndAveragesAreCentredToo()
    {
        SameSlope(Ordinal(0).ToEquations().Fit(), Ordinal(2018).ToEquations().Fit(), "year");
        IEnumerable<double> Slopes(double origin) =>
            Ordinal(origin).Fit().Marginal("lwt").Rows.Select(effect => effect.Estimate);
        Close(Slopes(0), Slopes(2018));
        Close(Slopes(0), Slopes(202_600));

        // The linear predictor is the one thing that does depend on the origin.
        Model far = Ordinal(2018);
        Fit fit = far.Fit(Method.M);
        Close(
            far.Values(far.Predictor(), fit.Estimates).Average(),
            fit.Average([("mean", Average.Of(far.Predictor()))]).Rows[0].Estimate
        );
    }

    [Fact]
    public void CentringKeepsTheMeaningOfBoundsPenaltiesAndAliases()
    {
        Func<double, Model>[] models =
        [
            origin => Ordinal(origin).WithBounds("lwt", lower: -0.002),
            origin => Ordinal(origin).WithPenalty(30 * Penalty.Ridge("year")),
            origin => Ordinal(origin).ReducingBiasOf("year"),
            origin => Ordinal(origin, "year + I(2 * year + 1) + lwt"),
        ];
        Assert.All(models, model => SameSlope(model(0).Fit(), model(2018).Fit(), "year"));
        Close(Ordinal(0).Fit().ProfileInterval("year").Upper!.Value, Ordinal(2018).Fit().ProfileInterval("year").Upper);
    }

    [Theory]
    [InlineData(Method.Implicit, true)]
    [InlineData(Method.Firth, true)]
    [InlineData(Method.Firth, false)]
    public void AWrittenInterceptIsFoundWhateverTheSpellingOfTheOutcomes(Method method, bool asSum)
    {
        Design design = Design.FromExpressions(Births.RowCount, ("year", Wave(200)), ("lwt", Births["lwt"]));
        (Expr a, Expr slopes) = (Parameter.Scalar("a"), Parameter.Vector(design.Names).Dot(design));
        Model Given(Expr y, Expr eta) => Model.Objective((y * eta) - Expr.Softplus(eta));
        Model written = Given(Low, a + slopes);

        // Halves hide the sum, so these outcomes cannot be seen to share the model's intercept.
        Expr spelt = asSum ? a + slopes : (0.5 * a) + slopes + (0.5 * a);
        IEnumerable<(Model, double[])> Outcomes(double[] theta) =>
            from y in Enumerable.Range(0, 2)
            select (Given(y, spelt), written.Values(Expr.Logistic(((2 * y) - 1) * spelt), theta));

        Same(
            Model.Regression(design.WithIntercept(), Births.Numbers("low"), Family.Binomial()).Fit(method),
            written.AsLikelihood().WithOutcomes(Outcomes).Fit(method)
        );
    }

    [Fact]
    public void AnInterceptThatIsUsedAloneTooIsLeftAsItIs()
    {
        Design design = Design.FromExpressions(Births.RowCount, ("year", Wave(200)));
        (Parameter both, Expr a) = (Parameter.Vector(["a", "year"]), Parameter.Scalar("a"));
        Fit FitOf(Expr eta, Expr intercept) =>
            Model.Objective((Low * eta) - Expr.Softplus(eta) - (1e-5 * intercept * intercept)).Fit(Method.M);
        Same(
            FitOf(both.Dot(design.WithIntercept()), both[0]),
            FitOf(a + Parameter.Vector(design.Names).Dot(design), a)
        );
    }

    private static Model Ordinal(double origin, string terms = "year + lwt") =>
        Model.Regression(
            "risks ~ " + terms,
            Births.With("year", Wave(origin)).With("risks", Low + Births["smoke"]),
            Family.Ordinal(Link.Probit)
        );
}
