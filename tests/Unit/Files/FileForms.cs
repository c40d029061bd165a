using System.Globalization;
using System.IO.Compression;
using System.Text;

namespace RbmFunctional.Tests;

public class FileForms
{
    private const string Clean = "dose,größe cm,ok,group\n1.5,1200,1,a\n2.25,,0,b\n-3,1500.5,1,a\n";

    [Theory]
    [InlineData("\uFEFFdose,größe cm,ok,group\r\n1.5,1200,yes,a\r\n2.25,NA,No,b\r\n-3,1500.5,YES,a\r\n")]
    [InlineData("dose;größe cm;ok;group\n1,5;1.200;TRUE;a\n2,25;#N/A;false;b\n-3;1.500,5;True;a")]
    [InlineData("dose\tgröße cm\tok\tgroup\r1.5\t1 200\t1\ta\r2.25\t.\t0\tb\r\u22123\t1,500.5\t1\ta\r")]
    [InlineData(
        "Trial 4, second site\n\n dose , gro\u0308ße cm , ok , group \n 1.5 , \"1,200\" , 1 , a \n\n2.25, , 0, b\n-3, \"1,500.5\", 1, \"a\"\n,,,\n\n"
    )]
    [InlineData(
        "\"\",\"dose\",\"größe cm\",\"ok\",\"group\"\n\"1\",1.5,1200,1,\"a\"\n\"2\",2.25,NA,0,\"b\"\n\"3\",-3,1500.5,1,\"a\"\n"
    )]
    [InlineData(
        "\"dose\" \"größe cm\" \"ok\" \"group\"\n\"1\" 1.5 1200 1 \"a\"\n\"2\" 2.25 NA 0 \"b\"\n\"3\" -3 1500.5 1 \"a\"\n"
    )]
    [InlineData("sep=;\nResults;;;\ndose;größe cm;ok;group;\n1.5;1200;1;a;\n2.25;;0;b;\n-3;1500.5;1;a;\n")]
    public void EveryFormGivesTheCleanTable(string text) => AssertClean(Csv(text));

    [Theory]
    [InlineData("utf-16", true)]
    [InlineData("utf-16", false)]
    [InlineData("utf-16BE", true)]
    [InlineData("utf-32", true)]
    [InlineData("windows-1252", false)]
    public void EveryEncodingDoes(string name, bool mark)
    {
        Encoding encoding = CodePagesEncodingProvider.Instance.GetEncoding(name) ?? Encoding.GetEncoding(name);
        AssertClean(Table.Read(new MemoryStream([.. mark ? encoding.GetPreamble() : [], .. encoding.GetBytes(Clean)])));
    }

    [Fact]
    public void AnAssumedCodePageIsStatedAndCanBeChosen()
    {
        byte[] bytes = CodePagesEncodingProvider.Instance.GetEncoding(1250)!.GetBytes("y,čas\n1,2\n3,5\n4,4\n");
        Refused(() => Table.Read(new MemoryStream(bytes)).Numbers("čas"), "Windows-1252", "--encoding");
        Assert.Equal([2, 5, 4], Table.Read(new MemoryStream(bytes), new() { Encoding = "cp1250" }).Numbers("čas"));
    }

    [Fact]
    public void AWorkbookDoesWithAChoiceOfSheet()
    {
        byte[] book = Workbook(("Notes", "about\nnothing"), ("Data", "A title\n\n" + Clean));
        AssertClean(Table.Read(new MemoryStream(book), new() { Sheet = "data" }));
        AssertClean(Table.Read(new MemoryStream(book), new() { Sheet = "2" }));
        Refused(() => Table.Read(new MemoryStream(book)).Numbers("dose"), "Sheet 'Notes' was read", "--sheet");
        Refused(() => Table.Read(new MemoryStream(book), new() { Sheet = "Dta" }), "Did you mean 'Data'");
        Refused(() => Table.Read(new MemoryStream(book[..200])), "cannot be read as an Excel workbook");
    }

