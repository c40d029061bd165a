using System.CommandLine;
using System.CommandLine.Invocation;
using System.CommandLine.Parsing;

namespace RbmFunctional.Cli;

/// <summary>What to say of a command line that cannot be run.</summary>
internal static class Misspelling
{
    /// <summary>Stands in the table for any value that compares something.</summary>
    private const string Comparison = "<comparison>";

    /// <summary>
    /// Other tools' words for a command, an option or an option's value, and what to write here. They are read only after a
    /// failure, so none can hide a word of our own.
    /// </summary>
    private static readonly (string Option, string Words, string Advice)[] OtherTools =
    [
        (
            "",
            "lm glm regress reg logit feols fepois feglm lmer glmer coxph stcox svyglm ivreg",
            "Every model is fitted by rbm fit FILE --formula TEXT, with a --family."
        ),
        ("", "summary print etable", "A stored result is shown by rbm show FILE."),
        ("", "--data --file --input --using", "The data file follows the command, as in rbm fit data.csv."),
        ("", "--subset --if --filter --query --subpop", "Choose rows with --where, as in --where \"year > 1984\"."),
        (
            "",
            "--vcov --vce --se --se-type --cov-type --robust --hc",
            "Standard errors are robust by default. Choose others with --covariance, --cluster or --small-sample."
        ),
        ("", "--offset --exposure", "An offset is a term of the formula, as in y ~ x + offset(log(t))."),
        (
            "",
            "--id --ids --psu --groups",
            "Name clusters or primary units with --cluster, and subjects with --unit. Random effects are a term, as in (1 | id)."
        ),
        ("", "--fpc", "Write --population-size."),
        ("", "--pweight --pweights --pw --sampling-weights", "Write --survey-weights."),
        ("", "--probs", "Write --survey-weights with their reciprocal, as in --survey-weights 1/p."),
        ("", "--fweight --fweights --fw --freq-weights", "Write --frequency."),
        ("", "--aweight --aweights --aw --var-weights", "Write --weights."),
        ("", "--nest", "Primary units are always told apart within their strata, so leave it out."),
        (
            "",
            "--absorb --fe --fixef --fixed-effects",
            "Fixed effects follow a bar in the formula, as in y ~ x | id + year."
        ),
        ("", "--random --re --re-formula", "Random effects are a term of the formula, as in y ~ x + (1 + t | id)."),
        (
            "",
            "--iv --endog --endogenous",
            "Keep the endogenous regressors in the formula, and list the others with the instruments, as in --instruments \"z + w\"."
        ),
        ("", "--panel-id --panel --waves", "Write --unit and --time."),
        ("", "--corstr --corr --cov-struct", "Write --correlation, with --cluster."),
        ("", "--dist --distribution", "Write --family."),
        ("", "--reml --ml --mle --firth", "Write --method reml, --method m or --method firth."),
        ("", "--nagq --intpoints", "The quadrature is refined until the estimate settles, so leave it out."),
        ("", "--vi --sei", "Write --variances vi, or --variances sei^2."),
        ("", "--or --irr --hr --eform", "Write --exponentiate."),
        ("", "--conf-level --conf-int --alpha --ci", "Limits are always given. Set their level as in --level 0.9."),
        ("", "--newdata", "Write --predict FILE."),
        (
            "",
            "--na-action --na-rm --na-strings --na-values",
            "Rows with missing values are dropped and counted. Name further codes for them with --missing."
        ),
        ("", "--maxit --maxiter", "Write --max-iterations."),
        ("", "--sep", "Write --delimiter."),
        ("--subset", Comparison, "--subset names the parameters whose bias is reduced. To choose rows, write --where."),
        ("--family", "logit logistic bernoulli binary", "Write --family binomial."),
        ("--family", "probit cloglog", "Write --family binomial, with that --link."),
        ("--family", "normal linear ols lm", "Write --family gaussian, which is the default."),
        (
            "--family",
            "binomial( gaussian( poisson( gamma( quasibinomial( quasipoisson(",
            "Give the family's name alone, and any link with --link."
        ),
        ("--family", "inverse-gaussian igaussian", "Write --family inverse-gaussian."),
        ("--family", "nb negbin nbreg nbinomial nbinom2 negative-binomial glm-nb", "Write --family negative-binomial."),
        ("--family", "ppml", "Write --family quasi-poisson."),
        ("--family", "zip zinb", "Write --family zero-inflated-poisson or zero-inflated-negative-binomial."),
        ("--family", "mlogit multinom mnlogit", "Write --family multinomial."),
        ("--family", "ologit oprobit polr cumulative", "Write --family ordinal, with any --link."),
        ("--family", "coxph stcox phreg", "Write --family cox."),
        ("--family", "clogit", "Write --family conditional-logit, with --strata."),
        ("--covariance", "robust hc0 cr0", "That is the default, the sandwich."),
        ("--covariance", "hc1 hetero cr1 stata", "Write --small-sample instead."),
        ("--covariance", "hc2 hc3", "Write --covariance cr2 for HC2, and cr3 for HC3."),
        ("--covariance", "iid nonrobust classical standard const oim", "Write --covariance model."),
        ("--covariance", "cluster clustered twoway", "Name the clusters with --cluster instead."),
        ("--covariance", "hac nw neweywest newey-west", "Write --hac LAGS instead."),
        ("--method", "ml mle ols glm-fit irls none", "For no bias reduction, write --method m."),
        ("--method", "as-mean brglmfit logistf", "Write --method firth."),
        ("--correlation", "independence independent", "Leave it out: --cluster alone gives GEE with independence."),
    ];

    /// <summary>The end of a message that refuses an option's value: what to write, if the value is another tool's. Else empty.</summary>
    public static string OfValue(ParseResult parsed, string message)
    {
        static string Word(string value) =>
            value.Any("<>=!&|%".Contains) && !value.Contains("(link", StringComparison.Ordinal) ? Comparison
            : value.IndexOf('(') is var open and >= 0 ? value[..(open + 1)]
            : value;
        IEnumerable<string> advice =
            from given in parsed.CommandResult.Children.OfType<OptionResult>()
            from token in given.Tokens
            where message.Contains($"'{token.Value.Trim()}'", StringComparison.Ordinal)
            select FromOtherTool(given.Option.Name, Word(token.Value));
        return string.Concat(advice.Distinct());
    }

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

    /// <summary>The table's advice after a space, or null. Case does not count, and a dot or an underscore is a hyphen.</summary>
    private static string? FromOtherTool(string option, string word)
    {
        string plain = word.ToLowerInvariant().Replace('.', '-').Replace('_', '-');
        return OtherTools
            .Where(entry => entry.Option == option && entry.Words.Split(' ').Contains(plain))
            .Select(entry => " " + entry.Advice)
            .FirstOrDefault();
    }

    private static string? Advice(string word, string[] known, RootCommand root)
    {
        if (FromOtherTool("", word) is { } advice)
        {
            return advice;
        }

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
