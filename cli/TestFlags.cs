using System.Text.RegularExpressions;

namespace RbmFunctional.Cli;

/// <summary>The tests that <c>--test</c>, <c>--test-terms</c> and <c>--test-by</c> ask for.</summary>
/// <param name="flags">The options of the run.</param>
/// <param name="replicates">The wild bootstrap's replicates.</param>
/// <param name="seed">Its seed.</param>
internal sealed partial class TestFlags(Flags flags, int replicates, long seed)
{
    public IEnumerable<HypothesisTest> Of(Fit fit) =>
        [
            .. flags
                .All("--test")
                .Select(Flags.Split)
                .SelectMany(hypotheses => Kinds(fit, "wald", "score").Select(kind => kind.OfText(hypotheses))),
            .. flags.Has("--test-terms") ? Kinds(fit, "wald").SelectMany(kind => fit.TermTests(kind.OfZeros)) : [],
        ];

    /// <summary>Refuses a kind of test that does not exist, which needs no fit.</summary>
    public static void CheckKinds(Flags flags) => Array.ForEach(flags.Names("--test-by"), name => KindOf(name, 0, 0));

    /// <summary>
    /// Refuses a name that neither this fit of a formula nor one of other rows can have. A name that holds a column's may be a level
    /// which these rows lack, unless the column is a number.
    /// </summary>
    public static void CheckNames(Flags flags, Fit fit, IReadOnlyList<string> columns)
    {
        bool IsNumber(string column) => fit.Coefficients.Any(row => row.Name == column && row.Estimate is not null);
        bool MayExist(string name) =>
            !PlainName().IsMatch(name)
            || fit.Model.ParameterNames.Contains(name)
            || name.Contains("each", StringComparison.Ordinal)
            || columns.Any(column =>
                column.Length > 0 && name.Contains(column, StringComparison.Ordinal) && !IsNumber(column)
            );
        foreach (string name in flags.All("--test").SelectMany(Flags.Split).Where(name => !MayExist(name)))
        {
            // The test's own refusal lists the terms and suggests a name.
            fit.WaldTest(name);
        }
    }

    private IEnumerable<Kind> Kinds(Fit fit, params string[] usual) =>
        (flags.Has("--test-by") ? flags.Names("--test-by") : usual).Select(name => KindOf(name, replicates, seed)(fit));

    private static Func<Fit, Kind> KindOf(string name, int replicates, long seed) =>
        Flags.Choose<Func<Fit, Kind>>(
            "--test-by",
            name,
            ("wald", fit => new(fit.WaldTest, fit.WaldTest)),
            ("score", fit => new(fit.ScoreTest, fit.ScoreTest)),
            ("likelihood-ratio", fit => new(fit.LikelihoodRatioTest, fit.LikelihoodRatioTest)),
            ("wild", fit => new(all => fit.WildTest(all, replicates, seed), all => fit.WildTest(all, replicates, seed)))
        );

    [GeneratedRegex(@"^\p{L}[\w.]*$")]
    private static partial Regex PlainName();

    /// <summary>One kind of test, of hypotheses as text and of expressions that are zero under them.</summary>
    private sealed record Kind(Func<string[], HypothesisTest> OfText, Func<Expr[], HypothesisTest> OfZeros);
}
