namespace RbmFunctional.Engine;

/// <summary>
/// The working coordinates of one side of a problem: θ = Tγ for the parameters, or Sᵀψ for the equations. Each run of
/// places that only ever appears as a whole, through designs, is conditioned. The others are left alone, but for
/// <see cref="Intercepts"/>, which take up the centring of their design.
/// </summary>
internal sealed class Coordinates
{
    private readonly int[] offsets = [];
    private readonly Dictionary<int, Conditioning> changes = [];
    private readonly List<Intercepts> centred = [];

    /// <summary>The coordinates that change nothing.</summary>
    public Coordinates(int size) => Size = size;

    /// <param name="ports">Every use of this side.</param>
    /// <param name="size">Its number of places.</param>
    /// <param name="pieces">The pieces, on the side of the parameters.</param>
    private Coordinates(List<Port> ports, int size, Bound[]? pieces)
    {
        Size = size;
        var runs = new Dictionary<int, List<Design>>();
        var owners = new int[size];
        var mixed = new bool[size];
        foreach (Port port in ports)
        {
            int owner = port.Design is null ? -1 : (port.Offset * (size + 1)) + port.Width;
            for (int k = port.Offset; k < port.Offset + port.Width; k++)
            {
                mixed[k] |= owner < 0 || (owners[k] != 0 && owners[k] != owner);
                owners[k] = owner;
            }

            if (port.Design is { } design && !runs.TryAdd(port.Offset, [design]) && !runs[port.Offset].Contains(design))
            {
                runs[port.Offset].Add(design);
            }
        }

        foreach ((int offset, List<Design> designs) in runs)
        {
            if (mixed.AsSpan(offset, designs[0].Width).Contains(true))
            {
                continue;
            }

            Conditioning change = designs is [var only] ? only.Conditioning : Conditioning.Of(designs);
            if (
                pieces is not null
                && Intercepts.Of(pieces, offset) is { } intercepts
                && intercepts.Multiples.Keys.All(place => !IsInDesign(ports, place))
                && Conditioning.Centred(intercepts.DesignsIn(pieces), change) is { } centring
            )
            {
                centred.Add(intercepts);
                change = centring;
            }

            if (change.Combinations is not null)
            {
                changes[offset] = change;
            }
        }

        if (changes.Count > 0)
        {
            (offsets, Basis, Kept, Relations) = Assemble(size);
            Size = Kept.Length;
        }
    }

    public int Size { get; }

    /// <summary>T or S; null for the identity.</summary>
    public Dense? Basis { get; }

    /// <summary>The places that are not aliased, on which the basis is upper triangular but for the rows of intercepts; null for all.</summary>
    public int[]? Kept { get; }

    /// <summary>Directions along which no predictor changes.</summary>
    public double[][] Relations { get; } = [];

    /// <summary>The pieces in working coordinates, with the coordinates of their parameters and of their equations.</summary>
    public static (Bound[] Pieces, Coordinates Parameters, Coordinates Equations) Condition(
        Bound[] pieces,
        int size,
        bool maximised
    )
    {
        List<Port> predictors = [],
            equations = [];
        foreach (Bound piece in pieces)
        {
            AddPredictors(piece, predictors);
            equations.AddRange(
                piece.Projection is null ? Array.FindAll(piece.Equations, port => port.Offset >= 0) : piece.Supplied
            );
        }

        var right = new Coordinates(predictors, size, pieces);
        Coordinates left = maximised ? right : new Coordinates(equations, size, null);
        return (Move(pieces, right, left), right, left);
    }

    /// <summary>Pieces in coordinates that were found for them, or for others that use θ in the same way.</summary>
    public static Bound[] Move(Bound[] pieces, Coordinates parameters, Coordinates equations) =>
        equations.Basis is null && parameters.Basis is null
            ? pieces
            : Array.ConvertAll(pieces, piece => Move(piece, parameters, equations));

    /// <summary>Tγ, for a vector that starts with γ.</summary>
    public double[] Expand(double[] working) =>
        Basis?.Times(working) ?? (working.Length > Size ? working[..Size] : working);

    /// <summary>The transpose of the basis times a vector: a gradient or an equation in working coordinates.</summary>
    public double[] Pull(double[] vector) => Basis?.TransposeTimes(vector) ?? vector;

    /// <summary>The basis times a matrix, whose rows then belong to the elements of θ.</summary>
    public Dense ExpandRows(Dense working) => Basis?.Times(working) ?? working;

    /// <summary>The slope of equations in θ, as that of working equations in these coordinates.</summary>
    public Dense PullSlope(Coordinates equations, Dense slope)
    {
        Dense pulled = equations.Basis?.Transpose().Times(slope) ?? slope;
        return Basis is null ? pulled : pulled.Times(Basis);
    }

    /// <summary>The γ whose predictors are those of θ.</summary>
    public double[] Reduce(double[] theta)
    {
        if (Basis is null)
        {
            return theta;
        }

        double[] rest = [.. theta];
        foreach (double[] relation in Relations.OrderByDescending(Last))
        {
            Vectors.AddScaled(rest, -rest[Last(relation)] / relation[Last(relation)], relation);
        }

        var working = new double[Size];
        for (int k = Size - 1; k >= 0; k--)
        {
            working[k] = (rest[Kept![k]] - Vectors.Dot(Basis.Row(Kept[k]), working)) / Basis[Kept[k], k];
        }

        // An intercept that comes before its design was right at once; one that comes after is mended now.
        foreach (int place in centred.SelectMany(each => each.Multiples.Keys))
        {
            working[offsets[place]] += rest[place] - Vectors.Dot(Basis.Row(place), working);
        }

        return working;
    }

