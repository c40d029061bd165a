using System.Text.RegularExpressions;
using static RbmFunctional.Reports.GridColumn;
using static RbmFunctional.Reports.Parts;

namespace RbmFunctional.Reports;

/// <summary>Many fits in one table, with a row for each of their coefficients, tests and derived quantities.</summary>
internal sealed partial class ScanKind() : ResultKind("scan", "scans")
{
    /// <summary>The status of a fit whose input was refused.</summary>
    public const string BadInput = "bad-input";

    /// <summary>The status of a fit that threw an exception which is neither bad input nor a lack of an estimate.</summary>
    public const string Error = "error";

    /// <summary>A sentence lists this many fits or families, and counts the rest.</summary>
    private const int MostListed = 8;

    /// <summary>Beyond this many different warnings, the rest are left to the fits' own fields.</summary>
    private const int MostWarnings = 20;

    /// <summary>The first columns for other programs, which do not depend on what the first fit happens to have.</summary>
    private static readonly string[] Leading =
    [
        "name",
        "estimate",
        "stdError",
        "lower",
        "upper",
        "statistic",
        "pValue",
        "adjustedPValue",
    ];

    public static bool HasFailed(Fields fit) =>
        !fit.Is("converged") && (fit.Text("status") != "infinite" || !fit.List<Fields>("coefficients").Any());

    /// <summary>What a row is called. An average has the name of its column, and so needs its title too.</summary>
    public static string NameOf(Fields row) =>
        row["of"] is string title ? $"{title}: {row.Text("name")}" : row["name"] as string ?? row.Text("title");

    /// <summary>A fit's rows in the table; an empty one if it has none.</summary>
    public static IEnumerable<Fields> RowsOf(Fields fit) =>
        fit.List<Fields>("coefficients")
            .Concat(fit.Has("variation") ? FitKind.Variation(fit) : [])
            .Concat(fit.List<Fields>(Test.List))
            .Concat(fit.List<Fields>(Derived.List))
            .DefaultIfEmpty([]);

    /// <summary>Each warning once with the fits that give it, the causes of failures first. Those that differ only in numbers count as one.</summary>
    public static IEnumerable<string> Gathered(Fields[] fits)
    {
        string Sentence(IEnumerable<(string Text, Fields Fit)> same)
        {
            string[] labels = [.. same.Select(each => each.Fit).Distinct().Select(fit => fit.Text("label"))];
            string text = same.First().Text;
            string whose = labels.Length == fits.Length ? "every fit" : Listed(labels);
            return same.Any(each => each.Text != text) ? $"({whose}; the numbers are those of {labels[0]}) {text}"
                : labels.Length == fits.Length ? text
                : $"({whose}) {text}";
        }

        string[] all =
        [
            .. fits.SelectMany(fit => fit.List<string>("warnings").Select(text => (Text: text, Fit: fit)))
                .OrderBy(each => !(HasFailed(each.Fit) && each.Text == each.Fit.Text("message")))
                .GroupBy(each => UnquotedNumbers().Replace(each.Text, "$1"))
                .Select(Sentence),
        ];
        return all.Length <= MostWarnings
            ? all
            :
            [
                .. all[..MostWarnings],
                $"There are {all.Length - MostWarnings} more warnings. The JSON and the CSV give all those of each fit.",
            ];
    }

    public override IEnumerable<PageBlock> Page(Fields[] results, Fields main) => results.SelectMany(Page);

    public override IEnumerable<Fields> TableRows(Fields result) =>
        result.Rows("fits").SelectMany(fit => RowsOf(fit).Select(row => TableRow(fit, row)));

    /// <summary>Whatever else was asked of the fits follows in a table for each kind, with their labels.</summary>
    public override IEnumerable<Fields[]> Tables(Fields[] results) =>
        base.Tables(results)
            .Concat(
                results
                    .SelectMany(result => result.Rows("fits"))
                    .SelectMany(Further, (fit, section) => (Fit: fit, section.Kind, section.Results))
                    .GroupBy(
                        each => each.Kind,
                        each =>
                            each.Results.SelectMany(each.Kind.TableRows)
                                .Select(row => LabelsOf(each.Fit).Setting([.. row]))
                    )
                    .Select(same => same.SelectMany(rows => rows).ToArray())
            );

