using System.Runtime.CompilerServices;
using RbmFunctional.Engine;

namespace RbmFunctional.Tables;

/// <summary>Turns rows into a formula's design, as R's model.matrix does. It keeps what it first saw, for new data.</summary>
internal sealed class Encoder
{
    /// <summary>An expression is compiled when it is first read, and then serves every table.</summary>
    private static readonly ConditionalWeakTable<Syntax, Computation> Compiled = [];

    private readonly Categories?[] factors;
    private readonly Basis?[] bases;

    /// <summary>The term of each column of the plan.</summary>
    private readonly List<int[]> terms = [];

    /// <param name="formula">The terms.</param>
    /// <param name="table">The fitted data, which give the levels, knots and centres.</param>
    /// <param name="counts">The rows' frequencies, if they have any.</param>
    public Encoder(Formula formula, Table table, double[]? counts = null)
    {
        double[] Read(Syntax syntax)
        {
            double[] values = Numbers(syntax, table);
            return counts is null ? values : Array.ConvertAll(Core.Rows.copied(counts), row => values[row]);
        }

        double[] ReadPresent(Syntax syntax) => Present(syntax, table, counts);

        int[] used = [.. formula.Terms.SelectMany(term => term).Distinct()];
        Columns = [.. UsedRows.ColumnsOf(formula.Inputs(), table).Distinct()];
        Formula = formula with
        {
            Variables =
            [
                .. formula.Variables.Select(
                    (variable, v) => used.Contains(v) ? Fixed(variable, ReadPresent) : variable
                ),
            ],
            Offsets = Array.ConvertAll(formula.Offsets, offset => Fixed(offset, ReadPresent)),
        };
        (factors, bases) = (new Categories?[formula.Variables.Length], new Basis?[formula.Variables.Length]);
        foreach (int v in used)
        {
            (factors[v], bases[v]) = (Categories.Of(Formula.Variables[v], table), Basis.Of(Formula.Variables[v], Read));
        }

        Variable?[] variables =
        [
            .. Formula.Variables.Select(
                (syntax, v) => used.Contains(v) ? new Variable(syntax, factors[v], bases[v]) : null
            ),
        ];
        Plan = new DesignPlan(variables, PlannedColumns(), Formula.HasIntercept, Formula.Offsets, Columns);
        foreach (int v in used.Where(v => table.Part is not null && HasBaseline(v)))
        {
            Syntax variable = Formula.Variables[v];
            table.Part!.NoteLevels(Label(Categories.AsFactor(variable)?.Inner ?? variable), factors[v]!.Levels);
        }
    }

    public Formula Formula { get; }

    public DesignPlan Plan { get; }

    /// <summary>The names that were columns of the fitted data. New data must have them, and any other is a constant.</summary>
    public string[] Columns { get; }

    /// <summary>The values of an expression in columns, which must all be finite.</summary>
    public static double[] Numbers(Syntax syntax, Table table)
    {
        double[] values =
            syntax is NameSyntax
                ? Computation.Read(syntax, table)
                : Compiled
                    .GetOrAdd(
                        syntax,
                        static (own, first) => Computation.Of(own, first, new Dictionary<string, Expr>(), Layout.Empty),
                        table
                    )
                    .Values(table);
        bool isKnownFinite = syntax is NameSyntax { Name: var name } && table.Has(name) && table.Find(name).IsFinite;
        int bad = isKnownFinite ? -1 : Vectors.IndexOfNonFinite(values);
        return bad < 0
            ? values
            : throw new InputException(
                FormattableString.Invariant(
                    $"'{Label(syntax)}' is {values[bad]} in {table.Describe(bad)}; it must be a finite number."
                )
            );
    }

    /// <summary>The same in the rows where it is not missing, each as often as it counts. A row with a gap is kept where is.na() asks about it.</summary>
    public static double[] Present(Syntax syntax, Table table, double[]? counts = null)
    {
        UsedRows known = UsedRows.Known(table, [syntax]);
        double[] values = known.Rows.Length == 0 ? Numbers(syntax, table) : Numbers(syntax, known.Table);
        return counts is null
            ? values
            : Array.ConvertAll(Core.Rows.copied(Core.Rows.pick(known.Rows, counts)), row => values[row]);
    }

