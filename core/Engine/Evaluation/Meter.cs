namespace RbmFunctional.Engine;

/// <summary>
/// Tells a listener what share of a piece of work is done. The outermost piece takes this thread's listener, so the
/// refits of a bootstrap do not report as fits.
/// </summary>
internal sealed class Meter : IDisposable
{
    /// <summary>A fit cannot know how many iterations it will take. It counts as half done after this many.</summary>
    private const double UsualIterations = 10;

    [ThreadStatic]
    private static IProgress<double>? waiting;

    [ThreadStatic]
    private static Meter? ofFit;

    private readonly IProgress<double>? taken = waiting;
    private readonly IProgress<double>? listener;
    private readonly Meter? outerFit = ofFit;
    private readonly Lock gate = new();
    private readonly int? total;
    private int done;

    private Meter(int? total, IProgress<double>? own)
    {
        (this.total, listener) = (total, own ?? taken);
        waiting = null;
        ofFit = total is null && listener is not null ? this : ofFit;
    }

    /// <summary>Does some work on this thread with a listener waiting for it.</summary>
    public static T Listen<T>(IProgress<double>? listener, Func<T> work)
    {
        (IProgress<double>? before, waiting) = (waiting, listener);
        try
        {
            return work();
        }
        finally
        {
            waiting = before;
        }
    }

    /// <summary>For work of a known number of steps, on any threads.</summary>
    public static Meter OfSteps(int total, IProgress<double>? listener = null) => new(total, listener);

    /// <summary>For a fit, whose steps are the iterations of its searches.</summary>
    public static Meter OfFit() => new(null, null);

    public static void Iteration() => ofFit?.Step();

    /// <summary>Counts one step. Reports come one at a time and never fall.</summary>
    public void Step()
    {
        lock (gate)
        {
            done++;
            listener?.Report(done / (total ?? done + UsualIterations));
        }
    }

    public void Finish() => listener?.Report(1);

    public void Dispose() => (waiting, ofFit) = (taken, outerFit);
}
