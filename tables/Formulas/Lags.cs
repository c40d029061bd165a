namespace RbmFunctional.Tables;

/// <summary>One call of lag().</summary>
/// <param name="Name">Its text, which names its column.</param>
/// <param name="Value">What is lagged, with any centres and breaks of the fitted data as numbers.</param>
/// <param name="Periods">By how many periods.</param>
internal sealed record Lag(string Name, Syntax Value, int Periods);

/// <summary>The calls of lag() in a model. Each becomes a column, which is missing where the unit has no row that many periods earlier.</summary>
internal sealed record Lags(Lag[] Calls, Timeline Timeline)
{
    /// <summary>A formula with each call as the name of its column. The calls are added to a list, inner ones first.</summary>
    public static Formula Named(Formula formula, List<CallSyntax> calls)
    {
        Syntax Rename(Syntax syntax) =>
            syntax.WithCalls(call =>
            {
                if (call.Function != "lag")
                {
                    return call;
                }

                calls.Add(call);
                return new NameSyntax(call.Source, call.Start, call.End, call.Text);
            });
        return formula with
        {
            Response = formula.Response is null ? null : Rename(formula.Response),
            Variables = Array.ConvertAll(formula.Variables, Rename),
            Offsets = Array.ConvertAll(formula.Offsets, Rename),
        };
    }

    public static Lags Of(IEnumerable<CallSyntax> calls, Timeline timeline, Table table)
    {
        List<Lag> fixedCalls = [];
        foreach (CallSyntax call in calls.DistinctBy(call => call.Text))
        {
            Syntax?[] arguments = call.Match(1, "x", "k");
            double[] Read(Syntax syntax) =>
                Array.FindAll(
                    new Translator(new Lags([.. fixedCalls], timeline).AddTo(table))
                        .Translate(syntax)
                        .Values(table.RowCount),
                    double.IsFinite
                );
            fixedCalls.Add(
                new Lag(call.Text, Encoder.Fixed(arguments[0]!, Read), Constants.Whole(arguments[1], least: 1) ?? 1)
            );
        }

        return new Lags([.. fixedCalls], timeline);
    }

    /// <summary>Whether an earlier value of some of these columns is among the calls.</summary>
    public bool Reads(Syntax response) =>
        Calls
            .SelectMany(call => call.Value.Names())
            .IntersectBy(response.Names().Select(name => name.Name), name => name.Name)
            .Any();

    public Table AddTo(Table table)
    {
        Table timed = ComputedColumns.WithAmount(
            Timeline.Unit.Aggregate(table, ComputedColumns.WithKey),
            Timeline.Time
        );
        (string?[] units, double[] times) = (EffectKeys.Units(Timeline.Unit, timed), Timeline.Times(timed));
        var rows = new Dictionary<(string?, double), int>();
        for (int row = 0; row < units.Length; row++)
        {
            if (units[row] is not null && !double.IsNaN(times[row]) && !rows.TryAdd((units[row], times[row]), row))
            {
                return Core.PanelIndexModule.refuseClash<Table>(
                    Interop.Function(table.Describe),
                    rows[(units[row], times[row])],
                    row
                );
            }
        }

        foreach ((string name, Syntax value, int periods) in Calls)
        {
            (double[]? labelled, string? note) = CodedColumns.Read(value, table);
            double[] values = labelled ?? new Translator(table).Translate(value).Values(table.RowCount);
            double[] lagged =
            [
                .. units.Select(
                    (unit, row) =>
                        rows.TryGetValue((unit, times[row] - (periods * Timeline.Step)), out int earlier)
                            ? values[earlier]
                            : double.NaN
                ),
            ];
            table = table.With(new TableColumn(TableColumn.CleanName(name), lagged, null) { Note = note });
        }

        return table;
    }
}
