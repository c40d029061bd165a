namespace RbmFunctional.Tests;

/// <summary>Features that meet.</summary>
public class Combinations
{
    private static readonly Table Births = Data("birthwt");
    private static readonly double[] Smoke = Births.Numbers("smoke");

    [Theory]
    [InlineData("share")]
    [InlineData("w1000")]
    public void TheScaleOfTheWeightsOfABinaryResponseDoesNotMatter(string column)
    {
        Table table = Input("weight-scale");
        Model Weighted(string formula, string? weights) =>
            Model.Regression(formula, table, Family.Binomial(), new() { Weights = weights });
        Fit expected = Weighted("y ~ x + trt", "w").Fit();
        Same(expected, Weighted("y ~ x + trt", column).Fit());
        Same(expected, Weighted("cbind(y, 1 - y) ~ x + trt", column).Fit());
        Same(expected, Weighted("y ~ x + trt", null).WeightedBy(table.Numbers(column)).Fit());
    }

    [Fact]
    public void TrialsStayTrialsWhenEveryRowIsAllOrNothing()
    {
        Model model = Model.Regression(
            "cbind(s, f) ~ x",
            Csv("s,f,x\n0,4,1\n0,3,2\n5,0,3\n2,0,4\n"),
            Family.Binomial()
        );
        Same(model.WithPenalty(Penalty.BiasReducing + (1.0 / 14 * Penalty.Jeffreys)).Fit(Method.M), model.Fit());
    }

    [Fact]
    public void AZeroWeightBelongsToItsOwnPart()
    {
        Table table = Births.With(("other", Smoke.Select(value => 1 - value)), ("id", Smoke.Select((_, i) => i / 3)));
        (Expr y, Expr treated, Expr control, Expr all) = (
            Expr.Column(Births.Numbers("lwt")),
            Parameter.Scalar("a"),
            Parameter.Scalar("b"),
            Parameter.Scalar("c")
        );
        Model Mean(string name, string? weights) =>
            Model.Equations([$"lwt - {name}"], table, [(name, 0)], new() { Weights = weights, Cluster = "id" });
        Fit expected = Model
            .Equations(Expr.Column(Smoke) * (y - treated), (1 - Expr.Column(Smoke)) * (y - control), y - all)
            .ClusteredBy(table.Numbers("id"))
            .Fit();
        Same(
            expected,
            Model
                .Stack(
                    Model.Equations(y - treated).WeightedBy(Smoke),
                    Model.Equations(y - control).WeightedBy(table.Numbers("other")),
                    Model.Equations(y - all)
                )
                .ClusteredBy(table.Numbers("id"))
                .Fit()
        );
        Same(expected, Model.Stack(Mean("a", "smoke"), Mean("b", "other"), Mean("c", null)).Fit());
        Fit arms = Model.Stack(Mean("a", "smoke"), Mean("b", "other")).Fit();
        Close(expected.Covariance.SubMatrix(0, 2, 0, 2).Enumerate(), arms.Covariance.Enumerate());
        Assert.Equal(Enumerable.Range(0, 189), arms.SourceRows());
        Assert.Equal(50, arms.Bootstrap(50, 1).Coefficients[0].Replicates.Count);

        Model Half(Expr mean, IEnumerable<double> weights) =>
            Model.Objective(-Expr.Pow(y - mean, 2)).WeightedBy(weights);
        Close(
            expected.Estimates.Take(2),
            Model
                .Add(Half(treated, Smoke), Half(control, table.Numbers("other")))
                .ClusteredBy(table.Numbers("id"))
                .Fit()
                .Estimates
        );
    }

    [Fact]
    public void AMissingValueInARowOfWeightZeroDoesNotDropItFromTheOtherParts()
    {
        Table table = Csv("y,x,seen\n1,2,1\nNA,9,0\n3,4,1\n8,5,1\n");
        Model Mean(string column, string? weights) =>
            Model.Equations([$"{column} - m{column}"], table, [("m" + column, 0)], new() { Weights = weights });
        Close([4, 5], Model.Stack(Mean("y", "seen"), Mean("x", null)).Fit(Method.M).Estimates);
        Close([4, 5], Model.Stack(Mean("y", null), Mean("x", null)).Fit(Method.M).Estimates);
        Refused(() => Model.Add(Mean("y", null), Mean("x", null)), "row 2", "missing value");
    }

    [Fact]
    public void ARidgeKeepsItsParametersThroughEveryCombinator()
    {
        Expr early = Parameter.Scalar("early");
        Model model = Logistic(),
            ridged = model.WithPenalty(5 * Penalty.Ridge());
        Fit expected = ridged.Fit(Method.M);
        Same(expected, ridged.ToEquations().Fit(Method.M));
        Same(expected, model.ToEquations().WithPenalty(5 * Penalty.Ridge()).Fit(Method.M));
        Same(expected, Model.Add(ridged, ridged).Fit(Method.M));
        Fit stacked = Model.Stack(ridged, Model.Equations(Expr.Column(Smoke) - early)).Fit(Method.M);
        Close([Smoke.Average(), .. expected.Estimates], stacked.Estimates);
    }

