namespace RbmFunctional.Engine;

/// <summary>
/// j = [J B; C D] with the fixed effects eliminated. They follow θ by −D⁻¹C, and θ's equations lose B D⁻¹ times theirs, so that what is
/// left of j is the Schur complement J − B D⁻¹C.
/// </summary>
internal sealed partial class Bordered : Elimination
{
    /// <summary>A unit's own step is first held to this many times the distance that a single row moves it.</summary>
    private const double FirstReach = 2;

    /// <summary>That distance is never taken to be below this share of the effects' own size, which is as far as their rounding reaches.</summary>
    private const double LeastDistance = 1e-6;

    /// <summary>An entry of the complement is zero if it is below this share of the terms that cancelled in it.</summary>
    private const double Cancelled = 1e-10;

    /// <summary>A relation is tried by this multiple of its direction, and holds if the levels leave less than this share of the rows' change.</summary>
    private const double TrialMove = 1e-3,
        Undone = 1e-4;

    private readonly Problem problem;
    private readonly Incidence z;
    private readonly double[] theta;
    private readonly double[] levels;
    private readonly EffectSystem system;
    private readonly Lease lasting;
    private readonly Dense whole;
    private readonly double[] score;

    /// <summary>D⁻¹ times the effects' part of the score.</summary>
    private readonly double[] own;

    /// <summary>D⁻¹C, (B D⁻¹)ᵀ and Bᵀ, each with a vector over the levels for each coordinate of θ.</summary>
    private readonly double[][] right;
    private readonly double[][] left;
    private readonly double[][] top;

    /// <summary>For each set, how far a single row moves its effect.</summary>
    private readonly double[] distances;

    private Bordered(
        Problem problem,
        double[] point,
        Border border,
        Dense whole,
        EffectSystem system,
        EffectSystem transposed
    )
    {
        (this.problem, z, this.system, this.whole) = (problem, problem.Incidence!, system, whole);
        (theta, levels) = (problem.Leading(point), Lease.Copy(border.Lasting, point.AsSpan(^z.Size)));
        score = Lease.Column(border.Lasting, Size + z.Size);
        border.Sums.AsSpan(SumLayout.Vector, Size).CopyTo(score);
        border.Totals.CopyTo(score, Size);
        bool isShared = transposed == system && border.Left != border.Right;
        double[][] solved = system.Solve(
            [border.Totals, .. border.Right, .. isShared ? border.Left : []],
            lasting = border.Lasting,
            problem.IsRough
        );
        (own, right, top) = (solved[0], solved[1..(1 + Size)], border.Left);
        left =
            top == border.Right ? right
            : isShared ? solved[(1 + Size)..]
            : transposed.Solve(top, lasting);
        double floor = LeastDistance * Math.Sqrt(Vectors.Dot(levels, levels) / levels.Length);
        distances =
        [
            .. border.ScoreSquares.Zip(border.WeightSquares, (g, w) => Math.Max(Math.Sqrt(g / w) + floor, 1e-150)),
        ];
        Block = whole.Plus(-1, Tall.Cross(Columns(top), Columns(right), z.Size));
        Block = left == right ? Block.Plus(1, Block.Transpose()).Scale(0.5) : Block;
    }

    public override bool IsPositiveDefinite => system.IsPositiveDefinite;

    public override double LogDeterminant => system.LogDeterminant;

    public override double[] Precisions => field ??= z.PerLevel(Array.ConvertAll(distances, distance => 1 / distance));

    private Dense Block { get; }

    private int Size => problem.Size;

    /// <summary>The sums of some problems with the same rows and levels. They are NaN where the effects' block is singular.</summary>
    public static Sums Sum(IEnumerable<Problem> parts, double[] point, Need extras)
    {
        Sums sums = Sum(parts, point, extras & Need.Metric, isUphill: false);
        return sums.Levels.IsPositiveDefinite
            ? sums
            : sums with
            {
                Uphill = new(() => Sum(parts, point, Need.None, isUphill: true)),
            };
    }

