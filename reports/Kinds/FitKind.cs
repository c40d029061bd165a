using static RbmFunctional.Reports.GridColumn;
using static RbmFunctional.Reports.Parts;

namespace RbmFunctional.Reports;

/// <summary>A fit and its table of estimates.</summary>
internal sealed class FitKind() : ResultKind("fit", "fits")
{
    public override IEnumerable<PageBlock> Page(Fields[] results, Fields main) => results.SelectMany(Page);

    /// <summary>The status goes into every row, so that a table of blanks says why it is one.</summary>
    public override IEnumerable<Fields> TableRows(Fields result) =>
        result
            .Rows("coefficients")
            .Concat(Variation(result))
            .Select(row =>
                row.With(result, result.Has("groups") ? ["method", "status", "groups"] : ["method", "status"])
            );

    /// <summary>The coefficients, as ratios if those were asked for.</summary>
    public static Fields[] Shown(Fields fit) => Ratios.Shown(fit.Rows("coefficients"));

    /// <summary>The columns of lower and of upper limits.</summary>
    public static GridColumn[] Limits(Fields fit)
    {
        Fields[] rows = Shown(fit);
        return
        [
            Numbers(Limit(fit, -1), rows.Each("lower"), row => Lacking(rows[row], "lower", LeastOf(rows[row]))),
            Numbers(Limit(fit, 1), rows.Each("upper"), row => Lacking(rows[row], "upper", "+Inf")),
        ];
    }

    private static IEnumerable<PageBlock> Page(Fields fit)
    {
        yield return new Heading(Title(fit));
        yield return new Paragraph($"Method: {MethodName(fit)}. Status: {Status(fit)}.");
        if (fit.Is("converged") || fit.Text("status") == "infinite")
        {
            yield return Table(fit);
            yield return new Paragraph($"{RowsUsed(fit)}. Standard errors: {Errors(fit)}.");
        }

        if (fit.Rows("absorbed") is [_, ..] absorbed)
        {
            yield return new Paragraph(
                $"Fixed effects: {string.Join(", ", absorbed.Select(each => $"{each["levels"]} of {each.Text("name")}"))}."
            );
        }

        foreach (PageBlock block in fit.Rows("variation").Length > 0 ? RandomEffects(fit) : [])
        {
            yield return block;
        }

        foreach (Fields test in fit.Rows("specification"))
        {
            string second = test.Number("denominatorDegreesOfFreedom") is { } freedom
                ? $" and {Format(freedom, "0.#")}"
                : "";
            yield return new Paragraph(
                $"{test.Text("title")}: {Format(test.Number("statistic"), "F2")} on {test["degreesOfFreedom"]}{second} degrees of freedom, p-value {PValue(test.Number("pValue"))}."
            );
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

        foreach (Fields study in fit.Rows("eventStudies").Where(study => study.Rows("levels").Length > 0))
        {
            yield return new Figure(() => Plots.EventStudy(study, fit));
        }

        foreach (PageBlock plot in fit.Is("converged") ? ForestPlot.Of(("", fit)) : [])
        {
            yield return plot;
        }
    }

    /// <summary>What describes the random effects and is not among the coefficients.</summary>
    public static Fields[] Variation(Fields fit) =>
        [
            .. fit.Rows("variation")
                .ExceptBy(fit.Rows("coefficients").Select(row => row.Text("name")), row => row.Text("name")),
        ];

    private static IEnumerable<PageBlock> RandomEffects(Fields fit)
    {
        string grouping = fit.Text("grouping") is [_, ..] name ? $" of {name}" : "";
        yield return new Paragraph($"Random effects: {fit["groups"]} groups{grouping}.");
        if (Variation(fit) is [_, ..] rows)
        {
            yield return new Grid([
                rows.Labels("name"),
                rows.Column("estimate", "Estimate"),
                rows.Column("lower", Limit(fit, -1)),
                rows.Column("upper", Limit(fit, 1)),
            ]);
        }
    }

    private static Grid Table(Fields fit)
    {
        Fields[] rows = fit.Rows("coefficients");
        string pivot = fit["degreesOfFreedom"] is null && rows.Each("df").All(df => df is null) ? "z" : "t";
        string header = Ratios.Header(rows);
        return new Grid([
            rows.Labels("name"),
            Estimates(header, Shown(fit)),
            .. Ratios.Any(rows) ? Array.Empty<GridColumn>() : [rows.Column("stdError", "Std. Error")],
            .. fit["degreesOfFreedom"] is null ? rows.Freedom() : [],
            Fixed($"{pivot} value", rows.Each("statistic"), 2),
            rows.PValues($"Pr(>|{pivot}|)"),
            .. Limits(fit),
            .. Corrected(fit, rows),
            .. rows.IfAny("designEffect", values => Fixed("Design effect", values, 2)),
            Text("", rows.Select(row => Remark(row, header))),
        ]);
    }

    public static string Lacking(Fields row, string side, string infinite) =>
        row.Text(side + "Status") == "infinite" ? infinite : "NA";

    /// <summary>The corrected limits of the terms whose own are too short.</summary>
    private static GridColumn[] Corrected(Fields fit, Fields[] rows)
    {
        Dictionary<string, Fields> corrected = fit.Rows("corrected").ToDictionary(row => row.Text("name"));
        Fields[] beside =
        [
            .. rows.Select(row => Ratios.Shown(corrected.GetValueOrDefault(row.Text("name")) ?? [], row)),
        ];
        GridColumn Side(string key, int side) =>
            Numbers($"{fit.Text("correctedBy")} {Limit(fit, side)}", beside.Each(key), _ => "");
        return corrected.Count == 0 ? [] : [Side("lower", -1), Side("upper", 1)];
    }

    public static string Remark(Fields row, string header) =>
        Phrases(
            Ratios.Remark(row, header),
            row.Text("test") == "likelihood-ratio"
                    ? "separated: profile" + (Ends(row, "extrapolated") ? ", extrapolated" : "")
                : row.Is("separated") ? "separated"
                : ""
        );

    public static string Errors(Fields fit)
    {
        string dependence = fit.Text("covariance") == "model-based" ? "" : $", for {fit.Text("dependence")}";
        string corrected = fit.Number("degreesOfFreedom") is { } freedom
            ? $"{(fit.Is("survey") ? "" : ", corrected for a small sample")} ({Format(freedom, "0.#")} degrees of freedom)"
            : "";
        return fit.Text("covariance") + dependence + corrected;
    }
}
