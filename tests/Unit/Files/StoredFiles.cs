using System.IO.Compression;
using System.Text;

namespace RbmFunctional.Tests;

public class StoredFiles
{
    private const double NA = double.NaN;

    public static TheoryData<string> Labelled() =>
        [
            "stata-10.dta",
            "stata-12.dta",
            "stata-13.dta",
            "stata-14.dta",
            "stata-15.dta",
            "plain.sav",
            "bytecode.sav",
            "zlib.zsav",
        ];

    public static TheoryData<string> Plain() => ["sas-5.xpt", "sas-8.xpt", "snappy.parquet", "zstd.parquet"];

    internal static byte[] Bytes(string name) => File.ReadAllBytes(Expected(Path.Join("stored", name)));

    internal static Table Read(byte[] bytes, ReadOptions? options = null) =>
        Table.Read(new MemoryStream(bytes), options);

    internal static byte[] Gzipped(byte[] bytes, CompressionLevel level = CompressionLevel.Optimal)
    {
        var packed = new MemoryStream();
        using (var gzip = new GZipStream(packed, level))
        {
            gzip.Write(bytes);
        }

        return packed.ToArray();
    }

    [Theory]
    [MemberData(nameof(Labelled))]
    [MemberData(nameof(Plain))]
    public void NumbersTextDatesAndMissingValuesAreAsWritten(string name)
    {
        Table survey = Read(Bytes(name));
        Assert.Equal([1.5, -2.25, 1e10, 0.1, NA, 3, 1 / 3.0, 0], survey.Numbers("income"));
        Assert.Equal([0, 1, 1, 0, 1, 0, NA, 1], survey.Numbers("smoker"));
        Assert.Equal("Zürich,Malmö,,Zürich,Oslo,Oslo,Malmö,Oslo", string.Join(',', survey.Text("town")));
        Assert.Equal("2020-02-29,1959-12-31,,1970-01-01", string.Join(',', survey.Text("seen")[..4]));
        Assert.Equal("2020-02-29 13:14:16", survey.Text("moment")[1]);
        Assert.Equal([18_321, -3_654], Tables.Dates.Of(survey.Find("seen"), null, survey.Describe)[..2]);
    }

    [Theory]
    [MemberData(nameof(Labelled))]
    public void ValueLabelsAreLevelsInTheOrderOfTheirCodes(string name)
    {
        Table survey = Read(Bytes(name));
        Assert.Equal(
            ["(Intercept)", "healthfair", "healthgood", "smokera smoker"],
            Design.FromFormula("health + smoker", survey.Take([0, 1, 2])).Names
        );
        Assert.Equal(
            ["poor|fair", "fair|good"],
            Model.Regression("health ~ id", survey, Family.Ordinal()).ParameterNames.Skip(1)
        );
        Assert.Equal([3, 1, 2, 2, 1, 3, 1, 2], survey.Numbers("health"));
        Assert.StartsWith("01234567890", survey.Text("essay")[0]);
        Assert.Equal("", survey.Text("essay")[0]!.Replace("0123456789", ""));
        Assert.Null(survey.Text("essay")[7]);
    }

    [Fact]
    public void ALabelledIndicatorIsANumberAndYesIsTheEvent()
    {
        Table survey = Read(Bytes("stata-14.dta"));
        Fit Share(string response) => Model.Regression($"{response} ~ 1", survey, Family.Binomial()).Fit(Method.M);
        Close(Math.Log(4 / 3.0), Share("smoker").Estimates[0]);
        DoesNotWarn(Share("smoker").Warnings, "counts as 1");

        // Yes is coded 1 and No 2.
        Close(Math.Log(5 / 3.0), Share("agrees").Estimates[0]);
        Warns(Share("agrees").Warnings, "'Yes' counts as 1");
        Table plain = survey.With("agrees", survey.Numbers("agrees").Select(code => 2 - code));
        Fit Times(Table table) => Model.Regression("Surv(id, agrees) ~ 1", table, Family.Weibull()).Fit();
        Same(Times(plain), Times(survey));
        Close(
            Line(plain, "id ~ agrees").Estimates[1],
            Line(survey, "id ~ agrees").Treatment("agrees")["agrees"].Estimate
        );
    }

