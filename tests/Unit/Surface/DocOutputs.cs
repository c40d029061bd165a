using System.Text.RegularExpressions;

namespace RbmFunctional.Tests;

public partial class DocOutputs
{
    private const string Omission = "...\n";

    public static TheoryData<string> Pages() =>
        [.. Directory.GetFiles(Path.Join(Root, "docs"), "*.md").Select(path => Path.GetFileName(path)).Order()];

    /// <summary>RBM_RECORD_DOCS=1 rewrites the outputs, which are of each block's last command. One that starts with a line of dots is shown from its next line on.</summary>
    [Theory]
    [MemberData(nameof(Pages))]
    public void APageShowsWhatItsCommandsPrint(string page)
    {
        string path = Path.Join(Root, "docs", page);
        string text = File.ReadAllText(path).ReplaceLineEndings("\n");
        string current = CommandWithOutput().Replace(text, example => $"{example.Groups["lead"]}{Printed(example)}```");
        if (Environment.GetEnvironmentVariable("RBM_RECORD_DOCS") == "1")
        {
            File.WriteAllText(path, text = current);
        }

        Assert.Equal(current, text);
    }

    [Theory]
    [MemberData(nameof(Pages))]
    [InlineData("../README.md")]
    public void EveryLinkLeadsToAFileAndAHeading(string page)
    {
        string path = Path.GetFullPath(Path.Join(Root, "docs", page));
        foreach (Match link in Link().Matches(File.ReadAllText(path)))
        {
            (string file, string anchor) = (link.Groups["file"].Value, link.Groups["anchor"].Value);
            string target = file == "" ? path : Path.Join(Path.GetDirectoryName(path), file);
            Assert.True(Path.Exists(target), link.Value);
            Assert.True(anchor == "" || File.ReadLines(target).Any(line => AnchorOf(line) == anchor), link.Value);
        }
    }

    private static string? AnchorOf(string line) =>
        line.StartsWith('#')
            ? string.Concat(line.TrimStart('#', ' ').Where(c => char.IsLetterOrDigit(c) || c is ' ' or '-'))
                .Replace(' ', '-')
                .ToLowerInvariant()
            : null;

    private static string Printed(Match example)
    {
        string folder = NewFolder(),
            output = "";
        string Placed(string word) =>
            word.StartsWith("examples/", StringComparison.Ordinal) ? Path.Join(Root, word)
            : word.EndsWith(".json", StringComparison.Ordinal) ? Path.Join(folder, word)
            : word;

        foreach (Capture command in example.Groups["command"].Captures)
        {
            (int status, output, string error) = Rbm([
                .. Word().Matches(command.Value.Replace("\\\n", "")).Select(word => Placed(word.Value.Trim('"'))),
            ]);
            Assert.True(status == 0, error);
        }

        string shown = example.Groups["output"].Value;
        if (!shown.StartsWith(Omission, StringComparison.Ordinal))
        {
            return output;
        }

        string heading = shown.Split('\n')[1];
        Assert.Contains("\n" + heading, output);
        return Omission + output[(output.IndexOf("\n" + heading, StringComparison.Ordinal) + 1)..];
    }

    [GeneratedRegex(@"(?<lead>```sh\n(?:rbm (?<command>(?:.*\\\n)*.*)\n)+```\n\n```text\n)(?<output>(?:.*\n)*?)```")]
    private static partial Regex CommandWithOutput();

    [GeneratedRegex("\"[^\"]*\"|\\S+")]
    private static partial Regex Word();

    [GeneratedRegex(@"\]\((?<file>[^)#:]*)(?:#(?<anchor>[^)]+))?\)")]
    private static partial Regex Link();
}
