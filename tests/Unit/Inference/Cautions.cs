namespace RbmFunctional.Tests;

/// <summary>Results that must come with a word of warning, or not at all.</summary>
public class Cautions
{
    [Theory]
    [InlineData("-ifelse(abs(y - m) < 1, (y - m)^2 / 2, abs(y - m) - 0.5)", true)]
    [InlineData("-(y - m)^2 * ifelse(y > m, 0.8, 0.2)", true)]
    [InlineData("-abs(y - m)^1.5", true)]
    [InlineData("= pmax(-2, pmin(2, y - m))", true)]
    [InlineData("= y - m + (y > m) / 9", true)]
    [InlineData("-abs(y - m)^3", false)]
    [InlineData("ifelse(abs(y - m) < 5, (1 - ((y - m) / 5)^2)^3, 0)", false)]
    [InlineData("-logsumexp(y - m, m - y)", false)]
    [InlineData("-ifelse(abs(y - m) < 99, (y - m)^2 / 2, 99 * abs(y - m))", false)]
    [InlineData("-(y - m)^2 * ifelse(x > 10, 2, 1)", false)]
    public void AKinkOrAStepIsReportedAndASmoothBranchIsNot(string contribution, bool isRough)
    {
        Model model =
            contribution[0] == '='
                ? Model.Equations([contribution[1..]], Input("plain"), [("m", 49.1)])
                : Model.Objective(contribution, Input("plain"), [("m", 49.1)]);
        Fit fit = model.Fit(Method.Explicit);
        Assert.Equal((true, isRough), (fit.HasEstimate, fit.Warnings.Any(warning => warning.Contains("kink"))));
    }

    [Fact]
    public void TheFamiliesOwnBranchesAreSmooth() =>
        Assert.All(
            [
                Model.Regression("low ~ lwt + ht", Data("birthwt"), Family.Binomial(Link.Cloglog)),
                Model.Regression("low ~ lwt + ht", Data("birthwt"), Family.Binomial(Link.Cauchit)),
                Model.Regression("Days ~ Eth + Age", Data("quine"), Family.NegativeBinomial()),
                Model.Regression("Volume ~ Girth", Data("trees"), Family.Gamma(), new() { Weights = "Height" }),
                Model.MaxStable(Data("sites"), Data("maxima")),
            ],
            model => DoesNotWarn(model.Fit().Warnings, "kink")
        );

    [Fact]
    public void WhateverReadsFractionalWeightsAsCountsSaysSo()
    {
        Model Weighted(string column) =>
            Model.Regression("y ~ x + trt", Input("weight-scale"), Family.Binomial(), new() { Weights = column });
        Warns(Weighted("share").Fit(Method.Firth).Warnings, "Firth's estimates", "AIC", "as counts");
        Warns(Weighted("share").Fit().ProfileInterval("x").Warnings, "as counts");
        Warns(Weighted("w1000").Fit().Bootstrap(5, 1, Bootstrap.Parametric).Warnings, "number of trials");
        DoesNotWarn(Weighted("w1000").Fit().Warnings, "as counts");
        DoesNotWarn(Line(Input("weight-scale"), roles: new() { Weights = "share" }).Warnings, "as counts");
    }

    [Fact]
    public void SettingsThatUndoEachOtherAreReported()
    {
        Model effects = Model.Regression(
            "y ~ x + factor(firm)",
            Data("petersen"),
            Family.Gaussian(),
            new() { Cluster = "firm" }
        );
        Warns(effects.Fit().Warnings, "almost none of the bias");
        DoesNotWarn(effects.ClusteredBy(Data("petersen").Numbers("year")).Fit().Warnings, "almost none");
        Warns(Logistic().WithPenalty(Penalty.BiasReducing).Fit().Warnings, "2 times over");
        Fit ignoring = Line(Data("petersen"), roles: new() { Cluster = "firm" }).WithModelBasedErrors();
        Warns(ignoring.Warnings, "ignore the");
        Assert.Contains("Standard errors: model-based.", ignoring.ToString());
        Same(
            Line(Data("petersen")).WithModelBasedErrors().WithSmallSampleCorrection(),
            ignoring.WithSmallSampleCorrection()
        );
    }

