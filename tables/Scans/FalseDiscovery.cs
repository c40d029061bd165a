using System.Text.RegularExpressions;
using RbmFunctional.Reports;

namespace RbmFunctional.Tables;

/// <summary>The families of a scan's tests, and their p-values adjusted for the false discovery rate.</summary>
internal sealed partial class FalseDiscovery(ScanPlan plan)
{
    /// <summary>The lists of a fit whose rows may have a p-value.</summary>
    private static readonly string[] Lists = ["coefficients", ResultKind.Test.List, ResultKind.Derived.List];

    /// <summary>The fits repeat a few names, so each is read once.</summary>
    private readonly Dictionary<string, string> familyOfName = [];

    /// <summary>Benjamini and Hochberg's adjustment: the least of m p₍ₖ₎/k over the ranks k from a p-value's own upwards.</summary>
    public static double[] Adjusted(double[] pValues)
    {
        int[] order = Engine.Indices.All(pValues.Length);
        Array.Sort([.. pValues], order);
        (double[] adjusted, double least) = (new double[pValues.Length], 1);
        for (int rank = order.Length; rank > 0; rank--)
        {
            least = Math.Min(least, (double)order.Length / rank * pValues[order[rank - 1]]);
            adjusted[order[rank - 1]] = least;
        }

        return adjusted;
    }

    /// <summary>Whether a coefficient is that of a term with the scanned column.</summary>
    public bool HasEach(string name) =>
        plan.HasEach
        && EachInName()
            .Matches(name)
            .Any(match =>
                !plan.Lookalikes.Any(other =>
                    other != ScanPart.Each && name.AsSpan(match.Index).StartsWith(other, StringComparison.Ordinal)
                )
            );

    /// <summary>The fits with a family and an adjusted p-value in each row, and each family's name and number of tests.</summary>
    public (Fields[] Fits, Fields[] Families) Adjust(Fields[] fits)
    {
        OrderedDictionary<string, List<Fields>> families = [];
        HashSet<string> unlike =
        [
            .. fits.SelectMany(ScanFactors.Of)
                .GroupBy(factor => factor.Name, factor => factor.Levels)
                .Where(same => same.Any(levels => !levels.SequenceEqual(same.First())))
                .Select(same => same.Key),
        ];
        Fields Enrolled(Fields fit, Fields row, string list)
        {
            string family =
                list == Lists[0] ? FamilyOf(row.Text("name"))
                : list == ResultKind.Test.List ? FamilyOfTest(ScanKind.NameOf(row))
                : FamilyOfQuantity(fit, row, unlike);
            Fields own = row.Setting(("family", family));
            families.TryAdd(family, []);
            families[family].Add(own);
            return own;
        }

        Fields[] copies = Array.ConvertAll(fits, fit =>
            fit.Setting([
                .. Lists
                    .Where(fit.Has)
                    .Select(list => (list, Array.ConvertAll(fit.Rows(list), row => Enrolled(fit, row, list)))),
            ])
        );
        return (copies, [.. families.Select(family => Adjust(family.Key, family.Value))]);
    }

    private Fields Adjust(string family, List<Fields> rows)
    {
        ILookup<bool, Fields> isTested = rows.ToLookup(row => row.Number("pValue") is >= 0);
        double[] adjusted = Adjusted([.. isTested[true].Select(row => row.Number("pValue")!.Value)]);
        foreach ((Fields row, double value) in isTested[true].Zip(adjusted))
        {
            row.Add("adjustedPValue", value);
        }

        foreach (Fields row in isTested[false])
        {
            row.Add("adjustedPValue", null);
        }

        return Fields.Of([
            ("name", family),
            ("tests", adjusted.Length),
            ("hasEach", rows[0]["kind"] is null && HasEach(family)),
        ]);
    }

    /// <summary>A coefficient's name, without any level of the scanned column. Those differ between columns, as genotypes do.</summary>
    private string FamilyOf(string name) =>
        familyOfName.TryGetValue(name, out string? family)
            ? family
            : familyOfName[name] = HasEach(name) ? LevelOfEach().Replace(name, "${term}") : name;

    /// <summary>A test's title, with the scanned column in the words for a number. A factor is tested as a term, and is the same hypothesis.</summary>
    private string FamilyOfTest(string title) =>
        ZeroHypothesis()
            .Replace(title, match =>
                HasEach(match.Groups["name"].Value) ? $"{match.Groups["name"].Value} = 0" : match.Value
            );

    /// <summary>The name of a derived quantity or an average, without any level of the scanned column.</summary>
    /// <param name="fit">Its fit.</param>
    /// <param name="row">The quantity.</param>
    /// <param name="unlike">The factors whose levels differ between fits.</param>
    private string FamilyOfQuantity(Fields fit, Fields row, HashSet<string> unlike)
    {
        string name = row.Text("name");
        if (row.Text("of").StartsWith(MarginalEffects.Title, StringComparison.Ordinal))
        {
            name = ScanFactors
                .Of(fit)
                .Select(factor => FamilyOfContrast(name, factor.Name, factor.Levels, unlike))
                .FirstOrDefault(found => found is not null)
                ?? name;
        }

        return row.Has("of")
            ? ScanKind.NameOf(row.Setting(("name", plan.HasEach ? SubgroupOfEach().Replace(name, "[each]") : name)))
            : ScanKind.NameOf(row);
    }

    /// <summary>
    /// A contrast names its level only if the factor has more than two. Its family never names a level of the scanned column, and
    /// always names that of a factor whose levels differ between fits. Null if the name needs no change for this factor.
    /// </summary>
    private string? FamilyOfContrast(string name, string factor, string[] levels, HashSet<string> unlike)
    {
        if (plan.HasEach && factor == ScanPart.Each)
        {
            string? start = levels
                .Select(level => $"{factor}[{level}]")
                .Where(own => name.StartsWith(own, StringComparison.Ordinal))
                .MaxBy(own => own.Length);
            return levels.Length > 2 && start is not null ? factor + name[start.Length..] : null;
        }

        bool isOwn = name == factor || name.StartsWith($"{factor}[", StringComparison.Ordinal);
        return isOwn && levels.Length == 2 && unlike.Contains(factor)
            ? $"{factor}[{levels[1]}]{name[factor.Length..]}"
            : null;
    }

    /// <summary>One hypothesis of a test's title, as <c>the term x</c> or <c>x=0</c>. It ends at a comma that is outside parentheses.</summary>
    [GeneratedRegex(@"(?<= of |, )(the term (?<name>.+?)|(?<name>[^ =]+) *=+ *0)(?=$|, (?![^(]*\)))")]
    private static partial Regex ZeroHypothesis();

    /// <summary>The end of an average's name, where it is for one level of the scanned column.</summary>
    [GeneratedRegex(@"\[each=.*\]$")]
    private static partial Regex SubgroupOfEach();

    [GeneratedRegex(@"(?<!\w)each")]
    private static partial Regex EachInName();

    /// <summary>What follows the term in <c>eachAG</c>, <c>each::2</c> or <c>factor(each)2</c>.</summary>
    [GeneratedRegex(@"(?<=^|[:.])(?<term>each)(::)?[^:]*|(?<term>\(each\b[^:]*\))[^:)]+(?=:|$)")]
    private static partial Regex LevelOfEach();
}
