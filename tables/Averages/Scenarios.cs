using Microsoft.FSharp.Collections;
using RbmFunctional.Core;
using static RbmFunctional.Interop;

namespace RbmFunctional.Tables;

/// <summary>A regression's mean in its own rows with one column changed, for each category of its response and each subgroup.</summary>
internal sealed class Scenarios
{
    private const int MostSubgroups = 50;

    private readonly Fit fit;
    private readonly Model model;
    private readonly double[] times;
    private readonly int[]? rows;
    private readonly RegressionCoding coding;
    private readonly Quantity? categories;
    private readonly (string Label, Expr Members)[] subgroups;

    /// <param name="fit">The fit of a regression from a formula.</param>
    /// <param name="rows">Its rows, if they are not all those that it was built on.</param>
    /// <param name="options">The subgroups, and the times of any risks.</param>
    public Scenarios(Fit fit, int[]? rows, AverageOptions options)
    {
        (this.fit, this.rows, model, times) = (fit, rows, fit.Model, [.. options.RiskTimes?.Distinct() ?? []]);
        Recipe recipe = Recipe.Find(model) is { Coding.Strata: null } found
            ? found
            : throw new InputException(
                "Marginal and treatment effects need a regression or GEE from a formula. They do not go with a written model, a stack, instruments, strata or a spatial model; use Average there."
            );
        coding = recipe.Coding;
        (Table all, Response response) = (recipe.Sample.Table, recipe.Response);
        all = options.By is null ? all : ComputedColumns.WithKey(all, options.By);
        Table = rows is null ? all : all.Take(rows);
        Response = response with { Values = rows is null ? response.Values : Rows.pick(rows, response.Values) };
        categories = InNewRows.categoriesOf(model.Spec)?.Value;
        subgroups = options.By is { } by ? Subgroups(Complete(by)) : [("", 1)];
    }

    public Table Table { get; }

    /// <summary>Those of the predictors, and that of any random effects.</summary>
    private IEnumerable<Encoder> Encoders => coding.Encoders.Append(coding.Random?.Encoder).OfType<Encoder>();

    private bool HasHazards => model.Spec.Capabilities.Hazards is not null;

    public Response Response { get; }

    /// <summary>The risk by each time that was asked for; else the mean, or each category's probability.</summary>
    public IEnumerable<Outcome> Outcomes =>
        times.Length > 0
            ? times.Select(time =>
                Outcome
                    .Risk(times.Length > 1 ? $"[time={Checks.number(time)}]" : "", time, fit)
                    .Among(Expr.Shared(Subjects()))
            )
        : categories is null
            ? [Outcome.Of("", fit, etas => InNewRows.meanAt(etas, model.Spec), Expr.Shared(Response.Values))]
        : categories.Labels.Select(
            (label, place) =>
                Outcome.Of(
                    $"[{coding.Label}={label}]",
                    fit,
                    etas => categories.Inverse.Invoke(categories.OnScale.Invoke(place).Invoke(etas)),
                    Expr.Where(Expr.Shared(Response.Values) == place, 1, 0)
                )
        );

    /// <summary>What a report calls one average of the outcome.</summary>
    public string Noun => times.Length > 0 ? "risk" : "mean";

    /// <summary>The sentences that say what is averaged, each after a space; empty for plain means.</summary>
    public string Note =>
        RiskNote + (coding.Random is null ? "" : " The random effects are averaged over, as for new groups.");

    private string RiskNote =>
        times.Length > 0
            ? $" The outcome is the risk of an event by time {string.Join(", ", times.Select(Checks.number))}: one less the survival."
            : "";

    /// <summary>Each subgroup's label, and 1 or 0 for each row.</summary>
    public (string Label, Expr Members)[] Groups => subgroups;

