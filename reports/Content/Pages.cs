using static RbmFunctional.Reports.GridColumn;

namespace RbmFunctional.Reports;

/// <summary>What a reader sees of each kind of result.</summary>
internal static class Pages
{
    /// <summary>A result, then those that accompany it. Results of one kind that fit in one table share it.</summary>
    public static IEnumerable<PageBlock> Of(Fields result) =>
        Sections(result)
            .SelectMany(section =>
                section[0].Text("kind") switch
                {
                    "fit" => section.SelectMany(Fit),
                    "comparison" => section.SelectMany(Comparison),
                    "ranking" => section.SelectMany(Ranking),
                    "resampling" => section.SelectMany(Resampling),
                    "study" => section.SelectMany(Study),
                    "predictions" => section.SelectMany(Predictions),
                    "diagnostics" => section.SelectMany(result => Diagnostics(result.Rows("rows"))),
                    "profile" => section.SelectMany(profile => Profile(profile, profile == result)),
                    "interval" => Intervals(section),
                    "test" => Tests(section),
                    "derived" => Derived(section),
                    var kind => throw new InputException($"'{kind}' is not a kind of result that this version knows."),
                }
            );

    public static IEnumerable<Fields[]> Sections(Fields result) =>
        Contents
            .Kinds.Select(kind =>
                (Fields[])
                    [.. kind.Kind == result.Text("kind") ? [result] : Array.Empty<Fields>(), .. result.Rows(kind.List)]
            )
            .Where(section => section.Length > 0)
            .OrderBy(section => section[0] != result);

    private static IEnumerable<double?> Each(this Fields[] rows, string key) => rows.Select(row => row.Number(key));

    private static GridColumn Labels(this Fields[] rows, string key, string header = "") =>
        Text(header, rows.Select(row => row.Text(key)));

    private static GridColumn Column(this Fields[] rows, string key, string header) => Numbers(header, rows.Each(key));

    private static string Percent(double? share) => Format(100 * share, "0.###") + "%";

    private static string Limit(Fields result, int side) => Percent(0.5 + (side * result.Number("level") / 2));

    private static string Title(Fields fit) =>
        fit.Text("model") is [var first, .. var rest]
            ? (rest.StartsWith(" ~", StringComparison.Ordinal) ? first : char.ToUpperInvariant(first)) + rest
            : "Written model";

    private static string RowsUsed(Fields fit) =>
        $"{fit["observations"]} rows used"
        + (fit.Number("droppedRows") > 0 ? $", {fit["droppedRows"]} dropped for missing values" : "");

    private static IEnumerable<PageBlock> Warnings(Fields result) =>
        result.List<string>("warnings").Select(text => new Warning(text));

    private static GridColumn Estimates(string header, Fields[] rows) =>
        Numbers(header, rows.Each("estimate"), row => rows[row].Number("infinite") switch
            {
                > 0 => "+Inf",
                < 0 => "-Inf",
                _ => rows[row].Is("aliased") ? "aliased" : "NA",
            });

    private static string MethodName(Fields fit) =>
        fit.Text("method") switch
        {
            "m" => "M-estimation, with no bias reduction",
            "finite" => "finite reduced-bias M-estimation",
            "firth" => "Firth's adjusted scores",
            var other => $"{other} reduced-bias M-estimation",
        };

