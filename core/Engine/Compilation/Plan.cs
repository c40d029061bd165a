using System.Collections.Concurrent;

namespace RbmFunctional.Engine;

/// <summary>What one pass over the rows computes.</summary>
[Flags]
internal enum Need
{
    None = 0,

    /// <summary>The objective, Σψ and j.</summary>
    Sums = 1,

    /// <summary>Σψψᵀ.</summary>
    Outer = 2,
    Metric = 4,

    /// <summary>Each row's g, stored.</summary>
    Scores = 8,

    /// <summary>Each row's objective, stored after any scores.</summary>
    Values = 16,

    /// <summary>The contraction of second derivatives of g with B V Bᵀ.</summary>
    Spread = 32,

    /// <summary>The contraction of first derivatives of g with the direction that the row's own ψ gives.</summary>
    Cross = 64,

    /// <summary>The same with a direction given for each group.</summary>
    Direction = 128,

    /// <summary>The metric's terms in the contraction.</summary>
    Leverage = 256,

    /// <summary>The objective's second derivatives contracted with B V Bᵀ, stored.</summary>
    Curvature = 512,

    /// <summary>The number of rows in which a direction changes some g by half or more.</summary>
    Reversals = 1024,

    /// <summary>A stored column that is finite where the row and its derivatives are.</summary>
    Health = 2048,

    /// <summary>Σψ alone.</summary>
    Total = 4096,

    /// <summary>Each row's −∂g/∂η, stored: all equations for the first predictor, then for the second.</summary>
    Slopes = 8192,

    /// <summary>The trace of each row's share of j times a matrix, stored.</summary>
    Trace = 16384,

    /// <summary>
    /// With the sums: the <see cref="EffectSlope"/> columns, stored after any objective and before any metric's weight. With Σψ alone or a
    /// contraction: the rows' terms in the equations of the fixed effects.
    /// </summary>
    Effects = 32768,

    /// <summary>
    /// For an objective, −∇{uᵀ∇l + c tr(V∇²l)} with its totals taken as linear in θ, and each total's <see cref="EffectSlope"/> columns.
    /// </summary>
    Chained = 65536,
}

/// <summary>A stored column: −∂g/∂η for an equation and a predictor of which one belongs to fixed effects or to a total, or g itself if the predictor is −1.</summary>
internal readonly record struct EffectSlope(int Equation, int Predictor, int Column);

/// <summary>The graph of one structure, and a tape for each kind of pass, built when first asked for.</summary>
internal sealed class Plan
{
    /// <summary>The cache is emptied when its structures hold this many steps.</summary>
    private const int CachedSteps = 200_000;

    private static readonly ConcurrentDictionary<Structure, Plan> Cache = new();
    private static int cachedSteps;

    private readonly Lock gate = new();
    private readonly Structure structure;
    private readonly LocalProgram program;
    private (Need Need, Tape Tape)[] tapes = [];

    private Plan(Structure structure) => (this.structure, program) = (structure, new LocalProgram(structure));

    /// <summary>Whether the equations are the gradient, so that half of the second derivatives stand for all.</summary>
    public bool IsSymmetric => program.IsSymmetric;

    public bool HasObjective => structure.Objective >= 0;

    /// <summary>Whether the objective is quadratic in the coefficients of its designs and in its effects, whatever its scalars are.</summary>
    public bool IsQuadratic => Degrees.IsQuadratic(structure);

    /// <summary>The sums through which alone the predictors enter. A race only repeats the same work.</summary>
    public Addend[][] Sums => field ??= Addend.SumsIn(structure);

    /// <summary>The predictor along whose covariates the metric lies.</summary>
    public int MetricPort => structure.Steps[structure.Metric[0]].A;

    /// <summary>The predictor in which an equation is the objective's derivative, or −1.</summary>
    public int PredictorOf(int equation) => structure.Sites[equation].Predictor;

    /// <summary>Whether two written equations have the same g.</summary>
    public bool HaveOneValue(int first, int second)
    {
        bool Same(int a, int b) =>
            a == b
            || (
                Math.Min(a, b) >= 0
                && (structure.Steps[a], structure.Steps[b]) is var (x, y)
                && x.Op == y.Op
                && (x.Op <= Op.Total ? x.A == y.A : Same(x.A, y.A) && Same(x.B, y.B) && Same(x.C, y.C))
            );
        return PredictorOf(second) < 0 && Same(structure.Sites[first].Step, structure.Sites[second].Step);
    }

    public static Plan For(Structure structure)
    {
        if (Cache.TryGetValue(structure, out Plan? plan))
        {
            return plan;
        }

        if (Interlocked.Add(ref cachedSteps, structure.Steps.Length + 100) > CachedSteps)
        {
            Cache.Clear();
            cachedSteps = structure.Steps.Length;
        }

        return Cache.GetOrAdd(structure, new Plan(structure));
    }

    /// <summary>The same plan for these ports, of which some that were scalars have designs.</summary>
    public Plan Through(Port[] predictors, Port[] equations) =>
        For(
            structure with
            {
                Steps = Array.ConvertAll(structure.Steps, step =>
                    step.Op == Op.Element && predictors[step.A].Design is not null
                        ? step with
                        {
                            Code = (int)Op.Dot,
                        }
                        : step
                ),
                Sites =
                [
                    .. structure.Sites.Zip(equations, (site, port) =>
                        site with
                        {
                            IsScalar = site.IsScalar && port.Design is null,
                        }
                    ),
                ],
            }
        );

    public Tape TapeFor(Need need)
    {
        foreach ((Need known, Tape tape) in Volatile.Read(ref tapes))
        {
            if (known == need)
            {
                return tape;
            }
        }

        lock (gate)
        {
            Tape tape = program.Compile(need);
            Volatile.Write(ref tapes, [.. tapes, (need, tape)]);
            return tape;
        }
    }
}
