namespace RbmFunctional.Engine;

/// <summary>One run of a tape over the rows of a piece, at one θ: what it needs besides the piece, and what it stores.</summary>
internal sealed partial class Pass
{
    private readonly Bound piece;
    private readonly Tape tape;
    private readonly double[] theta;
    private readonly Contraction terms;
    private readonly int[]? groups;
    private readonly Port[] predictors;
    private readonly Port[] equations;
    private readonly List<Design> designs = [];
    private readonly Column[] totalValues = [];
    private readonly Column[] totalCurvatures = [];
    private readonly double[]?[] forms;
    private readonly SumLayout places;
    private readonly Blocks blocks;
    private readonly int packedWidth;

    /// <summary>Whether the designs are so largely zeros that they are read as sparse rows, and never packed.</summary>
    private readonly bool isSparse;

    /// <param name="piece">The rows.</param>
    /// <param name="need">What to compute.</param>
    /// <param name="theta">The parameters.</param>
    /// <param name="terms">The matrices of a contraction.</param>
    /// <param name="groups">The group of each row, for directions; null when that is its own number.</param>
    /// <param name="totals">The totals that earlier passes at this θ have found.</param>
    public Pass(
        Bound piece,
        Need need,
        double[] theta,
        Contraction terms,
        int[]? groups = null,
        TotalsAt? totals = null
    )
    {
        (this.piece, this.theta, this.terms, this.groups) = (piece, theta, terms, groups);
        (tape, predictors, equations) = (piece.Plan.TapeFor(need), piece.Predictors, piece.Equations);
        places = new SumLayout(need, theta.Length);
        if (piece.Totals.Length > 0)
        {
            predictors = [.. predictors];
            (totalValues, totalCurvatures) = (new Column[predictors.Length], new Column[predictors.Length]);
            totals ??= new TotalsAt(theta, withGradients: need != Need.Values);
            foreach (Total total in piece.Totals)
            {
                (double[] values, Design gradient) = totals.Of(total);
                (totalValues[total.Predictor], predictors[total.Predictor]) = (
                    new Column(values, 0),
                    new Port(0, gradient)
                );
                totalCurvatures[total.Predictor] = new Column(
                    terms.Spread is null ? null : totals.Curvature(total, terms.Spread),
                    0
                );
            }

            equations = piece.Plan.IsSymmetric ? predictors : equations;
        }

        if (Array.Exists([.. predictors, .. equations], port => port.IsEffect))
        {
            EffectValues[] given = piece.Effects
                ?? throw new InputException(
                    "This needs the values of the model's fixed effects, which only a fit has."
                );
            totalValues = Array.ConvertAll(predictors, port => new Column(
                port.IsEffect ? given[port.Set].Values : null,
                0
            ));
            predictors = Array.ConvertAll(predictors, port =>
                port.IsEffect ? new Port(0, given[port.Set].Right) : port
            );
            equations = Array.ConvertAll(equations, port => port.IsEffect ? new Port(0, given[port.Set].Left) : port);
        }

        // A pass that only stores the rows' own numbers reads no design but those that give its predictors their values.
        bool onlyStores = (need & ~(Need.Scores | Need.Values)) == 0;
        Register(onlyStores ? piece.Predictors : predictors);
        Register(onlyStores ? [] : equations);
        (int width, int entries) = (0, 0);
        foreach (Design design in designs)
        {
            (width, entries) = (width + design.Width, entries + design.EntriesPerRow);
        }

        isSparse = SparseRows.IsFaster(entries, width);
        packedWidth = isSparse ? 0 : width;
        forms = new double[]?[tape.Inputs.Length];
        long work = tape.Body.Length + (2L * (isSparse ? entries : width));
        for (int k = 0; k < forms.Length && terms != (object)Contraction.None; k++)
        {
            forms[k] = Form(tape.Inputs[k]);
            work += (forms[k]?.Length ?? 0) / 8;
        }

        int stored = 0;
        foreach (Output output in tape.Outputs)
        {
            stored += output.Kind == OutputKind.Stored ? 1 : 0;
            work += output.Kind is OutputKind.Jacobian or OutputKind.Outer or OutputKind.Metric
                ? WorkOfProduct(Left(output), Right(output))
                : 0;
        }

        Stored = stored == 0 ? [] : new double[stored][];
        for (int k = 0; k < stored; k++)
        {
            Stored[k] = Lease.Column(piece.Rows);
        }

        // Built here, or each thread would build its own.
        if (isSparse)
        {
            designs.ForEach(design => _ = design.Sparse);
        }

        blocks = new Blocks(piece.Rows, packedWidth, tape.Registers, work, places.Length);
    }

    public double[][] Stored { get; }

    /// <summary>The piece's ports, with the design that each total has at this θ.</summary>
    public (Port[] Equations, Port[] Predictors) Ports => (equations, predictors);

    /// <summary>The stored columns of a pass that sums nothing.</summary>
    public static double[][] Rows(Bound piece, Need need, double[] theta, Contraction terms) =>
        new Pass(piece, need, theta, terms).Run([]).Stored;

    public IEnumerable<(EffectSlope What, double[] Values)> EffectSlopes() =>
        tape.EffectSlopes.Select(each => (each, Stored[each.Column]));

