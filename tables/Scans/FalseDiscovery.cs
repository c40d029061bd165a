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
        Fields Enrolled(Fields row, string list)
        {
            string family = list == Lists[0] ? FamilyOf(row.Text("name")) : ScanKind.NameOf(row);
            Fields own = row.Setting(("family", family));
            families.TryAdd(family, []);
            families[family].Add(own);
            return own;
        }

        Fields[] copies = Array.ConvertAll(fits, fit =>
            fit.Setting([
                .. Lists
                    .Where(fit.Has)
                    .Select(list => (list, Array.ConvertAll(fit.Rows(list), row => Enrolled(row, list)))),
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

    [GeneratedRegex(@"(?<!\w)each")]
    private static partial Regex EachInName();

    /// <summary>What follows the term in <c>eachAG</c>, <c>each::2</c> or <c>factor(each)2</c>.</summary>
    [GeneratedRegex(@"(?<=^|[:.])(?<term>each)(::)?[^:]*|(?<term>\(each\b[^:]*\))[^:)]+(?=:|$)")]
    private static partial Regex LevelOfEach();
}
