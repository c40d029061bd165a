namespace RbmFunctional.Engine;

/// <summary>The token of the work that this thread is doing, so that long loops can answer it without each being handed one.</summary>
internal static class Cancellation
{
    [ThreadStatic]
    private static CancellationToken current;

    public static CancellationToken Current => current;

    public static void Check() => current.ThrowIfCancellationRequested();

    /// <summary>Sets the token until disposed. One that cannot be cancelled keeps the present one.</summary>
    public static Scope Use(CancellationToken token)
    {
        var scope = new Scope(current);
        current = token.CanBeCanceled ? token : current;
        return scope;
    }

    internal readonly struct Scope(CancellationToken previous) : IDisposable
    {
        public void Dispose() => current = previous;
    }
}
