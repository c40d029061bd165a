using static RbmFunctional.Tests.StoredFiles;

namespace RbmFunctional.Tests;

public class ParquetFiles
{
    private const double NA = double.NaN;

    private static readonly Table Arrow = Read(Bytes("arrow.parquet"));

    [Theory]
    [InlineData("snappy.parquet")]
    [InlineData("zstd.parquet")]
    public void EachPlainTypeIsRead(string name)
    {
        Table survey = Read(Bytes(name));
        Assert.Equal(
            [0.75, 0.75, 0.75, -3, 43_200],
            "price wide single tiny clock".Split(' ').Select(column => survey.Numbers(column)[2])
        );
        Assert.Equal("9007199254740993", survey.Text("key")[0]);
        Refused(() => survey.Numbers("pair"), "'pair'", "lists");
        Refused(() => survey.Numbers("record"), "'record'");
    }

    [Fact]
    public void ALargeUnsignedNumberIsReadOrRefusedButNeverWrapped()
    {
        Assert.Equal(4_000_000_003, Read(Bytes("snappy.parquet")).Numbers("unsigned")[2]);

        // In version 2, DuckDB gives the first of these 32-bit numbers 33 bits, which Arrow does not accept.
        Refused(() => Read(Bytes("zstd.parquet")).Numbers("unsigned"), "'unsigned'", "version 1");
    }

    [Fact]
    public void GroupsOfRowsAreJoined() =>
        Assert.Equal(
            Enumerable.Range(0, 5000).Select(i => i % 3 == 0 ? NA : i % 3),
            Read(Bytes("groups.parquet")).Numbers("rest")
        );

    [Fact]
    public void TheEncodingsOfVersionTwoAreRead()
    {
        Assert.Equal([1, NA, 0, 1], Arrow.Numbers("flag"));
        Assert.Equal("Zürich-A,Zürich-B,Zürs,", string.Join(',', Arrow.Text("site")));
        Assert.Equal(
            Enumerable.Range(0, 40).Select(i => (i * 2_654_435_761 % 4_000_000_000) - 2e9),
            Read(Bytes("deltas.parquet")).Numbers("wide")
        );
    }

    [Fact]
    public void DecimalsAndFloatsOfEveryWidthAreNumbers()
    {
        Assert.Equal([0.1, -2.5, NA, 0], Arrow.Numbers("narrow"));
        Assert.Equal([104.1, -0.3, NA, 0], Arrow.Numbers("fine"));
        Assert.Equal(1e50, Arrow.Numbers("huge")[1]);
        Assert.EndsWith("01.00", Arrow.Text("huge")[1]);
        Assert.Equal([0.5, -99.875, 2, 3], Arrow.Numbers("half"));
        Assert.Equal([0.1, -99.9, 1e9, 1 / 3f], Arrow.Numbers("single"));
        Assert.Equal([NA, NA, NA, NA], Arrow.Numbers("nothing"));
    }

    [Fact]
    public void AMissingCodeIsRoundedAsItsColumnIs()
    {
        Table cleaned = Read(Bytes("arrow.parquet"), new() { MissingCodes = ["-99.9", "999999999"] });
        Assert.Equal([0.5, NA, 2, 3], cleaned.Numbers("half"));
        Assert.Equal([0.1, NA, NA, 1 / 3f], cleaned.Numbers("single"));
    }

    [Fact]
    public void BytesAreTextIfTheyCanBe()
    {
        Assert.Equal("low,high,,low", string.Join(',', Arrow.Text("bytes")));
        Assert.Equal("00000000-0000-0000-0000-000000000002", Arrow.Text("key")[1]);
        Refused(() => Arrow.Text("old"), "'old'", "--encoding");
        Assert.Equal("Malmö", Read(Bytes("arrow.parquet"), new() { Encoding = "latin1" }).Text("old")[0]);
    }

