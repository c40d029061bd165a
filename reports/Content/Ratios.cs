namespace RbmFunctional.Reports;

/// <summary>How the rows of an exponentiated result are shown and labelled. Their stored estimates and limits are logarithms.</summary>
internal static class Ratios
{
    /// <summary>The kind of an exponential that the model does not declare to be a ratio of anything, as under a probit link.</summary>
    public const string Unnamed = "exp(estimate)";

    private const string Baseline = "baseline ";

    private static readonly string[] OnLogScale =
    [
        "estimate",
        "original",
        "lower",
        "upper",
        "normalLower",
        "normalUpper",
        "percentileLower",
        "percentileUpper",
        "studentizedLower",
        "studentizedUpper",
    ];

    /// <summary>What a row's exponential is called; null if it is not exponentiated. Earlier releases stored ratios with no kind.</summary>
    public static string? KindOf(Fields row) =>
        row["ratioKind"] as string
        ?? (
            row["ratio"] is not null || (row.Has("ratio") && row.Number("infinite") is not (0 or null)) ? Unnamed : null
        );

    /// <summary>The kind of ratio that a row is, or that it is the baseline of.</summary>
    public static string? ScaleOf(Fields row) =>
        KindOf(row) is { } kind && kind.StartsWith(Baseline, StringComparison.Ordinal)
            ? $"{kind[Baseline.Length..]} ratio"
            : KindOf(row);

    public static bool Any(IEnumerable<Fields> rows) => rows.Any(row => KindOf(row) is not null);

    /// <summary>Each row with its estimates and limits exponentiated, if it is a ratio.</summary>
    public static Fields[] Shown(Fields[] rows) => Array.ConvertAll(rows, row => Shown(row, row));

    /// <summary>Estimates or limits, exponentiated if their coefficient is.</summary>
    public static Fields Shown(Fields values, Fields coefficient) =>
        KindOf(coefficient) is null
            ? values
            : Fields.Of(
                values.Select(item =>
                    item is ("estimate", null) && coefficient.Number("infinite") < 0 ? (item.Key, 0.0)
                    : OnLogScale.Contains(item.Key) && values.Number(item.Key) is { } value
                        ? (item.Key, Math.Exp(value))
                    : item
                )
            );

    /// <summary>What heads a column of these rows: the kind of ratio that they share, or else a word that fits them all.</summary>
    public static string Header(IEnumerable<Fields> rows) =>
        Scales(rows) switch
        {
            [] => "Estimate",
            [var only] => Titled(only),
            var several when !several.Contains(Unnamed) => "Ratio",
            _ => Unnamed,
        };

    /// <summary>A kind of ratio at the start of a heading.</summary>
    public static string Titled(string kind) => kind == Unnamed ? kind : Parts.Capitalised(kind);

    /// <summary>What a row is, where its column's header does not say so.</summary>
    public static string Remark(Fields row, string header) =>
        KindOf(row) switch
        {
            null => header == "Estimate" || row.Is("aliased") ? "" : "not a ratio",
            var kind => row.Is("aliased") || kind.Equals(header, StringComparison.OrdinalIgnoreCase) ? "" : kind,
        };

    /// <summary>A column that says what each row is; none unless these rows, or those of the fit that they accompany, have ratios.</summary>
    public static GridColumn[] Kinds(Fields[] rows, Fields main) =>
        Any(rows.Concat(main.Rows("coefficients")))
            ? [GridColumn.Text("Shown as", rows.Select(row => KindOf(row) ?? "not exponentiated"))]
            : [];

    /// <summary>The kinds of ratio among some rows, each once.</summary>
    public static string[] Scales(IEnumerable<Fields> rows) => [.. rows.Select(ScaleOf).OfType<string>().Distinct()];

    /// <summary>A parameter's name for an axis that is not exponentiated, though the table beside it is.</summary>
    public static string OnOwnScale(Fields row) =>
        KindOf(row) switch
        {
            null => row.Text("name"),
            Unnamed => $"{row.Text("name")} (not exponentiated)",
            var kind => $"{row.Text("name")} (log {kind})",
        };
}
