using RbmFunctional.Engine;

namespace RbmFunctional.Tables;

/// <summary>The bytes of a file or a stream, within the limits on size and on the length of a line.</summary>
internal static class FileBytes
{
    /// <summary>
    /// A larger file is copied by all cores, in parts of this size. Mapping it would be faster still, but the system
    /// kills a process whose mapped file shrinks.
    /// </summary>
    private const int PartBytes = 8_000_000;

    public static ReadOnlyMemory<byte> Load(string path)
    {
        try
        {
            string real = path.Length > 0 ? RealPath.Of(path) : throw new FileNotFoundException();
            if (Directory.Exists(real))
            {
                throw new InputException($"'{path}' is a folder, not a data file.");
            }

            using var stream = new FileStream(real, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, 0);
            long length = stream.CanSeek ? stream.Length : 0;
            ReadOnlyMemory<byte> bytes = length is > PartBytes and <= TableLimits.FileBytes
                ? LoadParts(stream, (int)length)
                : Load(stream);
            return length == 0 || bytes.Length >= length ? bytes : throw Changed();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            string cause = error is FileNotFoundException or DirectoryNotFoundException
                ? "there is no such file."
                : error.Message;
            throw new InputException($"Cannot read '{path}': {cause}", error);
        }
    }

    /// <summary>Exactly this many bytes from the start of a file.</summary>
    public static byte[] LoadParts(FileStream stream, int length)
    {
        byte[] bytes = HugePages.Allocate<byte>(length);
        Microsoft.Win32.SafeHandles.SafeFileHandle file = stream.SafeFileHandle;
        void Copy(int part)
        {
            int end = (int)Math.Min(length, (part + 1L) * PartBytes);
            for (int next = part * PartBytes; next < end; )
            {
                int read = RandomAccess.Read(file, bytes.AsSpan(next..end), next);
                next += read > 0 ? read : throw Changed();
            }
        }

        Workers.For(((length - 1) / PartBytes) + 1, Workers.Available, Copy);
        return RandomAccess.GetLength(file) == length ? bytes : throw Changed();
    }

    public static ReadOnlyMemory<byte> Load(Stream stream)
    {
        long known = stream.CanSeek ? stream.Length - stream.Position : 0;
        byte[] bytes =
            known <= TableLimits.FileBytes
                ? HugePages.Allocate<byte>((int)Math.Max(known + 1, 4096))
                : throw TooLarge();
        int length = 0;
        for (int read; (read = stream.Read(bytes, length, bytes.Length - length)) > 0; )
        {
            if ((length += read) < bytes.Length)
            {
                continue;
            }

            // An endless line is refused as it arrives, not after it has filled the memory.
            if (
                length > TableLimits.LineBytes
                && !TableReader.IsBinary(bytes)
                && !bytes.AsSpan(length - TableLimits.LineBytes).ContainsAny((byte)'\n', (byte)'\r')
            )
            {
                throw RecordReader.LineTooLong("A line");
            }

            Array.Resize(
                ref bytes,
                length <= TableLimits.FileBytes
                    ? (int)Math.Min(2L * length, TableLimits.FileBytes + 1)
                    : throw TooLarge()
            );
        }

        return bytes.AsMemory(0, length);
    }

    private static IOException Changed() => new("it changed while it was being read.");

    public static InputException TooLarge() =>
        new($"The file is larger than the limit of {TableLimits.FileBytes} bytes.");
}
