namespace RbmFunctional.Reports;

/// <summary>Survival curves as a plot.</summary>
internal sealed class SurvivalCurvesKind() : ResultKind("survival-curves", "survivalCurves")
{
    public override IEnumerable<PageBlock> Page(Fields[] results, Fields main) =>
        results.SelectMany(Page).Prepend(new Heading("Survival curves"));

    private static IEnumerable<PageBlock> Page(Fields result)
    {
        if (result.Rows("curves").Length > 0)
        {
            yield return new Figure(() => Plots.Survival(result));
        }

        yield return new Paragraph(result.Text("note"));
    }
}
