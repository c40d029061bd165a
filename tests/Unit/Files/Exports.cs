namespace RbmFunctional.Tests;

public class Exports
{
    [Fact]
    public void AQuoteCountsOnlyAtTheStartOfACell()
    {
        Refused(() => Input("openquote"), "line 5", "never closed");
        Assert.Equal("said \"no\" then left", Input("quote-newline").Text("note")[1]);
        Assert.Equal(
            ["5\" pipe", "b", "6\"", "\"7\" pipe"],
            Csv("y,x\n1,5\" pipe\n2,b\n3,6\"\n4,\"7\" pipe\n").Text("x").AsEnumerable()
        );
        Warns(
            Line(Csv("y,x,note\n1,2,a\n2,4,\"open\n3,5,b\n4,4,6\"\n5,9,c\n6,7,c\n")).Warnings,
            "line 3",
            "look like rows"
        );
    }

    [Fact]
    public void InchMarksDoNotMisleadTheCutsOfALargeFile()
    {
        string text =
            "i,size\n"
            + string.Concat(
                Enumerable.Range(0, 200_000).Select(i => i % 7 == 0 ? $"{i},5\" pipe\n" : $"{i},\"a,\n\"\"b\"\"\"\n")
            );
        Assert.Equal(Enumerable.Range(0, 200_000).Select(i => (double)i), Csv(text).Numbers("i"));
    }

    [Fact]
    public void AWhollyMissingRowKeepsItsPlace()
    {
        Refused(() => Model.Autoregression("y", Input("series-gaps")), "not neighbours in time");
        Assert.Equal(
            [false, true, false],
            Line(Input("plain")).Predict(Input("predict-blank-new")).Rows.Select(row => row.Estimate is null)
        );
        Assert.Equal([1, double.NaN, 3], Csv("y,x\n1,2\n,\n3,4\n,\n").Numbers("y"));
        Assert.Equal(
            [1, double.NaN, 3],
            Table.Read(new MemoryStream(FileForms.Workbook(("Data", "y,x\n1,2\n\n3,4")))).Numbers("y")
        );
        Assert.Equal([1, 2, 3, 4], Csv("y\r\r\n1\r\r\n2\r\r\n3\r\r\n4\r\r\n").Numbers("y"));
    }

    [Theory]
    [InlineData("sum-row", 1)]
    [InlineData("total-then-mean", 2)]
    public void RowsOfSumsAndMeansAreLeftOutUnlessTheUserSaysOtherwise(string file, int count)
    {
        Same(Line(Input("plain")), Line(Input(file)));
        Warns(Line(Input(file)).Warnings, $"Left out {count} row(s)", "--summary-rows");
        Assert.Equal(
            (12 + count, 11),
            (Input(file, new() { SummaryRows = 0 }).RowCount, Input(file, new() { SummaryRows = count + 1 }).RowCount)
        );
    }

    [Theory]
    [InlineData("g,y,x\na,1,7\nb,2,5\nc,4,3\nd,3,1\ne,9,2\n,19,18\n", 5)]
    [InlineData("id,y,x\n1,1,7\n2,2,5\n3,4,3\n\nN,3,3\nMean,2.33,5\nSD,1.53,2\n", 3)]
    [InlineData("g,y,x\na,1,7\na,2,5\na Total,3,12\nb,4,3\nb,3,1\nb Total,7,4\nGrand Total,10,16\n", 4)]
    [InlineData("g,y,x\nTotal,7,15\na,1,7\nb,2,5\nc,4,3\n", 3)]
    [InlineData("g,y,x\nPartial,1,7\nTotal,2,5\nPartial,4,3\nTotal,3,1\n", 4)]
    [InlineData("y,x\n1,10\n2,20\n3,30\n6,60\n", 4)]
    public void TheNumbersDecideWhatIsASummary(string text, int rows) =>
        Assert.Equal(rows, Line(Csv(text)).Observations);

    [Fact]
    public void ALabelAloneOnlyWarns()
    {
        Assert.Equal(5, Input("totals-rowname").RowCount);
        DoesNotWarn(Line(Input("level-total"), "y ~ x + resection").Warnings, "summary");
        Warns(Line(Csv("g,y,x\na,1,7\nb,2,5\nc,4,3\nTotal,90,80\n")).Warnings, "Line 5 may be a summary");
    }