    [Fact]
    public void ALevelMayBeGivenByItsCode()
    {
        Table survey = Read(Bytes("bytecode.sav"));
        Fit fit = Line(survey, "id ~ health");
        Close([3.5, 14 / 3.0], fit.Predict(Csv("health\n3\n1\n")).Values());
        Close([3.5], fit.Predict(Csv("health\ngood\n")).Values());
        Close(5, Line(survey, "id ~ relevel(health, 2)").Estimates[0]);
        Same(Line(survey, "id ~ I(health == 1)"), Line(survey, "id ~ I(health == \"poor\")"));
        Model reversed = Model.Regression("health ~ id", survey, Family.Multinomial().WithLevels(["3", "2", "1"]));
        Assert.True(reversed.Fit(Method.Firth).HasEstimate);
    }

    [Fact]
    public void APartlyLabelledColumnHoldsNumbersAndSaysSo()
    {
        Fit fit = Line(Read(Bytes("stata-13.dta")), "id ~ age");
        Assert.Equal("age", fit.Coefficients[1].Name);
        Warns(fit.Warnings, "'refused' for 99", "--missing");
        foreach (string code in new[] { "99", "refused" })
        {
            Table cleaned = Read(Bytes("stata-13.dta"), new() { MissingCodes = [code] });
            Assert.Equal([30, 41, NA], cleaned.Numbers("age")[..3]);
            DoesNotWarn(Line(cleaned, "id ~ age").Warnings, "refused");
        }
    }

    [Fact]
    public void SpssStringsHaveLabelsMissingCodesAndLongNames()
    {
        Table survey = Read(Bytes("zlib.zsav"));
        Assert.Equal("drug,placebo,placebo,", string.Join(',', survey.Text("arm_with_a_long_name")[..4]));
        Assert.Equal(["(Intercept)", "siteEast"], Design.FromFormula("site", survey).Names);
        Assert.Equal(600, survey.Text("essay")[0]!.Length);
    }

    [Fact]
    public void SpssTextIsDecodedAsDeclaredAndItsWeightIsNamed()
    {
        // The bytes of ü in UTF-8 are two other characters in code page 866.
        byte[] bytes = Bytes("plain.sav");
        BitConverter.GetBytes(866).CopyTo(bytes, bytes.AsSpan().IndexOf(BitConverter.GetBytes(65_001)));
        bytes[76] = 1;
        Table survey = Read(bytes);
        Assert.Equal("Z├╝rich", survey.Text("town")[0]);
        Warns(Line(survey, "id ~ smoker").Warnings, "weighted by 'id'");
    }

    [Fact]
    public void OldStataFilesHaveNarrowTypesAndAnUndeclaredEncoding()
    {
        Table narrow = Read(Bytes("narrow.dta"));
        Assert.Equal([-3, 100, NA], narrow.Numbers("small"));
        Assert.Equal([-300, NA, 32_740], narrow.Numbers("middle"));
        Assert.Equal("Zürich", narrow.Text("town")[0]);
        Assert.Equal("Zьrich", Read(Bytes("narrow.dta"), new() { Encoding = "windows-1251" }).Text("town")[0]);
    }

    [Fact]
    public void ABigEndianStataFileIsRead()
    {
        byte[] header =
        [
            114,
            1,
            1,
            0,
            0,
            1,
            0,
            0,
            0,
            2,
            .. new byte[99],
            254,
            (byte)'x',
            .. new byte[32 + 4 + 49 + 33 + 81 + 5],
        ];
        Assert.Equal([-1.5, NA], Read([.. header, 0xBF, 0xC0, 0, 0, 0x7F, 0, 8, 0]).Numbers("x"));
    }

    [Fact]
    public void ATransportFileMayHoldSeveralDataSets()
    {
        byte[] first = Bytes("sas-5.xpt");
        byte[] second = first[240..];
        "second"u8.CopyTo(second.AsSpan(second.AsSpan().IndexOf("survey"u8)));
        "no"u8.CopyTo(second.AsSpan(second.AsSpan().IndexOf("id      "u8)));
        Warns(Line(Read([.. first, .. second]), "id ~ smoker").Warnings, "2 data sets", "'survey'");
        Assert.Equal(8, Read([.. first, .. second], new() { Sheet = "SECOND" }).Numbers("no").Length);
        Refused(() => Read(first, new() { Sheet = "third" }), "no data set 'third'");
        Assert.Equal(8, Read(Bytes("sas-8.xpt")).Numbers("a_name_of_more_than_eight")[0]);
    }

