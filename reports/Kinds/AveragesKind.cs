using static RbmFunctional.Reports.Parts;

namespace RbmFunctional.Reports;

/// <summary>Average effects or predictions. Their rows are stored among the derived quantities, each with this result's title.</summary>
internal sealed class AveragesKind() : ResultKind("averages", "averages")
{
    public override IEnumerable<PageBlock> Page(Fields[] results, Fields main) =>
        results
            .DistinctBy(result => result.Text("title"))
            .SelectMany(result =>
                Page(result, [.. main.Rows(Derived.List).Where(row => row.Text("of") == result.Text("title"))])
            );

    public override IEnumerable<Fields> TableRows(Fields result) => [];

    private static IEnumerable<PageBlock> Page(Fields result, Fields[] rows)
    {
        string limits = result.Is("simultaneous") ? " The limits hold for all rows at once." : "";
        yield return new Heading(result.Text("title"));
        yield return new Grid([
            rows.Labels("name"),
            rows.Column("estimate", "Estimate"),
            rows.Column("stdError", "Std. Error"),
            .. rows.Freedom(),
            .. rows.IfAny("pValue", values => new GridColumn(
                "p-value",
                [.. values.Select(p => p is null ? "" : GridColumn.PValue(p))],
                true
            )),
            rows.Column("lower", Limit(result, -1)),
            rows.Column("upper", Limit(result, 1)),
        ]);
        yield return new Paragraph(
            $"{result.Text("note")} Standard errors: {result.Text("covariance")}, for {result.Text("dependence")}.{limits}".Trim()
        );
        foreach (PageBlock warning in WarningsOf(result))
        {
            yield return warning;
        }

        if (result["along"] is string covariate)
        {
            yield return new Figure(() => Plots.Band(covariate, rows));
        }
    }
}
