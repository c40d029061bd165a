using RbmFunctional.Engine;

namespace RbmFunctional.Tables;

/// <summary>An expression that is compiled once for any table: the parts that read the table, and a function of those.</summary>
/// <param name="Inputs">The columns, tests of levels and calls that need the table itself.</param>
/// <param name="Function">The rest of the expression.</param>
internal sealed record Computation(Syntax[] Inputs, RowFunction Function)
{
    /// <param name="syntax">The expression.</param>
    /// <param name="table">A table that shows whether a name such as pi is a column.</param>
    /// <param name="parameters">The names that are parameters.</param>
    /// <param name="layout">Their places.</param>
    public static Computation Of(
        Syntax syntax,
        Table table,
        IReadOnlyDictionary<string, Expr> parameters,
        Layout layout
    )
    {
        List<Syntax> inputs = [];
        bool ReadsTable(Syntax node) =>
            node is NameSyntax { Name: var name }
                ? !parameters.ContainsKey(name) && (!Translator.IsConstant(name) || table.Has(name))
                : node.LevelTests.Any() || node is CallSyntax { Function: "days" or "total" or "scale" or "is.na" };
        Syntax AsInput(Syntax node)
        {
            inputs.Add(node);
            return new NameSyntax(node.Source, node.Start, node.End, NameOf(inputs.Count - 1));
        }

        // The names of variances, as in var(age), look like calls.
        Syntax Rest(Syntax node) =>
            ReadsTable(node) ? AsInput(node)
            : node is CallSyntax { Function: "var" or "cov" } ? node
            : node.WithOperands(Rest);

        Syntax rest = Rest(syntax);
        Expr Translate(Expr[] values) =>
            new Translator(
                new Dictionary<string, Expr>(
                    parameters.Concat(values.Select((value, k) => KeyValuePair.Create(NameOf(k), value)))
                )
            ).Translate(rest);
        return new([.. inputs], RowFunction.Of(inputs.Count, layout, Translate));
    }

    /// <summary>The values of an expression that holds no parameter.</summary>
    public double[] Values(Table table) =>
        Function.Values(Array.ConvertAll(Inputs, input => new Column(Read(input, table), 0)), table.RowCount, []);

    public static double[] Read(Syntax input, Table table) =>
        new Translator(table).Translate(input).Values(table.RowCount);

    /// <summary>No column or parameter can have such a name.</summary>
    private static string NameOf(int input) => $"\0{input}";
}
