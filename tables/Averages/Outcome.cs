using RbmFunctional.Core;
using static RbmFunctional.Interop;

namespace RbmFunctional.Tables;

/// <summary>What is averaged: a model's mean, a category's probability, or the risk of an event by some time.</summary>
/// <param name="Label">What tells it from the model's other outcomes; empty for the mean.</param>
/// <param name="At">Its average, given the linear predictors.</param>
/// <param name="Slope">Its average slope, given those and their rates of change.</param>
internal sealed record Outcome(string Label, Func<Expr[], Average> At, Func<Expr[], Expr[], Average> Slope)
{
    /// <summary>Its value in each row and the response that it is the mean of, which weighting needs; null for a risk.</summary>
    public (Func<Expr[], Expr> Mean, Expr Response)? Observed { get; init; }

    /// <summary>The same outcome, averaged over the rows that have a 1.</summary>
    public Outcome Among(Expr members) =>
        new(Label, etas => At(etas).WeightedBy(members), (etas, rates) => Slope(etas, rates).WeightedBy(members));

    /// <summary>A function of the predictors. With random effects it is averaged over them, and their variance follows the predictors.</summary>
    public static Outcome Of(string label, Fit fit, Func<Expr[], Expr> mean, Expr? response = null)
    {
        Func<Expr[], Expr> Near(Expr[] etas)
        {
            if (fit.Model.Spec.Capabilities.RandomEffects is null)
            {
                return mean;
            }

            Func<Expr[], Expr, Expr> average = Marginal.near(fit, Function(mean), etas[..^1], etas[^1]);
            return at => average(at[..^1], at[^1]);
        }

        Expr In(Expr[] etas) => Near(etas)(etas);
        return new(
            label,
            etas => Average.Of(In(etas)),
            (etas, rates) => FSharp.Causal.slope(Function(Near(etas)), etas, rates)
        )
        {
            Observed = response is null ? null : (In, response),
        };
    }

    public static Outcome Risk(string label, double time, Fit fit) =>
        fit.Model.Spec.Capabilities.Hazards is null
            ? Of(label, fit, etas => Risks.ofFamily(time, etas, fit.Model.Spec))
            : new(
                label,
                etas => Risks.average(time, etas[0], fit),
                (etas, rates) => Risks.slope(time, etas[0], rates[0], fit)
            );
}
