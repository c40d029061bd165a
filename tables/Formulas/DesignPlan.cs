using RbmFunctional.Engine;

namespace RbmFunctional.Tables;

/// <summary>A variable of a formula, with whatever it took from the fitted data.</summary>
/// <param name="Syntax">The column or expression.</param>
/// <param name="Factor">Its levels, if it is a factor.</param>
/// <param name="Basis">Its columns, if it is a polynomial or a spline.</param>
internal sealed record Variable(Syntax Syntax, Categories? Factor, Basis? Basis)
{
    /// <summary>The columns of a basis; otherwise one, of the numbers or of the levels' codes.</summary>
    public double[][] In(Table table) =>
        Basis?.Columns(table) ?? [Factor?.Codes(table) ?? Encoder.Numbers(Syntax, table)];
}

/// <summary>A column of a variable, or the indicator of one of its levels.</summary>
internal readonly record struct Multiplicand(int Variable, int Column = 0, int? Level = null);

/// <summary>A column of a design, as a product of its variables' columns.</summary>
internal sealed record PlannedColumn(string Name, Multiplicand[] Product)
{
    /// <summary>The level that it indicates, of the factor along which its term is a series; null if there is none.</summary>
    public int? Level { get; init; }

    /// <summary>Its name without that factor's part.</summary>
    public string Multiplier { get; init; } = Name;

    public PlannedColumn Times(PlannedColumn other) =>
        new($"{Name}:{other.Name}", [.. Product, .. other.Product])
        {
            Level = Level ?? other.Level,
            Multiplier = string.Join(':', new[] { Multiplier, other.Multiplier }.Where(part => part.Length > 0)),
        };

    /// <summary>Its values, given the columns of each variable.</summary>
    public double[] Of(double[][][] variables)
    {
        double[]? product = null;
        foreach ((int variable, int column, int? level) in Product)
        {
            double[] values = variables[variable][column];
            values = level is { } code ? Array.ConvertAll(values, own => own == code ? 1.0 : 0.0) : values;
            product = product is null ? values : Vectors.Times(product, values);
        }

        return product!;
    }
}

/// <summary>How any table's rows become a design and an offset. It holds nothing of the fitted rows.</summary>
/// <param name="Variables">Null for a variable that no column reads.</param>
/// <param name="Columns">The columns after any intercept.</param>
/// <param name="HasIntercept">Whether a column of ones comes first.</param>
/// <param name="Offsets">The expressions whose sum is the offset.</param>
/// <param name="Reads">The table's columns that all those read.</param>
internal sealed record DesignPlan(
    Variable?[] Variables,
    PlannedColumn[] Columns,
    bool HasIntercept,
    Syntax[] Offsets,
    string[] Reads
)
{
    private readonly string[] names = Array.ConvertAll(Columns, column => column.Name);

    public static void CheckSize(long width, int rows)
    {
        if (width > Limits.Parameters || width * rows > TableLimits.DesignCells)
        {
            throw new InputException(
                $"The formula makes at least {width} columns; the limits are {Limits.Parameters} columns and {TableLimits.DesignCells} cells."
            );
        }
    }

    /// <summary>The columns of each variable.</summary>
    public double[][][] VariablesIn(Table table)
    {
        CheckSize(Columns.Length, table.RowCount);
        return Array.ConvertAll(Variables, variable => variable?.In(table) ?? []);
    }

    public Design Design(Table table)
    {
        double[][][] variables = VariablesIn(table);
        return Design(Array.ConvertAll(Columns, column => new Column(column.Of(variables), 0)), table.RowCount);
    }

    public Design Design(Column[] made, int rows, string[]? terms = null, LevelSeries[]? series = null)
    {
        var design = new Design(names, made, rows, terms, series);
        return HasIntercept ? design.WithIntercept() : design;
    }

    /// <summary>The sum of the offsets; null if there are none.</summary>
    public double[]? Offset(Table table) =>
        Offsets.Length == 0
            ? null
            : Offsets.Select(offset => Encoder.Numbers(offset, table)).Aggregate((a, b) => Vectors.Plus(a, 1, b));
}
