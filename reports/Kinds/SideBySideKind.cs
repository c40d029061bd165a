using static RbmFunctional.Reports.GridColumn;
using static RbmFunctional.Reports.Parts;

namespace RbmFunctional.Reports;

/// <summary>Several fits in one table, with a column for each, as papers print them.</summary>
internal sealed class SideBySideKind() : ResultKind("side-by-side", "sideBySides")
{
    public override IEnumerable<PageBlock> Page(Fields[] results, Fields main) =>
        results.SelectMany(result => Page(Fits(result)));

    public override IEnumerable<Fields> TableRows(Fields result) =>
        Fits(result)
            .SelectMany(each => Fit.TableRows(each.Fit).Select(row => Fields.Of(row.Prepend(("fit", each.Name)))));

    public override IEnumerable<string> Warnings(Fields result) =>
        WarningsOfEach(Fits(result)).Select(warning => warning.Text);

    private static (string Name, Fields Fit)[] Fits(Fields result) =>
        [
            .. result
                .Rows("columns")
                .Select(column =>
                    (
                        column.Text("name"),
                        column["fit"] as Fields ?? throw new InvalidOperationException("A column has no fit.")
                    )
                ),
        ];

    private static IEnumerable<PageBlock> Page((string Name, Fields Fit)[] fits)
    {
        string[] terms = TermsOf(fits);
        (string Label, Func<Fields, string> Cell)[] footer =
        [
            .. Footer().Where(line => fits.Any(each => line.Cell(each.Fit) != "")),
        ];
        GridColumn Column((string Name, Fields Fit) each) =>
            new(each.Name, [.. Cells(each.Fit, terms), .. footer.Select(line => line.Cell(each.Fit))], true);

        return
        [
            new Heading("Fits side by side"),
            new Grid([
                Text("", [.. terms.SelectMany(term => new[] { term, "" }), .. footer.Select(line => line.Label)]),
                .. fits.Select(Column),
            ])
            {
                FooterStart = 2 * terms.Length,
            },
            new Paragraph("Standard errors are in parentheses, and confidence limits in brackets."),
            .. fits.Select(each => new Paragraph(
                $"{each.Name}: {Title(each.Fit)}. Standard errors: {FitKind.Errors(each.Fit)}.{Scales(each.Fit)}"
            )),
            .. WarningsOfEach(fits),
            .. fits.Any(each => each.Fit.Is("converged")) ? ForestPlot.Of(fits) : [],
        ];
    }

    /// <summary>Which rows are of which kind, for a column that mixes ratios of several kinds, or ratios and other estimates.</summary>
    private static string Scales(Fields fit)
    {
        IGrouping<string, string>[] kinds =
        [
            .. fit.Rows("coefficients")
                .GroupBy(row => Ratios.ScaleOf(row) ?? "not exponentiated", row => row.Text("name")),
        ];
        return string.Concat(kinds.Skip(1).Select(kind => $" {Ratios.Titled(kind.Key)}: {string.Join(", ", kind)}."));
    }

    /// <summary>Two cells for each term. A ratio has no standard error on its scale, and a separated term none of use.</summary>
    private static IEnumerable<string> Cells(Fields fit, string[] terms)
    {
        Fields[] rows = FitKind.Shown(fit);
        (GridColumn estimates, GridColumn errors, GridColumn[] limits) = (
            Estimates("", rows),
            rows.Column("stdError", ""),
            FitKind.Limits(fit)
        );
        string Beside(int k) =>
            rows[k].Is("separated") ? " (separated)"
            : Ratios.KindOf(rows[k]) is not null || rows[k]["stdError"] is null ? ""
            : $" ({errors.Cells[k]})";
        string Interval(int k) =>
            limits.All(side => side.Cells[k] == "NA") ? "" : $"[{limits[0].Cells[k]}, {limits[1].Cells[k]}]";
        return terms
            .Select(term => Array.FindIndex(rows, row => row.Text("name") == term))
            .SelectMany(k => k < 0 ? ["", ""] : new[] { estimates.Cells[k] + Beside(k), Interval(k) });
    }

    private static (string Label, Func<Fields, string> Cell)[] Footer()
    {
        static Func<Fields, string> Criterion(string key) =>
            fit => fit[key] is null ? "" : Format(fit.Number(key), "F1");
        return
        [
            ("Shown as", fit => string.Join(", ", Ratios.Scales(fit.Rows("coefficients")))),
            ("Level", fit => Percent(fit.Number("level"))),
            ("Method", fit => fit.Text("method") == "m" ? "M" : fit.Text("method")),
            ("Status", Status),
            ("Fixed effects", fit => string.Join(", ", fit.Rows("absorbed").Select(each => each.Text("name")))),
            ("Rows", fit => $"{fit["observations"]}"),
            ("AIC", Criterion("aic")),
            ("TIC", Criterion("tic")),
        ];
    }
}
