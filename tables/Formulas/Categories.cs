using System.Runtime.CompilerServices;

namespace RbmFunctional.Tables;

/// <summary>A variable of a formula that is coded by indicators, with the levels that it had in the fitted data.</summary>
internal sealed record Categories(Syntax Variable, string[] Levels)
{
    /// <summary>The place of each level, found once for a list of levels.</summary>
    private static readonly ConditionalWeakTable<string[], Dictionary<string, int>> Places = [];

    /// <summary>The file's labels for the values, by which another table may give a level as its code.</summary>
    public (double Code, string Label)[]? ValueLabels { get; init; }

    private bool IsOrderedByFile { get; init; }

    /// <summary>The levels before any reference was moved to the front.</summary>
    public string[] InOrder { get; private init; } = Levels;

    /// <summary>How many of the first levels the formula names as references.</summary>
    public int ReferenceCount { get; private init; }

    /// <summary>For a column of yes and no, or of labels for 0 and 1, the place of yes or 1 (−1 if no row has it); otherwise null.</summary>
    public int? Yes =>
        Variable is not NameSyntax && !Variable.IsLogical ? null
        : Levels.Length <= 2 && Levels.All(level => TableColumn.Truth(level) is not null)
            ? Array.FindIndex(Levels, level => TableColumn.Truth(level) == true)
        : Levels.All(level => CodeOf(level) is 0 or 1) ? Array.FindIndex(Levels, level => CodeOf(level) == 1)
        : null;

    /// <summary>Null if the variable is a number.</summary>
    public static Categories? Of(Syntax variable, Table table)
    {
        if (variable.IsLogical)
        {
            return new Categories(variable, ["FALSE", "TRUE"]);
        }

        if (AsFactor(variable) is null && !(variable is NameSyntax name && table.Find(name.Name).IsText))
        {
            return null;
        }

        TableColumn column = Cells(variable, table);
        string[] sorted = AsFactor(variable)?.Inner is CallSyntax { Function: "cut" } cut
            ? [.. Cuts.Of(cut).Labels.Intersect(column.Labels().OfType<string>())]
            : column.Levels();
        if (sorted.Length > TableLimits.FactorLevels)
        {
            string advice = column.HoldsDates()
                ? $" For a trend in dates, write days({column.Name})."
                : " For more, make them fixed effects, as in y ~ x | id.";
            throw new InputException(
                $"'{Encoder.Label(variable)}' has {sorted.Length} levels, such as '{Suggestion.Quote(sorted[0])}'; the limit for a factor is {TableLimits.FactorLevels}.{advice}"
            );
        }

        string Named(Syntax level)
        {
            string wanted = (level as TextSyntax)?.Value ?? level.Text;
            int row = Array.IndexOf(column.Matches(wanted), 1);
            string advice =
                double.IsNaN(NumberText.Parse(wanted, '.')) || sorted.Length == 0
                    ? Suggestion.For(wanted, sorted)
                    : $" Its levels run from '{Suggestion.Quote(sorted[0])}' to '{Suggestion.Quote(sorted[^1])}'.";
            return row >= 0
                ? column.Labels()[row]!
                : throw variable.Error($"There is no level '{wanted}' of '{column.Name}' in the rows used.{advice}");
        }

        string[] references =
            variable is Indicators { References: [_, ..] listed } ? [.. listed.Select(Named).Distinct()]
            : AsFactor(variable)?.Baseline is { } baseline ? [Named(baseline)]
            : [];
        if (variable is Indicators && references.Length == sorted.Length)
        {
            throw variable.Error($"Every level of '{column.Name}' is a reference, so the term has no column.");
        }

        return new Categories(variable, [.. references, .. sorted.Except(references)])
        {
            InOrder = sorted,
            ReferenceCount = references.Length,
            ValueLabels = column.ValueLabels,
            IsOrderedByFile = column.IsOrdered,
        };
    }

    /// <summary>The categories of a response, which may be numbers.</summary>
    public static Categories OfResponse(Syntax variable, Table table) =>
        Of(variable, table)
        ?? new Categories(variable, Cells(variable, table).Levels())
        {
            ValueLabels = Cells(variable, table).ValueLabels,
            IsOrderedByFile = Cells(variable, table).IsOrdered,
        };