    /// <summary>An expression in which whatever depends on all the fitted data is a number, and so is the same for new data.</summary>
    public static Syntax Fixed(Syntax syntax, Func<Syntax, double[]> read) =>
        syntax.WithCalls(call =>
            call.Function switch
            {
                "scale" => Scaling.Fixed(call, read),
                "cut" => Cuts.WithBreaks(call, read),
                "total" => throw call.Error("total() is for written objectives and equations."),
                _ => call,
            }
        );

    public static string Label(Syntax syntax) => syntax is NameSyntax name ? name.Name : syntax.Text;

    /// <summary>The sum of the offsets; null if there are none.</summary>
    public double[]? Offset(Table table) => Plan.Offset(table);

    public Design Design(Table table) => Design(table, null);

    /// <summary>The variables of the terms that read a column.</summary>
    public IEnumerable<int> Reading(string column) =>
        Formula
            .Terms.SelectMany(term => term)
            .Distinct()
            .Where(v => Formula.Variables[v].Names().Any(name => name.Name == column));

    public Categories? FactorOf(int variable) => factors[variable];

    /// <summary>The derivatives of the design and of the offset along a column. A factor of it has none.</summary>
    public (Design Design, double[] Offset) Slopes(Table table, string column)
    {
        Design design = Design(table);
        var sums = new double[]?[design.Width];
        foreach (int v in Reading(column).Where(v => factors[v] is null))
        {
            double[] inner = Slope(bases[v]?.Inner ?? Formula.Variables[v], table, column);
            double[][] own = bases[v] is { } basis
                ? [.. basis.Slopes(table).Select(slope => Vectors.Times(slope, inner))]
                : [inner];
            foreach (
                (int k, Column part) in Design(table, (v, own))
                    .Columns.Index()
                    .Where(each => each.Item.Values is not null)
            )
            {
                sums[k] = sums[k] is { } sum ? Vectors.Plus(sum, 1, part.Values!) : part.Values;
            }
        }

        return (
            new Design(design.NameList, Array.ConvertAll(sums, sum => new Column(sum, 0)), table.RowCount),
            Formula.Offsets.Aggregate(new double[table.RowCount], (sum, offset) =>
                Vectors.Plus(sum, 1, Slope(offset, table, column))
            )
        );
    }

    private static double[] Slope(Syntax syntax, Table table, string column)
    {
        Expr slope = Expr.Derivative(
            x => new Translator(new Dictionary<string, Expr> { [column] = x }, table).Translate(syntax),
            table[column]
        );
        double[] values = RowValues.Of(slope, table.RowCount);
        return Vectors.IndexOfNonFinite(values) is var bad and >= 0
            ? throw new InputException(
                $"'{Label(syntax)}' has no finite slope along '{column}' in {table.Describe(bad)}."
            )
            : values;
    }

    /// <summary>With <paramref name="changed"/>, one variable has other columns, and the terms without it are zero.</summary>
    private Design Design(Table table, (int Variable, double[][] Columns)? changed)
    {
        if (Plan.Columns.Length == 0 && !Formula.HasIntercept)
        {
            throw new InputException("The formula has no terms and no intercept, so there is nothing to estimate.");
        }

        double[][][] variables = Plan.VariablesIn(table);
        if (changed is var (variable, columns))
        {
            variables[variable] = columns;
        }

        bool IsZero(int[] term) => changed is var (only, _) && !term.Contains(only);
        Column[] made =
        [
            .. Plan.Columns.Zip(terms, (column, term) => new Column(IsZero(term) ? null : column.Of(variables), 0)),
        ];
        return Plan.Design(
            made,
            table.RowCount,
            [.. terms.Select(Label)],
            [.. Series(terms.Zip(Plan.Columns, made), variables)]
        );
    }

    /// <summary>Whether a variable is a factor whose first level has no column in some term that codes its levels.</summary>
    private bool HasBaseline(int v) =>
        factors[v] is not null
        && terms
            .Zip(Plan.Columns)
            .SelectMany(each => each.Second.Product, (each, part) => (Term: each.First, Part: part))
            .Where(each => each.Part.Variable == v && each.Part.Level is not null)
            .GroupBy(each => each.Term, each => each.Part.Level)
            .Any(levels => !levels.Contains(0));