    private static IEnumerable<PageBlock> Fit(Fields fit)
    {
        Fields[] rows = fit.Rows("coefficients");
        string pivot = fit["degreesOfFreedom"] is null ? "z" : "t";
        yield return new Heading(Title(fit));
        yield return new Paragraph($"Method: {MethodName(fit)}. Status: {fit.Text("status").Replace('-', ' ')}.");
        if (fit.Is("converged") || fit.Text("status") == "infinite")
        {
            yield return new Grid([
                rows.Labels("name"),
                Estimates("Estimate", rows),
                rows.Column("stdError", "Std. Error"),
                Fixed($"{pivot} value", rows.Each("statistic"), 2),
                new GridColumn($"Pr(>|{pivot}|)", [.. rows.Each("pValue").Select(PValue)], true),
                rows.Column("lower", Limit(fit, -1)),
                rows.Column("upper", Limit(fit, 1)),
                Text("", rows.Select(row => row.Is("separated") ? "separated" : "")),
            ]);
            string dependence = fit.Text("covariance") == "model-based" ? "" : $", for {fit.Text("dependence")}";
            string corrected =
                pivot == "t"
                    ? $", corrected for a small sample ({Format(fit.Number("degreesOfFreedom"), "0")} degrees of freedom)"
                    : "";
            yield return new Paragraph(
                $"{RowsUsed(fit)}. Standard errors: {fit.Text("covariance")}{dependence}{corrected}."
            );
        }

        if (fit["objective"] is not null)
        {
            (string Key, string Label)[] criteria = [("objective", "Objective"), ("aic", "AIC"), ("tic", "TIC")];
            yield return new Paragraph(
                string.Join(
                    ", ",
                    criteria
                        .Where(item => fit[item.Key] is not null)
                        .Select(item => $"{item.Label} {Format(fit.Number(item.Key), "F3")}")
                ) + "."
            );
        }

        foreach (
            PageBlock block in Warnings(fit).Concat(fit.Is("converged") ? [new Figure(() => Plots.Forest([fit]))] : [])
        )
        {
            yield return block;
        }
    }

    private static IEnumerable<PageBlock> Comparison(Fields comparison)
    {
        Fields[] fits = comparison.Rows("methods");
        IEnumerable<double?> bias = (comparison["biasInStdErrors"] as object?[] ?? []).Select(value =>
            new Fields { { "", value } }.Number("")
        );
        return
        [
            new Heading($"Methods compared. {Title(fits[0])}"),
            new Grid([
                fits[0].Rows("coefficients").Labels("name"),
                .. fits.SelectMany(fit =>
                    new[]
                    {
                        Estimates(fit.Text("method") == "m" ? "M" : fit.Text("method"), fit.Rows("coefficients")),
                        fit.Rows("coefficients").Column("stdError", "SE"),
                    }
                ),
                Fixed("Bias/SE", bias, 2),
            ]),
            new Paragraph(
                $"{RowsUsed(fits[0])}. Bias/SE is the estimated bias of M in its standard errors; below about 0.1 it hardly matters."
            ),
            .. fits.SelectMany(fit =>
                    fit.List<string>("warnings").Select(text => (Text: text, Method: fit.Text("method")))
                )
                .GroupBy(warning => warning.Text, warning => warning.Method)
                .Select(same => new Warning(
                    same.Count() == fits.Length ? same.Key : $"({string.Join(", ", same)}) {same.Key}"
                )),
            new Figure(() => Plots.Forest(fits)),
        ];
    }

