using System.Buffers;

namespace RbmFunctional.Engine;

/// <summary>A sum of pieces, ready to be evaluated at any θ. It holds no state between calls, so threads may share it.</summary>
internal sealed class Problem
{
    /// <summary>Near a maximum, a search judges its steps by their slopes and not by gains below this.</summary>
    private const double SlackOfQuadrature = 0.01;

    private readonly Bound[] pieces;
    private readonly int[]?[] labels;
    private readonly int observations;
    private readonly double[]? frequency;
    private readonly Partition? groups;

    /// <param name="pieces">The lowered pieces.</param>
    /// <param name="size">The number of parameters, and of equations.</param>
    /// <param name="observations">The number of observations.</param>
    /// <param name="frequency">How many times each observation counts; null for once.</param>
    /// <param name="groups">The groups within which scores are summed; null for each observation alone.</param>
    public Problem(Bound[] pieces, int size, int observations, double[]? frequency, Partition? groups)
    {
        this.pieces = frequency is null
            ? pieces
            : Array.ConvertAll(pieces, piece => piece with { Weights = PerRow(frequency, piece) });
        (this.observations, this.frequency, this.groups) = (observations, frequency, groups);
        labels = Array.ConvertAll(pieces, piece => groups is null ? piece.Observations : PerRow(groups.Labels, piece));
        (Size, GroupCount) = (size, groups?.Count ?? observations);
        RowsAreGroups =
            groups is null && !Array.Exists(pieces, piece => piece.IsChained) && OneRowEach(pieces, observations);
        foreach (Bound piece in pieces)
        {
            Rows += piece.Rows;
            Finest = Math.Max(Finest, piece.Integral is { } own ? HermiteRule.Finest(own.Dimension) : 0);
        }
    }

    /// <summary>The number of coordinates of θ, with any levels that are kept beside it.</summary>
    public int Size { get; }

    public int GroupCount { get; }

    public long Rows { get; }

    /// <summary>Whether each row is a whole group, as <see cref="Need.Outer"/> and <see cref="Contraction.Cross"/> assume.</summary>
    public bool RowsAreGroups { get; }

    /// <summary>The levels of its fixed effects, whose values follow θ in a point. With them j is bordered, and without them dense.</summary>
    public Incidence? Incidence { get; init; }

    /// <summary>Whether the effects' leverages are estimated by random probes.</summary>
    public bool UsesProbes => Incidence?.Patterns is not null;

    /// <summary>Which groups of the probes are used.</summary>
    public Range Probes { get; private init; } = ..;

    /// <summary>The levels that are coordinates after θ's, and are not eliminated.</summary>
    public int[] Kept => Keeps?.Levels ?? [];

    /// <summary>The levels that are not eliminated.</summary>
    public bool[] IsHeld => Keeps?.IsHeld ?? Incidence!.IsHeld;

    public bool IsSymmetric => pieces[0].Plan.IsSymmetric;

    /// <summary>The place of the finest quadrature rule that its integrals can have; zero without any.</summary>
    public int Finest { get; }

    /// <summary>The place of the rule that they have.</summary>
    public int Fineness => pieces.Max(piece => piece.Integral?.Fineness ?? 0);

    /// <summary>With their frequencies.</summary>
    public Bound[] Pieces => pieces;

    private KeptLevels? Keeps { get; init; }

    /// <summary>Whether iterations for the fixed effects go only as far as a step of Newton's needs. Its j is then not exact.</summary>
    public bool IsRough { get; private init; }

    /// <summary>j and the other sums of several problems in the same coordinates, which may be made as they are read.</summary>
    public Sums SumOver(IEnumerable<Problem> parts, double[] theta) =>
        Incidence is not null
            ? Bordered.Sum(parts, theta, Need.None)
            : parts
                .Select(part => part.Sum(theta, Need.None))
                .Aggregate((sum, term) => sum with { Jacobian = sum.Jacobian.Plus(1, term.Jacobian) });

    /// <summary>Other pieces over the same observations and in the same coordinates.</summary>
    public Problem Like(Bound[] others, double[]? counts, Partition? within) =>
        new(others, Size, observations, counts, within)
        {
            Incidence = Incidence,
            Keeps = Keeps,
            Probes = Probes,
            IsRough = IsRough,
        };

    /// <summary>The same problem for a search that only gives another its start.</summary>
    public Problem Roughly() =>
        new(pieces, Size, observations, frequency, groups)
        {
            Incidence = Incidence,
            Keeps = Keeps,
            IsRough = true,
        };

    public Problem WithProbes(int group) =>
        new(pieces, Size, observations, frequency, groups)
        {
            Incidence = Incidence,
            Keeps = Keeps,
            Probes = group..(group + 1),
        };

    public Problem WithFineness(int fineness)
    {
        Bound Refined(Bound piece) =>
            piece.Integral is { } own ? piece with { Integral = own with { Fineness = fineness } } : piece;
        return Finest == 0 ? this : Like(Array.ConvertAll(pieces, Refined), frequency, groups);
    }

