using System.Text;

namespace RbmFunctional.Reports;

/// <summary>A page as plain text with aligned columns.</summary>
internal static class TextPage
{
    private const int Width = 100;

    public static string Of(IEnumerable<PageBlock> blocks)
    {
        var text = new StringBuilder();
        PageBlock? previous = null;
        foreach (PageBlock block in blocks.Where(block => block is not Figure))
        {
            text.Append(previous is null || (block is Paragraph && previous is Heading or Paragraph) ? "" : "\n");
            text.Append(
                block switch
                {
                    Heading heading => Wrap(heading.Text),
                    Paragraph paragraph => Wrap(paragraph.Text),
                    Warning warning => Wrap("Warning: " + warning.Text),
                    _ => Table((Grid)block),
                }
            );
            previous = block;
        }

        return text.ToString();
    }

    /// <summary>Names come from files, and must not send commands to a terminal.</summary>
    private static string Printable(string text) => string.Concat(text.Select(c => char.IsControl(c) ? ' ' : c));

    private static string Wrap(string paragraph)
    {
        var text = new StringBuilder();
        int lineStart = 0;
        foreach (string word in Printable(paragraph).Split(' '))
        {
            bool breaks = text.Length > lineStart && text.Length - lineStart + word.Length >= Width;
            lineStart = breaks ? text.Length + 1 : lineStart;
            text.Append(
                    breaks ? "\n  "
                    : text.Length > 0 ? " "
                    : ""
                )
                .Append(word);
        }

        return text.Append('\n').ToString();
    }

    private static string Table(Grid grid)
    {
        int[] widths = Array.ConvertAll(grid.Columns, column =>
            column.Cells.Append(column.Header).Max(cell => cell.Length)
        );
        var text = new StringBuilder();
        for (int row = -1; row < grid.Rows; row++)
        {
            IEnumerable<string> cells = grid.Columns.Select(
                (column, c) =>
                    Printable(row < 0 ? column.Header : column.Cells[row]) is var cell && column.IsNumeric
                        ? cell.PadLeft(widths[c])
                        : cell.PadRight(widths[c])
            );
            text.Append(string.Join("  ", cells).TrimEnd()).Append('\n');
        }

        return text.ToString();
    }
}
