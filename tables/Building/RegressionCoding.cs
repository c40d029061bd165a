using RbmFunctional.Core;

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

    public string[] Columns => Reader().Columns;

    public IEnumerable<Encoder> Encoders => Further.Select(predictor => predictor.Encoder).Prepend(Mean);

    /// <summary>What must have a value in a row for the model to read it: the variables of its terms, and its keys.</summary>
    public Syntax[] Inputs() => Reader().Needed;

    public Expr MeanIn(Model model, Table table) =>
        InNewRows.mean(RowsOf(WithoutGaps(Reader().Labels.ApplyTo(table).Only(Columns), Encoders), model), model.Spec);

    public Expr PredictorIn(Model model, Table table)
    {
        Table own = WithoutGaps(Reader().Labels.ApplyTo(table).Only(Mean.Columns), [Mean]);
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

    public NewRows RowsOf(Table table, Model model) => Reader().RowsOf(table, SpecModule.layout(model.Spec));

    /// <summary>The same coding without the fitted data.</summary>
    public RowReader Reader() =>
        new([.. Encoders.Select(encoder => encoder.Plan)], names => FittedLabels.Of(Original, names))
        {
            Effects = Effects,
            Random = Random?.Encoder.Plan,
            Groups = Random?.Terms.Keys ?? [],
            Baselines = Baselines,
            Strata = Strata,
            Lags = Lags,
            Sources =
            [
                .. new[] { Strata, Lags?.Timeline.Time }
                    .OfType<string>()
                    .Concat(Lags?.Timeline.Unit ?? [])
                    .SelectMany(key => ComputedColumns.ReadBy(key, Original)),
            ],
            Naming = Original.Part is { } part ? part.Naming : null,
        };

    /// <summary>Refuses a table in which a row lacks a covariate, since an expression has a value in every row.</summary>
    private static Table WithoutGaps(Table table, IEnumerable<Encoder> encoders)
    {
        Syntax[] inputs = [.. encoders.SelectMany(encoder => encoder.Formula.Inputs())];
        string[] read = [.. UsedRows.ColumnsOf(inputs, table).Distinct()];
        if (!read.All(table.Has) || UsedRows.Known(table, inputs) is not { Missing: > 0 } known)
        {
            return table;
        }

        int row = Enumerable.Range(0, table.RowCount).Except(known.Rows).First();
        throw new InputException(
            $"The model has no value in {table.Describe(row)}, where {Checks.quoted(read.Where(name => table.Find(name).IsMissing(row)))} is missing. For a weight, use Mean() or Predictor() without a table: WeightedBy lines up its rows. Otherwise give every model a table without such rows."
        );
    }
}
