namespace RbmFunctional.Engine;

// What the rows see of the elimination. A row's effect is a predictor whose covariates are its slope in θ, so the passes treat the block
// of θ as in any model, and D⁻¹ adds a few numbers to each row. Observations count as independent in all that is made from their scores.
internal sealed partial class Bordered
{
    /// <summary>The one group of probes that a copy is confined to.</summary>
    private Range? group;
    private double[][][]? leverages;

    public override double Trace
    {
        get
        {
            using Lease.Scope scope = Lease.Briefly();
            double[][] g = EffectScores(problem.Still([.. theta, .. levels]));
            return Enumerable
                .Range(0, z.SetCount)
                .Sum(set => Vectors.Dot(g[set], Times(Leverages, problem.PerCopy(g))[set]));
        }
    }

    /// <summary>These are made when first asked for, and a race only repeats the same work.</summary>
    private ScoreMoments Moments => field ??= FindMoments();

    /// <summary>zᵀD⁻¹z in each observation, for each pair of sets.</summary>
    private double[][][] Leverages => leverages ??= Forms(() => system.Inverse(Probes), null, isKept: true);

    private Range Probes => group ?? problem.Probes;

    private EffectValues[] Following => field ??= Lease.Outside(Follow);

    public override Elimination WithProbes(int group)
    {
        var copy = (Bordered)MemberwiseClone();
        (copy.group, copy.leverages) = (group..(group + 1), null);
        return copy;
    }

    public override Problem Bind(Problem other, double[] point) =>
        other.With(
            point.AsSpan(^z.Size).SequenceEqual(levels)
                ? Following
                : [.. Following.Select((each, set) => each with { Values = z.Rows.Values(set, point[^z.Size..]) })],
            Size
        );

    public override Problem BindWithLeverages(Problem other)
    {
        // Probes are right on average and noisy in any one row, so with them a row has only its unit's part.
        double[][][] forms = problem.UsesProbes ? Forms(() => system.Inverse(..0), null, isKept: true) : Leverages;
        double[][] roots =
        [
            .. forms.Select((row, set) => Array.ConvertAll(row[set], value => Math.Sqrt(Math.Abs(value)))),
        ];
        Design Wider(Design design, Func<int, double[]?> column) =>
            new(
                [],
                [.. design.Columns, .. Enumerable.Range(0, z.SetCount).Select(set => new Column(column(set), 0))],
                design.Rows
            );
        EffectValues WithOwn(EffectValues each, int set) =>
            each with
            {
                Right = Wider(each.Right, to =>
                    [.. forms[set][to].Zip(roots[to], (value, root) => root > 0 ? value / root : 0)]
                ),
                Left = Wider(each.Left, to => to == set ? roots[set] : null),
            };
        return other.With([.. Following.Select(WithOwn)], Size + z.SetCount);
    }

    public override double[] Contract(IEnumerable<Problem> parts, double[] point, Contraction terms)
    {
        var temporary = new Lease();
        EffectValues[] following;
        using (Lease.Use(temporary))
        {
            following = Follow();
            terms = terms.Earlier is { } earlier
                ? WithEarlier(terms, earlier, following)
                : terms with
                {
                    Rows = RowTermsOf(terms),
                };
        }

        (double[] sums, double[] totals) = (new double[SumLayout.Vector + Size], new double[z.Size]);
        foreach (Problem part in parts)
        {
            using Lease.Scope scope = Lease.Briefly();
            Problem bound = part.With(following, Size).Ungrouped();
            Contraction given = terms.Cross is null || bound.RowsAreGroups ? terms : WithDirections(terms, bound);
            foreach (Bound piece in bound.Pieces)
            {
                AddEffectRows(
                    z,
                    piece,
                    new Pass(piece, given.Need | Need.Effects, theta, given, piece.Observations).Run(sums),
                    totals
                );
            }
        }

        temporary.Free();

        // The passes gave θ's equations less B D⁻¹ times the effects', which is put back.
        return
        [
            .. left.Select((multiples, k) => sums[SumLayout.Vector + k] + Vectors.Dot(multiples, totals)),
            .. totals,
        ];
    }

    private static double[] Scaled(double factor, double[] values, double[]? sum = null)
    {
        Vectors.AddScaled(sum ??= Lease.Zeros(values.Length), factor, values);
        return sum;
    }

