using Microsoft.FSharp.Collections;
using RbmFunctional.Core;
using RbmFunctional.Engine;
using static RbmFunctional.Interop;

namespace RbmFunctional.Tables;

/// <summary>How the rows of any table become a regression's linear predictors. It holds nothing of the fitted rows.</summary>
/// <param name="predictors">The design of each linear predictor.</param>
/// <param name="labelsOf">The labels that the fitted data have in some columns.</param>
internal sealed class RowReader(DesignPlan[] predictors, Func<string[], FittedLabels> labelsOf)
{
    public DesignPlan[] Predictors => predictors;

    public EffectKeys? Effects { get; init; }

    /// <summary>The covariates of any random effects.</summary>
    public DesignPlan? Random { get; init; }

    /// <summary>The columns of their groups; none if each fitted row is a group of its own.</summary>
    public string[] Groups { get; init; } = [];

    /// <summary>The strata of a Cox model, even one that has only one; null for any other model.</summary>
    public StratumKeys? Baselines { get; init; }

    /// <summary>The column of a conditional logit's matched sets.</summary>
    public string? Strata { get; init; }

    public Lags? Lags { get; init; }

    /// <summary>The matched sets, times and units may be expressions. These are their names, and the columns that they are made from.</summary>
    public string[] Sources { get; init; } = [];

    /// <summary>For a fit of a scan, gives the scanned column of new rows the name that the formula has for it.</summary>
    public Func<Table, Table>? Naming { get; init; }

    /// <summary>The columns that the predictors read. A row may lack its group of random effects, so that is not among them.</summary>
    public string[] Columns =>
        field ??= [
            .. predictors
                .SelectMany(plan => plan.Reads)
                .Concat(Effects?.Columns ?? [])
                .Concat(Random?.Reads ?? [])
                .Concat(Baselines?.Columns ?? [])
                .Append(Strata)
                .OfType<string>()
                .Distinct(),
        ];

    /// <summary>What must have a value in a row for the model to read it: the variables of its terms, and its keys.</summary>
    public Syntax[] Needed =>
        field ??= [
            .. Plans.SelectMany(plan =>
                plan.Variables.OfType<Variable>().Select(each => each.Syntax).Concat(plan.Offsets)
            ),
            .. Columns.Except(Plans.SelectMany(plan => plan.Reads)).Union(Effects?.Columns ?? []).Select(NameSyntax.Of),
        ];

    /// <summary>The columns that new rows must bring. A lag, or a key that may be an expression, is made from others.</summary>
    public string[] Required =>
        field ??= [
            .. Columns
                .Union(
                    Lags?.Calls.SelectMany(call => call.Value.Names())
                        .Select(name => name.Name)
                        .Where(name => !Translator.IsConstant(name))
                        ?? []
                )
                .Except(Lags?.Calls.Select(call => call.Name) ?? [])
                .Except(Sources),
        ];

    /// <summary>The further columns that are read if new rows have them.</summary>
    public string[] Welcome => field ??= [.. Groups.Union(Sources)];

    public FittedLabels Labels => field ??= labelsOf([.. Required, .. Welcome]);

    private IEnumerable<DesignPlan> Plans => predictors.Append(Random).OfType<DesignPlan>();

    /// <summary>New rows as the model reads them, and those of them that have all that it needs.</summary>
    public (Table All, UsedRows Used) Complete(Table table)
    {
        table = Labels.ApplyTo(Naming?.Invoke(table) ?? table);
        table = HasGroups(table) || Groups.Length == 0 ? table : WithNotesOnGroups(table);
        table = Lags?.AddTo(table) ?? table;
        table = Strata is null ? table : ComputedColumns.WithKey(table, Strata);
        Table own = table.Only(HasGroups(table) ? Columns.Union(Groups) : Columns);

        // Following a missing value through the expressions costs more than one prediction does.
        bool hasGaps = own.Columns.Any(column => column.HasMissing());
        return (table, hasGaps ? UsedRows.Known(own, Needed) : new UsedRows(own, Indices.All(own.RowCount), 0));
    }

    public NewRows RowsOf(Table table, Layout layout) =>
        new(
            ListModule.OfArray(
                Array.ConvertAll(predictors, plan => Tuple.Create(plan.Design(table), Optional(plan.Offset(table))))
            ),
            Optional(Effects?.LevelsIn(table, layout.Sets[0])),
            Optional(Random is null ? null : Tuple.Create(Random.Design(table), GroupsIn(table)))
        );

    /// <summary>The mean, each category's probability, or a row's chance of being the case of its matched set.</summary>
    public Predictions Predict(FitState state, Table table) =>
        InComplete(state, Complete(table), Columns, rows =>
            Strata is null
                ? Predicting.mean(RowsOf(rows, state.Layout), state)
                : Predicting.expression(
                    0,
                    1,
                    FSharp.ConditionalLogit.chancesBy(
                        state.Layout.Parameters[0],
                        rows.Text(Strata),
                        predictors[0].Design(rows),
                        Optional(predictors[0].Offset(rows))
                    ),
                    state
                )
        );

    public Predictions Predict(FitState state, Table table, string quantity, double[] values) =>
        InComplete(state, Complete(table), Columns, rows =>
            Baselines is null
                ? Predicting.quantity(quantity, values, RowsOf(rows, state.Layout), state)
                : Predicting.fromHazards(
                    quantity,
                    values,
                    Optional(Baselines.In(rows)),
                    RowsOf(rows, state.Layout),
                    state
                )
        );

    /// <summary>A prediction for each row of a table. One that is not among the rows in use gets nulls.</summary>
    public static Predictions InComplete(
        FitState state,
        (Table All, UsedRows Used) rows,
        string[] columns,
        Func<Table, Predictions> predict
    )
    {
        (Table table, UsedRows used) = rows;
        IEnumerable<string> notes = table.Notes.Concat(columns.Select(name => table.Find(name).Note).OfType<string>());
        return Predicting.spread(
            table.RowCount,
            used.Rows,
            [.. notes.Select(note => "In the new rows: " + note)],
            state.Level,
            Optional(used.Rows.Length == 0 ? null : predict(used.Table))
        );
    }

    /// <summary>What to say where new rows lack a column that they may lack, but have one of a like name; otherwise null.</summary>
    public static string? OnAbsent(string name, IEnumerable<string> others) =>
        (
            Suggestion.Nearest(name, others)
            ?? others.FirstOrDefault(other => other.StartsWith(name, StringComparison.OrdinalIgnoreCase))
        )
            is { } like
            ? $"There is no column '{name}', so no row belongs to a fitted group. Is it '{like}'?"
            : null;

    private Table WithNotesOnGroups(Table table)
    {
        IEnumerable<string?> notes = Groups
            .Where(name => !table.Has(name))
            .Select(name => OnAbsent(name, table.ColumnNames.Except(Columns)));
        return new Table(
            [.. table.Columns],
            table.RowCount,
            table.Describe,
            [.. table.Notes, .. notes.OfType<string>()]
        );
    }

    private bool HasGroups(Table table) => Groups.Length > 0 && Array.TrueForAll(Groups, table.Has);

    /// <summary>Each row's group, or null. Where each fitted row is a group of its own, every other row is a new one.</summary>
    private string?[] GroupsIn(Table table) =>
        HasGroups(table) ? RandomTerms.KeysIn(Groups, table) : new string?[table.RowCount];
}
