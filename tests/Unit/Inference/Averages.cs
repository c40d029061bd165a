using System.Text.Json.Nodes;

namespace RbmFunctional.Tests;

public class Averages
{
    private static readonly Table Births = Data("birthwt")
        .With("w", row => 1 + (row.Index % 3))
        .With("g", row => row.Index / 3);
    private static readonly AverageOptions Robust = new() { Propensity = "age + lwt" };

    [Fact]
    public void AgreeWithEmmeans()
    {
        Fit logistic = Logistic("low ~ smoke * age + lwt").Fit(Method.M);
        Close([0.257316920983, 0.399784903948], Estimates(logistic.AveragePredictions("smoke")));
        Fit linear = Line(Data("quine"), "Days ~ Eth + Sex + Age");
        Close(
            [14.4374113675, 11.7613094361, 20.6734246774, 19.5525052097],
            Estimates(linear.AveragePredictions("Age"))
        );
        Close(linear["AgeF2"].Estimate!.Value, linear.Marginal("Age")["Age[F2]"].Estimate);
        Close(linear["AgeF2"].StdError!.Value, linear.Marginal("Age")["Age[F2]"].StdError);
    }

    /// <summary>The values are differences of R's predictions.</summary>
    [Fact]
    public void SlopesGoThroughSplinesAndInteractions() =>
        Close(
            [-0.00613830353151, -0.00321126873012],
            Estimates(
                Logistic("low ~ smoke * ns(age, 3) + log(lwt) + poly(lwt, 2)").Fit(Method.M).Marginal(["age", "lwt"])
            )
        );

    [Theory]
    [InlineData("art ~ fem + ment", "zero")]
    [InlineData("art ~ fem * ment + offset(log(ment + 1))", "poisson")]
    [InlineData("cut(art, c(-1, 0, 2, 99)) ~ fem * ment", "ordinal")]
    [InlineData("cut(art, c(-1, 0, 2, 99)) ~ fem + scale(ment)", "multinomial")]
    public void SlopesEqualChangesOfPredictions(string formula, string name)
    {
        Family family = name switch
        {
            "zero" => Family.ZeroInflatedPoisson(),
            "ordinal" => Family.Ordinal(),
            "multinomial" => Family.Multinomial(),
            _ => Family.Poisson(),
        };
        Table data = Data("articles");
        Fit fit = Model
            .Regression(formula, data, family, name == "zero" ? FurtherFamilies.Terms("zero", "ment") : null)
            .Fit(Method.M);
        double[] slopes = Estimates(fit.Marginal("ment"));
        double[] At(double shift) => fit.Predict(data.With("ment", data["ment"] + shift)).Values();
        double[] changes = [.. At(1e-4).Zip(At(-1e-4), (up, down) => (up - down) / 2e-4)];
        Close(slopes.Select((_, k) => changes.Where((_, place) => place % slopes.Length == k).Average()), slopes);
    }

    [Theory]
    [InlineData(Method.Finite)]
    [InlineData(Method.Firth)]
    [InlineData(Method.CoxSnell)]
    [InlineData(Method.Explicit)]
    public void FrequenciesEqualCopies(Method method)
    {
        Table copies = Births.Take(Births.Rows.SelectMany(row => Enumerable.Repeat(row.Index, (int)row["w"])));
        double[] Results(Table data, ColumnRoles? roles)
        {
            Fit fit = Model
                .Regression(Birthweight, data, Family.Binomial(), roles)
                .Fit(method)
                .WithCovariance(Covariance.Cr2);
            return [.. new[] { fit.Marginal(["age", "smoke"]), fit.Treatment("smoke", Robust) }.SelectMany(Numbers)];
        }

        Close(Results(copies, null), Results(Births, new() { Frequency = "w" }));
    }