    private static IEnumerable<PageBlock> Ranking(Fields ranking)
    {
        (Fields[] rows, string criterion) = (ranking.Rows("rows"), ranking.Text("criterion").ToUpperInvariant());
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
                Text(
                    "",
                    rows.Select(row =>
                        row.Text("status") != "converged" ? row.Text("status").Replace('-', ' ')
                        : row.Is("separated") ? "separated"
                        : ""
                    )
                ),
            ]),
            .. Warnings(ranking),
        ];
    }

    private static IEnumerable<PageBlock> Resampling(Fields result)
    {
        Fields[] rows = result.Rows("coefficients");
        GridColumn[] Interval(string key, string label) =>
            rows.Each(key + "Lower").All(value => value is null)
                ? []
                :
                [
                    rows.Column(key + "Lower", $"{label} {Limit(result, -1)}"),
                    rows.Column(key + "Upper", Limit(result, 1)),
                ];
        return
        [
            new Heading(result.Text("title")),
            new Paragraph(
                $"Method: {MethodName(result)}. {result["replicates"]} replicates: {result["infinite"]} infinite, {result["failed"]} failed, {result["separated"]} with separated data."
            ),
            new Grid([
                rows.Labels("name"),
                rows.Column("original", "Original"),
                rows.Column("bias", "Bias"),
                rows.Column("estimate", "Corrected"),
                rows.Column("stdError", "Std. Error"),
                .. Interval("normal", "Normal"),
                .. Interval("percentile", "Percentile"),
            ]),
            .. Warnings(result),
            .. rows.Where(row => row["histogram"] is Fields)
                .Take(Plots.MostPanels)
                .Select(row => new Figure(() => Plots.Histogram(row))),
        ];
    }

    private static IEnumerable<PageBlock> Study(Fields study)
    {
        Fields[] rows = study.Rows("rows");
        GridColumn[] Optional(string key, Func<IEnumerable<double?>, GridColumn> make) =>
            rows.Each(key).All(value => value is null or 0) ? [] : [make(rows.Each(key))];
        return
        [
            new Heading($"Study: {study.Text("name")} (seed {study["seed"]})"),
            new Grid([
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
            ]),
            .. rows.Each("failures").Any(count => count > 0)
                ?
                [
                    new Paragraph(
                        "Averages leave out the failed runs, so they are conditional on there being an estimate."
                    ),
                ]
                : Array.Empty<PageBlock>(),
            .. Plots.BiasCurves(rows).Select(draw => new Figure(draw)),
        ];
    }

    private static IEnumerable<PageBlock> Predictions(Fields result)
    {
        Fields[] rows = result.Rows("rows");
        return
        [
            new Heading("Predicted means"),
            new Grid([
                Counts("Row", rows.Each("row")),
                rows.Column("estimate", "Estimate"),
                rows.Column("stdError", "Std. Error"),
                rows.Column("lower", Limit(result, -1)),
                rows.Column("upper", Limit(result, 1)),
            ]),
            .. Warnings(result),
        ];
    }

    private static IEnumerable<PageBlock> Diagnostics(Fields[] rows) =>
        [
            new Heading("Diagnostics"),
            new Grid([
                .. rows[0]
                    .Select(field =>
                        field.Key is "row" or "cluster"
                            ? Counts(field.Key, rows.Each(field.Key))
                            : rows.Column(field.Key, field.Key)
                    ),
            ]),
        ];

    private static IEnumerable<PageBlock> Profile(Fields profile, bool alone) =>
        alone
            ?
            [
                new Heading($"{profile.Text("title")} of {profile.Text("name")}"),
                new Figure(() => Plots.Curve(profile)),
                new Grid([
                    profile.Rows("rows").Column("value", profile.Text("name")),
                    Fixed("Objective", profile.Rows("rows").Each("objective"), 4),
                ]),
            ]
            : [new Figure(() => Plots.Curve(profile))];

    private static IEnumerable<PageBlock> Intervals(Fields[] rows)
    {
        GridColumn Side(string key, string header, string infinite) =>
            Numbers(header, rows.Each(key), row =>
                rows[row].Text(key + "Status") == "infinite" ? infinite : "not found"
            );
        return
        [
            new Heading("Intervals"),
            new Grid([
                rows.Labels("name"),
                Text("Type", rows.Select(row => $"{Percent(row.Number("level"))} {row.Text("type")}")),
                Side("lower", "Lower", "-Inf"),
                Side("upper", "Upper", "+Inf"),
                Text(
                    "",
                    rows.Select(row =>
                        row.Text("lowerStatus") == "boundary" || row.Text("upperStatus") == "boundary"
                            ? "ends at a bound"
                            : ""
                    )
                ),
            ]),
            .. rows.SelectMany(Warnings).Distinct(),
        ];
    }

    private static IEnumerable<PageBlock> Tests(Fields[] rows) =>
        [
            new Heading("Tests"),
            new Grid([
                rows.Labels("title"),
                rows.Column("statistic", "Statistic"),
                Counts("Df", rows.Each("degreesOfFreedom")),
                new GridColumn("p-value", [.. rows.Each("pValue").Select(PValue)], true),
            ]),
        ];

    private static IEnumerable<PageBlock> Derived(Fields[] rows) =>
        [
            new Heading("Derived quantities"),
            new Grid([
                rows.Labels("name"),
                rows.Column("estimate", "Estimate"),
                rows.Column("plugIn", "Plug-in"),
                rows.Column("stdError", "Std. Error"),
                rows.Column("lower", "Lower"),
                rows.Column("upper", "Upper"),
            ]),
        ];
}
