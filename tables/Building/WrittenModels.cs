using RbmFunctional.Core;
using static RbmFunctional.Interop;

namespace RbmFunctional.Tables;

/// <summary>Models from a table and expressions in R's notation.</summary>
internal static class WrittenModels
{
    public const string EffectsName = "effects";

    public static Model Objective(
        Model[] given,
        string contribution,
        Table table,
        IEnumerable<(string Name, double Start)> parameters,
        ColumnRoles? roles
    ) =>
        Written(
            given,
            [contribution],
            table,
            parameters,
            roles,
            (rows, terms, _) => SpecModule.ofColumns(rows, terms[0], []),
            "written objective"
        );

    public static Model Equations(
        Model[] given,
        string[] contributions,
        Table table,
        IEnumerable<(string Name, double Start)> parameters,
        ColumnRoles? roles
    ) =>
        Written(
            given,
            contributions,
            table,
            parameters,
            roles,
            (rows, terms, effects) =>
                SpecModule.ofColumns(
                    rows,
                    null,
                    terms.Select(
                        (term, k) =>
                            effects is not null && k == terms.Length - 1
                                ? Equation.ForEffects(term, effects)
                                : Equation.Of(term)
                    )
                ),
            "written equations"
        );

    public static Model Ratio(string numerator, string denominator, Table table, ColumnRoles? roles)
    {
        Syntax[] sides = [ColumnOrExpression(numerator, table), ColumnOrExpression(denominator, table)];
        var sample = new Sample(table, sides, FormulaModels.Plain(roles));
        Model model = FSharp.Classic.ratio(Response.Amounts(sides[0], sample), Response.Amounts(sides[1], sample));
        return sample.FinishWeighted(model, $"{numerator} to {denominator}");
    }

    public static Model Autoregression(string series, Table table, int order, bool intercept)
    {
        Syntax syntax = ColumnOrExpression(series, table);
        var sample = new Sample(table, [syntax], null);
        if (sample.Rows.Index().FirstOrDefault(row => row.Item != sample.Rows[0] + row.Index) is { Index: > 0 } gap)
        {
            throw new InputException(
                $"'{series}' is missing in {table.Describe(sample.Rows[0] + gap.Index)}. Dropping the row would join values that are not neighbours in time."
            );
        }

        return sample.Sourced(
            FSharp.Classic.autoregression(order, intercept, Response.Amounts(syntax, sample)),
            series,
            null,
            firstRow: order
        );
    }

    public static Model MaxStable(Table sites, Table maxima, double cutoff, bool ranks)
    {
        (string[] names, (double, double)[] places, double[,] values) = BySite(sites, maxima);
        return FSharp.MaxStable.modelNaming(
            Function((int site) => $"Site '{names[site]}'"),
            cutoff,
            places,
            ranks ? FSharp.MaxStable.toUnitFrechet(values) : values
        );
    }

    public static Model Pairwise(
        string contribution,
        Table sites,
        Table values,
        IEnumerable<(string Name, double Start)> parameters,
        double cutoff
    )
    {
        (_, (double, double)[] places, double[,] cells) = BySite(sites, values);
        Syntax syntax = Parser.Parse(contribution);
        Dictionary<string, Expr> named = Declare(parameters, [syntax], name =>
            name is "first" or "second" or "dx" or "dy" or "distance"
        );
        Expr Translate(Pair pair) =>
            new Translator(
                new Dictionary<string, Expr>(named)
                {
                    ["first"] = pair.First,
                    ["second"] = pair.Second,
                    ["dx"] = pair.Dx,
                    ["dy"] = pair.Dy,
                    ["distance"] = pair.Distance,
                }
            ).Translate(syntax);
        return FSharp.Pairwise.objective(cutoff, places, cells, Function<Pair, Expr>(Translate));
    }

    /// <summary>An expression over a model's parameters, in which <c>a = b</c> stands for <c>a - b</c>.</summary>
    public static Expr Parse(Model model, string expression)
    {
        Syntax syntax = Parser.Parse(expression);
        var translator = new Translator(Scope.ParametersOf(model));
        return syntax is ChainSyntax { Operators: ["=" or "=="], Operands: [var left, var right] }
            ? translator.Translate(left) - translator.Translate(right)
            : translator.Translate(syntax);
    }

