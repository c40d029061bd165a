namespace RbmFunctional.Engine;

/// <summary>
/// A model's sums at one point, with its fixed effects eliminated. For j = [ZᵀWZ, B; Cᵀ, J], the effects move with θ by −(ZᵀWZ)⁻¹B, and
/// the other equations lose Cᵀ(ZᵀWZ)⁻¹ times the effects' own. What is left of j is then its Schur complement.
/// </summary>
internal sealed class Absorbed
{
    private readonly double[] score;
    private readonly double[][] left;
    private readonly Lazy<EffectValues> moving;

    private Absorbed(Border border, Incidence z, double[] values, EffectSystem system, bool isExact, Lease? levels)
    {
        (Incidence, System, IsExact, Scores, Weights, Whole) = (
            z,
            system,
            isExact,
            border.Scores,
            border.Weights,
            border.Jacobian
        );
        (Totals, score) = (z.Totals(Scores), border.Score);
        double[][] solved = system.Solve([Totals, .. border.Right], levels);
        (Own, Right) = (solved[0], solved[1..]);
        left = border.IsSymmetric ? Right : system.Solve(border.Left, levels);
        Dense complement = Whole.Plus(-1, Tall.Cross(Columns(border.Left), Columns(Right), z.Size));
        Sums = new Sums(
            border.Value,
            border.Magnitude,
            ScoreOf(this),
            border.IsSymmetric ? complement.Plus(1, complement.Transpose()).Scale(0.5) : complement,
            null,
            null,
            null
        );
        Lease? lease = Lease.Current;
        moving = new(() =>
        {
            using Lease.Scope scope = Lease.Use(lease);
            var right = new Design([], z.Spread(Right, -1), values.Length);
            return new EffectValues(
                values,
                right,
                left == Right ? right : new Design([], z.Spread(left, -1), values.Length)
            );
        });
    }

    public Incidence Incidence { get; }

    public EffectSystem System { get; }

    /// <summary>False if the effects' block was not positive definite, and the rows' weights stand in it without their signs.</summary>
    public bool IsExact { get; }

    /// <summary>The objective, and the equations and j of θ alone.</summary>
    public Sums Sums { get; }

    /// <summary>J, the block of θ before the effects are eliminated.</summary>
    public Dense Whole { get; }

    /// <summary>Each row's g and w for its effect, times its frequency.</summary>
    public double[] Scores { get; }

    public double[] Weights { get; }

    /// <summary>The effects' equations, and Newton's step for them at fixed θ.</summary>
    public double[] Totals { get; }

    public double[] Own { get; }

    /// <summary>(ZᵀWZ)⁻¹B, with a vector over the levels for each element of θ.</summary>
    public double[][] Right { get; }

    /// <summary>Effects that do not move with θ.</summary>
    public static EffectValues Unmoving(double[] values)
    {
        var none = new Design([], [], values.Length);
        return new EffectValues(values, none, none);
    }

    /// <summary>
    /// The sums of pieces that share their rows, given each row's sum of effects. Null where they are not finite, or singular in the effects.
    /// Their columns over the rows are on the current lease, and those over the levels on <paramref name="levels"/>.
    /// </summary>
    public static Absorbed? Of(
        IEnumerable<Bound> pieces,
        Incidence z,
        double[] theta,
        double[] values,
        bool definite,
        Lease? levels
    )
    {
        var temporary = new Lease();
        var border = new Border(z, theta.Length, temporary);
        foreach (Bound piece in pieces)
        {
            border.Add(piece with { Effects = Unmoving(values) }, theta);
        }

        if (!border.IsFinite)
        {
            return null;
        }

        EffectSystem? exact = EffectSystem.Of(z, border.Weights, definite);
        EffectSystem? system = exact ?? EffectSystem.Of(z, Array.ConvertAll(border.Weights, Math.Abs), true);
        Absorbed? result = system is null ? null : new Absorbed(border, z, values, system, exact is not null, levels);
        temporary.Free();
        return result;
    }

