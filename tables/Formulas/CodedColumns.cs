namespace RbmFunctional.Tables;

/// <summary>Columns with value labels, where a model reads their codes as numbers.</summary>
internal static class CodedColumns
{
    /// <summary>A longer list shows its two ends, where codes for refusals stand.</summary>
    private const int MostListed = 12;

    /// <summary>As in: 'poor' for 1, 'good' for 2 and 'refused' for 9.</summary>
    public static string Listed(IEnumerable<(double Code, string Label)> labels)
    {
        string[] all =
        [
            .. labels.Select(each => $"'{Suggestion.Quote(each.Label)}' for {Spelling.Spell(each.Code, 0)}"),
        ];
        string[] shown =
            all.Length > MostListed ? [.. all[..(MostListed / 2)], "...", .. all[^(MostListed / 2)..]] : all;
        return shown is [.. var first, var last] && first.Length > 0
            ? $"{string.Join(", ", first)} and {last}"
            : string.Concat(shown);
    }

    /// <summary>The column, if the syntax names one whose every code has a label.</summary>
    public static TableColumn? Named(Syntax syntax, Table table) =>
        syntax is NameSyntax name
        && table.Has(name.Name)
        && table.Find(name.Name) is { IsCoded: true, IsText: true } cells
            ? cells
            : null;

    /// <summary>
    /// The numbers of a labelled column that stands alone, and what to say of them; nulls for any other expression.
    /// Yes counts as 1 and no as 0, unless the codes are themselves 0 and 1.
    /// </summary>
    public static (double[]? Numbers, string? Note) Read(Syntax syntax, Table table) =>
        Named(syntax, table) is not { } cells ? (null, null)
        : cells.IsLogical() && !cells.IsIndicator()
            ? (
                cells.Matches("yes"),
                $"Column '{cells.Name}' has {Listed(cells.ValueLabels!)}. Yes counts as 1, and no as 0."
            )
        : (cells.Numbers(table.Describe), Remark(cells));

    /// <summary>What to say where a column's codes count as numbers; null if it has none, or they are a plain 0 and 1.</summary>
    public static string? Remark(TableColumn column)
    {
        if (column is not { IsCoded: true, IsText: true, ValueLabels: { } labels })
        {
            return null;
        }

        bool isYesNo = labels.All(each => TableColumn.Truth(each.Label) is not null);
        bool isYesZero = isYesNo && labels.Any(each => each.Code == 0 && TableColumn.Truth(each.Label) == true);
        string advice = isYesNo
            ? $"To count yes as 1, write {column.Name} == \"yes\"."
            : "Name any code that stands for a missing value (--missing).";
        return column.IsIndicator() && !isYesZero
            ? null
            : $"Column '{column.Name}' has labels, and its codes are used as numbers: {Listed(labels)}. {advice}";
    }

    /// <summary>The names whose values a node takes as amounts. A test of equality picks out a category, and is not among them.</summary>
    public static IEnumerable<Syntax> Amounts(Syntax node) =>
        node switch
        {
            ChainSyntax { Operators: ["==" or "!=" or "%in%"] } => [],
            ChainSyntax chain => chain.Operands,
            UnarySyntax unary => [unary.Operand],
            CallSyntax { Function: "factor" or "as.factor" or "relevel" or "i" or "Surv" or "strata" or "is.na" } => [],
            CallSyntax { Function: "total" } total => total.Match(2, "x", "by")[..1]!,
            CallSyntax call => call.Arguments.Select(argument => argument.Value),
            _ => [],
        };
}
