using System.Buffers;

namespace RbmFunctional.Engine;

/// <summary>The sums over all rows at one θ. Those that were not asked for are null.</summary>
/// <param name="Value">The objective, or zero if there is none.</param>
/// <param name="Magnitude">The sum of its terms' absolute values, which sets its rounding error.</param>
/// <param name="Score">Σψ.</param>
/// <param name="Jacobian">j = −Σ ∂ψ/∂θᵀ.</param>
/// <param name="Outer">Σψψᵀ.</param>
/// <param name="Metric">Σ w x xᵀ.</param>
/// <param name="Scores">Σψ within each group of observations, one column for each equation.</param>
internal sealed record Sums(
    double Value,
    double Magnitude,
    double[] Score,
    Dense Jacobian,
    Dense? Outer,
    Dense? Metric,
    Column[]? Scores
);

/// <summary>A sum of pieces, ready to be evaluated at any θ. It holds no state between calls, so threads may share it.</summary>
internal sealed class Problem
{
    private readonly Bound[] pieces;
    private readonly int[]?[] labels;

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
        labels = Array.ConvertAll(pieces, piece => groups is null ? piece.Observations : PerRow(groups.Labels, piece));
        (Size, GroupCount) = (size, groups?.Count ?? observations);
        RowsAreGroups = groups is null && OneRowEach(pieces, observations);
        foreach (Bound piece in pieces)
        {
            Rows += piece.Rows;
        }
    }

    public int Size { get; }

    public int GroupCount { get; }

    public long Rows { get; }

    /// <summary>Whether each row is a whole group, as <see cref="Need.Outer"/> and <see cref="Contraction.Cross"/> assume.</summary>
    public bool RowsAreGroups { get; }

    /// <summary>The only piece, with its frequencies.</summary>
    public Bound Piece => pieces.Single();

    public Sums Sum(double[] theta, Need extras)
    {
        Need need = Need.Sums | extras;
        var places = new SumLayout(need, Size);

        // From about 70 parameters up a new array would land on the large object heap, and set off full collections.
        double[] sums = ArrayPool<double>.Shared.Rent(places.Length);
        sums.AsSpan(0, places.Length).Clear();
        Column[]? scores = need.HasFlag(Need.Scores) ? Pass.Zeros(Size, GroupCount) : null;
        for (int k = 0; k < pieces.Length; k++)
        {
            Pass pass = new Pass(pieces[k], need, theta, Contraction.None).Run(sums);
            if (scores is not null)
            {
                pass.AddScores(scores, labels[k]);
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
        );
        ArrayPool<double>.Shared.Return(sums);
        return result;
    }

    /// <summary>Σψ, at a fraction of the cost of <see cref="Sum"/>.</summary>
    public double[] Total(double[] theta) => Run(Need.Total, theta, Contraction.None)[SumLayout.Vector..];

    public double[] Contract(double[] theta, Contraction terms) => Run(terms.Need, theta, terms)[SumLayout.Vector..];

    /// <summary>tr(j_g M) for each group's share j_g of j.</summary>
    public double[] Traces(double[] theta, Dense matrix)
    {
        var traces = new double[GroupCount];
        for (int k = 0; k < pieces.Length; k++)
        {
            double[] rows = Pass.Rows(pieces[k], Need.Trace, theta, new Contraction { Cross = matrix })[0];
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
            shares.Add(new Pass(pieces[k], Need.Slopes, theta, Contraction.None).Run([]), pieces[k].Rows, owners);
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
        pieces
            .Select(piece =>
                (piece, Row: Vectors.IndexOfNonFinite(Pass.Rows(piece, Need.Health, theta, Contraction.None)[0]))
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
            new Pass(pieces[k], need, theta, terms, labels[k]).Run(sums);
        }

        return sums;
    }
}