    /// <summary>Σψ for θ and for the levels.</summary>
    public static double[] Total(Problem problem, double[] point)
    {
        Incidence z = problem.Incidence!;
        (double[] sums, double[] totals) = (new double[SumLayout.Vector + problem.Size], new double[z.Size]);
        foreach (Bound piece in problem.Still(point).Pieces)
        {
            AddEffectRows(
                z,
                piece,
                new Pass(piece, Need.Total | Need.Effects, problem.Leading(point), Contraction.None).Run(sums),
                totals
            );
        }

        return [.. sums[SumLayout.Vector..], .. totals];
    }

    public override void Release() => lasting.Free();

    public override double[] Reduce(double[] equations) =>
        equations.Length == Size
            ? equations
            : [.. left.Select((multiples, k) => equations[k] - Vectors.Dot(multiples, equations.AsSpan(Size)))];

    public override double[] Extend(double[] step, double[]? equations)
    {
        var result = new double[Size + z.Size];
        step.CopyTo(result, 0);
        (
            equations is null ? []
            : equations == score ? own
            : system.Solve([equations[Size..]])[0]
        ).CopyTo(result, Size);
        for (int k = 0; k < Size; k++)
        {
            Vectors.AddScaled(result.AsSpan(Size), -step[k], right[k]);
        }

        return result;
    }

    public override double[] Beyond(double[] step)
    {
        double[] unexplained = Vectors.Plus(step, -1, Extend(step[..Size], null));
        return Array.ConvertAll(top, row => Vectors.Dot(row, unexplained.AsSpan(Size)));
    }

    /// <summary>
    /// A unit that is fitted well has little curvature, and Newton's step would throw it far beyond its root. So its own part of the step
    /// has a reach, which doubles for as long as the unit keeps moving the same way.
    /// </summary>
    public override double[]? Shorten(double[] step, double[] equations, double[]? lastMove)
    {
        using Lease.Scope scope = Lease.Briefly();
        (double[] alone, double[] precisions, double[]? result) = (
            system.WithinUnits(equations.AsSpan(Size), scope.Own),
            Precisions,
            null
        );
        for (int level = 0; level < z.FirstFurther; level++)
        {
            double last = lastMove is null ? 0 : Math.CopySign(1, alone[level]) * lastMove[Size + level];
            double reach = Math.Max(FirstReach / precisions[level], 2 * last);
            if (Math.Abs(alone[level]) > reach)
            {
                (result ??= Column.CopyOf(step))[Size + level] += Math.CopySign(reach, alone[level]) - alone[level];
            }
        }

        return result;
    }

    public override (int Coordinate, double[] Direction)[] Relations()
    {
        // Columns are eliminated in order, and each entry keeps the size of the terms that went into it.
        static Column[] Absolute(double[][] vectors) =>
            Columns(Array.ConvertAll(vectors, vector => Array.ConvertAll(vector, Math.Abs)));
        Dense sizes = Tall.Cross(Absolute(right), Absolute(top), z.Size)
            .Plus(1, new Dense(Size, Size, Array.ConvertAll(whole.Transpose().Values, Math.Abs)));
        (Dense columns, Dense mixes) = (Block.Transpose(), Dense.Identity(Size));
        List<(int, double[])> found = [];
        for (int k = 0; k < Size; k++)
        {
            double Share(int r) => sizes[k, r] > 0 ? Math.Abs(columns[k, r]) / sizes[k, r] : 0;
            int pivot = Share(k) > Cancelled ? k : Enumerable.Range(0, Size).MaxBy(Share);
            if (Share(pivot) <= Cancelled)
            {
                double[] direction = Extend(mixes.RowAt(k), null);
                found.AddRange(IsOffsetByLevels(direction) ? [(k, direction)] : []);
                continue;
            }

            for (int later = k + 1; later < Size; later++)
            {
                double multiple = columns[later, pivot] / columns[k, pivot];
                Vectors.AddScaled(columns.Row(later), -multiple, columns.Row(k));
                Vectors.AddScaled(mixes.Row(later), -multiple, mixes.Row(k));
                Vectors.AddScaled(sizes.Row(later), Math.Abs(multiple), sizes.Row(k));
            }
        }

        return [.. found];
    }

