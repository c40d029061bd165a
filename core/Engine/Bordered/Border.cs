namespace RbmFunctional.Engine;

/// <summary>The blocks of j = [J B; C D] at one point, summed over pieces. θ comes first, and the levels of the fixed effects second.</summary>
internal sealed class Border
{
    private readonly Incidence z;
    private readonly int size;
    private readonly double[] sums;

    /// <param name="z">The levels.</param>
    /// <param name="size">The number of coordinates of θ.</param>
    /// <param name="isSymmetric">Whether j is.</param>
    /// <param name="need">What the passes sum.</param>
    /// <param name="lasting">The lease of <see cref="Right"/> and <see cref="Left"/>.</param>
    public Border(Incidence z, int size, bool isSymmetric, Need need, Lease lasting)
    {
        double[][] Zeros() => [.. Enumerable.Range(0, size).Select(_ => Lease.Zeros(lasting, z.Size))];
        Lasting = lasting;
        (this.z, this.size, Places) = (z, size, new SumLayout(need, size));
        (sums, Totals, Right) = (new double[Places.Length], Lease.Zeros(z.Size), Zeros());
        (Left, Block) = (isSymmetric ? Right : Zeros(), new LevelMatrix(z, isSymmetric || z.SetCount == 1));
        (ScoreSquares, WeightSquares) = (new double[z.SetCount], new double[z.SetCount]);
    }

    public Lease Lasting { get; }

    public SumLayout Places { get; }

    /// <summary>What the passes summed for θ, with the effects held still.</summary>
    public double[] Sums => sums;

    /// <summary>The effects' equations.</summary>
    public double[] Totals { get; }

    /// <summary>C and Bᵀ, with a vector over the levels for each coordinate of θ.</summary>
    public double[][] Right { get; }

    public double[][] Left { get; }

    /// <summary>D.</summary>
    public LevelMatrix Block { get; }

    /// <summary>For each set, the sums of the squares of the rows' g and of their slopes.</summary>
    public double[] ScoreSquares { get; }

    public double[] WeightSquares { get; }

    public bool IsFinite =>
        Vectors.AreFinite(sums) && Vectors.AreFinite(ScoreSquares) && Vectors.AreFinite(WeightSquares);

    public Dense Matrix(int start) => new(size, size, sums[start..(start + (size * size))]);

    /// <summary>Adds what a pass stored.</summary>
    /// <param name="piece">Its piece.</param>
    /// <param name="pass">The pass.</param>
    /// <param name="isUphill">Whether D gets each row's slope in its own effect without its sign, and no other, so that it is positive definite.</param>
    public void Add(Bound piece, Pass pass, bool isUphill)
    {
        Loadings rows = z.Of(piece);
        (Port[] equations, Port[] predictors) = pass.Ports;
        foreach ((EffectSlope what, double[] values) in pass.EffectSlopes())
        {
            Port equation = piece.Equations[what.Equation];
            if (what.Predictor < 0)
            {
                rows.AddTotals(equation.Set, Totals, values);
                ScoreSquares[equation.Set] += Vectors.Dot(values, values);
                continue;
            }

            Port predictor = piece.Predictors[what.Predictor];
            if (equation.IsEffect)
            {
                AddAlong(rows, equation.Set, Right, values, predictors[what.Predictor]);
            }

            if (predictor.IsEffect && Left != Right)
            {
                AddAlong(rows, predictor.Set, Left, values, equations[what.Equation]);
            }

            if (equation.IsEffect && predictor.IsEffect && (!isUphill || equation.Set == predictor.Set))
            {
                rows.AddGram(
                    Block,
                    equation.Set,
                    predictor.Set,
                    isUphill ? Array.ConvertAll(values, Math.Abs) : values
                );
                WeightSquares[equation.Set] += equation.Set == predictor.Set ? Vectors.Dot(values, values) : 0;
            }
        }
    }

    /// <summary>Adds Σ w x xᵀ, where x has a predictor's covariates and the dummies of its effects.</summary>
    /// <param name="piece">The piece.</param>
    /// <param name="pass">Its pass.</param>
    /// <param name="observed">The blocks of j, whose rows' g give the effects their scale.</param>
    public void AddMetric(Bound piece, Pass pass, Border observed)
    {
        (ScoreSquares[0], WeightSquares[0]) = (observed.ScoreSquares[0], observed.WeightSquares[0]);
        (Loadings rows, double[] weights) = (z.Of(piece), pass.Stored[^1]);
        AddAlong(rows, 0, Right, weights, piece.Predictors[piece.Plan.MetricPort]);
        rows.AddGram(Block, 0, 0, weights);
    }

    private static void AddAlong(Loadings rows, int set, double[][] totals, double[] slopes, Port port) =>
        rows.AddTotals(
            set,
            totals[port.Offset..],
            new Column(slopes, 0),
            port.Design?.Columns ?? [new Column(null, 1)]
        );
}
