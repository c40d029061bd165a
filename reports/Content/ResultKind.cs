namespace RbmFunctional.Reports;

/// <summary>How one kind of result is stored and shown. Stored files depend on its names and its fields': add to them, never change them.</summary>
/// <param name="name">The value of its field <c>kind</c>.</param>
/// <param name="list">The field under which it is listed when it accompanies another result.</param>
internal abstract class ResultKind(string name, string list)
{
    public static readonly ResultKind Fit = new FitKind();
    public static readonly ResultKind ModelSummary = new ModelSummaryKind();
    public static readonly ResultKind Comparison = new ComparisonKind();
    public static readonly ResultKind SideBySide = new SideBySideKind();
    public static readonly ResultKind Interval = new IntervalKind();
    public static readonly ResultKind Profile = new ProfileKind();
    public static readonly ResultKind Test = new TestKind();
    public static readonly ResultKind Derived = new DerivedKind();
    public static readonly ResultKind Averages = new AveragesKind();
    public static readonly ResultKind Overlap = new OverlapKind();
    public static readonly ResultKind Resampling = new ResamplingKind();
    public static readonly ResultKind Predictions = new PredictionsKind();
    public static readonly ResultKind SurvivalCurves = new SurvivalCurvesKind();
    public static readonly ResultKind Effects = new EffectsKind();
    public static readonly ResultKind GroupEffects = new GroupEffectsKind();
    public static readonly ResultKind DiagnosticPlots = new DiagnosticPlotsKind();
    public static readonly ResultKind Diagnostics = new DiagnosticsKind();
    public static readonly ResultKind Ranking = new RankingKind();
    public static readonly ResultKind Study = new StudyKind();
    public static readonly ResultKind Scan = new ScanKind();

    /// <summary>In the order in which they follow a result.</summary>
    public static readonly ResultKind[] All =
    [
        Fit,
        ModelSummary,
        Comparison,
        SideBySide,
        Interval,
        Profile,
        Test,
        Derived,
        Averages,
        Overlap,
        Resampling,
        Predictions,
        SurvivalCurves,
        Effects,
        GroupEffects,
        DiagnosticPlots,
        Diagnostics,
        Ranking,
        Study,
        Scan,
    ];

    public string Name => name;

    public string List => list;

    /// <summary>A result, then those that accompany it, gathered by kind.</summary>
    public static IEnumerable<(ResultKind Kind, Fields[] Results)> Sections(Fields result) =>
        All.Select(kind => (Kind: kind, Results: kind.Among(result)))
            .Where(section => section.Results.Length > 0)
            .OrderBy(section => section.Results[0] != result);

    /// <summary>A report lists all its warnings at the top, and its page shows each beside the result that gave it.</summary>
    public static IEnumerable<PageBlock> PageOf(Fields result)
    {
        PageBlock[][] pages =
        [
            .. Sections(result).Select(section => section.Kind.Page(section.Results, result).ToArray()),
        ];
        PageBlock[] later = [.. pages.Skip(1).SelectMany(page => page)];
        HashSet<string> shown = [.. later.OfType<Warning>().SelectMany(each => each.StandsFor ?? [each.Text])];
        return pages
            .Take(1)
            .SelectMany(page => page)
            .Where(block => !(block is Warning warning && shown.Contains(warning.Text)))
            .Concat(later);
    }

    /// <summary>The result itself if it is of this kind, and those of this kind that accompany it.</summary>
    public Fields[] Among(Fields result) =>
        result.Text("kind") == name ? [result, .. Accompanying(result)] : Accompanying(result);

    /// <summary>Whether a result's field with the name of this kind's list is that list. A scan's fits are its own content.</summary>
    public bool IsListedIn(Fields result) => this != Fit || result.Text("kind") != Scan.Name;

    public Fields[] Accompanying(Fields result) => IsListedIn(result) ? result.Rows(list) : [];

    /// <summary>What a reader sees of some results of this kind, in a report on <paramref name="main"/>.</summary>
    public abstract IEnumerable<PageBlock> Page(Fields[] results, Fields main);

    /// <summary>A result's rows in a table for other programs.</summary>
    public virtual IEnumerable<Fields> TableRows(Fields result) => [result];

    /// <summary>The tables for other programs that some results of this kind make together.</summary>
    public virtual IEnumerable<Fields[]> Tables(Fields[] results) =>
        [
            [.. results.SelectMany(TableRows)],
        ];

    public virtual IEnumerable<string> Warnings(Fields result) => result.List<string>("warnings");

    /// <summary>A result's warnings in a report on <paramref name="main"/>.</summary>
    public virtual IEnumerable<string> WarningsBeside(Fields result, Fields main) => Warnings(result);
}
