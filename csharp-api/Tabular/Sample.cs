using RbmFunctional.Core;
using RbmFunctional.Tables;
using static RbmFunctional.Interop;

namespace RbmFunctional;

/// <summary>The rows of a table that a model uses, and the roles that its other columns play.</summary>
internal sealed class Sample
{
    private readonly ColumnRoles roles;
    private readonly List<string> notes;
    private Table whole;
    private readonly int[] complete;
    private Tables.Frame frame;

    /// <param name="table">The whole table.</param>
    /// <param name="expressions">The model's variables or expressions.</param>
    /// <param name="roles">Its other columns.</param>
    /// <param name="parameters">The names in the expressions that are not columns.</param>
    public Sample(Table table, Syntax[] expressions, ColumnRoles? roles, Func<string, bool>? parameters = null)
    {
        (this.roles, notes) = (roles ?? new ColumnRoles(), [.. table.Notes]);
        IEnumerable<string> columns = Tables
            .Frame.ColumnsOf(expressions, table)
            .Where(name => parameters?.Invoke(name) != true);
        string[] used = [.. columns.Concat(this.roles.Columns()).Distinct()];
        frame = Tables.Frame.Complete(table, used);
        whole = table;
        complete = frame.Rows;
        if (frame.Rows.Length == 0)
        {
            throw new InputException(
                Array.Find(used, name => Tables.Frame.Complete(table, [name]).Rows.Length == 0) is { } empty
                    ? $"Column '{empty}' has no values."
                    : $"No row has a value in every column that the model uses: {Checks.quoted(used)}."
            );
        }

        notes.AddRange(
            Remarks.On(table, expressions, new[] { this.roles.Cluster, this.roles.SecondCluster }.OfType<string>())
        );
        notes.AddRange(this.roles.Columns().Select(name => table.Find(name).Note).OfType<string>());

        // Rows that count for nothing go before levels are found, so that the result is that of deleting them.
        if (this.roles.Weights is { } weights)
        {
            Checks.weights($"Column '{weights}'", Function(Table.Describe), Numbers(weights)!);
            KeepPositive(Numbers(weights)!);
        }

        if (this.roles.Frequency is { } frequency)
        {
            Checks.frequencies($"Column '{frequency}'", Function(Table.Describe), Numbers(frequency)!);
            KeepPositive(Numbers(frequency)!);
        }
    }

    public Table Table => frame.Table;

    public int[] Rows => frame.Rows;

    public ColumnRoles Roles => roles;

    public IReadOnlyList<string> Notes => notes;

    public static Sample Of(Formula formula, Table table, ColumnRoles? roles, IEnumerable<Syntax>? more = null) =>
        new(table, [formula.Response!, .. formula.Inputs(), .. more ?? []], roles);

    public double[]? Numbers(string? column) => column is null ? null : Table.Find(column).Numbers(Table.Describe);

    public void Note(string note) => notes.Add(note);

    public void KeepPositive(double[] amounts)
    {
        frame = frame.Where(row => amounts[row] > 0);
        if (frame.Rows.Length == 0)
        {
            throw new InputException("Every row has a weight, frequency or number of trials of zero.");
        }
    }

    /// <summary>Makes real copies of the rows, for a model whose rows read each other.</summary>
    public Sample Expanded()
    {
        if (Numbers(roles.Frequency) is not { } counts)
        {
            return this;
        }

        int[] copies = SpecModule.copiedRows(counts);
        var expanded = new Sample(Table.Take(copies), [], roles with { Frequency = null });
        expanded.notes.AddRange(notes.Except(expanded.notes));
        expanded.frame = expanded.frame with
        {
            Rows = Array.ConvertAll(copies, row => Rows[row]),
            Missing = frame.Missing,
        };
        expanded.whole = whole;
        return expanded;
    }

    /// <summary>Gives a model the table's frequencies and dependence, and what its reports should say of the table.</summary>
    public Model Finish(Model model, string detail, Encoder? encoder = null)
    {
        model = Numbers(roles.Frequency) is { } counts ? model.WithFrequencies(counts) : model;
        model = RowDependence(Table) is { } dependence ? model.WithDependence(dependence) : model;
        string title = model.Spec.Source.Title is { Length: > 0 } kind ? $"{kind}: {detail}" : detail;
        return new Model(
            SpecModule.fromSource(
                title,
                Function(Table.Describe),
                frame.Missing,
                notes,
                FrameOf(Rows),
                encoder,
                model.Spec
            )
        );
    }

    /// <summary>The same for a model that has no prior weights of its own, whose contributions are multiplied instead.</summary>
    public Model FinishWeighted(Model model, string detail, Encoder? encoder = null) =>
        Finish(Numbers(roles.Weights) is { } weights ? model.WeightedBy(weights) : model, detail, encoder);

    /// <summary>Where a model's rows lie in the whole table.</summary>
    public Core.Frame FrameOf(int[] rows)
    {
        bool IsZero(string? column, int row) => column is not null && whole.Find(column).Value(row) == 0;
        bool IsWeightless(int row) =>
            IsZero(roles.Weights, row)
            || IsZero(roles.Frequency, row)
            || (Array.BinarySearch(complete, row) >= 0 && Array.BinarySearch(Rows, row) < 0);
        Tuple<Microsoft.FSharp.Core.FSharpOption<double[]>?, Kernel> Settings(int[] chosen)
        {
            Table taken = whole.Take(chosen);
            double[]? counts = roles.Frequency is null ? null : taken.Numbers(roles.Frequency);
            Checks.frequencies($"Column '{roles.Frequency}'", Function(taken.Describe), counts ?? []);
            return Tuple.Create(Optional(counts), (RowDependence(taken) ?? Dependence.Independent).Kernel);
        }

        return new Core.Frame(
            whole.RowCount,
            rows,
            Function(whole.Identity),
            Function<int, bool>(IsWeightless),
            Function((int[] chosen) => Settings(chosen)),
            Function(whole.Describe)
        );
    }

    private Dependence? RowDependence(Table rows) =>
        (roles.Cluster, roles.SecondCluster, roles.Blocks) switch
        {
            (null, null, null) => null,
            ({ } cluster, null, null) => Dependence.Clusters(rows.Text(cluster)),
            ({ } first, { } second, null) => Dependence.TwoWay(rows.Text(first), rows.Text(second)),
            (null, null, var (x, y, side)) => Dependence.Blocks(side, rows.Numbers(x), rows.Numbers(y)),
            _ => throw new InputException("Give one cluster column, two, or blocks in space; they cannot be mixed."),
        };
}
