using System.Text.Json.Nodes;

namespace RbmFunctional.Tests;

/// <summary>Survey designs, against R's survey package by way of Expected/surveys.R.</summary>
public class Surveys
{
    private static readonly Table Sample = Table.Read(Expected("surveys.csv"));
    private static readonly JsonNode R = JsonNode.Parse(File.ReadAllText(Expected("surveys.json")))!;

    private static readonly ColumnRoles Roles = new()
    {
        SurveyWeights = "w",
        SurveyStrata = "stratum",
        Cluster = "psu",
        PopulationSize = "N",
    };

    [Fact]
    public void RegressionsMatchSvyglm()
    {
        Matches("linear", Linear("y ~ x + t"));
        Matches("logistic", Binary().Fit(Method.M));
        Matches("poisson", Model.Regression("count ~ x", Sample, Family.Poisson(), Roles).Fit(Method.M));
        Matches("effects", Linear("y ~ x | g"));
        Matches("linear", Linear("y ~ x + t", Roles with { PopulationSize = "fraction" }));
        Matches("rows", Linear("y ~ x", Roles with { Cluster = null, PopulationSize = null }));
        Matches("unstratified", Linear("y ~ x", new ColumnRoles { SurveyWeights = "w", Cluster = "stratum" }));
    }

    [Fact]
    public void RowsThatAreLeftOutKeepTheirUnits()
    {
        const string Adults = "age >= 18 & g != 'r'";
        Matches("missing", Linear("y ~ x + z"));
        Fit adults = Linear("y ~ x", Roles with { Where = Adults });
        Matches("subset", adults);
        Assert.Equal((double)R["freedom"]!, adults.DegreesOfFreedom);
        Table zeroed = Sample.With("w", row => row["age"] >= 18 && row.Text("g") != "r" ? row["w"] : 0);
        Matches("subset", Line(zeroed, "y ~ x", Roles));
    }

    [Fact]
    public void RowsThatAreFittedPerfectlyKeepTheirUnits()
    {
        static bool IsPerfect(TableRow row) => row.Text("stratum") == "c" && row["psu"] == 1;
        Table table = Sample
            .With("b", row => IsPerfect(row) ? 1 : row["b"])
            .With("g", row => IsPerfect(row) ? "s" : row.Text("g"));
        Fit Logit(ColumnRoles roles) => Model.Regression("b ~ x | g", table, Family.Binomial(), roles).Fit(Method.M);
        Same(Logit(Roles with { Where = "g != 's'" }), Logit(Roles));
        Assert.Equal((double)R["freedom"]!, Logit(Roles).DegreesOfFreedom);
    }

    [Fact]
    public void CoxMatchesSvycoxph()
    {
        const string Formula = "Surv(time, died) ~ x + t";
        Matches("cox", Model.Cox(Formula, Sample, Roles).Fit(Method.M));
        Matches(
            "coxSubset",
            Model.Cox(Formula, Sample, Roles with { Where = "age >= 18" }, Ties.Breslow).Fit(Method.M)
        );
    }

    [Fact]
    public void WrittenEquationsMatchSvymeanAndSvyratio()
    {
        Fit mean = Mean(Roles).Fit(Method.M);
        Matches("mean", mean);
        Close((double)R["designEffect"]!, mean["mu"].DesignEffect);
        Matches("ratio", Model.Equations(["y - r * count"], Sample, [("r", 1)], Roles).Fit(Method.M));
        Matches("ratio", Model.Ratio("y", "count", Sample, Roles).Fit(Method.M));
    }

    [Fact]
    public void SubpopulationsStack()
    {
        Model part = Model.Regression(
            "y ~ x",
            Sample,
            Family.Gaussian(),
            Roles with
            {
                Where = "age >= 18 & g != 'r'",
            }
        );
        Fit both = Model.Stack([part, Mean(Roles)]).Fit(Method.M);
        Matches("subset", both);
        Close(Numbers("mean", "estimate")[0], both["mu"].Estimate);
        Close(Numbers("mean", "stdError")[0], both["mu"].StdError);
        Close((double)R["designEffect"]!, both["mu"].DesignEffect);
    }

    [Fact]
    public void TheCombinatorMatchesTheRoles()
    {
        Dependence design = Dependence.Survey(Sample.Text("stratum"), Sample.Numbers("psu"), Sample.Numbers("N"));
        Model model = Model.Regression("y ~ x + t", Sample, Family.Gaussian()).WithSurvey(Sample.Numbers("w"), design);
        Matches("linear", model.Fit(Method.M));
        Refused(() => model.WithSurvey(Sample.Numbers("w"), design), "count twice");
        Matches(
            "unstratified",
            Model
                .Regression("y ~ x", Sample, Family.Gaussian())
                .WithSurvey(Sample.Numbers("w"), Dependence.Clusters(Sample.Text("stratum")))
                .Fit(Method.M)
        );
    }

