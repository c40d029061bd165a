using RbmFunctional.Core;
using static RbmFunctional.Interop;

namespace RbmFunctional.Tables;

/// <summary>The left side of a formula, read for a family.</summary>
/// <param name="Name">What messages call it.</param>
/// <param name="Values">The response; a proportion if there are trials.</param>
/// <param name="Trials">The numbers of trials that cbind() gives.</param>
internal sealed record Response(string Name, double[] Values, double[]? Trials)
{
    /// <summary>The event indicators that Surv() gives.</summary>
    public double[]? Events { get; private init; }

    /// <summary>The categories whose places the values are.</summary>
    public string[]? Levels { get; private init; }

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

        if (left is CallSyntax { Function: "Surv" } survival)
        {
            return family.HasEvents
                ? Censored(survival.Match(1, "time", "event"), sample)
                : throw survival.Error("Surv() is for the survival families: weibull, lognormal and loglogistic.");
        }

        if (family.HasCategories)
        {
            return Categorical(name, left, sample, family);
        }

        if (!family.HasBinaryResponse)
        {
            return new Response(name, Encoder.Numbers(left, sample.Table), null);
        }

        Syntax inner = left is CallSyntax { Function: "factor" or "as.factor" } factor
            ? factor.Match(1, "x")[0]!
            : left;
        TableColumn? cells = inner is NameSyntax column ? sample.Table.Find(column.Name) : null;
        bool hasLevels = cells is not null && (inner != left || cells.IsText) && !cells.IsIndicator();
        if (
            hasLevels
            && cells!.OutcomeLevels() is [var failure, var success]
            && !failure.Equals(success, StringComparison.OrdinalIgnoreCase)
        )
        {
            sample.Note($"{name} has two levels: '{success}' counts as 1 and '{failure}' as 0.");
            return new Response(name, Array.ConvertAll(cells.Labels(), label => label == success ? 1.0 : 0.0), null);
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
        data = coding.Effects is { } keys ? FSharp.RegressionData.withEffects(keys.In(sample.Table), data) : data;
        data = Events is null ? data : FSharp.RegressionData.withEvents(Events, data);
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

    private static Response Censored(Syntax?[] arguments, Sample sample)
    {
        double[]? events = arguments[1] is { } indicator ? Encoder.Numbers(indicator, sample.Table) : null;

        if (
            arguments[1] is NameSyntax name
            && sample.Table.Find(name.Name) is { IsCoded: true } cells
            && !cells.IsIndicator()
            && cells.IsLogical()
        )
        {
            events = cells.Matches("yes");
        }

        // R's other coding.
        if (events is not null && events.Contains(2) && Array.TrueForAll(events, value => value is 1 or 2))
        {
            sample.Note($"'{Encoder.Label(arguments[1]!)}' is 1 or 2: 2 counts as an event, and 1 as a censored time.");
            events = Array.ConvertAll(events, value => value - 1);
        }

        return new Response(
            $"The time '{Encoder.Label(arguments[0]!)}'",
            Encoder.Numbers(arguments[0]!, sample.Table),
            null
        )
        {
            Events = events,
        };
    }

    private static Response Categorical(string name, Syntax left, Sample sample, Family family)
    {
        Categories found = Categories.OfResponse(
            Encoder.Fixed(left, inner => Encoder.Numbers(inner, sample.Table)),
            sample.Table
        );
        if (family.Levels.Count > 0)
        {
            return new Response(
                name,
                (found with { Levels = [.. family.Levels] }).Codes(sample.Table, "is not among those given"),
                null
            );
        }

        if (family.IsOrdered && found.Levels.Length > 1 && !found.HasOrder)
        {
            throw new InputException(
                $"{name} is text, so the order of its categories is not known. They are {Checks.quoted(found.Levels)}; give them as levels, from the lowest to the highest."
            );
        }

        return new Response(name, found.Codes(sample.Table), null) { Levels = found.Levels };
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
