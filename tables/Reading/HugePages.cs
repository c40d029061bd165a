using System.Runtime.InteropServices;

namespace RbmFunctional.Tables;

/// <summary>Faulting in a large buffer 4 kB at a time takes longer than parsing it. Linux gives larger pages to those who ask.</summary>
internal static unsafe class HugePages
{
    private const int PageBytes = 2 << 20;
    private const int AdviseHugePages = 14;

    /// <summary>It is only a hint, so a refusal is of no consequence.</summary>
    public static void Request(byte[] buffer)
    {
        if (
            !OperatingSystem.IsLinux()
            || buffer.Length < 2 * PageBytes
            || !NativeLibrary.TryGetExport(NativeLibrary.GetMainProgramHandle(), "madvise", out nint madvise)
        )
        {
            return;
        }

        fixed (byte* start = buffer)
        {
            nint first = ((nint)start + PageBytes - 1) / PageBytes * PageBytes;
            nint length = ((nint)start + buffer.Length - first) / PageBytes * PageBytes;
            _ = ((delegate* unmanaged<nint, nint, int, int>)madvise)(first, length, AdviseHugePages);
        }
    }
}