    [Fact]
    public void WeightsCountInTheAverageHoweverTheyAreGiven()
    {
        Fit byRole = Model.Regression(Birthweight, Births, Family.Binomial(), new() { Weights = "w" }).Fit(Method.M);
        double[] changes =
        [
            .. byRole
                .Predict(Births.With("smoke", 1))
                .Values()
                .Zip(byRole.Predict(Births.With("smoke", 0)).Values(), (a, b) => a - b),
        ];
        Close(
            changes.Zip(Births.Numbers("w"), (change, w) => change * w).Sum() / Births.Numbers("w").Sum(),
            byRole.Marginal("smoke")["smoke"].Estimate
        );
        Close(
            Numbers(byRole.Marginal("smoke")),
            Numbers(Logistic().WeightedBy(Births.Numbers("w")).Fit(Method.M).Marginal("smoke"))
        );

        Table lizards = Data("lizards");
        Fit grouped = Model
            .Regression("cbind(grahami, opalinus) ~ height + light", lizards, Family.Binomial())
            .Fit(Method.M);
        Table each = lizards
            .Take(lizards.Rows.SelectMany(row => new[] { row.Index, row.Index }))
            .With("y", row => 1 - (row.Index % 2));
        each = each.With("n", row => row["y"] == 1 ? row["grahami"] : row["opalinus"]);
        Fit single = Model
            .Regression("y ~ height + light", each, Family.Binomial(), new() { Frequency = "n" })
            .Fit(Method.M);
        Close(Estimates(single.Marginal("height")), Estimates(grouped.Marginal("height")));
    }

    [Fact]
    public void AnOddsRatioWithoutCovariatesIsTheCoefficients()
    {
        Fit fit = Logistic("low ~ smoke").Fit(Method.M);
        AverageEffects effects = fit.Marginal("smoke", new() { Scale = EffectScale.OddsRatio });
        Close(
            [Math.Exp(fit["smoke"].Estimate!.Value), Math.Exp(fit["smoke"].Lower!.Value), fit["smoke"].PValue!.Value],
            [effects["smoke"].Estimate, effects["smoke"].Lower!.Value, effects.PValue("smoke")!.Value]
        );
    }

    [Fact]
    public void SubgroupsAverageToTheWholeAndBandsAreWider()
    {
        Fit fit = Model
            .Gee(
                "resp ~ age * smoke",
                Data("ohio"),
                Family.Binomial(),
                WorkingCorrelation.Exchangeable,
                new() { Cluster = "id" }
            )
            .Fit(Method.M);
        AverageEffects byAge = fit.WithCovariance(Covariance.Cr2).Marginal("smoke", new() { By = "age" });
        Close(fit.Marginal("smoke")["smoke"].Estimate, Estimates(byAge).Average());
        Assert.All(byAge.Rows.Zip(byAge.Simultaneous().Rows), pair =>
            Assert.True(pair.Second.Lower < pair.First.Lower)
        );
    }

    [Fact]
    public void AParameterOnItsBoundStaysThere()
    {
        Fit bounded = Logistic("low ~ smoke + age").WithBounds("age", 0, double.PositiveInfinity).Fit(Method.Implicit);
        Close(
            Numbers(Logistic("low ~ smoke").Fit(Method.Implicit).Marginal("smoke")),
            Numbers(bounded.Marginal("smoke"))
        );
    }

    [Theory]
    [InlineData("y", "id", Method.M)]
    [InlineData("y", "id", Method.Implicit)]
    [InlineData("k + 1", "id + year", Method.Implicit)]
    public void WithFixedEffectsEqualThoseWithDummies(string response, string keys, Method method)
    {
        Table all = Data("panel");
        Table varying = all.Where(row => all.Rows.Any(other => other["id"] == row["id"] && other["y"] != row["y"]));
        Family family = response == "y" ? Family.Binomial(Link.Probit) : Family.QuasiPoisson();
        string dummies = string.Join(" + ", keys.Split(" + ").Select(key => $"factor({key})"));
        double[] Of(string terms, Table data) =>
            Estimates(
                Model.Regression($"I({response}) ~ x + w {terms}", data, family).Fit(method).Marginal(["x", "w"])
            );
        Close(Of($"+ {dummies}", varying), Of($"| {keys}", varying), 1e-5);
    }

    [Fact]
    public void DroppedUnitsCountAsZeros()
    {
        Table all = Data("panel");
        Table varying = all.Where(row => all.Rows.Any(other => other["id"] == row["id"] && other["y"] != row["y"]));
        DerivedQuantity Slope(string formula, Table data) =>
            Model.Regression(formula, data, Family.Binomial(), new() { Cluster = "id" }).Fit(Method.M).Marginal("x")[
                "x"
            ];
        Close(
            Slope("y ~ x | id", varying).Estimate * varying.RowCount / all.RowCount,
            Slope("y ~ x | id", all).Estimate
        );
        Close(Slope("y ~ x + factor(id)", varying).StdError!.Value, Slope("y ~ x | id", varying).StdError, 1e-5);
    }