    [Fact]
    public void AMarginalEffectMatchesItsLinearisation()
    {
        JsonNode effect = JsonNode.Parse(Run("--method m --marginal t --format json").Output)!["derived"]![0]!;
        Close((double)R["marginal"]!["estimate"]!, (double)effect["estimate"]!);
        Close((double)R["marginal"]!["stdError"]!, (double)effect["stdError"]!);
    }

    [Fact]
    public void ALonelyUnitIsNamedOrCentred()
    {
        ColumnRoles lonely = Roles with { SurveyStrata = "lonely", PopulationSize = null };
        Refused(() => Linear("y ~ x", lonely), "stratum 'alone'", "--centre-lonely-units");
        Fit centred = Linear("y ~ x", lonely with { CentreLonelyUnits = true });
        Matches("lonely", centred);
        Refused(() => centred.Jackknife(Jackknife.Clusters), "stratum 'alone'");
    }

    [Fact]
    public void IntervalsAndTestsUseTheDesignsFreedom()
    {
        Fit fit = Binary().Fit(Method.M);
        double freedom = (double)R["freedom"]!;
        double reach = MathNet.Numerics.Distributions.StudentT.InvCDF(0, 1, freedom, 0.975);
        Close(fit["x"].Estimate!.Value + (reach * fit["x"].StdError!.Value), fit["x"].Upper);
        double f = (double)R["wald"]! / 2 * (freedom - 1) / freedom;
        Close(
            1 - MathNet.Numerics.Distributions.FisherSnedecor.CDF(2, freedom - 1, f),
            fit.WaldTest("x", "t").PValue,
            1e-5
        );
        Assert.Null(fit.Aic);
    }

    [Theory]
    [InlineData(Method.M)]
    [InlineData(Method.Explicit)]
    [InlineData(Method.Implicit)]
    [InlineData(Method.Finite)]
    [InlineData(Method.Firth)]
    [InlineData(Method.CoxSnell)]
    public void NothingDependsOnTheWeightsScale(Method method)
    {
        Fit Scaled(double factor) =>
            Binary(Sample.With("w", Sample["w"] * factor)).WithPenalty(0.5 * Penalty.Ridge()).Fit(method);
        (Fit small, Fit large) = (Scaled(1e-9), Scaled(1e9));
        Same(small, large);
        Close(small.Tic!.Value, large.Tic);
        Close(small["x"].DesignEffect!.Value, large["x"].DesignEffect);
        Assert.Equal(small.Warnings, large.Warnings);
    }

    [Fact]
    public void DesignEffectsAreThoseOfDummiesUnderFixedEffects() =>
        Close(Linear("y ~ x + g")["x"].DesignEffect!.Value, Linear("y ~ x | g")["x"].DesignEffect);

    [Fact]
    public void MethodsAreComparedUnderFixedEffects()
    {
        string[] options = "--formula b~x|g --family binomial --survey-weights w --compare".Split(' ');
        Assert.Equal(0, Rbm(["fit", Expected("surveys.csv"), .. options]).Status);
    }

    [Fact]
    public void ASimpleRandomSampleHasDesignEffectsOfOne()
    {
        Table equal = Sample.With("w", 7);
        Fit cox = Model.Cox("Surv(time, died) ~ x + t", equal, new ColumnRoles { SurveyWeights = "w" }).Fit(Method.M);
        Assert.All(cox.Coefficients, row => Close(1, row.DesignEffect));
    }

    [Fact]
    public void TheJackknifeMatchesJKn()
    {
        foreach (
            (string name, Fit fit) in new[]
            {
                ("jackknife", Linear("y ~ x + t")),
                ("jackknifeSubset", Linear("y ~ x", Roles with { Where = "age >= 18" })),
            }
        )
        {
            double[] errors = Numbers(name, "stdError");
            Close(
                errors,
                fit.Jackknife(Jackknife.Clusters).Coefficients.Take(errors.Length).Select(row => row.StdError!.Value)
            );
        }
    }

    [Fact]
    public void TheBootstrapHasTheDesignsVariance()
    {
        // With weights that sum to one in each unit the mean is linear, so only Monte Carlo error remains: 1.6% of the error.
        string[] keys = [.. Sample.Text("stratum").Zip(Sample.Text("psu"), (stratum, unit) => stratum + unit)];
        Table level = Sample.With("w", Array.ConvertAll(keys, key => 1.0 / keys.Count(other => other == key)));
        Fit fit = Model.Equations(["y - mu"], level, [("mu", 0)], Roles).Fit(Method.M);
        Close(fit["mu"].StdError!.Value, fit.Bootstrap(2000, 1).Coefficients[0].StdError, 0.05);
    }