    [Fact]
    public void AnOrderedCategoryKeepsItsOrder()
    {
        Assert.Equal(["(Intercept)", "doselow", "dosehigh"], Design.FromFormula("dose", Arrow).Names);
        Assert.Equal(
            ["none|low", "low|high"],
            Model.Regression("dose ~ y", Arrow, Family.Ordinal()).ParameterNames.Skip(1)
        );
        Refused(() => Model.Regression("arm ~ y", Arrow, Family.Ordinal()), "order of its categories is not known");
    }

    [Theory]
    [InlineData("ordered.parquet")]
    [InlineData("no-schema.parquet")]
    public void AnOrderIsKeptOrItsLossIsNamed(string name)
    {
        Table grades = Read(Bytes(name));
        Fit Of(string response, Family family) => Model.Regression($"{response} ~ x", grades, family).Fit(Method.M);
        Fit kept = Of("kept", Family.Ordinal());
        Assert.Equal(["low|mid", "mid|high"], kept.Model.ParameterNames.Skip(1));
        DoesNotWarn(kept.Warnings, "--levels");

        Warns(Of("number", Family.Ordinal()).Warnings, "'number' was an ordered category", "--levels");
        Fit told = Of("number", Family.Ordinal().WithLevels(["30", "10", "20"]));
        Close(kept.Estimates, told.Estimates);
        DoesNotWarn(told.Warnings, "--levels");

        Refused(() => Of("plain", Family.Ordinal()), "'plain'", "--levels");
        Warns(Line(grades, "x ~ plain").Warnings, "'plain' was an ordered category");
    }

    [Fact]
    public void ATimeKeepsItsZoneAndADurationIsSeconds()
    {
        string[] days = ["2024-01-05", "2024-04-05", "2024-07-05", "2024-10-05"];
        Assert.Equal(days, Arrow.Text("offset"));
        Assert.Equal([345_600, 1.5, NA, 0], Arrow.Numbers("stay"));
        Warns(Line(Arrow, "y ~ days(nowhere)").Warnings, "'Atlantis/Harbour'", "UTC");
        Assert.SkipUnless(
            TimeZoneInfo.TryFindSystemTimeZoneById("Europe/Berlin", out _),
            "This system has no time zones."
        );
        Assert.Equal(days, Arrow.Text("berlin"));
    }

    [Fact]
    public void ADateBeyondTheRangeOfNanosecondsIsRead()
    {
        Assert.Equal("9999-12-31", Read(Bytes("spark.parquet")).Text("end")[0]);
        Assert.Null(Read(Bytes("spark.parquet"), new() { MissingCodes = ["9999-12-31"] }).Text("end")[0]);
    }

    [Theory]
    [InlineData("index.parquet", "firm", new[] { 7.0, 7, 9, 9 })]
    [InlineData("range.parquet", "year", new[] { 2000.0, 2002, 2004, 2006 })]
    public void AnIndexIsNoCovariateButMayBeNamed(string name, string index, double[] values)
    {
        Table frame = Read(Bytes(name));
        Assert.Equal(["y", "x", index], frame.ColumnNames);
        Assert.Equal(values, frame.Numbers(index));
        Same(Line(frame, "y ~ x"), Line(frame.Take([0, 1, 2, 3]).With("y", frame["y"]), "y ~ ."));
    }

    [Fact]
    public void ADamagedColumnIsRefusedOnlyWhereItIsUsed()
    {
        byte[] bytes = Bytes("checksums.parquet");
        Fit whole = Line(Read(bytes));

        // The value stands first in the column's dictionary.
        bytes[bytes.AsSpan().IndexOf(BitConverter.GetBytes(12_345.0))] ^= 1;
        Same(whole, Line(Read(bytes)));
        Refused(() => Line(Read(bytes), "y ~ ."), "'z'", "damaged");
    }

    [Fact]
    public void TextMayBeginLikeParquet() => Assert.Equal([1], Csv("PAR1,b\n1,2\n").Numbers("PAR1"));
}
