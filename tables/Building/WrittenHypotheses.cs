using RbmFunctional.Core;

namespace RbmFunctional.Tables;

/// <summary>Hypotheses as text: the name of a parameter, a linear equation, or the name of a whole term.</summary>
internal static class WrittenHypotheses
{
    /// <summary>A joint test of them all, with a title that names them.</summary>
    public static HypothesisTest Test(Fit fit, string[] texts, Func<Expr[], HypothesisTest> test)
    {
        Hypothesis[] read = Array.ConvertAll(texts, text => Read(fit, text));
        HypothesisTest made = test([.. read.SelectMany(each => each.Zeros)]);
        string[] cautions = WholeTerms.cautions(
            fit,
            read.Select(each => each.Term).OfType<WholeTerm>(),
            [.. read.SelectMany(each => each.Zeros)]
        );
        return made.WithTitle($"{made.Title} of {string.Join(", ", read.Select(each => each.Title))}")
            .WithWarnings([.. made.Warnings, .. cautions]);
    }

    public static HypothesisTest[] TestEachTerm(Fit fit, Func<Expr[], HypothesisTest> test) =>
        WholeTerms.testEach(Interop.Function(test), fit);

    /// <summary>Text is a term only where it is no expression in the parameters, so a parameter's name always means that parameter.</summary>
    private static Hypothesis Read(Fit fit, string text)
    {
        Model model = fit.Model;
        try
        {
            Expr zero = model.ParameterNames.Contains(text) ? model[text] : WrittenModels.Parse(model, text);
            return new([zero], text.Contains('=') ? text : text + " = 0", null);
        }
        catch (InputException error)
        {
            if (WholeTerms.tryFind(WithoutZero(text), model.Spec)?.Value is { } term)
            {
                return new(WholeTerms.hypotheses(fit, term), $"the term {term.Name}", term);
            }

            if (WholeTerms.listed(model.Spec).All(each => model.ParameterNames.Contains(each.Name)))
            {
                throw;
            }

            throw new InputException(
                $"{WholeTerms.choices(model.Spec)} '{Suggestion.Quote(text)}' is neither one of them nor an equation in the parameters. {error.Message}",
                error
            );
        }
    }

    private static string WithoutZero(string text) =>
        text.LastIndexOf('=') is var sign and > 0 && text[(sign + 1)..].Trim() == "0"
            ? text[..sign].TrimEnd('=', ' ')
            : text;

    /// <param name="Zeros">The expressions that it says are zero.</param>
    /// <param name="Title">What a test's title calls it.</param>
    /// <param name="Term">The term that it names, if it names one.</param>
    private sealed record Hypothesis(Expr[] Zeros, string Title, WholeTerm? Term);
}