    private PlannedColumn[] PlannedColumns()
    {
        List<PlannedColumn> columns = [];
        bool spansOne = Formula.HasIntercept;
        foreach ((int place, int[] term) in Formula.Terms.Index())
        {
            List<PlannedColumn> product = [];
            int? axis = TermSeries.Axis(term, factors);
            foreach (int v in term)
            {
                // A factor drops its first level only if the model already spans the term without that factor.
                bool contrasts =
                    term.Length == 1
                    || Formula
                        .Terms.Take(place)
                        .Any(earlier => term.All(other => other == v || earlier.Contains(other)));
                if (!spansOne && CanSpanOne(v))
                {
                    contrasts = false;
                    spansOne = true;
                }

                product = Cross(product, Parts(v, contrasts, axis));
            }

            columns.AddRange(product);
            terms.AddRange(Enumerable.Repeat(term, product.Count));
            DesignPlan.CheckSize(columns.Count, 1);
        }

        return [.. columns];
    }

    /// <summary>Whether a variable keeps all its levels to stand for a missing intercept. The arguments of i() fix its columns.</summary>
    private bool CanSpanOne(int v) =>
        factors[v] is { } factor
        && !Indicators.IsMultiplier(Formula.Variables, v)
        && !(factor.Variable is Indicators call && (call.HasMultiplier || factor.ReferenceCount > 0));

    /// <summary>The columns of one variable of a term. Those of the term's <paramref name="axis"/> know their levels.</summary>
    private List<PlannedColumn> Parts(int v, bool contrasts, int? axis)
    {
        (Syntax variable, Categories? factor) = (Formula.Variables[v], factors[v]);
        string label = Label(variable);
        bool isMultiplier = Indicators.IsMultiplier(Formula.Variables, v);
        if (bases[v] is { Width: var width })
        {
            return
            [
                .. Enumerable
                    .Range(0, width)
                    .Select(k => new PlannedColumn(width == 1 ? label : $"{label}{k + 1}", [new(v, k)])),
            ];
        }

        if (factor is null || (variable.IsLogical && contrasts))
        {
            return [new(label, [new(v)])];
        }

        if (isMultiplier && factor.Yes is { } yes)
        {
            return [new(label, [new(v, Level: yes)])];
        }

        int skipped = contrasts && !isMultiplier ? 1 : 0;
        if (variable is Indicators call)
        {
            label = Label(Categories.AsFactor(call)!.Value.Inner);
            skipped = factor.ReferenceCount > 0 || call.HasMultiplier ? factor.ReferenceCount : skipped;
        }

        // A factor with one level is constant; it gets a column of zeros, which the fit drops and reports like any other.
        if (skipped == factor.Levels.Length)
        {
            return [new(label, [new(v, Level: -1)])];
        }

        string separator = variable is Indicators || isMultiplier ? "::" : "";
        bool isSeries = v == axis && (variable is Indicators || skipped == 0);
        PlannedColumn Indicator(int level)
        {
            var column = new PlannedColumn(label + separator + factor.Levels[level], [new(v, Level: level)]);
            return isSeries ? column with { Level = level, Multiplier = "" } : column;
        }

        return [.. Enumerable.Range(0, factor.Levels.Length).Skip(skipped).Select(Indicator)];
    }

    private static List<PlannedColumn> Cross(List<PlannedColumn> left, List<PlannedColumn> right)
    {
        DesignPlan.CheckSize((long)left.Count * right.Count, 1);
        return left.Count == 0 ? right : [.. right.SelectMany(b => left.Select(a => a.Times(b)))];
    }

    private string Label(int[] term) => string.Join(':', Formula.Written(term).Select(Label));

    /// <param name="columns">The design's columns, each with its term and its values.</param>
    /// <param name="variables">The columns of each variable.</param>
    private IEnumerable<LevelSeries> Series(
        IEnumerable<(int[] Term, PlannedColumn Column, Column Made)> columns,
        double[][][] variables
    ) =>
        columns
            .GroupBy(each => each.Term, each => (each.Column, each.Made.Values))
            .SelectMany(term =>
                TermSeries.Axis(term.Key, factors) is { } axis
                    ? TermSeries.Of(
                        Label(term.Key),
                        [.. term.Key.Where(v => v != axis).Select(v => Formula.Variables[v].Text)],
                        factors[axis]!,
                        variables[axis][0],
                        term
                    )
                    : []
            );
}
