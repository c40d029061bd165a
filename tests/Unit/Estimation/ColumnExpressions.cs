namespace RbmFunctional.Tests;

/// <summary>Expressions and combinations of keys where an option takes a column.</summary>
public class ColumnExpressions
{
    private static readonly Table Air = Data("airquality");

    /// <summary>The same with each expression of these tests worked out as a column.</summary>
    private static readonly Table Made = Air.With("w", 1 / Air["Solar.R"])
        .With("v", Air["Wind"] * Air["Wind"])
        .With("n", Air["Month"] - 4)
        .With("half", row => $"{row["Month"]} {row["Day"] > 15}")
        .With("late", row => row["Day"] > 15)
        .With("hot", row => row["Temp"] > 80);

    private static readonly Dictionary<ColumnRoles, ColumnRoles> Roles = new()
    {
        {
            new() { Weights = "1/Solar.R" },
            new() { Weights = "w" }
        },
        {
            new() { Variances = "Wind^2" },
            new() { Variances = "v" }
        },
        {
            new() { Frequency = "Month - 4" },
            new() { Frequency = "n" }
        },
        {
            new() { Cluster = "Month^(Day > 15)" },
            new() { Cluster = "half" }
        },
        {
            new() { Cluster = "Month^cut(Day, c(0, 15, 31))" },
            new() { Cluster = "half" }
        },
        {
            new() { Cluster = "Day", SecondCluster = "Month^(Day>15)" },
            new() { Cluster = "Day", SecondCluster = "half" }
        },
        {
            new() { Blocks = ("Month - 4", "Wind^2", 40) },
            new() { Blocks = ("n", "v", 40) }
        },
        {
            new()
            {
                SurveyWeights = "1/Solar.R",
                SurveyStrata = "Month^(Day > 15)",
                PopulationSize = "100 * Month",
            },
            new()
            {
                SurveyWeights = "w",
                SurveyStrata = "half",
                PopulationSize = "size",
            }
        },
    };

    [Fact]
    public void EveryRoleTakesAnExpression() =>
        Assert.All(Roles, pair =>
            Same(
                Line(Made.With("size", 100 * Air["Month"]), "Ozone ~ Temp", pair.Value),
                Line(Air, "Ozone ~ Temp", pair.Key)
            )
        );

    [Fact]
    public void AColumnKeepsItsNameWhateverThatLooksLike()
    {
        Table table = Made.With("1/Wind", Made["v"]).With("Month^Day", Made.Text("half"));
        Same(
            Line(table, "Ozone ~ Temp", new() { Weights = "v", Cluster = "half" }),
            Line(table, "Ozone ~ Temp", new() { Weights = "1/Wind", Cluster = "Month^Day" })
        );
    }

    [Fact]
    public void TheDotLeavesOutWhatARoleReads() =>
        Assert.Equal(
            ["(Intercept)", "Solar.R", "Temp", "dispersion"],
            Line(Air, "Ozone ~ .", new() { Weights = "1/Wind", Cluster = "Month^Day" }).Model.ParameterNames
        );

    [Fact]
    public void TimesAndUnitsAreComputedForNewRowsToo()
    {
        Fit expected = Line(Made, "Temp ~ lag(Wind)", new() { Time = "Day", Unit = "half" });
        Fit fit = Line(Air, "Temp ~ lag(Wind)", new() { Time = "Day + 100", Unit = "Month^(Day > 15)" });
        Same(expected, fit);
        Close(expected.Predict(Made)[20].Estimate!.Value, fit.Predict(Air)[20].Estimate);
    }