    /// <summary>
    /// Whether the levels' part of a move undoes θ's in every row. j can also be singular by the accident of a point, as that of
    /// two-stage least squares is while the first stage's coefficients are zero.
    /// </summary>
    private bool IsOffsetByLevels(double[] direction)
    {
        double[] RowScores(double[] move)
        {
            double[] point = Vectors.PlusLeading([.. theta, .. levels], TrialMove, move);
            return
            [
                .. problem
                    .Still(point)
                    .Pieces.SelectMany(piece =>
                        new Pass(piece, Need.Total | Need.Effects, problem.Leading(point), Contraction.None)
                            .Run(new double[SumLayout.Vector + Size])
                            .Stored.Take(piece.Equations.Count(port => port.IsEffect))
                    )
                    .SelectMany(rows => rows),
            ];
        }

        double[] here = RowScores([]);
        double Change(double[] move) => RowScores(move).Zip(here, (a, b) => Math.Abs(a - b)).Sum();
        (double together, double alone) = (Change(direction), Change(direction[..Size]));
        return double.IsFinite(together) && !(together >= Undone * alone);
    }

    private static Sums Sum(IEnumerable<Problem> parts, double[] point, Need extras, bool isUphill)
    {
        // The parts may be made as they are read, and what they allocate must not be on this lease.
        (Lease temporary, Lease lasting) = (new(), new());
        (Problem? first, Border? border, Border? metric) = (null, null, null);
        foreach (Problem part in parts)
        {
            using (Lease.Use(temporary))
            {
                first ??= part;
                border ??= new Border(part.Incidence!, part.Size, part.IsSymmetric, Need.Sums | extras, lasting);
                metric ??= extras.HasFlag(Need.Metric)
                    ? new Border(part.Incidence!, part.Size, true, Need.None, lasting)
                    : null;
            }

            using Lease.Scope scope = Lease.Briefly();
            foreach (Bound piece in part.Still(point).Pieces)
            {
                Pass pass = new Pass(
                    piece,
                    Need.Sums | Need.Effects | extras,
                    part.Leading(point),
                    Contraction.None
                ).Run(border.Sums);
                border.Add(piece, pass, isUphill);
                metric?.AddMetric(piece, pass, border);
            }
        }

        Bordered? j = border!.IsFinite ? Of(first!, point, border, border.Matrix(border.Places.Jacobian)) : null;
        Bordered? information =
            metric is null || j is null ? null : Of(first!, point, metric, border.Matrix(border.Places.Metric));
        temporary.Free();
        return j is null || (metric is not null && information is null)
            ? new Sums(double.NaN, double.NaN, [double.NaN], new Dense(1, 1, [double.NaN]), null, null, null)
            : new Sums(border.Sums[0], border.Sums[1], j.score, j.Block, null, information?.Block, null)
            {
                Levels = j,
                MetricLevels = information ?? None,
                LateOuter = j.Outer,
            };
    }

    private static Bordered? Of(Problem problem, double[] point, Border border, Dense whole)
    {
        EffectSystem? system = EffectSystem.Of(border.Block, problem.IsHeld, border.Lasting);
        EffectSystem? transposed = border.Block.IsSymmetric
            ? system
            : EffectSystem.Of(border.Block.Transposed(), problem.IsHeld, border.Lasting);
        return system is null || transposed is null
            ? null
            : new Bordered(problem, point, border, whole, system, transposed);
    }

    /// <summary>Adds the columns that a pass stored for the effects' equations to their levels.</summary>
    private static void AddEffectRows(Incidence z, Bound piece, Pass pass, double[] totals)
    {
        foreach ((Port port, double[] rows) in piece.Equations.Where(port => port.IsEffect).Zip(pass.Stored))
        {
            z.Of(piece).AddTotals(port.Set, totals, rows);
        }
    }

    private static Column[] Columns(double[][] vectors) => Array.ConvertAll(vectors, vector => new Column(vector, 0));
}