    /// <summary>In each observation, its matrix over the sets times its vector.</summary>
    private static double[][] Times(double[][][] matrices, double[][] vectors) =>
        Array.ConvertAll(matrices, row =>
            row.Zip(vectors, Vectors.Times).Aggregate((sum, term) => Scaled(1, term, sum))
        );

    private T[] PerSet<T>(Func<int, T> make) => [.. Enumerable.Range(0, z.SetCount).Select(make)];

    /// <summary>Each set's effects as a predictor that follows θ.</summary>
    private EffectValues[] Follow() =>
        PerSet(set =>
        {
            Design Slopes(double[][] vectors)
            {
                if (problem.Kept.Length == 0)
                {
                    return new Design(z.Rows.Gather(set, vectors, -1));
                }

                Column[] columns = z.Rows.Spread(set, vectors, -1);
                foreach ((Column target, Column dummy) in columns.Zip(problem.KeptDummies(set)))
                {
                    dummy.AddTo(target.Values!);
                }

                return new Design([], columns, z.Rows.Rows);
            }

            Design ofPredictor = Slopes(right);
            return new EffectValues(
                z.Rows.Values(set, levels),
                ofPredictor,
                left == right ? ofPredictor : Slopes(left)
            );
        });

    private double[][][] Forms(Func<LevelMatrix> make, int[]? partners, bool isKept = false)
    {
        var temporary = new Lease();
        LevelMatrix matrix;
        using (Lease.Use(temporary))
        {
            matrix = make();
        }

        using Lease.Scope scope = Lease.Use(isKept ? new Lease() : Lease.Current);
        double[][][] forms = PerSet(a => PerSet(b => z.Rows.Forms(matrix, a, b, partners)));
        temporary.Free();
        return forms;
    }

    /// <summary>Each observation's ψ for θ, and its g for each set of effects, with all its copies.</summary>
    private (Column[] OfTheta, double[][] OfEffects) ScoresOf(Problem bound)
    {
        Column[] psi = Pass.Zeros(Size, z.Rows.Rows);
        return (psi, EffectScores(bound, psi));
    }

    /// <summary>Those g alone, unless there are columns to add ψ to.</summary>
    private double[][] EffectScores(Problem bound, Column[]? psi = null)
    {
        double[][] g = PerSet(_ => Lease.Zeros(z.Rows.Rows));
        foreach (Bound piece in bound.Pieces)
        {
            using Lease.Scope scope = Lease.Briefly();
            Pass pass = new Pass(piece, Need.Scores, theta, Contraction.None).Run([]);
            pass.AddScores(psi ?? [], piece.Observations);
            foreach ((Port port, double[] rows) in piece.Equations.Zip(pass.Stored).Where(each => each.First.IsEffect))
            {
                Pass.AddByGroup(g[port.Set], piece.Observations, rows, new Column(null, 1));
            }
        }

        return g;
    }

    /// <summary>e for θ.</summary>
    private Dense Outer()
    {
        using Lease.Scope scope = Lease.Briefly();
        Problem bound = problem.With(Follow(), Size).Ungrouped();
        if (bound.RowsAreGroups)
        {
            return bound.Outer(theta);
        }

        Column[] psi = ScoresOf(bound).OfTheta;
        return Tall.Cross(psi, problem.PerCopy(psi), z.Rows.Rows);
    }

    private ScoreMoments FindMoments()
    {
        using Lease.Scope scope = Lease.Briefly();
        (Column[] psi, double[][] g) = ScoresOf(problem.With(Follow(), Size));
        double[][] crossed = Array.ConvertAll(psi, _ => new double[z.Size]);
        foreach ((int set, double[] each) in problem.PerCopy(g).Index())
        {
            z.Rows.AddTotals(set, crossed, new Column(each, 0), psi);
        }

        return new(crossed, Array.ConvertAll(g, each => Column.CopyOf(each)));
    }

    /// <summary>The effects' block of e.</summary>
    private LevelMatrix Squares()
    {
        (LevelMatrix e, double[][] copies) = (
            new LevelMatrix(z, isSymmetric: true),
            problem.PerCopy(Moments.OfEffects)
        );
        for (int a = 0; a < z.SetCount; a++)
        {
            for (int b = 0; b < z.SetCount; b++)
            {
                z.Rows.AddGram(e, a, b, Vectors.Times(Moments.OfEffects[a], copies[b]));
            }
        }

        return e;
    }

