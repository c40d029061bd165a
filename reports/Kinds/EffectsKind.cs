using static RbmFunctional.Reports.Parts;

namespace RbmFunctional.Reports;

/// <summary>The estimates of fixed effects.</summary>
internal sealed class EffectsKind() : ResultKind("effects", "effects")
{
    public override IEnumerable<PageBlock> Page(Fields[] results, Fields main) => results.SelectMany(Page);

    public override IEnumerable<Fields> TableRows(Fields result) => result.Rows("rows");

    private static IEnumerable<PageBlock> Page(Fields result)
    {
        Fields[] rows = result.Rows("rows");
        return
        [
            new Heading("Fixed effects"),
            new Paragraph(result.Text("normalisation")),
            new Grid([rows.Labels("dimension"), rows.Labels("level", "Level"), Estimates("Estimate", rows)]),
        ];
    }
}
