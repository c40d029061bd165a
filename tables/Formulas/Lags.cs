namespace RbmFunctional.Tables;

/// <summary>The calls of lag() in a formula. Each becomes a column, which is missing where the unit has no row that many periods earlier.</summary>
internal sealed record Lags(CallSyntax[] Calls, EffectKeys Keys, string Time)
{
    /// <summary>The formula with each call as the name of its column, and the calls if there are any.</summary>
    public static (Formula Formula, Lags? Lags) Of(Formula formula, ColumnRoles? roles)
    {
        List<CallSyntax> calls = [];
        Syntax Named(Syntax syntax) =>
            syntax.WithCalls(call =>
            {
                if (call.Function != "lag")
                {
                    return call;
                }

                calls.Add(call);
                return new NameSyntax(call.Source, call.Start, call.End, call.Text);
            });
        Formula named = formula with
        {
            Response = Named(formula.Response!),
            Variables = Array.ConvertAll(formula.Variables, Named),
            Offsets = Array.ConvertAll(formula.Offsets, Named),
        };
        return calls.Count == 0 ? (formula, null)
            : formula.Effects is { } keys && roles?.Time is { } time ? (named, new Lags([.. calls], keys, time))
            : throw calls[0]
                .Error(
                    "lag() needs a time column, and fixed effects whose first key is the unit, as in y ~ lag(y) | id."
                );
    }

    /// <summary>Whether an earlier value of some of these columns is among the calls.</summary>
    public bool Reads(Syntax response) =>
        Calls
            .SelectMany(call => call.Names())
            .IntersectBy(response.Names().Select(name => name.Name), name => name.Name)
            .Any();

    public Table AddTo(Table table)
    {
        (string?[] units, double[] times) = (Keys.Units(table), table.Numbers(Time));
        var rows = new Dictionary<(string?, double), int>();
        for (int row = 0; row < units.Length; row++)
        {
            if (units[row] is not null && !double.IsNaN(times[row]) && !rows.TryAdd((units[row], times[row]), row))
            {
                throw new InputException(
                    FormattableString.Invariant(
                        $"Time {times[row]} occurs twice in one unit: in {table.Describe(rows[(units[row], times[row])])} and {table.Describe(row)}."
                    )
                );
            }
        }

        foreach (CallSyntax call in Calls)
        {
            Syntax?[] arguments = call.Match(1, "x", "k");
            (double[]? labelled, string? note) = CodedColumns.Read(arguments[0]!, table);
            (double[] values, int periods) = (
                labelled ?? new Translator(table).Translate(arguments[0]!).Values(table.RowCount),
                Constants.Whole(arguments[1], least: 1) ?? 1
            );
            double[] lagged =
            [
                .. units.Select(
                    (unit, row) =>
                        rows.TryGetValue((unit, times[row] - periods), out int earlier) ? values[earlier] : double.NaN
                ),
            ];
            table = table.With(new TableColumn(TableColumn.CleanName(call.Text), lagged, null) { Note = note });
        }

        return table;
    }
}
