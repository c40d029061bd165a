namespace RbmFunctional.Tests;

public class TestsAndIntervals
{
    private static readonly double[] X = Data("bigcity").Numbers("x"),
        U = Data("bigcity").Numbers("u");

    [Fact]
    public void ThePivotsForAllParametersAreThePapers()
    {
        (Model model, double[] theta) = (Logistic("low ~ lwt + ht"), [1, -0.015, 1]);
        Fit fit = model.Fit(Method.Implicit);
        Expr[] hypotheses = [.. model.ParameterNames.Select((name, k) => model[name] - theta[k])];
        (Twin.Slow there, Twin.Slow here) = (new(model, theta), new(model, fit.Estimates));
        var gap = MathNet.Numerics.LinearAlgebra.Vector<double>.Build.DenseOfEnumerable(
            fit.Estimates.Zip(theta, (a, b) => a - b)
        );
        Close(gap * here.Sandwich.Solve(gap), fit.WaldTest(hypotheses).Statistic);
        Close(
            (there.Score + there.Adjustment) * here.E.Solve(there.Score + there.Adjustment),
            fit.ScoreTest(hypotheses).Statistic
        );
        Close(Math.Exp(-fit.WaldTest("lwt", "ht").Statistic / 2), fit.WaldTest("lwt", "ht").PValue);
    }

    [Fact]
    public void TheScoreTestOfASubsetUsesTheRestrictedFit()
    {
        (Model model, Fit fit) = (Logistic("low ~ lwt + ht"), Logistic("low ~ lwt + ht").Fit(Method.M));
        double score = model.Evaluate([.. Logistic("low ~ lwt").Fit(Method.M).Estimates, 0]).Score[2];
        Close(
            Math.Pow(model.Evaluate(fit.Estimates).J.Inverse()[2, 2] * score, 2) / fit.Covariance[2, 2],
            fit.ScoreTest("ht").Statistic,
            1e-5
        );
    }

    [Fact]
    public void TheScoreTestDoesNotDependOnHowTheEquationsAreCombined()
    {
        static double Statistic(params string[] equations) =>
            Model.Equations(equations, Data("cigarettes"), [("a", 0), ("b", 0)]).Fit().ScoreTest("b = -0.8").Statistic;
        const string R = "(log(packs) - a - b * log(price))";
        Close(Statistic(R, $"tax * {R}"), Statistic($"(2 - 3 * tax) * {R}", $"5 * {R}"), 1e-5);
    }

    [Theory]
    [InlineData(Method.M)]
    [InlineData(Method.Explicit)]
    [InlineData(Method.Implicit)]
    public void AScoreIntervalEndsWhereTheTestRejects(Method method) =>
        Assert.All(
            [
                (Logistic(), "ht"),
                (Model.Regression("breaks ~ wool", Data("warpbreaks"), Family.QuasiPoisson()), "woolB"),
            ],
            each =>
            {
                Fit fit = each.Item1.Fit(method).WithLevel(0.9);
                Interval interval = fit.ScoreInterval(each.Item2);
                Assert.All([interval.Lower!.Value, interval.Upper!.Value], limit =>
                    Close(0.1, fit.ScoreTest(each.Item1[each.Item2] - limit).PValue, 1e-4)
                );
            }
        );

    [Fact]
    public void ALimitCanBeInfiniteOrABound()
    {
        // Two events in twenty: as the log-odds fall, the score levels off at 2, which is 1.49 of its standard deviations.
        Model rare = Model.Regression(
            Design.FromColumns(("odds", [.. Enumerable.Repeat(1.0, 20)])),
            Enumerable.Range(0, 20).Select(i => i < 2 ? 1.0 : 0),
            Family.Binomial()
        );
        Interval interval = rare.Fit(Method.M).ScoreInterval("odds");
        Assert.Equal(
            (LimitStatus.Infinite, double.NegativeInfinity, LimitStatus.Found),
            (interval.LowerStatus, interval.Lower, interval.UpperStatus)
        );
        Assert.Contains("-Inf", Report.Parse(interval.ToJson()).ToString());
        Interval bounded = Model.Ratio(X, U).WithBounds("ratio", lower: 1.22).Fit().ScoreInterval("ratio");
        Assert.Equal((LimitStatus.Boundary, 1.22), (bounded.LowerStatus, bounded.Lower));
    }

