using Microsoft.FSharp.Core;
using RbmFunctional.Core;
using RbmFunctional.Engine;
using static RbmFunctional.Interop;

namespace RbmFunctional.Tables;

/// <summary>The rows of a table that a model uses, and the roles that its other columns play.</summary>
internal sealed class Sample
{
    private readonly ColumnRoles roles;
    private readonly List<string> notes;
    private Table whole;
    private int[] complete;
    private UsedRows frame;

    /// <summary>Whether each row of the whole table meets the condition; null if there is none.</summary>
    private bool[]? chosen;
    private string? condition;

    /// <param name="table">The whole table.</param>
    /// <param name="expressions">The model's variables or expressions.</param>
    /// <param name="roles">Its other columns.</param>
    /// <param name="needed">What must have a value in a row that is used, if that is not all the expressions.</param>
    public Sample(Table table, Syntax[] expressions, ColumnRoles? roles, Syntax[]? needed = null)
    {
        (this.roles, notes) = (roles ?? new ColumnRoles(), [.. table.Notes]);
        table = ComputedColumns.With(table, this.roles);
        needed = [.. needed ?? expressions, .. this.roles.Columns().Select(NameSyntax.Of)];
        string[] used = [.. UsedRows.ColumnsOf(needed, table).Distinct()];
        condition = this.roles.Where;
        chosen = condition is null ? null : RowCondition.In(table, condition);
        frame = UsedRows.Known(table, needed, chosen);
        whole = table;
        complete = frame.Rows;
        if (frame.Rows.Length == 0)
        {
            throw new InputException(
                Array.Find(used, name => UsedRows.Complete(table, [name]).Rows.Length == 0) is { } empty
                    ? $"Column '{empty}' has no values."
                    : $"No row {(chosen is null ? "" : "that meets the condition ")}has a value in every column that the model uses: {Checks.quoted(used)}."
            );
        }

        Survey = TableSurvey.Of(table, this.roles);
        string?[] keys = [this.roles.Cluster, this.roles.SecondCluster, this.roles.SurveyStrata];
        IEnumerable<string> computed = this.roles.Columns().Where(name => table.Find(name).Origins.Length > 0);
        notes.AddRange(Remarks.On(table, expressions, keys.OfType<string>().Union(computed)));
        notes.AddRange(this.roles.Where is null ? [] : Remarks.OnCondition(table, Parser.Parse(this.roles.Where)));
        notes.AddRange(this.roles.Columns().Select(name => table.Find(name).Note).OfType<string>());

        notes.AddRange(
            new[] { this.roles.Weights, this.roles.SurveyWeights, this.roles.Frequency }
                .OfType<string>()
                .Select(table.Find)
                .Select(CodedColumns.Remark)
                .OfType<string>()
        );

        // Rows that count for nothing go before levels are found, so that the result is that of deleting them.
        foreach (string weights in new[] { this.roles.Weights, this.roles.SurveyWeights }.OfType<string>())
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

    public TableSurvey? Survey { get; }

    /// <summary>The table's timeline, for a model that has fixed effects or lags and a time.</summary>
    public Timeline? Timeline { get; private set; }

    public Lags? Lags { get; private set; }

    /// <summary>For survival times with a unit: the number of each row's subject.</summary>
    public int[]? SubjectOfRow { get; set; }

    private string[] Conditions => condition is null ? [] : [condition.Trim()];

    public static Sample Of(Formula formula, Table table, ColumnRoles? roles, IEnumerable<Syntax>? more = null)
    {
        var sample = new Sample(table, [formula.Response!, .. formula.Inputs(), .. more ?? []], roles);
        sample.notes.AddRange(Remarks.OnDot(formula, sample.whole, sample.roles));
        return sample;
    }

    /// <summary>The sample of a regression and its further terms, with each call of lag() in them as a column.</summary>
    public static (Sample Sample, Formula Formula, Formula[] Further) OfPanel(
        Formula formula,
        Formula[] further,
        Table table,
        ColumnRoles? roles
    )
    {
        List<CallSyntax> calls = [];
        (formula, further) = (Lags.Named(formula, calls), Array.ConvertAll(further, terms => Lags.Named(terms, calls)));
        if (calls.Count > 0 && roles?.Time is null)
        {
            throw calls[0].Error("lag() needs a time column, and a unit or fixed effects, as in y ~ lag(y) | id.");
        }

        // The unit of survival times is their subject, and needs no time column.
        bool hasSubjects = formula.Response is CallSyntax { Function: "Surv" };
        Timeline? timeline =
            hasSubjects && roles is { Time: null, Lags: 0 }
                ? null
                : TimelineOf(table, formula.Effects, roles, calls.Count > 0);
        roles = hasSubjects && timeline is null ? Subjects.AsClusters(roles) : roles;
        Lags? lags = calls.Count == 0 ? null : Lags.Of(calls, timeline!, table);
        Sample sample = Of(
            formula,
            lags?.AddTo(table) ?? table,
            roles,
            further
                .SelectMany(terms => terms.Inputs())
                .Concat(formula.Effects?.Inputs ?? [])
                .Concat(formula.Random?.Inputs ?? [])
        );
        sample.Lags = lags;
        sample.notes.AddRange(further.SelectMany(terms => Remarks.OnDot(terms, sample.whole, sample.roles)));
        return (sample.Following(timeline), formula, further);
    }

    /// <summary>Null for a model without a time. Roles that it could not use are refused.</summary>
    public static Timeline? TimelineOf(Table table, EffectKeys? keys, ColumnRoles? roles, bool hasCalls) =>
        roles switch
        {
            null or { Time: null, Unit: null, Lags: 0 } => null,
            { Lags: not 0 } when keys is null => throw new InputException(
                "Lags remove a bias that fixed effects cause, and the model has none."
            ),
            _ when keys is null && !hasCalls => throw new InputException(
                "A time column is used only by GEE with AR(1) correlation, by fixed effects, and by lag(), as a unit is."
            ),
            _ => Timeline.Of(table, keys, roles, hasCalls || roles.Lags != 0),
        };

    public Sample Following(Timeline? timeline)
    {
        Timeline = timeline;
        notes.AddRange(timeline?.Notes ?? []);
        return this;
    }

    public double[]? Numbers(string? column) => column is null ? null : Table.Find(column).Numbers(Table.Describe);

    public void Note(string note) => notes.Add(note);

    public void Retract(string note) => notes.RemoveAll(own => own == note);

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

        int[] copies = Core.Rows.copied(counts);
        var expanded = new Sample(Table.Take(copies), [], roles with { Frequency = null, Where = null });
        expanded.notes.AddRange(notes.Except(expanded.notes));
        expanded.frame = expanded.frame with
        {
            Rows = Array.ConvertAll(copies, row => Rows[row]),
            Missing = frame.Missing,
        };
        (expanded.whole, expanded.complete) = (whole, complete);
        (expanded.chosen, expanded.condition) = (chosen, condition);
        return expanded;
    }

