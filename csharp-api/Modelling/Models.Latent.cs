using static RbmFunctional.Interop;

namespace RbmFunctional;

// Models with effects that are integrated out.
public static partial class Models
{
    extension(Model)
    {
        /// <summary>
        /// Each group contributes log ∫ exp(Σ contribution) N(u; 0, Σ) du, where the sum is over its rows. The covariance is the lower
        /// triangle of Σ by rows, for up to three effects u. A fit takes as many quadrature nodes as its estimates need.
        /// </summary>
        public static Model Latent<TKey>(
            IEnumerable<TKey> groups,
            IEnumerable<Expr> covariance,
            Func<Expr[], Expr> contribution
        ) => FSharp.Latent.normal(groups, covariance, Function(contribution));

        /// <summary>
        /// A regression in which each group has a normal random effect for each column of <paramref name="effects"/>, or else a
        /// random intercept. With the rows' known sampling variances it is a meta-analysis.
        /// </summary>
        public static Model MixedRegression<TKey>(
            Design design,
            IEnumerable<double> response,
            Family family,
            IEnumerable<TKey> groups,
            Design? effects = null,
            IEnumerable<double>? weights = null,
            IEnumerable<double>? offset = null,
            IEnumerable<double>? variances = null
        )
        {
            RegressionData data = FSharp.RegressionData.withRandomEffects(
                "group",
                groups,
                effects ?? Design.FromExpressions(design.RowCount, ("(Intercept)", Expr.One)),
                Data(design, response, weights, offset)
            );
            return FSharp.Glm.model(
                family,
                variances is null ? data : FSharp.RegressionData.withVariances(variances, data)
            );
        }
    }

    extension(Parameter)
    {
        /// <summary>Parameters for the covariance matrix of some named effects: its lower triangle, row by row.</summary>
        public static Expr[] Covariance(params IEnumerable<string> effects) => FSharp.Latent.covariance(effects);
    }
}
