using RbmFunctional.Engine;

namespace RbmFunctional.Tables;

/// <summary>The rows of a table that a model uses. This is the one place where rows with missing values are dropped.</summary>
/// <param name="Table">Those rows.</param>
/// <param name="Rows">Their places in the whole table.</param>
/// <param name="Missing">The number of rows dropped for missing values.</param>
internal sealed record UsedRows(Table Table, int[] Rows, int Missing)
{
    /// <summary>The rows that have a value in each of these columns, among any that were chosen.</summary>
    public static UsedRows Complete(Table table, IEnumerable<string> columns, bool[]? chosen = null)
    {
        TableColumn[] gappy = [.. columns.Distinct().Select(table.Find).Where(column => column.HasMissing())];
        bool IsComplete(int row)
        {
            foreach (TableColumn column in gappy)
            {
                if (column.IsMissing(row))
                {
                    return false;
                }
            }

            return true;
        }

        var all = new UsedRows(table, Indices.All(table.RowCount), 0);
        UsedRows kept =
            chosen is not null ? all.Where(row => chosen[row] && IsComplete(row))
            : gappy.Length == 0 ? all
            : all.Where(IsComplete);
        return kept with { Missing = (chosen?.Count(isChosen => isChosen) ?? table.RowCount) - kept.Rows.Length };
    }

    /// <summary>The rows in which these expressions have values. They need each column that they read, unless they ask about it with is.na().</summary>
    public static UsedRows Known(Table table, Syntax[] expressions, bool[]? chosen = null)
    {
        foreach (Syntax node in expressions.SelectMany(expression => expression.Nodes()))
        {
            BareLevels.Refuse(node, table, _ => false);
        }

        string[] asked = Gaps.Asked(expressions, table);
        Array.ForEach(asked, name => table.Find(name));
        UsedRows kept = Complete(table, ColumnsOf(expressions, table).Except(asked), chosen);
        foreach (Syntax expression in expressions.Where(each => each.Names().Any(name => asked.Contains(name.Name))))
        {
            bool[] isMissing = kept.Rows.Length == 0 ? [] : Gaps.In(expression, kept.Table);
            kept = kept.Where(row => !isMissing[row]) with { Missing = kept.Missing + isMissing.Count(gap => gap) };
        }

        return kept;
    }

    /// <summary>The columns that some expressions read, which leaves out R's constants.</summary>
    public static IEnumerable<string> ColumnsOf(IEnumerable<Syntax> expressions, Table table) =>
        expressions
            .SelectMany(expression => expression.Names())
            .Select(name => name.Name)
            .Where(name => !Translator.IsConstant(name) || table.Has(name));

    /// <summary>These rows' values at their places in the whole table, with a filler in its other rows.</summary>
    public T[] Spread<T>(T[] values, T filler, int rowCount)
    {
        T[] all = [.. Enumerable.Repeat(filler, rowCount)];
        foreach ((int row, T value) in Rows.Zip(values))
        {
            all[row] = value;
        }

        return all;
    }

    public UsedRows Where(Func<int, bool> keep)
    {
        var isKept = new bool[Rows.Length];
        for (int row = 0; row < isKept.Length; row++)
        {
            isKept[row] = keep(row);
        }

        int[] kept = Indices.Where(isKept);
        return kept.Length == Rows.Length ? this : new UsedRows(Table.Take(kept), Indices.Pick(Rows, kept), Missing);
    }
}
