using System.Runtime.InteropServices;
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

    /// <summary>The starts of the intervals that Surv() gives.</summary>
    public double[]? Entries { get; private init; }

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
                ? Censored(survival, sample)
                : throw survival.Error("Surv() is for the survival families: cox, weibull, lognormal and loglogistic.");
        }

        if (family.HasCategories)
        {
            return Categorical(name, left, sample, family);
        }

        if (!family.HasBinaryResponse)
        {
            return new Response(name, Amounts(left, sample), null);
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

        if (cells is { IsCoded: true, IsText: true } && !cells.IsIndicator() && cells.Levels().Length > 2)
        {
            throw TooManyLabels(name, cells);
        }

        return new Response(name, Amounts(inner, sample), null);
    }

    /// <summary>The numbers of a response, in any model. The sample notes what the codes of a labelled one stand for.</summary>
    public static double[] Amounts(Syntax response, Sample sample)
    {
        (double[]? numbers, string? note) = CodedColumns.Read(response, sample.Table);
        if (note is not null)
        {
            sample.Note(note);
        }

        return numbers ?? Encoder.Numbers(response, sample.Table);
    }

    public RegressionData Data(RegressionCoding coding, Sample sample, Table? changed = null)
    {
        RegressionData data = FSharp.RegressionData.create(
            coding.Mean.Design(changed ?? sample.Table),
            ImmutableCollectionsMarshal.AsImmutableArray(Values)
        );
        data = FSharp.RegressionData.described(
            Name,
            $"Column '{sample.Roles.Weights}'",
            Function(sample.Table.Describe),
            data
        );
        data = coding.Effects is { } keys ? FSharp.RegressionData.withEffects(keys.In(sample), data) : data;
        if (coding.Random is { } random)
        {
            Design effects = random.Design(changed ?? sample.Table);
            data = FSharp.RegressionData.withRandomEffects(random.Terms.Name, random.Keys(sample.Table), effects, data);
        }

        data = sample.Numbers(sample.Roles.Variances) is { } variances
            ? FSharp.RegressionData.withVariances(variances, data)
            : data;
        data = Events is null ? data : FSharp.RegressionData.withEvents(Events, data);
        data = Entries is null ? data : FSharp.RegressionData.withEntries(Entries, data);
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
                encoder.Design(changed ?? sample.Table),
                Optional(encoder.Offset(changed ?? sample.Table)),
                data
            );
        }

        return coding.Mean.Offset(changed ?? sample.Table) is { } offset
            ? FSharp.RegressionData.withOffset(offset, data)
            : data;
    }

    private static InputException TooManyLabels(string subject, TableColumn cells) =>
        new(
            $"{subject} must have two values, and has {CodedColumns.Listed(cells.ValueLabels!)}. Name any code that stands for a missing value (--missing), "
                + $"or say which label counts, as in {cells.Name} == \"{Suggestion.Quote(cells.Levels()[0])}\"."
        );

    private static Response Censored(CallSyntax call, Sample sample)
    {
        if (Array.Find(call.Arguments, argument => argument.Name is "type" or "origin") is { Name: { } option } given)
        {
            throw given.Value.Error(
                $"Surv() takes no '{option}'. Times are censored on the right: write Surv(time, event) or Surv(start, stop, event)."
            );
        }

        // R calls the start and the stop time and time2.
        Syntax?[] arguments =
            call.Arguments.Length < 3 ? [null, .. call.Match(1, "time", "event")]
            : call.Arguments.Any(argument => argument.Name is "time" or "time2")
                ? call.Match(3, "time", "time2", "event")
            : call.Match(3, "start", "stop", "event");
        return new($"The time '{Encoder.Label(arguments[1]!)}'", Amounts(arguments[1]!, sample), null)
        {
            Entries = arguments[0] is { } start ? Amounts(start, sample) : null,
            Events = arguments[2] is { } indicator ? EventsOf(indicator, sample) : null,
        };
    }

    private static double[] EventsOf(Syntax indicator, Sample sample)
    {
        TableColumn? cells = CodedColumns.Named(indicator, sample.Table);
        if (cells?.IsLogical() == true)
        {
            return Amounts(indicator, sample);
        }

        // R also allows 1 and 2.
        double[] codes = Encoder.Numbers(indicator, sample.Table);
        int censored = codes.Contains(2) && Array.TrueForAll(codes, code => code is 1 or 2) ? 1 : 0;
        string name = Encoder.Label(indicator);
        if (cells is null)
        {
            if (censored == 1)
            {
                sample.Note($"'{name}' is 1 or 2: 2 counts as an event, and 1 as a censored time.");
            }
        }
        else if (!Array.TrueForAll(codes, code => code - censored is 0 or 1))
        {
            throw TooManyLabels($"The event '{name}'", cells);
        }
        else if (
            cells.ValueLabels is not [(0, _), (1, _)] and not [(0, _)]
            || SoundsCensored(cells.ValueLabels[^1].Label)
        )
        {
            string Label(int code) =>
                cells.ValueLabels!.FirstOrDefault(each => each.Code == code).Label is { } label
                    ? $"'{Suggestion.Quote(label)}' ({code})"
                    : $"{code}";
            sample.Note(
                $"In '{name}', {Label(censored + 1)} counts as an event, and {Label(censored)} as a censored time. "
                    + $"To choose the event, compare with its label, as in {name} == \"{Suggestion.Quote(cells.Levels()[0])}\"."
            );
        }

        return Array.ConvertAll(codes, code => code - censored);
    }

    private static bool SoundsCensored(string label) =>
        label.StartsWith("censored", StringComparison.OrdinalIgnoreCase)
        || label.StartsWith("alive", StringComparison.OrdinalIgnoreCase);

    private static Response Categorical(string name, Syntax left, Sample sample, Family family)
    {
        Categories found = Categories.OfResponse(
            Encoder.Fixed(left, inner => Encoder.Numbers(inner, sample.Table)),
            sample.Table
        );
        if (family.Levels.Count > 0)
        {
            sample.Retract(Remarks.LostOrder(Encoder.Label(left)));
            return new Response(
                name,
                (found with { Levels = [.. family.Levels] }).Codes(sample.Table, "is not among those given"),
                null
            );
        }

        if (left is NameSyntax column && sample.Table.Find(column.Name) is { IsText: false } numbered)
        {
            // This refuses a stray word among the numbers, which would otherwise be one more category.
            numbered.Numbers(sample.Table.Describe);
        }

        if (family.IsOrdered && CodedColumns.Named(left, sample.Table)?.ValueLabels is { } labels && StandApart(labels))
        {
            sample.Note(
                $"{name} is ordered by its codes: {CodedColumns.Listed(labels)}. Name any code that stands for a missing value (--missing)."
            );
        }

        if (!family.IsOrdered)
        {
            sample.Table.Part?.NoteLevels(name, found.Levels);
        }

        if (family.IsOrdered && found.Levels.Length > 1 && !found.HasOrder)
        {
            throw new InputException(
                $"{name} is text, so the order of its categories is not known. They are {Checks.quoted(found.Levels)}; give them as levels (--levels), from the lowest to the highest."
            );
        }

        return new Response(name, found.Codes(sample.Table), null) { Levels = found.Levels };
    }

    /// <summary>Whether the codes have a gap or go below zero, as those for a refusal do.</summary>
    private static bool StandApart((double Code, string Label)[] labels) =>
        labels[0].Code < 0 || labels[^1].Code - labels[0].Code >= labels.Length;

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
