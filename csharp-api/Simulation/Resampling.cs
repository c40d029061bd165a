using System.Runtime.CompilerServices;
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

    /// <summary>The bootstrap's bias-corrected estimate, with normal, percentile and studentised intervals. The default scheme follows the model's dependence.</summary>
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

    /// <summary>The jackknife, reporting the share of its refits that is done.</summary>
    [OverloadResolutionPriority(AfterOthers)]
    public static Resampled Jackknife(
        this Fit fit,
        IProgress<double> progress,
        Jackknife scheme = RbmFunctional.Jackknife.Rows,
        CancellationToken cancellationToken = default
    ) => Reporting(progress, () => fit.Jackknife(scheme, cancellationToken));

    /// <summary>The bootstrap, reporting the share of its replicates that is done.</summary>
    [OverloadResolutionPriority(AfterOthers)]
    public static Resampled Bootstrap(
        this Fit fit,
        int replicates,
        long seed,
        IProgress<double> progress,
        Bootstrap? scheme = null,
        CancellationToken cancellationToken = default
    ) => Reporting(progress, () => fit.Bootstrap(replicates, seed, scheme, cancellationToken));

    /// <summary>The stationary bootstrap, reporting the share of its replicates that is done.</summary>
    [OverloadResolutionPriority(AfterOthers)]
    public static Resampled StationaryBootstrap(
        this Fit fit,
        int replicates,
        long seed,
        double meanLength,
        IProgress<double> progress,
        CancellationToken cancellationToken = default
    ) => Reporting(progress, () => fit.StationaryBootstrap(replicates, seed, meanLength, cancellationToken));
}
