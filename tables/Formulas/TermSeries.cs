using RbmFunctional.Engine;

namespace RbmFunctional.Tables;

/// <summary>Finds the series of a term: its columns with one for each level of a factor, whose reference a fit must report.</summary>
internal static class TermSeries
{
    /// <summary>Two levels make one comparison, which needs no plot against time.</summary>
    private const int FewestPlotted = 3;

    /// <summary>The variable along which a term is a series: that of i(), or a factor that is crossed with numbers or with two groups.</summary>
    public static int? Axis(int[] term, Categories?[] factors)
    {
        int[] own = [.. term.Where(v => factors[v] is not null).OrderByDescending(v => factors[v]!.Levels.Length)];
        return Array.FindIndex(own, v => factors[v]!.Variable is Indicators) is var place and >= 0 ? own[place]
            : term.Length > 1 && own.Length > 0 && own.Skip(1).All(v => factors[v]!.Levels.Length <= 2) ? own[0]
            : null;
    }

    /// <param name="term">The term's label.</param>
    /// <param name="others">The term's other variables, as they were written.</param>
    /// <param name="factor">The factor of the axis.</param>
    /// <param name="codes">Each row's level of it.</param>
    /// <param name="columns">The term's columns, with their values.</param>
    public static IEnumerable<LevelSeries> Of(
        string term,
        string[] others,
        Categories factor,
        double[] codes,
        IEnumerable<(PlannedColumn Column, double[]? Values)> columns
    )
    {
        Syntax inner = Categories.AsFactor(factor.Variable)?.Inner ?? factor.Variable;
        string spelling = others is [var only]
            ? $"i({inner.Text}, {only}, ref = ...)"
            : string.Join(':', others.Prepend($"i({inner.Text}, ref = ...)"));
        double[] numbers = Array.ConvertAll(factor.InOrder, level => NumberText.Parse(level, '.'));
        bool areNumbers = Array.TrueForAll(numbers, double.IsFinite);
        foreach (
            var same in columns.Where(each => each.Column.Level is not null).GroupBy(each => each.Column.Multiplier)
        )
        {
            var byLevel = same.ToDictionary(each => factor.Levels[each.Column.Level!.Value]);
            SeriesLevel Level(string label, int rank)
            {
                double at = areNumbers ? numbers[rank] : rank;
                return byLevel.TryGetValue(label, out var own)
                    ? new(label, at, own.Column.Name, same.Key == "" || Varies(own.Values, codes, own.Column.Level))
                    : new(label, at, null, true);
            }

            yield return new LevelSeries(
                term,
                Encoder.Label(inner),
                same.Key,
                [.. factor.InOrder.Select(Level)],
                spelling
            )
            {
                NamesReference = factor.ReferenceCount > 0,
                IsEventStudy =
                    factor.Variable is Indicators
                    && factor.Levels.Length >= FewestPlotted
                    && (factor.HasOrder || inner is CallSyntax { Function: "cut" } || AreDates(factor.Levels)),
            };
        }
    }

    /// <summary>Labels of one length that start with the year, such as 2020-03 or 2020Q1, sort in the order of time.</summary>
    private static bool AreDates(string[] levels) =>
        levels.All(level =>
            level.Length == levels[0].Length && level is ['1' or '2', _, _, _, ..] && level[..4].All(char.IsAsciiDigit)
        );

    private static bool Varies(double[]? values, double[] codes, int? level) =>
        values?.Where((_, row) => codes[row] == level).Distinct().Skip(1).Any() == true;
}
