using static RbmFunctional.Reports.Parts;

namespace RbmFunctional.Reports;

/// <summary>Each group's predicted random effects.</summary>
internal sealed class GroupEffectsKind() : ResultKind("group-effects", "groupEffects")
{
    public override IEnumerable<PageBlock> Page(Fields[] results, Fields main) => results.SelectMany(Page);

    public override IEnumerable<Fields> TableRows(Fields result) => result.Rows("rows");

    private static IEnumerable<PageBlock> Page(Fields result)
    {
        Fields[] rows = result.Rows("rows");
        return
        [
            new Heading("Predicted random effects"),
            new Paragraph(
                "Each is the most likely value given its group's rows. Its standard deviation and limits take the parameters as known."
            ),
            new Grid([
                rows.Labels("effect", "Effect"),
                rows.Labels("group", "Group"),
                rows.Column("estimate", "Estimate"),
                rows.Column("stdDeviation", "Std. Dev."),
                rows.Column("lower", Limit(result, -1)),
                rows.Column("upper", Limit(result, 1)),
            ]),
            .. rows.Where(row => row["lower"] is not null)
                .GroupBy(row => row.Text("effect"))
                .Take(Plots.MostPanels)
                .Select(effect => new Figure(() => Plots.Caterpillar(effect.Key, [.. effect]))),
        ];
    }
}