    [Fact]
    public void CodesKeepTheirTrailingZeros()
    {
        Fit fit = Line(Input("dotted-codes"), "y ~ 0 + factor(code)");
        Assert.Equal(5, fit.Coefficients.Count);
        Close(fit["factor(code)250.10"].Estimate!.Value, fit.Predict(Csv("code\n250.10\n")).Rows[0].Estimate);
        Assert.Equal(24, Input("dotted-ids.xlsx").Text("hh").Distinct().Count());
        Warns(
            Line(Csv("y,c\n1,250.1\n2,250.10\n4,250.1\n3,250.10\n"), "y ~ factor(c)").Warnings,
            "'250.1' and '250.10'",
            "different labels"
        );
        Assert.Equal(["7", "7", "2.5"], Csv("id\n7\n7.0\n2.50\n").Text("id").AsEnumerable());
    }

    [Fact]
    public void CommasAreDecimalMarksOnlyWhereTheyCanBe()
    {
        Refused(() => Input("one-point").Numbers("dose"), "'2.5' in row 6", "'0,5' in row 1");
        Refused(() => Input("multiselect", new() { DecimalMark = '.' }).Numbers("Q4"), "'2,3'");
        Warns(Line(Input("multiselect"), "Q1 ~ Q4").Warnings, "lists of choices");
        Assert.All([null, new ReadOptions { DecimalMark = ',' }], options =>
            Assert.Equal([1.1, 2.5, 1.9], Input("series-comma", options).Numbers("y")[..3])
        );
    }

    [Fact]
    public void HeadersOfSeveralLinesAreRead()
    {
        Assert.Equal([1, 2, 3], Input("comment").Numbers("y"));
        Assert.Equal([1, 2], Csv("# one, two, three\n# four; five\n#\ny;x\n1;2\n2;3\n").Numbers("y"));
        Assert.Equal([2, 3], Csv("# y,x\n1,2\n2,3\n").Numbers("x"));
        Assert.Equal(6, Input("hash").Numbers("x")[^1]);
        Assert.Equal((30, 35), (Input("qualtrics").RowCount, Input("qualtrics").Numbers("Q1")[0]));
        Warns(Line(Csv("y,x\nkg,cm\n1,2\n2,3\n4,4\n")).Warnings, "Line 2", "--header-rows");
        Refused(() => Csv("y,x\nkg,cm\n1,2\n2,3\n4,4\n", new() { HeaderRows = 1 }).Numbers("y"), "'kg'");
    }

    [Fact]
    public void MissingCodesAreStatasAndTheUsersOwn()
    {
        Assert.Equal(
            ["(Intercept)", "x", "gtrt", "dispersion"],
            Line(Input("stata-ext-missing"), "y ~ x + g").Model.ParameterNames
        );
        Assert.Equal(
            [1, double.NaN, double.NaN, double.NaN],
            Csv("y\n1\n-99\n-99.0\nrefused\n", new() { MissingCodes = ["-99", "refused"] }).Numbers("y")
        );
    }

    [Fact]
    public void DatesAreAFactorThatSaysSoOrDays()
    {
        Warns(Line(Input("dates.xlsx"), "y ~ date").Warnings, "days(date)");
        Close(1.935, Line(Input("dates.xlsx"), "y ~ days(date)").Estimates[1]);
        Table unclear = Csv("y,d\n0,01/02/2024\n1,02/02/2024\n3,03/02/2024\n");
        Refused(() => Line(unclear, "y ~ days(d)"), "day or the month");
        Close(1.5, Line(unclear, "y ~ days(d, \"dmy\")").Estimates[1]);
        Close(
            1.5,
            Line(
                Table.FromColumns(
                    ("y", new[] { 0, 1, 3 }),
                    ("d", Enumerable.Range(1, 3).Select(day => new DateOnly(2024, 2, day)))
                ),
                "y ~ days(d)"
            ).Estimates[1]
        );
    }

    [Theory]
    [InlineData("strict.xlsx", 0.96785714)]
    [InlineData("stray-format.xlsx", 0.96785714)]
    [InlineData("styled-empty-first.xlsx", 0.96785714)]
    [InlineData("binary.xlsb", 1.25)]
    [InlineData("uncomputed.xlsx", 1.25)]
    public void EveryKindOfWorkbookIsRead(string file, double slope) => Close(slope, Line(Input(file))["x"].Estimate);

    [Fact]
    public void AWorkbookThatCannotBeReadSaysWhy()
    {
        Refused(() => Input("password.xlsx"), "password");
        Refused(() => Input("open-document.ods"), ".ods");
        Refused(() => Input("uncomputed.xlsx").Numbers("double"), "formula with no stored value on line 2");
    }

    [Fact]
    public void AFileThatShrinksWhileItIsReadIsAnError()
    {
        string path = Path.Join(NewFolder(), "short.csv");
        File.WriteAllText(path, "y\n1\n");
        using FileStream stream = File.OpenRead(path);
        Assert.Contains(
            "changed while",
            Assert.Throws<IOException>(() => Tables.FileBytes.LoadParts(stream, 20_000_000)).Message
        );
    }
}
