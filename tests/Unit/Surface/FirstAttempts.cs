namespace RbmFunctional.Tests;

/// <summary>What a newcomer writes before reading the manual.</summary>
public class FirstAttempts
{
    private readonly Table table = Data("birthwt");

    [Fact]
    public void AFitByTheDefaultMethodCanBeCancelled()
    {
        using var source = new CancellationTokenSource();
        (Model model, CancellationToken token) = (Logistic(), source.Token);
        Assert.Equal(Method.Finite, model.Fit(cancellationToken: token).Method);
        Assert.Equal(Method.Finite, model.Fit(threads: 1).Method);
        Assert.Equal(default, model.Fit(default).Method);
        source.Cancel();
        Assert.ThrowsAny<OperationCanceledException>(() => model.Fit(cancellationToken: token));
    }

    [Fact]
    public void PredictionsHaveAnIndex()
    {
        Predictions predictions = Logistic().Fit().Predict(table);
        Assert.Same(predictions.Rows[0], predictions[0]);
        Refused(() => predictions[189], "189 predictions");
    }

    [Fact]
    public void AComparisonOfColumnsChoosesRows()
    {
        Assert.Equal(table.Numbers("age").Where(age => age > 20), table.Where(table["age"] > 20).Numbers("age"));
        Table gappy = Csv("age\n10\nNA\n30\n");
        Assert.Equal([10], gappy.Where(!(gappy["age"] > 20)).Numbers("age"));
        Refused(() => table.Where(table["age"] > Parameter.Scalar("a")), "parameter");
    }

    [Fact]
    public void ALambdaReadsATableAndMayGiveOneEquation()
    {
        Expr mu = Parameter.Scalar("mu");
        double[] ages = table.Numbers("age");
        Model[] models =
        [
            Model.Objective(table, row => -Expr.Pow(row["age"] - mu, 2)),
            Model.Equations(table, row => row["age"] - mu),
            Model.Equations(table, row => [row["age"] - mu]),
            Model.Equations(ages, age => age - mu),
            Model.Equations(ages, age => Equation.Along(age - mu, 1.0)),
            Model.Equations(ages, age => [age - mu]),
            Model.Equations(ages, age => new[] { age - mu }),
        ];
        Assert.All(models, model => Close(ages.Average(), model.Fit().Estimates[0]));
        Refused(Model.Equations(Csv("y\n1\nNA\n3\n"), row => row["y"] - mu).Fit, "line 3", "missing value");
        Assert.Throws<NotSupportedException>(() => Model.Equations(ages, _ => throw new NotSupportedException()));
    }

    [Fact]
    public void OneNumberStartsAWholeVector()
    {
        Assert.Equal([1, 1], Parameter.Vector("b", 2, start: 1.0).Start);
        Assert.Equal([3, 3], Parameter.Vector(["a", "b"], start: 3, lower: 2).Start);
        Assert.Equal([0, 0], Parameter.Vector("b", 2, default).Start);
        Assert.Equal([1, 2], Parameter.Vector("b", 2, [1, 2]).Start);
        Refused(() => Parameter.Vector("b", 2, start: 1.0, lower: 2), "bounds");
    }

    [Fact]
    public void AComparisonTimesANumberIsAnIndicator()
    {
        (Expr y, Expr mu) = (Expr.Column([1, 2, 6]), Parameter.Scalar("mu"));
        Model model = Model.Equations(y - mu);
        Assert.Equal([0, 0, 1], model.Values((y > mu) * 1.0, [2]));
        Assert.Equal([3, 3, 0], model.Values(3 * (y <= mu), [2]));
        Assert.Equal([0, 0, 8], model.Values(((y > mu) * y) + (mu * (y > mu)), [2]));
    }

    [Fact]
    public void AResultIsATableAtFullPrecision()
    {
        Fit fit = Logistic().Fit();
        Table coefficients = fit.ToTable();
        Assert.Equal(fit.Estimates, coefficients.Numbers("estimate"));
        Assert.Equal(fit.Model.ParameterNames, coefficients.Text("name")!);
        Assert.Equal(fit.ToCsv().Split('\n')[0].Split(','), coefficients.ColumnNames);
        Assert.Equal(fit.Predict(table).Values(), fit.Predict(table).ToTable().Numbers("estimate"));
        Assert.Equal([fit.WaldTest("age").PValue], fit.WaldTest("age").ToTable().Numbers("pValue"));
    }

    [Fact]
    public void AStoredReportOpensFromItsPath()
    {
        (Fit fit, string path) = (Logistic().Fit(), Path.Join(NewFolder(), "fit.json"));
        Refused(() => Report.Load(path), path, "no such file");
        Report.Of(fit).Save(path, ReportFormat.Json);
        Assert.Equal(fit.ToString(), Report.Load(path).ToString());
        Assert.Equal(fit.Estimates, Report.Load(path).ToTable().Numbers("estimate"));
        Refused(() => Report.Parse(path), "Report.Load");
        Refused(() => Report.Load(Example("trees")), "trees.csv", "not valid JSON");
    }
}
