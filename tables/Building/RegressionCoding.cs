using Microsoft.FSharp.Collections;
using RbmFunctional.Core;
using static RbmFunctional.Interop;

namespace RbmFunctional.Tables;

/// <summary>How the rows of a table become a regression's linear predictors.</summary>
/// <param name="Mean">The encoder of the first predictor.</param>
/// <param name="Further">Those of the others, in the family's order.</param>
internal sealed record RegressionCoding(Encoder Mean, (string Name, Encoder Encoder)[] Further)
{
    /// <summary>The response, as a prefix for the model's parameters.</summary>
    public string Label => Mean.Formula.Response?.Names().FirstOrDefault()?.Name ?? "";

    /// <summary>The column of a conditional logit's matched sets.</summary>
    public string? Strata { get; init; }

    /// <summary>The strata of a Cox model, even one that has only one; null for any other model.</summary>
    public StratumKeys? Baselines { get; init; }

    public RandomCoding? Random { get; init; }

    public Lags? Lags { get; init; }

    /// <summary>The fitted table. Its codes for labels, and for missing values, hold in new rows too.</summary>
    public required Table Original { get; init; }

    public EffectKeys? Effects => Mean.Formula.Effects;

    public string[] Columns =>
        [
            .. Encoders
                .SelectMany(encoder => encoder.Columns)
                .Concat(Effects?.Columns ?? [])
                .Concat(Random?.Encoder.Columns ?? [])
                .Concat(Baselines?.Columns ?? [])
                .Append(Strata)
                .OfType<string>()
                .Distinct(),
        ];

    public IEnumerable<Encoder> Encoders => Further.Select(predictor => predictor.Encoder).Prepend(Mean);

    /// <summary>What must have a value in a row for the model to read it: the variables of its terms, and its keys.</summary>
    public Syntax[] Inputs()
    {
        Encoder[] all = [.. Encoders.Append(Random?.Encoder).OfType<Encoder>()];
        IEnumerable<string> keys = Columns
            .Except(all.SelectMany(encoder => encoder.Columns))
            .Union(Effects?.Columns ?? []);
        return [.. all.SelectMany(encoder => encoder.Formula.Inputs()), .. keys.Select(NameSyntax.Of)];
    }

    public Expr MeanIn(Model model, Table table) =>
        Predicting.meanIn(RowsOf(Recoded(table).Only(Columns), model), model.Spec);

    public Expr PredictorIn(Model model, Table table)
    {
        Table own = Recoded(table).Only(Mean.Columns);
        var predictor = new LinearPredictor(
            model.Predictors[0].Coefficients,
            Mean.Design(own).Without(Effects is null && Baselines is null ? "" : "(Intercept)")
        );
        predictor = Mean.Offset(own) is { } offset ? predictor.WithOffset(offset) : predictor;
        return Effects is null
            ? predictor.Value
            : predictor.Value
                + RbmFunctional.Effects.In(model.Spec.Effects[0], Effects.LevelsIn(table, model.Spec.Effects[0])).Value;
    }

    /// <summary>A prediction for each row; one with a missing covariate gets nulls.</summary>
    public Predictions Predict(Fit fit, Table table) =>
        Predict(fit, table, rows =>
            Strata is null
                ? Predicting.predictMean(RowsOf(rows, fit.Model), fit)
                : Predicting.predictChance(
                    FSharp.ConditionalLogit.chances(
                        rows.Text(Strata),
                        Mean.Design(rows),
                        Optional(Mean.Offset(rows)),
                        fit.Model
                    ),
                    fit
                )
        );

    public Predictions Predict(Fit fit, Table table, string quantity, double[] values) =>
        Predict(fit, table, rows =>
            Baselines is not null
                ? Predicting.predictFromHazards(
                    quantity,
                    values,
                    Optional(Baselines.In(rows)),
                    RowsOf(rows, fit.Model),
                    fit
                )
                : Predicting.predictQuantity(quantity, values, RowsOf(rows, fit.Model), fit)
        );

    /// <summary>New rows as the model reads them, and those of them that have all its columns.</summary>
    public (Table All, UsedRows Used) Complete(Table table)
    {
        table = Original.Part?.Naming(table) ?? table;
        table = Recoded(table.Without(Original.MissingLabels()));
        table = Lags?.AddTo(table) ?? table;
        table = Strata is null ? table : ComputedColumns.WithKey(table, Strata);
        return (table, UsedRows.Known(table.Only([.. Columns.Union(GroupColumns(table))]), Inputs()));
    }

    private Predictions Predict(Fit fit, Table given, Func<Table, Predictions> predict)
    {
        (Table table, UsedRows used) = Complete(given);
        Predictions? known = used.Rows.Length == 0 ? null : predict(used.Table);
        IEnumerable<string> notes = table.Notes.Concat(Columns.Select(name => table.Find(name).Note).OfType<string>());
        return Predicting.spread(
            table.RowCount,
            used.Rows,
            [.. notes.Select(note => "In the new rows: " + note)],
            fit,
            Optional(known)
        );
    }

    private Table Recoded(Table table) =>
        table
            .ColumnNames.Intersect(Original.ColumnNames)
            .Where(name =>
                Columns.Union(GroupColumns(table)).Contains(name)
                || Lags?.Calls.Any(call => call.Value.Names().Any(read => read.Name == name)) == true
            )
            .Where(name => table.Find(name).IsCoded && Original.Find(name).IsCoded)
            .Aggregate(table, (sofar, name) => sofar.With(table.Find(name).WithCodesOf(Original.Find(name))));

    public NewRows RowsOf(Table table, Model model) =>
        new(
            ListModule.OfSeq(
                Encoders.Select(encoder => Tuple.Create(encoder.Design(table), Optional(encoder.Offset(table))))
            ),
            Optional(Effects?.LevelsIn(table, model.Spec.Effects[0])),
            Optional(Random is null ? null : Tuple.Create(Random.Design(table), GroupsIn(table)))
        );

    /// <summary>The columns of the groups of random effects that a table has. A row may lack its group, so they are not among <see cref="Columns"/>.</summary>
    private string[] GroupColumns(Table table) => [.. Random?.Terms.Keys.Intersect(table.ColumnNames) ?? []];

    /// <summary>Each row's group, or null. Where each fitted row is a group of its own, every other row is a new one.</summary>
    private string?[] GroupsIn(Table table) =>
        Random!.Terms.Keys.Length > 0 && GroupColumns(table).Length == Random.Terms.Keys.Length
            ? Random.Keys(table)
            : new string?[table.RowCount];
}