    /// <summary>The same problem with more of its levels as coordinates after θ's.</summary>
    public Problem Keeping(int[] levels)
    {
        int[] all = [.. Kept.Union(levels)];
        if (all.Length == Kept.Length)
        {
            return this;
        }

        bool[] isHeld = [.. Incidence!.IsHeld];
        Array.ForEach(all, level => isHeld[level] = true);
        int common = Size - Kept.Length;
        Column[][] dummies =
        [
            .. Enumerable
                .Range(0, Incidence.SetCount)
                .Select(set => (Column[])[.. new Column[common], .. Incidence.DummiesOf(set, all)]),
        ];
        return new(pieces, common + all.Length, observations, frequency, groups)
        {
            Incidence = Incidence,
            Keeps = new(all, isHeld, dummies),
        };
    }

    /// <summary>One set's dummies in the coordinates that are kept.</summary>
    public Column[] KeptDummies(int set) => Keeps?.Dummies[set] ?? [];

    /// <summary>A dense problem of this size, in which the effects are these predictors.</summary>
    public Problem With(EffectValues[] effects, int size) =>
        new(
            Array.ConvertAll(pieces, piece =>
                piece.With(
                    piece.Observations is { } rows ? Array.ConvertAll(effects, each => each.Take(rows)) : effects
                )
            ),
            size,
            observations,
            frequency,
            groups
        );

    /// <summary>The dense problem in which the levels stay at their values in a point, but for those that are kept.</summary>
    public Problem Still(double[] point) =>
        Incidence is { } z
            ? With(
                [
                    .. Enumerable
                        .Range(0, z.SetCount)
                        .Select(set =>
                            EffectValues.Along(
                                z.Rows.Values(set, Lease.Copy(Lease.Current, point.AsSpan(^z.Size))),
                                KeptDummies(set)
                            )
                        ),
                ],
                Size
            )
            : this;

    public Problem Ungrouped() => groups is null ? this : Like(pieces, frequency, null);

    /// <summary>The first coordinates of a point, as many as a pass takes. A pass reads none of those that stand for levels.</summary>
    public double[] Leading(double[] point) => Vectors.Resized(point, Size);

    /// <summary>Sums over each observation's copies, as those of one copy.</summary>
    public double[][] PerCopy(double[][] sums) =>
        frequency is null
            ? sums
            : Array.ConvertAll(sums, each =>
                each.Zip(frequency, (sum, count) => count > 0 ? sum / count : 0).ToArray()
            );

    public Column[] PerCopy(Column[] sums) =>
        frequency is null
            ? sums
            : Array.ConvertAll(PerCopy(Array.ConvertAll(sums, each => each.Values!)), each => new Column(each, 0));

    public Sums Sum(double[] theta, Need extras)
    {
        if (Incidence is not null)
        {
            return Bordered.Sum([this], theta, extras);
        }

        theta = Leading(theta);
        Need need = Need.Sums | extras;
        var places = new SumLayout(need, Size);

        // From about 70 parameters up a new array would land on the large object heap, and set off full collections.
        double[] sums = ArrayPool<double>.Shared.Rent(places.Length);
        sums.AsSpan(0, places.Length).Clear();
        Lease? ofScores = need.HasFlag(Need.Scores) ? new Lease() : null;
        Column[]? scores = ofScores is null
            ? null
            : Array.ConvertAll(theta, _ => new Column(Lease.Zeros(ofScores, GroupCount), 0));
        for (int k = 0; k < pieces.Length; k++)
        {
            using Lease.Scope scope = Lease.Briefly();
            if (pieces[k].IsChained)
            {
                IChained.At(pieces[k], theta).AddSums(sums, scores, labels[k]);
            }
            else
            {
                new Pass(pieces[k], need, theta, Contraction.None).Run(sums).AddScores(scores ?? [], labels[k]);
            }
        }

        Dense? Matrix(Need part, int start) =>
            need.HasFlag(part) ? new Dense(Size, Size, Column.CopyOf(sums.AsSpan(start, Size * Size))) : null;
        double[] score = sums[SumLayout.Vector..places.Jacobian];
        var result = new Sums(
            sums[0],
            sums[1],
            score,
            Matrix(Need.Sums, places.Jacobian)!,
            Matrix(Need.Outer, places.Outer),
            Matrix(Need.Metric, places.Metric),
            scores
        )
        {
            OfScores = ofScores,
            Slack = Finest > 0 ? SlackOfQuadrature : 0,
        };
        ArrayPool<double>.Shared.Return(sums);
        return result;
    }

    /// <summary>Σψ within each group, one column for each equation.</summary>
    public Column[] Scores(double[] theta)
    {
        Column[] scores = Pass.Zeros(Size, GroupCount);
        for (int k = 0; k < pieces.Length; k++)
        {
            using Lease.Scope scope = Lease.Briefly();
            if (pieces[k].IsChained)
            {
                IChained.At(pieces[k], Leading(theta)).AddScores(scores, labels[k]);
            }
            else
            {
                new Pass(pieces[k], Need.Scores, Leading(theta), Contraction.None).Run([]).AddScores(scores, labels[k]);
            }
        }

        return scores;
    }

