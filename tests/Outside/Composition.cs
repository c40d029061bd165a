namespace Outside;

/// <summary>Natural first attempts, each of which must compile and give the right numbers.</summary>
public class Composition
{
    private static readonly Table Births = Data("birthwt");

    [Fact]
    public void AFittedStageServesInAStack()
    {
        Model outcome = Model.Regression("low ~ smoke * age", Births, Family.Binomial()).Named("outcome");
        Expr risk = Parameter.Scalar("risk");
        Fit fit = Model.Stack(outcome, Model.Equations(outcome.Mean(Births.With("smoke", 1)) - risk)).Fit(Method.M);
        Close(
            [outcome.Fit(Method.M).Predict(Births.With("smoke", 1)).Rows.Average(row => row.Estimate!.Value)],
            [fit[risk].Estimate!.Value]
        );

        string[] byName =
        [
            "plogis(`outcome.(Intercept)` + outcome.smoke + (outcome.age + `outcome.smoke:age`) * age) - risk",
        ];
        Same(fit, Model.Stack(outcome, Model.Equations([outcome], byName, Births, [("risk", 0)])).Fit(Method.M));
        Same(
            fit,
            Model
                .Stack(
                    outcome,
                    Model.Equations([outcome], ["outcome.mean - risk"], Births.With("smoke", 1), [("risk", 0)])
                )
                .Fit(Method.M)
        );
        Same(
            fit,
            Model
                .Stack(outcome, Model.Equations(Logistic(outcome.Predictor(Births.With("smoke", 1))) - risk))
                .Fit(Method.M)
        );
        Assert.Equal(fit["outcome.age"].Estimate, fit[outcome["age"]].Estimate);
        Assert.Equal(4, fit[outcome.Parameters[0]].Count);
    }

    [Fact]
    public void EveryPartIsStartedAsItWouldBeAlone()
    {
        Model logistic = Model.Regression("smoke ~ age", Births, Family.Binomial());
        Model gaussian = Model.Regression("I(100 * lwt) ~ age + smoke", Births, Family.Gaussian());
        Close(
            [.. logistic.Fit(Method.Implicit).Estimates, .. gaussian.Fit().Estimates],
            Model.Stack(logistic, gaussian).Fit().Estimates
        );

        Parameter theta = Parameter.Vector("theta", 3, [1, 1, 1]);
        Expr y = Births["lwt"];
        Fit moments = Model
            .Equations(y - theta[0], Pow(y - theta[0], 2) - theta[1], Log(theta[1]) - theta[2])
            .Fit(Method.M);
        Close(
            [Math.Log(MathNet.Numerics.Statistics.Statistics.PopulationVariance(Births.Numbers("lwt")))],
            [moments.Estimates[2]]
        );
        Close([Math.Sqrt(moments.Estimates[1])], [moments.Derive("sd", "sqrt(theta[1])").PlugIn]);
    }

    [Fact]
    public void SeparationInALaterPartIsFound()
    {
        Table data = Data("endometrial");
        Model stack = Model.Stack(
            Model.Regression("PI ~ EH", data, Family.Gaussian()),
            Model.Regression("HG ~ NV", data, Family.Binomial())
        );
        Assert.Equal(1, stack.Fit(Method.M)["HG.NV"].Infinite);
    }

    [Fact]
    public void SamplesOfDifferentSizesAreIndependent()
    {
        Model Mean(double smoke) =>
            Model
                .Regression("lwt ~ 1", Births.Where(row => row["smoke"] == smoke), Family.Gaussian())
                .Named($"smoke{smoke}");
        (Model a, Model b) = (Mean(0), Mean(1));
        Expr gap = Parameter.Scalar("gap");
        Fit fit = Model
            .StackIndependent(a, b, Model.Equations(b["(Intercept)"] - a["(Intercept)"] - gap))
            .Fit(Method.M);
        Coefficient expected = Model.Regression("lwt ~ smoke", Births, Family.Gaussian()).Fit(Method.M)["smoke"];
        Close(
            [expected.Estimate!.Value, expected.StdError!.Value],
            [fit[gap].Estimate!.Value, fit[gap].StdError!.Value]
        );
        Close([.. a.Fit().Estimates, .. b.Fit().Estimates], Model.StackIndependent(a, b).Fit().Estimates);
        Assert.Equal((189, 0), (fit.Observations, fit.Bootstrap(20, 1).Failed));
        Refused(() => Model.Stack(a, b), "independent");
    }

