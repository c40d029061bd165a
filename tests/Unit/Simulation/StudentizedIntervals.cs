using MathNet.Numerics.Statistics;

namespace RbmFunctional.Tests;

public class StudentizedIntervals
{
    private static readonly double[] Skewed = Data("bigcity").Numbers("x")[..15];

    /// <summary>The implicit estimate of a variance is biased upwards in resamples, whose variance is the M-estimate.</summary>
    [Theory]
    [InlineData(Method.M)]
    [InlineData(Method.Implicit)]
    public void TheLimitsAreThoseOfResamplingByHand(Method method)
    {
        static Fit Of(double[] values, Method method) =>
            Model.Regression("y ~ 1", Table.FromColumns(("y", values)), Family.Gaussian()).Fit(method);
        Fit fit = Of(Skewed, method);
        Fit[] replicates =
        [
            .. Enumerable
                .Range(0, 199)
                .Select(index => Simulate.Stream(3, index))
                .Select(random => Of([.. Skewed.Select(_ => Skewed[random.Next(15)])], method)),
        ];
        double[] truth = [Skewed.Mean(), Skewed.PopulationVariance()];
        foreach ((int k, ResampledCoefficient row) in fit.Bootstrap(199, 3).Coefficients.Index())
        {
            double[] t = [.. replicates.Select(each => (each.Estimates[k] - truth[k]) / each.Errors()[k]).Order()];
            Close(Math.Max(0, fit.Estimates[k] - (t[194] * fit.Errors()[k])), row.StudentizedLower, 1e-5);
            Close(fit.Estimates[k] - (t[4] * fit.Errors()[k]), row.StudentizedUpper, 1e-5);
        }
    }

    [Fact]
    public void SeparatedReplicatesAreWarnedOfUnlessTheirErrorsAreModelBased()
    {
        Table table = Table.FromColumns(
            ("y", "000001010111111".Select(digit => digit - '0').ToArray()),
            ("x", Enumerable.Range(0, 15).ToArray())
        );
        Fit fit = Model.Regression("y ~ x", table, Family.Binomial()).Fit(Method.Firth);
        Resampled result = fit.Bootstrap(99, 1);
        Warns(result.Warnings, $"{result.Separated} of 99 replicates are separated", "model-based", "profile interval");
        Warns(result.Warnings, "reduce it again");
        DoesNotWarn(result.Warnings, "with the studentised interval");
        DoesNotWarn(fit.WithModelBasedErrors().Bootstrap(99, 1).Warnings, "are separated");
    }

    [Theory]
    [InlineData(0.95, 39)]
    [InlineData(0.9, 19)]
    public void TooFewReplicatesForTheLevelAreWarnedOf(double level, int needed)
    {
        Fit fit = Line(Table.FromColumns(("y", Skewed)), "y ~ 1").WithLevel(level);
        Warns(fit.Bootstrap(needed - 1, 1).Warnings, $"Only {needed - 1} replicates", $"at least {needed}.");
        DoesNotWarn(fit.Bootstrap(needed, 1).Warnings, "needs at least");
        DoesNotWarn(fit.Jackknife().Warnings, "needs at least");
    }

    [Fact]
    public void SimulatedNormalRowsGiveStudentsInterval()
    {
        Fit fit = Line(Table.FromColumns(("y", Skewed[..6])), "y ~ 1");
        (ResampledCoefficient row, Coefficient exact) = (
            fit.Bootstrap(3999, 1, Bootstrap.Parametric).Coefficients[0],
            fit.WithModelBasedErrors().WithSmallSampleCorrection().Coefficients[0]
        );
        Close((exact.Upper - exact.Lower)!.Value, row.StudentizedUpper - row.StudentizedLower, 0.05);
    }

    [Fact]
    public void EverySchemeGivesAboutTheUsualIntervalInALargeSample()
    {
        Fit series = Model.Autoregression("y", Table.FromColumns(("y", Normals(600)))).Fit();
        Fit clusters = Logistic("resp ~ smoke", "ohio", new() { Cluster = "id" }).Fit();
        ColumnRoles survey = new() { SurveyWeights = "pw", SurveyStrata = "stype" };
        (Fit Fit, Bootstrap Scheme)[] cases =
        [
            (Logistic("low ~ smoke").Fit().WithCovariance(Covariance.Cr2), Bootstrap.Rows),
            (Logistic("low ~ smoke").Fit(), Bootstrap.Parametric),
            (clusters, Bootstrap.Clusters),
            (series, Bootstrap.Residual),
            (series, Bootstrap.Stationary),
            (Line(Data("schools"), "api00 ~ meals", survey), Bootstrap.Clusters),
            (
                Line(Data("schools").With("share", 0.6), "api00 ~ meals", survey with { PopulationSize = "share" }),
                Bootstrap.Clusters
            ),
        ];
        Assert.All(cases, each =>
        {
            (Coefficient usual, ResampledCoefficient row) = (
                each.Fit.Coefficients[1],
                each.Fit.Bootstrap(599, 1, each.Scheme).Coefficients[1]
            );
            Close((usual.Upper - usual.Lower)!.Value, row.StudentizedUpper - row.StudentizedLower, 0.15);
            Assert.Equal(0, row.WithoutStdError);
        });
    }

