using MathNet.Numerics.LinearAlgebra;
using static RbmFunctional.Interop;

namespace RbmFunctional;

/// <summary>The working correlation of GEE.</summary>
public enum WorkingCorrelation
{
    /// <summary>The same for every two rows of a cluster.</summary>
    Exchangeable,

    /// <summary>αᵗ for rows t time steps apart.</summary>
    Ar1,
}

/// <summary>Ways to make a model. C# writes them as <c>Model.Objective(...)</c>; F# as <c>Models.Objective(...)</c>.</summary>
public static partial class Models
{
    extension(Model)
    {
        /// <summary>Maximises the sum of a function over records. The function may branch and loop on a record's data.</summary>
        public static Model<TRecord> Objective<TRecord>(
            IEnumerable<TRecord> records,
            Func<TRecord, Expr> contribution
        ) => Model.Objective(records, contribution, CancellationToken.None);

        /// <summary>The same, until cancelled.</summary>
        public static Model<TRecord> Objective<TRecord>(
            IEnumerable<TRecord> records,
            Func<TRecord, Expr> contribution,
            CancellationToken cancellationToken
        )
        {
            TRecord[] all = [.. records];
            return new(FSharp.Model.objectiveOverWith(cancellationToken, all, Function(contribution)), all);
        }

        /// <summary>Sets the sums of a function's equations over records to zero.</summary>
        public static Model<TRecord> Equations<TRecord>(
            IEnumerable<TRecord> records,
            Func<TRecord, IEnumerable<Equation>> contribution
        ) => Model.Equations(records, contribution, CancellationToken.None);

        /// <summary>The same, until cancelled.</summary>
        public static Model<TRecord> Equations<TRecord>(
            IEnumerable<TRecord> records,
            Func<TRecord, IEnumerable<Equation>> contribution,
            CancellationToken cancellationToken
        )
        {
            TRecord[] all = [.. records];
            return new(FSharp.Model.equationsOverWith(cancellationToken, all, Function(contribution)), all);
        }

        /// <summary>Maximises the sum over rows of an expression in columns and parameters.</summary>
        public static Model Objective(Expr contribution) => FSharp.Model.objective(contribution);

        /// <summary>Sets the sums over rows of these equations to zero.</summary>
        public static Model Equations(params IEnumerable<Equation> contributions) =>
            FSharp.Model.equations(contributions);

        /// <summary>The sum, row by row, of objectives or of equal numbers of equations.</summary>
        public static Model Add(params IEnumerable<Model> models) => FSharp.Model.add(models);

        /// <summary>The equations of all the models together. An objective supplies those of the parameters that no earlier model uses.</summary>
        public static Model Stack(params IEnumerable<Model> models) => FSharp.Model.stack(models);

        /// <summary>The same for models of independent samples, of any sizes. The rows are those of each model in turn.</summary>
        public static Model StackIndependent(params IEnumerable<Model> models) => FSharp.Model.stackIndependent(models);

        /// <summary>The regression of a response on a design. For a binomial proportion, the weight is its number of trials.</summary>
        public static Model Regression(
            Design design,
            IEnumerable<double> response,
            Family family,
            IEnumerable<double>? weights = null,
            IEnumerable<double>? offset = null
        ) => FSharp.Glm.model(family, Data(design, response, weights, offset));

        /// <summary>The same with fixed effects, which stand for any intercept.</summary>
        public static Model PanelRegression(
            Design design,
            IEnumerable<double> response,
            Family family,
            Effects effects,
            IEnumerable<double>? weights = null,
            IEnumerable<double>? offset = null
        ) =>
            FSharp.Glm.model(
                family,
                FSharp.RegressionData.withEffects(effects, Data(design, response, weights, offset))
            );

        /// <summary>Generalised estimating equations. Times, for AR(1), are whole numbers and may have gaps.</summary>
        public static Model Gee<TKey>(
            Design design,
            IEnumerable<double> response,
            Family family,
            IEnumerable<TKey> clusters,
            WorkingCorrelation correlation,
            IEnumerable<double>? times = null,
            IEnumerable<double>? weights = null,
            IEnumerable<double>? offset = null
        ) => GeeOf(Data(design, response, weights, offset), family, clusters, correlation, times?.ToArray());

