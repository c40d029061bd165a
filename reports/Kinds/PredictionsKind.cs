using static RbmFunctional.Reports.GridColumn;
using static RbmFunctional.Reports.Parts;

namespace RbmFunctional.Reports;

/// <summary>Predictions for some rows.</summary>
internal sealed class PredictionsKind() : ResultKind("predictions", "predictions")
{
    public override IEnumerable<PageBlock> Page(Fields[] results, Fields main) => results.SelectMany(Page);

    public override IEnumerable<Fields> TableRows(Fields result) => result.Rows("rows");

    private static IEnumerable<PageBlock> Page(Fields result)
    {
        Fields[] rows = result.Rows("rows");
        return
        [
            new Heading(result.Is("simultaneous") ? "Predicted means, with simultaneous limits" : "Predicted means"),
            new Grid([
                Counts("Row", rows.Each("row")),
                rows.Column("estimate", "Estimate"),
                rows.Column("stdError", "Std. Error"),
                .. rows.Freedom(),
                rows.Column("lower", Limit(result, -1)),
                rows.Column("upper", Limit(result, 1)),
            ]),
            .. WarningsOf(result),
        ];
    }
}
