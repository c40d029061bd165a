namespace RbmFunctional.Tables;

/// <summary>
/// How the fitted data spelt their categories and missing values. New rows may give a category by its label, its code, or another
/// word for yes or no. They are brought to the fitted form once, so that factors, comparisons and keys all read them alike.
/// </summary>
/// <param name="Columns">The columns that have labels or plain numbers, without their rows.</param>
internal sealed record FittedLabels(TableColumn[] Columns)
{
    /// <summary>Those among some columns of the fitted data. A column of yes and no counts as one with the codes 1 and 0.</summary>
    public static FittedLabels Of(Table fitted, IEnumerable<string> names) =>
        new([
            .. fitted
                .Columns.IntersectBy(names, column => column.Name)
                .Select(column => Column(column.Name, LabelsOf(column), column.MissingLabels, column.IsText))
                .Where(column => column.IsCoded || !column.IsText || column.MissingLabels.Length > 0),
        ]);

    /// <param name="name">The column's name.</param>
    /// <param name="labels">Its codes with their labels.</param>
    /// <param name="missing">Its codes and labels for missing values.</param>
    /// <param name="isCategorical">Whether every value has a label; otherwise it holds numbers, some of them labelled.</param>
    public static TableColumn Column(
        string name,
        (double Code, string Label)[]? labels,
        string[] missing,
        bool isCategorical
    ) =>
        new(name, [], null)
        {
            ValueLabels = labels,
            MissingLabels = missing,
            IsText = isCategorical,
        };

    public FittedLabels Only(string[] names) => new([.. Columns.IntersectBy(names, column => column.Name)]);

    public Table ApplyTo(Table table)
    {
        foreach (TableColumn fitted in Columns)
        {
            if (!table.Has(fitted.Name))
            {
                continue;
            }

            TableColumn given = table.Find(fitted.Name);
            TableColumn own = fitted.MissingLabels.Length > 0 ? given.Without(fitted.MissingLabels) : given;
            own = own.IsCoded && fitted.IsCoded ? own.WithCodesOf(fitted) : own;
            own = fitted.IsCoded || (own.IsCoded && !fitted.IsText) ? AsFitted(own, fitted, table) : own;
            table = own == given ? table : table.With(own);
        }

        return table;
    }

    private static (double Code, string Label)[]? LabelsOf(TableColumn column)
    {
        if (column.IsCoded || !column.IsLogical())
        {
            return column.IsCoded ? column.ValueLabels : null;
        }

        string[] levels = column.Levels();
        string Spelt(bool truth) =>
            Array.Find(levels, level => TableColumn.Truth(level) == truth) ?? (truth ? "TRUE" : "FALSE");
        return [(0, Spelt(false)), (1, Spelt(true))];
    }

    /// <summary>Each cell with the fitted code and label that it stands for. One that stands for none stays as it is, or among numbers is its code.</summary>
    private static TableColumn AsFitted(TableColumn own, TableColumn fitted, Table table)
    {
        (double Code, string Label)[] labels = fitted.ValueLabels ?? [];
        bool areYesNo = Array.TrueForAll(labels, each => TableColumn.Truth(each.Label) is not null);
        bool areZeroOne = Array.TrueForAll(labels, each => each.Code is 0 or 1);
        int ByTruth(bool? truth) =>
            truth is null
                ? -1
                : Array.FindIndex(labels, each =>
                    areYesNo ? TableColumn.Truth(each.Label) == truth : areZeroOne && (each.Code == 1) == truth
                );
        int PlaceOf(int row) =>
            own.HoldsFlags ? ByTruth(own.Value(row) == 1)
            : own.Spelt(row) is var spelt && Array.FindIndex(labels, each => each.Label == spelt) is var same and >= 0
                ? same
            : own.Word(row) is { } word ? ByTruth(areYesNo || word.Length > 1 ? TableColumn.Truth(word) : null)
            : Array.FindIndex(labels, each => each.Code == own.Value(row));

        (var codes, var words) = (new double[own.Length], new string?[own.Length]);
        for (int row = 0; row < codes.Length; row++)
        {
            int place = own.IsMissing(row) ? -1 : PlaceOf(row);
            (codes[row], words[row]) =
                place >= 0 ? labels[place]
                : !fitted.IsText && !double.IsNaN(own.Value(row)) ? (own.Value(row), null)
                : !own.HoldsFlags || own.IsMissing(row) ? (own.Value(row), own.Word(row))
                : throw new InputException(
                    $"'{own.Name}' is true or false in {table.Describe(row)}, where the fitted data have {CodedColumns.Listed(labels)}."
                );
        }

        return new(own.Name, codes, words)
        {
            IsText = fitted.IsText,
            ValueLabels = fitted.ValueLabels,
            Note = own.Note ?? (fitted.IsCoded ? null : CodedColumns.Remark(own)),
        };
    }
}
