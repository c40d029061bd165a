namespace RbmFunctional.Engine;

/// <summary>
/// The columns that one stretch of work has borrowed. Faulting in a new column of a million rows takes longer than filling it, and the
/// collector lets hundreds pile up, so a long search frees each lease when it is done with it and later work takes the same columns.
/// </summary>
internal sealed class Lease
{
    [ThreadStatic]
    private static Lease? current;

    [ThreadStatic]
    private static List<double[]>? spare;

    /// <summary>The spare columns of this thread's last fit, until the collector takes them. Its standard errors can use them again.</summary>
    [ThreadStatic]
    private static WeakReference<List<double[]>>? leftOver;

    /// <summary>What the fit before that one left. A fit of like data takes these, and the next fit drops the rest.</summary>
    [ThreadStatic]
    private static WeakReference<List<double[]>?>? inherited;

    private readonly List<double[]> columns = [];

    /// <summary>The lease that this thread's work borrows on, if there is one.</summary>
    public static Lease? Current => current;

    private static List<double[]>? Spare =>
        spare ?? (leftOver is not null && leftOver.TryGetTarget(out List<double[]>? last) ? last : null);

    private static List<double[]>? Inherited =>
        inherited is not null && inherited.TryGetTarget(out List<double[]>? earlier) ? earlier : null;

    /// <summary>Keeps the columns that this thread frees, until disposed.</summary>
    public static Scope Recycle()
    {
        var scope = new Scope(current, spare);
        (inherited ??= new(null)).SetTarget(Spare);
        (current, spare) = (null, []);
        (leftOver ??= new(spare)).SetTarget(spare);
        return scope;
    }

    /// <summary>The same for a stretch of work with columns of its own sizes, on any thread. They are dropped afterwards.</summary>
    public static Scope Apart()
    {
        var scope = new Scope(current, spare);
        (current, spare) = (null, []);
        return scope;
    }

    /// <summary>Lets this thread's work borrow on a lease, or on none, until disposed.</summary>
    public static Scope Use(Lease? lease)
    {
        var scope = new Scope(current, spare);
        current = lease;
        return scope;
    }

    /// <summary>Lets this thread's work borrow on a new lease, which is freed when the scope is disposed.</summary>
    public static Scope Briefly()
    {
        var scope = new Scope(current, spare, new Lease());
        current = scope.Own;
        return scope;
    }

    /// <summary>Makes something that is to last, whatever lease is current. It may take spare columns, and never gives them back.</summary>
    public static T Outside<T>(Func<T> make)
    {
        using Scope scope = Use(new Lease());
        return make();
    }

    /// <summary>A column with any contents, on the current lease if there is one.</summary>
    public static double[] Column(int length) => Column(current, length);

    /// <summary>The same on a given lease, or on none.</summary>
    public static double[] Column(Lease? lease, int length)
    {
        static double[]? Take(List<double[]>? free, int length)
        {
            int place = free?.FindLastIndex(each => each.Length == length) ?? -1;
            double[]? found = place < 0 ? null : free![place];
            if (found is not null)
            {
                free!.RemoveAt(place);
            }

            return found;
        }

        double[] column = (lease is null ? null : Take(Spare, length) ?? Take(Inherited, length))
            ?? HugePages.Allocate<double>(length);
        lease?.columns.Add(column);
        return column;
    }

    public static double[] Copy(Lease? lease, ReadOnlySpan<double> values)
    {
        double[] column = Column(lease, values.Length);
        values.CopyTo(column);
        return column;
    }

    public static double[] Zeros(int length) => Zeros(current, length);

    public static double[] Zeros(Lease? lease, int length)
    {
        double[] column = Column(lease, length);
        Array.Clear(column);
        return column;
    }

    /// <summary>Nothing may read its columns after this.</summary>
    public void Free()
    {
        Spare?.AddRange(columns);
        columns.Clear();
    }

    internal readonly struct Scope(Lease? lease, List<double[]>? columns, Lease? own = null) : IDisposable
    {
        public Lease? Own => own;

        public void Dispose()
        {
            own?.Free();
            (current, spare) = (lease, columns);
        }
    }
}
