using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace RbmFunctional.Tests;

public partial class Formulas
{
    /// <summary>Expected/designs.R wrote the expected values.</summary>
    [Fact]
    public void RandomFormulasGiveRsColumnsInRsOrder()
    {
        Table table = Input("formula");
        Assert.All(JsonNode.Parse(File.ReadAllText(Expected("designs.json")))!.AsArray(), expected =>
        {
            Design design = new Tables.Encoder(Tables.Formula.Parse((string)expected!["formula"]!, []), table).Design(
                table
            );
            Assert.Equal(expected["names"]!.AsArray().Select(name => Bare((string)name!)), design.Names.Select(Bare));
            Close(
                expected["sums"]!.AsArray().Select(sum => (double)sum!),
                design.Columns.Select(column =>
                    Enumerable.Range(0, table.RowCount).Sum(row => Math.Sqrt(row + 1) * column[row])
                )
            );
        });
    }

    [Fact]
    public void AComparisonHasItsOwnNameUnlessBothItsLevelsAreNeeded() =>
        Assert.Equal(
            ["(Intercept)", "I(z > 0)", "I(z > 0)FALSE:x", "I(z > 0)TRUE:x", "dispersion"],
            Line(Input("formula"), "y ~ I(z > 0) / x").Model.ParameterNames
        );

    [Fact]
    public void AnOffsetWrittenTwiceCountsOnce() =>
        Close(0.93921329, Line(Input("formula"), "y ~ x + offset(z) + offset( z )")["x"].Estimate);

    [Theory]
    [InlineData("I(smoker == 'Yes')")]
    [InlineData("I('YES' == smoker)")]
    [InlineData("I(smoker != 'no')")]
    [InlineData("relevel(smoker, 'NO')")]
    public void YesIsYesInAnyCase(string term) =>
        Same(Line(Input("yesno-mixed"), "y ~ smoker"), Line(Input("yesno-mixed"), $"y ~ {term}"));

    [Fact]
    public void ALevelThatDoesNotExistIsPointedOutButMayBeAbsentFromNewRows()
    {
        Warns(Line(Input("typo"), "y ~ I(x + (g == 'B'))").Warnings, "No row of column 'g' is 'B'", "Did you mean 'b'");
        Warns(Model.Equations(["y - m * (g != 'c')"], Input("typo"), [("m", 0)]).Fit().Warnings, "is 'c'");
        Close(8.6 / 3, Line(Input("typo"), "y ~ I(g == 'b')").Predict(Csv("g\na\n")).Rows[0].Estimate);
    }

    [Fact]
    public void PiIsAColumnInNewDataOnlyIfItWasOneInTheFit()
    {
        Refused(() => Line(Input("names"), "y ~ pi + alpha").Predict(Input("names-new")), "no column 'pi'");
        Fit fit = Line(Input("plain"), "y ~ I(pi * x)");
        Close(fit.Predict(Csv("x\n2\n")).Values(), fit.Predict(Csv("x,pi\n2,7\n")).Values());
        Refused(() => Line(Input("plain"), "y ~ x + pi"), "no column 'pi'");
    }

    /// <summary>A comparison's levels are named differently here, as the docs say.</summary>
    private static string Bare(string name) => LevelOfAComparison().Replace(name, ")");

    [GeneratedRegex(@"\)(TRUE|FALSE|0|1)")]
    private static partial Regex LevelOfAComparison();
}
