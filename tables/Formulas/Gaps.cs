using RbmFunctional.Engine;

namespace RbmFunctional.Tables;

/// <summary>Where missing values in a table's columns leave an expression without a value.</summary>
internal static class Gaps
{
    /// <summary>The columns that some expressions ask about with is.na(). A missing value in one does not by itself drop a row.</summary>
    public static string[] Asked(IEnumerable<Syntax> expressions, Table table) =>
        [
            .. UsedRows
                .ColumnsOf(
                    expressions
                        .SelectMany(each => each.Nodes())
                        .Where(node => node is CallSyntax { Function: "is.na" }),
                    table
                )
                .Distinct(),
        ];

    /// <summary>The value of is.na(): whether a column is missing, or an expression in columns is missing or not defined.</summary>
    public static bool[] IsNa(Syntax syntax, Table table) =>
        syntax is NameSyntax name
            ? [.. Indices.All(table.RowCount).Select(table.Find(name.Name).IsMissing)]
            : Array.ConvertAll(Values(syntax, table), double.IsNaN);

    /// <summary>The values of an expression in columns, with NaN where it is missing.</summary>
    public static double[] Values(Syntax syntax, Table table)
    {
        UsedRows known = UsedRows.Known(table, [syntax]);
        int count = known.Rows.Length;
        double[] values = count == 0 ? [] : new Translator(known.Table).Translate(syntax).ToArray(count);
        return known.Spread(values, double.NaN, table.RowCount);
    }

    /// <summary>
    /// The rows in which a missing value reaches an expression's value. As in R, it stops at is.na(), at the branch of
    /// ifelse() that is not taken, and at an "and" or an "or" that another operand settles.
    /// </summary>
    /// <param name="syntax">The expression.</param>
    /// <param name="table">The data.</param>
    /// <param name="others">The rows in which each name that is not a column is missing. A parameter has no entry.</param>
    public static bool[] In(Syntax syntax, Table table, IReadOnlyDictionary<string, bool[]>? others = null)
    {
        bool[] Of(Syntax node) =>
            node switch
            {
                NameSyntax name when table.Has(name.Name) => IsNa(name, table),
                NameSyntax name when others?.GetValueOrDefault(name.Name) is { } rows => rows,
                CallSyntax { Function: "is.na" } => Any([]),
                CallSyntax { Function: "ifelse" } call => Branches(call.Match(3, "test", "yes", "no")!),
                CallSyntax call => Any(call.Arguments.Select(argument => argument.Value)),
                ChainSyntax { Operators: ["&" or "&&", ..] } all => Unsettled(all.Operands, decisive: false),
                ChainSyntax { Operators: ["|" or "||", ..] } any => Unsettled(any.Operands, decisive: true),
                ChainSyntax chain => Any(chain.Operands),
                UnarySyntax unary => Of(unary.Operand),
                _ => Any([]),
            };
        bool[] Any(IEnumerable<Syntax> nodes) =>
            nodes.Select(Of).Aggregate(new bool[table.RowCount], (a, b) => [.. a.Zip(b, (x, y) => x || y)]);
        bool[] Branches(Syntax[] parts)
        {
            (bool[] test, bool[] yes, bool[] no) = (Of(parts[0]), Of(parts[1]), Of(parts[2]));
            bool?[] truth = Truth(parts[0], table);
            return [.. test.Select((gap, i) => gap || (yes[i] && truth[i] != false) || (no[i] && truth[i] != true))];
        }

        bool[] Unsettled(Syntax[] operands, bool decisive)
        {
            bool?[][] truths = Array.ConvertAll(operands, operand => Truth(operand, table));
            return [.. Any(operands).Select((gap, row) => gap && !truths.Any(truth => truth[row] == decisive))];
        }

        return Of(syntax);
    }

    /// <summary>The table with a row that has a value in place of each one that lacks it, for cells that no result will read.</summary>
    public static Table Filled(Table table, UsedRows known) =>
        known.Missing == 0 || known.Rows.Length == 0
            ? table
            : table.Take(known.Spread(known.Rows, known.Rows[0], table.RowCount));

    /// <summary>Whether a test holds in each row; null where it is missing, and throughout if it depends on a parameter.</summary>
    private static bool?[] Truth(Syntax test, Table table) =>
        UsedRows.ColumnsOf([test], table).All(table.Has)
            ? Array.ConvertAll(new Translator(table).Translate(test).ToArray(table.RowCount), bool? (value) =>
                double.IsNaN(value) ? null : value != 0
            )
            : new bool?[table.RowCount];
}
