namespace RbmFunctional.Tables;

/// <summary>The rows of a written model. It keeps those in which a column that it asks about with is.na() is missing.</summary>
/// <param name="expressions">Its contributions.</param>
/// <param name="scope">The earlier models that they name.</param>
/// <param name="table">The whole table.</param>
internal sealed class WrittenRows(Syntax[] expressions, Scope scope, Table table)
{
    private readonly string[] asked = [.. Gaps.Asked(expressions, table).Where(table.Has)];

    /// <summary>The rows that have a value in every other column.</summary>
    public Sample Choose(EffectKeys? keys, ColumnRoles? roles)
    {
        Syntax[] borrowed = [.. scope.Inputs().SelectMany(each => each.Inputs)];
        IEnumerable<Syntax> own = expressions.SelectMany(each => each.Names()).Where(name => table.Has(name.Name));
        Syntax[] needed = [.. own.Concat(borrowed).SelectMany(Needed), .. keys?.Inputs ?? []];
        return new Sample(table, [.. expressions, .. keys?.Inputs ?? [], .. borrowed], roles, needed);
    }

    /// <summary>
    /// The contributions in those rows. A missing value that reaches one is refused. The others are never read, and are
    /// filled in so that the engine's products of whole columns meet no NaN.
    /// </summary>
    public Expr[] Translate(Dictionary<string, Expr> named, Table rows)
    {
        if (asked.Length > 0)
        {
            RefuseLeaks(rows);
        }

        Table filled = asked.Aggregate(rows, (sofar, name) =>
            sofar.With(Gaps.Filled(rows.Only([name]), UsedRows.Complete(rows.Only([name]), [name])).Find(name))
        );
        foreach (NameSyntax column in expressions.SelectMany(each => each.Names()).DistinctBy(name => name.Name))
        {
            if (rows.Has(column.Name) && !rows.Find(column.Name).IsText && !filled.Find(column.Name).HasMissing())
            {
                Encoder.Numbers(column, filled);
            }
        }

        Syntax AsColumn(CallSyntax call)
        {
            filled = filled.With(call.Text, new Translator(rows).Translate(call));
            return new NameSyntax(call.Source, call.Start, call.End, call.Text);
        }

        // The filled cells must not enter a centre or a spread.
        Syntax Scaled(CallSyntax call) =>
            call.Function == "scale" && call.Names().Any(name => asked.Contains(name.Name))
                ? Scaling.Fixed(call, inner => Gaps.Values(inner, rows))
                : call;

        Syntax[] plain = Array.ConvertAll(expressions, each =>
            each.WithCalls(Scaled).WithCalls(call => call.Function == "is.na" ? AsColumn(call) : call)
        );
        return Array.ConvertAll(plain, new Translator(named, filled).Translate);
    }

    /// <summary>An input itself, or if it reads a column that is asked about, the other columns that it cannot do without.</summary>
    private IEnumerable<Syntax> Needed(Syntax input) =>
        input.Names().Any(name => asked.Contains(name.Name))
            ? input.Names().ExceptBy(asked.Concat(Gaps.Asked([input], table)), name => name.Name)
            : [input];

    private void RefuseLeaks(Table rows)
    {
        Dictionary<string, bool[]> means = scope
            .Inputs()
            .DistinctBy(each => each.Name)
            .ToDictionary(
                each => each.Name,
                each =>
                {
                    UsedRows known = UsedRows.Known(rows, each.Inputs);
                    return known.Spread(new bool[known.Rows.Length], true, rows.RowCount);
                }
            );

        // A total reads other rows, so its argument needs a value even in a row that passes it over.
        IEnumerable<Syntax> overRows = expressions
            .SelectMany(each => each.Nodes())
            .Where(node => node is CallSyntax { Function: "total" });
        foreach (Syntax expression in expressions.Concat(overRows))
        {
            if (Array.IndexOf(Gaps.In(expression, rows, means), true) is var row and >= 0)
            {
                string column = UsedRows
                    .ColumnsOf([expression, .. scope.Inputs().SelectMany(each => each.Inputs)], rows)
                    .First(name => rows.Has(name) && rows.Find(name).IsMissing(row));
                throw new InputException(
                    $"'{Suggestion.Quote(expression.Text)}' has no value in {rows.Describe(row)}, where '{column}' is missing. The model asks is.na({column}), so it keeps that row. Say what the row contributes, as in ifelse(is.na({column}), 0, ...); a missing value times zero is still missing."
                );
            }
        }
    }
}
