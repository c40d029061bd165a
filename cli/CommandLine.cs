using System.CommandLine;
using System.CommandLine.Help;
using System.CommandLine.Invocation;

namespace RbmFunctional.Cli;

/// <summary>The commands, and the one place where a mistake becomes a line of text and an exit status.</summary>
internal static class CommandLine
{
    public const int NoEstimate = 1;
    public const int BadInput = 2;

    /// <summary>EX_SOFTWARE of sysexits.h.</summary>
    public const int InternalError = 70;

    private const string Examples = """
        Examples:
          rbm fit endometrial.csv --formula "HG ~ NV + PI + EH" --family binomial
          rbm fit birthwt.csv --formula "low ~ age + smoke" --family binomial --compare --derive "or=exp(smoke)"
          rbm fit ohio.csv --formula "resp ~ age + smoke" --family binomial --cluster id --correlation exchangeable
          rbm fit bigcity.csv --equation "x - ratio * u" --start ratio=1 --bootstrap 1000 --seed 1
          rbm select birthwt.csv --formula "low ~ age + lwt + smoke * ht" --family binomial
          rbm show result.json --format html --output report.html

        Exit status: 0 for a result, 1 when no estimate was found, 2 for bad input, 70 for a fault in rbm.

        """;

    public static int Run(string[] args, Terminal terminal)
    {
        var root = new RootCommand("Reduced-bias M-estimation.")
        {
            FitCommand.Create(terminal),
            SelectCommand.Create(terminal),
            ShowCommand.Create(terminal),
        };
        HelpOption help = root.Options.OfType<HelpOption>().Single();
        help.Action = new HelpWithExamples((HelpAction)help.Action!);
        ParseResult parsed = root.Parse(
            args.Length == 0 ? ["--help"] : args,
            new ParserConfiguration { ResponseFileTokenReplacer = null, EnablePosixBundling = false }
        );
        try
        {
            return parsed.Action is ParseErrorAction
                ? throw new InputException(
                    $"{(parsed.UnmatchedTokens is [var token, ..] ? $"'{token}' is not a command or an option here." : parsed.Errors[0].Message.ReplaceLineEndings(" "))} See rbm --help."
                )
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
            return Fail(terminal, error.Message, BadInput);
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

    private sealed class HelpWithExamples(HelpAction standard) : SynchronousCommandLineAction
    {
        public override bool ClearsParseErrors => true;

        public override int Invoke(ParseResult parseResult)
        {
            int status = standard.Invoke(parseResult);
            parseResult.InvocationConfiguration.Output.Write(Examples);
            return status;
        }
    }
}
