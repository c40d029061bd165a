namespace RbmFunctional.Tests;

/// <summary>is.na() in formulas and written models, and stacks whose parts drop different rows.</summary>
public class MissingValues
{
    private const string Response = "!is.na(Ozone) ~ Temp + I(Month == 6)";

    private static readonly Table Air = Data("airquality");

    /// <summary>The same with zeros for the missing values, and columns that say where they were.</summary>
    private static readonly Table Zeros = Air.With("hasOzone", row => double.IsNaN(row["Ozone"]) ? 0.0 : 1)
        .With("hasSun", row => double.IsNaN(row["Solar.R"]) ? 0.0 : 1)
        .With("Ozone", row => double.IsNaN(row["Ozone"]) ? 0 : row["Ozone"])
        .With("Solar.R", row => double.IsNaN(row["Solar.R"]) ? 0 : row["Solar.R"]);

    private static void AgreesWithR(string model, Fit fit)
    {
        Table expected = Table.Read(Expected("non-response.csv")).Where($"model == '{model}'");
        Close(expected.Numbers("estimate"), fit.Estimates);
        Close(expected.Numbers("error"), fit.Errors());
    }

    private static Model Written(string equation, Table table, params Model[] given) =>
        Model.Equations(given, [equation], table, [("mu", 1)]);

    [Theory]
    [InlineData("(Ozone - mu) / Ozone.mean")]
    [InlineData("ifelse(is.na(Ozone), 0, (Ozone - mu) / Ozone.mean)")]
    public void AMeanWeightedForNonResponseIsTheHandStackedOne(string equation)
    {
        Model seen = Model.Regression(Response, Air, Family.Binomial());
        Fit fit = Model.Stack(seen, Written(equation, Air, seen)).Fit(Method.M);
        AgreesWithR("mean", fit);
        Assert.Equal((153, 0), (fit.Observations, fit.DroppedRows));
        Assert.Equal(!equation.Contains("is.na"), fit.Warnings.Any(warning => warning.Contains("dropped 37 row(s)")));
    }

    [Theory]
    [InlineData("regression", null)]
    [InlineData("clustered", "Month^(Day > 15)")]
    public void ARegressionTakesItsWeightsFromTheRowsThatItKeeps(string name, string? cluster)
    {
        var roles = new ColumnRoles { Cluster = cluster };
        Model seen = Model.Regression(Response, Air, Family.Binomial(), roles).Named("seen");
        Model ozone = Model.Regression("Ozone ~ Temp + Wind", Air, Family.Gaussian(), roles);
        AgreesWithR(name, Model.Stack(seen, ozone.WeightedBy(1 / seen.Mean())).Fit(Method.M));
    }

    [Theory]
    [InlineData(null, null, null)]
    [InlineData("Day", null, null)]
    [InlineData(null, "Month - 4", null)]
    [InlineData("Day", null, "Wind")]
    public void DroppingARowFromAPartIsGivingItNoWeightThere(string? cluster, string? frequency, string? sampling)
    {
        var roles = new ColumnRoles
        {
            Cluster = cluster,
            Frequency = frequency,
            SurveyWeights = sampling,
        };
        Fit Stack(Table table, string first, string second) =>
            Model
                .Stack(
                    Model.Regression("Ozone ~ Temp", table, Family.Gaussian(), roles with { Weights = first }),
                    Model.Equations(["Solar.R - r * Temp"], table, [("r", 1)], roles with { Weights = second })
                )
                .Fit(sampling is null ? Method.Implicit : Method.M);
        (Fit expected, Fit fit) = (Stack(Zeros, "Temp * hasOzone", "hasSun"), Stack(Air, "Temp", "Temp > 0"));
        Same(expected, fit);
        Assert.Equal((expected.Observations, 2), (fit.Observations, fit.DroppedRows));
        Assert.Equal(expected.SourceRows(), fit.SourceRows());
        if (sampling is null)
        {
            Same(expected.WithSmallSampleCorrection(), fit.WithSmallSampleCorrection());
            Same(expected.WithCovariance(Covariance.Cr2), fit.WithCovariance(Covariance.Cr2));
        }

        Close(expected.Bootstrap(10, 1).Coefficients[1].Replicates, fit.Bootstrap(10, 1).Coefficients[1].Replicates);
    }

    [Fact]
    public void AStackCountsEachRowThatNoPartUsesOnce()
    {
        Table table = Csv("y,x,keep\n1,2,1\nNA,9,1\n3,NA,1\n8,5,1\nNA,NA,1\n4,4,0\nNA,4,0\nNA,1,1\n");
        Model Mean(string column) =>
            Model.Equations([$"{column} - m{column}"], table, [("m" + column, 0)], new() { Where = "keep == 1" });
        Fit fit = Model.Stack(Mean("y"), Mean("x")).Fit(Method.M);
        Close([4, 4.25], fit.Estimates);
        Assert.Contains(
            "5 rows used, 1 dropped for missing values, 2 left out by the condition (keep == 1).",
            fit.ToString()
        );
        Warns(fit.Warnings, "Part 1", "2 row(s)");
        Warns(fit.Warnings, "Part 2", "1 row(s)");
    }

    [Fact]
    public void ARowThatAPartUsesNeedsItsCluster()
    {
        Table table = Csv("y,x,g\n1,2,1\n2,9,NA\n3,4,2\n8,5,3\n");
        Model clustered = Model.Equations(["y - a"], table, [("a", 0)], new() { Cluster = "g" });
        Refused(() => Model.Stack(clustered, Written("x - mu", table)), "Column 'g' is missing");
    }