    /// <summary>Gives a model the table's frequencies and dependence, and what its reports should say of the table.</summary>
    public Model Finish(Model model, string detail, Recipe? recipe = null)
    {
        model = Numbers(roles.Frequency) is { } counts ? FSharp.Model.frequency(counts, model) : model;
        model = WithDependence(model, Table, Rows);
        model = SubjectOfRow is null ? model : new Model(SpecModule.withSubjects(SubjectOfRow, model.Spec));
        model = Sourced(model, detail, recipe, firstRow: 0);
        return Timeline?.Index(model, Table, roles.Lags) ?? model;
    }

    /// <summary>The same for a model that has no prior weights of its own, whose contributions are multiplied instead.</summary>
    public Model FinishWeighted(Model model, string detail, Recipe? recipe = null) =>
        Finish(Numbers(roles.Weights) is { } weights ? FSharp.Model.weight(weights, model) : model, detail, recipe);

    /// <summary>The same for a model that has one row for each stratum, which must lie within one cluster.</summary>
    public Model FinishByStratum(Model model, string strata, string detail, Recipe recipe)
    {
        Partition groups = Table.Find(strata).Groups();
        foreach (
            string cluster in new[]
            {
                roles.Cluster,
                roles.SecondCluster,
                roles.Blocks?.X,
                roles.Blocks?.Y,
            }.OfType<string>()
        )
        {
            if (!groups.IsWithin(Table.Find(cluster).Groups().Labels))
            {
                throw new InputException(
                    $"Column '{cluster}' differs within a stratum of '{strata}'; a stratum must lie within one cluster."
                );
            }
        }

        Survey?.CheckWhole(groups, Rows, $"matched set of '{strata}'");
        int[] firsts = groups.FirstRows();
        model = WithDependence(model, Table.Take(firsts), Indices.Pick(Rows, firsts));
        return Sourced(model, detail, recipe, model.Spec.Source.Describe, null);
    }

