using System.Text.Json.Nodes;

namespace RbmFunctional.Tests;

/// <summary>Expected/make.R wrote the expected values.</summary>
public class AgreementWithR
{
    private static readonly JsonNode Values = JsonNode.Parse(File.ReadAllText(Expected("r.json")))!;

    [Theory]
    [InlineData("weightedGaussian", "trees", "Volume ~ Girth", "--weights Height")]
    [InlineData("gaussianLog", "trees", "Volume ~ Girth", "--link log")]
    [InlineData("gammaInverse", "trees", "Volume ~ Girth", "--family gamma")]
    [InlineData("weightedGamma", "trees", "Volume ~ Girth", "--family gamma --link log --weights Height")]
    [InlineData("inverseGaussian", "trees", "Height ~ Girth", "--family inverse-gaussian")]
    [InlineData("poissonSqrt", "warpbreaks", "breaks ~ wool + tension", "--family poisson --link sqrt")]
    [InlineData(
        "poissonSqrt",
        "warpbreaks",
        "breaks ~ wool + tension",
        "--family poisson --link sqrt(mu) --inverse-link eta^2"
    )]
    [InlineData("poissonIdentity", "warpbreaks", "breaks ~ wool + tension", "--family poisson --link identity")]
    [InlineData("logBinomial", "birthwt", "low ~ smoke", "--family binomial --link log")]
    [InlineData("quasiBinomial", "swiss", "share ~ Education", "--family quasi-binomial")]
    [InlineData("firthPoisson", "warpbreaks", "breaks ~ wool + tension", "--family poisson --method firth")]
    [InlineData(
        "firthPoissonSqrt",
        "warpbreaks",
        "breaks ~ wool + tension",
        "--family poisson --link sqrt --method firth"
    )]
    [InlineData("twoStage", "cigarettes", "log(packs) ~ log(price)", "--instruments tax+I(tax^2)")]
    [InlineData("longley", "longley", "Employed ~ .", "--family gaussian")]
    public void Coefficients(string key, string data, string formula, string options)
    {
        (_, string csv, _) = Rbm([
            "fit",
            Example(data),
            "--formula",
            formula,
            "--format",
            "csv",
            .. options.Split(' '),
            .. options.Contains("--method") ? Array.Empty<string>() : ["--method", "m"],
        ]);
        Leads(
            R(key),
            Csv(csv).Numbers("estimate"),
            options.Contains("--instruments") ? 3
                : options.Contains("poisson") || options.Contains("y binomial") ? 0
                : 1
        );
    }

    [Fact]
    public void StandardErrorsOfEachKind()
    {
        Close(R("modelErrors"), Logistic().Fit(Method.M).WithModelBasedErrors().Errors());
        Close(R("smallSampleErrors"), Logistic().Fit(Method.M).WithSmallSampleCorrection().Errors());
        Fit clustered = Logistic("resp ~ age + smoke", "ohio", new() { Cluster = "id" })
            .Fit(Method.M)
            .WithSmallSampleCorrection();
        Close(R("clusterCorrectedErrors"), clustered.Errors());
        Assert.Equal(Data("ohio").Numbers("id").Distinct().Count() - 1, clustered.DegreesOfFreedom);
        Close(
            R("quasiModelErrors"),
            Model
                .Regression("breaks ~ wool + tension", Data("warpbreaks"), Family.QuasiPoisson())
                .Fit(Method.M)
                .WithModelBasedErrors()
                .WithSmallSampleCorrection()
                .Errors()[..4]
        );
        Close(
            R("geeModelErrors"),
            Model
                .Gee(
                    "resp ~ age + smoke",
                    Data("ohio"),
                    Family.Binomial(),
                    WorkingCorrelation.Exchangeable,
                    new() { Cluster = "id" }
                )
                .Fit(Method.M)
                .WithModelBasedErrors()
                .Errors()[..3]
        );
        Leads(
            R("longleyErrors"),
            Model
                .Regression("Employed ~ .", Data("longley"), Family.Gaussian())
                .Fit(Method.M)
                .WithModelBasedErrors()
                .WithSmallSampleCorrection()
                .Errors(),
            1
        );
    }

    [Fact]
    public void WhatFollowsFromAFit()
    {
        Fit fit = Logistic().Fit(Method.M);
        Close(R("aic")[0], fit.Aic);
        Close(R("fitted"), fit.Fitted()[..6]);
        Close(R("pearson"), fit.Residuals(Residual.Pearson)[..6]);
        Close(R("influence"), fit.Influence().Row(0));
        Close(
            R("predictedLower"),
            fit.WithModelBasedErrors().Predict(Data("birthwt").Take([0, 1, 2])).Rows.Select(row => row.Lower!.Value)
        );
        Close(
            R("profile"),
            [fit.ProfileInterval("smoke").Lower!.Value, fit.ProfileInterval("smoke").Upper!.Value],
            1e-5
        );
        Close(R("wald")[0], fit.WaldTest("age", "smoke = 0.5 * ht").Statistic);
        Close(
            R("weightedLogLik")[0],
            Model
                .Regression("Volume ~ Girth", Data("trees"), Family.Gaussian(), new() { Weights = "Height" })
                .Fit(Method.M)
                .Objective
        );
        Close(R("autoregression"), Model.Autoregression("y", Data("lh"), order: 2).Fit(Method.M).Estimates);
    }

    [Fact]
    public void FormulasGiveTheColumnsOfModelMatrix() =>
        Assert.All(Values["designs"]!.AsObject(), design =>
            Assert.Equal(
                design.Value!.AsArray().Select(name => (string)name!),
                Model.Regression(design.Key, Data("warpbreaks"), Family.Poisson()).ParameterNames
            )
        );

    /// <summary>R's values are ours, but for this many last ones that R does not report.</summary>
    private static void Leads(double[] expected, double[] actual, int further)
    {
        Assert.Equal(expected.Length + further, actual.Length);
        Assert.All(expected, (value, k) => Close(value, actual[k]));
    }

    private static double[] R(string key) => [.. Values[key]!.AsArray().Select(value => (double)value!)];
}
