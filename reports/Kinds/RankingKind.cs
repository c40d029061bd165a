using static RbmFunctional.Reports.GridColumn;
using static RbmFunctional.Reports.Parts;

namespace RbmFunctional.Reports;

/// <summary>Models in order of a criterion.</summary>
internal sealed class RankingKind() : ResultKind("ranking", "rankings")
{
    public override IEnumerable<PageBlock> Page(Fields[] results, Fields main) => results.SelectMany(Page);

    public override IEnumerable<Fields> TableRows(Fields result) => result.Rows("rows");

    private static IEnumerable<PageBlock> Page(Fields ranking)
    {
        Fields[] rows = ranking.Rows("rows");
        string criterion = ranking.Text("criterion").ToUpperInvariant();
        return
        [
            new Heading($"Models ranked by {criterion}"),
            new Paragraph($"Method: {MethodName(ranking)}. {RowsUsed(ranking)}."),
            new Grid([
                rows.Labels("model", "Model"),
                Counts("Parameters", rows.Each("parameters")),
                Fixed("Objective", rows.Each("objective"), 3),
                Fixed(criterion, rows.Each("value"), 3),
                Fixed("Difference", rows.Each("difference"), 3),
                Text("", rows.Select(Remark)),
            ]),
            .. WarningsOf(ranking),
        ];
    }

    private static string Remark(Fields row) =>
        row.Is("separated") ? "separated"
        : row.Text("status") == "converged" ? ""
        : Status(row);
}
