using RbmFunctional.Core;
using static RbmFunctional.Interop;

namespace RbmFunctional.Tables;

/// <summary>Simulates a regression whose regressors hold its earlier responses, one period after another.</summary>
/// <param name="lags">The calls of lag().</param>
/// <param name="response">The column of the response.</param>
/// <param name="whole">The table, whose rows outside the model keep their responses.</param>
/// <param name="rows">The model's rows in it.</param>
/// <param name="build">The model of those rows, given them as a table and their responses.</param>
internal sealed class LaggedResponses(
    Lags lags,
    string response,
    Table whole,
    int[] rows,
    Func<Table, double[], Model> build
)
{
    /// <summary>The model with this simulator, if it has one of its own for the responses of one period; else with none.</summary>
    public Model AddTo(Model model) =>
        model.Spec.Capabilities is { Simulate: not null, Mean: not null }
            ? new Model(
                SpecModule.withDynamicSimulator(
                    Function((double[] theta) => Function((Random random) => Draw(theta, random))),
                    model.Spec
                )
            )
            : new Model(SpecModule.withoutSimulator(model.Spec));

    private Spec Draw(double[] theta, Random random)
    {
        (double[] responses, double[] times) = (whole.Numbers(response), lags.Timeline.Times(whole));
        Model Current() => build(lags.AddTo(whole.With(response, responses)).Take(rows), Rows.pick(rows, responses));
        foreach (
            IGrouping<double, int> period in Enumerable
                .Range(0, rows.Length)
                .GroupBy(place => times[rows[place]])
                .OrderBy(each => each.Key)
        )
        {
            double[] drawn = FSharp.Model.simulate(theta, random, Current()).Spec.Capabilities.Mean.Value.Response;
            foreach (int place in period)
            {
                responses[rows[place]] = drawn[place];
            }
        }

        return Current().Spec;
    }
}
