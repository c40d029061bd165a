using System.Text.Json.Nodes;
using System.Xml.Linq;

namespace RbmFunctional.Tests;

public class Commands
{
    private static readonly string[] Endometrial =
    [
        "fit",
        Example("endometrial"),
        "--formula",
        "HG ~ NV + PI + EH",
        "--family",
        "binomial",
    ];

    [Fact]
    public void TheFirstExampleSaysWhatIsInfiniteAndWhatToUse()
    {
        (int status, string output, string error) = Rbm(Endometrial);
        Assert.Equal((0, ""), (status, error));
        Assert.All(
            ["6.3768", "maximum likelihood estimate of 'NV' is infinite", "unreliable", "separated: profile", "2.93"],
            text => Assert.Contains(text, output)
        );
        Assert.Equal(0, Rbm([.. Endometrial, "--method", "m"]).Status);
        Assert.Equal(1, Rbm([.. Endometrial, "--method", "explicit"]).Status);
        Assert.Equal(1, Rbm([.. Endometrial, "--method", "m", "--derive", "a=PI"]).Status);
    }

    [Theory]
    [InlineData("--formula|Volume ~ Girht", "Did you mean 'Girth'?")]
    [InlineData("--formula|Volume ~ Girth + * Height", "At character 18")]
    [InlineData("--formula|Volume ~ Girth^2", "I(Girth^2)")]
    [InlineData("--formula|Volume ~ lg(Girth)", "Did you mean 'log'?")]
    [InlineData("--formula|Volume ~ log(Girth - 9)", "row 1 (line 2)")]
    [InlineData("--formula|Volume ~ Girth|--family|normal", "The choices are gaussian")]
    [InlineData("--formula|Volume ~ Girth|--method|finite", "binomial")]
    [InlineData("--formula|Volume ~ Girth|--hac|two", "whole number")]
    [InlineData("--formula|Volume ~ Girth|--hac|2|--cluster|Height", "give only one")]
    [InlineData("--formula|Volume ~ Girth|--seed|2", "--seed does not apply")]
    [InlineData("--formula|Volume ~ Girth|--level|95", "between 0 and 1")]
    [InlineData("--formula|Volume ~ Girth|--frob", "'--frob'")]
    [InlineData("--objective|-(Volume - a)^2", "--start is needed")]
    [InlineData("--objective|-(Volume - a - b)^2|--start|a=0", "no column or parameter 'b'")]
    [InlineData("--equation|Volume - a|--start|a=0|--family|poisson", "--family does not apply")]
    public void AMistakeGetsOneLine(string options, string message)
    {
        (int status, string output, string error) = Rbm(["fit", Example("trees"), .. options.Split('|')]);
        Assert.Equal((2, "", 1), (status, output, error.Count('\n')));
        Assert.Contains(message, error);
    }

    [Fact]
    public void PowersBindTighterThanSignsAndAConstantEquationCountsOncePerRow()
    {
        Close(
            -4 + 512 + 0.5,
            Model.Objective("-a^2 + a^3^2 + a^-1", Csv("x\n1\n"), [("a", 0)]).Evaluate([2]).Objective
        );
        Close(
            [3, 9],
            Model.Equations(["x - a", "a + b"], Csv("x\n1\n2\n3\n"), [("a", 0), ("b", 0)]).Evaluate([1, 2]).Score
        );
    }

    [Fact]
    public void EveryKindOfResultSurvivesBeingStored()
    {
        string[] args =
        [
            "fit",
            Example("birthwt"),
            "--formula",
            "low ~ lwt + smoke",
            "--family",
            "binomial",
            "--compare",
            "--derive",
            "or=exp(smoke)",
            "--test",
            "lwt, smoke = 1",
            "--interval",
            "score",
            "--profile",
            "smoke",
            "--bootstrap",
            "50",
            "--jackknife",
            "halves",
            "--predict",
            Example("birthwt"),
            "--diagnostics",
            Path.Join(NewFolder(), "rows.csv"),
        ];
        byte[] stored = System.Text.Encoding.UTF8.GetBytes(Rbm([.. args, "--format", "json"]).Output);
        Assert.All(["json", "html"], format =>
            Assert.Equal(Rbm([.. args, "--format", format]), RbmWithInput(stored, "show", "-", "--format", format))
        );
        stored = System.Text.Encoding.UTF8.GetBytes(Rbm([.. args[..^2], "--format", "json"]).Output);
        Assert.All(["text", "markdown", "latex"], format =>
            Assert.Equal(Rbm([.. args, "--format", format]), RbmWithInput(stored, "show", "-", "--format", format))
        );
        Assert.Equal(189, Csv(Rbm([.. args, "--format", "csv"]).Output).Numbers("upper").Length);
    }