    /// <summary>Σψψᵀ, where each row is a whole group.</summary>
    public Dense Outer(double[] theta)
    {
        var places = new SumLayout(Need.Outer, Size);
        var sums = new double[places.Length];
        Array.ForEach(pieces, piece => new Pass(piece, Need.Outer, Leading(theta), Contraction.None).Run(sums));
        return new Dense(Size, Size, sums[places.Outer..]);
    }

    /// <summary>Σψ, at a fraction of the cost of <see cref="Sum"/>.</summary>
    public double[] Total(double[] theta) =>
        Incidence is not null
            ? Bordered.Total(this, theta)
            : Run(Need.Total, theta, Contraction.None)[SumLayout.Vector..];

    /// <summary>Where an observation has several rows, the direction that its whole ψ gives is formed first.</summary>
    public double[] Contract(double[] theta, Contraction terms)
    {
        if (terms.Cross is { } cross && !RowsAreGroups)
        {
            terms = terms with { Cross = null, Directions = Tall.Combine(PerCopy(Scores(theta)), GroupCount, cross) };
        }

        return Run(terms.Need, theta, terms)[SumLayout.Vector..];
    }

    /// <summary>tr(j_g M) for each group's share j_g of j.</summary>
    public double[] Traces(double[] theta, Dense matrix)
    {
        var traces = new double[GroupCount];
        for (int k = 0; k < pieces.Length; k++)
        {
            using Lease.Scope scope = Lease.Briefly();
            double[] rows = pieces[k].IsChained
                ? IChained.At(pieces[k], Leading(theta)).Traces(matrix)
                : Pass.Rows(pieces[k], Need.Trace, Leading(theta), new Contraction { Cross = matrix })[0];
            for (int i = 0; i < rows.Length; i++)
            {
                traces[labels[k]?[i] ?? i] += rows[i];
            }
        }

        return traces;
    }

    /// <summary>Each group's share of j; or, given a partition of the groups, each part's.</summary>
    public Shares Shares(double[] theta, Partition? parts)
    {
        var shares = new Shares(Size, parts?.Count ?? GroupCount);
        for (int k = 0; k < pieces.Length; k++)
        {
            int[]? owners =
                parts is null ? labels[k]
                : labels[k] is { } groups ? Array.ConvertAll(groups, group => parts.Labels[group])
                : parts.Labels;
            if (pieces[k].IsChained)
            {
                shares.Add(pieces[k], Leading(theta), owners);
                continue;
            }

            shares.Add(
                new Pass(pieces[k], Need.Slopes, Leading(theta), Contraction.None).Run([]),
                pieces[k].Rows,
                owners
            );
        }

        return shares;
    }

    /// <summary>Whether, to first order, the step changes each row's g along a design by at most half, so that no sign changes.</summary>
    public bool KeepsSigns(double[] theta, double[] step) =>
        Run(
            Need.Reversals,
            theta,
            new Contraction { Directions = Array.ConvertAll(step, value => new Column(null, value)) }
        )[0] == 0;

    /// <summary>The first observation whose contribution or derivatives are not finite; −1 if there is none.</summary>
    public int FirstUndefined(double[] theta) =>
        Still(theta)
            .pieces.Select(piece =>
                (
                    piece,
                    Row: Vectors.IndexOfNonFinite(Pass.Rows(piece, Need.Health, Leading(theta), Contraction.None)[0])
                )
            )
            .Where(found => found.Row >= 0)
            .Select(found => found.piece.Observations?[found.Row] ?? found.Row)
            .DefaultIfEmpty(-1)
            .Min();

    private static T[] PerRow<T>(T[] values, Bound piece) =>
        piece.Observations is null ? values : Array.ConvertAll(piece.Observations, i => values[i]);

    private static bool OneRowEach(Bound[] pieces, int observations)
    {
        if (pieces is [{ Observations: null }])
        {
            return true;
        }

        var seen = new bool[observations];
        foreach (Bound piece in pieces)
        {
            for (int row = 0; row < piece.Rows; row++)
            {
                ref bool taken = ref seen[piece.Observations?[row] ?? row];
                if (taken)
                {
                    return false;
                }

                taken = true;
            }
        }

        return true;
    }

    private double[] Run(Need need, double[] theta, Contraction terms)
    {
        var sums = new double[SumLayout.Vector + Size];
        for (int k = 0; k < pieces.Length; k++)
        {
            using Lease.Scope scope = Lease.Briefly();
            if (pieces[k].IsChained)
            {
                var chain = IChained.At(pieces[k], Leading(theta));
                Vectors.AddScaled(
                    sums.AsSpan(SumLayout.Vector),
                    1,
                    need == Need.Total ? chain.Total() : chain.Contract(terms, labels[k])
                );
            }
            else
            {
                new Pass(pieces[k], need, Leading(theta), terms, labels[k]).Run(sums);
            }
        }

        return sums;
    }

    /// <param name="Levels">The levels that are coordinates.</param>
    /// <param name="IsHeld">Those and the levels that are held.</param>
    /// <param name="Dummies">For each set, a column for each coordinate.</param>
    private sealed record KeptLevels(int[] Levels, bool[] IsHeld, Column[][] Dummies);
}
