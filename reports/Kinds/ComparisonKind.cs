using static RbmFunctional.Reports.GridColumn;
using static RbmFunctional.Reports.Parts;

namespace RbmFunctional.Reports;

/// <summary>One model by several methods.</summary>
internal sealed class ComparisonKind() : ResultKind("comparison", "comparisons")
{
    public override IEnumerable<PageBlock> Page(Fields[] results, Fields main) =>
        results.SelectMany(result => Page(result, main));

    public override IEnumerable<Fields> TableRows(Fields result) => result.Rows("methods").SelectMany(Fit.TableRows);

    public override IEnumerable<string> WarningsBeside(Fields result, Fields main) =>
        LikeWarnings.Among(result.Rows("methods"), main).Select(like => like.Text);

    private static IEnumerable<PageBlock> Page(Fields comparison, Fields main)
    {
        Fields[] fits = comparison.Rows("methods");
        static GridColumn[] Columns(Fields fit) =>
            [
                Estimates(fit.Text("method") == "m" ? "M" : fit.Text("method"), FitKind.Shown(fit)),
                fit.Rows("coefficients").Column("stdError", "SE"),
            ];
        Fields[] rows = fits[0].Rows("coefficients");
        string scale = Ratios.Any(rows) ? " The SE and bias of an exponentiated estimate are on the log scale." : "";
        (string, Fields)[] named = [.. fits.Select(fit => (fit.Text("method"), fit))];
        return
        [
            new Heading($"Methods compared. {Title(fits[0])}"),
            new Grid([
                rows.Labels("name"),
                .. fits.SelectMany(Columns),
                Fixed("Bias/SE", comparison.Numbers("biasInStdErrors"), 2),
                .. Ratios.Kinds(rows, comparison),
            ]),
            new Paragraph(
                $"{RowsUsed(fits[0])}. Bias/SE is the estimated bias of M in its standard errors; below about 0.1 it hardly matters.{scale}"
            ),
            .. LikeWarnings.Among(fits, main).Select(like => like.Shown(fits.Length)),
            .. ForestPlot.Of(named),
        ];
    }
}