    [Fact]
    public void ProfilesLieAboveSlicesAndEndTheIntervalOfASeparatedTerm()
    {
        Model model = Logistic("HG ~ NV + PI + EH", "endometrial");
        Fit fit = model.Fit();
        Interval interval = fit.ProfileInterval("NV");
        double top = model
            .WithPenalty(Penalty.BiasReducing + (1.0 / 79 * Penalty.Jeffreys))
            .Evaluate(fit.Estimates)
            .PenalizedObjective!.Value;
        Close(
            [top - 1.920729, top, top - 1.920729],
            fit.Profile("NV", interval.Lower!.Value, fit.Estimates[1], interval.Upper!.Value)
                .Objectives.Select(value => value!.Value)
        );
        Assert.Equal(
            [true, true],
            fit.Profile("EH", -4, -1)
                .Objectives.Zip(fit.Slice("EH", -4, -1).Objectives, (profile, slice) => profile > slice)
        );
        Refused(
            () => Logistic("resp ~ age", "ohio", new() { Cluster = "id" }).Fit().ProfileInterval("age"),
            "independent rows"
        );
    }

    [Theory]
    [InlineData(Method.M)]
    [InlineData(Method.Explicit)]
    [InlineData(Method.Implicit)]
    public void ADerivedQuantityEqualsStackingItsEquation(Method method)
    {
        Model model = Logistic("resp ~ age + smoke", "ohio", new() { Cluster = "id" });
        Expr odds = Expr.Exp(model["smoke"]) + (model["age"] * model["smoke"]);
        Fit fit = model.Fit(method);
        Model stacked = Model.Stack(
            model,
            Model.Equations(odds - Parameter.Scalar("tau") + Expr.Column(new double[model.RowCount]))
        );
        Close(stacked.Fit(method)["tau"].Estimate!.Value, fit.Derive("tau", odds).Estimate);
        Close(Math.Exp(fit.Estimates[2]) * fit["smoke"].StdError!.Value, fit.Derive("or", "exp(smoke)").StdError);
    }

    [Fact]
    public void AComparisonGivesTheBiasInStandardErrors()
    {
        MethodComparison comparison = Model.Ratio(X, U).Compare();
        double bias =
            ((X.Sum() / U.Sum() * U.Sum(u => u * u)) - X.Zip(U, (x, u) => x * u).Sum()) / Math.Pow(U.Sum(), 2);
        Close(bias / comparison.Fits[0].Errors()[0], comparison.BiasInStdErrors[0]);
    }

    [Fact]
    public void SelectionKeepsMarginsRowsWeightsAndOffsets()
    {
        Table table = Data("insurance") is var all
            ? all.With(
                ("Age", all.Numbers("Age").Select((age, i) => i == 0 ? double.NaN : age)),
                ("w", all.Numbers("District"))
            )
            : null;
        Ranking ranking = Model
            .Subsets("Claims ~ Group * Age + offset(log(Holders))", table, Family.Poisson(), new() { Weights = "w" })
            .Rank(Criterion.Aic, Method.Explicit);
        Assert.Equal(
            ["1", "Age", "Group", "Group + Age", "Group + Age + Group:Age"],
            ranking
                .Models.Select(model => model.Name[9..].Replace("offset(log(Holders))", "1").Replace(" + 1", ""))
                .Order(StringComparer.Ordinal)
        );
        Assert.Equal(ranking.Models.Select(model => model.Value).Order(), ranking.Models.Select(model => model.Value));
        Fit alone = Model
            .Regression(
                "Claims ~ Group + offset(log(Holders))",
                table.Take(Enumerable.Range(1, 63)),
                Family.Poisson(),
                new() { Weights = "w" }
            )
            .Fit(Method.Explicit);
        Close(
            alone.Aic!.Value,
            ranking
                .Models.Single(model => model.Name.StartsWith("Claims ~ Group + off", StringComparison.Ordinal))
                .Value
        );
    }

    [Fact]
    public void ACompositeLikelihoodHasNoAic()
    {
        Fit fit = Model.Autologistic("resp ~ smoke", Data("ohio"), "id").Fit();
        Assert.Equal((null, true), (fit.Aic, fit.Clic > 0));
        Refused(() => Model.AutologisticSubsets("resp ~ smoke", Data("ohio"), "id").Rank(Criterion.Aic), "CLIC");
        Refused(fit.WithModelBasedErrors, "only the sandwich");
        Refused(() => fit.Predict(Design.FromRows(new double[1, 3])), "neighbours");
    }

    [Fact]
    public void RowsThatShareATotalAreClusteredUnasked()
    {
        int[] groups = [.. X.Select((_, i) => i / 4)];
        Model model = Model.Equations(Expr.GroupTotal(Expr.Column(X) - Parameter.Scalar("mean"), groups));
        Same(model.ClusteredBy(groups).Fit(), model.Fit());
    }

    [Fact]
    public void ANonlinearHypothesisIsRefused() => Refused(() => Logistic().Fit().WaldTest("age * lwt"), "not linear");
}
