using static RbmFunctional.Reports.GridColumn;
using static RbmFunctional.Reports.Parts;

namespace RbmFunctional.Reports;

/// <summary>A fit and its table of estimates.</summary>
internal sealed class FitKind() : ResultKind("fit", "fits")
{
    public override IEnumerable<PageBlock> Page(Fields[] results, Fields main) => results.SelectMany(Page);

    /// <summary>The status goes into every row, so that a table of blanks says why it is one.</summary>
    public override IEnumerable<Fields> TableRows(Fields result) =>
        result.Rows("coefficients").Select(row => row.With(result, "method", "status"));

    private static IEnumerable<PageBlock> Page(Fields fit)
    {
        yield return new Heading(Title(fit));
        yield return new Paragraph($"Method: {MethodName(fit)}. Status: {Status(fit)}.");
        if (fit.Is("converged") || fit.Text("status") == "infinite")
        {
            yield return Table(fit);
            yield return new Paragraph($"{RowsUsed(fit)}. Standard errors: {Errors(fit)}.");
        }

        if (fit["objective"] is not null)
        {
            (string Key, string Label)[] criteria = [("objective", "Objective"), ("aic", "AIC"), ("tic", "TIC")];
            IEnumerable<string> known = criteria
                .Where(item => fit[item.Key] is not null)
                .Select(item => $"{item.Label} {Format(fit.Number(item.Key), "F3")}");
            yield return new Paragraph(string.Join(", ", known) + ".");
        }

        foreach (PageBlock warning in WarningsOf(fit))
        {
            yield return warning;
        }

        if (fit.Is("converged"))
        {
            yield return new Figure(() => Plots.Forest([fit]));
        }
    }

    private static Grid Table(Fields fit)
    {
        Fields[] rows = fit.Rows("coefficients");
        string pivot = fit["degreesOfFreedom"] is null ? "z" : "t";
        return new Grid([
            rows.Labels("name"),
            Estimates("Estimate", rows),
            rows.Column("stdError", "Std. Error"),
            Fixed($"{pivot} value", rows.Each("statistic"), 2),
            rows.PValues($"Pr(>|{pivot}|)"),
            rows.Column("lower", Limit(fit, -1)),
            rows.Column("upper", Limit(fit, 1)),
            Text("", rows.Select(row => row.Is("separated") ? "separated" : "")),
        ]);
    }

    private static string Errors(Fields fit)
    {
        string dependence = fit.Text("covariance") == "model-based" ? "" : $", for {fit.Text("dependence")}";
        string corrected = fit.Number("degreesOfFreedom") is { } freedom
            ? $", corrected for a small sample ({Format(freedom, "0")} degrees of freedom)"
            : "";
        return fit.Text("covariance") + dependence + corrected;
    }
}
