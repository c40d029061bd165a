using System.Globalization;

namespace RbmFunctional.Reports;

/// <summary>A part of a page, in any format.</summary>
internal abstract record PageBlock;

internal sealed record Heading(string Text) : PageBlock;

internal sealed record Paragraph(string Text) : PageBlock;

internal sealed record Warning(string Text) : PageBlock
{
    /// <summary>The warnings that this one stands for, which the page then shows nowhere else.</summary>
    public IEnumerable<string>? StandsFor { get; init; }
}

/// <summary>Only in HTML, and drawn only when it is shown.</summary>
internal sealed record Figure(Func<string> Svg) : PageBlock;

internal sealed record Grid(GridColumn[] Columns) : PageBlock
{
    public int Rows => Columns[0].Cells.Length;

    /// <summary>The first of the last rows that describe the columns, if there are any.</summary>
    public int? FooterStart { get; init; }

    /// <summary>The same without the columns that are blank throughout.</summary>
    public Grid Filled =>
        this with
        {
            Columns =
            [
                .. Columns.Where(column => column.Header.Length > 0 || column.Cells.Any(cell => cell.Length > 0)),
            ],
        };
}

internal sealed record GridColumn(string Header, string[] Cells, bool IsNumeric)
{
    public static GridColumn Text(string header, IEnumerable<string> cells) => new(header, [.. cells], false);

    public static GridColumn Counts(string header, IEnumerable<double?> values) =>
        new(header, [.. values.Select(value => Format(value, "F0"))], true);

    public static GridColumn Fixed(string header, IEnumerable<double?> values, int decimals) =>
        new(
            header,
            [.. values.Select(value => Format(value, Math.Abs(value ?? 0) < 1e7 ? $"F{decimals}" : "0.00e+0"))],
            true
        );

    /// <summary>Numbers with their decimal points in line, and enough places to show the smallest that is not tiny beside the rest.</summary>
    public static GridColumn Numbers(string header, IEnumerable<double?> values, Func<int, string>? absent = null)
    {
        double?[] all = [.. values];
        double[] sizes = [.. all.Select(value => Math.Abs(value ?? 0)).Where(size => size is >= 1e-4 and < 1e9)];
        int decimals =
            sizes.Length == 0
                ? 4
                : Math.Clamp(
                    Math.Max(
                        2 - (int)Math.Floor(Math.Log10(sizes.Min())),
                        4 - (int)Math.Floor(Math.Log10(Math.Max(1, sizes.Max())))
                    ),
                    1,
                    6
                );
        return new(
            header,
            [
                .. all.Select(
                    (value, row) =>
                        value is null && absent is not null
                            ? absent(row)
                            : Format(
                                value,
                                Math.Abs(value ?? 0) is 0 or (>= 1e-4 and < 1e9) ? $"F{decimals}" : "0.000e+00"
                            )
                ),
            ],
            true
        );
    }

    public static string PValue(double? p) => p < 2e-16 ? "<2e-16" : Format(p, p < 1e-4 ? "0.0e+00" : "F4");

    public static string Format(double? value, string format) =>
        value switch
        {
            null => "NA",
            double.PositiveInfinity => "+Inf",
            double.NegativeInfinity => "-Inf",
            _ => value.Value.ToString(format, CultureInfo.InvariantCulture),
        };
}