    [Theory]
    [InlineData(null)]
    [InlineData("Month - 4")]
    public void ScalePassesOverMissingValues(string? frequency)
    {
        var roles = new ColumnRoles { Frequency = frequency };
        double[] seen =
        [
            .. Air
                .Rows.SelectMany(row => Enumerable.Repeat(row["Ozone"], frequency is null ? 1 : (int)row["Month"] - 4))
                .Where(double.IsFinite),
        ];
        double mean = seen.Average();
        double spread = Math.Sqrt(seen.Sum(x => (x - mean) * (x - mean)) / (seen.Length - 1));
        Table byHand = Air.With("z", row => double.IsNaN(row["Ozone"]) ? 0 : (row["Ozone"] - mean) / spread);
        const string Scaled = "ifelse(is.na(Ozone), 0, scale(Ozone))";
        Fit Of(string term) =>
            Model.Regression($"Temp ~ is.na(Ozone) + {term}", byHand, Family.Gaussian(), roles).Fit();
        Same(Of("z"), Of(Scaled));
        Close(Of("z").Predict(byHand.Take([0, 4])).Values(), Of(Scaled).Predict(byHand.Take([0, 4])).Values());
        if (frequency is null)
        {
            Fit Line(string term) =>
                Model.Objective($"-(Temp - a - b * {term})^2", byHand, [("a", 70), ("b", 0)]).Fit();
            Same(Line("z"), Line(Scaled));
        }
    }

    [Fact]
    public void AFormulaKeepsTheRowsInWhichItsTermsHaveValues()
    {
        Fit fit = Line(Air, "Temp ~ ifelse(is.na(Ozone), 0, Ozone) + is.na(Ozone) + Solar.R");
        Fit expected = Line(Zeros.Where("hasSun"), "Temp ~ Ozone + I(1 - hasOzone) + Solar.R");
        Same(expected, fit);
        Assert.Equal(7, fit.DroppedRows);
        int[] rows = [0, 9];
        Close(expected.Predict(Zeros.Take(rows)).Values(), fit.Predict(Air.Take(rows)).Values());
        Assert.Equal(37, Line(Air, "Temp ~ Ozone + is.na(Ozone)").DroppedRows);
        Assert.Equal(0, Line(Air, "Temp ~ I(is.na(Ozone) | Ozone > 50)").DroppedRows);
        Assert.Equal(37, Line(Air, "Temp ~ ifelse(Month == 5, Ozone, 0)").DroppedRows);
    }

    [Fact]
    public void AveragesAllowForACovariateThatIsMissing()
    {
        const string Terms = "Temp ~ ifelse(is.na(x), 0, x) + is.na(x)";
        Fit amount = Line(Air.With("x", Air["Ozone"]), Terms);
        AverageEffects slope = amount.Marginal("x");
        Close(amount.Estimates[1] * 116 / 153, slope.ToTable().Numbers("estimate")[0]);
        Warns(slope.Warnings, "slope of zero");

        Fit binary = Line(Air.With("x", (Air["Ozone"] > 40) * 1.0), Terms);
        Close(binary.Estimates[1], binary.Marginal("x").ToTable().Numbers("estimate")[0]);
        Refused(() => binary.Treatment("x"), "missing", "line 6");
    }

    [Fact]
    public void ABranchThatIsNotTakenAddsNothingToAnyDerivative()
    {
        Model Of(string contribution, Table table) =>
            Model.Objective(contribution, table, [("a", 70), ("b", 0), ("c", 70)]);
        Same(
            Of("-hasOzone * (Temp - a - b * Ozone)^2 - (1 - hasOzone) * (Temp - c)^2", Zeros).Fit(),
            Of("ifelse(is.na(Ozone), -(Temp - c)^2, -(Temp - a - b * Ozone)^2)", Air).Fit()
        );
    }

    [Fact]
    public void AnEarlierMeanMayBeMissingWhereItIsPassedOver()
    {
        Model ozone = Model.Regression("Ozone ~ Solar.R", Air, Family.Gaussian());
        Fit fit = Model.Stack(ozone, Written("ifelse(is.na(Solar.R), 40, Ozone.mean) - mu", Air, ozone)).Fit(Method.M);
        double[] line = [.. fit.Estimates];
        Close(Air.Numbers("Solar.R").Average(sun => double.IsNaN(sun) ? 40 : line[0] + (line[1] * sun)), line[3]);
        Refused(() => Written("is.na(Solar.R) + Ozone.mean - mu", Air, ozone), "'Solar.R' is missing");
    }

    [Theory]
    [InlineData("(1 - is.na(Ozone)) * (Ozone - mu)")]
    [InlineData("ifelse(is.na(Ozone), Ozone, 0) - mu")]
    [InlineData("ifelse(mu > 1, Ozone, is.na(Ozone)) - mu")]
    [InlineData("ifelse(is.na(Ozone), 0, total(Ozone, Month)) - mu")]
    public void AMissingValueThatReachesAContributionIsRefused(string equation) =>
        Refused(() => Written(equation, Air), "line 6", "'Ozone' is missing");

    [Fact]
    public void TextMayBeMissingToo()
    {
        Table table = Csv("y,g\n1,a\n2,NA\n4,b\n8,a\n");
        Close(11.0 / 3, Written("ifelse(is.na(g) | g == 'a', y - mu, 0)", table).Fit(Method.M).Estimates[0]);
    }
}
