using System.Globalization;
using System.Text.Json.Nodes;
using System.Xml.Linq;

namespace RbmFunctional.Tests;

public class ForestPlots
{
    /// <summary>An event study whose effects run from next to nothing up to 3.6.</summary>
    private static Table Events()
    {
        double[] effects = [0, 0.02, -0.03, 1.8, 3.6];
        double[] Each(Func<int, double> value) => [.. Enumerable.Range(0, 200).Select(value)];
        return Table.FromColumns(
            ("id", Each(i => i / 5)),
            ("t", Each(i => i % 5)),
            ("d", Each(i => i / 5 % 2)),
            ("income", Each(i => 1000 * Math.Sin(i))),
            ("y", Each(i => 50 + (effects[i % 5] * (i / 5 % 2)) + (0.1 * Math.Cos(7.0 * i * i))))
        );
    }

    private static string[] Terms(Fit fit) =>
        [
            .. JsonNode.Parse(fit.ToJson())!["terms"]!
                .AsArray()
                .Select(term => string.Join(' ', term!.AsArray().GetValues<string>())),
        ];

    [Fact]
    public void TheColumnsOfATermShareANumberedAxis()
    {
        Fit fit = Line(Events(), "y ~ income + factor(t) * d");
        var plot = new Picture(fit);
        string[] periods = [.. Enumerable.Range(1, 4).Select(t => $"factor(t){t}:d")];
        Assert.Single(periods.Select(plot.AxisOf).Distinct());
        Assert.NotEqual(plot.AxisOf("(Intercept)"), plot.AxisOf("income"));
        foreach (Coefficient row in fit.Coefficients.SkipLast(1))
        {
            plot.Shows(row.Name, row.Lower!.Value, row.Estimate!.Value, row.Upper!.Value, value => value);
        }
    }

    [Theory]
    [InlineData("birthwt", Birthweight)]
    [InlineData("endometrial", "HG ~ NV + PI + EH")]
    public void RatiosLieOnALogarithmicAxisThatNamesThem(string data, string formula)
    {
        Fit fit = Logistic(formula, data).Fit().Exponentiated();
        var plot = new Picture(fit);
        Assert.Contains("Odds ratio and 95% interval, on a log scale", plot.Texts);
        Assert.Contains("Baseline odds and 95% interval, on a log scale", plot.Texts);
        foreach (Coefficient row in fit.Coefficients)
        {
            plot.Shows(row.Name, row.Lower!.Value, row.Estimate!.Value, row.Upper!.Value, Math.Log);
        }
    }

    [Fact]
    public void ATermHasOneAxisForAllCategories()
    {
        Fit fit = Model
            .Regression("cut(age, c(0, 20, 25, 99)) ~ lwt + smoke", Data("birthwt"), Family.Multinomial())
            .Fit();
        var plot = new Picture(fit);
        Assert.Equal(3, Terms(fit).Length);
        string[] weights = [.. fit.Model.ParameterNames.Where(name => name.Contains("lwt"))];
        Assert.Equal(2, weights.Length);
        Assert.Single(weights.Select(plot.AxisOf).Distinct());
    }

    [Fact]
    public void ASmallCoefficientIsVisibleBesideALargeOne()
    {
        var plot = new Picture(Logistic("low ~ lwt + ht").Fit());
        Assert.All(["(Intercept)", "lwt", "ht"], name =>
            Assert.True(plot.BarOf(name) is var (from, to) && to - from > 50)
        );
    }

    [Theory]
    [InlineData("1e-12", true)]
    [InlineData("1", false)]
    [InlineData("1e4", false)]
    [InlineData("1e12", true)]
    public void AnAxisWritesAllItsNumbersOneWay(string unit, bool hasExponents)
    {
        Fit fit = Line(Events(), $"y ~ I(d * {unit}) | t");
        (Coefficient row, var plot) = (fit.Coefficients[0], new Picture(fit));
        plot.Shows(row.Name, row.Lower!.Value, row.Estimate!.Value, row.Upper!.Value, value => value);
        Assert.All(plot.Texts.Where(text => text != "0" && char.IsDigit(text[^1])), text =>
            Assert.Equal(hasExponents, text.Contains('e'))
        );
    }

    [Fact]
    public void AliasedTermsAndDispersionsGetNoRow()
    {
        Fit fit = Line(Events(), "y ~ d + I(2 * d)");
        Assert.All<Reportable>([fit, fit.Model.Compare(), Report.SideBySide(("a", fit), ("b", fit))], result =>
        {
            string[] texts = new Picture(result).Texts;
            Assert.Contains("d", texts);
            Assert.DoesNotContain("dispersion", texts);
            Assert.DoesNotContain(fit.Coefficients[2].Name, texts);
        });
        Assert.Contains("dispersion", new Picture(Line(Input("names"), "y ~ dispersion")).Texts);
        Assert.Empty(Report.Of(Line(Events(), "y ~ d | id")).Plots());
    }