    [Fact]
    public void OverlapOfASaturatedPropensityIsExact()
    {
        Overlap overlap = Logistic("low ~ smoke")
            .Fit(Method.M)
            .Treatment("smoke", new() { Propensity = "ht", Population = Population.Treated })
            .Overlap;
        double share = Births.Where(row => row["ht"] == 1).Numbers("smoke").Average();
        Close(share, overlap.Treated.HighestPropensity);
        Close(74, overlap.Treated.EffectiveSize);
        Assert.InRange(overlap.Untreated.EffectiveSize, 114, 114.999);
        Assert.Equal(0, overlap.Balance["ht"].Item2, 1e-6);
    }

    [Fact]
    public void RowsThatLackACovariateOfThePropensityAreDroppedFromBothModels()
    {
        Table gappy = Births.With("age", row => row.Index < 5 ? double.NaN : row["age"]);
        AverageEffects Of(Table data) =>
            Model
                .Regression("low ~ smoke + ht", data, Family.Binomial(), new() { Cluster = "g" })
                .Fit()
                .Treatment("smoke", Robust);
        Close(Numbers(Of(gappy.Where(row => row.Index >= 5))), Numbers(Of(gappy)));
        Warns(Of(gappy).Warnings, "5 more row(s)");
    }

    [Fact]
    public void BadRequestsNameTheirCause()
    {
        Table data = Births.With("none", 0).With("twin", Births["smoke"]);
        Fit Of(string formula) => Model.Regression(formula, data, Family.Binomial()).Fit();
        Refused(() => Of("low ~ w").Treatment("w"), "'w' has 3 values");
        Refused(() => Of("low ~ none + age").Treatment("none"), "other arm has no rows");
        Refused(() => Of("low ~ smoke").Treatment("smoke", new() { Propensity = "twin" }), "separated");
        Refused(() => Of("low ~ smoke").Treatment("smoke", new() { By = "twin" }), "no rows in the subgroup [twin=0]");
        Refused(() => Of("low ~ smoke + twin").Marginal("smoke"), "aliased");
        Refused(() => Of("low ~ I(age > 25)").Marginal("age"), "only through steps");
        Refused(() => Of("low ~ age").Marginal("age", new() { Scale = EffectScale.Ratio }), "slope");
        Refused(() => Of("low ~ age").Marginal("lwt"), "'lwt' is not among");
        Refused(() => Of("low ~ age").WithModelBasedErrors().Marginal("age"), "model-based");
        Warns(Of("low ~ age + I(age > 25)").Marginal("age").Warnings, "jumps");
        Warns(Logistic("HG ~ NV + PI", "endometrial").Fit().Marginal("NV").Warnings, "separated");
    }

    [Fact]
    public void StoredResultsShowTheSameInEveryFormat()
    {
        string[] fit =
        [
            "fit",
            Example("birthwt"),
            "--formula",
            Birthweight,
            "--family",
            "binomial",
            "--marginal",
            "ht",
            "--grid",
            "age=20,30",
            "--treatment",
            "smoke",
            "--propensity",
            "age",
            "--derive",
            "or=exp(ht)",
        ];
        string json = Rbm([.. fit, "--format", "json"]).Output;
        Assert.Equal(
            ["or", "ht", "smoke", "mean at smoke=0", "mean at smoke=1", "age=20", "age=30"],
            JsonNode.Parse(json)!["derived"]!.AsArray().Select(row => (string)row!["name"]!)
        );
        Assert.All(Enum.GetValues<ReportFormat>().Except([ReportFormat.Html]), format =>
            Assert.Equal(Rbm([.. fit, "--format", $"{format}"]).Output, Report.Parse(json).Format(format))
        );
        string withPlots = Rbm([
            .. fit,
            "--diagnostics",
            Path.Join(NewFolder(), "rows.csv"),
            "--format",
            "json",
        ]).Output;
        Assert.Equal(Rbm([.. fit, "--format", "html"]).Output, Report.Parse(withPlots).ToHtml());
        Assert.Equal(3, Report.Parse(json).Plots().Count);
    }

    private static double[] Estimates(AverageEffects effects) => [.. effects.Rows.Select(row => row.Estimate)];

    private static double[] Numbers(AverageEffects effects) =>
        [.. effects.Rows.SelectMany(row => new[] { row.Estimate, row.StdError!.Value, row.Upper!.Value })];
}
