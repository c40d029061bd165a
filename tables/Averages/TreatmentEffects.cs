using RbmFunctional.Core;
using static RbmFunctional.Interop;

namespace RbmFunctional.Tables;

/// <summary>The effect of a treatment with two values, from the fit of the outcome and the terms of the propensity.</summary>
internal static class TreatmentEffects
{
    public static AverageEffects Of(Fit fit, string treatment, AverageOptions options)
    {
        TreatmentEstimator estimator = options.Estimator
            ?? (options.Propensity is null ? TreatmentEstimator.GFormula : TreatmentEstimator.DoublyRobust);
        var scenarios = new Scenarios(fit, null, options);
        Formula? terms = options.Propensity is { } text ? PropensityTerms(fit.Model, text, treatment) : null;
        Check(fit, scenarios, treatment, estimator, terms);
        List<string> warnings = [.. scenarios.RemarksOn(terms?.Inputs() ?? [], options.By, treatment)];
        if (terms is not null && UsedRows.Known(scenarios.Table, [.. terms.Inputs()]) is { Missing: > 0 } used)
        {
            fit = OnRows(fit, used.Rows);
            scenarios = new Scenarios(fit, used.Rows, options);
            warnings.Add(
                $"{used.Missing} more row(s) lack a covariate of the propensity. The treatment effect, and the outcome's model within it, leave them out."
            );
        }

        string column =
            estimator == TreatmentEstimator.Ipw ? scenarios.Table.Find(treatment).Name : scenarios.Column(treatment);
        (string[] levels, double[] treated) = Arms(scenarios, column, options.Treated);
        if (
            options.Treated is null
            && !scenarios.HasChosenBaseline(column)
            && DoubtfulChoice(scenarios.Table.Find(column), levels[0], levels[1]) is { } reason
        )
        {
            warnings.Add(
                $"'{levels[1]}' counts as the treated, only because {reason}. Name the treated level, as in --treatment {column}={levels[0]}, or as Treated among the options."
            );
        }

        Fit? propensity = terms is null ? null : Propensity(fit, scenarios.Table, terms, column, treated);
        Expr chance = propensity is null ? 1 : FSharp.Model.mean(propensity.Model);
        Expr[][] predictors = Array.ConvertAll(levels, level => scenarios.At(column, level));
        (List<(string, Average)> effects, List<(string, Average)> means) = ([], []);
        Expr target = options.Population == Population.Treated ? Expr.Shared(treated) : 1;
        foreach (Outcome outcome in scenarios.Outcomes)
        {
            (Average without, Average with) = outcome.Observed is var (mean, response)
                ? FSharp.Causal.arms(
                    estimator,
                    options.Population,
                    Expr.Shared(treated),
                    chance,
                    response,
                    mean(predictors[0]),
                    mean(predictors[1])
                )
                : Tuple.Create(
                    outcome.At(predictors[0]).WeightedBy(target),
                    outcome.At(predictors[1]).WeightedBy(target)
                );
            foreach ((string subgroup, Expr members) in scenarios.Groups)
            {
                Average[] arms =
                [
                    .. new[] { without, with }.Select(arm => arm.WeightedBy(members)).Select(scenarios.WithinRange),
                ];
                effects.Add((column + outcome.Label + subgroup, arms[1].Against(arms[0], options.Scale)));
                means.AddRange(
                    levels.Zip(arms, (level, arm) =>
                        ($"{scenarios.Noun} at {column}={level}{outcome.Label}{subgroup}", arm)
                    )
                );
            }
        }

        bool ofTreated = options.Population == Population.Treated;
        Overlap? overlap = propensity is null
            ? null
            : OverlapModule.create(ofTreated, $"{column}={levels[0]}", $"{column}={levels[1]}", propensity);
        string how = estimator switch
        {
            TreatmentEstimator.GFormula => "by the g-formula",
            TreatmentEstimator.Ipw => "by inverse-probability weights",
            _ => "doubly robust",
        };
        string ownCorrection =
            options.Scale != EffectScale.Difference && Averaging.isReduced(fit)
                ? $" A ratio has its own bias correction, on the log scale, so it differs from that of the two {scenarios.Noun}s."
                : "";
        var caption = new Caption(
            $"Effect of {column} on {(ofTreated ? "the treated" : "everyone")}, {how}{MarginalEffects.Words(options.Scale)}",
            $"{levels[1]} against {levels[0]}.{scenarios.Note}{(terms is null ? "" : $" Propensity: logistic in {(Formula.HasDot(options.Propensity!) ? terms.DescribeTerms() : options.Propensity)}.")}{ownCorrection}",
            [.. warnings],
            false,
            null,
            Optional(overlap)
        );
        Fit[] stages = estimator switch
        {
            TreatmentEstimator.GFormula => [fit],
            TreatmentEstimator.Ipw => [propensity!],
            _ => [fit, propensity!],
        };
        return MarginalEffects.Estimate(caption, [.. effects, .. means], stages);
    }

    private static void Check(
        Fit fit,
        Scenarios scenarios,
        string treatment,
        TreatmentEstimator estimator,
        Formula? terms
    )
    {
        bool isWeighted = estimator != TreatmentEstimator.GFormula;
        string? fault =
            terms is null && isWeighted
                ? "Weighting and the doubly robust estimator need the terms of a propensity model."
            : isWeighted && scenarios.Outcomes.Any(outcome => outcome.Observed is null)
                ? "Weighting by a propensity and the doubly robust estimator do not go with risks by a time. Use the g-formula."
            : isWeighted && scenarios.Response.Events?.Contains(0) == true
                ? "Weighting and the doubly robust estimator do not go with censored times. Use the g-formula."
            : terms?.Inputs().SelectMany(input => input.Names()).Any(name => name.Name == treatment) == true
                ? $"The treatment '{treatment}' cannot be a term of its own propensity."
            : null;
        if (fault is not null)
        {
            throw new InputException(fault);
        }
    }

