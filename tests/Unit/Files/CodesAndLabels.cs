using static RbmFunctional.Tests.StoredFiles;

namespace RbmFunctional.Tests;

public class CodesAndLabels
{
    private static readonly Table Coded = Read(Bytes("coded.dta"));

    /// <summary>The same with 1 for yes and 0 for no.</summary>
    private static readonly Table Plain = Coded.With("smokes", 2 - Coded["smokes"]);

    [Fact]
    public void YesIsOneInEveryKindOfModel()
    {
        Func<Table, Model>[] models =
        [
            table => Model.Regression("smokes ~ time", table, Family.Gaussian()),
            table => Model.Regression("smokes ~ time", table, Family.Poisson()),
            table => Model.Regression("Surv(time, smokes) ~ wave", table, Family.Weibull()),
            table => Model.InstrumentalVariables("smokes ~ time", "id", table),
            table => Model.Ratio("smokes", "time", table),
            table => Model.Autoregression("smokes", table),
            table => Model.Regression("time ~ lag(smokes) | id", table, Family.Gaussian(), new() { Time = "wave" }),
        ];
        Assert.All(models, model =>
        {
            Fit fit = model(Coded).Fit(Method.M);
            Same(model(Plain).Fit(Method.M), fit);
            Warns(fit.Warnings, "'Yes' for 1 and 'No' for 2", "Yes counts as 1");
        });
    }

    [Theory]
    [InlineData("votes ~ time")]
    [InlineData("time ~ log(votes)")]
    [InlineData("I(votes > 1) ~ time")]
    public void CodesThatCountAsNumbersAreNamed(string formula) =>
        Warns(Line(Coded, formula).Warnings, "'Yes' for 1, 'No' for 2 and 'Refused' for 9", "--missing");

    [Theory]
    [InlineData("time ~ votes")]
    [InlineData("time ~ relevel(votes, 2)")]
    [InlineData("time ~ I(votes == 2)")]
    [InlineData("died ~ time")]
    public void CodesThatStandForCategoriesNeedNoRemark(string formula) =>
        DoesNotWarn(Line(Coded, formula).Warnings, "codes");

    [Fact]
    public void ARefusalIsNamedInEveryFamilyUntilItIsMissing()
    {
        Refused(() => Model.Regression("votes ~ time", Coded, Family.Binomial()), "'Refused' for 9", "--missing");
        Refused(() => Model.Regression("Surv(time, votes) ~ 1", Coded, Family.Weibull()), "'Refused' for 9");
        Warns(Model.Regression("votes ~ time", Coded, Family.Ordinal()).Fit().Warnings, "'Refused' for 9");
        Warns(Model.Objective("-(votes - m)^2", Coded, [("m", 0)]).Fit().Warnings, "'Refused' for 9");
        Close(2 / 3.0, Line(Read(Bytes("coded.dta"), new() { MissingCodes = ["Refused"] }), "votes ~ 1").Estimates[0]);
    }

    [Fact]
    public void TheLabelOfAnEventIsNamed()
    {
        Fit Times(string died) => Model.Regression($"Surv(time, {died}) ~ id", Coded, Family.Weibull()).Fit(Method.M);
        Warns(Times("status").Warnings, "'Alive' (2) counts as an event, and 'Dead' (1)", "status == \"Dead\"");
        Warns(Times("lives").Warnings, "'Alive' (1) counts as an event");
        DoesNotWarn(Times("died").Warnings, "counts as an event");
        Same(Times("died"), Times("status == \"Dead\""));
    }

    [Fact]
    public void AStrayWordAmongNumberedCategoriesIsRefused()
    {
        Table ratings = Csv("rating,x\n1,1\n2,2\n#DIV/0!,3\n1,4\n2,5\n");
        Assert.All([Family.Multinomial(), Family.Ordinal(), Family.Ordinal().WithLevels(["1", "2"])], family =>
            Refused(() => Model.Regression("rating ~ x", ratings, family), "'#DIV/0!'", "line 4")
        );
        Warns(Line(ratings, "x ~ factor(rating)").Warnings, "'#DIV/0!'", "line 4", "counts as a category");

        Table children = Csv("n,x\n0,1\n1,2\n2+,3\n");
        Assert.Equal(
            2,
            Model.Regression("n ~ 1", children, Family.Ordinal().WithLevels(["0", "1", "2+"])).ParameterNames.Count
        );
        Assert.Equal(2, Model.Regression("factor(n) ~ 1", children, Family.Multinomial()).ParameterNames.Count);
    }

    [Fact]
    public void TheLabelsOfAColumnThatOnlyAnAverageReadsAreNamed()
    {
        const string Label = "'Unknown' for 99";
        Fit fit = Line(Coded, "time ~ agrees + wave");
        Warns(fit.Treatment("agrees", new() { Propensity = "visits" }).Warnings, Label);
        Warns(fit.Treatment("agrees", new() { Propensity = "log(votes)" }).Warnings, "'Refused' for 9");
        Warns(fit.Marginal("wave", new() { By = "visits" }).Warnings, Label);
        Warns(fit.AveragePredictions("wave", [1], new() { By = "visits" }).Warnings, Label);
        Fit two = Line(Coded.Where(row => row["visits"] > 1), "time ~ wave");
        Warns(
            two.Treatment("visits", new() { Propensity = "wave", Estimator = TreatmentEstimator.Ipw }).Warnings,
            Label
        );

        // The fit has already said it.
        DoesNotWarn(Line(Coded, "time ~ wave + visits").Marginal("wave", new() { By = "visits" }).Warnings, Label);
    }

    [Fact]
    public void AMissingLabelsCodeIsMissingInTheSameColumnOfNewRows()
    {
        Table cleaned = Read(Bytes("coded.dta"), new() { MissingCodes = ["Unknown", "Refused"] });
        Predictions found = Line(cleaned, "time ~ visits + votes + wave")
            .Predict(Csv("visits,votes,wave\n99,1,1\n2,9,1\n9,1,99\n"));
        Assert.Equal([false, false, true], found.Rows.Select(row => row.Estimate.HasValue));
    }

    [Fact]
    public void AWarningSaysTrulyWhatChoseTheTreated()
    {
        AverageEffects Of(string column, string? term = null) =>
            Line(Coded, $"time ~ {term ?? column}").Treatment(column);
        Assert.All(["smokes", "died"], column => DoesNotWarn(Of(column).Warnings, "counts as the treated"));
        Assert.Contains("Yes against No", Of("smokes").ToString());
        Assert.Contains("No against Yes", Of("smokes", "relevel(smokes, 'Yes')").ToString());
        Warns(
            Of("agrees").Warnings,
            "'No' counts as the treated",
            "its code is 1 and that of 'Yes' is 0",
            "agrees=Yes"
        );
        Warns(Of("status").Warnings, "'Alive' counts as the treated", "its code is 2 and that of 'Dead' is 1");
    }
}