    /// <summary>What accompanies a fit and has no place in the one table.</summary>
    private static IEnumerable<(ResultKind Kind, Fields[] Results)> Further(Fields fit) =>
        Sections(fit).ExceptBy([Fit, Test, Derived, Averages], section => section.Kind);

    private static Fields LabelsOf(Fields fit) =>
        new Fields().With(fit, fit.Has("subgroup") && fit.Has("column") ? ["label", "subgroup", "column"] : ["label"]);

    private static Fields TableRow(Fields fit, Fields row) =>
        LabelsOf(fit)
            .With(row, Leading)
            .With(fit, "status", "observations", "method")
            .Setting(("warnings", string.Join(" ", fit.List<string>("warnings"))))
            .Setting([.. row.Where(field => field.Key is not ("title" or "of" or "warnings"))])
            .Setting(("name", NameOf(row)));

    public static string Listed(string[] names) =>
        names.Length <= MostListed + 1
            ? string.Join(", ", names)
            : $"{string.Join(", ", names[..MostListed])} and {names.Length - MostListed} more";

    private static IEnumerable<PageBlock> Page(Fields scan)
    {
        Fields[] fits = scan.Rows("fits");
        Fields[] made = Array.FindAll(fits, fit => fit.Has("method"));
        HashSet<string> ofEach =
        [
            .. scan.Rows("families").Where(each => each.Is("hasEach")).Select(each => each.Text("name")),
        ];
        (Fields Fit, Fields Row)[] lines = [.. fits.SelectMany(fit => Shown(fit, ofEach).Select(row => (fit, row)))];
        string statuses = string.Join(", ", fits.CountBy(Status).Select(each => $"{each.Value} {each.Key}"));
        string Each(Func<Fields, string> phrase) => Listed([.. made.Select(phrase).Distinct()]);
        string errors =
            made.DistinctBy(FitKind.Errors).Count() == 1 ? Each(FitKind.Errors) : Each(fit => fit.Text("covariance"));

        yield return new Heading($"Scan of {fits.Length} fit{(fits.Length == 1 ? "" : "s")}");
        if (made.Length > 0)
        {
            yield return new Paragraph(Title(made[0]));
            yield return new Paragraph($"Method: {Each(MethodName)}. Standard errors: {errors}.");
        }

        yield return new Paragraph($"Status: {statuses}.");
        yield return Table(scan, made.FirstOrDefault() ?? fits[0], lines);
        IGrouping<string, (Fields Fit, Fields Row)>[] families =
        [
            .. lines.Where(line => line.Row["adjustedPValue"] is not null).GroupBy(line => line.Row.Text("family")),
        ];
        if (families.Length > 0)
        {
            yield return new Paragraph(
                "Adjusted p-values are Benjamini and Hochberg's, for the false discovery rate. Each of these is a family of its own, with its number of tests in all the fits: "
                    + $"{Listed([.. families.Select(family => $"{family.Key} ({family.Count()})")])}. The limits are not adjusted."
            );
        }

        if (ofEach.Count > 0 && ofEach.Count < scan.Rows("families").Length)
        {
            yield return new Paragraph("Only the coefficients with 'each' are shown. The CSV and the JSON have all.");
        }

        foreach (PageBlock block in WarningsOf(scan).Concat(Figures(lines)).Concat(fits.SelectMany(FurtherPage)))
        {
            yield return block;
        }
    }

    /// <summary>Where some terms have the scanned column, the other coefficients only adjust for something.</summary>
    private static IEnumerable<Fields> Shown(Fields fit, HashSet<string> ofEach) =>
        RowsOf(fit)
            .Where(_ => !HasFailed(fit))
            .Where(row => ofEach.Count == 0 || row.Has("kind") || ofEach.Contains(row.Text("family")))
            .DefaultIfEmpty([]);

