using RbmFunctional.Core;
using RbmFunctional.Tables;
using static RbmFunctional.Interop;

namespace RbmFunctional;

/// <summary>The left side of a formula, read for a family.</summary>
/// <param name="Name">What messages call it.</param>
/// <param name="Values">The response; a proportion if there are trials.</param>
/// <param name="Trials">The numbers of trials that cbind() gives.</param>
internal sealed record Response(string Name, double[] Values, double[]? Trials)
{
    /// <summary>Also drops the sample's rows that have no trials.</summary>
    public static Response Read(Syntax left, Sample sample, Family family)
    {
        string name = $"The response '{Encoder.Label(left)}'";
        bool isBinomial = family.Name is "binomial" or "quasi-binomial";
        if (left is CallSyntax { Function: "cbind" } call)
        {
            return isBinomial
                ? Grouped(name, call.Match(2, "successes", "failures")!, sample, family)
                : throw call.Error("cbind() is for the binomial families.");
        }

        Syntax inner =
            left is CallSyntax { Function: "factor" or "as.factor" } factor && isBinomial
                ? factor.Match(1, "x")[0]!
                : left;
        if (
            isBinomial
            && inner is NameSyntax column
            && sample.Table.Find(column.Name) is var cells
            && (inner != left || cells.IsText)
            && !cells.IsLogical()
            && cells.Labels() is var labels
            && Categories.Sorted(labels) is [var failure, var success]
            && !failure.Equals(success, StringComparison.OrdinalIgnoreCase)
        )
        {
            sample.Note($"{name} has two levels: '{success}' counts as 1 and '{failure}' as 0.");
            return new Response(name, Array.ConvertAll(labels, label => label == success ? 1.0 : 0.0), null);
        }

        return new Response(name, Encoder.Numbers(inner, sample.Table), null);
    }

    public RegressionData Data(Encoder encoder, Sample sample) =>
        new(
            encoder.Design(sample.Table),
            Values,
            Optional(Trials ?? sample.Numbers(sample.Roles.Weights)),
            Optional(encoder.Offset(sample.Table)),
            Tuple.Create(Name, $"Column '{sample.Roles.Weights}'"),
            Function(sample.Table.Describe),
            Trials is not null
        );

    private static Response Grouped(string name, Syntax[] sides, Sample sample, Family family)
    {
        double[] Counts(Syntax side)
        {
            double[] counts = Encoder.Numbers(side, sample.Table);
            (
                family.Name == "binomial"
                    ? (Action<string, Microsoft.FSharp.Core.FSharpFunc<int, string>, double[]>)Checks.counts
                    : Checks.weights
            )($"'{Encoder.Label(side)}'", Function(sample.Table.Describe), counts);
            return counts;
        }

        double[] Trials() =>
            (Expr.Shared(Counts(sides[0])) + Expr.Shared(Counts(sides[1]))).Values(sample.Table.RowCount);
        sample.KeepPositive(Trials());
        double[] trials = Trials();
        return new Response(name, (Expr.Shared(Counts(sides[0])) / Expr.Shared(trials)).Values(trials.Length), trials);
    }
}
