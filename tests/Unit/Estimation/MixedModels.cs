using System.Text.Json.Nodes;

namespace RbmFunctional.Tests;

/// <summary>Regressions with random effects. R's values are made by mixed-models.R.</summary>
public class MixedModels
{
    private static readonly string Path = Expected("mixed-models.csv");
    private static readonly Table Groups = Table.Read(Path);

    private static readonly JsonNode[] FromR =
    [
        .. JsonNode.Parse(File.ReadAllText(Expected("mixed-models.json")))!.AsArray().OfType<JsonNode>(),
    ];

    public static TheoryData<string> Names => [.. FromR.Select(fit => (string)fit["name"]!)];

    private static Model Mixed(string formula, Family? family = null, ColumnRoles? roles = null) =>
        Model.Regression(formula, Groups, family ?? Family.Gaussian(), roles);

    private static Fit Herds() =>
        Model
            .Regression(
                "cbind(y, 20 - y) ~ 1 + (1 | g)",
                Csv("g,y\n1,1\n2,9\n3,8\n4,10\n5,7\n6,9\n7,11\n8,8\n9,17\n"),
                Family.Binomial()
            )
            .Fit(Method.M);

    [Theory]
    [MemberData(nameof(Names))]
    public void AgreesWithR(string name)
    {
        JsonNode want = FromR.Single(fit => (string)fit["name"]! == name);
        IEnumerable<string> args = want["args"]!.AsArray().Select(arg => (string)arg!);
        (int status, string output, _) = Rbm(["fit", Path, .. args, "--covariance", "model", "--format", "json"]);
        JsonNode fit = JsonNode.Parse(output)!;
        JsonArray rows = fit["coefficients"]!.AsArray();
        bool isSingular = name.Split(' ')[0] is "zero" or "correlation" or "no";
        Assert.Equal((0, isSingular ? "boundary" : "converged"), (status, (string)fit["status"]!));
        Assert.Equal(want["estimate"]!.AsArray().Count, rows.Count);

        // A closed form is exact, and quadrature settles to a thousandth of a standard error.
        double share = want["error"] is null ? 1e-3 : 1e-5;
        Assert.All(rows.Zip(want["estimate"]!.AsArray()), pair =>
            Assert.Equal(
                (double)pair.Second!,
                (double)pair.First!["estimate"]!,
                share * ((double?)pair.First["stdError"] ?? 1)
            )
        );
        Assert.All(rows.Zip(want["error"]?.AsArray() ?? []), pair =>
            Close((double)pair.Second!, (double)pair.First!["stdError"]!, 1e-5)
        );
        if (want["loglik"] is { } loglik)
        {
            Assert.Equal((double)loglik, (double)fit["objective"]!, share);
        }
    }

    [Theory]
    [InlineData(Method.M, 0.1637078121, 0.1853243035, 0.2884460495)]
    [InlineData(Method.Firth, 0.1762150256, 0.3305590853, 0.3631775819)]
    public void ThreeStudiesAgreeWithMetafor(Method method, double mean, double heterogeneity, double error)
    {
        Table studies = Csv("y,v\n0.1,0.04\n0.9,0.1\n-0.4,0.06\n");
        Fit fit = Model.Regression("y ~ 1", studies, Family.Gaussian(), new() { Variances = "v" }).Fit(method);
        Close([mean, heterogeneity], fit.Estimates);
        Close(error, fit.WithCovariance(Covariance.ModelBased).Errors()[0]);
    }

    [Fact]
    public void RemlMayLieWhereTheObservedInformationIsIndefinite()
    {
        Table studies = Csv(
            "y,x,v\n-0.9,4,0.33\n-1.6,5,0.19\n-1.3,4,0.42\n-1.4,5,0.02\n-0.2,1,0.05\n-0.8,4,0.01\n0.1,1,0.01\n-0.5,3,0.06\n0.4,3,0.12\n"
        );
        Fit fit = Model.Regression("y ~ x", studies, Family.Gaussian(), new() { Variances = "v" }).Fit();

        // From metafor's rma(y ~ x, v).
        Close([0.44782611137, -0.33756196285, 0.04150305429], fit.Estimates);
        Close([0.22773410911, 0.06626675788], fit.WithCovariance(Covariance.ModelBased).Errors()[..2]);
    }