    private static Grid Table(Fields scan, Fields first, (Fields Fit, Fields Row)[] lines)
    {
        (Fields[] fits, Fields[] rows) = (
            Array.ConvertAll(lines, line => line.Fit),
            Ratios.Shown(Array.ConvertAll(lines, line => line.Row))
        );
        string header = Ratios.Header(rows);

        // A test has no estimate, and a failed fit has nothing.
        GridColumn Where(string key, GridColumn column) =>
            column with
            {
                Cells = [.. column.Cells.Select((cell, k) => rows[k].Has(key) ? cell : "")],
            };
        GridColumn Side(string key, int side, Func<Fields, string> infinite) =>
            Where(
                key,
                Numbers(first.Has("level") ? Limit(first, side) : Capitalised(key), rows.Each(key), k =>
                    FitKind.Lacking(rows[k], key, infinite(rows[k]))
                )
            );
        GridColumn Chances(string key, string title) =>
            Where("pValue", new GridColumn(title, [.. rows.Each(key).Select(PValue)], true));
        return new Grid([
            .. first.Has("subgroup") ? [fits.Labels("subgroup", scan.Text("split"))] : Array.Empty<GridColumn>(),
            .. first.Has("column") ? [fits.Labels("column", "each")] : Array.Empty<GridColumn>(),
            Text("Term", rows.Select(NameOf)),
            Text("Rows", fits.Select(fit => $"{fit["observations"]}")) with
            {
                IsNumeric = true,
            },
            Where("estimate", Estimates(header, rows)),
            .. Ratios.Any(rows)
                ? Array.Empty<GridColumn>()
                : [Where("stdError", rows.Column("stdError", "Std. Error"))],
            Side("lower", -1, LeastOf),
            Side("upper", 1, _ => "+Inf"),
            Chances("pValue", "p-value"),
            Chances("adjustedPValue", "Adjusted p"),
            Text("Status", fits.Select(Status)),
            Text("", rows.Select(row => Remark(row, header))),
        ]).Filled;
    }

    /// <summary>A derived quantity may be a ratio as it stands.</summary>
    private static string Remark(Fields row, string header) =>
        !row.Has("estimate") ? ""
        : row.Text("kind") == Derived.Name && header != "Estimate" ? "not exponentiated"
        : FitKind.Remark(row, header);

    /// <summary>A plot for each of the first families: of its estimates if it has few, and else of its p-values.</summary>
    private static IEnumerable<Figure> Figures((Fields Fit, Fields Row)[] lines) =>
        lines
            .Where(line => line.Row.Has("family") && (line.Row["pValue"] ?? line.Row["estimate"]) is not null)
            .GroupBy(line => line.Row.Text("family"), line => line.Row.Setting(("group", LabelOf(line))))
            .OrderBy(family => family.Key == "(Intercept)")
            .Take(Plots.MostPanels)
            .Select(family => new Figure(() => Plots.Scan(family.Key, [.. family])));

    /// <summary>The levels of a scanned factor share a family, so they need their names.</summary>
    private static string LabelOf((Fields Fit, Fields Row) line) =>
        NameOf(line.Row) == line.Row.Text("family")
            ? line.Fit.Text("label")
            : $"{line.Fit.Text("label")}, {NameOf(line.Row)}";

    private static IEnumerable<PageBlock> FurtherPage(Fields fit) =>
        Further(fit)
            .SelectMany(section => section.Kind.Page(section.Results, fit))
            .Where(block => block is not Warning)
            .Select(block => block is Heading heading ? new Heading($"{fit.Text("label")}: {heading.Text}") : block);

    /// <summary>A name in quotes, to keep, or a number.</summary>
    [GeneratedRegex(@"((?<!\w)'[^']*')|-?\d[\d.E+-]*")]
    private static partial Regex UnquotedNumbers();
}
