namespace RbmFunctional.Engine;

/// <summary>
/// All that the statistics know of how j is held. A vector has the coordinates of θ first, and then any that were eliminated from j, whose
/// <see cref="Sums.Jacobian"/> is the block of θ with those following it. This class is the dense form, which eliminates nothing.
/// </summary>
internal class Elimination
{
    public static Elimination None { get; } = new();

    /// <summary>Whether the eliminated block is positive definite. Its other members are those of that block too.</summary>
    public virtual bool IsPositiveDefinite => true;

    public virtual double LogDeterminant => 0;

    /// <summary>Its share of tr(j⁻¹e), for independent rows.</summary>
    public virtual double Trace => 0;

    /// <summary>For each eliminated coordinate, the reciprocal of how far a single row moves it.</summary>
    public virtual double[] Precisions => [];

    /// <summary>The same, with leverages from one group of its random probes alone.</summary>
    public virtual Elimination WithProbes(int group) => this;

    /// <summary>The equations of θ, less the multiples of the others that free them of the eliminated coordinates.</summary>
    public virtual double[] Reduce(double[] equations) => equations;

    /// <summary>A step of θ, with the steps of the others that then solve their equations; or with null, that leave them as they are.</summary>
    public virtual double[] Extend(double[] step, double[]? equations) => step;

    /// <summary>What θ's rows of j times a step have besides the block's own product.</summary>
    public virtual double[] Beyond(double[] step) => new double[step.Length];

    /// <summary>Newton's step with the parts shortened that are too long to trust; null if none is.</summary>
    /// <param name="step">The step.</param>
    /// <param name="equations">The equations that it solves.</param>
    /// <param name="lastMove">The search's last move, if it has made one.</param>
    public virtual double[]? Shorten(double[] step, double[] equations, double[]? lastMove) => null;

    /// <summary>A dense problem in θ alone that holds at one point, from which the eliminated coordinates follow θ as they do here.</summary>
    public virtual Problem Bind(Problem problem, double[] point) => problem;

    /// <summary>
    /// The same at this point, with further coordinates, whose j is the identity. They give each row its leverage on the eliminated coordinates, and
    /// mean nothing between two rows.
    /// </summary>
    public virtual Problem BindWithLeverages(Problem problem) => problem;

    /// <summary>The directions in which j is singular because the eliminated coordinates can stand for θ, each with the coordinate that it ends with.</summary>
    public virtual (int Coordinate, double[] Direction)[] Relations() => [];

    /// <summary>Gives its memory back for later points. Nothing may use it after this.</summary>
    public virtual void Release() { }

    /// <summary>A contraction summed over some problems with the same coordinates.</summary>
    public virtual double[] Contract(IEnumerable<Problem> parts, double[] theta, Contraction terms) =>
        parts.Select(part => part.Contract(theta, terms)).Aggregate((sum, term) => Vectors.Plus(sum, 1, term));
}