    [Fact]
    public void GroupsShareTheLeverageOnAVarianceEvenly()
    {
        // The two extreme groups hold nearly all the observed information on the variance.
        Fit fit = Herds();
        Assert.InRange(fit.WithCovariance(Covariance.Cr2).Coefficients[1].DegreesOfFreedom!.Value, 7.5, 8.5);
        Close(Math.Sqrt(9 / 8.0), fit.WithCovariance(Covariance.Cr2).Errors()[1] / fit.Errors()[1], 0.01);
    }

    [Fact]
    public void NoLimitOfAVarianceIsNegative()
    {
        Fit fit = Herds();
        Coefficient variance = fit["var(g)"];
        Assert.True(variance.Estimate < 1.96 * variance.StdError);
        DerivedQuantity deviation = fit.Derive("sd", "sqrt(var(g))");
        Close(
            [variance.Lower!.Value, variance.Upper!.Value],
            [Math.Pow(deviation.Lower!.Value, 2), Math.Pow(deviation.Upper!.Value, 2)]
        );
        Assert.InRange(fit.SimultaneousIntervals("(Intercept)", "var(g)")[1].Lower!.Value, 1e-6, variance.Lower.Value);
        Assert.Equal(0, fit.Jackknife(Jackknife.Clusters).Coefficients[1].NormalLower);
    }

    [Fact]
    public void AResampledFitIsStillCalledReml() =>
        Assert.Contains("(REML)", Mixed("y ~ x + (1 | g)").Fit().Jackknife(Jackknife.Clusters).ToString());

    [Fact]
    public void AScoreTestFarAboveWaldsSaysSo()
    {
        Fit fit = Herds();
        Assert.Contains(fit.ScoreTest("var(g) = 0.01").Warnings, warning => warning.Contains("far above Wald's"));
        Assert.DoesNotContain(fit.ScoreTest("var(g) = 0.7").Warnings, warning => warning.Contains("far above Wald's"));
    }

    [Fact]
    public void TheClosedFormIsTheIntegral()
    {
        // A formula for the dispersion takes the same model through quadrature, with log φ for φ.
        var roles = new ColumnRoles { Weights = "w" };
        Fit closed = Mixed("y ~ x + (t | g)", null, roles).Fit(Method.M);
        Fit summed = Mixed(
                "y ~ x + (t | g)",
                null,
                roles with
                {
                    Predictors = new Dictionary<string, string> { ["dispersion"] = "1" },
                }
            )
            .Fit(Method.M);
        Close(closed.Estimates, summed.Estimates.Select((value, k) => k == 2 ? Math.Exp(value) : value), 1e-5);
        Close(closed.Errors()[3..], summed.Errors()[3..], 1e-4);
    }

    [Fact]
    public void DesignsGiveTheFormulasModel()
    {
        (Design x, Design z) = (Design.FromFormula("~ x", Groups), Design.FromFormula("~ t", Groups));
        Same(
            Mixed("y ~ x + (t | g)").Fit(),
            Model.MixedRegression(x, Groups.Numbers("y"), Family.Gaussian(), Groups.Text("g"), z).Fit()
        );
    }

    [Fact]
    public void TheOriginOfASlopeDoesNotMatter() =>
        Close(
            Mixed("y ~ x + (t | g)").Fit().Estimates.Take(3),
            Mixed("y ~ x + (I(t + 100) | g)").Fit().Estimates.Take(3),
            1e-5
        );

    [Fact]
    public void AnOriginThatIsTooFarIsGivenAsTheCause() =>
        Assert.Contains("lies far from zero", Mixed("y ~ x + (I(t + 2000) | g)").Fit().Message);

