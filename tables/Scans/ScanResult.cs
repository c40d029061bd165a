using System.Text.Json.Serialization;
using RbmFunctional.Reports;
using RbmFunctional.Tables;

namespace RbmFunctional;

/// <summary>The fits of a scan in one table, with p-values adjusted for the false discovery rate.</summary>
[JsonConverter(typeof(ResultJsonConverter))]
public sealed class ScanResult : Reportable, IResult
{
    private readonly Fields fields;
    private readonly Lazy<ScanRow[]> rows;

    internal ScanResult(ScanPlan plan, Fields[] made)
    {
        var discovery = new FalseDiscovery(plan);
        (Fields[] fits, Fields[] families) = discovery.Adjust(WithoutEmptySubgroups(made));
        Failures = fits.Count(ScanKind.HasFailed);
        Warnings =
        [
            .. plan.Notes,
            .. UnlikeCoefficients(plan, fits, discovery),
            .. Untested(fits),
            .. ScanKind.Gathered(fits),
        ];
        rows = new(() => [.. fits.SelectMany(fit => ScanKind.RowsOf(fit).Select(row => new ScanRow(fit, row)))]);
        fields = Fields.Of([
            ("kind", ResultKind.Scan.Name),
            ("split", plan.Split),
            ("failures", Failures),
            ("adjustment", "benjamini-hochberg"),
            ("families", families),
            ("warnings", Warnings),
            ("fits", fits),
        ]);
    }

    /// <summary>For each fit in turn, its coefficients, tests and derived quantities. A fit that has none has one row without a name.</summary>
    public IReadOnlyList<ScanRow> Rows => rows.Value.AsReadOnly();

    /// <summary>The number of fits with no result. An infinite M-estimate is a result.</summary>
    public int Failures { get; }

    /// <summary>Why fits failed, and what the others warn of, each with the fits that it concerns.</summary>
    public IReadOnlyList<string> Warnings { get; }

    Fields IResult.Fields => fields;

    /// <summary>A level in which no row meets the condition is no subgroup, as it would be none in a table of the chosen rows.</summary>
    private static Fields[] WithoutEmptySubgroups(Fields[] fits) =>
        [
            .. fits.GroupBy(fit => fit.Text("subgroup"))
                .Where(subgroup => !subgroup.All(fit => fit.Is(ScanRun.NoRowChosen)))
                .SelectMany(subgroup => subgroup),
        ];

    /// <summary>An infinite estimate is a result, but has none of the tests and averages that other fits have.</summary>
    private static IEnumerable<string> Untested(Fields[] fits)
    {
        static bool HasRequests(Fields fit) => ScanKind.RowsOf(fit).Count() > fit.Rows("coefficients").Length;
        string[] labels =
        [
            .. fits.Where(fit => fit.Text("status") == "infinite" && !HasRequests(fit))
                .Select(fit => fit.Text("label")),
        ];
        return labels.Length > 0 && fits.Any(fit => fit.Has(ResultKind.Test.List) || fit.Has(ResultKind.Derived.List))
            ?
            [
                $"The estimate is infinite for {ScanKind.Listed(labels)}, so the tests and averages could not be done there, and the adjustment does not count them. Try Firth's method.",
            ]
            : [];
    }

    /// <summary>Says which coefficients only some fits have, and which factors have other baselines in some.</summary>
    private static IEnumerable<string> UnlikeCoefficients(ScanPlan plan, Fields[] fits, FalseDiscovery discovery)
    {
        Fields[] made = Array.FindAll(fits, fit => fit.Rows("coefficients").Length > 0);
        string[] lacking =
        [
            .. made.SelectMany(fit => fit.List<Fields>("coefficients"))
                .CountBy(row => row.Text("name"))
                .Where(name => name.Value < made.Length && !discovery.HasEach(name.Key))
                .Select(name => name.Key),
        ];

        // A stored shard may lack the levels, and then only the names hint at another baseline.
        string doubt = Array.TrueForAll(made, fit => fit.Has(ScanFactors.Key))
            ? ""
            : " Where a factor lacks its first level it has another baseline, and its coefficients mean something else.";
        IEnumerable<string> baselines = ScanFactors.UnlikeBaselines(made, discovery.HasEach);
        return lacking.Length == 0
            ? baselines
            : baselines.Prepend(
                $"Only some {(plan.HasEach ? "fits" : "subgroups")} have {Core.Warnings.listed(lacking)}.{doubt}"
            );
    }
}

/// <summary>A coefficient, a test or a derived quantity of one fit of a scan. Whatever does not exist is null.</summary>
public sealed class ScanRow
{
    private readonly Fields fit;
    private readonly Fields row;

    internal ScanRow(Fields fit, Fields row) => (this.fit, this.row) = (fit, row);

    /// <summary>The fit's subgroup or column, or both as <c>subgroup: column</c>.</summary>
    public string Label => fit.Text("label");

    /// <summary>The name of the coefficient or quantity, or the title of the test.</summary>
    public string Name => ScanKind.NameOf(row);

    /// <summary>How the fit ended; null if its input was refused, or it threw an unexpected exception.</summary>
    public FitStatus? Status =>
        Enum.TryParse(fit.Text("status").Replace("-", ""), ignoreCase: true, out FitStatus status) ? status : null;

    /// <summary>The status in a sentence or two, or why there is none.</summary>
    public string Message => fit.Text("message");

    /// <summary>The estimate, which is never exponentiated here.</summary>
    public double? Estimate => row.Number("estimate");

    /// <summary>The standard error.</summary>
    public double? StdError => row.Number("stdError");

    /// <summary>The lower confidence limit, for this row alone.</summary>
    public double? Lower => row.Number("lower");

    /// <summary>The upper confidence limit.</summary>
    public double? Upper => row.Number("upper");

    /// <summary>The p-value, as the fit alone gives it.</summary>
    public double? PValue => row.Number("pValue");

    /// <summary>The p-value adjusted by Benjamini and Hochberg's method, over the same coefficient or test in all the fits.</summary>
    public double? AdjustedPValue => row.Number("adjustedPValue");

    /// <summary>The label and the name, with the estimate and the adjusted p-value or else why there are none.</summary>
    public override string ToString() =>
        ScanKind.HasFailed(fit)
            ? $"{Label}: {Message}"
            : $"{Label}, {Name}: {GridColumn.Format(Estimate, "G4")} (adjusted p-value {GridColumn.PValue(AdjustedPValue)})";
}
