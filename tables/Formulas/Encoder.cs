using System.Globalization;
using RbmFunctional.Engine;

namespace RbmFunctional.Tables;

/// <summary>Turns rows into a formula's design, as R's model.matrix does. It keeps the levels that it first saw, for new data.</summary>
internal sealed class Encoder
{
    private readonly string[]?[] levels;

    public Encoder(Formula formula, Table table)
    {
        Formula = formula;
        levels = new string[]?[formula.Variables.Length];
        foreach (int v in formula.Terms.SelectMany(term => term).Distinct())
        {
            levels[v] = Levels(formula.Variables[v], table);
        }
    }

    public Formula Formula { get; }

    /// <summary>Levels are sorted as numbers if they all are, else as text ignoring case.</summary>
    public static string[] Sorted(IEnumerable<string?> labels)
    {
        string[] distinct = [.. labels.OfType<string>().Distinct()];
        return distinct.All(label => !double.IsNaN(NumberText.Parse(label, '.')))
            ?
            [
                .. distinct
                    .OrderBy(label => NumberText.Parse(label, '.'))
                    .ThenBy(label => label, StringComparer.Ordinal),
            ]
            :
            [
                .. distinct
                    .OrderBy(label => label.ToLowerInvariant(), StringComparer.Ordinal)
                    .ThenByDescending(label => label, StringComparer.Ordinal),
            ];
    }

    /// <summary>The values of an expression in columns, which must all be finite.</summary>
    public static double[] Numbers(Syntax syntax, Table table)
    {
        double[] values = new Translator(table).Translate(syntax).Values(table.RowCount);
        int bad = Vectors.IndexOfNonFinite(values);
        return bad < 0
            ? values
            : throw new InputException(
                FormattableString.Invariant(
                    $"'{Label(syntax)}' is {values[bad]} in {table.Describe(bad)}; it must be a finite number."
                )
            );
    }

    public static string Label(Syntax syntax) => syntax is NameSyntax name ? name.Name : syntax.Text;

    /// <summary>The sum of the offsets; null if there are none.</summary>
    public double[]? Offset(Table table) =>
        Formula.Offsets.Length == 0
            ? null
            : Formula.Offsets.Select(offset => Numbers(offset, table)).Aggregate((a, b) => Vectors.Plus(a, 1, b));

    public Design Design(Table table)
    {
        List<(string Name, Func<double[]> Make)> columns = [];
        var coded = new double[]?[levels.Length];
        bool spansOne = Formula.HasIntercept;
        foreach ((int place, int[] term) in Formula.Terms.Index())
        {
            List<(string Name, Func<double[]> Make)> product = [];
            foreach (int v in term)
            {
                double[] values = coded[v] ??= levels[v] is { } known
                    ? Codes(Formula.Variables[v], known, table)
                    : Numbers(Formula.Variables[v], table);

                // A factor drops its first level only if the model already spans the term without that factor.
                bool contrasts =
                    term.Length == 1
                    || Formula
                        .Terms.Take(place)
                        .Any(earlier => term.All(other => other == v || earlier.Contains(other)));
                (contrasts, spansOne) = levels[v] is not null && !spansOne ? (false, true) : (contrasts, spansOne);
                product = Cross(product, Parts(Label(Formula.Variables[v]), values, levels[v], contrasts));
            }

            columns.AddRange(product);
            CheckSize(columns.Count, table.RowCount);
        }

        if (columns.Count == 0 && !Formula.HasIntercept)
        {
            throw new InputException("The formula has no terms and no intercept, so there is nothing to estimate.");
        }

        var design = new Design(
            [.. columns.Select(column => column.Name)],
            [.. columns.Select(column => new Column(column.Make(), 0))],
            table.RowCount
        );
        return Formula.HasIntercept ? design.WithIntercept() : design;
    }

    private static void CheckSize(long width, int rows)
    {
        if (width > Limits.Parameters || width * rows > TableLimits.DesignCells)
        {
            throw new InputException(
                $"The formula makes at least {width} columns; the limits are {Limits.Parameters} columns and {TableLimits.DesignCells} cells."
            );
        }
    }

