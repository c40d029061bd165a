using static RbmFunctional.Reports.GridColumn;
using static RbmFunctional.Reports.Parts;

namespace RbmFunctional.Reports;

/// <summary>Tests of hypotheses, in one table.</summary>
internal sealed class TestKind() : ResultKind("test", "tests")
{
    public override IEnumerable<PageBlock> Page(Fields[] results, Fields main) =>
        [
            new Heading("Tests"),
            new Grid([
                results.Labels("title"),
                results.Column("statistic", "Statistic"),
                Counts("Df", results.Each("degreesOfFreedom")),
                .. results.Freedom("denominatorDegreesOfFreedom", "Denom. df"),
                results.PValues("p-value"),
            ]),
            .. results.SelectMany(WarningsOf).Distinct(),
        ];
}
