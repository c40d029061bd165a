using static RbmFunctional.Reports.GridColumn;

namespace RbmFunctional.Reports;

/// <summary>Residuals and influence as plots, with the most influential rows listed.</summary>
internal sealed class DiagnosticPlotsKind() : ResultKind("diagnostic-plots", "diagnosticPlots")
{
    private const int Listed = 5;

    public override IEnumerable<PageBlock> Page(Fields[] results, Fields main) => results.SelectMany(Page);

    public override IEnumerable<Fields> TableRows(Fields result) => result.Rows("influence");

    private static IEnumerable<PageBlock> Page(Fields result)
    {
        yield return new Heading("Residuals and influence");
        if (result["message"] is string reason)
        {
            yield return new Paragraph(reason);
        }

        (int residuals, Fields[] moves) = (result.Numbers("residuals").Count(), result.Rows("influence"));
        if (residuals > 0)
        {
            yield return new Figure(() => Plots.Residuals(result));
        }

        if (moves.Length > 0)
        {
            (string unit, string place) = result.Is("byCluster") ? ("cluster", "First row of cluster") : ("row", "Row");
            Fields[] most = [.. moves.OrderByDescending(row => Math.Abs(row.Number("move") ?? 0)).Take(Listed)];
            yield return new Figure(() => Plots.Influence(place, moves, most));
            yield return new Paragraph(
                $"A {unit}'s influence is about how many standard errors it adds to the estimate that it moves most. The largest:"
            );
            yield return new Grid([
                .. moves[0]["clusterKey"] is null ? Array.Empty<GridColumn>() : [most.Labels("clusterKey", "Cluster")],
                most.Labels("place", place),
                most.Labels("name", "Estimate"),
                Fixed("Influence", most.Each("move"), 2),
            ]);
        }

        Fields[] inTime = result.Rows("schoenfeld");
        if (inTime.Length > 0)
        {
            yield return new Paragraph(
                "Each event's scaled Schoenfeld residual estimates a coefficient at its time. Under proportional hazards their smooth line stays near the dotted estimate."
            );
        }

        foreach (Fields coefficient in inTime)
        {
            yield return new Figure(() => Plots.Schoenfeld(coefficient));
        }

        if (residuals < result.Number("residualCount") || moves.Length < result.Number("influenceCount"))
        {
            yield return new Paragraph("The plots show the most extreme points and an even sample of the others.");
        }
    }
}