    /// <summary>The equations of θ in other sums at the same point, less the multiples of the effects' equations that these sums give.</summary>
    public double[] ScoreOf(Absorbed other) =>
        [.. other.score.Select((sum, k) => sum - Vectors.Dot(left[k], other.Totals))];

    /// <summary>The piece with these effects, which move with θ.</summary>
    public Bound Bind(Bound piece) => piece with { Effects = moving.Value };

    /// <summary>The effects' step that goes with a step of θ, given their step at fixed θ.</summary>
    public double[] Along(double[] own, double[] step)
    {
        double[] result = Column.CopyOf(own);
        for (int k = 0; k < step.Length; k++)
        {
            Vectors.AddScaled(result, -step[k], Right[k]);
        }

        return result;
    }

    /// <summary>A contraction's sums for θ, and its totals for the effects.</summary>
    public (double[] Common, double[] Effects) Contract(Bound piece, double[] theta, Contraction terms)
    {
        var sums = new double[SumLayout.Vector + theta.Length];
        double[] rows = new Pass(Bind(piece), terms.Need, theta, terms).Run(sums).Stored[0];
        double[] totals = Incidence.Totals(rows);
        Lease.Return(rows);
        return (sums[SumLayout.Vector..], totals);
    }

    private static Column[] Columns(double[][] vectors) => Array.ConvertAll(vectors, vector => new Column(vector, 0));

    /// <summary>The blocks of j that have θ on a side, summed over pieces.</summary>
    private sealed class Border(Incidence z, int size, Lease lease)
    {
        private readonly double[] sums = new double[new SumLayout(Need.Sums, size).Length];

        public double Value => sums[0];

        public double Magnitude => sums[1];

        public double[] Score => sums[SumLayout.Vector..(SumLayout.Vector + size)];

        public Dense Jacobian => new(size, size, sums[(SumLayout.Vector + size)..]);

        public double[] Scores { get; private set; } = [];

        public double[] Weights { get; private set; } = [];

        public double[][] Right { get; } = Zeros(z, size, lease);

        public double[][] Left { get; private set; } = [];

        public bool IsSymmetric => Left == Right;

        public bool IsFinite => Vectors.AreFinite(sums) && Vectors.AreFinite(Scores) && Vectors.AreFinite(Weights);

        public void Add(Bound piece, double[] theta)
        {
            double[][] stored = new Pass(piece, Need.Sums | Need.Effects, theta, Contraction.None).Run(sums).Stored;
            double[] weights = stored[1 + Array.IndexOf(piece.Predictors, Port.Effect)];
            AddAlong(Right, piece.Predictors, stored[1..]);
            if (piece.Plan.IsSymmetric)
            {
                Left = Right;
            }
            else
            {
                Left = Left.Length == 0 ? Zeros(z, size, lease) : Left;
                AddAlong(Left, piece.Equations, stored[(1 + piece.Predictors.Length)..]);
            }

            (Scores, Weights) =
                Scores.Length == 0 ? (stored[0], weights) : (Added(Scores, stored[0]), Added(Weights, weights));
            foreach (double[] column in stored.Except([Scores, Weights]))
            {
                Lease.Return(column);
            }
        }

        private static double[] Added(double[] sum, double[] term)
        {
            Vectors.AddScaled(sum, 1, term);
            return sum;
        }

        private static double[][] Zeros(Incidence z, int size, Lease lease) =>
            [.. Enumerable.Range(0, size).Select(_ => Lease.Zeros(lease, z.Size))];

        private void AddAlong(double[][] totals, Port[] ports, double[][] slopes)
        {
            foreach ((Port port, double[] slope) in ports.Zip(slopes).Where(each => each.First != Port.Effect))
            {
                z.AddTotals(totals[port.Offset..], slope, port.Design?.Columns ?? [new Column(null, 1)]);
            }
        }
    }
}
