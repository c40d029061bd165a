using System.Runtime.CompilerServices;

namespace RbmFunctional.Engine;

/// <summary>Each thread's working memory, pinned and aligned to a cache line. It is valid until that thread asks again.</summary>
internal static unsafe class Scratch
{
    [ThreadStatic]
    private static double[]? memory;

    public static double* Get(long length)
    {
        if (memory is null || memory.Length < length + 8)
        {
            memory = GC.AllocateUninitializedArray<double>(
                checked((int)Math.Max(length + (length / 4) + 8, 8192)),
                pinned: true
            );
        }

        return (double*)(((nint)Unsafe.AsPointer(ref memory[0]) + 63) & ~63);
    }
}