    private static Syntax ColumnOrExpression(string text, Table table) =>
        table.Has(text) ? NameSyntax.Of(text) : Parser.Parse(text);

    private static Dictionary<string, Expr> Declare(
        IEnumerable<(string Name, double Start)> parameters,
        Syntax[] expressions,
        Func<string, bool> isData
    )
    {
        var named = new Dictionary<string, Expr>();
        HashSet<string> used = [.. expressions.SelectMany(expression => expression.Names()).Select(name => name.Name)];
        foreach ((string name, double start) in parameters)
        {
            string? fault =
                isData(name) ? "is also a column; rename the parameter"
                : !used.Contains(name) ? "appears in no contribution, so it cannot be estimated"
                : !named.TryAdd(name, Parameter.Scalar(name, start)) ? "is declared twice"
                : null;
            if (fault is not null)
            {
                throw new InputException($"Parameter '{name}' {fault}.");
            }
        }

        return named;
    }

    private static Model Written(
        Model[] given,
        string[] texts,
        Table table,
        IEnumerable<(string Name, double Start)> parameters,
        ColumnRoles? roles,
        Func<int, Expr[], Effects?, Spec> make,
        string kind
    )
    {
        Syntax[] expressions = Array.ConvertAll(texts, Parser.Parse);
        NameSyntax[] names =
        [
            .. expressions.SelectMany(expression => expression.Names()).DistinctBy(name => name.Name),
        ];
        Dictionary<string, Expr> named = Declare(parameters, expressions, table.Has);
        EffectKeys? keys = roles?.Effects is { } text ? EffectKeys.Parse(Parser.ParseKeys(text)) : null;
        if (
            keys is not null
            && (
                !Array.Exists(names, name => name.Name == EffectsName)
                || table.Has(EffectsName)
                || !named.TryAdd(EffectsName, 0)
            )
        )
        {
            throw new InputException(
                $"A written model with fixed effects must call them '{EffectsName}', and nothing else by that name."
            );
        }

        FormulaModels.Plain(keys is null ? roles : FormulaModels.WithoutTime(roles)! with { Effects = null });
        var scope = new Scope(
            given,
            [.. names.Select(name => name.Name).Where(name => !table.Has(name) && !named.ContainsKey(name))]
        );
        var rows = new WrittenRows(expressions, scope, table);
        Sample sample = rows.Choose(keys, roles);
        sample.Following(keys is null ? null : Sample.TimelineOf(table, keys, roles, hasCalls: false));
        scope.AddTo(named, sample.Table);
        Effects? effects = keys?.In(sample);
        if (effects is not null)
        {
            named[EffectsName] = effects.Value;
        }

        Expr[] terms = rows.Translate(named, sample.Table);
        Model model = sample.FinishWeighted(
            FSharp.Model.titled(kind, new Model(make(sample.Table.RowCount, terms, effects))),
            string.Join("; ", texts)
        );
        return new WrittenOrigin(sample.Table, expressions, keys).AddTo(model);
    }

    private static (string[] Names, (double, double)[] Places, double[,] Values) BySite(Table sites, Table table)
    {
        string[] names =
        [
            .. sites
                .Text("site")
                .Select(
                    (name, row) => name ?? throw new InputException($"The site in {sites.Describe(row)} has no name.")
                ),
        ];
        if (names.GroupBy(name => name).FirstOrDefault(same => same.Count() > 1) is { } twice)
        {
            throw new InputException($"Site '{twice.Key}' is listed twice.");
        }

        var values = new double[table.RowCount, names.Length];
        foreach ((int site, string name) in names.Index())
        {
            foreach ((int block, double value) in table.Numbers(name).Index())
            {
                values[block, site] = double.IsInfinity(value)
                    ? throw new InputException($"Column '{name}' is infinite in {table.Describe(block)}.")
                    : value;
            }
        }

        return (names, [.. sites.Numbers("x").Zip(sites.Numbers("y"))], values);
    }
}
