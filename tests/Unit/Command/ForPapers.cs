using System.Text.RegularExpressions;
using System.Xml.Linq;

namespace RbmFunctional.Tests;

public class ForPapers
{
    private static readonly Table Births = Data("birthwt");

    private static Fit Named(string name) =>
        Model
            .Regression(
                $"Volume ~ `{name}`",
                Data("trees").With((name, Data("trees").Numbers("Girth"))),
                Family.Gaussian()
            )
            .Fit(Method.M);

    [Theory]
    [InlineData("a|b_*c*", @"| a\|b\_\*c\* ")]
    [InlineData("<b>[x](y) $1", @"| \<b\>\[x\](y) \$1 ")]
    public void MarkdownEscapesNamesAndKeepsItsColumns(string name, string cell)
    {
        string[] rows = [.. Named(name).ToMarkdown().Split('\n').Where(line => line.StartsWith('|'))];
        Assert.StartsWith(cell, rows[3]);
        Assert.Contains(" 5.0659 |", rows[3]);
        Assert.Single(rows.Select(row => Regex.Count(row, @"(?<!\\)\|")).Distinct());
    }

    [Theory]
    [InlineData("R&D_%", @"R\&D\_\% & 5.0659 &")]
    [InlineData(@"[\input{x}]", @"{[}\textbackslash{}input\{x\}] & 5.0659 &")]
    [InlineData("β^2<--1", @"$\beta$\textasciicircum{}2$<$-{}-1 & 5.0659 &")]
    public void LatexEscapesNamesAndSetsMinusSigns(string name, string row)
    {
        string latex = Named(name).ToLatex();
        Assert.Contains("\n" + row, latex);
        Assert.Contains("(Intercept) & $-$36.9435 &", latex);
    }
}
