using System.CommandLine;
using System.CommandLine.Invocation;
using System.Text;

namespace RbmFunctional.Cli;

/// <summary>The help of the tool, of each command and of each topic.</summary>
internal static class Help
{
    private const int Width = 100;
    private const int Margin = 28;

    private const string ExitStatus =
        "Exit status: 0 for a result, 1 when no estimate was found, 2 for bad input, 70 for a fault in rbm.\n";

    /// <summary><c>rbm help</c>.</summary>
    public static Command Create(RootCommand root, Terminal terminal)
    {
        var subject = new Argument<string?>("topic")
        {
            Arity = ArgumentArity.ZeroOrOne,
            Description = "A topic, a command or an option's name.",
        };
        var command = new Command("help", "Explain one topic, with examples.") { subject };
        command.SetAction(parsed =>
            terminal.Output.Write(parsed.GetValue(subject) is { } name ? On(name, root) : Of(root))
        );
        return command;
    }

    private static string On(string name, RootCommand root) =>
        root.Subcommands.FirstOrDefault(command => command.Name == name) is { } named ? Of(named)
        : (
            Array.Find(Topic.All, topic => topic.Name == name)
            ?? Array.Find(Topic.All, topic => topic.Flags.Contains("--" + name.TrimStart('-')))
        )
            is { } found
            ? Of(found, root)
        : throw new InputException(
            $"There is no help on '{Suggestion.Quote(name)}'.{Suggestion.For(name, Topic.All.Select(topic => topic.Name))}"
        );

    private static string Of(RootCommand root) =>
        Sections(
            $"{root.Description}\n",
            "Usage: rbm COMMAND FILE [options]; rbm COMMAND --help lists the options, and rbm --version the release.\n",
            "Commands:\n" + string.Concat(root.Subcommands.Select(command => Entry(command.Name, command.Description))),
            "Topics, for rbm help TOPIC:\n" + string.Concat(Topic.All.Select(topic => Entry(topic.Name, topic.Title))),
            Examples(Topic.All.SelectMany(topic => topic.Examples).DistinctBy(example => example.Split(' ')[1])),
            ExitStatus
        );

    private static string Of(Command command)
    {
        Argument argument = command.Arguments[0];
        string placeholder = argument.Name.ToUpperInvariant() + (argument.Arity.MaximumNumberOfValues > 1 ? "..." : "");
        return Sections([
            $"{command.Description}\n",
            $"Usage: rbm {command.Name} {placeholder} [options]\n" + Entry(placeholder, argument.Description),
            .. Topic
                .All.Where(topic => OptionsOf(topic, command.Options).Length > 0)
                .Select(topic => $"{topic.Title} (rbm help {topic.Name}):\n{OptionsOf(topic, command.Options)}"),
            Examples(
                Topic
                    .All.Select(topic => topic.Examples[^1])
                    .Where(example => example.Split(' ')[1] == command.Name)
                    .Take(3)
            ),
            ExitStatus,
        ]);
    }

    private static string Of(Topic topic, RootCommand root) =>
        Sections(
            $"{topic.Title}\n",
            Wrapped(topic.Introduction, 0),
            OptionsOf(topic, [.. root.Subcommands.SelectMany(command => command.Options)]),
            Examples(topic.Examples)
        );

    private static string OptionsOf(Topic topic, IList<Option> offered) =>
        string.Concat(
            topic
                .Flags.Select(flag => offered.FirstOrDefault(option => option.Name == flag))
                .OfType<Option>()
                .Select(option => Entry($"{option.Name} {option.HelpName}", option.Description))
        );

    private static string Examples(IEnumerable<string> commands) =>
        string.Concat(commands.Select(command => $"  {command}\n")) is [_, ..] lines ? "Examples:\n" + lines : "";

    private static string Sections(params string[] sections) =>
        string.Join('\n', sections.Where(section => section.Length > 0));

    private static string Entry(string name, string? description) =>
        (name.Length + 4 > Margin ? $"  {name}\n{new string(' ', Margin)}" : $"  {name}".PadRight(Margin))
        + Wrapped(description ?? "", Margin);

    private static string Wrapped(string paragraph, int margin)
    {
        var text = new StringBuilder();
        int column = margin;
        foreach (string word in paragraph.Split(' '))
        {
            string gap =
                text.Length == 0 ? ""
                : column + word.Length < Width ? " "
                : "\n" + new string(' ', margin);
            column = (gap.StartsWith('\n') ? margin : column + gap.Length) + word.Length;
            text.Append(gap).Append(word);
        }

        return text.Append('\n').ToString();
    }

    /// <summary>What <c>--help</c> does.</summary>
    internal sealed class Action : SynchronousCommandLineAction
    {
        public override bool ClearsParseErrors => true;

        public override int Invoke(ParseResult parseResult)
        {
            Command command = parseResult.CommandResult.Command;
            parseResult.InvocationConfiguration.Output.Write(command is RootCommand root ? Of(root) : Of(command));
            return 0;
        }
    }
}
