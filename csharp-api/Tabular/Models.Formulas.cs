using RbmFunctional.Tables;

namespace RbmFunctional;

// Models from a table and a formula in R's notation.
public static partial class Models
{
    extension(Model)
    {
        /// <summary>The regression that a formula in R's notation describes.</summary>
        public static Model Regression(string formula, Table table, Family family, ColumnRoles? roles = null) =>
            FormulaModels.Regression(formula, table, family, roles);

        /// <summary>
        /// The regressions on every subset of a formula's terms in which interactions keep their margins. All use the same
        /// rows, weights and offset, so they can be ranked.
        /// </summary>
        public static IEnumerable<(string Name, Model Model)> Subsets(
            string formula,
            Table table,
            Family family,
            ColumnRoles? roles = null
        ) => FormulaModels.Subsets(formula, table, family, roles);

        /// <summary>Generalised estimating equations within the cluster that the roles name.</summary>
        public static Model Gee(
            string formula,
            Table table,
            Family family,
            WorkingCorrelation correlation,
            ColumnRoles roles
        ) =>
            FormulaModels.Gee(formula, table, family, roles, (data, clusters, times) =>
                GeeOf(data, family, clusters, correlation, times)
            );

        /// <summary>Autologistic regression in which all rows with the same value in the cluster column are neighbours.</summary>
        public static Model Autologistic(string formula, Table table, string cluster) =>
            FormulaModels.Autologistic(formula, table, cluster);

        /// <summary>The same as <c>Subsets</c>, for autologistic regression within clusters.</summary>
        public static IEnumerable<(string Name, Model Model)> AutologisticSubsets(
            string formula,
            Table table,
            string cluster
        ) => FormulaModels.AutologisticSubsets(formula, table, cluster);

        /// <summary>Autologistic regression whose neighbours are these pairs of the table's rows, counted from zero. A dropped row takes its edges with it.</summary>
        public static Model AutologisticOnGraph(string formula, Table table, IEnumerable<(int, int)> edges) =>
            FormulaModels.AutologisticOnGraph(formula, table, edges);

        /// <summary>Logistic regression within the matched sets of a column, given the number of cases in each. It has one row for each set.</summary>
        public static Model ConditionalLogit(string formula, Table table, string strata, ColumnRoles? roles = null) =>
            FormulaModels.ConditionalLogit(formula, table, strata, roles);

        /// <summary>The same as <c>Subsets</c>, for a conditional logit.</summary>
        public static IEnumerable<(string Name, Model Model)> ConditionalLogitSubsets(
            string formula,
            Table table,
            string strata,
            ColumnRoles? roles = null
        ) => FormulaModels.ConditionalLogitSubsets(formula, table, strata, roles);

        /// <summary>Cox regression of <c>Surv(time, event)</c> or <c>Surv(start, stop, event)</c>, with any <c>strata()</c> among the terms.</summary>
        public static Model Cox(string formula, Table table, ColumnRoles? roles = null, Ties ties = Ties.Efron) =>
            CoxModels.Regression(formula, table, roles, ties);

        /// <summary>The same as <c>Subsets</c>, for Cox regression. Every subset has the strata and at least one term.</summary>
        public static IEnumerable<(string Name, Model Model)> CoxSubsets(
            string formula,
            Table table,
            ColumnRoles? roles = null,
            Ties ties = Ties.Efron
        ) => CoxModels.Subsets(formula, table, roles, ties);

        /// <summary>Instrumental variables. The instruments are the right side of a formula, and include the exogenous regressors.</summary>
        public static Model InstrumentalVariables(
            string formula,
            string instruments,
            Table table,
            ColumnRoles? roles = null
        ) => FormulaModels.InstrumentalVariables(formula, instruments, table, roles);
    }

    extension(Design)
    {
        /// <summary>The design that a formula's right side gives in every row of a table, as in <c>"~ x + factor(g)"</c>.</summary>
        public static Design FromFormula(string formula, Table table) => FormulaModels.Design(formula, table);
    }
}