    [Fact]
    public void ATransportFilesColumnsFollowEachOtherWhateverPlacesItStates()
    {
        (Table expected, Table actual) = (Input("xpt-positions"), Input("xpt-positions.xpt"));
        Assert.All(expected.ColumnNames, name => Assert.Equal(expected.Text(name), actual.Text(name)));
    }

    [Theory]
    [InlineData("stata-6.dta")]
    [InlineData("stata-7.dta")]
    public void TheFormatsOfRsWriteDtaAreRead(string name)
    {
        Table early = Read(Bytes(name));
        Assert.Equal([1, NA, 2_147_483_640], early.Numbers("count"));
        Assert.Equal([1, NA, 0], early.Numbers("flag"));
        Assert.Equal([0.1, NA, -3], early.Numbers("x"));
        Assert.Equal("Oslo,Bergen,Oslo", string.Join(',', early.Text("town")));
        Assert.Equal("poor,good,good", string.Join(',', early.Text("health")));
    }

    [Fact]
    public void SpssTextThatIsCutWithinACharacterStaysUtf8()
    {
        Fit fit = Line(Input("cut-utf8.sav"), "y ~ town");
        Assert.Equal("townZürich Südos", fit.Coefficients[1].Name);
        DoesNotWarn(fit.Warnings, "UTF-8");
    }

    [Theory]
    [InlineData("4D616C6DC3", null, "Malm")]
    [InlineData("C3A9E28220", null, "é")]
    [InlineData("636166E920", null, "café")]
    [InlineData("938C8B", "shift_jis", "東")]
    public void ACutCharacterIsLeftOutButAnOldAccentIsKept(string bytes, string? encoding, string text) =>
        Assert.Equal(
            text,
            new Tables.StoredText(null, Tables.Encodings.Find(encoding ?? "none"), []).Decode(
                Convert.FromHexString(bytes)
            )
        );

    [Theory]
    [InlineData("dates_xpt_v8.xpt", "seconds", 19, 280_334_019)]
    [InlineData("tegulu.sav", "record", 1, 210)]
    [InlineData("rle_boolean_encoding.parquet", "datatype_boolean", 68, 36 / 62.0)]
    [InlineData("dict-page-offset-zero.parquet", "l_partkey", 39, 1552)]
    [InlineData("repeated_no_annotation.parquet", "id", 6, 3.5)]
    [InlineData("datapage_v2.snappy.parquet", "d", 5, 0.8)]
    [InlineData("nation.impala.parquet", "n_nationkey", 25, 12)]
    public void OtherProjectsFilesAreRead(string name, string column, int rows, double mean)
    {
        string path = Path.Join(Root, "..", "shared", "reference", "public", name);
        Assert.SkipUnless(File.Exists(path), "Other projects' test files are not part of this repository.");
        double[] values = Table.Read(path).Numbers(column);
        Assert.Equal(rows, values.Length);
        Close(mean, values.Where(double.IsFinite).Average(), 1e-8);
    }

    [Fact]
    public void GzipMayBeAroundAnyFileAndHaveSeveralMembers()
    {
        Assert.Equal([1, 3], Read([.. Gzipped("a,b\n1,2\n"u8.ToArray()), .. Gzipped("3,4"u8.ToArray())]).Numbers("a"));
        Assert.Equal([1.5], Read(Gzipped([0xFF, 0xFE, .. Encoding.Unicode.GetBytes("a;b\n1,5;2\n")])).Numbers("a"));
        Assert.Equal(8, Read(Gzipped(Bytes("stata-14.dta"))).RowCount);
        Assert.Equal(
            0,
            RbmWithInput(Gzipped(File.ReadAllBytes(Example("trees"))), "fit", "-", "--formula", "Volume ~ Girth").Status
        );
    }

    [Theory]
    [InlineData("survey.sas7bdat", ".sas7bdat", "PROC EXPORT")]
    [InlineData("survey.rds", ".rds", "write.csv")]
    [InlineData("xz.rds", ".rds", "write.csv")]
    public void OtherFormatsAreNamedWithAWayToExportThem(string name, string format, string advice) =>
        Refused(() => Read(Bytes(name)), format, advice);

    [Fact]
    public void OptionsForTextAreRefused() =>
        Refused(() => Read(Bytes("plain.sav"), new() { SkipLines = 1 }), "do not apply");
}
