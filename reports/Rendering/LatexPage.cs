using System.Text.RegularExpressions;

namespace RbmFunctional.Reports;

/// <summary>A page as LaTeX to put in a document with <c>\input</c>. It needs no package. Plots are left out.</summary>
internal static partial class LatexPage
{
    private const string GreekLetters = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ";

    private static readonly string[] GreekNames = (
        "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi omega "
        + "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
    ).Split(' ');

    public static string Of(IEnumerable<PageBlock> blocks) =>
        string.Join('\n', blocks.Where(block => block is not Figure).Select(Of));

    private static string Of(PageBlock block) =>
        block switch
        {
            Heading heading => $"\\noindent\\textbf{{{Escape(heading.Text)}}}\n",
            Paragraph paragraph => $"\\noindent {Escape(paragraph.Text)}\n",
            Warning warning => $"\\noindent\\textbf{{Warning:}} {Escape(warning.Text)}\n",
            _ => Table(((Grid)block).Filled),
        };

    private static string Escape(string text) => Hyphens().Replace(string.Concat(text.Select(Escape)), "-{}");

    private static string Escape(char c) =>
        c switch
        {
            '#' or '$' or '%' or '&' or '_' or '{' or '}' => $"\\{c}",
            // At the start of a row, the line break before them would take these as its own.
            '[' or '*' => $"{{{c}}}",
            '\\' => @"\textbackslash{}",
            '^' => @"\textasciicircum{}",
            '`' => @"\textasciigrave{}",
            '\'' => @"\textquotesingle{}",
            '"' => "''",
            '~' => @"$\sim$",
            '<' or '>' or '|' => $"${c}$",
            '≤' => @"$\leq$",
            '≥' => @"$\geq$",
            '−' => "$-$",
            _ when GreekLetters.IndexOf(c) is var place and >= 0 => $"$\\{GreekNames[place]}$",
            _ => char.IsControl(c) ? " " : $"{c}",
        };

    private static string Table(Grid grid)
    {
        string Cell(GridColumn column, string text) =>
            column.IsNumeric ? Minus().Replace(Escape(text), "$$-$$") : Escape(text);
        string Row(int row) =>
            (row == grid.FooterStart ? "\\hline\n" : "")
            + string.Join(" & ", grid.Columns.Select(column => Cell(column, column.Cells[row])))
            + " \\\\\n";
        return $$"""
            \begin{center}
            \small
            \begin{tabular}{{{string.Concat(grid.Columns.Select(column => column.IsNumeric ? 'r' : 'l'))}}}
            \hline
            {{string.Join(" & ", grid.Columns.Select(column => Escape(column.Header)))}} \\
            \hline
            {{string.Concat(Enumerable.Range(0, grid.Rows).Select(Row))}}\hline
            \end{tabular}
            \end{center}

            """;
    }

    /// <summary>A hyphen that the next would join into a dash.</summary>
    [GeneratedRegex("-(?=-)")]
    private static partial Regex Hyphens();

    [GeneratedRegex(@"(?<!\w)-(?=\d|Inf)")]
    private static partial Regex Minus();
}
