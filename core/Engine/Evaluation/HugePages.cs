using System.Runtime.InteropServices;

namespace RbmFunctional.Engine;

/// <summary>Faulting in a large array 4 kB at a time takes longer than filling it. Linux gives larger pages to those who ask.</summary>
internal static unsafe class HugePages
{
    private const int PageBytes = 2 << 20;
    private const int AdviseHugePages = 14;

    /// <summary>An array with any contents.</summary>
    public static T[] Allocate<T>(int length)
        where T : unmanaged
    {
        T[] array = GC.AllocateUninitializedArray<T>(length);
        if ((long)length * sizeof(T) >= PageBytes)
        {
            Request(array);
        }

        return array;
    }

    /// <summary>It is only a hint, so a refusal is of no consequence.</summary>
    private static void Request<T>(T[] array)
        where T : unmanaged
    {
        if (
            !OperatingSystem.IsLinux()
            || !NativeLibrary.TryGetExport(NativeLibrary.GetMainProgramHandle(), "madvise", out nint madvise)
        )
        {
            return;
        }

        fixed (T* start = array)
        {
            nint first = ((nint)start + PageBytes - 1) / PageBytes * PageBytes;
            nint length = ((nint)(start + array.Length) - first) / PageBytes * PageBytes;
            _ = ((delegate* unmanaged<nint, nint, int, int>)madvise)(first, length, AdviseHugePages);
        }
    }
}
