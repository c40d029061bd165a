using System.Runtime.CompilerServices;
using RbmFunctional.Core;

namespace RbmFunctional.Tables;

/// <summary>Predicts tables and records from the state of a fit, whether that is at hand or was read from a file.</summary>
/// <param name="State">The estimates and their covariance.</param>
/// <param name="Rows">How a formula reads new rows; null for a model that has none.</param>
/// <param name="Expressions">How an expression reads them.</param>
internal sealed record Forecaster(FitState State, RowReader? Rows, ExpressionReader Expressions)
{
    private static readonly ConditionalWeakTable<Fit, Forecaster> Made = [];

    /// <summary>The expression that is predicted in place of a formula's mean; null if there is none.</summary>
    public string? Mean { get; init; }

    private RowReader Formula =>
        Rows
        ?? throw new InputException(
            "Only a regression made from a formula knows what to predict in a table. For another model give an expression in its parameters and the columns: --mean \"exp(a + b * x)\", or in code Predict(table, \"exp(a + b * x)\")."
        );

    public static Forecaster Of(Fit fit) => Made.GetOrAdd(fit, static own =>
        {
            (FitState state, ExpressionReader expressions) = (FitStates.ofFit(own), ExpressionReader.Of(own.Model));
            return own.Model.Spec.Source.Recipe?.Value switch
            {
                Recipe recipe => new(state, recipe.Coding.Reader(), expressions),
                InstrumentedOrigin origin => new(FitStates.linear(state), origin.Coding.Reader(), expressions),
                _ => new(state, null, expressions),
            };
        });

    public Predictions Predict(Table table) =>
        Mean is null ? Formula.Predict(State, table) : Expressions.Predict(State, table, Mean);

    /// <summary>A quantity at some values, or an expression.</summary>
    public Predictions Predict(Table table, string what, double[] at) =>
        IsExpression(what, at) ? Expressions.Predict(State, table, what) : Formula.Predict(State, table, what, at);

    public Predictions Predict<TRecord>(IEnumerable<TRecord> records) => Predict(TableOf(records, Mean));

    public Predictions Predict<TRecord>(IEnumerable<TRecord> records, string what, double[] at) =>
        Predict(TableOf(records, IsExpression(what, at) ? what : null), what, at);

    private bool IsExpression(string what, double[] at) =>
        at.Length == 0
        && (
            Rows is null
            || !(
                Rows.Baselines is null
                    ? Array.Exists(State.Quantities.Value, each => each.Name == what)
                    : what is "survival" or "quantile"
            )
        );

    private Table TableOf<TRecord>(IEnumerable<TRecord> records, string? expression) =>
        expression is null
            ? Records.TableOf([.. records], Formula.Required, Formula.Welcome)
            : Records.TableOf([.. records], Expressions.ColumnsOf(expression, State.Layout), []);
}