    [Fact]
    public void APenaltyOrABoundFindsItsEquationAmongInstruments()
    {
        Model Of(string instruments) => Model.InstrumentalVariables("y ~ x + g", instruments, Input("iv-controls"));
        Same(
            Of("z1 + g").WithPenalty(3 * Penalty.Ridge()).Fit(Method.M),
            Of("g + z1").WithPenalty(3 * Penalty.Ridge()).Fit(Method.M)
        );
        Fit held = Of("z1 + z2 + g").WithBounds("x", upper: 0).Fit(Method.M);
        Close(Line(Input("iv-controls"), "y ~ g").Estimates[0], held["(Intercept)"].Estimate);
    }

    [Fact]
    public void AddCountsABiasReducingPenaltyOnce()
    {
        Model penalised = Logistic().WithPenalty(Penalty.BiasReducing);
        Close(Logistic().Fit(Method.Implicit).Estimates, Model.Add(penalised, penalised).Fit(Method.M).Estimates);
    }

    [Fact]
    public void ASubsetOfOnePartLeavesTheOthersReduced()
    {
        Model ratio = Model.Ratio("lwt", "age", Births);
        Close(
            ratio.Fit(Method.Explicit).Estimates[0],
            Model.Stack(Logistic().ReducingBiasOf("ht"), ratio).Fit(Method.Explicit)["ratio"].Estimate
        );
    }

    [Fact]
    public void TheExplicitStepAllowsForTheSlopeOfARidge()
    {
        Model model = Logistic("low ~ lwt + smoke + ht").WithPenalty(50 * Penalty.Ridge());
        IReadOnlyList<double> m = model.Fit(Method.M).Estimates;
        var slow = new Twin.Slow(model, m);
        var slope = slow.J + MathNet.Numerics.LinearAlgebra.Matrix<double>.Build.DenseOfDiagonalArray([0, 50, 50, 50]);
        Close(m.Zip(slope.Solve(slow.Adjustment), (value, step) => value + step), model.Fit(Method.Explicit).Estimates);
    }

    [Fact]
    public void ASimulatorWithFreshParametersKeepsTheSettings()
    {
        static Model Build(Expr? shared, double centre, Random random)
        {
            Expr mean = shared ?? Parameter.Scalar("mean");
            Expr y = Expr.Column(Enumerable.Range(0, 12).Select(_ => centre * -Math.Log(random.NextDouble())));
            return Model
                .Objective(-Expr.Log(mean + 1) - (y / (mean + 1)))
                .WithSimulator((theta, next) => Build(shared, theta[0] + 1, next));
        }

        static IEnumerable<double> Replicates(Expr? shared)
        {
            Model model = Build(shared, 2, Simulate.Stream(3));
            return model
                .WithPenalty(Penalty.Ridge() + Penalty.Term(-Expr.Pow(model["mean"], 4)))
                .WithBounds("mean", upper: 0.6)
                .ClusteredBy(Enumerable.Range(0, 12).Select(i => i / 2))
                .Fit()
                .Bootstrap(40, 1, Bootstrap.Parametric)
                .Coefficients[0]
                .Replicates;
        }

        Close(Replicates(Parameter.Scalar("mean")), Replicates(null));
    }

    [Fact]
    public void TheFirstStageUsesNoDegreesOfFreedom() =>
        Close(
            0.0935245,
            Model
                .InstrumentalVariables("y ~ x + g", "z1 + z2 + g", Input("iv-controls"))
                .Fit(Method.M)
                .WithSmallSampleCorrection()["x"]
                .StdError,
            5e-3
        );

    [Fact]
    public void NoTwoRowsOfATableShareAName()
    {
        Assert.Equal(
            ["(Intercept)", "dispersion", "(dispersion)"],
            Line(Input("names"), "y ~ dispersion").Model.ParameterNames
        );
        Assert.Equal(
            ["(Intercept)", "alpha", "dispersion", "(alpha)"],
            Model
                .Gee(
                    "y ~ alpha",
                    Input("names"),
                    Family.Gaussian(),
                    WorkingCorrelation.Exchangeable,
                    new() { Cluster = "id" }
                )
                .ParameterNames
        );
        Assert.Equal(
            ["(Intercept)", "gb", "gb.1", "dispersion"],
            Line(Csv("y,g,gb\n1,a,3\n2,b,1\n4,a,2\n3,b,7\n"), "y ~ g + gb").Model.ParameterNames
        );
    }
}
