using static RbmFunctional.Interop;

namespace RbmFunctional;

/// <summary>The kinds of dependence among rows, written <c>Dependence.Hac(3)</c>.</summary>
public static class Dependences
{
    extension(Dependence)
    {
        /// <summary>No two rows covary.</summary>
        public static Dependence Independent => FSharp.Dependence.independent;

        /// <summary>Rows with equal keys covary, wherever they stand.</summary>
        public static Dependence Clusters<TKey>(IEnumerable<TKey> keys) => FSharp.Dependence.clusters(keys);

        /// <summary>Rows covary when they share either key.</summary>
        public static Dependence TwoWay<TFirst, TSecond>(IEnumerable<TFirst> first, IEnumerable<TSecond> second) =>
            FSharp.Dependence.twoWay(first, second);

        /// <summary>
        /// A stratified sample of primary units, which are told apart within each stratum. Population sizes give each row the
        /// number of units in its stratum's population, or else its sampling fraction. Give it to a model by <c>WithSurvey</c>.
        /// </summary>
        public static Dependence Survey<TStratum, TUnit>(
            IEnumerable<TStratum> strata,
            IEnumerable<TUnit> units,
            IEnumerable<double>? populationSizes = null,
            bool centreLonelyUnits = false
        ) => FSharp.Dependence.survey(centreLonelyUnits, Optional(populationSizes), strata, units);

        /// <summary>Consecutive rows, cut into windows of this length; by default about the square root of their number.</summary>
        public static Dependence Windows(int? length = null) => FSharp.Dependence.windows(Optional(length));

        /// <summary>Every run of this many consecutive rows is a window, and two rows covary by the share of windows that hold both.</summary>
        public static Dependence OverlappingWindows(int? length = null) =>
            FSharp.Dependence.overlappingWindows(Optional(length));

        /// <summary>Newey and West's weights, which fall in a straight line to zero after this many lags.</summary>
        public static Dependence Hac(int lags) => FSharp.Dependence.hac(lags);

        /// <summary>Rows covary within the squares of a grid with this side, laid from the smallest coordinates.</summary>
        public static Dependence Blocks(double side, IEnumerable<double> x, IEnumerable<double> y) =>
            FSharp.Dependence.blocks(side, x, y);

        /// <summary>Two rows covary when an edge joins them. Rows are counted from zero.</summary>
        public static Dependence Neighbours(int rows, IEnumerable<(int, int)> edges) =>
            FSharp.Dependence.neighbours(rows, edges);
    }
}
