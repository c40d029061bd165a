using MathNet.Numerics.LinearAlgebra;
using RbmFunctional.Core;
using RbmFunctional.Engine;

namespace RbmFunctional.Twin;

/// <summary>The few things that the property tests and the benchmarks need of the library's insides.</summary>
public static class Insides
{
    /// <summary>Caps the threads of whatever this thread does, until disposed.</summary>
    public static IDisposable LimitThreads(int threads) => Workers.Limit(threads);

    /// <summary>The model whose equations are Mψ.</summary>
    public static Model Recombined(Model model, Matrix<double> mixing) =>
        new(Recombination.mixed(mixing.ToRowArrays(), model.Spec));

    /// <summary>The rows that no direction fits perfectly; null unless the data are separated.</summary>
    public static int[]? Overlap(Fit fit) => fit.Solution.Separation?.Value.Overlap;

    /// <summary>One evaluation of the adjusted score at a fit's estimate.</summary>
    public static Action Iteration(Fit fit)
    {
        Estimate estimate = fit.Solution.Estimate.Value;
        Terms terms = EstimatorModule.termsOf(fit.Method, fit.Model.Spec);
        return () => Adjustment.point(estimate.Model, terms, estimate.Held, true, estimate.Point.Local.Theta);
    }
}
