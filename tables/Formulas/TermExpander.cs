namespace RbmFunctional.Tables;

/// <summary>The algebra of a formula's right side: + - * : / ^ and the dot.</summary>
internal sealed class TermExpander(string[] dot)
{
    private readonly List<Syntax> variables = [];
    private readonly Dictionary<string, int> numbers = [];
    private readonly List<Syntax> offsets = [];
    private bool hasIntercept = true;
    private RandomTerms? random;

    public Formula Expand(Syntax? response, Syntax right)
    {
        int[][] terms =
        [
            .. Terms(right, true).OrderBy(term => term.Count(v => !Indicators.IsMultiplier(variables, v))),
        ];
        if (
            response is not null
            && (
                terms.Any(term => term.Any(v => variables[v].Key == response.Key))
                || random?.Inputs.Any(input => input.Key == response.Key) == true
            )
        )
        {
            throw response.Error("The response is also on the right of the formula.");
        }

        return new Formula(response, [.. variables], terms, [.. offsets.DistinctBy(offset => offset.Key)], hasIntercept)
        {
            Random = random,
        };
    }

    private static string Key(int[] term) => string.Join(',', term);

    private static List<int[]> Distinct(IEnumerable<int[]> terms, Syntax at)
    {
        List<int[]> found = [.. terms.DistinctBy(Key).Take(TableLimits.Terms + 1)];
        return found.Count <= TableLimits.Terms
            ? found
            : throw at.Error($"The formula expands to more than the limit of {TableLimits.Terms} terms.");
    }

    private static IEnumerable<int[]> Products(List<int[]> left, List<int[]> right) =>
        left.SelectMany(a => right.Select(b => (int[])[.. a.Union(b).Order()]));

    private List<int[]> Terms(Syntax syntax, bool added)
    {
        switch (syntax)
        {
            case NumberSyntax { Value: 0 or 1 } number:
                hasIntercept = added == (number.Value == 1);
                return [];
            case UnarySyntax { Operator: '-' } unary:
                Terms(unary.Operand, !added);
                return [];
            case UnarySyntax unary when added && RandomTerms.IsOne(unary):
                random = random is null ? RandomTerms.Parse(unary) : throw RandomTerms.SeveralFactors(unary);
                return [];
            case UnarySyntax { Operator: '(' or '+' } unary:
                return Terms(unary.Operand, added);
            case NameSyntax { Text: "." }:
                return Distinct(
                    dot.Select(name =>
                        Variable(
                            new NameSyntax(
                                name.All(char.IsLetterOrDigit) ? name : $"`{name}`",
                                0,
                                name.Length + (name.All(char.IsLetterOrDigit) ? 0 : 2),
                                name
                            )
                        )
                    ),
                    syntax
                );
            case CallSyntax { Function: "offset" } call when added:
                offsets.Add(call.Match(1, "x")[0]!);
                return [];
            case CallSyntax { Function: "i" } call:
                return [Variable(call, Indicators.VariablesOf(call))];
            case NameSyntax or CallSyntax:
                return [Variable(syntax)];
            case ChainSyntax { Operators: ["^"], Operands: [var bottom, NumberSyntax { Value: >= 1 } order] }:
                return Power(Terms(bottom, added), order.Value, syntax);
            case ChainSyntax { Operators: ["%in%"], Operands: [var inner, var outer] }
                when outer is not (CallSyntax { Function: "c" } or TextSyntax or NumberSyntax):
                return Distinct(
                    Products(
                        Terms(inner, added),
                        [
                            [.. Terms(outer, added).SelectMany(term => term).Distinct()],
                        ]
                    ),
                    syntax
                );
            case ChainSyntax { Operators: ["+" or "-" or "*" or "/" or ":", ..] } chain:
                return Chain(chain, added);
            default:
                throw syntax.Error(
                    "This is not a term. Put arithmetic inside I(), and a name with spaces or symbols in `backticks`."
                );
        }
    }

    private static List<int[]> Power(List<int[]> terms, double order, Syntax at)
    {
        // R would quietly read x^2 as x.
        List<int[]> result =
            terms.Count > 1 ? terms : throw at.Error($"In a formula ^ crosses terms. For a power, write I({at.Text}).");
        for (int k = 1, before = 0; k < order && result.Count > before; k++)
        {
            (before, result) = (result.Count, Distinct(Products(terms, result).Concat(result), at));
        }

        return result;
    }

    private List<int[]> Chain(ChainSyntax chain, bool added)
    {
        List<int[]> left = Terms(chain.Operands[0], added);
        HashSet<string> present = [.. left.Select(Key)];
        foreach ((string operation, Syntax operand) in chain.Operators.Zip(chain.Operands.Skip(1)))
        {
            List<int[]> right = Terms(operand, added != (operation == "-"));
            if (operation == "+")
            {
                left.AddRange(right.Where(term => present.Add(Key(term))));
                left = left.Count > TableLimits.Terms ? Distinct(left, operand) : left;
            }
            else if (operation == "-")
            {
                present.ExceptWith(right.Select(Key));
                left.RemoveAll(term => !present.Contains(Key(term)));
            }
            else
            {
                left =
                    left.Count == 0 || right.Count == 0
                        ? throw operand.Error($"Both sides of '{operation}' must be terms. Put arithmetic inside I().")
                        : Distinct(
                            operation == ":" ? Products(left, right)
                                : operation == "*" ? left.Concat(right).Concat(Products(left, right))
                                : left.Concat(
                                    Products(
                                        [
                                            [.. left.SelectMany(term => term).Distinct()],
                                        ],
                                        right
                                    )
                                ),
                            operand
                        );
            }
        }

        return left;
    }

    private int[] Variable(Syntax syntax) => Variable(syntax, [syntax]);

    /// <summary>The numbers of the variables that stand for a piece of syntax, which no other piece shares.</summary>
    private int[] Variable(Syntax syntax, Syntax[] parts)
    {
        if (numbers.TryAdd(syntax.Key, variables.Count))
        {
            variables.AddRange(parts);
        }

        return [.. Enumerable.Range(numbers[syntax.Key], parts.Length)];
    }
}
