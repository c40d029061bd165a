using RbmFunctional.Tables;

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
        ) => WrittenModels.Objective([], contribution, table, parameters, roles);

        /// <summary>Sets to zero the sums over rows of expressions in the table's columns and the named parameters.</summary>
        public static Model Equations(
            IEnumerable<string> contributions,
            Table table,
            IEnumerable<(string Name, double Start)> parameters,
            ColumnRoles? roles = null
        ) => WrittenModels.Equations([], [.. contributions], table, parameters, roles);

        /// <summary>The ratio of the means of two columns, or of expressions in columns.</summary>
        public static Model Ratio(string numerator, string denominator, Table table, ColumnRoles? roles = null) =>
            WrittenModels.Ratio(numerator, denominator, table, roles);

        /// <summary>An autoregression of a column, or of an expression in columns. Only its ends may be missing.</summary>
        public static Model Autoregression(string series, Table table, int order = 1, bool intercept = true) =>
            WrittenModels.Autoregression(series, table, order, intercept);

        /// <summary>
        /// The Gaussian max-stable process. The sites have columns <c>site</c>, <c>x</c> and <c>y</c>, and the maxima a column for
        /// each site. With <paramref name="ranks"/>, raw maxima are first brought to unit Fréchet margins.
        /// </summary>
        public static Model MaxStable(
            Table sites,
            Table maxima,
            double cutoff = double.PositiveInfinity,
            bool ranks = false
        ) => WrittenModels.MaxStable(sites, maxima, cutoff, ranks);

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
        ) => WrittenModels.Pairwise(contribution, sites, values, parameters, cutoff);

        /// <summary>
        /// Equations to stack under the given models. They may name those models' parameters, as in <c>outcome.age</c>, and a
        /// regression's <c>outcome.mean</c> and <c>outcome.predictor</c>. The prefix is the model's own, or else its response.
        /// </summary>
        public static Model Equations(
            IEnumerable<Model> given,
            IEnumerable<string> contributions,
            Table table,
            IEnumerable<(string Name, double Start)> parameters,
            ColumnRoles? roles = null
        ) => WrittenModels.Equations([.. given], [.. contributions], table, parameters, roles);

        /// <summary>An objective to stack under the given models, which it may name as <c>Equations</c> does.</summary>
        public static Model Objective(
            IEnumerable<Model> given,
            string contribution,
            Table table,
            IEnumerable<(string Name, double Start)> parameters,
            ColumnRoles? roles = null
        ) => WrittenModels.Objective([.. given], contribution, table, parameters, roles);
    }
}
