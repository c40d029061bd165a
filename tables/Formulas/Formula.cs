namespace RbmFunctional.Tables;

/// <summary>A model formula, expanded into terms as R expands it.</summary>
/// <param name="Response">The left side, if there is one.</param>
/// <param name="Variables">The columns and expressions of the right side, in order of first appearance.</param>
/// <param name="Terms">Each term's variables in increasing order; main effects first, then pairs, and so on.</param>
/// <param name="Offsets">The arguments of offset().</param>
/// <param name="HasIntercept">Whether there is an intercept.</param>
internal sealed record Formula(Syntax? Response, Syntax[] Variables, int[][] Terms, Syntax[] Offsets, bool HasIntercept)
{
    /// <summary>The last formula that had no dot, and so is the same for any table. A scan asks for it again for every fit.</summary>
    private static Tuple<string, bool, Formula>? last;

    /// <summary>The keys after a bar.</summary>
    public EffectKeys? Effects { get; init; }

    /// <summary>The term in parentheses that has a bar.</summary>
    public RandomTerms? Random { get; init; }

    /// <summary>The arguments of strata().</summary>
    public Syntax[] Strata { get; init; } = [];

    /// <summary>The names that are written out in a formula that has a dot; null if it has none.</summary>
    public string[]? NamedBesideDot { get; init; }

    /// <param name="text">The formula.</param>
    /// <param name="columns">What a dot stands for, apart from the columns of the left side.</param>
    /// <param name="hasStrata">Whether strata() may be among the terms.</param>
    public static Formula Parse(string text, IEnumerable<string> columns, bool hasStrata = false)
    {
        if (last is var (lastText, hadStrata, known) && lastText == text && hadStrata == hasStrata)
        {
            return known;
        }

        Syntax? whole = text.Contains('~') ? Parser.Parse(text) : null;
        InstrumentSpellings.Refuse(whole);
        if (whole is not ChainSyntax { Operators: ["~"], Operands: [var left, var right] })
        {
            throw new InputException(
                $"A formula has the form \"response ~ terms\", with one tilde; this is '{Suggestion.Quote(text)}'."
            );
        }

        (Syntax terms, Syntax? keys) = right is ChainSyntax { Operators: ["|"], Operands: [var before, var after] }
            ? (before, after)
            : (right, null);
        IEnumerable<string> taken = left.Names()
            .Concat(keys?.Names() ?? [])
            .Concat(terms.Nodes().Where(IsStrata).SelectMany(call => call.Names()))
            .Concat(
                terms
                    .Nodes()
                    .Where(RandomTerms.IsOne)
                    .SelectMany(term => ((ChainSyntax)((UnarySyntax)term).Operand).Operands[^1].Names())
            )
            .Select(name => name.Name);
        Formula formula = new TermExpander([.. columns.Except(taken)]).Expand(left, terms);
        if (keys is not null && formula.Random is not null)
        {
            throw keys.Error(
                "Fixed effects after a bar do not go with random effects. Make their key a factor among the terms."
            );
        }

        formula = hasStrata ? formula.WithStrataApart() : formula;

        // The effects stand for an intercept, so factors are coded as if there were one.
        formula = keys is null ? formula : formula with { Effects = EffectKeys.Parse(keys), HasIntercept = true };
        formula = formula.WrittenAs(whole);
        if (formula.NamedBesideDot is null)
        {
            last = new(text, hasStrata, formula);
        }

        return formula;
    }

    /// <param name="text">A right side alone.</param>
    /// <param name="columns">What a dot stands for.</param>
    public static Formula ParseTerms(string text, IEnumerable<string> columns) =>
        new TermExpander([.. columns])
            .Expand(null, RightSide(text))
            .WrittenAs(RightSide(text))
            .WithoutRandom("the terms of a further predictor, a propensity, instruments or a design");

    /// <summary>Refuses random effects, for something that cannot have them.</summary>
    public Formula WithoutRandom(string what) =>
        Random is null
            ? this
            : throw new InputException(
                $"Random effects, as in {Random}, are for the formula of a regression with a likelihood. They do not go with {what}."
            );

    /// <summary>Whether a right side has a dot among its terms.</summary>
    public static bool HasDot(string text) => RightSide(text).Nodes().Any(node => node is NameSyntax { Text: "." });

