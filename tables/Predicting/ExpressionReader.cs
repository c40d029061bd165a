using RbmFunctional.Core;
using RbmFunctional.Engine;

namespace RbmFunctional.Tables;

/// <summary>Predicts an expression in a model's parameters and the columns of new rows. It holds nothing of the fitted rows.</summary>
/// <param name="places">The place in θ of each name of a parameter.</param>
/// <param name="scalings">By its text without spaces, each call of scale() in a written model, with its centre and spread as numbers.</param>
/// <param name="effects">The keys of a written model's fixed effects.</param>
/// <param name="labels">The labels of the fitted data.</param>
internal sealed class ExpressionReader(
    Dictionary<string, int> places,
    Dictionary<string, Syntax> scalings,
    EffectKeys? effects,
    FittedLabels labels
)
{
    /// <summary>Marks a name as a parameter's. The plain name is then a column's, as a regression's covariate is.</summary>
    private const string Prefix = "coef.";

    /// <summary>The expression that was last asked for, as a program usually asks for one again and again.</summary>
    private Prepared? last;

    public Dictionary<string, int> Places => places;

    public Dictionary<string, Syntax> Scalings => scalings;

    public EffectKeys? Effects => effects;

    public FittedLabels Labels => labels;

    public static ExpressionReader Of(Model model)
    {
        (Layout layout, var origin) = (SpecModule.layout(model.Spec), model.Spec.Source.Recipe?.Value as WrittenOrigin);
        Syntax[] nodes = [.. origin?.Expressions.SelectMany(expression => expression.Nodes()) ?? []];
        return new(
            Scope
                .ParametersOf(model)
                .ToDictionary(each => each.Key, each => layout.OffsetOf(each.Value.Source!) + (int)each.Value.Value),
            nodes
                .Where(node => node is CallSyntax { Function: "scale" })
                .DistinctBy(node => node.Key)
                .ToDictionary(
                    node => node.Key,
                    node =>
                        node.WithCalls(call =>
                            call.Function == "scale"
                                ? Scaling.Fixed(call, inner => Computation.Read(inner, origin!.Table))
                                : call
                        )
                ),
            origin?.Effects,
            LabelsOf(
                origin?.Table ?? Recipe.Find(model)?.Coding.Original,
                [.. nodes.OfType<NameSyntax>().Select(name => name.Name), .. origin?.Effects?.Columns ?? []]
            )
        );
    }

    /// <summary>The columns that an expression reads.</summary>
    public string[] ColumnsOf(string text, Layout layout) => Prepare(text, layout).Columns;

    /// <summary>Refuses an expression that could not be predicted in rows with these columns.</summary>
    public void Check(string text, Layout layout, string[] columns) =>
        RefuseUnclear(Prepare(text, layout), columns.Contains);

    public Predictions Predict(FitState state, Table table, string text)
    {
        Prepared prepared = Prepare(text, state.Layout);
        RefuseUnclear(prepared, table.Has);
        if (Array.Find(prepared.Columns, name => !table.Has(name)) is { } absent)
        {
            throw new InputException(
                $"There is no column or parameter '{absent}'.{Suggestion.For(absent, [.. places.Keys, .. table.ColumnNames])}"
            );
        }

        table = labels.Only(prepared.Columns).ApplyTo(table);
        UsedRows used = UsedRows.Complete(table.Only(prepared.Columns), prepared.Needed);
        return RowReader.InComplete(state, (table, used), prepared.Columns, rows =>
            Predicting.within(prepared.Least, prepared.Most, Linearise(prepared, state, rows), state)
        );
    }

    /// <summary>An expression may read a labelled column that the model did not, so all those are kept.</summary>
    private static FittedLabels LabelsOf(Table? fitted, string[] read) =>
        fitted is null
            ? new([])
            : FittedLabels.Of(
                fitted,
                [
                    .. read,
                    .. fitted
                        .Columns.Where(column => column.IsCoded || column.IsLogical())
                        .Select(column => column.Name),
                ]
            );

    private static void RefuseUnclear(Prepared prepared, Predicate<string> isColumn)
    {
        if (Array.Find(prepared.Parameters, isColumn) is { } both)
        {
            throw new InputException(
                $"'{both}' is both a parameter and a column. Write {Prefix}{both} for the parameter; the plain name is then the column."
            );
        }
    }

    /// <summary>The range of what an outermost function gives, on whose scale the limits are then found.</summary>
    private static (double Least, double Most) RangeOf(Computation? computation) =>
        computation?.Function.Steps[^1].Op switch
        {
            Op.Logistic or Op.NormalCdf => (0, 1),
            Op.Exp => (0, double.PositiveInfinity),
            _ => (double.NegativeInfinity, double.PositiveInfinity),
        };

    private bool IsEffects(Syntax node) =>
        effects is not null && node is NameSyntax { Name: WrittenModels.EffectsName };

    private Effects EffectsIn(Table table, Layout layout) =>
        RbmFunctional.Effects.In(layout.Sets[0], effects!.LevelsIn(table, layout.Sets[0]));

    private Linearised Linearise(Prepared prepared, FitState state, Table table)
    {
        if (prepared.Computation is not { } computation)
        {
            Dictionary<string, Expr> named = Parameters(prepared.Syntax, state.Layout);
            if (prepared.Syntax.Nodes().Any(IsEffects))
            {
                named[WrittenModels.EffectsName] = EffectsIn(table, state.Layout).Value;
            }

            return LinearisedModule.ofExpression(state, new Translator(named, table).Translate(prepared.Syntax));
        }

        Linearised[] inputs = Array.ConvertAll(computation.Inputs, input =>
            IsEffects(input)
                ? LinearisedModule.ofEffects(state, EffectsIn(table, state.Layout))
                : LinearisedModule.ofData(state, Computation.Read(input, table))
        );
        return LinearisedModule.through(state, computation.Function, table.RowCount, inputs).Item1;
    }

    private Dictionary<string, Expr> Parameters(Syntax syntax, Layout layout)
    {
        Expr[] elements = [.. layout.Parameters.SelectMany(parameter => parameter.Elements)];
        HashSet<string> used = [.. syntax.Names().Select(name => name.Name)];
        string NameOf(string own) =>
            used.Contains(Prefix + own) && !places.ContainsKey(Prefix + own) ? Prefix + own : own;
        return places.ToDictionary(each => NameOf(each.Key), each => elements[each.Value]);
    }

    /// <summary>Scaling by the new rows' own mean and spread would quietly give other covariates than the fitted ones.</summary>
    private Syntax WithFittedScales(Syntax node) =>
        node is not CallSyntax { Function: "scale" } call
            ? node.WithOperands(WithFittedScales)
            : scalings.GetValueOrDefault(call.Key)
                ?? throw call.Error(
                    "The model has no such call of scale(), so its centre and spread in the fitted data are unknown. Write them as numbers."
                );

    private Prepared Prepare(string text, Layout layout)
    {
        if (last is { } known && known.Text == text)
        {
            return known;
        }

        Syntax syntax = WithFittedScales(Parser.Parse(text));

        Dictionary<string, Expr> named = Parameters(syntax, layout);

        // A total makes rows read each other, which a function of one row cannot do.
        bool hasTotals = syntax.Nodes().Any(node => node is CallSyntax { Function: "total" });
        Computation? computation = hasTotals
            ? null
            : Computation.Of(syntax, new Table([], 0, _ => "", []), named, layout);
        string[] Named(IEnumerable<NameSyntax> names) =>
            [
                .. names
                    .SelectMany(name => IsEffects(name) ? effects!.Columns : [name.Name])
                    .Where(name => !named.ContainsKey(name) && !Translator.IsConstant(name))
                    .Distinct(),
            ];
        Syntax[] read = computation?.Inputs ?? [syntax];
        string[] columns = Named(read.SelectMany(input => input.Names()));
        string[] mayBeMissing = Named(
            read.SelectMany(input => input.Nodes())
                .Where(node => node is CallSyntax { Function: "is.na" })
                .SelectMany(call => call.Names())
        );
        (double least, double most) = RangeOf(computation);
        string[] parameters = [.. syntax.Names().Select(name => name.Name).Where(named.ContainsKey).Distinct()];
        return last = new Prepared(
            text,
            syntax,
            computation,
            parameters,
            columns,
            [.. columns.Except(mayBeMissing)],
            least,
            most
        );
    }

    /// <summary>An expression with the names that it reads. A row is predicted if it has the <c>Needed</c> columns.</summary>
    private sealed record Prepared(
        string Text,
        Syntax Syntax,
        Computation? Computation,
        string[] Parameters,
        string[] Columns,
        string[] Needed,
        double Least,
        double Most
    );
}
