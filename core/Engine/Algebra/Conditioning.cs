namespace RbmFunctional.Engine;

/// <summary>
/// A change of coordinates θ = Tγ that makes nearly collinear covariates orthogonal, so that cross-products keep their
/// digits, and that leaves out covariates which are combinations of earlier ones.
/// </summary>
/// <param name="Combinations">The transpose of T; null when the covariates are fine as they are.</param>
/// <param name="Kept">The covariates that are not combinations of earlier ones.</param>
/// <param name="Relations">For each of the others, coefficients under which the covariates sum to zero.</param>
internal sealed record Conditioning(Dense? Combinations, int[] Kept, double[][] Relations)
{
    /// <summary>A covariate with less than this share of its sum of squares left by the earlier ones triggers the change.</summary>
    private const double Comfortable = 1e-4;

    /// <summary>Below this share a cross-product cannot tell a small remainder from none, so the data are read again.</summary>
    private const double Reliable = 1e-9;

    /// <summary>A remainder this small, relative to the terms that cancelled in it, is rounding error.</summary>
    private const double Rounding = 1e-11;

    /// <summary>Each design is transformed once, so that whatever shared one goes on sharing it.</summary>
    private readonly System.Runtime.CompilerServices.ConditionalWeakTable<Design, Design> applied = [];

    /// <summary>The constant that is added to each new covariate to centre it; null if none is.</summary>
    public double[]? Constants { get; private init; }

    /// <summary>The change for designs whose intercept lies elsewhere. Null if they need none, or if some of their columns make a constant.</summary>
    public static Conditioning? Centred(IReadOnlyList<Design> designs, Conditioning plain)
    {
        Conditioning whole = Of([.. designs.Select(design => design.WithIntercept())]);
        if (whole.Combinations is not { } all || !whole.Kept.Skip(1).Select(k => k - 1).SequenceEqual(plain.Kept))
        {
            return null;
        }

        double[][] rows = [.. Enumerable.Range(1, all.Rows - 1).Select(all.RowAt)];
        return new Conditioning(
            Dense.OfRows(Array.ConvertAll(rows, row => row[1..]), all.Columns - 1),
            plain.Kept,
            plain.Relations
        )
        {
            Constants = Array.ConvertAll(rows, row => row[0]),
        };
    }

    public static Conditioning Of(IReadOnlyList<Design> designs)
    {
        int width = designs[0].Width;
        List<int> kept = [.. Enumerable.Range(0, width)];
        Dense gram = Gram(designs, null);
        double[] sizes = designs
            .Select(design => design.SizesBefore)
            .OfType<double[]>()
            .Aggregate(gram.Diagonal(), (sum, more) => Vectors.Plus(sum, 1, more));
        if (
            !Vectors.AreFinite(gram.Values)
            || (
                Factor.Cholesky(gram) is { SmallestPivot: > Comfortable }
                && Array.TrueForAll([.. kept], k => gram[k, k] > Comfortable * sizes[k])
            )
        )
        {
            return new Conditioning(null, [.. kept], []);
        }

        double[] norms = Array.ConvertAll(sizes, Math.Sqrt);
        Dense combinations = Dense.Identity(width);
        var relations = new List<double[]>();
        for (int round = 0; round < 12; round++)
        {
            var next = new List<double[]>();
            var units = new List<(double[] Mix, double[] Image)>();
            var survivors = new List<int>();
            bool settled = true;
            for (int k = 0; k < kept.Count; k++)
            {
                double[] row = combinations.RowAt(k);
                if (Math.Sqrt(gram[k, k]) <= Rounding * Vectors.Dot(Array.ConvertAll(row, Math.Abs), norms))
                {
                    relations.Add(row);
                    continue;
                }

                (double[] mix, bool clean) = Orthogonalise(gram, k, units);
                settled &= clean;
                next.Add(combinations.TransposeTimes(mix));
                survivors.Add(kept[k]);
            }

            (combinations, kept) = (Dense.OfRows([.. next], width), survivors);
            if (settled)
            {
                break;
            }

            gram = Gram(designs, combinations);
        }

        return new Conditioning(combinations, [.. kept], [.. relations]);
    }

    /// <summary>The design in the new coordinates.</summary>
    public Design Apply(Design design) =>
        Combinations is null ? design
        : Constants is null ? applied.GetValue(design, given => Transform(given, Combinations))
        : applied.GetValue(design, given => Transform(given.WithIntercept(), WithConstants(Constants, Combinations)));

    /// <summary>The design whose columns are these combinations of its own.</summary>
    public static Design Transform(Design design, Dense combinations) =>
        design.Rows == Expr.AnyRows
            ? Design.Uniform(combinations.Times(Tall.RowOf(design.Columns, 0)))
            : new Design([], Tall.Combine(design.Columns, design.Rows, combinations), design.Rows);

    private static Dense WithConstants(double[] constants, Dense combinations) =>
        Dense.OfRows(
            [.. constants.Select<double, double[]>((constant, k) => [constant, .. combinations.RowAt(k)])],
            combinations.Columns + 1
        );

    /// <summary>One step of Gram–Schmidt in the inner product <paramref name="gram"/>; clean when little cancelled.</summary>
    private static (double[] Mix, bool Clean) Orthogonalise(
        Dense gram,
        int k,
        List<(double[] Mix, double[] Image)> units
    )
    {
        var mix = new double[gram.Rows];
        mix[k] = 1;
        double left = gram[k, k];
        foreach ((double[] unit, double[] image) in units)
        {
            Vectors.AddScaled(mix, -image[k], unit);
            left -= image[k] * image[k];
        }

        if (left > Reliable * gram[k, k])
        {
            mix = Array.ConvertAll(mix, value => value / Math.Sqrt(left));
            units.Add((mix, gram.Times(mix)));
        }

        return (mix, left > Comfortable * gram[k, k]);
    }

    private static Dense Gram(IReadOnlyList<Design> designs, Dense? combinations)
    {
        Dense? total = null;
        foreach (Design design in designs)
        {
            Column[] columns = combinations is null ? design.Columns : Transform(design, combinations).Columns;
            Dense part = Tall.Cross(columns, columns, design.Rows == Expr.AnyRows ? 1 : design.Rows);
            total = total?.Plus(1, part) ?? part;
        }

        return total!;
    }
}
