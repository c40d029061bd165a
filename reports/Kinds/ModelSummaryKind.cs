using static RbmFunctional.Reports.Parts;

namespace RbmFunctional.Reports;

/// <summary>What a saved model shows of itself: what was fitted, and the estimates.</summary>
internal sealed class ModelSummaryKind() : ResultKind("model-summary", "modelSummaries")
{
    public override IEnumerable<PageBlock> Page(Fields[] results, Fields main) => results.SelectMany(Page);

    public override IEnumerable<Fields> TableRows(Fields result) => result.Rows("coefficients");

    private static IEnumerable<PageBlock> Page(Fields model)
    {
        yield return new Heading(model.Text("model") is [_, ..] title ? $"Saved model: {title}" : "Saved model");
        yield return new Paragraph(
            $"Method: {MethodName(model)}. Fitted to {model["observations"]} rows. Standard errors: {model.Text("covariance")}."
        );

        // Above predictions, the model is only named.
        if (model.Rows(Predictions.List).Length == 0)
        {
            Fields[] rows = model.Rows("coefficients");
            yield return new Grid([
                rows.Labels("name"),
                rows.Column("estimate", "Estimate"),
                rows.Column("stdError", "Std. Error"),
            ]);
        }

        foreach (PageBlock warning in WarningsOf(model))
        {
            yield return warning;
        }
    }
}