        /// <summary>Autologistic regression of a 0/1 response, in which all rows of a cluster are neighbours.</summary>
        public static Model Autologistic<TKey>(
            Design design,
            IEnumerable<double> response,
            IEnumerable<TKey> clusters
        ) => FSharp.Autologistic.clustered(clusters, Data(design, response, null, null));

        /// <summary>Autologistic regression of a 0/1 response, whose neighbours are these pairs of rows, counted from zero.</summary>
        public static Model AutologisticOnGraph(
            Design design,
            IEnumerable<double> response,
            IEnumerable<(int, int)> edges
        ) => FSharp.Autologistic.onGraph(edges, Data(design, response, null, null));

        /// <summary>Logistic regression of a 0/1 response within matched sets, given the number of cases in each. It has one row for each set.</summary>
        public static Model ConditionalLogit<TKey>(
            Design design,
            IEnumerable<double> response,
            IEnumerable<TKey> strata
        ) => FSharp.ConditionalLogit.model(strata, Data(design, response, null, null));

        /// <summary>Cox regression. An event is 1 and a censored time 0. A row with a start is at risk only after it, and each stratum has its own baseline hazard.</summary>
        public static Model Cox(
            Design design,
            IEnumerable<double> times,
            IEnumerable<double> events,
            IEnumerable<double>? starts = null,
            System.Collections.IEnumerable? strata = null,
            IEnumerable<double>? weights = null,
            IEnumerable<double>? offset = null,
            Ties ties = Ties.Efron
        )
        {
            RegressionData data = FSharp.RegressionData.withEvents(events, Data(design, times, weights, offset));
            data = starts is null ? data : FSharp.RegressionData.withEntries(starts, data);
            return strata is null
                ? FSharp.Cox.model(ties, data)
                : FSharp.Cox.stratified(ties, strata.Cast<object>(), data);
        }

        /// <summary>The ratio of two means.</summary>
        public static Model Ratio(IEnumerable<double> numerator, IEnumerable<double> denominator) =>
            FSharp.Classic.ratio(numerator, denominator);

        /// <summary>An autoregression by least squares, with windows of about the square root of its length.</summary>
        public static Model Autoregression(IEnumerable<double> series, int order = 1, bool intercept = true) =>
            FSharp.Classic.autoregression(order, intercept, series);

        /// <summary>Instrumental variables, or two-stage least squares. A regressor is exogenous if an instrument has its name.</summary>
        public static Model InstrumentalVariables(
            Design regressors,
            Design instruments,
            IEnumerable<double> response
        ) => FSharp.Classic.instrumentalVariables(regressors, instruments, response);

        /// <summary>A pairwise composite likelihood over the sites within the cut-off. The values have a row for each block and a column for each site.</summary>
        public static Model Pairwise(
            IEnumerable<(double X, double Y)> sites,
            double[,] values,
            Func<Pair, Expr> contribution,
            double cutoff = double.PositiveInfinity
        ) => FSharp.Pairwise.objective(cutoff, sites, values, Function(contribution));

        /// <summary>The Gaussian max-stable process. The unit Fréchet maxima have a row for each block and a column for each site.</summary>
        public static Model MaxStable(
            IEnumerable<(double X, double Y)> sites,
            double[,] maxima,
            double cutoff = double.PositiveInfinity
        ) => FSharp.MaxStable.model(cutoff, sites, maxima);
    }

    extension(Design)
    {
        /// <summary>A design from a matrix with one row per observation. No intercept is added; unnamed columns are x1, x2 and so on.</summary>
        public static Design FromMatrix(Matrix<double> values, IEnumerable<string>? names = null) =>
            Design.FromRows(values.ToArray(), names);
    }

    private static RegressionData Data(
        Design design,
        IEnumerable<double> response,
        IEnumerable<double>? weights,
        IEnumerable<double>? offset
    )
    {
        RegressionData data = FSharp.RegressionData.create(design, response);
        data = weights is null ? data : FSharp.RegressionData.withWeights(weights, data);
        return offset is null ? data : FSharp.RegressionData.withOffset(offset, data);
    }

    private static Model GeeOf<TKey>(
        RegressionData data,
        Family family,
        IEnumerable<TKey> clusters,
        WorkingCorrelation correlation,
        double[]? times
    ) =>
        correlation == WorkingCorrelation.Ar1 ? FSharp.Gee.ar1(family, clusters, Optional(times), data)
        : times is null ? FSharp.Gee.exchangeable(family, clusters, data)
        : throw new InputException("Times are used only by the AR(1) working correlation.");
}
