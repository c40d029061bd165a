using static RbmFunctional.Reports.GridColumn;

namespace RbmFunctional.Reports;

/// <summary>The objective along one parameter. Beside another result it shows as a plot alone.</summary>
internal sealed class ProfileKind() : ResultKind("profile", "profiles")
{
    public override IEnumerable<PageBlock> Page(Fields[] results, Fields main) =>
        results.SelectMany(profile => profile == main ? Alone(profile) : [Curve(profile)]);

    public override IEnumerable<Fields> TableRows(Fields result) =>
        result.Rows("rows").Select(row => row.With(result, "name"));

    private static Figure Curve(Fields profile) => new(() => Plots.Curve(profile));

    private static PageBlock[] Alone(Fields profile) =>
        [
            new Heading($"{profile.Text("title")} of {profile.Text("name")}"),
            Curve(profile),
            new Grid([
                profile.Rows("rows").Column("value", Ratios.OnOwnScale(profile)),
                Fixed("Objective", profile.Rows("rows").Each("objective"), 4),
            ]),
        ];
}