    /// <summary>Whether the levels are in an order of their own, and not only that of the alphabet.</summary>
    public bool HasOrder =>
        Variable is CallSyntax { Function: "cut" }
        || IsOrderedByFile
        || Levels.All(level => !double.IsNaN(NumberText.Parse(level, '.')) || TableColumn.Truth(level) is not null);

    /// <summary>Levels are sorted as numbers if they all are, else as text ignoring case.</summary>
    public static string[] Sorted(IEnumerable<string?> labels)
    {
        string[] distinct = [.. labels.OfType<string>().Distinct()];
        if (distinct.All(label => !double.IsNaN(NumberText.Parse(label, '.'))))
        {
            return
            [
                .. distinct
                    .OrderBy(label => NumberText.Parse(label, '.'))
                    .ThenBy(label => label, StringComparer.Ordinal),
            ];
        }

        return
        [
            .. distinct
                .OrderBy(label => label.ToLowerInvariant(), StringComparer.Ordinal)
                .ThenByDescending(label => label, StringComparer.Ordinal),
        ];
    }

    /// <summary>What a factor's labels are read from, and the level that should come first.</summary>
    public static (Syntax Inner, Syntax? Baseline)? AsFactor(Syntax syntax) =>
        syntax switch
        {
            CallSyntax { Function: "factor" or "as.factor" } call => (call.Match(1, "x")[0]!, null),
            CallSyntax { Function: "cut" } => (syntax, null),
            Indicators { Factor: var factor } call => (
                AsFactor(factor)?.Inner ?? factor,
                call.References.FirstOrDefault() ?? AsFactor(factor)?.Baseline
            ),
            CallSyntax { Function: "relevel" } call when call.Match(2, "x", "ref") is [{ } inner, var baseline] => (
                AsFactor(inner)?.Inner ?? inner,
                baseline
            ),
            _ => null,
        };

    /// <summary>Each row's place among the levels. A new level is refused, or is −1 if there are no words for that.</summary>
    public double[] Codes(Table table, string? unknown = "the fitted data do not have")
    {
        if (Variable.IsLogical)
        {
            return Encoder.Numbers(Variable, table);
        }

        TableColumn column = Cells(Variable, table);
        Dictionary<string, int> places = Places.GetOrAdd(Levels, static levels =>
            levels.Index().ToDictionary(level => level.Item, level => level.Index)
        );
        Dictionary<string, int> others = [];

        // Another file may spell a level in another way: Yes for yes, or 2.50 for 2.5.
        int Find(int row)
        {
            string spelt = column.Spelt(row)
                ?? throw new InputException($"'{Encoder.Label(Variable)}' is missing in {table.Describe(row)}.");
            if (places.TryGetValue(spelt, out int code) || others.TryGetValue(spelt, out code))
            {
                return code;
            }

            bool? truth = TableColumn.Truth(spelt);
            bool isLogical = Levels.Length <= 2 && Levels.All(level => TableColumn.Truth(level) is not null);
            int[] same =
            [
                .. Enumerable
                    .Range(0, Levels.Length)
                    .Where(k =>
                        column.Word(row) is null
                            ? CodeOf(Levels[k]) == column.Value(row)
                            : (isLogical && TableColumn.Truth(Levels[k]) == truth)
                                || (column.IsCoded && NumberText.Parse(Levels[k], '.') == column.Value(row))
                    ),
            ];
            return others[spelt] =
                same is [var only] ? only
                : unknown is null ? -1
                : throw new InputException(
                    $"'{Encoder.Label(Variable)}' is '{Suggestion.Quote(spelt)}' in {table.Describe(row)}, a level that {unknown}.{Suggestion.For(spelt, Levels)}"
                );
        }

        return [.. Enumerable.Range(0, table.RowCount).Select(row => (double)Find(row))];
    }

    private double CodeOf(string level) =>
        ValueLabels?.FirstOrDefault(each => each.Label == level) is (var code, not null)
            ? code
            : NumberText.Parse(level, '.');

    /// <summary>The column whose labels are a variable's levels.</summary>
    public static TableColumn Cells(Syntax variable, Table table) =>
        (AsFactor(variable)?.Inner ?? variable) switch
        {
            NameSyntax name => table.Find(name.Name),
            CallSyntax { Function: "cut" } cut => Cuts.Of(cut).Cells(table),
            var expression => new TableColumn(expression.Text, Encoder.Numbers(expression, table), null),
        };
}