    /// <summary>Says that a model's rows are the sample's, from this one on.</summary>
    public Model Sourced(Model model, string detail, Recipe? recipe, int firstRow)
    {
        Func<int, string> describe = Table.Describe;
        return Sourced(
            model,
            detail,
            recipe,
            Function((int row) => describe(row + firstRow)),
            FrameOf(firstRow == 0 ? Rows : Rows[firstRow..])
        );
    }

    private Model Sourced(Model model, string detail, Recipe? recipe, FSharpFunc<int, string> describe, Frame? rows)
    {
        string title = model.Spec.Source.Title is { Length: > 0 } kind ? $"{kind}: {detail}" : detail;
        var source = new Source(
            title,
            recipe?.Coding.Label ?? "",
            describe,
            frame.Missing,
            chosen?.Count(meets => !meets) ?? 0,
            Microsoft.FSharp.Collections.ListModule.OfSeq(Conditions),
            Microsoft.FSharp.Collections.ListModule.OfSeq(notes.Distinct()),
            Optional(rows),
            Optional<IRecipe>(recipe)
        );
        Spec sourced = SpecModule.withSource(source, model.Spec);
        Lineage.record(sourced);
        return new Model(sourced);
    }

    /// <summary>Where a model's rows lie in the whole table.</summary>
    private Frame FrameOf(int[] rows)
    {
        bool IsZero(string? column, int row) => column is not null && whole.Find(column).Value(row) == 0;
        bool IsWeightless(int row) =>
            chosen?[row] == false
            || IsZero(roles.Weights, row)
            || IsZero(roles.SurveyWeights, row)
            || IsZero(roles.Frequency, row)
            || (Array.BinarySearch(complete, row) >= 0 && Array.BinarySearch(Rows, row) < 0);
        Tuple<FSharpOption<double[]>?, Kernel> Settings(int[] places)
        {
            Table taken = whole.Take(places);
            RefuseUnplaced(taken);
            double[]? counts = roles.Frequency is null ? null : taken.Numbers(roles.Frequency);
            Checks.frequencies($"Column '{roles.Frequency}'", Function(taken.Describe), counts ?? []);
            return Tuple.Create(
                Optional(counts),
                Survey?.On(places) ?? (RowDependence(taken) ?? FSharp.Dependence.independent).Kernel
            );
        }

        return new Frame(
            whole.RowCount,
            rows,
            Function(whole.Identity),
            whole.Root,
            Function<int, bool>(IsWeightless),
            Function((int row) => chosen?[row] != false && Array.BinarySearch(complete, row) < 0),
            Function((int row) => chosen?[row] == false),
            Function((int[] places) => Settings(places)),
            Function(whole.Describe)
        );
    }

    /// <summary>A row that this model left out still needs a cluster and a frequency if another part of a stack uses it.</summary>
    private void RefuseUnplaced(Table rows)
    {
        string?[] shared = [roles.Cluster, roles.SecondCluster, roles.Blocks?.X, roles.Blocks?.Y, roles.Frequency];
        foreach (string column in shared.OfType<string>())
        {
            if (Array.IndexOf(Gaps.IsNa(NameSyntax.Of(column), rows), true) is var row and >= 0)
            {
                throw new InputException(
                    $"Column '{column}' is missing in {rows.Describe(row)}, which another part of the model uses. Give every part the same column roles, or remove that row."
                );
            }
        }
    }

    private Model WithDependence(Model model, Table rows, int[] places) =>
        Survey is not null ? Survey.Apply(model, places)
        : RowDependence(rows) is { } dependence ? FSharp.Model.withDependence(dependence, model)
        : model;

    private Dependence? RowDependence(Table rows) =>
        (roles.Cluster, roles.SecondCluster, roles.Blocks) switch
        {
            (null, null, null) => null,
            ({ } cluster, null, null) => new Dependence(Kernel.NewClusters(rows.Find(cluster).Groups())),
            ({ } first, { } second, null) => new Dependence(
                Kernel.NewTwoWay(rows.Find(first).Groups(), rows.Find(second).Groups())
            ),
            (null, null, var (x, y, side)) => FSharp.Dependence.blocks(side, rows.Numbers(x), rows.Numbers(y)),
            _ => throw new InputException("Give one cluster column, two, or blocks in space; they cannot be mixed."),
        };
}
