using System.Collections.Concurrent;
using System.CommandLine;
using System.CommandLine.Parsing;
using System.Globalization;

namespace RbmFunctional.Cli;

/// <summary>The options of one run, read as text and converted here, so that numbers and errors are the same in every locale.</summary>
internal sealed class Flags(ParseResult parsed)
{
    /// <summary>The options that have been read. The fits of a scan read them from several threads.</summary>
    private readonly ConcurrentDictionary<string, bool> read = [];

    public string File => AllFiles[0];

    public string[] AllFiles =>
        [.. parsed.CommandResult.Children.OfType<ArgumentResult>().Single().Tokens.Select(token => token.Value)];

    /// <summary>A command with a file argument, from lines of the form "--name VALUE: help". A value that ends in dots may be repeated.</summary>
    public static Command Command(
        string name,
        string description,
        Argument file,
        Func<Flags, int> run,
        params string[] options
    )
    {
        var command = new Command(name, description) { file };
        foreach (string line in string.Join('\n', options).ReplaceLineEndings("\n").Split('\n'))
        {
            int colon = line.IndexOf(": ", StringComparison.Ordinal);
            string[] words = line[..colon].Split(' ');
            Option option =
                words.Length == 1 ? new Option<bool>(words[0]) { Arity = ArgumentArity.Zero }
                : words[1].EndsWith("...", StringComparison.Ordinal)
                    ? new Option<string[]>(words[0]) { Arity = ArgumentArity.OneOrMore }
                : new Option<string>(words[0]);
            (option.HelpName, option.Description) = (words.ElementAtOrDefault(1), line[(colon + 2)..]);
            command.Add(option);
        }

        command.SetAction(result => run(new Flags(result).WithValuesChecked()));
        return command;
    }

    public static double Number(string text, string option) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
        && !double.IsNaN(value)
            ? value
            : throw new InputException($"{option} needs a number, not '{text}'.");

    /// <summary>A number, or an expression in numbers such as log(25).</summary>
    public static double Value(string text, string option)
    {
        try
        {
            double value = double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double plain)
                ? plain
                : Expr.Parse(text).ToArray()[0];
            return double.IsNaN(value) ? throw new InputException("It has no value.") : value;
        }
        catch (InputException error)
        {
            throw new InputException($"{option} needs a number, not '{text}'. {error.Message}", error);
        }
    }

    /// <summary>Splits at the commas that stand outside parentheses and backticks.</summary>
    public static string[] Split(string text)
    {
        List<string> items = [""];
        (int depth, bool quoted) = (0, false);
        foreach (char c in text)
        {
            (depth, quoted) = (
                depth
                    + (
                        quoted ? 0
                        : c == '(' ? 1
                        : c == ')' ? -1
                        : 0
                    ),
                quoted ^ (c == '`')
            );
            if (c == ',' && depth == 0 && !quoted)
            {
                items.Add("");
            }
            else
            {
                items[^1] += c;
            }
        }

        return [.. items.Select(item => item.Trim())];
    }

    public static string Unquoted(string name) =>
        name.Trim() is ['`', .. var inside, '`'] && !inside.Contains('`') ? inside : name.Trim();

    public static (string Name, string Value) Assignment(string text, string option) =>
        text.IndexOf('=', text.StartsWith('`') ? Math.Max(0, text.IndexOf('`', 1)) : 0) is var sign and > 0
            ? (Unquoted(text[..sign]), text[(sign + 1)..])
            : throw new InputException($"{option} needs the form name=value, not '{text}'.");

    public string[] All(string option)
    {
        read.TryAdd(option, true);
        return
        [
            .. Given()
                .Where(result => result.Option.Name == option)
                .SelectMany(result => result.Tokens.Select(token => token.Value).DefaultIfEmpty("")),
        ];
    }

    public string? Text(string option) => All(option).FirstOrDefault();

    public bool Has(string option) => All(option).Length > 0;

    /// <summary>Looks at an option without counting it as used.</summary>
    public bool IsGiven(string option) => Given().Any(result => result.Option.Name == option);

    /// <summary>The value of an option that was given, without counting it as used.</summary>
    public string Peek(string option) => Given().First(result => result.Option.Name == option).Tokens[0].Value;

    public string Required(string option, string why) =>
        Text(option) ?? throw new InputException($"{option} is needed {why}.");

    public string[] Names(string option) => [.. All(option).SelectMany(Split).Select(Unquoted)];

    public double? Number(string option) => Text(option) is { } text ? Number(text, option) : null;

    public long? Long(string option) =>
        Text(option) is not { } text ? null
        : long.TryParse(text, CultureInfo.InvariantCulture, out long value) ? value
        : throw new InputException($"{option} needs a whole number, not '{text}'.");

    public int? Whole(string option) =>
        Long(option) is { } value
            ? (value == (int)value ? (int)value : throw new InputException($"{option} is too large."))
            : null;

    public T? Choice<T>(string option)
        where T : struct, Enum =>
        Text(option) is { } text
            ? Choose(option, text, [.. Enum.GetValues<T>().Select(value => (Hyphenated(value.ToString()), value))])
            : null;

    public static T Choose<T>(string option, string text, params (string Name, T Value)[] choices) =>
        Array.FindIndex(choices, choice =>
            choice.Name.Replace("-", "").Equals(text.Replace("-", ""), StringComparison.OrdinalIgnoreCase)
        )
            is var place
                and >= 0
            ? choices[place].Value
            : throw new InputException(
                $"{option} cannot be '{text}'. The choices are {string.Join(", ", choices.Select(choice => choice.Name))}."
            );

    /// <summary>Counts options as used, for a command that will read them only after its long work.</summary>
    public void Expect(string options) =>
        Array.ForEach(options.Split('\n'), line => read.TryAdd(line.Split(' ', ':')[0], true));

    /// <summary>The options that were given, with their values, in an order that does not depend on how they were typed.</summary>
    public string Spelt(IEnumerable<string> except) =>
        string.Join(
            ' ',
            Given()
                .Where(result => !except.Contains(result.Option.Name))
                .OrderBy(result => result.Option.Name, StringComparer.Ordinal)
                .SelectMany(result => result.Tokens.Select(token => $"\"{token.Value}\"").Prepend(result.Option.Name))
        );

    /// <summary>An option that nothing has read would be ignored in silence, so it is refused.</summary>
    public void RefuseUnread()
    {
        if (Given().FirstOrDefault(result => !read.ContainsKey(result.Option.Name)) is { } unread)
        {
            throw new InputException(
                $"{unread.Option.Name} does not apply together with the other options given. See rbm {parsed.CommandResult.Command.Name} --help."
            );
        }
    }

    private static string Hyphenated(string name) =>
        string.Concat(name.Select((c, i) => char.IsUpper(c) && i > 0 ? $"-{c}" : $"{c}")).ToLowerInvariant();

    /// <summary>The parser takes whatever follows an option as its value, even the next option.</summary>
    private Flags WithValuesChecked()
    {
        foreach (OptionResult given in Given())
        {
            foreach (string value in given.Tokens.Select(token => token.Value))
            {
                if (value is ['-', '-', >= 'a' and <= 'z', ..])
                {
                    throw new InputException($"{given.Option.Name} needs a value, but is followed by '{value}'.");
                }
            }
        }

        return this;
    }

    private IEnumerable<OptionResult> Given() =>
        parsed.CommandResult.Children.OfType<OptionResult>().Where(result => !result.Implicit);
}