    [Fact]
    public void RegressorsAndWeightsMayBeEstimated()
    {
        Table data = Data("cigarettes");
        Model first = Model.Regression("log(price) ~ tax", data, Family.Gaussian());
        Parameter beta = Parameter.Vector(["intercept", "price"]);
        Expr residual = Log(data["packs"]) - beta.Dot(1, Log(data["price"]));
        Fit instrumented = Model.Stack(first, Model.Equations(Equation.Along(residual, 1, first.Mean()))).Fit(Method.M);
        Fit generated = Model
            .Stack(first, Model.Objective(-Pow(Log(data["packs"]) - beta.Dot(1, first.Mean()), 2)))
            .Fit(Method.M);
        Coefficient expected = Model.InstrumentalVariables("log(packs) ~ log(price)", "tax", data).Fit(Method.M)[
            "log(price)"
        ];
        Assert.All([instrumented[beta["price"]], generated[beta["price"]]], row =>
            Close([expected.Estimate!.Value, expected.StdError!.Value], [row.Estimate!.Value, row.StdError!.Value])
        );

        Model propensity = Model.Regression("smoke ~ age", Births, Family.Binomial());
        Expr weight = Where(Births["smoke"] == 1, 1 / propensity.Mean(), 1 / (1 - propensity.Mean()));
        Model outcome = Model.Regression("low ~ smoke", Births, Family.Binomial());
        Parameter gamma = Parameter.Vector("gamma", 2);
        Equation byHand = Equation.Along(
            weight * (Births["low"] - Logistic(gamma.Dot(1, Births["smoke"]))),
            1,
            Births["smoke"]
        );
        Same(
            Model.Stack(propensity, Model.Equations(byHand)).Fit(),
            Model.Stack(propensity, outcome.WeightedBy(weight)).Fit()
        );
        Refused(() => outcome.WeightedBy(outcome.Mean()), "parameter of the objective");
    }

    [Fact]
    public void TablesComeFromAnyRecordsAndGiveRowsColumnsAndCopies()
    {
        Table tuples = Table.FromRecords([(1.5, "a"), (2.5, "b")], "y", "g");
        Table dictionaries = Table.FromRecords([
            new Dictionary<string, object> { ["y"] = 1.5, ["g"] = "a" },
            new Dictionary<string, object> { ["g"] = "b" },
        ]);
        Assert.Equal(["y = 1.5, g = a", "y = 2.5, g = b"], tuples.Rows.Select(row => row.ToString()));
        Assert.Equal([1.5, double.NaN], dictionaries.Numbers("y"));
        Table more = tuples.With("z", 2 * tuples["y"]).With("b", row => row.Text("g") == "b").With("g", "c");
        Assert.Equal("y = 2.5, g = c, z = 5, b = 1", more.Where(row => row["z"] > 4).Rows.Single().ToString());
    }