    /// <summary>A factor with one level is constant; it gets a column of zeros, which the fit drops and reports like any other.</summary>
    private static List<(string Name, Func<double[]> Make)> Parts(
        string label,
        double[] values,
        string[]? levels,
        bool contrasts
    ) =>
        levels is null ? [(label, () => values)]
        : contrasts && levels.Length == 1 ? [(label, () => new double[values.Length])]
        :
        [
            .. levels
                .Index()
                .Skip(contrasts ? 1 : 0)
                .Select(level =>
                    (
                        label + level.Item,
                        (Func<double[]>)(() => Array.ConvertAll(values, code => code == level.Index ? 1.0 : 0.0))
                    )
                ),
        ];

    private static List<(string Name, Func<double[]> Make)> Cross(
        List<(string Name, Func<double[]> Make)> left,
        List<(string Name, Func<double[]> Make)> right
    )
    {
        CheckSize((long)left.Count * right.Count, 1);
        return left.Count == 0
            ? right
            :
            [
                .. right.SelectMany(b =>
                    left.Select(a =>
                        ($"{a.Name}:{b.Name}", (Func<double[]>)(() => [.. a.Make().Zip(b.Make(), (x, y) => x * y)]))
                    )
                ),
            ];
    }

    /// <summary>What a factor's labels are read from, and the level that should come first.</summary>
    private static (Syntax Inner, Syntax? Baseline)? AsFactor(Syntax syntax) =>
        syntax switch
        {
            CallSyntax { Function: "factor" or "as.factor" } call => (call.Match(1, "x")[0]!, null),
            CallSyntax { Function: "relevel" } call when call.Match(2, "x", "ref") is [{ } inner, var baseline] => (
                AsFactor(inner)?.Inner ?? inner,
                baseline
            ),
            _ => null,
        };

    private static string?[] Labels(Syntax syntax, Table table) =>
        (AsFactor(syntax)?.Inner ?? syntax) switch
        {
            NameSyntax name => table.Text(name.Name),
            var expression => Array.ConvertAll(Numbers(expression, table), value =>
                (value + 0).ToString("R", CultureInfo.InvariantCulture)
            ),
        };

    private static string[]? Levels(Syntax syntax, Table table)
    {
        if (AsFactor(syntax) is null && !(syntax is NameSyntax name && table.Find(name.Name).IsText))
        {
            return null;
        }

        string[] sorted = Sorted(Labels(syntax, table));
        if (sorted.Length > TableLimits.FactorLevels)
        {
            throw new InputException(
                $"'{Label(syntax)}' has {sorted.Length} levels, such as '{Suggestion.Quote(sorted[0])}'; the limit for a factor is {TableLimits.FactorLevels}."
            );
        }

        string? first = AsFactor(syntax)?.Baseline is { } baseline
            ? (baseline as TextSyntax)?.Value ?? baseline.Text
            : null;
        return first is null ? sorted
            : sorted.Contains(first) ? [first, .. sorted.Except([first])]
            : throw syntax.Error($"There is no level '{first}'.{Suggestion.For(first, sorted)}");
    }

    private static double[] Codes(Syntax syntax, string[] levels, Table table)
    {
        bool isLogical = (AsFactor(syntax)?.Inner ?? syntax) is NameSyntax name && table.Find(name.Name).IsLogical();
        var codes = new Dictionary<string, int>(isLogical ? StringComparer.OrdinalIgnoreCase : StringComparer.Ordinal);
        foreach ((int code, string level) in levels.Index())
        {
            codes.TryAdd(level, code);
        }

        return
        [
            .. Labels(syntax, table)
                .Select(
                    (label, row) =>
                        codes.TryGetValue(label!, out int code)
                            ? (double)code
                            : throw new InputException(
                                $"'{Label(syntax)}' is '{Suggestion.Quote(label!)}' in {table.Describe(row)}, a level that the fitted data do not have.{Suggestion.For(label!, levels)}"
                            )
                ),
        ];
    }
}