    /// <summary>Further terms that go with this formula, such as those of a propensity. They may not hold its response.</summary>
    /// <param name="text">The terms.</param>
    /// <param name="purpose">What messages call them.</param>
    /// <param name="columns">What a dot stands for, apart from the columns of the response and of the effects.</param>
    public Formula FurtherTerms(string text, string purpose, IEnumerable<string> columns)
    {
        string[] outcome = NamesIn([Response!]);
        Formula terms = ParseTerms(
            text,
            columns.Except(outcome).Except(NamesIn(Effects?.Inputs ?? [])).Except(Random?.Keys ?? [])
        );
        string[] read = [.. NamesIn(Lags.Named(terms, []).Inputs()).Intersect(outcome)];

        // A baseline in a change score, or a number of trials, is part of the left side and still a covariate.
        bool holdsResponse =
            read.Length == outcome.Length
            || Response is CallSyntax { Function: "Surv" }
            || (Response is CallSyntax { Function: "cbind" } && read.Contains(outcome[0]));
        return read.Length > 0 && holdsResponse
            ? throw new InputException($"The response '{read[0]}' cannot be among the terms of {purpose}.")
            : terms;
    }

    /// <summary>Everything on the right side that reads the data.</summary>
    public IEnumerable<Syntax> Inputs() =>
        Terms.SelectMany(term => term).Distinct().Select(v => Variables[v]).Concat(Offsets);

    /// <summary>A term's variables as the formula has them, where a call of i() includes its multiplier.</summary>
    public IEnumerable<Syntax> Written(int[] term) =>
        term.Where(v => !Indicators.IsMultiplier(Variables, v)).Select(v => Variables[v]);

    public string Describe() =>
        $"{Response?.Text} ~ {DescribeTerms()}{(Random is null ? "" : $" + {Random}")}{(Effects is null ? "" : $" | {Effects}")}";

    /// <summary>The right side, with every term written out.</summary>
    public string DescribeTerms() =>
        $"{string.Join(" + ", Terms.Select(term => string.Join(':', Written(term).Select(variable => variable.Text))).Concat(Offsets.Select(offset => $"offset({offset.Text})")).Concat(Strata.Select(key => $"strata({key.Text})")).DefaultIfEmpty("1"))}{(HasIntercept ? "" : " - 1")}";

    /// <summary>Every formula with some of these terms, in which an interaction comes with all those of them that it contains.</summary>
    public List<Formula> Subsets()
    {
        List<int[][]> subsets =
        [
            [],
        ];
        foreach (int[] term in Terms)
        {
            int[][] margins = [.. Terms.Where(other => other.Length < term.Length && other.All(term.Contains))];
            subsets.AddRange([
                .. subsets.Where(subset => margins.All(subset.Contains)).Select(subset => (int[][])[.. subset, term]),
            ]);
            if (subsets.Count > TableLimits.Subsets)
            {
                throw new InputException(
                    $"The formula's {Terms.Length} terms have more than the limit of {TableLimits.Subsets} subsets. Select among fewer terms."
                );
            }
        }

        return
        [
            .. subsets
                .Where(subset => HasIntercept || subset.Length > 0)
                .Select(subset => this with { Terms = subset }),
        ];
    }

    private static bool IsStrata(Syntax variable) => variable is CallSyntax { Function: "strata" };

    private Formula WrittenAs(Syntax text) =>
        NamesIn([text]) is var names && names.Contains(".") ? this with { NamedBesideDot = names } : this;

    /// <summary>Takes the calls of strata() out of the terms.</summary>
    private Formula WithStrataApart()
    {
        ILookup<bool, int[]> holdsStrata = Terms.ToLookup(term => term.Any(v => IsStrata(Variables[v])));
        IEnumerable<Syntax> Keys(int[] term)
        {
            var call = (CallSyntax)term.Select(v => Variables[v]).First(IsStrata);
            return term.Length > 1
                    ? throw call.Error(
                        "strata() cannot be part of an interaction. For a coefficient of x in each stratum of g, write x:factor(g) + strata(g)."
                    )
                : call.Arguments.Length == 0 || call.Arguments.Any(argument => argument.Name is not null)
                    ? throw call.Error("strata() takes only columns, as in strata(site) or strata(site, sex).")
                : call.Arguments.SelectMany(argument => ComputedColumns.Parts(argument.Value));
        }

        return this with
        {
            Terms = [.. holdsStrata[false]],
            Strata = [.. holdsStrata[true].SelectMany(Keys).DistinctBy(key => key.Key)],
        };
    }

    private static string[] NamesIn(IEnumerable<Syntax> expressions) =>
        [.. expressions.SelectMany(syntax => syntax.Names()).Select(name => name.Name).Distinct()];

    private static Syntax RightSide(string text) => Parser.Parse(text.TrimStart().TrimStart('~'));
}