    /// <summary>1 for each subject's first interval and 0 for its others, so that an average counts it once.</summary>
    public double[] Subjects()
    {
        Recipe recipe = Recipe.Of(model);
        if (
            recipe.Response.Entries is not { } entries
            || (recipe.Sample.Roles.Unit ?? recipe.Sample.Roles.Cluster) is not { } key
        )
        {
            return [.. Enumerable.Repeat(1.0, Table.RowCount)];
        }

        int[][] members = Table.Find(key).Groups().Members();
        if (recipe.Sample.Roles.Unit is null && members.Length < Table.RowCount)
        {
            throw new InputException(
                $"Adjusted risks count each subject once, and the intervals within a cluster of '{key}' may be one subject's or several. Name the subjects' column (--unit)."
            );
        }

        RefuseChanges(members, key);
        var firsts = new double[Table.RowCount];
        Array.ForEach(members, own => firsts[own.MinBy(row => entries[rows?[row] ?? row])] = 1);
        return firsts;
    }

    /// <summary>Declares an average of the model's means to have their range.</summary>
    public Average WithinRange(Average average)
    {
        if (categories is not null || times.Length > 0)
        {
            return average.AsProbability();
        }

        // A mean that is the linear predictor itself has symmetric errors, even near an edge.
        Expr[] etas = [.. model.Predictors.Select(predictor => predictor.Value)];
        (double least, double most) = InNewRows.meanOf("a mean", model.Spec).Range;
        return average.Within(least, most, cuts: ReferenceEquals(InNewRows.meanAt(etas, model.Spec), etas[0]));
    }

    /// <summary>A column that the model reads, by its own name.</summary>
    public string Column(string name)
    {
        (string column, string[] read) = (
            TableColumn.CleanName(name),
            [.. Encoders.SelectMany(encoder => encoder.Columns).Distinct()]
        );
        if (coding.Effects?.Slopes.Any(slopes => slopes.Contains(column)) == true)
        {
            throw new InputException(
                $"The fixed effects have slopes in '{name}', so it has no average effect of its own."
            );
        }

        return read.Contains(column)
            ? column
            : throw new InputException($"'{name}' is not among the model's covariates.{Suggestion.For(name, read)}");
    }

    /// <summary>The levels of a column that is text, 0 and 1, or only ever made a factor, with the baseline first; else null.</summary>
    public string[]? Levels(string column)
    {
        TableColumn cells = Table.Find(column);
        Categories?[] factors = [.. Encoders.SelectMany(encoder => encoder.Reading(column).Select(encoder.FactorOf))];
        Categories[] own =
        [
            .. factors
                .OfType<Categories>()
                .Where(factor => (Categories.AsFactor(factor.Variable)?.Inner ?? factor.Variable) is NameSyntax),
        ];
        return own.Length > 0 && (cells.IsText || own.Length == factors.Length) ? own[0].Levels
            : cells.IsText ? cells.Levels()
            : Array.TrueForAll(Table.SharedNumbers(column), value => value is 0 or 1 or double.NaN) ? ["0", "1"]
            : null;
    }

    /// <summary>Whether the formula names a baseline among a column's levels.</summary>
    public bool HasChosenBaseline(string column) =>
        coding.Encoders.Any(encoder =>
            encoder.Reading(column).Any(v => Categories.AsFactor(encoder.Formula.Variables[v])?.Baseline is not null)
        );

    /// <summary>What to say of the columns that only an average reads: some terms, and keys such as that of the subgroups.</summary>
    public IEnumerable<string> RemarksOn(IEnumerable<Syntax> terms, params string?[] keys) =>
        Remarks
            .On(Table, [.. terms], keys.OfType<string>())
            .Except(model.Spec.Source.Notes)
            .Concat(HasHazards && times.Length > 0 ? Risks.remarks(times, fit) : []);

    /// <summary>The terms that jump as a column changes, and whether it enters any other.</summary>
    public (string[] Steps, bool HasSlope) Shape(string column)
    {
        (Syntax Variable, bool IsStep)[] uses =
        [
            .. Encoders.SelectMany(encoder =>
                encoder.Reading(column).Select(v => (encoder.Formula.Variables[v], encoder.FactorOf(v) is not null))
            ),
        ];
        bool Jumps(Syntax variable) =>
            variable.Nodes().Any(node => node.IsLogical && node.Names().Any(name => name.Name == column));
        return (
            [.. uses.Where(use => use.IsStep || Jumps(use.Variable)).Select(use => use.Variable.Text)],
            uses.Length == 0 || !uses.All(use => use.IsStep)
        );
    }

