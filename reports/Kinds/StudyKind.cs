using static RbmFunctional.Reports.GridColumn;

namespace RbmFunctional.Reports;

/// <summary>The summaries of a simulation study.</summary>
internal sealed class StudyKind() : ResultKind("study", "studies")
{
    public override IEnumerable<PageBlock> Page(Fields[] results, Fields main) => results.SelectMany(Page);

    public override IEnumerable<Fields> TableRows(Fields result) => result.Rows("rows");

    private static IEnumerable<PageBlock> Page(Fields study)
    {
        Fields[] rows = study.Rows("rows");
        GridColumn[] Optional(string key, Func<IEnumerable<double?>, GridColumn> make) =>
            rows.Each(key).All(value => value is null or 0) ? [] : [make(rows.Each(key))];
        yield return new Heading($"Study: {study.Text("name")} (seed {study["seed"]})");
        yield return new Grid([
            rows.Labels("setting", "Setting"),
            rows.Labels("estimator", "Estimator"),
            rows.Labels("parameter", "Parameter"),
            Counts("Runs", rows.Each("replications")),
            Counts("Failed", rows.Each("failures")),
            .. Optional("separated", values => Counts("Separated", values)),
            rows.Column("bias", "Bias"),
            rows.Column("biasError", "MC error"),
            rows.Column("mse", "MSE"),
            rows.Column("mae", "MAE"),
            Fixed("Under", rows.Each("underestimation"), 3),
            .. Optional("meanVariance", values => Numbers("Variance", values)),
            .. Optional("coverage", values => Fixed("Coverage", values, 3)),
        ]);
        if (rows.Each("failures").Any(count => count > 0))
        {
            yield return new Paragraph(
                "Averages leave out the failed runs, so they are conditional on there being an estimate."
            );
        }

        foreach (Func<string> draw in Plots.BiasCurves(rows))
        {
            yield return new Figure(draw);
        }
    }
}