    [Fact]
    public void TheSystemLocaleChangesNothing()
    {
        string[] args =
        [
            "fit",
            Example("trees"),
            "--formula",
            "Volume ~ I(0.5 * Girth)",
            "--level",
            "0.9",
            "--bound",
            "dispersion=20.5:",
        ];
        (CultureInfo before, var expected) = (CultureInfo.CurrentCulture, Rbm(args));
        var odd = (CultureInfo)CultureInfo.InvariantCulture.Clone();
        (
            odd.NumberFormat.NumberDecimalSeparator,
            odd.NumberFormat.NumberGroupSeparator,
            odd.NumberFormat.NegativeSign
        ) = (",", ".", "\u2212");
        try
        {
            CultureInfo.CurrentCulture = odd;
            Assert.Equal(expected, Rbm(args));
            AssertClean(Csv(Clean));
        }
        finally
        {
            CultureInfo.CurrentCulture = before;
        }
    }

    [Theory]
    [InlineData("y;x\n1;1.200\n2;3.400\n")]
    [InlineData("y,x\n1,\"1,200\"\n2,\"3,400\"\n")]
    public void AnAmbiguousMarkNamesTheOptionThatSettlesIt(string text)
    {
        Refused(() => Csv(text).Numbers("x"), "line 2", "200'", "--decimal");
        Assert.Equal([1.2, 1200], ".,".Select(mark => Csv(text, new() { DecimalMark = mark }).Numbers("x")[0]).Order());
    }

    [Theory]
    [InlineData("y,x\n1,2\n2,3\n\n3,four\n4,5\n", "'four' in row 3 (line 5)")]
    [InlineData("y,x\n1,12%\n2,30%\n3,4%\n", "'12%' in row 1 (line 2)")]
    [InlineData("y,x\n1,2\n2,3,4\n3,4\n", "Line 3 has 3 cell(s)")]
    [InlineData("y,x\n1,a\n2,\"open\n3,b\n4,\"c\"\n5,c\n", "line 3 is never closed")]
    [InlineData("1,2\n3,4\n", "holds only numbers")]
    [InlineData("y,x\n", "no rows")]
    [InlineData("y,x\n1,\n2,\n", "'x' has no values")]
    [InlineData("", "empty")]
    [InlineData("y,x,x\n1,2,3\n", "More than one column")]
    public void AFaultyFileIsRefusedWithItsCause(string text, string message) =>
        Refused(() => Model.Regression("y ~ x", Csv(text), Family.Gaussian()), message);

    [Fact]
    public void IdentifiersKeepTheirSpellingAndMixedLevelsCanBeAFactor()
    {
        Assert.Equal(
            ["007", "7", "12345678901234567890", "12345678901234567891"],
            Csv("id\n007\n7\n12345678901234567890\n12345678901234567891\n").Text("id").AsEnumerable()
        );
        Assert.Equal(
            ["(Intercept)", "factor(x)2", "factor(x)3+"],
            Model.Regression("y ~ factor(x)", Csv("y,x\n1,1\n2,2\n3,3+\n"), Family.Poisson()).ParameterNames
        );
    }

    [Theory]
    [InlineData("Early")]
    [InlineData("early.")]
    [InlineData("\uFF45arly")]
    public void ALevelTypedInTwoWaysIsPointedOut(string other) =>
        Assert.Contains(
            Model
                .Regression("y ~ g", Csv($"y,g\n1,early\n\uFF12,early\n4,{other}\n5,{other}\n"), Family.Poisson())
                .Fit()
                .Warnings,
            warning => warning.Contains($"both 'early' and '{other}'")
        );

    [Fact]
    public void AFileOfSeveralPartsKeepsItsRowsAndLines()
    {
        string text =
            "i,note\n"
            + string.Concat(
                Enumerable
                    .Range(0, 300_000)
                    .Select(i => i % 1000 == 0 ? $"{i},\"two\nlines\"\n\n" : $"{i},a plain note of some length\n")
            );
        Assert.Equal(Enumerable.Range(0, 300_000).Select(i => (double)i), Csv(text).Numbers("i"));
        Refused(() => Csv(text + "oops,a").Numbers("i"), "row 300001 (line 300602)");
    }

