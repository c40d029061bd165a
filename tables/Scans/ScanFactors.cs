using RbmFunctional.Core;
using RbmFunctional.Reports;

namespace RbmFunctional.Tables;

/// <summary>The levels that the factors have in each fit of a scan. Each fit finds them in its own rows, so they can differ.</summary>
internal static class ScanFactors
{
    /// <summary>The field of a fit that lists its factors.</summary>
    public const string Key = "factorLevels";

    /// <summary>Beyond this many factors whose baselines differ, the rest are only named.</summary>
    private const int MostDescribed = 3;

    public static Fields[] Stored(ScanPart part) =>
        [
            .. part.Factors!.OrderBy(factor => factor.Key, StringComparer.Ordinal)
                .Select(factor => Fields.Of([("name", factor.Key), ("levels", factor.Value)])),
        ];

    /// <summary>A fit's factors, each with its baseline first.</summary>
    public static IEnumerable<(string Name, string[] Levels)> Of(Fields fit) =>
        fit.List<Fields>(Key).Select(factor => (factor.Text("name"), factor.List<string>("levels").ToArray()));

    /// <summary>A warning for each factor whose baseline differs between fits. A scanned column is compared only with itself.</summary>
    public static IEnumerable<string> UnlikeBaselines(Fields[] fits, Func<string, bool> hasEach)
    {
        (string Name, ILookup<string, string> Labels)[] unlike =
        [
            .. from fit in fits
            from factor in Of(fit)
            let name = factor.Name == ScanPart.Each && fit.Has("column") ? fit.Text("column")
            : hasEach(factor.Name) ? $"{factor.Name} of {fit.Text("column")}"
            : factor.Name
            group (Baseline: factor.Levels[0], Label: fit.Text("label")) by name into same
            let labels = same.ToLookup(each => each.Baseline, each => each.Label)
            where labels.Count > 1
            select (same.Key, labels),
        ];
        foreach ((string name, ILookup<string, string> labels) in unlike.Take(MostDescribed))
        {
            string baselines = ScanKind.Listed([
                .. labels.Select(same => $"'{Suggestion.Quote(same.Key)}' ({ScanKind.Listed([.. same])})"),
            ]);
            yield return $"'{name}' has another baseline in some fits, so its coefficients and contrasts mean something else there. The baselines are {baselines}. To choose one, use relevel().";
        }

        if (unlike.Length > MostDescribed)
        {
            yield return $"The baselines of {Warnings.listed([.. unlike[MostDescribed..].Select(factor => factor.Name)])} also differ between fits.";
        }
    }
}