    /// <summary>The linear predictors with a column at one of its levels in every row.</summary>
    public Expr[] At(string column, string level)
    {
        TableColumn cells = Table.Find(column);
        int row = cells.HasWords || cells.Spelling is not null ? Array.IndexOf(cells.Matches(level), 1) : -1;
        return row < 0
            ? At(column, NumberText.Parse(level, '.'))
            : In(Table.With(cells.Take([.. Enumerable.Repeat(row, Table.RowCount)])));
    }

    public Expr[] At(string column, double value) => In(Table.With(column, value));

    /// <summary>The model's own predictors, and their derivatives along a column.</summary>
    public (Expr[] Predictors, Expr[] Rates) Slopes(string column) =>
        (
            [.. model.Predictors.Select(predictor => predictor.Value), .. Variance(Table)],
            [
                .. Predictors(coding.Encoders.Select(encoder => encoder.Slopes(Table, column))!, null),
                .. coding.Random is { } random
                    ?
                    [
                        2
                            * Marginal.covariance(
                                model.Spec,
                                random.Design(Table),
                                random.Encoder.Slopes(Table, column).Item1
                            ),
                    ]
                    : Array.Empty<Expr>(),
            ]
        );

    /// <summary>A risk holds a subject's predictor and stratum for all time, which is wrong for a coefficient that belongs to one period.</summary>
    private void RefuseChanges(int[][] subjects, string key)
    {
        bool Changes<T>(Func<int, T> value) => Array.Exists(subjects, own => own.Select(value).Distinct().Count() > 1);
        (Design design, double[]? offset) = (coding.Mean.Design(Table), coding.Mean.Offset(Table));
        string[]? strata = coding.Baselines?.In(Table);
        string? changing = design
            .Names.Where((_, k) => Changes(row => design.Columns[k][row]))
            .Select(name => $"'{name}'")
            .FirstOrDefault()
            ?? (
                Changes(row => offset?[row]) ? "The offset"
                : Changes(row => strata?[row]) ? "The stratum"
                : null
            );
        if (changing is not null)
        {
            throw new InputException(
                $"{changing} changes between the intervals of one '{key}', so a subject has no single risk to average. Use a model whose covariates are fixed at entry; for hazards that cross, make the treatment a stratum and predict each arm's curve."
            );
        }
    }

    private Expr[] In(Table changed) =>
        [
            .. Predictors(
                coding.Encoders.Select(encoder => (encoder.Design(changed), encoder.Offset(changed))),
                SpecModule.effects(model.Spec)?.Value.Levels
            ),
            .. Variance(changed),
        ];

    /// <summary>The variance that random effects give to each row's first predictor; none without them. An outcome reads it after the predictors.</summary>
    private Expr[] Variance(Table table) =>
        coding.Random?.Design(table) is { } design ? [Marginal.covariance(model.Spec, design, design)] : [];

    /// <summary>Without levels the predictors have no fixed effects, as their derivatives have none.</summary>
    private Expr[] Predictors(IEnumerable<(Design Design, double[]? Offset)> designs, Engine.RowLevels[]? levels) =>
        InNewRows.predictors(
            new NewRows(
                ListModule.OfSeq(designs.Select(each => Tuple.Create(each.Design, Optional(each.Offset)))),
                Optional(levels),
                null
            ),
            model.Spec
        );

    private TableColumn Complete(string by) =>
        Table.Find(by) is var cells
        && Enumerable.Range(0, Table.RowCount).FirstOrDefault(cells.IsMissing, -1) is var row and >= 0
            ? throw new InputException(
                $"The subgroup '{by}' is missing in {Table.Describe(row)}. Give such rows a level of their own, or remove them."
            )
            : cells;

    private static (string, Expr)[] Subgroups(TableColumn cells)
    {
        string?[] labels = cells.Labels();
        string[] levels = cells.Levels();
        return levels.Length <= MostSubgroups
            ?
            [
                .. levels.Select(level =>
                    (
                        $"[{cells.Name}={level}]",
                        Expr.Shared(Array.ConvertAll(labels, label => label == level ? 1.0 : 0))
                    )
                ),
            ]
            : throw new InputException(
                $"'{cells.Name}' has {levels.Length} levels; the limit for subgroups is {MostSubgroups}."
            );
    }
}
