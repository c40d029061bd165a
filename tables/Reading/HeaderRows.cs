namespace RbmFunctional.Tables;

/// <summary>Finds the rows under the names that still belong to the header: a survey's questions, or units.</summary>
internal static class HeaderRows
{
    private const int MostRows = 3;

    /// <summary>The places of those rows. A note says what was assumed.</summary>
    public static int[] Find(TableColumn[] columns, Func<int, int> lineOf, ReadOptions options, List<string> notes)
    {
        int rows = columns[0].Length;
        int count = options.HeaderRows - 1 ?? Detect(columns, rows);
        if (count > 0 && options.HeaderRows is null)
        {
            string lines = count == 1 ? $"Line {lineOf(0)} was" : $"Lines {lineOf(0)} to {lineOf(count - 1)} were";
            notes.Add(
                $"{lines} read as part of the header, and left out. To settle it, give the number of rows in the header (--header-rows)."
            );
        }

        return [.. Enumerable.Range(0, Math.Min(count, rows))];
    }

    private static int Detect(TableColumn[] columns, int rows)
    {
        int count = 0;
        int most = Math.Min(MostRows, rows - 2);
        while (count < most && IsHeading(columns, count))
        {
            count++;
        }

        // Qualtrics ends its header with a row of identifiers, whatever the columns hold.
        for (int row = count; row < most; row++)
        {
            if (columns[0].Label(row)?.StartsWith("{\"ImportId\"", StringComparison.Ordinal) == true)
            {
                return row + 1;
            }
        }

        return count;
    }

    /// <summary>A heading has no number, stands over numbers, and has at least two words that never come again.</summary>
    private static bool IsHeading(TableColumn[] columns, int row)
    {
        TableColumn[] filled = Array.FindAll(columns, column => !column.IsMissing(row));
        if (filled.Length < 2 || filled.Any(column => !double.IsNaN(column.Value(row))))
        {
            return false;
        }

        IEnumerable<int> below = Enumerable.Range(row + 1, columns[0].Length - row - 1);
        TableColumn[] numeric = Array.FindAll(filled, column =>
            below.Any(other => !double.IsNaN(column.Value(other))) && !column.IsText
        );

        // A cell such as <0.5 is a measurement, if one that cannot be used.
        return numeric.Length > 0
            && !numeric.Any(column => NumberText.IsNumber(column.Label(row)!.TrimStart('<', '>', '=', '~', ' ')))
            && !filled.Any(column => below.Any(other => column.Label(other) == column.Label(row)));
    }
}
