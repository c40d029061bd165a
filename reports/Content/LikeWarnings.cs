using System.Text.RegularExpressions;

namespace RbmFunctional.Reports;

/// <summary>One warning as several methods give it for one model: the same words, but perhaps with other figures and names.</summary>
/// <param name="Text">The wording that stands for all.</param>
/// <param name="Each">The methods that give it, each with its own wording.</param>
internal sealed partial record LikeWarnings(string Text, (string Method, string Text)[] Each)
{
    /// <summary>
    /// The warnings of some fits, each once. The wording is that of the report's <paramref name="main"/> result if it has one, and
    /// else the longest, which names the most.
    /// </summary>
    public static IEnumerable<LikeWarnings> Among(Fields[] fits, Fields main) =>
        fits.SelectMany(Keyed)
            .GroupBy(warning => warning.Key, warning => (warning.Method, warning.Text))
            .Select(like => new LikeWarnings(
                main.List<string>("warnings").Intersect(like.Select(each => each.Text)).FirstOrDefault()
                    ?? like.MaxBy(each => each.Text.Length).Text,
                [.. like]
            ));

    /// <summary>The warning with the methods that give it, unless all <paramref name="methods"/> give it in the same words.</summary>
    public Warning Shown(int methods)
    {
        ILookup<bool, string> isSame = Each.ToLookup(each => each.Text == Text, each => each.Method);
        string others = isSame[false].Any() ? $"; much the same for {string.Join(", ", isSame[false])}" : "";
        string label = isSame[true].Count() == methods ? "" : $"({string.Join(", ", isSame[true])}{others}) ";
        return new Warning(label + Text) { StandsFor = Each.Select(each => each.Text) };
    }

    /// <summary>Two like warnings of one fit are about different things, so each is keyed by its turn as well as its words.</summary>
    private static IEnumerable<((string Words, int Turn) Key, string Method, string Text)> Keyed(Fields fit) =>
        fit.List<string>("warnings")
            .GroupBy(text => FiguresAndNames().Replace(text, "#"))
            .SelectMany(like => like.Select((text, turn) => ((like.Key, turn), fit.Text("method"), text)));

    [GeneratedRegex(
        @"(?<!\w)'[^']*'(?:(?:, | and )'[^']*')*(?: and \d+ more)?|(?:up to )?-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?"
    )]
    private static partial Regex FiguresAndNames();
}