    [Fact]
    public void EquationsMayBeExpressionsOrZeroAndRecordsKeepTheirType()
    {
        Parameter means = Parameter.Vector(["control", "treated"]);
        Expr[] Both(TableRow row) =>
            [.. means.Elements.Select((mean, k) => (row["smoke"] == k ? 1 : 0) * (row["lwt"] - mean))];
        Fit expected = Model.Equations(Births.Rows, Both).ClusteredBy(row => row.Index / 2).Fit();
        Model<TableRow> withZeros = Model
            .Equations(Births.Rows, row => row["smoke"] == 0 ? [row["lwt"] - means[0], 0] : [0, row["lwt"] - means[1]])
            .WithStart("control", 100)
            .WithBounds("treated", lower: 0)
            .ClusteredBy(row => row.Index / 2);
        Same(expected, withZeros.Fit());
        Expr[] columns =
        [
            (1 - Births["smoke"]) * (Births["lwt"] - means[0]),
            Births["smoke"] * (Births["lwt"] - means[1]),
        ];
        Same(expected, Model.Equations(columns).ClusteredBy(Births.Rows.Select(row => row.Index / 2)).Fit());

        var names = new List<string>();
        foreach (Expr mean in means)
        {
            names.Add(mean.ToString());
        }

        Assert.Equal(["control", "treated"], names);
    }

    [Fact]
    public void ManyTermsAndJoinedConditions()
    {
        Expr x = Column([-2, 0.5, 3]);
        Expr t = Parameter.Scalar("t");
        double[] At(Expr expression) => Model.Equations(x - t).Values(expression, [1]);
        Assert.Equal([1, 1, 3], At(Max(x, t, 0)));
        Assert.Equal([-2, 0, 0], At(Min(x, t, 0)));
        Assert.Equal([1, 3.5, 6], At(Sum(x, t, 2)));
        Close([.. x.ToArray().Select(value => Math.Log(Math.Exp(value) + Math.E + 1))], At(LogSumExp(x, t, 0)));
        Assert.Equal([0, 1, 0], At(Where(x > -t && x < t, 1, 0)));
        Assert.Equal([1, 0, 1], At(Where(x < -t || x > t, 1, 0)));
        Assert.Equal("(column[3] - t)^2 / Exp(t)", (Pow(x - t, 2) / Exp(t)).ToString());
        Refused(() => Model.Objective([1.0, 2], y => y > t ? y - t : t - y), "Write Where");
    }

    [Fact]
    public void DiagnosticsHaveMembers()
    {
        Fit fit = Model.Regression("low ~ lwt", Births, Family.Binomial()).Fit();
        Diagnostics diagnostics = fit.Diagnostics();
        Assert.Equal(fit.Fitted(), diagnostics.Fitted);
        Assert.Equal(fit.Residuals(Residual.Pearson), diagnostics.PearsonResiduals);
        Assert.Equal(fit.Influence().Column(1), diagnostics.Influence("lwt"));
        Assert.Equal((188, 0), (diagnostics.Rows[^1], diagnostics.Clusters.Count));
    }

    [Fact]
    public void TheSolverTakesAToleranceAndALimit()
    {
        Model model = Model.Regression("low ~ lwt + age", Births, Family.Binomial());
        Assert.Equal(FitStatus.NotConverged, model.WithIterationLimit(1).Fit(Method.M).Status);
        Assert.True(model.WithTolerance(1e-2).Fit().Iterations < model.Fit().Iterations);
        Refused(() => model.WithTolerance(1), "at most");
    }

    [Fact]
    public void CancellationReachesTracingAndCompilation()
    {
        using var stop = new CancellationTokenSource();
        Expr mean = Parameter.Scalar("mean");
        int traced = 0;
        Expr Contribution(int row)
        {
            if (++traced == 10)
            {
                stop.Cancel();
            }

            return -Pow(row - mean, 2);
        }

        Assert.Throws<OperationCanceledException>(() =>
            Model.Objective(Enumerable.Range(0, 1000), Contribution, stop.Token)
        );
        Assert.Equal(10, traced);

        Model model = Model.Objective(-Cosh(Tanh(Births["age"] / 50) - mean));
        Assert.Throws<OperationCanceledException>(() => model.Fit(Method.M, cancellationToken: stop.Token));
        Assert.Equal(FitStatus.Converged, model.Fit().Status);
    }
}