    /// <summary>Adds the pass's sums to <paramref name="sums"/>, which is laid out by <see cref="SumLayout"/>.</summary>
    public Pass Run(double[] sums)
    {
        if (blocks.Chunks == 1)
        {
            RunChunk(0, sums);
        }
        else
        {
            blocks.Sum(sums, RunChunk);
        }

        return this;
    }

    /// <summary>Adds each row's stored ψ to its group's. Threads take whole columns, which keeps the order of the additions fixed.</summary>
    public void AddScores(Column[] scores, int[]? labels) => AddAlongEquations(scores, labels, Stored);

    /// <summary>The same for any numbers in place of each equation's g. Null stands for zeros.</summary>
    public void AddAlongEquations(Column[] scores, int[]? labels, double[]?[] values) =>
        Loadings.InRuns(scores.Length, piece.Rows, Loadings.RowsInARun, (k, start, end) =>
        {
            Span<double> buffer = stackalloc double[2 * (end - start)];
            Span<double> gathered = buffer[(end - start)..];
            Span<double> terms = labels is null ? scores[k].Values.AsSpan(start..end) : buffer[..(end - start)];
            bool isSupplied = false;
            for (int c = 0; c < equations.Length; c++)
            {
                (Design? design, int place) = (equations[c].Design, k - equations[c].Offset);
                if (values[c] is null || place < 0 || place >= equations[c].Width)
                {
                    continue;
                }

                isSupplied = true;
                ReadOnlySpan<double> g = values[c].AsSpan(start);
                Column x =
                    design is null ? new Column(null, 1)
                    : design.Gathered is null ? design.Columns[place]
                    : default;
                if (design?.Gathered is { } source)
                {
                    source.CopyTo(place, start, gathered);
                    Vectors.AddProduct(terms, g, gathered);
                }
                else if (x.Values is null)
                {
                    Vectors.AddScaled(terms, x.Constant, g);
                }
                else
                {
                    Vectors.AddProduct(terms, g, x.Values.AsSpan(start));
                }
            }

            if (labels is not null && isSupplied)
            {
                Indices.ScatterRuns(scores[k].Values, labels.AsSpan(start..end), terms);
            }
        });

    public static Column[] Zeros(int columns, int rows)
    {
        var result = new Column[columns];
        for (int k = 0; k < columns; k++)
        {
            result[k] = new Column(Lease.Zeros(rows), 0);
        }

        return result;
    }

    public static void AddByGroup(double[] target, int[]? labels, double[] g, Column x)
    {
        if (labels is null && x.Values is null)
        {
            Vectors.AddScaled(target.AsSpan(0, g.Length), x.Constant, g);
            return;
        }

        if (labels is null)
        {
            Vectors.AddProduct(target.AsSpan(0, g.Length), g, x.Values);
            return;
        }

        for (int i = 0; i < g.Length; i++)
        {
            target[labels is null ? i : labels[i]] += g[i] * x[i];
        }
    }

    private void Register(Port[] ports)
    {
        foreach (Port port in ports)
        {
            if (port.Design is { } design && !designs.Contains(design))
            {
                designs.Add(design);
            }
        }
    }

    private long WorkOfProduct(Port a, Port b) =>
        isSparse ? (long)(a.Design?.EntriesPerRow ?? 1) * (b.Design?.EntriesPerRow ?? 1) : a.Width * b.Width / 8;

    private Port Left(Output output) => output.Kind == OutputKind.Metric ? predictors[output.I] : equations[output.I];

    private Port Right(Output output) => output.Kind == OutputKind.Outer ? equations[output.J] : predictors[output.J];

    private Port Right(Input input) => input.Kind == InputKind.Cross ? equations[input.J] : predictors[input.J];

    private Dense? MatrixOf(Input input) =>
        input.Kind switch
        {
            InputKind.Cross => terms.Cross,
            InputKind.Spread => terms.Spread,
            InputKind.Leverage => terms.Leverage,
            _ => null,
        };

    /// <summary>The block of a matrix that lies between an input's two ports, as its kernel reads it.</summary>
    private double[]? Form(Input input)
    {
        if (input.IsUniform || MatrixOf(input) is not { } matrix)
        {
            return null;
        }

        (Port a, Port b) = (predictors[input.I], Right(input));
        if (a.Design is not null && b.Design is not null)
        {
            return isSparse ? null : Kernels.Pack(matrix, a.Offset, a.Width, b.Offset, b.Width, a.Design == b.Design);
        }

        var line = new double[a.Width * b.Width];
        for (int k = 0; k < line.Length; k++)
        {
            line[k] = a.Design is null ? matrix[a.Offset, b.Offset + k] : matrix[a.Offset + k, b.Offset];
        }

        return line;
    }
}

/// <summary>The places in one flat array of a pass's sums: the value, its absolute terms, a vector, then the matrices asked for.</summary>
internal readonly struct SumLayout(Need need, int size)
{
    public const int Vector = 2;

    public int Jacobian => Vector + size;

    public int Outer => Jacobian + (need.HasFlag(Need.Sums) ? size * size : 0);

    public int Metric => Outer + (need.HasFlag(Need.Outer) ? size * size : 0);

    public int Length => Metric + (need.HasFlag(Need.Metric) ? size * size : 0);
}
