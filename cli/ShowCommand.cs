using System.CommandLine;

namespace RbmFunctional.Cli;

/// <summary><c>rbm show</c>: a stored result in any format.</summary>
internal static class ShowCommand
{
    public static Command Create(Terminal terminal) =>
        Flags.Command(
            "show",
            "Show a result that was stored as JSON.",
            "A JSON result; - for standard input.",
            flags => Run(new Files(flags, terminal)),
            Files.WriteOptions
        );

    private static int Run(Files files)
    {
        Report report = Report.Parse(files.Text());
        files.Write(report, files.Target("--output"), report.Warnings);
        return 0;
    }
}
