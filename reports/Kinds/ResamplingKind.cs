using static RbmFunctional.Reports.GridColumn;
using static RbmFunctional.Reports.Parts;

namespace RbmFunctional.Reports;

/// <summary>A jackknife or a bootstrap.</summary>
internal sealed class ResamplingKind() : ResultKind("resampling", "resampling")
{
    public override IEnumerable<PageBlock> Page(Fields[] results, Fields main) =>
        results.SelectMany(result => Page(result, main));

    public override IEnumerable<Fields> TableRows(Fields result) =>
        result.Rows("coefficients").Select(row => row.With(result, "replicates", "infinite", "failed"));

    private static IEnumerable<PageBlock> Page(Fields result, Fields main)
    {
        Fields[] rows = Ratios.Shown(result.Rows("coefficients"));
        GridColumn[] Limits(string key, string label) =>
            [
                .. rows.IfAny(key + "Lower", values => Numbers($"{label} {Limit(result, -1)}", values)),
                .. rows.IfAny(key + "Upper", values => Numbers(Limit(result, 1), values)),
            ];
        return
        [
            new Heading(result.Text("title")),
            new Paragraph(
                $"Method: {MethodName(result)}. {result["replicates"]} replicates: {result["infinite"]} infinite, {result["failed"]} failed, {result["separated"]} with separated data."
            ),
            new Grid([
                rows.Labels("name"),
                rows.Column("original", "Original"),
                rows.Column("bias", "Bias"),
                rows.Column("estimate", "Corrected"),
                rows.Column("stdError", "Std. Error"),
                .. Limits("normal", "Normal"),
                .. Limits("percentile", "Percentile"),
                .. Limits("studentized", "Studentised"),
                .. Ratios.Kinds(rows, main),
            ]),
            .. Ratios.Any(rows)
                ? [new Paragraph("The bias and standard error of an exponentiated estimate are on the log scale.")]
                : Array.Empty<PageBlock>(),
            .. WarningsOf(result),
            .. result
                .Rows("coefficients")
                .Where(row => row["histogram"] is Fields)
                .Take(Plots.MostPanels)
                .Select(row => new Figure(() => Plots.Histogram(row))),
        ];
    }
}
