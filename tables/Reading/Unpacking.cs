using System.IO.Compression;

namespace RbmFunctional.Tables;

/// <summary>Compressed data, unpacked within the limit on a file's size.</summary>
internal static class Unpacking
{
    /// <summary>It compresses well, so that its own bytes never stand in its packed form.</summary>
    private static ReadOnlySpan<byte> Sentinel => "\n-end-end-end-end-end-end-end-end-end-end-\n"u8;

    public static bool IsGzip(ReadOnlySpan<byte> bytes) => bytes is [0x1F, 0x8B, ..];

    /// <summary>
    /// The library ends a cut file in silence, which would lose rows. So one more member is added to the file, and it
    /// comes out only if all the others were whole.
    /// </summary>
    public static ReadOnlyMemory<byte> Gunzip(ReadOnlyMemory<byte> bytes)
    {
        var members = new MemoryStream();
        members.Write(bytes.Span);
        using (var last = new GZipStream(members, CompressionLevel.SmallestSize, leaveOpen: true))
        {
            last.Write(Sentinel);
        }

        members.Position = 0;
        using var unpacked = new GZipStream(members, CompressionMode.Decompress);
        ReadOnlyMemory<byte> all = Checked(() => FileBytes.Load(unpacked), "gzip");
        return all.Span.EndsWith(Sentinel)
            ? all[..^Sentinel.Length]
            : throw ByteCursor.Damaged("gzip", "its data do not end as they should");
    }

    /// <summary>Copies up to about this many bytes, and says how many there were. Memory is taken only as they arrive.</summary>
    public static long Copy(Stream source, MemoryStream target, long most, string format)
    {
        byte[] buffer = new byte[1 << 16];
        long copied = 0;
        while (copied < most && Checked(() => source.Read(buffer), format) is var read and > 0)
        {
            target.Write(buffer, 0, target.Length + read <= TableLimits.FileBytes ? read : throw FileBytes.TooLarge());
            copied += read;
        }

        return copied;
    }

    private static T Checked<T>(Func<T> unpack, string format)
    {
        try
        {
            return unpack();
        }
        catch (Exception error) when (error is InvalidDataException or IOException)
        {
            throw ByteCursor.Damaged(format, "it cannot be unpacked", error);
        }
    }
}
