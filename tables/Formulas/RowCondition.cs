namespace RbmFunctional.Tables;

/// <summary>A condition on a table's rows. It is 1, 0 or, as in R, NaN where a missing value leaves it open.</summary>
internal static class RowCondition
{
    /// <summary>The key in an error's data which says that the condition holds in no row.</summary>
    public const string NeverHolds = nameof(NeverHolds);

    /// <summary>Whether the condition holds in each row. It must hold in some.</summary>
    public static bool[] In(Table table, string condition)
    {
        Syntax syntax = Parser.Parse(condition);
        bool[] holds = Array.ConvertAll(Truth(syntax, table), truth => truth == 1);
        return holds.Contains(true)
            ? holds
            : throw new InputException(
                string.Join(
                    " ",
                    Remarks
                        .OnCondition(table, syntax)
                        .Prepend($"No row meets the condition {Suggestion.Quote(condition)}.")
                )
            )
            {
                Data = { [NeverHolds] = true },
            };
    }

    private static double[] Truth(Syntax syntax, Table table) =>
        syntax switch
        {
            UnarySyntax { Operator: '(' } inner => Truth(inner.Operand, table),
            UnarySyntax { Operator: '!' } negation => Array.ConvertAll(Truth(negation.Operand, table), each =>
                1 - each
            ),
            ChainSyntax { Operators: ["&" or "&&", ..] } all => Joined(all, table, decisive: 0),
            ChainSyntax { Operators: ["|" or "||", ..] } any => Joined(any, table, decisive: 1),
            ChainSyntax { Operators: ["=", ..] } => throw syntax.Error("A condition compares with ==, and not with =."),
            ChainSyntax { Operators: ["%in%"] } => Array.ConvertAll(Gaps.Values(syntax, table), each =>
                each == 1 ? 1.0 : 0
            ),
            ChainSyntax { IsLogical: true } comparison => Compared(comparison, table),
            _ => Gaps.Values(syntax, table) is var values && values.All(value => value is 0 or 1 or double.NaN)
                ? values
                : throw syntax.Error("A condition must be true or false in each row, as age >= 18 is."),
        };

    /// <summary>One operand with the decisive value settles a row, even if another is missing there.</summary>
    private static double[] Joined(ChainSyntax chain, Table table, double decisive) =>
        chain
            .Operands.Select(operand => Truth(operand, table))
            .Aggregate(
                (first, second) => [.. first.Zip(second, (a, b) => a == decisive || b == decisive ? decisive : a * b)]
            );

    /// <summary>A side that is not defined, as the logarithm of a negative number is not, counts as missing.</summary>
    private static double[] Compared(ChainSyntax comparison, Table table)
    {
        double[] truth = Gaps.Values(comparison, table);
        foreach (Syntax side in comparison.Operands.Where(side => side is not (NameSyntax or TextSyntax)))
        {
            truth = [.. truth.Zip(Gaps.IsNa(side, table), (each, isMissing) => isMissing ? double.NaN : each)];
        }

        return truth;
    }
}
