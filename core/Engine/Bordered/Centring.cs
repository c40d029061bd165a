using System.Runtime.CompilerServices;

namespace RbmFunctional.Engine;

/// <summary>
/// A change of coordinates that takes from some covariates what the fixed effects can fit of them: Xβ + Zα = (X − ZM)β + Z(α + Mβ). Without
/// it, a date or a power of the calendar year would lose its digits to the effects when they are eliminated from j.
/// </summary>
internal sealed class Centring
{
    /// <summary>A covariate with less than this share of its sum of squares left by the effects and the earlier ones triggers the change.</summary>
    private const double Comfortable = 1e-4;

    /// <summary>A pilot and its model share their designs and their levels, so they share this work too.</summary>
    private static readonly ConditionalWeakTable<Incidence, Dictionary<(int Set, Design Design), Means?>> Known = [];

    private readonly Incidence? z;

    /// <summary>By the first place of the run of parameters, or of equations, that a design multiplies.</summary>
    private readonly Dictionary<int, Means> predictors = [];
    private readonly Dictionary<int, Means> equations = [];

    private Centring(Incidence? z) => this.z = z;

    public static Centring None { get; } = new(null);

    /// <summary>A run is centred if it stands beside one set's effects wherever those do, and needs it in the rows that estimate them.</summary>
    public static Centring Of(Bound[] pieces, Incidence z)
    {
        var centring = new Centring(z);
        foreach (Bound owner in pieces)
        {
            foreach (int set in owner.Equations.Where(port => port.IsEffect).Select(port => port.Set))
            {
                void Find(Dictionary<int, Means> runs, Port[] ports, Func<Bound, int, int, int[]?> beside)
                {
                    foreach (Port port in ports.Where(port => port.Design?.Rows > 0 && !runs.ContainsKey(port.Offset)))
                    {
                        if (
                            Array.TrueForAll(pieces, piece => beside(piece, port.Offset, set) is not null)
                            && beside(owner, port.Offset, set) is [var place, ..]
                            && centring.MeansOf(owner, set, ports[place].Design!) is { } means
                        )
                        {
                            runs[port.Offset] = means;
                        }
                    }
                }

                Find(centring.predictors, owner.Predictors, PredictorsBeside);
                Find(centring.equations, owner.Equations, EquationsBeside);
            }
        }

        return centring;
    }

    /// <summary>Whether the effects cannot stand for any of a run's coefficients, unless conditioning finds it.</summary>
    public static bool Covers(Bound[] pieces, int run) =>
        pieces is [var only]
        && only.Predictors.Any(port => port.IsEffect && PredictorsBeside(only, run, port.Set) is [_, ..]);

    /// <summary>Mθ, which the levels have more in these coordinates; null if nothing is centred.</summary>
    public double[]? Shift(double[] theta)
    {
        double[]? shift = null;
        foreach ((int run, Means means) in predictors)
        {
            foreach ((int k, double[] levels) in means.Levels.Index())
            {
                Vectors.AddScaled(shift ??= new double[z!.Size], theta[run + k], levels);
            }
        }

        return shift;
    }

    /// <summary>One of the model's pieces, or another that uses θ and the effects in the same way, in these coordinates.</summary>
    public Bound Apply(Bound piece)
    {
        Port[] Centred(Port[] given, Dictionary<int, Means> runs, Func<Bound, int, int, int[]?> beside)
        {
            Port[] ports = [.. given];
            foreach ((int run, Means means) in runs)
            {
                int[] places = beside(piece, run, means.Set)
                    ?? throw new InputException(
                        "An outcome must add the fixed effects to the same covariates as its model does."
                    );
                Array.ForEach(places, place =>
                    ports[place] = new Port(run, means.Of(z!.Of(piece), given[place].Design!))
                );
            }

            return ports;
        }

        return predictors.Count + equations.Count == 0
            ? piece
            : piece with
            {
                Predictors = Centred(piece.Predictors, predictors, PredictorsBeside),
                Equations = Centred(piece.Equations, equations, EquationsBeside),
            };
    }

    /// <summary>The predictors of a run that a piece adds to a set's effects. Null unless it always adds one, and uses those nowhere else.</summary>
    private static int[]? PredictorsBeside(Bound piece, int run, int set)
    {
        HashSet<int> beside = [],
            alone = [];
        foreach (Addend[] sum in piece.Plan.Sums)
        {
            Addend[] own = Array.FindAll(sum, each =>
                piece.Predictors[each.Predictor] is { Design.Rows: > 0 } port && port.Offset == run
            );
            Addend[] effects = Array.FindAll(sum, each => piece.Predictors[each.Predictor] == Port.Effect(set));
            if (effects.Length > 0 && !(own is [var only] && only.Factor == effects[0].Factor))
            {
                return null;
            }

            (effects.Length > 0 ? beside : alone).UnionWith(own.Select(each => each.Predictor));
        }

        return beside.Overlaps(alone) ? null : [.. beside];
    }

