using System.CommandLine;
using System.CommandLine.Invocation;

namespace RbmFunctional.Cli;

/// <summary>What to say of a command line that cannot be run.</summary>
internal static class Misspelling
{
    /// <summary>The complaint, or null if there is none.</summary>
    public static string? In(ParseResult parsed, string[] args, RootCommand root)
    {
        Command command = parsed.CommandResult.Command;
        string[] known =
        [
            .. command.Options.Concat(root.Options).Select(option => option.Name),
            .. command.Subcommands.Select(each => each.Name),
        ];

        // The parser takes an unknown option for a file where one may stand, and then blames what follows it.
        string? unknown = args.TakeWhile(word => word != "--")
            .Where(word => command.Name != "help" && word is ['-', '-', >= 'a' and <= 'z', ..] && !File.Exists(word))
            .Select(word => word.Split('=', ':')[0])
            .FirstOrDefault(word => !known.Contains(word));
        unknown =
            command == root || unknown is null
                ? parsed.UnmatchedTokens is [var first, ..]
                    ? first
                    : unknown
                : unknown;
        string see = $" See rbm {(command == root ? "" : command.Name + " ")}--help.";
        return parsed.Action is Help.Action ? null
            : unknown is not null
                ? $"'{Suggestion.Quote(unknown)}' is not a command or an option here.{Advice(unknown, known, root) ?? see}"
            : parsed.Action is ParseErrorAction ? parsed.Errors[0].Message.ReplaceLineEndings(" ") + see
            : null;
    }

    private static string? Advice(string word, string[] known, RootCommand root)
    {
        if (
            !known.Contains(word)
            && root.Subcommands.FirstOrDefault(other => other.Options.Any(option => option.Name == word)) is { } owner
        )
        {
            return $" It is an option of rbm {owner.Name}.";
        }

        string bare = word.TrimStart('-');
        string? meant = Array.Find(known, name =>
            bare.Length > 2 && name.TrimStart('-').StartsWith(bare, StringComparison.OrdinalIgnoreCase)
        ) ?? Suggestion.Nearest(word, known);
        return meant is null ? null : $" Did you mean '{meant}'?";
    }
}
