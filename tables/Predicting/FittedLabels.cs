namespace RbmFunctional.Tables;

/// <summary>The codes that the fitted data gave to labels, and their labels for missing values. Both hold in new rows too.</summary>
/// <param name="Columns">The columns that have either, without their rows.</param>
internal sealed record FittedLabels(TableColumn[] Columns)
{
    public static FittedLabels Of(Table fitted) =>
        new([
            .. fitted
                .Columns.Where(column => column.IsCoded || column.MissingLabels.Length > 0)
                .Select(column => Column(column.Name, column.ValueLabels, column.MissingLabels)),
        ]);

    public static TableColumn Column(string name, (double Code, string Label)[]? labels, string[] missing) =>
        new(name, [], null) { ValueLabels = labels, MissingLabels = missing };

    public FittedLabels Only(IEnumerable<string> names) => new([.. Columns.IntersectBy(names, column => column.Name)]);

    public Table ApplyTo(Table table)
    {
        foreach (TableColumn fitted in Columns)
        {
            if (table.Has(fitted.Name))
            {
                TableColumn own = table.Find(fitted.Name);
                own = fitted.MissingLabels.Length > 0 ? own.Without(fitted.MissingLabels) : own;
                table = table.With(own.IsCoded && fitted.IsCoded ? own.WithCodesOf(fitted) : own);
            }
        }

        return table;
    }
}
