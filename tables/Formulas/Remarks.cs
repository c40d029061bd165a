namespace RbmFunctional.Tables;

/// <summary>What a user should be told about the way in which a model reads its columns.</summary>
internal static class Remarks
{
    /// <param name="table">The whole table.</param>
    /// <param name="expressions">The variables of a formula, or written expressions.</param>
    /// <param name="keys">The columns that are read besides: labels such as clusters, and any that are computed.</param>
    public static IEnumerable<string> On(Table table, Syntax[] expressions, IEnumerable<string> keys)
    {
        Syntax[] origins = [.. keys.Where(table.Has).SelectMany(key => table.Find(key).Origins)];
        keys = keys.Concat(origins.OfType<NameSyntax>().Select(name => name.Name));
        Syntax[] nodes =
        [
            .. expressions.Concat(origins.Where(origin => origin is not NameSyntax)).SelectMany(each => each.Nodes()),
        ];
        IEnumerable<TableColumn> Columns(IEnumerable<Syntax?> names, IEnumerable<string> more) =>
            names
                .OfType<NameSyntax>()
                .Select(name => name.Name)
                .Concat(more)
                .Distinct()
                .Where(table.Has)
                .Select(table.Find);

        IEnumerable<Syntax?> labels = nodes.Select(node =>
            node.LevelTests.FirstOrDefault().Column ?? Categories.AsFactor(node)?.Inner
        );
        IEnumerable<string?> remarks =
        [
            .. table.UnmatchedCodes.Select(code =>
                $"The code '{Suggestion.Quote(code)}' for missing values matches no cell that has a value, so it changed nothing."
            ),
            .. Columns(nodes, keys).SelectMany(column => new[] { column.Note, column.NearTwins() }),
            .. Columns(nodes.SelectMany(CodedColumns.Amounts), []).Select(CodedColumns.Remark),
            .. Columns(labels, keys).Select(column => column.SpellingNote()),
            .. Columns(expressions, [])
                .Where(column => column.HoldsDates())
                .Select(column =>
                    $"Column '{column.Name}' holds dates, and each counts as a level of a factor. For a trend, write days({column.Name})."
                ),
            .. nodes.SelectMany(node => node.LevelTests).Select(test => AbsentLevel(table, test.Column, test.Level)),
        ];
        return remarks.OfType<string>().Distinct();
    }

    /// <summary>The levels that a condition on the rows names and the table lacks.</summary>
    public static IEnumerable<string> OnCondition(Table table, Syntax condition) =>
        condition
            .Nodes()
            .SelectMany(node => node.LevelTests)
            .Select(test => AbsentLevel(table, test.Column, test.Level))
            .OfType<string>();

    /// <summary>The columns that a dot leaves out only because the expression of a role reads them.</summary>
    public static IEnumerable<string> OnDot(Formula formula, Table table, ColumnRoles roles) =>
        formula.NamedBesideDot is not { } named
            ? []
            : from role in roles.Columns()
            from column in ComputedColumns.ReadBy(role, table).Except(roles.Columns().Select(TableColumn.CleanName))
            where table.Variables.Contains(column) && !named.Contains(column)
            select $"The dot leaves out '{column}', because the role {Suggestion.Quote(role)} reads it. To have it among the terms, name it there.";

    /// <summary>The note on an ordered category whose file does not hold its order.</summary>
    public static string LostOrder(string column) =>
        $"Column '{column}' was an ordered category, but the file does not keep the order, so it is read as plain numbers or text, and its levels are sorted. For a response, give the order with --levels.";

    private static string? AbsentLevel(Table table, NameSyntax name, TextSyntax level)
    {
        if (!table.Has(name.Name))
        {
            return null;
        }

        // A level that only other subgroups of a scan have is no slip.
        bool IsIn(Table? rows) => rows?.Has(name.Name) == true && rows.Find(name.Name).Matches(level.Value).Contains(1);
        TableColumn column = table.Find(name.Name);
        return IsIn(table) || IsIn(table.Part?.Whole)
            ? null
            : $"No row of column '{column.Name}' is '{Suggestion.Quote(level.Value)}', so the comparison with it is the same in every row.{Suggestion.For(level.Value, column.Levels())}";
    }
}