    [Theory]
    [InlineData(Method.M)]
    [InlineData(Method.Explicit)]
    [InlineData(Method.Implicit)]
    public void TheDispersionIsCorrectedOnce(Method method) =>
        Close(
            0.873860,
            Model
                .Regression("y ~ x + t + m + z2", Input("twelve"), Family.Gaussian())
                .Fit(method)
                .WithModelBasedErrors()
                .WithSmallSampleCorrection()["x"]
                .StdError
        );

    /// <summary>The values are R's qt.</summary>
    [Theory]
    [InlineData(0.9999, 1, 6366.19767131664)]
    [InlineData(0.95, 0.7, 36.6114150315883)]
    [InlineData(0.95, 12.5, 2.16918594271254)]
    [InlineData(0.01, 3, 0.0136040546910367)]
    [InlineData(0.999, 20000, 3.29101328336429)]
    public void EveryTQuantileIsFound(double level, double freedom, double quantile) =>
        Close(quantile, Core.Tails.quantile(level, freedom), 1e-10);

    [Fact]
    public void ACellThatTheDataLackHasNoPrediction()
    {
        Fit fit = Line(Input("empty-cell"), "y ~ a * b");
        Predictions predictions = fit.Predict(Input("empty-cell-new"));
        Assert.Equal((null, null), (predictions.Rows[0].Estimate, predictions.Rows[0].Lower));
        Warns(predictions.Warnings, "cannot estimate");
        Close(fit.Fitted(), fit.Predict(Input("empty-cell")).Values());
        Assert.Equal(
            [false, true],
            Line(Csv("y,x,z\n1,1,2\n3,2,4\n4,3,6\n"), "y ~ x + z")
                .Predict(Csv("x,z\n5,10\n5,11\n"))
                .Rows.Select(row => row.Estimate is null)
        );
    }

    [Fact]
    public void OnlyModelsOfTheSameRowsAreRanked()
    {
        Table table = Csv("y,a,b\n1,NA,2\n1,3,NA\n4,1,1\n3,5,2\n6,2,7\n5,4,4\n");
        static Ranking Rank(params Model[] models) => models.Select((model, k) => ($"m{k}", model)).Rank();
        Model Of(string formula, params int[] rows) =>
            Model.Regression(formula, rows.Length == 0 ? table : table.Take(rows), Family.Poisson());
        Refused(() => Rank(Of("y ~ a"), Of("y ~ b")), "different rows");
        Refused(() => Rank(Of("y ~ 1", 0, 2, 3), Of("y ~ 1", 1, 2, 3)), "different rows");
        Refused(() => Rank(Of("y ~ 1"), Of("I(y + 1) ~ 1")), "responses");
        Refused(
            () => Rank(Of("y ~ 1").WeightedBy([0, 1, 1, 1, 1, 1]), Of("y ~ 1").WeightedBy([1, 0, 1, 1, 1, 1])),
            "different rows"
        );
        Assert.Equal(2, Rank(Of("y ~ a"), Of("y ~ 1", 5, 4, 3, 2, 1)).Models.Count);
    }

    [Theory]
    [InlineData(Method.M)]
    [InlineData(Method.Implicit)]
    public void AModelWithAGroupOfZerosCanWin(Method method)
    {
        Ranking ranking = Model.Subsets("k ~ g + x", Input("zero-group"), Family.Poisson()).Rank(method: method);
        Assert.Contains("g", ranking.Models[0].Name);
        Warns(ranking.Warnings, "its limit");
        Fit far = Model
            .Regression("k ~ g", Input("zero-group"), Family.Poisson())
            .WithPenalty(1e-9 * Penalty.Ridge())
            .Fit(Method.M);
        Close(far.Tic!.Value, ranking.Models.Single(model => model.Name == "k ~ g").Value);
    }

    [Fact]
    public void AFaultOfTheProgramIsNotCalledAMissingEstimate()
    {
        var error = new StringWriter();
        var terminal = new Cli.Terminal(() => throw new InvalidOperationException("broken"), TextWriter.Null, error);
        Assert.Equal(70, Cli.CommandLine.Run(["fit", "-", "--formula", "y ~ x"], terminal));
        Assert.Equal(
            1,
            RbmWithInput("y,x\n3,1\n5,2\n7,3\n"u8.ToArray(), "fit", "-", "--formula", "y ~ x", "--test", "x").Status
        );
    }
}
