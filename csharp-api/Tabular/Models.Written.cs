using RbmFunctional.Core;
using RbmFunctional.Tables;
using static RbmFunctional.Interop;

namespace RbmFunctional;

// Models from a table and expressions in R's notation.
public static partial class Models
{
    extension(Model)
    {
        /// <summary>Maximises the sum over rows of an expression in the table's columns and the named parameters.</summary>
        public static Model Objective(
            string contribution,
            Table table,
            IEnumerable<(string Name, double Start)> parameters,
            ColumnRoles? roles = null
        ) =>
            Written(
                [contribution],
                table,
                parameters,
                roles,
                (rows, terms) => Combinators.ofColumns(rows, terms[0], []),
                "written objective"
            );

        /// <summary>Sets to zero the sums over rows of expressions in the table's columns and the named parameters.</summary>
        public static Model Equations(
            IEnumerable<string> contributions,
            Table table,
            IEnumerable<(string Name, double Start)> parameters,
            ColumnRoles? roles = null
        ) =>
            Written(
                [.. contributions],
                table,
                parameters,
                roles,
                (rows, terms) => Combinators.ofColumns(rows, null, Array.ConvertAll(terms, Equation.Of)),
                "written equations"
            );

        /// <summary>The ratio of the means of two columns, or of expressions in columns.</summary>
        public static Model Ratio(string numerator, string denominator, Table table, ColumnRoles? roles = null)
        {
            Syntax[] sides = [ColumnOrExpression(numerator, table), ColumnOrExpression(denominator, table)];
            var sample = new Sample(table, sides, Timeless(roles));
            return sample.FinishWeighted(
                Model.Ratio(Encoder.Numbers(sides[0], sample.Table), Encoder.Numbers(sides[1], sample.Table)),
                $"{numerator} to {denominator}"
            );
        }

        /// <summary>An autoregression of a column, or of an expression in columns. Only its ends may be missing.</summary>
        public static Model Autoregression(string series, Table table, int order = 1, bool intercept = true)
        {
            Syntax syntax = ColumnOrExpression(series, table);
            var sample = new Sample(table, [syntax], null);
            if (sample.Rows.Index().FirstOrDefault(row => row.Item != sample.Rows[0] + row.Index) is { Index: > 0 } gap)
            {
                throw new InputException(
                    $"'{series}' is missing in {table.Describe(sample.Rows[0] + gap.Index)}. Dropping the row would join values that are not neighbours in time."
                );
            }

            Spec spec = Model.Autoregression(Encoder.Numbers(syntax, sample.Table), order, intercept).Spec;
            return new Model(
                SpecModule.fromSource(
                    $"{spec.Source.Title}: {series}",
                    Function((int row) => sample.Table.Describe(row + order)),
                    table.RowCount - sample.Rows.Length,
                    sample.Notes,
                    sample.FrameOf(sample.Rows[order..]),
                    null,
                    spec
                )
            );
        }

        /// <summary>
        /// The Gaussian max-stable process. The sites have columns <c>site</c>, <c>x</c> and <c>y</c>, and the maxima a column for
        /// each site. With <paramref name="ranks"/>, raw maxima are first brought to unit Fréchet margins.
        /// </summary>
        public static Model MaxStable(
            Table sites,
            Table maxima,
            double cutoff = double.PositiveInfinity,
            bool ranks = false
        )
        {
            (string[] names, (double, double)[] places, double[,] values) = BySite(sites, maxima);
            return new Model(
                FSharp.MaxStable.spec(
                    cutoff,
                    places,
                    Function((int site) => $"Site '{names[site]}'"),
                    ranks ? FSharp.MaxStable.toUnitFrechet(values) : values
                )
            );
        }

        /// <summary>
        /// A pairwise composite likelihood, laid out as for <c>MaxStable</c>. The contribution reads <c>first</c>, <c>second</c>,
        /// <c>dx</c>, <c>dy</c>, <c>distance</c> and the named parameters.
        /// </summary>
        public static Model Pairwise(
            string contribution,
            Table sites,
            Table values,
            IEnumerable<(string Name, double Start)> parameters,
            double cutoff = double.PositiveInfinity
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
            return Model.Pairwise(places, cells, Translate, cutoff);
        }
    }

    private static Syntax ColumnOrExpression(string text, Table table) =>
        table.Has(text) ? new NameSyntax(text, 0, text.Length, text) : Parser.Parse(text);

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
        string[] texts,
        Table table,
        IEnumerable<(string Name, double Start)> parameters,
        ColumnRoles? roles,
        Func<int, Expr[], Spec> make,
        string kind
    )
    {
        Syntax[] expressions = Array.ConvertAll(texts, Parser.Parse);
        Dictionary<string, Expr> named = Declare(parameters, expressions, table.Has);
        var sample = new Sample(table, expressions, Timeless(roles), name => !table.Has(name));
        foreach (
            NameSyntax column in expressions
                .SelectMany(expression => expression.Names())
                .DistinctBy(name => name.Name)
                .Where(name => table.Has(name.Name) && !table.Find(name.Name).IsText)
        )
        {
            Encoder.Numbers(column, sample.Table);
        }

        Expr[] terms = Array.ConvertAll(expressions, new Translator(named, sample.Table).Translate);
        return sample.FinishWeighted(
            new Model(SpecModule.titled(kind, make(sample.Table.RowCount, terms))),
            string.Join("; ", texts)
        );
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
