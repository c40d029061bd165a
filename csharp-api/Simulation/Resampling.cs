using static RbmFunctional.Interop;

namespace RbmFunctional;

/// <summary>Refitting a model, by the fit's own method, on other samples. Results do not depend on the number of threads.</summary>
public static class Resampling
{
    /// <summary>The jackknife's bias-corrected estimate and standard error. It has none if any refit has no estimate.</summary>
    public static Resampled Jackknife(
        this Fit fit,
        Jackknife scheme = RbmFunctional.Jackknife.Rows,
        CancellationToken cancellationToken = default
    ) => FSharp.Resample.jackknifeWith(cancellationToken, scheme, fit);

    /// <summary>The bootstrap's bias-corrected estimate, with normal and percentile intervals. The default scheme follows the model's dependence.</summary>
    public static Resampled Bootstrap(
        this Fit fit,
        int replicates,
        long seed,
        Bootstrap? scheme = null,
        CancellationToken cancellationToken = default
    ) => FSharp.Resample.bootstrapWith(cancellationToken, Optional(scheme), null, replicates, seed, fit);

    /// <summary>The stationary bootstrap with runs of this mean length, in place of the square root of the series' length.</summary>
    public static Resampled StationaryBootstrap(
        this Fit fit,
        int replicates,
        long seed,
        double meanLength,
        CancellationToken cancellationToken = default
    ) =>
        FSharp.Resample.bootstrapWith(
            cancellationToken,
            Optional<Bootstrap>(RbmFunctional.Bootstrap.Stationary),
            Optional<double>(meanLength),
            replicates,
            seed,
            fit
        );
}