    [Fact]
    public void ASurveysReplicateHasTheErrorOfItsDraws()
    {
        Table rows = Table.FromColumns(("y", Skewed), ("w", Skewed.Select(_ => 2.0)));
        Fit fit = Line(rows, "y ~ 1", new() { SurveyWeights = "w" });
        double[] t =
        [
            .. Enumerable
                .Range(0, 199)
                .Select(index => Simulate.Stream(3, index))
                .Select(random => Skewed[1..].Select(_ => Skewed[random.Next(15)]).ToArray())
                .Select(drawn => (drawn.Mean() - Skewed.Mean()) / Math.Sqrt(drawn.Variance() / 14))
                .Order(),
        ];
        ResampledCoefficient row = fit.Bootstrap(199, 3).Coefficients[0];
        Close(Skewed.Mean() - (t[194] * fit.Errors()[0]), row.StudentizedLower);
        Close(Skewed.Mean() - (t[4] * fit.Errors()[0]), row.StudentizedUpper);
    }

    [Fact]
    public void ReplicatesWithoutAnErrorAreCountedAndSaid()
    {
        Resampled result = Model
            .Equations(Expr.Column([1.0, 1, 1, 1, 2, 5]) - Parameter.Scalar("mean"))
            .Fit()
            .Bootstrap(400, 1);
        ResampledCoefficient row = result.Coefficients[0];
        int constant = Enumerable
            .Range(0, 400)
            .Select(index => Simulate.Stream(1, index))
            .Count(random => Enumerable.Range(0, 6).Select(_ => Math.Max(3, random.Next(6))).Distinct().Count() == 1);
        Assert.InRange(constant, 20, 60);
        Assert.Equal((constant, 400), (row.WithoutStdError, row.Replicates.Count));
        Warns(result.Warnings, $"{constant} of 400 replicates have no standard error for 'mean'");
        Assert.InRange(row.StudentizedUpper!.Value, 2, 20);
    }

    [Fact]
    public void AnIntervalThatDoesNotExistIsNullWithTheReason()
    {
        Resampled separated = Logistic("HG ~ NV + EH", "endometrial").Fit().Bootstrap(30, 1);
        Assert.Equal([true, false, true], separated.Coefficients.Select(row => row.StudentizedLower.HasValue));
        Warns(separated.Warnings, "no studentised interval for 'NV'");

        Resampled pairs = Logistic(
                "high ~ older",
                "nhanes",
                new()
                {
                    SurveyWeights = "weight",
                    SurveyStrata = "stratum",
                    Cluster = "psu",
                }
            )
            .Fit(Method.M)
            .Bootstrap(10, 1);
        Assert.Null(pairs.Coefficients[1].StudentizedLower);
        Warns(pairs.Warnings, "two primary units");
        Assert.Null(Logistic("low ~ smoke").Fit().Jackknife().Coefficients[1].StudentizedLower);
    }

    [Fact]
    public void AnExponentiatedFitShowsTheLimitsAsRatios()
    {
        Resampled result = Logistic("low ~ smoke").Fit().Exponentiated().Bootstrap(99, 1);
        double upper = Math.Exp(result.Coefficients[1].StudentizedUpper!.Value);
        using var stored = System.Text.Json.JsonDocument.Parse(Report.Of(result).Format(ReportFormat.Json));
        Close(
            upper,
            stored.RootElement.GetProperty("coefficients")[1].GetProperty("studentizedRatioUpper").GetDouble()
        );
        string[] cells = result
            .ToString()
            .Split('\n')
            .Single(line => line.StartsWith("smoke", StringComparison.Ordinal))
            .Split(' ', StringSplitOptions.RemoveEmptyEntries);
        Close(upper, double.Parse(cells[10], System.Globalization.CultureInfo.InvariantCulture), 0.01);
    }

    private static double[] Normals(int count)
    {
        Random random = Simulate.Stream(1, 0);
        return [.. Enumerable.Range(0, count).Select(_ => MathNet.Numerics.Distributions.Normal.Sample(random, 0, 1))];
    }
}
