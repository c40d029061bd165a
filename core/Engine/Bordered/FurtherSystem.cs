namespace RbmFunctional.Engine;

/// <summary>The further levels' matrix, once the units are eliminated from it. A level that is held is zero in every solution.</summary>
internal abstract class FurtherSystem
{
    public abstract bool IsPositiveDefinite { get; }

    public abstract double LogDeterminant { get; }

    public abstract double[][] Solve(double[][] vectors);

    /// <summary>Solutions that are good enough for a step of Newton's.</summary>
    public virtual double[][] SolveRoughly(double[][] vectors) => Solve(vectors);
}
