using RbmFunctional.Tables;

namespace RbmFunctional;

// Models from a table and a formula in R's notation.
public static partial class Models
{
    extension(Model)
    {
        /// <summary>The regression that a formula in R's notation describes.</summary>
        public static Model Regression(string formula, Table table, Family family, ColumnRoles? roles = null)
        {
            Formula parsed = Formula.Parse(formula, Others(table, roles));
            return RegressionsOn(parsed, table, family, roles)(parsed);
        }

        /// <summary>
        /// The regressions on every subset of a formula's terms in which interactions keep their margins. All use the same
        /// rows, weights and offset, so they can be ranked.
        /// </summary>
        public static IEnumerable<(string Name, Model Model)> Subsets(
            string formula,
            Table table,
            Family family,
            ColumnRoles? roles = null
        )
        {
            Formula parsed = Formula.Parse(formula, Others(table, roles));
            return AllSubsets(parsed, RegressionsOn(parsed, table, family, roles));
        }

        /// <summary>Generalised estimating equations within the cluster that the roles name.</summary>
        public static Model Gee(
            string formula,
            Table table,
            Family family,
            WorkingCorrelation correlation,
            ColumnRoles roles
        )
        {
            Formula parsed = Formula.Parse(formula, Others(table, roles));
            Sample sample = roles is { Cluster: not null, SecondCluster: null, Blocks: null }
                ? Sample.Of(parsed, table, roles).Expanded()
                : throw new InputException("GEE needs exactly one cluster column.");
            Response response = Response.Read(parsed.Response!, sample, family);
            if (response.Trials is not null && roles.Weights is not null)
            {
                throw new InputException(
                    "In GEE the numbers of trials are the weights, so cbind() cannot be combined with a weights column."
                );
            }

            var encoder = new Encoder(parsed, sample.Table);
            return sample.Finish(
                GeeOf(
                    response.Data(encoder, sample),
                    family,
                    sample.Table.Text(roles.Cluster),
                    correlation,
                    sample.Numbers(roles.Time)
                ),
                formula,
                encoder
            );
        }

        /// <summary>Autologistic regression in which all rows with the same value in the cluster column are neighbours.</summary>
        public static Model Autologistic(string formula, Table table, string cluster)
        {
            Formula parsed = Formula.Parse(formula, Others(table, new ColumnRoles { Cluster = cluster }));
            return AutologisticOn(parsed, table, cluster)(parsed);
        }

        /// <summary>The same as <c>Subsets</c>, for autologistic regression within clusters.</summary>
        public static IEnumerable<(string Name, Model Model)> AutologisticSubsets(
            string formula,
            Table table,
            string cluster
        )
        {
            Formula parsed = Formula.Parse(formula, Others(table, new ColumnRoles { Cluster = cluster }));
            return AllSubsets(parsed, AutologisticOn(parsed, table, cluster));
        }

        /// <summary>Autologistic regression whose neighbours are these pairs of the table's rows, counted from zero. A dropped row takes its edges with it.</summary>
        public static Model AutologisticOnGraph(string formula, Table table, IEnumerable<(int, int)> edges)
        {
            Formula parsed = Formula.Parse(formula, Others(table, null));
            Sample sample = Sample.Of(parsed, table, null);
            RegressionData data = Response
                .Read(parsed.Response!, sample, Family.Binomial())
                .Data(new Encoder(parsed, sample.Table), sample);
            int[][] lists = FSharp.Dependence.adjacency(table.RowCount, edges);
            IEnumerable<(int, int)> kept = sample
                .Rows.SelectMany(
                    (row, place) => lists[row].Select(other => (place, Array.BinarySearch(sample.Rows, other)))
                )
                .Where(edge => edge.Item2 >= 0);
            return sample.Finish(FSharp.Autologistic.onGraph(kept, data), formula);
        }

        /// <summary>Instrumental variables. The instruments are the right side of a formula, and include the exogenous regressors.</summary>
        public static Model InstrumentalVariables(
            string formula,
            string instruments,
            Table table,
            ColumnRoles? roles = null
        )
        {
            (Formula parsed, Formula given) = (
                Formula.Parse(formula, Others(table, roles)),
                Formula.ParseTerms(instruments)
            );
            Sample sample = Sample.Of(parsed, table, Timeless(roles), given.Inputs());
            var encoder = new Encoder(parsed, sample.Table);
            Expr y =
                Expr.Shared(Encoder.Numbers(parsed.Response!, sample.Table))
                - (encoder.Offset(sample.Table) is { } offset ? Expr.Shared(offset) : 0);
            Model model = Model.InstrumentalVariables(
                encoder.Design(sample.Table),
                new Encoder(given, sample.Table).Design(sample.Table),
                y.Values(sample.Table.RowCount)
            );
            return sample.FinishWeighted(model, $"{formula} | {instruments}");
        }
    }

    /// <summary>What a dot stands for: the columns that have no other role.</summary>
    private static IEnumerable<string> Others(Table table, ColumnRoles? roles) =>
        table.ColumnNames.Except(roles?.Columns() ?? []).Where(name => name.Length > 0);

    private static ColumnRoles? Timeless(ColumnRoles? roles) =>
        roles?.Time is null
            ? roles
            : throw new InputException("A time column is used only by GEE with AR(1) correlation.");

    private static Func<Formula, Model> RegressionsOn(Formula whole, Table table, Family family, ColumnRoles? roles)
    {
        Sample sample = Sample.Of(whole, table, Timeless(roles));
        Response response = Response.Read(whole.Response!, sample, family);
        return formula =>
        {
            var encoder = new Encoder(formula, sample.Table);
            Model model = FSharp.Glm.model(family, response.Data(encoder, sample));
            string text = Spelling(formula, whole);
            return response.Trials is null ? sample.Finish(model, text, encoder)
                : family.Name == "binomial" || roles?.Weights is null ? sample.FinishWeighted(model, text, encoder)
                : throw new InputException(
                    "For quasi-binomial counts the numbers of trials are the weights, so cbind() cannot be combined with a weights column."
                );
        };
    }

    private static Func<Formula, Model> AutologisticOn(Formula whole, Table table, string cluster)
    {
        Sample sample = Sample.Of(whole, table, new ColumnRoles { Cluster = cluster });
        Response response = Response.Read(whole.Response!, sample, Family.Binomial());
        return formula =>
            sample.Finish(
                FSharp.Autologistic.clustered(
                    sample.Table.Text(cluster),
                    response.Data(new Encoder(formula, sample.Table), sample)
                ),
                Spelling(formula, whole)
            );
    }

    private static string Spelling(Formula formula, Formula whole) =>
        formula == whole ? whole.Response!.Source : formula.Describe();

    private static IEnumerable<(string Name, Model Model)> AllSubsets(Formula whole, Func<Formula, Model> build) =>
        whole.Subsets().Select(subset => (subset.Describe(), build(subset)));
}
