using static RbmFunctional.Reports.GridColumn;
using static RbmFunctional.Reports.Parts;

namespace RbmFunctional.Reports;

/// <summary>The propensities of a treatment's arms, and the balance of their covariates.</summary>
internal sealed class OverlapKind() : ResultKind("overlap", "overlap")
{
    public override IEnumerable<PageBlock> Page(Fields[] results, Fields main) => results.SelectMany(Page);

    /// <summary>An arm and a covariate each fill their own columns of one table.</summary>
    public override IEnumerable<Fields> TableRows(Fields result) =>
        result
            .Rows("arms")
            .Concat(result.Rows("balance"))
            .Select(row =>
                new Fields().With(
                    row,
                    "name",
                    "rows",
                    "lowestPropensity",
                    "highestPropensity",
                    "effectiveSize",
                    "before",
                    "after"
                )
            );

    private static IEnumerable<PageBlock> Page(Fields overlap)
    {
        (Fields[] arms, Fields[] balance) = (overlap.Rows("arms"), overlap.Rows("balance"));
        yield return new Heading("Overlap");
        yield return new Grid([
            arms.Labels("name"),
            Counts("Rows", arms.Each("rows")),
            Fixed("Effective size", arms.Each("effectiveSize"), 1),
            Fixed("Lowest propensity", arms.Each("lowestPropensity"), 3),
            Fixed("Highest", arms.Each("highestPropensity"), 3),
        ]);
        if (balance.Length > 0)
        {
            yield return new Grid([
                balance.Labels("name", "Standardised difference"),
                Fixed("Before weighting", balance.Each("before"), 3),
                Fixed("After", balance.Each("after"), 3),
            ]);
        }

        foreach (PageBlock warning in WarningsOf(overlap))
        {
            yield return warning;
        }

        yield return new Figure(() => Plots.Propensities(arms));
    }
}