    [Fact]
    public void ParametersAreTypedAsTheyArePrinted()
    {
        Model model = Mixed("y ~ x + (t | g)");
        Assert.Equal(["(Intercept)", "x", "dispersion", "var(g)", "cov(g, g:t)", "var(g:t)"], model.ParameterNames);
        Fit fit = model.Fit();
        Close(fit.Estimates[3] + (2 * fit.Estimates[4]), fit.Derive("sum", "var(g) + 2 * cov(g,g:t)").Estimate);

        // The root of an unbiased variance is too small.
        Assert.InRange(fit.Derive("sd", "sqrt(var(g:t))").Estimate / Math.Sqrt(fit.Estimates[5]), 1.001, 1.05);
    }

    /// <summary>clubSandwich's errors for lmer take another matrix root, which moves them by a fraction of a percent.</summary>
    [Theory]
    [InlineData(null, 0.2055278, 0.2015947)]
    [InlineData("region", 0.1376003, 0.1590881)]
    public void Cr2UsesTheExpectedInformation(string? cluster, double intercept, double slope) =>
        Close(
            [intercept, slope],
            Mixed("y ~ x + (t | g)", null, new() { Cluster = cluster }).Fit().WithCovariance(Covariance.Cr2).Errors()[
                ..2
            ],
            5e-3
        );

    [Fact]
    public void SimulatedDataHaveTheGivenParameters()
    {
        double[] truth = [1, 2, 0.5, 1, -0.3, 0.25];
        (Model model, Random random) = (Mixed("y ~ x + offset(t) + (t | g)"), new Random(1));
        Fit[] fits = [.. Enumerable.Range(0, 200).Select(_ => model.Simulate(truth, random).Fit())];
        Assert.All(truth.Index(), each =>
        {
            double[] values = [.. fits.Select(fit => fit.Estimates[each.Index])];
            double spread = Math.Sqrt(values.Average(value => Math.Pow(value - each.Item, 2)));
            Assert.Equal(each.Item, values.Average(), 4 * spread / Math.Sqrt(values.Length));
        });
    }

    [Theory]
    [InlineData("y ~ x + (t | g)", "gaussian")]
    [InlineData("count ~ x + (1 | g)", "poisson")]
    public void TheJackknifeLeavesOutWholeGroups(string formula, string family)
    {
        Family own = family == "poisson" ? Family.Poisson() : Family.Gaussian();
        double[] keys = Groups.Numbers("region");
        double Without(double region) =>
            Model
                .Regression(
                    formula,
                    Groups.Take([.. Enumerable.Range(0, keys.Length).Where(row => keys[row] != region)]),
                    own
                )
                .Fit(Method.M)
                .Estimates[^1];
        double[] values = [.. keys.Distinct().Select(Without)];
        string output = Rbm(
            "fit",
            Path,
            "--formula",
            formula,
            "--family",
            family,
            "--method",
            "m",
            "--cluster",
            "region",
            "--jackknife",
            "clusters",
            "--bootstrap",
            "5"
        ).Output;
        double error = Math.Sqrt(0.9 * values.Sum(value => Math.Pow(value - values.Average(), 2)));
        Assert.Contains(
            error.ToString("F4", System.Globalization.CultureInfo.InvariantCulture)[..^1],
            output[output.IndexOf("Jackknife", StringComparison.Ordinal)..]
        );
        Assert.Contains("Cluster bootstrap", output);
    }

    [Fact]
    public void SelectionKeepsTheRandomEffects()
    {
        string output = Rbm("select", Path, "--formula", "y ~ x + t + (1 | g)", "--method", "reml").Output;
        Assert.All(["1", "x", "t", "x + t"], terms => Assert.Contains($"y ~ {terms} + (1 | g)", output));
    }

    [Fact]
    public void SeparationIsFound()
    {
        const string Terms = " ~ I(grade > 2 & x > 0.5) + x + (1 | g)";
        Assert.All(
            [Mixed("I(grade > 2)" + Terms, Family.Binomial()), Mixed("grade" + Terms, Family.Ordinal())],
            model =>
            {
                Assert.Equal(FitStatus.Infinite, model.Fit(Method.M).Status);
                Assert.Equal(FitStatus.DoesNotExist, model.Fit().Status);
            }
        );
    }