    /// <summary>The equations of a run whose g in a piece is that of a set's effects. Null if the piece has the set's and none like it.</summary>
    private static int[]? EquationsBeside(Bound piece, int run, int set)
    {
        int effect = Array.IndexOf(piece.Equations, Port.Effect(set));
        bool IsAlike(int c) =>
            piece.Plan.PredictorOf(c) is var b and >= 0
                ? piece.Plan.PredictorOf(effect) >= 0
                    && (PredictorsBeside(piece, piece.Predictors[b].Offset, set) ?? []).Contains(b)
                : piece.Plan.HaveOneValue(c, effect);
        int[] found =
        [
            .. Enumerable
                .Range(0, piece.Equations.Length)
                .Where(c =>
                    effect >= 0 && piece.Equations[c] is { Design.Rows: > 0 } port && port.Offset == run && IsAlike(c)
                ),
        ];
        return effect < 0 || found.Length == 1 ? found : null;
    }

    /// <summary>Whether a few contrasts already hold enough of each covariate. The effects leave at least what those hold.</summary>
    private static bool IsPlainlyComfortable(Loadings rows, int set, Design design)
    {
        if (Contrasts.Gram(rows, set, design.Columns) is not { } left)
        {
            return false;
        }

        var sizes = new double[design.Width];
        Workers.For(sizes.Length, Workers.ThreadsFor((long)design.Rows * sizes.Length), k =>
            sizes[k] = SumOfSquares(design.Columns[k], design.Rows)
        );
        bool isComfortable = true;
        Factor.CholeskyWithout(left, (k, pivot) => !(isComfortable &= pivot > Comfortable * sizes[k]));
        return isComfortable;
    }

    private static double SumOfSquares(Column x, int rows) =>
        x.Values is null ? x.Constant * x.Constant * rows : Vectors.Dot(x.Values.AsSpan(0, rows), x.Values);

    private Means? MeansOf(Bound owner, int set, Design design)
    {
        Dictionary<(int, Design), Means?> known = Known.GetOrCreateValue(z!);
        lock (known)
        {
            return known.TryGetValue((set, design), out Means? means)
                ? means
                : known[(set, design)] = Find(owner, set, design);
        }
    }

    /// <summary>Null if the design is fine as it is.</summary>
    private Means? Find(Bound owner, int set, Design design)
    {
        (Loadings rows, Column[] x) = (z!.Of(owner), design.Columns);
        if (rows.LimitsOf(set) is null && IsPlainlyComfortable(rows, set, design))
        {
            return null;
        }

        double[][] totals = Array.ConvertAll(x, _ => new double[z.Size]);
        rows.AddTotals(set, totals, new Column(null, 1), x);
        double[][] levels = z.Plain.Solve(totals);
        static Column[] Columns(double[][] vectors) => Array.ConvertAll(vectors, vector => new Column(vector, 0));
        Dense gram = Tall.Cross(x, x, design.Rows);
        Dense left = gram.Plus(-1, Tall.Cross(Columns(totals), Columns(levels), z.Size));
        bool isComfortable = true;
        Factor.CholeskyWithout(left, (k, pivot) => !(isComfortable &= pivot > Comfortable * gram[k, k]));
        if ((isComfortable && rows.LimitsOf(set) is null) || !Vectors.AreFinite(gram.Values))
        {
            return null;
        }

        // A second round removes the rounding of the first, so that a covariate which the effects fit exactly is seen to vanish.
        double[][] rest = z.Nearest(owner, set, new Means(set, levels).Of(rows, design).Columns);
        return new Means(set, [.. levels.Zip(rest, (first, second) => Vectors.Plus(first, 1, second))]);
    }

    /// <summary>M, with a vector over the levels for each covariate.</summary>
    private sealed record Means(int Set, double[][] Levels)
    {
        private readonly ConditionalWeakTable<Design, Design> centred = [];

        /// <summary>X − ZM. It is zero in a row whose effect is infinite, since no covariate matters there.</summary>
        public Design Of(Loadings rows, Design design) => centred.GetValue(design, _ =>
            {
                using Lease.Scope scope = Lease.Use(null);
                Column[] columns = rows.Spread(Set, Levels, -1);
                foreach ((Column target, Column covariate) in columns.Zip(design.Columns))
                {
                    covariate.AddTo(target.Values!);
                    for (int row = 0; rows.LimitsOf(Set) is { } limits && row < limits.Length; row++)
                    {
                        target.Values![row] = limits[row] == 0 ? target.Values[row] : 0;
                    }
                }

                return new Design([], columns, design.Rows)
                {
                    SizesBefore = Array.ConvertAll(design.Columns, x => SumOfSquares(x, design.Rows)),
                };
            });
    }
}