    [Fact]
    public void ResultsStoredInFormatOneOpenWhole() =>
        Assert.All(Directory.GetFiles(Expected("format-1"), "result-*.json"), path =>
        {
            Report report = Report.Parse(File.ReadAllText(path));
            Assert.True(JsonNode.DeepEquals(JsonNode.Parse(File.ReadAllText(path)), JsonNode.Parse(report.ToJson())));
            Assert.All(Enum.GetValues<ReportFormat>(), format => Assert.NotEmpty(report.Format(format)));
            Refused(
                () => Report.Parse(File.ReadAllText(path).Replace("\"formatVersion\": 1", "\"formatVersion\": 2")),
                "version 2"
            );
        });

    [Fact]
    public void HostileNamesStayText()
    {
        Table table = Data("trees") is var trees
            ? trees.With(("<script>alert(1)</script>", trees.Numbers("Girth")), ("=1+1", trees.Numbers("Height")))
            : null;
        Fit fit = Model.Regression("Volume ~ `<script>alert(1)</script>` + `=1+1`", table, Family.Gaussian()).Fit();
        Report report = Report.Of(
            fit,
            fit.Model.Compare(),
            fit.Bootstrap(30, 1),
            fit.Profile("<script>alert(1)</script>")
        );
        Assert.DoesNotContain("<script", report.ToHtml());
        Assert.Contains("\n'=1+1,", report.ToCsv());
        Assert.All(report.Plots(), svg =>
            Assert.DoesNotContain(XElement.Parse(svg).Descendants(), element => element.Name.LocalName == "script")
        );
        Assert.Contains(XElement.Parse(report.Plots()[0]).Descendants(), element =>
            element.Value == "<script>alert(1)</script>"
        );
    }

    [Fact]
    public void NoOutputOverwritesAnInputOrIsLeftHalfWritten()
    {
        string folder = NewFolder(),
            data = Path.Join(folder, "data.csv"),
            result = Path.Join(folder, "result.json");
        File.Copy(Example("trees"), data);
        File.WriteAllText(result, "earlier");
        Assert.Contains(
            "would overwrite",
            Rbm("fit", data, "--formula", "Volume ~ Girth", "--output", Path.Join(folder, ".", "data.csv")).Error
        );
        Assert.Contains(
            "would overwrite",
            Rbm("fit", data, "--formula", "Volume ~ Girth", "--output", result, "--diagnostics", result).Error
        );
        Assert.Equal(
            2,
            Rbm("fit", data, "--formula", "Volume ~ Girth", "--derive", "a=nothing", "--output", result).Status
        );
        Assert.Equal(
            ("earlier", File.ReadAllText(Example("trees")), 2),
            (File.ReadAllText(result), File.ReadAllText(data), Directory.GetFiles(folder).Length)
        );

        Assert.Equal(0, Rbm("fit", data, "--formula", "Volume ~ Girth", "--diagnostics", result).Status);
        Close(
            Data("trees").Numbers("Volume"),
            Table.Read(result) is var table
                ? table.Numbers("fitted").Zip(table.Numbers("residual"), (a, b) => a + b)
                : []
        );
    }

    [Fact]
    public void EquationsAreStackedUnderAFormulaAndTheSolverTakesOptions()
    {
        string[] fit =
        [
            "fit",
            Example("birthwt"),
            "--formula",
            "smoke ~ age",
            "--family",
            "binomial",
            "--method",
            "m",
            "--format",
            "csv",
        ];
        string[] stack = [.. fit, "--equation", "smoke.mean - share", "--start", "share=0.5"];
        Close(
            Data("birthwt").Numbers("smoke").Average(),
            Csv(Rbm([.. stack, "--tolerance", "1e-9"]).Output).Numbers("estimate")[^1],
            1e-9
        );
        Assert.Equal(1, Rbm([.. fit, "--max-iterations", "1"]).Status);
    }

    [Fact]
    public void OtherModelsAreReachable()
    {
        static double[] Estimates(params string[] args) =>
            Csv(Rbm(["fit", .. args, "--format", "csv"]).Output).Numbers("estimate");
        string edges = Path.Join(NewFolder(), "edges.csv");
        File.WriteAllLines(
            edges,
            Enumerable
                .Range(0, 716)
                .SelectMany(row => Enumerable.Range(row / 4 * 4, row % 4).Select(other => $"{row + 1},{other + 1}"))
                .Prepend("from,to")
        );
        string[] autologistic = [Example("ohio"), "--formula", "resp ~ age", "--family", "autologistic"];
        Close(Estimates([.. autologistic, "--cluster", "id"]), Estimates([.. autologistic, "--edges", edges]));
        Close(
            Estimates(Example("bigcity"), "--equation", "x - r * u", "--start", "r=1", "--hac", "6"),
            Estimates(Example("bigcity"), "--ratio", "x,u", "--window", "auto", "--overlapping")
        );
        Close(
            Model.Autoregression(Data("lh").Numbers("y"), 2, false).Fit().Estimates,
            Estimates(Example("lh"), "--autoregression", "y", "--order", "2", "--no-intercept")
        );
        Assert.Equal(
            16,
            Csv(
                Rbm(
                    "select",
                    Example("birthwt"),
                    "--formula",
                    Birthweight,
                    "--family",
                    "binomial",
                    "--format",
                    "csv"
                ).Output
            ).RowCount
        );
    }
}