    private static Bound Move(Bound piece, Coordinates parameters, Coordinates equations)
    {
        Port[] predictors = parameters.Move(piece, piece.Predictors);
        Port[] sites =
            piece.IsChained || (piece.Plan.IsSymmetric && equations == parameters)
                ? predictors
                : equations.Move(piece, piece.Equations);
        return piece with
        {
            Plan = parameters.centred.Count == 0 ? piece.Plan : piece.Plan.Through(predictors, sites),
            Predictors = predictors,
            Equations = sites,
            Integral = piece.Integral is { } own
                ? own with
                {
                    InEffects = Move(own.InEffects, parameters, parameters),
                }
                : null,
            Projection =
                piece.Projection is not null || (piece.IsChained && equations != parameters)
                    ? Move(piece.Projection, parameters, equations)
                    : null,
            Totals = Array.ConvertAll(piece.Totals, total =>
                total with
                {
                    Term = Move(total.Term, parameters, parameters),
                }
            ),
        };
    }

    /// <summary>Each working equation is the derivative along some direction in θ, which is then found in working coordinates.</summary>
    private static Dense Move(Dense? projection, Coordinates parameters, Coordinates equations)
    {
        double[] DirectionOf(int k)
        {
            double[] mix = equations.Expand(Vectors.Unit(equations.Size, k, 1));
            return parameters.Reduce(projection?.TransposeTimes(mix) ?? mix);
        }

        return Dense.OfRows([.. Enumerable.Range(0, equations.Size).Select(DirectionOf)], parameters.Size);
    }

    private static bool IsInDesign(List<Port> ports, int place) =>
        ports.Exists(port => port.Design is not null && place >= port.Offset && place < port.Offset + port.Width);

    private static int Last(double[] relation) => Array.FindLastIndex(relation, value => value != 0);

    private static void AddPredictors(Bound piece, List<Port> ports)
    {
        foreach (Port port in piece.Predictors)
        {
            if (port.Offset >= 0)
            {
                ports.Add(port);
            }
        }

        foreach (Total total in piece.Totals)
        {
            AddPredictors(total.Term, ports);
        }
    }

    private (int[] Offsets, Dense Basis, int[] Kept, double[][] Relations) Assemble(int size)
    {
        var starts = new int[size];
        List<double[]> columns = [],
            relations = [];
        List<int> kept = [];
        for (int place = 0; place < size; )
        {
            double[] Placed(double[] part) =>
                [.. new double[place], .. part, .. new double[size - place - part.Length]];
            Conditioning change = changes.GetValueOrDefault(place) ?? new Conditioning(Dense.Identity(1), [0], []);
            starts[place] = columns.Count;
            columns.AddRange(change.Kept.Select((_, k) => Placed(change.Combinations!.RowAt(k))));
            kept.AddRange(change.Kept.Select(k => place + k));
            relations.AddRange(change.Relations.Select(Placed));
            place += change.Combinations!.Columns;
        }

        foreach ((int run, Dictionary<int, double> multiples) in centred)
        {
            foreach ((int k, double constant) in changes[run].Constants!.Index())
            {
                foreach ((int place, double multiple) in multiples)
                {
                    columns[starts[run] + k][place] = -multiple * constant;
                }
            }
        }

        return (starts, Dense.OfRows([.. columns], size).Transpose(), [.. kept], [.. relations]);
    }

    /// <summary>Some of a piece's ports. They are centred only if that leaves the piece as it is.</summary>
    private Port[] Move(Bound piece, Port[] ports)
    {
        bool holds = centred.TrueForAll(each => each.HoldIn(piece));
        return Array.ConvertAll(ports, port =>
            holds && (port.Design is null || centred.Exists(each => each.Centre(piece, port)))
                ? Move(port)
                : Uncentred(port)
        );
    }

    /// <summary>The port with the value that it has in θ. An intercept's then spans the coordinates of its design too.</summary>
    private Port Uncentred(Port port)
    {
        if (!centred.Exists(each => each.Run == port.Offset || each.Multiples.ContainsKey(port.Offset)))
        {
            return Move(port);
        }

        double[][] rows = [.. Enumerable.Range(port.Offset, port.Width).Select(Basis!.RowAt)];
        int first = rows.Select(row => Array.FindIndex(row, value => value != 0)).Where(place => place >= 0).Min();
        int end = rows.Max(Last) + 1;
        Dense span = Dense.OfRows(Array.ConvertAll(rows, row => row[first..end]), end - first);
        return new Port(first, Conditioning.Transform(port.Design ?? Design.Uniform([1]), span.Transpose()));
    }

    private Port Move(Port port)
    {
        if (Basis is null || port.Offset < 0)
        {
            return port;
        }

        Design? design = port.Design;
        if (design is not null && changes.TryGetValue(port.Offset, out Conditioning? change))
        {
            design = change.Apply(design);
        }

        return new Port(offsets[port.Offset], design);
    }
}
