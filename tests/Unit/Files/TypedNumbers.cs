namespace RbmFunctional.Tests;

/// <summary>A number that the user types, against the same number in a file.</summary>
public class TypedNumbers
{
    private const double NA = double.NaN;

    [Theory]
    [InlineData("y ~ I(x == -99.9)")]
    [InlineData("y ~ I(conc > 0.1)")]
    [InlineData("y ~ I(conc %in% c(0.1, 1.04))")]
    [InlineData("y ~ cut(conc, c(0, 0.1, 100))")]
    public void SinglePrecisionEqualsWhatWasTyped(string formula) =>
        Same(Line(Input("float32"), formula), Line(Input("float32.dta"), formula));

    [Fact]
    public void EveryShortDecimalSurvivesSinglePrecision()
    {
        var random = new Random(1);
        double[] typed =
        [
            .. Enumerable.Range(0, 20_000).Select(_ => random.Next(-999_999, 999_999) / Math.Pow(10, random.Next(12))),
        ];
        Assert.Equal(typed, Table.FromColumns(("x", typed.Select(value => (float)value))).Numbers("x"));
        Assert.Equal([123_456_792], Table.FromColumns(("x", new[] { 123_456_792f })).Numbers("x"));
    }

    [Fact]
    public void AMissingCodeMatchesHoweverItWasWritten()
    {
        ReadOptions options = new() { MissingCodes = ["-99.9", "99999999"] };
        Assert.Equal(Input("float32", options).Numbers("x"), Input("float32.dta", options).Numbers("x"));
        Assert.Equal(
            [NA, NA, 0.5, 1e8],
            Csv("x\tg\n-99.9000015258789\ta\n-99.900\ta\n0.5\ta\n100000000\tb\n", options).Numbers("x")
        );
    }

    [Theory]
    [InlineData("float32.csv")]
    [InlineData("float32.dta")]
    public void AMissingCodeThatMatchesNothingIsNamed(string name)
    {
        Table table = Input(name, new() { MissingCodes = ["-99.9", "-999", "NA"] });
        Fit fit = Line(table);
        Assert.Contains("'-999'", Assert.Single(fit.Warnings, warning => warning.Contains("matches no cell")));
        DoesNotWarn(fit.Predict(table).Warnings, "matches no cell");
    }
}