    private RowTerms RowTermsOf(Contraction terms)
    {
        double[][][]? OfInverse(double multiple) =>
            multiple == 0 ? null : PerSet(a => PerSet(b => Scaled(multiple, Leverages[a][b])));
        var rows = new RowTerms
        {
            Cross = OfInverse(terms.CrossOfInverse),
            Spread = OfInverse(terms.SpreadOfInverse),
            Information = terms.Leverage is null
                ? null
                : ((Bordered)terms.Information!).MetricLeverages(terms.Leverage),
        };
        if (terms.SpreadOfSandwich == 0)
        {
            return rows;
        }

        double[][][] variances = Forms(() => system.Sandwich(Squares(), Probes), null);
        Column[] covariances = Tall.Combine(
            Columns(Moments.Solved ??= system.Solve(Moments.Crossed)),
            z.Size,
            terms.Bread!
        );
        return rows with
        {
            Spread = PerSet(a => PerSet(b => Scaled(terms.SpreadOfSandwich, variances[a][b], rows.Spread?[a][b]))),
            Covariances = PerSet(set =>
                z.Rows.Spread(set, Array.ConvertAll(covariances, each => each.Values!), terms.SpreadOfSandwich)
            ),
        };
    }

    /// <summary>xᵀi⁻¹x for the covariates and dummies of the only predictor, where this is the information i.</summary>
    private double[] MetricLeverages(Dense inverse)
    {
        Bound piece = problem.Pieces[0];
        Column[] x = z.Rows.Spread(0, right, -1);
        foreach ((Column target, Column covariate) in x.Zip(piece.Predictors[piece.Plan.MetricPort].Design!.Columns))
        {
            covariate.AddTo(target.Values!);
        }

        double[] result = Scaled(1, Leverages[0][0]);
        foreach ((Column a, Column b) in x.Zip(Tall.Combine(x, z.Rows.Rows, inverse)))
        {
            Vectors.AddProduct(result, a.Values, b.Values);
        }

        return result;
    }

    /// <summary>Where an observation has a row in several pieces, the direction that its whole ψ gives is formed first.</summary>
    private Contraction WithDirections(Contraction terms, Problem bound)
    {
        (Column[] psi, double[][] g) = ScoresOf(bound);
        return terms with
        {
            Cross = null,
            Directions = Tall.Combine(bound.PerCopy(psi), z.Rows.Rows, terms.Cross!),
            Rows = terms.Rows! with { Directions = Times(terms.Rows!.Cross!, bound.PerCopy(g)) },
        };
    }

    /// <summary>The same for the direction that the scores of each row's partners give.</summary>
    private Contraction WithEarlier(Contraction terms, EarlierScores earlier, EffectValues[] following)
    {
        (Column[] psi, double[][] g) = ScoresOf(earlier.Observed.With(following, Size));
        (Column[] sums, double[][] directions) = (Pass.Zeros(Size, z.Rows.Rows), PerSet(_ => Lease.Zeros(z.Rows.Rows)));
        foreach ((int[] partners, double[] weights) in earlier.Partners)
        {
            double[] OfPartners(double[]? values) =>
                Vectors.Times(weights, new Column(values, 0).Take(partners).Values!);
            foreach ((Column sum, Column score) in sums.Zip(psi))
            {
                Scaled(1, OfPartners(score.Values), sum.Values);
            }

            foreach (
                (double[] sum, double[] term) in directions.Zip(
                    Times(Forms(() => system.Inverse(Probes), partners), Array.ConvertAll(g, OfPartners))
                )
            )
            {
                Scaled(1, term, sum);
            }
        }

        return new Contraction
        {
            Spread = new Dense(Size, Size),
            Directions = Tall.Combine(sums, z.Rows.Rows, terms.Bread!),
            Rows = new RowTerms { Directions = directions },
        };
    }

    /// <param name="Crossed">The block of e between the levels and each coordinate of θ.</param>
    /// <param name="OfEffects">Each observation's g for each set.</param>
    private sealed record ScoreMoments(double[][] Crossed, double[][] OfEffects)
    {
        /// <summary>D⁻¹ times <see cref="Crossed"/>, once it has been needed.</summary>
        public double[][]? Solved { get; set; }
    }
}