    [Fact]
    public void StrataAndGroupsMayBeCombinations()
    {
        Fit expected = Model.ConditionalLogit("hot ~ Wind", Made, "half").Fit();
        Fit fit = Model.ConditionalLogit("hot ~ Wind", Made, "Month^late").Fit();
        Same(expected, fit);
        Close(expected.Predict(Made).Values(), fit.Predict(Made).Values());
        Same(
            Model.Cox("Surv(Temp) ~ Wind + strata(half)", Made).Fit(Method.M),
            Model.Cox("Surv(Temp) ~ Wind + strata(Month^late)", Made).Fit(Method.M)
        );
        Same(Line(Made, "Temp ~ Wind + (1 | half)"), Line(Made, "Temp ~ Wind + (1 | Month^late)"));
        Fit Within(string key) => Model.Equations([$"Temp - b * total(Wind, {key})"], Made, [("b", 1)]).Fit();
        Same(Within("half"), Within("Month^late"));
    }

    [Fact]
    public void TheToolTakesThemAndNamesSubgroupsByThem()
    {
        string Run(params string[] options) =>
            Rbm(["fit", Example("airquality"), "--formula", "Ozone ~ Temp * Wind", .. options]).Output;
        Assert.Contains("Temp[Day > 15=TRUE]", Run("--marginal", "Temp", "--by", "Day > 15"));
        Assert.Contains("Temp[Month^(Day>15)=9^FALSE]", Run("--marginal", "Temp", "--by", "Month^(Day>15)"));
        Assert.Matches(
            @"(?s)=\(0,5\].*=\(5,10\].*=\(10,31\]",
            Run("--marginal", "Temp", "--by", "cut(Day, c(0,5,10,31))")
        );
        Assert.Equal(
            Run("--cluster", "Month^Day", "--weights", "1/Wind"),
            Run("--cluster", "`Month`^`Day`", "--weights", "Wind^-1")
        );
        Assert.Contains("116 clusters", Run("--cluster", "Month^Day"));
    }

    [Fact]
    public void AScanSplitsByAnExpressionAndKeepsAComputedDesign()
    {
        Table Run(params string[] options) =>
            Csv(
                Rbm([
                    "fit",
                    Example("airquality"),
                    "--formula",
                    "Ozone ~ Temp",
                    "--survey-weights",
                    "1/Wind",
                    "--survey-strata",
                    "Month^(Day > 15)",
                    "--population-size",
                    "100 * Month",
                    "--format",
                    "csv",
                    .. options,
                ]).Output
            );
        Close(
            Run("--where", "Wind > 10").Numbers("stdError")[1],
            Run("--split", "Wind > 10").Where("name == 'Temp'").Numbers("stdError")[1]
        );
    }

    [Fact]
    public void LabelsThatHoldTheSignStayApart()
    {
        Table table = Csv("y,x,a,b,c\n1,2,p^q,r,1\n2,9,p,q^r,2\n3,4,p,r,3\n8,5,p,r,3\n");
        Same(Line(table, roles: new() { Cluster = "c" }), Line(table, roles: new() { Cluster = "a^b" }));
    }

    [Fact]
    public void AValueThatIsNotDefinedIsCountedAsMissing()
    {
        Fit fit = Line(Air, "Temp ~ Wind", new() { Weights = "sqrt(Day - 1.5)" });
        Assert.Equal(5, fit.DroppedRows);
        Warns(fit.Warnings, "not defined in 5 row(s)");
        Refused(() => Line(Air, "Temp ~ Wind", new() { Weights = "1 / (Day - 1)" }), "'1 / (Day - 1)'", "line 2");
    }

    [Theory]
    [InlineData("Month + Day", "--cluster Month,Day")]
    [InlineData("Month:Day", "Month^Day")]
    [InlineData("~Month", "without the tilde")]
    [InlineData("Solar R", "Did you mean 'Solar.R'?")]
    [InlineData("Solar-R", "Did you mean 'Solar.R'?")]
    [InlineData("Mnth^Day", "Did you mean 'Month'?")]
    [InlineData("2", "There is no column '2'")]
    [InlineData("paste(Month, Day)", "a^b")]
    public void AFaultyKeyIsExplained(string key, string mention) =>
        Refused(() => Line(Air, "Temp ~ Wind", new() { Cluster = key }), mention);
}
