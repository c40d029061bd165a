namespace RbmFunctional.Tables;

/// <summary>What text files and workbooks share: finding the header, and turning raw columns into a table.</summary>
internal static class Grid
{
    /// <summary>This many leading rows decide the delimiter and the header.</summary>
    public const int Sample = 60;

    /// <summary>The place of the header among the first rows that are not empty. Rows above it are a title.</summary>
    public static int HeaderOf(List<string[]> rows)
    {
        int[] filled = [.. rows.Select(row => row.Count(cell => cell.Length > 0))];
        int width =
            filled.Length > 0
                ? filled.Order().ElementAt(filled.Length * 3 / 4)
                : throw new InputException("The file is empty.");
        int lastNumbers = rows.FindLastIndex(row => row.Any(NumberText.IsNumber));
        for (int r = 0; r < rows.Count - 1; r++)
        {
            bool overNames =
                filled[r] < filled[r + 1]
                && r + 1 < lastNumbers
                && !rows[r + 1]
                    .Any(cell => NumberText.IsNumber(cell) || (cell.Length > 0 && NumberText.IsMissing(cell)));
            if (
                filled[r] >= Math.Max(Math.Min(2, width - (rows[r][0].Length == 0 ? 1 : 0)), (width + 1) / 2)
                && !overNames
                && !(rows[r][0].StartsWith('#') && filled[r] != filled[r + 1])
            )
            {
                return r;
            }
        }

        return 0;
    }

    public static RawColumn[] Columns(string[] header, int line, int capacity, char? mark, bool trusted)
    {
        if (header.Length > TableLimits.Columns)
        {
            throw new InputException($"The header has {header.Length} columns; the limit is {TableLimits.Columns}.");
        }

        return !trusted && header.All(cell => cell.Length == 0 || NumberText.IsNumber(cell))
            ? throw new InputException(
                $"Line {line} should name the columns, but holds only numbers. Add a header; if these are the names, say how many lines are above them (--skip)."
            )
            : Array.ConvertAll(header, name => new RawColumn(TableColumn.CleanName(name), capacity, mark));
    }

    /// <param name="columns">The columns.</param>
    /// <param name="lines">The line of each of their rows; zero for one that was not filled.</param>
    /// <param name="mark">The decimal mark that the user gave.</param>
    /// <param name="isPointLikely">Whether a file with no other evidence reads 1.234 as a fraction.</param>
    /// <param name="notes">What was assumed.</param>
    public static Table Finish(RawColumn[] columns, int[] lines, char? mark, bool isPointLikely, List<string> notes)
    {
        int[] rows = [.. Enumerable.Range(0, lines.Length).Where(row => lines[row] > 0)];
        if (rows.Length == 0)
        {
            throw new InputException("The file has a header but no rows of data.");
        }

        int evidence = mark is null ? columns.Aggregate(0, (found, column) => found | column.Evidence()) : 0;
        string Describe(int row) => $"row {row + 1} (line {lines[rows[row]]})";
        var finished = new List<TableColumn>();
        for (int c = 0; c < columns.Length; c++)
        {
            // An unnamed first column holds row names, as R and pandas write them.
            if (columns[c].Name.Length == 0 && (c == 0 || columns[c].IsEmpty(rows)))
            {
                continue;
            }

            char? fallback = mark
                ?? evidence switch
                {
                    1 => '.',
                    2 => ',',
                    _ => isPointLikely && !columns[c].HasComma() ? '.' : null,
                };
            finished.Add(columns[c].Finish(rows.Length == lines.Length ? null : rows, fallback, Describe));
        }

        string?[] last = [.. finished.Take(2).Select(column => column.Take([rows.Length - 1]).Labels()[0])];
        return
            last.FirstOrDefault(label => label?.TrimEnd(':').ToUpperInvariant() is "TOTAL" or "TOTALS" or "GRAND TOTAL")
                is { } total
            ? throw new InputException(
                $"Line {lines[rows[^1]]} starts with '{total}', so it looks like a row of totals and not an observation. Remove it."
            )
            : new Table([.. finished], rows.Length, Describe, [.. notes]);
    }
}