    [Fact]
    public void FitsOnDifferentScalesShareThePlainOne()
    {
        Fit fit = Logistic("low ~ smoke").Fit();
        Assert.Contains(
            "Estimate and 95% interval, not exponentiated",
            new Picture(Report.SideBySide(("plain", fit), ("ratios", fit.Exponentiated()))).Texts
        );
    }

    [Theory]
    [InlineData("y ~ factor(year > 4) + poly(x, 2) | id", "--family binomial")]
    [InlineData("y ~ factor(year > 4) + poly(x, 2)", "--family conditional-logit --strata id")]
    [InlineData("y ~ factor(year > 4) + poly(x, 2)", "--family autologistic --cluster id")]
    [InlineData("y ~ factor(year > 4) + poly(x, 2)", "--family binomial --cluster id --correlation exchangeable")]
    [InlineData("k ~ factor(year > 4) + poly(x, 2)", "--family ordinal")]
    [InlineData("z ~ w + poly(x, 2)", "--instruments year+k+poly(x,2)")]
    [InlineData("z ~ w", "--dispersion poly(x,2)")]
    public void EveryKindOfModelKnowsItsTerms(string formula, string flags)
    {
        (_, string output, string error) = Rbm([
            "fit",
            Example("panel"),
            "--formula",
            formula,
            .. flags.Split(' '),
            "--method",
            "m",
            "--format",
            "json",
        ]);
        Assert.True(output.Length > 0, error);
        JsonNode several = Assert.Single(JsonNode.Parse(output)!["terms"]!.AsArray(), term =>
            term!.AsArray().Count > 1
        )!;
        Assert.Equal(2, several.AsArray().GetValues<string>().Count(name => name.Contains("poly")));
    }

    [Fact]
    public void ADesignMadeInCodeCanNameItsTerms()
    {
        Table rows = Events();
        Design design = Design.FromColumns(
            ("d", rows.Numbers("d")),
            ("t", rows.Numbers("t")),
            ("income", rows.Numbers("income"))
        );
        Fit Of(Design columns) => Model.Regression(columns.WithIntercept(), rows.Numbers("y"), Family.Gaussian()).Fit();
        Assert.Equal(["(Intercept)", "d", "t", "income"], Terms(Of(design)));
        Assert.Equal(["(Intercept)", "d t", "income"], Terms(Of(design.WithTerms("event", "event", "income"))));
        Refused(() => design.WithTerms("event"), "3 columns and 1 terms");
    }

    /// <summary>A result's first plot, read as a reader would: by its labels and the numbers on its axes.</summary>
    private sealed class Picture(Reportable result)
    {
        /// <summary>How far a mark may be from its value, in pixels.</summary>
        private const double Sharpness = 0.05;

        private readonly XElement svg = XElement.Parse(Report.Of(result).Plots()[0]);

        public string[] Texts => [.. Shapes("text").Select(text => text.Value)];

        /// <summary>The height of the first line of numbers below a row.</summary>
        public double AxisOf(string name) => Ticks().Select(tick => tick.Y).Where(y => y > HeightOf(name)).Min();

        public (double From, double To) BarOf(string name)
        {
            XElement bar = Shapes("line")
                .Single(line => At(line, "y1") == HeightOf(name) && At(line, "y2") == HeightOf(name));
            return (At(bar, "x1"), At(bar, "x2"));
        }

        /// <summary>Checks a row against its axis. <paramref name="scale"/> takes a number on the axis to the scale of the estimate.</summary>
        public void Shows(string name, double lower, double estimate, double upper, Func<double, double> scale)
        {
            (double X, double Y, double Value)[] ticks = [.. Ticks().Where(tick => tick.Y == AxisOf(name))];
            Assert.InRange(ticks.Length, 3, 10);
            (double first, double last) = (scale(ticks[0].Value), scale(ticks[^1].Value));
            void Lies(double value, double x) =>
                Assert.Equal(
                    ticks[0].X + ((value - first) / (last - first) * (ticks[^1].X - ticks[0].X)),
                    x,
                    Sharpness
                );
            Assert.All(ticks, tick => Lies(scale(tick.Value), tick.X));
            Lies(estimate, At(Shapes("circle").Single(dot => At(dot, "cy") == HeightOf(name)), "cx"));
            Lies(lower, BarOf(name).From);
            Lies(upper, BarOf(name).To);
        }

        private static double At(XElement shape, string attribute) => (double)shape.Attribute(attribute)!;

        private IEnumerable<XElement> Shapes(string name) =>
            svg.Elements().Where(shape => shape.Name.LocalName == name);

        private double HeightOf(string name) => At(Shapes("text").Single(text => text.Value == name), "y");

        private IEnumerable<(double X, double Y, double Value)> Ticks() =>
            Shapes("text")
                .Where(text => double.TryParse(text.Value, CultureInfo.InvariantCulture, out _))
                .Select(text => (At(text, "x"), At(text, "y"), (double)text));
    }
}
