using static RbmFunctional.Reports.GridColumn;

namespace RbmFunctional.Reports;

/// <summary>The columns and phrases that several kinds of result share.</summary>
internal static class Parts
{
    public static IEnumerable<double?> Each(this Fields[] rows, string key) => rows.Select(row => row.Number(key));

    public static GridColumn Labels(this Fields[] rows, string key, string header = "") =>
        Text(header, rows.Select(row => row.Text(key)));

    public static GridColumn Column(this Fields[] rows, string key, string header) => Numbers(header, rows.Each(key));

    /// <summary>A column, or none if no row has the field.</summary>
    public static GridColumn[] IfAny(this Fields[] rows, string key, Func<IEnumerable<double?>, GridColumn> make) =>
        rows.Each(key).All(value => value is null) ? [] : [make(rows.Each(key))];

    /// <summary>The degrees of freedom, if any row has them.</summary>
    public static GridColumn[] Freedom(this Fields[] rows, string key = "df", string header = "df") =>
        rows.IfAny(key, values => Fixed(header, values, 1));

    public static GridColumn PValues(this Fields[] rows, string header) =>
        new(header, [.. rows.Each("pValue").Select(PValue)], true);

    /// <summary>A row with some fields of the result that it belongs to.</summary>
    public static Fields With(this Fields row, Fields parent, params string[] keys) =>
        Fields.Of(row.Concat(keys.Select(key => (key, parent[key]))));

    /// <summary>Whether either limit of an interval has this status.</summary>
    public static bool Ends(Fields row, string status) =>
        row.Text("lowerStatus") == status || row.Text("upperStatus") == status;

    /// <summary>How a lower limit that is infinite is shown.</summary>
    public static string LeastOf(Fields row) => Ratios.KindOf(row) is null ? "-Inf" : "0";

    /// <summary>Those of some remarks that are not empty, as one.</summary>
    public static string Phrases(params string[] remarks) =>
        string.Join("; ", remarks.Where(remark => remark.Length > 0));

    public static string Percent(double? share) => Format(100 * share, "0.###") + "%";

    /// <summary>The heading of the lower (−1) or the upper (1) confidence limit.</summary>
    public static string Limit(Fields result, int side) => Percent(0.5 + (side * result.Number("level") / 2));

    /// <summary>The model's title with a capital, unless it starts with a one-letter response.</summary>
    public static string Title(Fields fit) =>
        fit.Text("model") switch
        {
            "" => "Written model",
            [_, ' ', '~', ..] formula => formula,
            var title => Capitalised(title),
        };

    public static string Capitalised(string text) =>
        text is [var first, .. var rest] ? char.ToUpperInvariant(first) + rest : text;

    public static string RowsUsed(Fields fit) =>
        $"{fit["observations"]} rows used"
        + (
            fit["events"] is not null ? $" ({SubjectsAndEvents(fit)})"
            : fit["censoredRows"] is { } censored ? $" ({censored} censored)"
            : ""
        )
        + (fit.Number("droppedRows") > 0 ? $", {fit["droppedRows"]} dropped for missing values" : "")
        + (fit["excludedRows"] is { } excluded ? $", {excluded} left out by the condition{Conditions(fit)}" : "");

    private static string Conditions(Fields fit) =>
        string.Join(" or", fit.List<string>("conditions").Select(condition => $" ({condition})"));

    private static string SubjectsAndEvents(Fields fit) =>
        (fit["subjects"] is { } subjects ? $"{subjects} subjects, " : "")
        + $"{fit["events"]} event{(fit.Number("events") == 1 ? "" : "s")}";

    public static string Status(Fields fit) => fit.Text("status").Replace('-', ' ');

    public static IEnumerable<PageBlock> WarningsOf(Fields result) =>
        result.List<string>("warnings").Select(text => new Warning(text));

    /// <summary>The names of the coefficients of any of the fits, in the order in which they first come.</summary>
    public static string[] TermsOf((string Name, Fields Fit)[] fits) =>
        [.. fits.SelectMany(each => each.Fit.Rows("coefficients")).Select(row => row.Text("name")).Distinct()];

    /// <summary>Each warning once, with the names of the fits that give it unless all do.</summary>
    public static IEnumerable<Warning> WarningsOfEach((string Name, Fields Fit)[] fits) =>
        fits.SelectMany(each => each.Fit.List<string>("warnings").Select(text => (Text: text, each.Name)))
            .GroupBy(warning => warning.Text, warning => warning.Name)
            .Select(same => new Warning(
                same.Count() == fits.Length ? same.Key : $"({string.Join(", ", same)}) {same.Key}"
            ));

    public static GridColumn Estimates(string header, Fields[] rows)
    {
        string Absent(int row) =>
            rows[row].Number("infinite") switch
            {
                > 0 => "+Inf",
                < 0 => "-Inf",
                _ => rows[row].Is("aliased") ? "aliased" : "NA",
            };
        return Numbers(header, rows.Each("estimate"), Absent);
    }

    public static string MethodName(Fields fit) =>
        fit.Text("method") switch
        {
            "m" => "M-estimation, with no bias reduction",
            "finite" => "finite reduced-bias M-estimation",
            "firth" when fit.Has("groups") => "restricted maximum likelihood (REML)",
            "firth" => "Firth's adjusted scores",
            "cox-snell" => "Cox and Snell's correction",
            var other => $"{other} reduced-bias M-estimation",
        };
}
