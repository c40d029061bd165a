using static RbmFunctional.Reports.GridColumn;

namespace RbmFunctional.Reports;

/// <summary>Fitted values, residuals and influence, row by row.</summary>
internal sealed class DiagnosticsKind() : ResultKind("diagnostics", "diagnostics")
{
    public override IEnumerable<PageBlock> Page(Fields[] results, Fields main) => results.SelectMany(Page);

    public override IEnumerable<Fields> TableRows(Fields result) => result.Rows("rows");

    private static IEnumerable<PageBlock> Page(Fields result)
    {
        Fields[] rows = result.Rows("rows");
        GridColumn Column(string key) =>
            key == "cluster" && rows[0].Has("clusterKey") ? rows.Labels("clusterKey", key)
            : key is "row" or "cluster" ? Counts(key, rows.Each(key))
            : rows.Column(key, key);
        return
        [
            new Heading("Diagnostics"),
            new Grid([.. rows[0].Select(field => field.Key).Except(["clusterKey"]).Select(Column)]),
        ];
    }
}