    [Theory]
    [InlineData("--covariance cr2", "survey design")]
    [InlineData("--covariance cr3", "survey design")]
    [InlineData("--covariance model", "survey design")]
    [InlineData("--small-sample", "survey design")]
    [InlineData("--interval wild", "survey design")]
    [InlineData("--interval profile", "score interval")]
    [InlineData("--test x --test-by likelihood-ratio", "Use a Wald test")]
    [InlineData("--bootstrap 10", "--method m")]
    [InlineData("--method m --bootstrap 10 --resample parametric", "primary units")]
    [InlineData("--method m --jackknife rows", "primary units")]
    [InlineData("--method m --jackknife halves", "primary units")]
    [InlineData("--frequency count", "Frequencies")]
    [InlineData("--strata stratum", "--survey-strata stratum")]
    [InlineData("--hac 2", "give only one")]
    public void WhatWouldIgnoreTheDesignIsRefused(string options, string mention)
    {
        (int status, _, string error) = Run(options);
        Assert.NotEqual(0, status);
        Assert.Contains(mention, error);
    }

    [Fact]
    public void BadDesignsAreNamed()
    {
        Refused(() => Line(Sample.With("N", 4), "y ~ x", Roles), "stratum 'e'", "below the 5");
        Refused(() => Linear("y ~ x", Roles with { PopulationSize = "w" }), "varies within stratum 'a'");
        Refused(() => Line(Sample.With("N", 1), "y ~ x", Roles), "no sampling error");
        Refused(() => Linear("y ~ x", Roles with { Where = "stratum == 'c' & psu == 1" }), "one primary unit");
        Refused(() => Line(Sample.With("w", -1), "y ~ x", Roles), "Column 'w'");
        Refused(() => Linear("y ~ x", Roles with { SurveyWeights = null, Weights = "w" }), "--survey-weights w");
    }

    [Theory]
    [InlineData("text", "Design effect")]
    [InlineData("html", "Design effect")]
    [InlineData("csv", "designEffect")]
    [InlineData("json", "designEffect")]
    public void EveryFormatHasTheDesignEffects(string format, string mention) =>
        Assert.Contains(mention, Run($"--format {format}").Output);

    [Fact]
    public void GeeAndMatchedSetsTellUnitsApartWithinStrata()
    {
        Table keyed = Sample.With("key", row => row.Text("stratum") + row.Text("psu"));
        ColumnRoles whole = Roles with { SurveyWeights = "N" };
        Fit Gee(ColumnRoles roles) =>
            Model.Gee("y ~ x", keyed, Family.Gaussian(), WorkingCorrelation.Exchangeable, roles).Fit(Method.M);
        Same(Gee(whole with { Cluster = "key" }), Gee(whole));
        Refused(() => Gee(Roles), "'w' differs");

        Fit Matched(ColumnRoles roles) => Model.ConditionalLogit("b ~ x", keyed, "key", roles).Fit(Method.M);
        Close(Matched(new ColumnRoles { Weights = "N" }).Estimates, Matched(whole).Estimates);
        Refused(() => Matched(whole with { Cluster = null, PopulationSize = null }), "one primary unit");
    }

    [Fact]
    public void RandomEffectsLieWithinUnits()
    {
        Fit Mixed(string formula, ColumnRoles roles) =>
            Model.Regression(formula, Sample.With("seven", 7), Family.Binomial(), roles).Fit(Method.M);
        const string Nested = "b ~ x + (1 | stratum:psu)";
        const double Clusters = 6;
        var clustered = new ColumnRoles { Cluster = "stratum" };
        (Fit plain, Fit survey) = (Mixed(Nested, clustered), Mixed(Nested, clustered with { SurveyWeights = "seven" }));
        Close(plain.Estimates, survey.Estimates);
        Close(plain.Errors().Select(error => error * Math.Sqrt(Clusters / (Clusters - 1))), survey.Errors());
        Refused(() => Mixed("b ~ x + (1 | psu)", Roles with { SurveyWeights = "seven" }), "one primary unit");
        Refused(() => Mixed(Nested, Roles), "weights differ");
        Refused(() => Linear("y ~ x + (1 | stratum:psu)"), "weights differ");
    }

    private static Fit Linear(string formula, ColumnRoles? roles = null) => Line(Sample, formula, roles ?? Roles);

    private static Model Binary(Table? table = null) =>
        Model.Regression("b ~ x + t", table ?? Sample, Family.Binomial(), Roles);

    private static Model Mean(ColumnRoles roles) => Model.Equations(["y - mu"], Sample, [("mu", 0)], roles);

    private static (int Status, string Output, string Error) Run(string options) =>
        Rbm([
            "fit",
            Expected("surveys.csv"),
            .. $"--formula b~x+t --family binomial --survey-weights w --survey-strata stratum --cluster psu --population-size N {options}".Split(
                ' '
            ),
        ]);

    private static double[] Numbers(string name, string key) =>
        [.. R[name]![key]!.AsArray().Select(value => (double)value!)];

    /// <summary>R has no row for a dispersion, so only the first coefficients are compared.</summary>
    private static void Matches(string name, Fit fit)
    {
        double[] estimates = Numbers(name, "estimate");
        Close(estimates, fit.Estimates.Take(estimates.Length));
        Close(Numbers(name, "stdError"), fit.Errors().Take(estimates.Length));
    }
}
