using System.Runtime.ExceptionServices;

namespace RbmFunctional.Engine;

/// <summary>Shares work among threads. Work started from inside shared work stays on its own thread.</summary>
internal static class Workers
{
    /// <summary>About 30 microseconds, in the units of one simple operation on one row: less does not pay for waking a thread.</summary>
    public const long WorthAThread = 150_000;

    /// <summary>Zero means every core.</summary>
    [ThreadStatic]
    private static int limit;

    public static int Available => limit == 0 ? Environment.ProcessorCount : limit;

    public static int ThreadsFor(long work) => (int)Math.Clamp(work / WorthAThread, 1, Available);

    /// <summary>Caps the threads of the work that this thread starts, until disposed. Zero keeps the present cap.</summary>
    public static Scope Limit(int threads)
    {
        var scope = new Scope(limit);
        limit = threads > 0 ? threads : limit;
        return scope;
    }

    public static void For(int count, int threads, Action<int> body)
    {
        if (Math.Min(threads, count) > 1)
        {
            Share(count, Math.Min(threads, count), body);
            return;
        }

        for (int i = 0; i < count; i++)
        {
            body(i);
        }
    }

    /// <summary>Gives each thread the start and the end of a stretch of some items, for light work that adds nothing up.</summary>
    public static void InStretches(int items, Action<int, int> body) =>
        InParts(items, ThreadsFor(items), (_, start, end) => body(start, end));

    /// <summary>Cuts some items into even parts, and gives the threads each part's number, start and end.</summary>
    public static void InParts(int items, int parts, Action<int, int, int> body) =>
        For(parts, Available, part =>
            body(part, (int)((long)items * part / parts), (int)((long)items * (part + 1) / parts))
        );

    private static void Share(int count, int threads, Action<int> body)
    {
        int next = -1,
            finished = 0,
            failedAt = int.MaxValue;
        ExceptionDispatchInfo? failure = null;
        using var done = new ManualResetEventSlim(false, 200);
        var gate = new Lock();
        CancellationToken token = Cancellation.Current;
        void Work()
        {
            using Scope scope = Limit(1);
            using Cancellation.Scope cancellation = Cancellation.Use(token);
            for (int i; (i = Interlocked.Increment(ref next)) < count; )
            {
                try
                {
                    if (i < Volatile.Read(ref failedAt))
                    {
                        body(i);
                    }
                }
                catch (Exception error)
                {
                    // The earliest failure is the one that a single thread would have met.
                    lock (gate)
                    {
                        (failedAt, failure) =
                            i < failedAt ? (i, ExceptionDispatchInfo.Capture(error)) : (failedAt, failure);
                    }
                }

                if (Interlocked.Increment(ref finished) == count)
                {
                    done.Set();
                }
            }
        }

        for (int helper = 1; helper < threads; helper++)
        {
            ThreadPool.QueueUserWorkItem(_ => Work());
        }

        // The caller works too, so a busy pool can slow the loop but never stall it.
        Work();
        done.Wait();
        failure?.Throw();
    }

    internal readonly struct Scope(int previous) : IDisposable
    {
        public void Dispose() => limit = previous;
    }
}
