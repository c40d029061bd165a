using static RbmFunctional.Reports.GridColumn;
using static RbmFunctional.Reports.Parts;

namespace RbmFunctional.Reports;

/// <summary>Intervals from inverting a test, in one table.</summary>
internal sealed class IntervalKind() : ResultKind("interval", "intervals")
{
    public override IEnumerable<PageBlock> Page(Fields[] results, Fields main)
    {
        Fields[] shown = Ratios.Shown(results);
        GridColumn Side(string key, string header, Func<Fields, string> infinite) =>
            Numbers(header, shown.Each(key), row =>
                results[row].Text(key + "Status") == "infinite" ? infinite(results[row]) : "not found"
            );
        static string Remark(Fields row) =>
            Ends(row, "boundary") ? "ends at a bound"
            : Ends(row, "extrapolated") ? "extrapolated"
            : "";
        return
        [
            new Heading("Intervals"),
            new Grid([
                results.Labels("name"),
                Text("Type", results.Select(row => $"{Percent(row.Number("level"))} {row.Text("type")}")),
                Side("lower", "Lower", LeastOf),
                Side("upper", "Upper", _ => "+Inf"),
                .. Ratios.Kinds(results, main),
                Text("", results.Select(Remark)),
            ]),
            .. results.SelectMany(WarningsOf).Distinct(),
        ];
    }
}
