using System.Globalization;
using RbmFunctional.Core;
using static RbmFunctional.Interop;

namespace RbmFunctional.Tables;

/// <summary>Average slopes, contrasts and predictions of a regression from a formula.</summary>
internal static class MarginalEffects
{
    /// <summary>How the title of slopes and contrasts starts.</summary>
    public const string Title = "Average marginal effects";

    /// <summary>A grid has about this many steps, unless its values are given.</summary>
    private const int GridSteps = 10;

    public static AverageEffects Of(Fit fit, string[] columns, AverageOptions options)
    {
        var scenarios = new Scenarios(fit, null, Plain(options));
        (List<(string, Average)> wanted, List<string> notes, List<string> warnings) = ([], [], []);
        foreach (string column in columns.Select(scenarios.Column).Distinct())
        {
            if (scenarios.Levels(column) is { } levels)
            {
                scenarios.Table.Part?.NoteLevels(column, levels);
                wanted.AddRange(Contrasts(scenarios, column, levels, options.Scale));
                notes.Add($"{column}: {(levels.Length == 2 ? levels[1] : "each level")} against {levels[0]}.");
                continue;
            }

            (string[] steps, bool hasSlope) = scenarios.Shape(column);
            if (!hasSlope || options.Scale != EffectScale.Difference)
            {
                throw new InputException(
                    hasSlope
                        ? $"The effect of '{column}' is a slope, which has no ratio. Ratios are for a factor or a 0/1 column."
                        : $"'{column}' enters the model only through steps, so it has no slope. Ask for average predictions along it."
                );
            }

            (Expr[] predictors, Expr[] rates) = scenarios.Slopes(column);
            wanted.AddRange(Each(scenarios, column, outcome => outcome.Slope(predictors, rates)));
            notes.Add($"{column}: the slope.");
            warnings.AddRange(
                steps.Take(1).Select(_ => $"The slope of '{column}' leaves out any jumps in {Checks.quoted(steps)}.")
            );
            if (scenarios.Table.Find(column).HasMissing())
            {
                warnings.Add(
                    $"The rows in which '{column}' is missing count with a slope of zero. For the others alone, write --by \"is.na({column})\"."
                );
            }
        }

        var caption = new Caption(
            Title + Words(options.Scale),
            string.Join(' ', notes) + scenarios.Note,
            [.. scenarios.RemarksOn([], options.By), .. warnings],
            true,
            null,
            null
        );
        return Estimate(caption, wanted, fit);
    }

    public static AverageEffects Along(Fit fit, string name, double[] values, AverageOptions options)
    {
        if (Plain(options).Scale != EffectScale.Difference)
        {
            throw new InputException("Average predictions are no contrasts, so they have no scale.");
        }

        var scenarios = new Scenarios(fit, null, options);
        string column = scenarios.Column(name);
        Checks.finite("A value of the grid", Function((int place) => $"place {place + 1}"), values);
        string[] levels =
            values.Length > 0
                ? Spelt(values)
                : scenarios.Levels(column)
                    ?? Spelt(Grid(Array.FindAll(scenarios.Table.SharedNumbers(column), double.IsFinite)));
        if (values.Length > 0 && scenarios.Table.Find(column).IsText)
        {
            throw new InputException($"'{column}' is text, so its grid is its levels and takes no numbers.");
        }

        (List<(string, Average)> wanted, List<Tuple<string, double>> places) = ([], []);
        foreach (string level in levels)
        {
            (Expr[] predictors, string label) = (scenarios.At(column, level), $"{column}={level}");
            foreach ((string full, Average average) in Each(scenarios, label, outcome => outcome.At(predictors)))
            {
                wanted.Add((full, scenarios.WithinRange(average)));
                places.Add(Tuple.Create(full[label.Length..], NumberText.Parse(level, '.')));
            }
        }

        var along = places.TrueForAll(place => !double.IsNaN(place.Item2))
            ? Tuple.Create(column, places.ToArray())
            : null;
        var caption = new Caption(
            $"Average predictions along {column}",
            $"Each is the mean prediction with every row's {column} at that value.{scenarios.Note}",
            [.. scenarios.RemarksOn([], options.By)],
            false,
            Optional(along),
            null
        );
        return Estimate(caption, wanted, fit);
    }

    public static string Words(EffectScale scale) =>
        scale switch
        {
            EffectScale.Ratio => ", as ratios",
            EffectScale.OddsRatio => ", as odds ratios",
            _ => "",
        };

    public static AverageEffects Estimate(
        Caption caption,
        IEnumerable<(string, Average)> wanted,
        params Fit[] stages
    ) => Reporting.estimate(caption, [.. wanted.Select(each => each.ToTuple())], stages);

    private static AverageOptions Plain(AverageOptions options) =>
        options is { Propensity: null, Estimator: null, Treated: null, Population: Population.Everyone }
            ? options
            : throw new InputException(
                "A propensity, an estimator, a treated level and a population are for a treatment effect."
            );

    /// <summary>One average for each outcome and each subgroup.</summary>
    private static (string Name, Average Average)[] Each(
        Scenarios scenarios,
        string name,
        Func<Outcome, Average> make
    ) =>
        [
            .. from outcome in scenarios.Outcomes
            let average = make(outcome)
            from subgroup in scenarios.Groups
            select (name + outcome.Label + subgroup.Label, average.WeightedBy(subgroup.Members)),
        ];

    private static IEnumerable<(string, Average)> Contrasts(
        Scenarios scenarios,
        string column,
        string[] levels,
        EffectScale scale
    )
    {
        (string Name, Average Average)[] At(string level)
        {
            Expr[] predictors = scenarios.At(column, level);
            return Each(scenarios, levels.Length == 2 ? column : $"{column}[{level}]", outcome =>
                scenarios.WithinRange(outcome.At(predictors))
            );
        }

        (string Name, Average Average)[] baseline =
            levels.Length > 1
                ? At(levels[0])
                : throw new InputException($"'{column}' is '{levels[0]}' in every row, so it has no effect.");
        return levels
            .Skip(1)
            .SelectMany(level =>
                At(level).Zip(baseline, (own, other) => (own.Name, own.Average.Against(other.Average, scale)))
            );
    }

    private static string[] Spelt(double[] values) =>
        [.. values.Distinct().Select(value => value.ToString(CultureInfo.InvariantCulture))];

    /// <summary>The column's own values if they are few, and else round numbers within its range.</summary>
    private static double[] Grid(double[] values)
    {
        if (values.Distinct().Take(GridSteps + 2).ToArray() is { Length: <= GridSteps + 1 } few)
        {
            return [.. few.Order()];
        }

        (double least, double most) = (values.Min(), values.Max());
        double rough = (most - least) / GridSteps;
        double unit = Math.Pow(10, Math.Floor(Math.Log10(rough)));
        double step =
            unit
            * (rough / unit) switch
            {
                < 1.5 => 1,
                < 3.5 => 2,
                < 7.5 => 5,
                _ => 10,
            };
        double first = Math.Ceiling(least / step);
        return
        [
            .. Enumerable
                .Range(0, (int)(Math.Floor(most / step) - first) + 1)
                .Select(k =>
                    double.Parse(
                        ((first + k) * step).ToString("G12", CultureInfo.InvariantCulture),
                        CultureInfo.InvariantCulture
                    )
                ),
        ];
    }
}