    /// <summary>Poisson counts with one mean say no more than their total does.</summary>
    [Fact]
    public void AGroupOfTenThousandRowsIsItsTotal()
    {
        int[] groups = [.. Enumerable.Range(0, 10_040).Select(row => Math.Max(0, (row - 9996) / 4))];
        double[] counts = [.. groups.Select((group, row) => (double)((row % 3) + (group % 4 * 2)))];
        IGrouping<int, double>[] totals = [.. groups.Zip(counts).GroupBy(row => row.First, row => row.Second)];
        Table rows = Table.FromColumns(("g", groups), ("y", counts));
        Table sums = Table.FromColumns(
            ("g", totals.Select(each => each.Key).ToArray()),
            ("y", totals.Select(each => each.Sum()).ToArray()),
            ("n", totals.Select(each => each.Count()).ToArray())
        );
        Close(
            Model.Regression("y ~ offset(log(n)) + (1 | g)", sums, Family.Poisson()).Fit().Estimates,
            Model.Regression("y ~ (1 | g)", rows, Family.Poisson()).Fit().Estimates,
            1e-4
        );
    }

    [Fact]
    public void NoVarianceWithinGroupsIsGivenAsTheCause()
    {
        Fit fit = Mixed("I(g + 2 * x) ~ x + (1 | g)").Fit();
        Assert.Equal(FitStatus.NotConverged, fit.Status);
        Assert.Contains("no variance is left within groups", fit.Message);
    }

    [Theory]
    [InlineData("y ~ x + (1 | g) + (1 | w)", "", "Several grouping factors")]
    [InlineData("y ~ x + (1 | region/g)", "", "Several grouping factors")]
    [InlineData("y ~ x + (t || g)", "", "||")]
    [InlineData("y ~ x + (1 | g) | w", "", "Fixed effects")]
    [InlineData("y ~ x + (1 | row)", "", "has one row")]
    [InlineData("event ~ x + (1 | row)", "--family binomial", "has one row")]
    [InlineData("y ~ x + (factor(t) | g)", "", "more rows than random effects")]
    [InlineData("y ~ factor(region) + (1 | region)", "", "already give each group")]
    [InlineData("y ~ x + (t + I(2 * t) | g)", "", "combination of the others")]
    [InlineData("region ~ x + (1 | g)", "", "constant within every group")]
    [InlineData("I(region > 4) ~ x + (1 | g)", "--family binomial", "no finite estimate")]
    [InlineData("count ~ x + (1 | g)", "--family quasi-poisson", "need a likelihood")]
    [InlineData("count ~ x + (1 | g)", "--family poisson --link identity", "identity link")]
    [InlineData("count ~ x + (1 | g)", "--family poisson --method reml", "REML is for")]
    [InlineData("count ~ x + (t + x + w | g)", "--family poisson", "at most 3")]
    [InlineData("grade ~ x + (1 | g)", "--family multinomial", "multinomial")]
    [InlineData("Surv(time, event) ~ x + (1 | g)", "--family cox", "Cox")]
    [InlineData("y ~ x + (1 | g)", "--correlation exchangeable --cluster g", "GEE")]
    [InlineData("y ~ x + (1 | g)", "--dispersion (1|g)", "further predictor")]
    [InlineData("y ~ x + (1 | g)", "--cluster w", "within one cluster")]
    [InlineData("y ~ x", "--variances t", "above zero")]
    [InlineData("y ~ x", "--variances share --weights w", "other weights")]
    [InlineData("count ~ x", "--variances share --family poisson", "gaussian")]
    [InlineData("y ~ x", "--variances share --correlation exchangeable --cluster g", "GEE")]
    [InlineData("y ~ x", "--variances share --instruments t", "Known variances")]
    public void WhatCannotBeFittedIsRefusedByName(string formula, string options, string mention)
    {
        (int status, _, string error) = Rbm([
            "fit",
            Path,
            "--formula",
            formula,
            .. options.Split(' ', StringSplitOptions.RemoveEmptyEntries),
        ]);
        Assert.Equal(2, status);
        Assert.Contains(mention, error);
    }

    [Fact]
    public void OneGroupIsRefused() =>
        Refused(() => Model.Regression("y ~ (1 | g)", Groups.Take([0, 1, 2]), Family.Gaussian()), "one group of 'g'");
}
