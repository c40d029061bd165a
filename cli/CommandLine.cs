using System.CommandLine;
using System.CommandLine.Help;

namespace RbmFunctional.Cli;

/// <summary>The commands, and the one place where a mistake becomes a line of text and an exit status.</summary>
internal static class CommandLine
{
    public const int NoEstimate = 1;
    public const int BadInput = 2;

    /// <summary>EX_SOFTWARE of sysexits.h.</summary>
    public const int InternalError = 70;

    public static int Run(string[] args, Terminal terminal)
    {
        var root = new RootCommand("Reduced-bias M-estimation.")
        {
            FitCommand.Create(terminal),
            PredictCommand.Create(terminal),
            SelectCommand.Create(terminal),
            ShowCommand.Create(terminal),
        };
        root.Add(Help.Create(root, terminal));
        root.Options.OfType<HelpOption>().Single().Action = new Help.Action();
        ParseResult parsed = root.Parse(
            args.Length == 0 ? ["--help"] : args,
            new ParserConfiguration { ResponseFileTokenReplacer = null, EnablePosixBundling = false }
        );
        try
        {
            return Misspelling.In(parsed, args, root) is { } complaint
                ? throw new InputException(complaint)
                : parsed.Invoke(
                    new InvocationConfiguration
                    {
                        Output = terminal.Output,
                        Error = terminal.Error,
                        EnableDefaultExceptionHandler = false,
                    }
                );
        }
        catch (Exception error) when (error is InputException or IOException or UnauthorizedAccessException)
        {
            return Fail(terminal, error.Message + Misspelling.OfValue(parsed, error.Message), BadInput);
        }
        catch (OutOfMemoryException)
        {
            return Fail(terminal, "The data or the model do not fit in memory.", BadInput);
        }
        catch (InvalidOperationException error) when (error.Data.Contains(nameof(FitStatus)))
        {
            return Fail(terminal, error.Message, NoEstimate);
        }
        catch (Exception error)
        {
            return Fail(terminal, $"This is a fault in rbm itself. Please report it.\n{error}", InternalError);
        }
    }

    public static int Fail(Terminal terminal, string message, int status)
    {
        terminal.Error.WriteLine($"rbm: {message}");
        return status;
    }
}
