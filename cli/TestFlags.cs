namespace RbmFunctional.Cli;

/// <summary>The tests that <c>--test</c>, <c>--test-terms</c> and <c>--test-by</c> ask for.</summary>
/// <param name="flags">The options of the run.</param>
/// <param name="replicates">The wild bootstrap's replicates.</param>
/// <param name="seed">Its seed.</param>
internal sealed class TestFlags(Flags flags, int replicates, long seed)
{
    public IEnumerable<HypothesisTest> Of(Fit fit) =>
        [
            .. flags
                .All("--test")
                .Select(Flags.Split)
                .SelectMany(hypotheses => Kinds(fit, "wald", "score").Select(kind => kind.OfText(hypotheses))),
            .. flags.Has("--test-terms") ? Kinds(fit, "wald").SelectMany(kind => fit.TermTests(kind.OfZeros)) : [],
        ];

    private IEnumerable<Kind> Kinds(Fit fit, params string[] usual) =>
        (flags.Has("--test-by") ? flags.Names("--test-by") : usual).Select(name =>
            Flags.Choose<Kind>(
                "--test-by",
                name,
                ("wald", new(fit.WaldTest, fit.WaldTest)),
                ("score", new(fit.ScoreTest, fit.ScoreTest)),
                ("likelihood-ratio", new(fit.LikelihoodRatioTest, fit.LikelihoodRatioTest)),
                ("wild", new(all => fit.WildTest(all, replicates, seed), all => fit.WildTest(all, replicates, seed)))
            )
        );

    /// <summary>One kind of test, of hypotheses as text and of expressions that are zero under them.</summary>
    private sealed record Kind(Func<string[], HypothesisTest> OfText, Func<Expr[], HypothesisTest> OfZeros);
}
