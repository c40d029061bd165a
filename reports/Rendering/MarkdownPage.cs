namespace RbmFunctional.Reports;

/// <summary>A page as Markdown with pipe tables, as GitHub, Pandoc and Quarto read it. Plots are left out.</summary>
internal static class MarkdownPage
{
    /// <summary>What some dialect reads as emphasis, code, a link, a tag, a cell's end, mathematics or a citation.</summary>
    private const string Special = "\\`*_[]<>|#~^$&@{}\"'";

    private const int ShortestRule = 3;

    public static string Of(IEnumerable<PageBlock> blocks) =>
        string.Join('\n', blocks.Where(block => block is not Figure).Select(Of));

    private static string Of(PageBlock block) =>
        block switch
        {
            Heading heading => $"## {Escape(heading.Text)}\n",
            Paragraph paragraph => $"{Escape(paragraph.Text)}\n",
            Warning warning => $"> **Warning:** {Escape(warning.Text)}\n",
            _ => Table(((Grid)block).Filled),
        };

    /// <summary>Pandoc would also set two hyphens, as in an option's name, as a dash.</summary>
    private static string Escape(string text) =>
        string.Concat(
                text.Select(c =>
                    char.IsControl(c) ? " "
                    : Special.Contains(c) ? $"\\{c}"
                    : $"{c}"
                )
            )
            .Replace("--", "-\\-");

    private static string Table(Grid grid)
    {
        string[][] columns =
        [
            .. grid.Columns.Select(column => column.Cells.Prepend(column.Header).Select(Escape).ToArray()),
        ];
        int[] widths = [.. columns.Select(cells => Math.Max(ShortestRule, cells.Max(cell => cell.Length)))];
        string Line(Func<int, bool, string> cell) =>
            $"| {string.Join(" | ", grid.Columns.Select((column, c) => cell(c, column.IsNumeric)))} |\n";
        string Row(int row) =>
            Line(
                (c, isNumeric) => isNumeric ? columns[c][row].PadLeft(widths[c]) : columns[c][row].PadRight(widths[c])
            );
        string rule = Line((c, isNumeric) => isNumeric ? ":".PadLeft(widths[c], '-') : ":".PadRight(widths[c], '-'));
        return Row(0) + rule + string.Concat(Enumerable.Range(1, grid.Rows).Select(Row));
    }
}