    [Fact]
    public void EverySpellingOfANumberIsReadExactlyFromALargeFile()
    {
        Random random = Simulate.Stream(1);
        string[] formats = ["R", "G15", "G17", "F2", "F18", "E6", "F0"];
        string[] cells =
        [
            .. Enumerable
                .Range(0, 40_000)
                .Select(i =>
                    ((random.NextDouble() - 0.5) * Math.Pow(10, random.Next(-8, 20))).ToString(
                        formats[i % 7],
                        CultureInfo.InvariantCulture
                    )
                ),
        ];
        string path = Path.Join(NewFolder(), "large.csv");
        File.WriteAllLines(path, cells.Select(cell => $"{cell},{new string(' ', 850)}").Prepend("x,padding"));
        Assert.Equal(
            cells.Select(cell => double.Parse(cell, CultureInfo.InvariantCulture) + 0),
            Table.Read(path).Numbers("x").Select(value => value + 0)
        );
        File.Delete(path);
    }

    [Fact]
    public void RecordsAndDataReadersAreTablesToo()
    {
        using var source = new System.Data.DataTable
        {
            Columns = { { "x", typeof(decimal) }, { "ok", typeof(bool) } },
            Rows = { { 1.5m, true }, { DBNull.Value, false } },
        };
        Assert.All(
            [
                Table.FromReader(source.CreateDataReader()),
                Table.FromRecords([new { x = (double?)1.5, ok = true }, new { x = (double?)null, ok = false }]),
            ],
            table => Assert.Equal([1.5, double.NaN, 1, 0], table.Numbers("x").Concat(table.Numbers("ok")))
        );
    }

    internal static byte[] Workbook(params (string Name, string Csv)[] sheets)
    {
        const string Main = "xmlns=\"http://schemas.openxmlformats.org/spreadsheetml/2006/main\"",
            Relations = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
        static string Cell(string text, int row, int column) =>
            text == "" ? ""
            : double.TryParse(text, CultureInfo.InvariantCulture, out _)
                ? $"<c r=\"{(char)('A' + column)}{row}\"><v>{text}</v></c>"
            : $"<c r=\"{(char)('A' + column)}{row}\" t=\"inlineStr\"><is><t>{text}</t></is></c>";
        (string Path, string Xml)[] parts =
        [
            (
                "xl/workbook.xml",
                $"<workbook {Main} xmlns:r=\"{Relations}\"><sheets>{string.Concat(sheets.Select((sheet, k) => $"<sheet name=\"{sheet.Name}\" sheetId=\"{k + 1}\" r:id=\"r{k}\"/>"))}</sheets></workbook>"
            ),
            (
                "xl/_rels/workbook.xml.rels",
                $"<Relationships xmlns=\"http://schemas.openxmlformats.org/package/2006/relationships\">{string.Concat(sheets.Select((_, k) => $"<Relationship Id=\"r{k}\" Type=\"{Relations}/worksheet\" Target=\"worksheets/s{k}.xml\"/>"))}</Relationships>"
            ),
            .. sheets.Select(
                (sheet, k) =>
                    (
                        $"xl/worksheets/s{k}.xml",
                        $"<worksheet {Main}><sheetData>{string.Concat(sheet.Csv.Split('\n').Select((line, r) => $"<row r=\"{r + 1}\">{string.Concat(line.Split(',').Select((text, c) => Cell(text, r + 1, c)))}</row>"))}</sheetData></worksheet>"
                    )
            ),
        ];
        var stream = new MemoryStream();
        using (var archive = new ZipArchive(stream, ZipArchiveMode.Create))
        {
            foreach ((string path, string xml) in parts)
            {
                using var writer = new StreamWriter(archive.CreateEntry(path).Open());
                writer.Write(xml);
            }
        }

        return stream.ToArray();
    }

    private static void AssertClean(Table table)
    {
        Assert.Equal(["dose", "größe cm", "ok", "group"], table.ColumnNames);
        Assert.Equal(
            [1.5, 2.25, -3, 1200, double.NaN, 1500.5, 1, 0, 1],
            table.Numbers("dose").Concat(table.Numbers("größe cm")).Concat(table.Numbers("ok"))
        );
        Assert.Equal(["a", "b", "a"], table.Text("group").AsEnumerable());
        Assert.Equal(
            ["(Intercept)", "größe cm"],
            Model.Regression("ok ~ `größe cm`", table, Family.Binomial()).ParameterNames
        );
    }
}
