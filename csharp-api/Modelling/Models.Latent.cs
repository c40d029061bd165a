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
    }

    extension(Parameter)
    {
        /// <summary>Parameters for the covariance matrix of some named effects: its lower triangle, row by row.</summary>
        public static Expr[] Covariance(params IEnumerable<string> effects) => FSharp.Latent.covariance(effects);
    }
}
