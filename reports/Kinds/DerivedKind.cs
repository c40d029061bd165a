using static RbmFunctional.Reports.Parts;

namespace RbmFunctional.Reports;

/// <summary>Functions of the parameters, in one table. Those that are averages have a table of their own.</summary>
internal sealed class DerivedKind() : ResultKind("derived", "derived")
{
    public override IEnumerable<PageBlock> Page(Fields[] results, Fields main) =>
        Array.FindAll(results, row => row["of"] is null) is [_, ..] own ? Table(own, main) : [];

    private static IEnumerable<PageBlock> Table(Fields[] results, Fields main) =>
        [
            new Heading("Derived quantities"),
            new Grid([
                results.Labels("name"),
                results.Column("estimate", "Estimate"),
                results.Column("plugIn", "Plug-in"),
                results.Column("stdError", "Std. Error"),
                .. results.Freedom(),
                results.Column("lower", "Lower"),
                results.Column("upper", "Upper"),
                .. Ratios.Kinds(results, main),
            ]),
            .. results.SelectMany(WarningsOf).Distinct(),
        ];
}
