using System.Text.Json.Serialization;
using RbmFunctional.Reports;

namespace RbmFunctional;

/// <summary>A form in which a result can be written.</summary>
public enum ReportFormat
{
    /// <summary>Aligned tables for reading.</summary>
    Text,

    /// <summary>Every number at full precision. Later releases can open it.</summary>
    Json,

    /// <summary>The tables at full precision, with an empty line between two.</summary>
    Csv,

    /// <summary>One self-contained page with tables and plots.</summary>
    Html,

    /// <summary>The text's tables as Markdown.</summary>
    Markdown,

    /// <summary>The text's tables as LaTeX, to put in a document. It needs no package.</summary>
    Latex,
}

/// <summary>One or more results, ready to be written or as read back from JSON.</summary>
[JsonConverter(typeof(ResultJsonConverter))]
public sealed class Report : Reportable, IResult
{
    private Report(Fields fields) => Fields = fields;

    /// <summary>The warnings of all its results, each once.</summary>
    public IReadOnlyList<string> Warnings =>
        [
            .. ResultKind
                .Sections(Fields)
                .SelectMany(section =>
                    section.Results.SelectMany(result => section.Kind.WarningsBeside(result, Fields))
                )
                .Distinct(),
        ];

    Fields IResult.Fields => Fields;

    private Fields Fields { get; }

    /// <summary>A report of a result, and of any that accompany it.</summary>
    public static Report Of(Reportable result, params IEnumerable<Reportable> others)
    {
        Fields main = ((IResult)result).Fields;
        Fields[] rest = [.. others.Select(other => ((IResult)other).Fields)];
        static Fields Alone(Fields fields) =>
            Fields.Of(
                fields.Where(field => !ResultKind.All.Any(kind => kind.List == field.Key && kind.IsListedIn(fields)))
            );
        Fields all = Alone(main);
        foreach (ResultKind kind in ResultKind.All)
        {
            Fields[] same = [.. kind.Accompanying(main), .. rest.SelectMany(kind.Among).Select(Alone)];
            if (same.Length > 0)
            {
                all.Add(
                    kind.IsListedIn(main)
                        ? kind.List
                        : throw new InputException("A fit cannot accompany a scan in a report. Put the fit first."),
                    same
                );
            }
        }

        // A program that reads only the list at the top must not miss what a test or an effect warns of.
        IReadOnlyList<string> warnings = new Report(all).Warnings;
        return new Report(Fields.Of(all.Select(field => field.Key == "warnings" ? (field.Key, warnings) : field)));
    }

    /// <summary>Fits, or stored reports of fits, in one table with a named column for each.</summary>
    public static Report SideBySide(params IEnumerable<(string Name, Reportable Fit)> fits)
    {
        static Fields Column((string Name, Reportable Fit) each) =>
            ((IResult)each.Fit).Fields is var fields && fields.Text("kind") == ResultKind.Fit.Name
                ? Fields.Of([("name", each.Name), ("fit", fields)])
                : throw new InputException(
                    $"'{each.Name}' is a result of the kind '{fields.Text("kind")}', and only fits can be put side by side."
                );

        Fields[] columns = [.. fits.Select(Column)];
        return columns.Length == 0 ? throw new InputException("There are no fits to put side by side.")
            : columns.CountBy(column => column.Text("name")).FirstOrDefault(name => name.Value > 1).Key is { } twice
                ? throw new InputException($"Two of the fits are called '{twice}'.")
            : new Report(Fields.Of([("kind", ResultKind.SideBySide.Name), ("columns", columns)]));
    }

    /// <summary>Opens a file of JSON that this or an earlier release wrote.</summary>
    public static Report Load(string path)
    {
        try
        {
            return Parse(File.Exists(path) ? File.ReadAllText(path) : throw new IOException("There is no such file."));
        }
        catch (Exception error) when (error is InputException or IOException or UnauthorizedAccessException)
        {
            throw new InputException($"Cannot read '{path}'. {error.Message}", error);
        }
    }

    /// <summary>Opens the JSON that this or an earlier release wrote.</summary>
    public static Report Parse(string json)
    {
        if (json.EndsWith(".json", StringComparison.OrdinalIgnoreCase))
        {
            throw new InputException("Report.Parse takes the JSON itself. To open a file, write Report.Load(path).");
        }

        var report = new Report(Json.Read(json, "The result"));
        try
        {
            return report.Format(ReportFormat.Text).Length > 0
                ? report
                : throw new InputException(
                    $"The file holds '{report.Fields.Text("kind")}', which is not a result that can be shown."
                );
        }
        catch (Exception error) when (error is IndexOutOfRangeException or InvalidOperationException)
        {
            throw new InputException(
                "The result is damaged: a table that it should have is missing or incomplete.",
                error
            );
        }
    }

    /// <summary>The report in one of its forms.</summary>
    public string Format(ReportFormat format) =>
        format switch
        {
            ReportFormat.Text => TextPage.Of(ResultKind.PageOf(Fields)),
            ReportFormat.Json => Json.Write(Fields),
            ReportFormat.Csv => CsvPage.Of(Fields),
            ReportFormat.Html => HtmlPage.Document([.. ResultKind.PageOf(Fields)]),
            ReportFormat.Markdown => MarkdownPage.Of(ResultKind.PageOf(Fields)),
            ReportFormat.Latex => LatexPage.Of(ResultKind.PageOf(Fields)),
            _ => throw new ArgumentOutOfRangeException(nameof(format)),
        };

    /// <summary>Its plots, each a complete SVG image.</summary>
    public IReadOnlyList<string> Plots() =>
        [.. ResultKind.PageOf(Fields).OfType<Figure>().Select(figure => figure.Svg())];

    /// <summary>Writes the report to a file, whole or not at all.</summary>
    public void Save(string path, ReportFormat format) => AtomicFile.Write(path, Format(format));

    /// <summary>The columns of the first table that its CSV has; none if that is empty.</summary>
    internal (string Name, object?[] Cells)[] FirstTable() =>
        CsvPage.Tables(Fields).FirstOrDefault() is ({ } keys, var rows)
            ? Array.ConvertAll(keys, key => (key, Array.ConvertAll(rows, row => row[key])))
            : [];
}
