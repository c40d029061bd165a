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
                own = own.HoldsFlags && fitted.IsCoded ? AsLabelled(own, fitted, table) : own;
                table = table.With(own.IsCoded && fitted.IsCoded ? own.WithCodesOf(fitted) : own);
            }
        }

        return table;
    }

    /// <summary>True and false as the fitted labels for yes and no. Other labels take them only if their codes are 0 and 1.</summary>
    private static TableColumn AsLabelled(TableColumn flags, TableColumn fitted, Table table)
    {
        (double Code, string Label)[] labels = fitted.ValueLabels!;
        bool areZeroOne = labels.All(each => each.Code is 0 or 1);
        (double Code, string? Label) Of(int row)
        {
            bool truth = flags.Value(row) == 1;
            int place = Array.FindIndex(labels, each =>
                (TableColumn.Truth(each.Label) ?? (areZeroOne ? each.Code == 1 : null)) == truth
            );
            return flags.IsMissing(row) ? (double.NaN, null)
                : place >= 0 ? labels[place]
                : throw new InputException(
                    $"'{fitted.Name}' is true or false in {table.Describe(row)}, where the fitted data have {CodedColumns.Listed(labels)}."
                );
        }

        (double Code, string? Label)[] cells = [.. Enumerable.Range(0, flags.Length).Select(Of)];
        return new(flags.Name, Array.ConvertAll(cells, cell => cell.Code), Array.ConvertAll(cells, cell => cell.Label))
        {
            IsText = true,
            ValueLabels = labels,
        };
    }
}
