using System.Diagnostics;
using System.Runtime.Versioning;

namespace RbmFunctional.Tests;

[UnsupportedOSPlatform("windows")]
public class Writing
{
    private readonly string folder = NewFolder();

    public Writing() => Assert.SkipWhen(OperatingSystem.IsWindows(), "These use Unix links, modes and pipes.");

    [Fact]
    public void ATabInANameIsQuotedInCsv()
    {
        Table data = Table.FromColumns(("y", new[] { 1, 2, 4, 3 }), ("g", new[] { "a", "a", "b\tc", "b\tc" }));
        Assert.Contains("\n\"gb\tc\",2", Line(data, "y ~ g").ToCsv());
    }

    [Fact]
    public void DotsAfterALinkedFolderMeanWhatTheSystemMeans()
    {
        Directory.CreateDirectory(In("real/deep"));
        Directory.CreateSymbolicLink(In("link"), "real/deep");
        File.CreateSymbolicLink(In("real/deep/out"), "../data.csv");
        File.Copy(Example("trees"), In("data.csv"));
        Assert.Equal(0, Fit(In("data.csv"), In("link/out")).Status);
        Assert.Equal(File.ReadAllText(Example("trees")), File.ReadAllText(In("data.csv")));
        Assert.Contains("Girth", File.ReadAllText(In("real/data.csv")));

        File.Copy(Example("lh"), In("real/data.csv"), overwrite: true);
        Assert.Equal(["y", "previous"], Table.Read(In("link/../data.csv")).ColumnNames);
        File.Copy(Example("trees"), In("real/data.csv"), overwrite: true);
        Assert.Contains("would overwrite", Fit(In("real/data.csv"), In("link/out")).Error);
    }

    [Theory]
    [InlineData(UnixFileMode.UserRead | UnixFileMode.UserWrite)]
    [InlineData(UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.GroupRead | UnixFileMode.GroupWrite)]
    public void AFileKeepsItsMode(UnixFileMode mode)
    {
        File.WriteAllText(In("result"), "earlier");
        File.SetUnixFileMode(In("result"), mode);
        Assert.Equal(0, Fit(Example("trees"), In("result")).Status);
        Assert.Equal(
            (mode, true),
            (File.GetUnixFileMode(In("result")), File.ReadAllText(In("result")).Contains("Girth"))
        );
    }

    [Fact]
    public async Task ANamedPipeIsWrittenAndStays()
    {
        await Process.Start("mkfifo", [In("pipe")]).WaitForExitAsync();
        Task<string> read = Task.Factory.StartNew(
            () =>
            {
                using var reader = new StreamReader(
                    new FileStream(In("pipe"), FileMode.Open, FileAccess.Read, FileShare.ReadWrite)
                );
                return reader.ReadToEnd();
            },
            TaskCreationOptions.LongRunning
        );
        Assert.Equal(0, Fit(Example("trees"), In("pipe")).Status);
        Assert.Contains("Girth", await read.WaitAsync(TimeSpan.FromMinutes(1)));
        Assert.Equal(0, new FileInfo(In("pipe")).Length);
    }

    [Fact]
    public void AnOptionIsNotAFileName() =>
        Assert.Contains("--output needs a value", Fit(Example("trees"), "--compare").Error);

    private static (int Status, string Output, string Error) Fit(string data, string output) =>
        Rbm("fit", data, "--formula", "Volume ~ Girth", "--output", output);

    private string In(string name) => Path.Join(folder, name);
}
