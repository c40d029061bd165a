using System.CommandLine;

namespace RbmFunctional.Cli;

/// <summary><c>rbm show</c>: a stored result in any format, or several stored fits in one table.</summary>
internal static class ShowCommand
{
    public static Command Create(Terminal terminal) =>
        Flags.Command(
            "show",
            "Show a result that was stored as JSON, or several fits side by side.",
            new Argument<string[]>("file")
            {
                Description = "A JSON result; - for standard input. With several, each heads a column by its name.",
                Arity = ArgumentArity.OneOrMore,
            },
            flags => Run(flags.AllFiles, new Files(flags, terminal)),
            Files.WriteOptions
        );

    private static int Run(string[] paths, Files files)
    {
        bool namesDiffer = paths.DistinctBy(Path.GetFileNameWithoutExtension).Count() == paths.Length;
        Report report = paths is [var only]
            ? Report.Parse(files.Text(only))
            : Report.SideBySide(
                paths.Select(path =>
                    (namesDiffer ? Path.GetFileNameWithoutExtension(path) : path, (Reportable)OneOfSeveral(path, files))
                )
            );
        files.Write(report, files.Target("--output"), report.Warnings);
        return 0;
    }

    private static Report OneOfSeveral(string path, Files files)
    {
        string text = files.Text(path);
        try
        {
            return Report.Parse(text);
        }
        catch (InputException error)
        {
            throw new InputException($"'{path}': {error.Message}", error);
        }
    }
}
