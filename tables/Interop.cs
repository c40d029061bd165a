using Microsoft.FSharp.Core;

namespace RbmFunctional;

/// <summary>C#'s nulls and delegates as the core's options and functions.</summary>
internal static class Interop
{
    /// <summary>The priority of an overload with progress, so that a call that passes null or default is not ambiguous.</summary>
    public const int AfterOthers = -1;

    public static FSharpOption<T>? Optional<T>(T? value)
        where T : class => value is null ? null : FSharpOption<T>.Some(value);

    public static FSharpOption<T>? Optional<T>(T? value)
        where T : struct => value is { } given ? FSharpOption<T>.Some(given) : null;

    public static FSharpFunc<T, TResult> Function<T, TResult>(Func<T, TResult> function) =>
        FuncConvert.FromFunc(function);

    public static T Reporting<T>(IProgress<double> progress, Func<T> work) =>
        FSharp.Progress.reportTo(progress, FuncConvert.FromFunc(work));
}
