using RbmFunctional.Core;
using static RbmFunctional.Interop;

namespace RbmFunctional.Tables;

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
        if (left is CallSyntax { Function: "cbind" } call)
        {
            return family.HasBinaryResponse
                ? Grouped(name, call.Match(2, "successes", "failures")!, sample, family)
                : throw call.Error("cbind() is for the binomial families.");
        }

        if (!family.HasBinaryResponse)
        {
            return new Response(name, Encoder.Numbers(left, sample.Table), null);
        }

        Syntax inner = left is CallSyntax { Function: "factor" or "as.factor" } factor
            ? factor.Match(1, "x")[0]!
            : left;
        TableColumn? cells = inner is NameSyntax column ? sample.Table.Find(column.Name) : null;
        string?[] labels =
            cells is not null && (inner != left || cells.IsText) && !cells.IsLogical() ? cells.Labels() : [];
        if (
            Categories.Sorted(labels) is [var failure, var success]
            && !failure.Equals(success, StringComparison.OrdinalIgnoreCase)
        )
        {
            sample.Note($"{name} has two levels: '{success}' counts as 1 and '{failure}' as 0.");
            return new Response(name, Array.ConvertAll(labels, label => label == success ? 1.0 : 0.0), null);
        }

        return new Response(name, Encoder.Numbers(inner, sample.Table), null);
    }

    public RegressionData Data(RegressionCoding coding, Sample sample)
    {
        RegressionData data = FSharp.RegressionData.create(coding.Mean.Design(sample.Table), Values);
        data = FSharp.RegressionData.described(
            Name,
            $"Column '{sample.Roles.Weights}'",
            Function(sample.Table.Describe),
            data
        );
        if (Trials is not null)
        {
            data = FSharp.RegressionData.withTrials(Trials, data);
        }
        else if (sample.Numbers(sample.Roles.Weights) is { } weights)
        {
            data = FSharp.RegressionData.withWeights(weights, data);
        }

        foreach ((string name, Encoder encoder) in coding.Further)
        {
            data = FSharp.RegressionData.withPredictor(
                name,
                encoder.Design(sample.Table),
                Optional(encoder.Offset(sample.Table)),
                data
            );
        }

        return coding.Mean.Offset(sample.Table) is { } offset ? FSharp.RegressionData.withOffset(offset, data) : data;
    }

    private static Response Grouped(string name, Syntax[] sides, Sample sample, Family family)
    {
        Expr Counts(Syntax side)
        {
            double[] counts = Encoder.Numbers(side, sample.Table);
            if (family.IsLikelihood)
            {
                Checks.counts($"'{Encoder.Label(side)}'", Function(sample.Table.Describe), counts);
            }
            else
            {
                Checks.weights($"'{Encoder.Label(side)}'", Function(sample.Table.Describe), counts);
            }

            return Expr.Shared(counts);
        }

        sample.KeepPositive((Counts(sides[0]) + Counts(sides[1])).ToArray());
        Expr trials = Counts(sides[0]) + Counts(sides[1]);
        return new Response(name, (Counts(sides[0]) / trials).ToArray(), trials.ToArray());
    }
}