    private static Formula PropensityTerms(Model model, string text, string treatment)
    {
        Recipe recipe = Recipe.Of(model);
        IEnumerable<string> lagged = recipe.Coding.Lags?.Calls.Select(call => call.Name) ?? [];
        return recipe.Coding.Mean.Formula.FurtherTerms(
            text,
            "the propensity",
            recipe.FreeColumns.Except([TableColumn.CleanName(treatment), .. lagged])
        );
    }

    private static Fit OnRows(Fit fit, int[] rows)
    {
        if (rows.Length == 0)
        {
            throw new InputException("No row has all the covariates of the propensity.");
        }

        return Like(fit, new Model(Inheritance.onRows(rows, fit.Model.Spec)));
    }

    private static Fit Like(Fit fit, Model model, Method? method = null) =>
        Fitting.withOptions(fit.Options, FSharp.Model.fit(method ?? fit.Method, model));

    /// <summary>The two levels, and 1 or 0 for each row. Each subgroup must have both.</summary>
    private static (string[] Levels, double[] Treated) Arms(Scenarios scenarios, string column, string? chosen)
    {
        string?[] labels = scenarios.Table.Text(column);
        if (Array.IndexOf(labels, null) is var missing and >= 0)
        {
            throw new InputException(
                $"The treatment '{column}' is missing in {scenarios.Table.Describe(missing)}. Add it to the formula, so that such rows are dropped."
            );
        }

        TableColumn cells = scenarios.Table.Find(column);
        string[] found = cells.OutcomeLevels();
        if (found.Length != 2)
        {
            throw new InputException(
                found.Length == 1
                    ? $"The treatment '{column}' is '{found[0]}' in every row that is used, so the other arm has no rows."
                    : $"The treatment '{column}' has {found.Length} values, {Checks.quoted(found)}; it must have two. Keep the rows of two, or ask for marginal effects."
            );
        }

        string[] levels =
            // A file may list yes before no, but only relevel() makes yes the baseline of a treatment.
            scenarios.Levels(column)
                is [var first, var second]
            && scenarios.HasChosenBaseline(column)
            && found.Contains(first)
            && found.Contains(second)
                ? [first, second]
                : found;
        if (chosen is not null)
        {
            int row = Array.IndexOf(cells.Matches(chosen), 1);
            levels =
                row >= 0
                    ? [found.First(level => level != labels[row]), labels[row]!]
                    : throw new InputException(
                        $"The treatment '{column}' has no level '{chosen}'; it has {Checks.quoted(found)}."
                    );
        }

        double[] treated = Array.ConvertAll(labels, label => label == levels[1] ? 1.0 : 0);
        foreach ((string subgroup, Expr members) in scenarios.Groups)
        {
            if (
                members
                    .ToArray(treated.Length)
                    .Zip(treated)
                    .Where(row => row.First == 1)
                    .DistinctBy(row => row.Second)
                    .Count() < 2
            )
            {
                throw new InputException($"One arm of '{column}' has no rows in the subgroup {subgroup}.");
            }
        }

        return (levels, treated);
    }

    /// <summary>What made a level the treated one; null if that is what anyone expects, as yes or the larger of two plain numbers is.</summary>
    private static string? DoubtfulChoice(TableColumn cells, string untreated, string treated)
    {
        string CodeOf(string level) => Spelling.Spell(cells.ValueLabels!.First(each => each.Label == level).Code, 0);
        bool isExpected =
            cells.IsLogical() ? TableColumn.Truth(treated) == true
            : cells.IsCoded ? cells.IsIndicator()
            : !cells.IsText;
        return isExpected ? null
            : cells.IsCoded ? $"its code is {CodeOf(treated)} and that of '{untreated}' is {CodeOf(untreated)}"
            : cells.ValueLabels is not null ? $"it comes after '{untreated}' in the file's order of the levels"
            : $"it comes after '{untreated}' in the alphabet";
    }

    /// <summary>It takes the outcome's method, weights, frequencies and dependence.</summary>
    private static Fit Propensity(Fit outcome, Table rows, Formula terms, string column, double[] treated)
    {
        Spec given = outcome.Model.Spec;
        var encoder = new Encoder(terms, rows, given.Settings.Frequency?.Value);
        RegressionData data = FSharp.RegressionData.create(encoder.Design(rows), treated);
        data = encoder.Offset(rows) is { } offset ? FSharp.RegressionData.withOffset(offset, data) : data;
        Model model = FSharp.Glm.model(FSharp.Family.binomial(FSharp.Link.logit), data);
        model = given.Capabilities.Weights is { } weights ? FSharp.Model.weight(weights.Value, model) : model;
        model = given.Settings.Frequency is { } counts ? FSharp.Model.frequency(counts.Value, model) : model;
        Fit fit = Like(outcome, FSharp.Model.withDependence(new Dependence(given.Settings.Kernel), model));
        if (fit.IsSeparated)
        {
            string separated = Checks.quoted(fit.Coefficients.Where(row => row.IsSeparated).Select(row => row.Name));
            throw new InputException(
                $"The propensity model is separated in {separated}: for some rows the covariates determine '{column}', so the other arm has none like them. Leave those rows out, or simplify the model."
            );
        }

        return fit.HasEstimate ? fit : fit.Refuse<Fit>("estimate of the propensity");
    }
}
