using static RbmFunctional.Reports.GridColumn;
using static RbmFunctional.Reports.Parts;

namespace RbmFunctional.Reports;

/// <summary>Predictions for some rows.</summary>
internal sealed class PredictionsKind() : ResultKind("predictions", "predictions")
{
    public override IEnumerable<PageBlock> Page(Fields[] results, Fields main) => results.SelectMany(Page);

    public override IEnumerable<Fields> TableRows(Fields result) => result.Rows("rows");

    private static string Treatment(Fields row) =>
        row["averaged"] switch
        {
            true => "averaged over: new group",
            false => "its group's own",
            _ => "",
        };

    private static IEnumerable<PageBlock> Page(Fields result)
    {
        Fields[] rows = result.Rows("rows");
        bool isLabelled = rows.Any(row => row["of"] is not null);
        bool hasGroups = rows.Any(row => row["averaged"] is not null);
        string title = isLabelled ? "Predictions" : "Predicted means";
        return
        [
            new Heading(result.Is("simultaneous") ? $"{title}, with simultaneous limits" : title),
            new Grid([
                Counts("Row", rows.Each("row")),
                .. isLabelled ? [rows.Labels("of")] : Array.Empty<GridColumn>(),
                rows.Column("estimate", "Estimate"),
                rows.Column("stdError", "Std. Error"),
                .. rows.Freedom(),
                rows.Column("lower", Limit(result, -1)),
                rows.Column("upper", Limit(result, 1)),
                .. hasGroups ? [Text("Random effects", rows.Select(Treatment))] : Array.Empty<GridColumn>(),
            ]),
            .. WarningsOf(result),
        ];
    }
}
