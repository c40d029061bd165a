using System.Buffers;
using System.IO.MemoryMappedFiles;

namespace RbmFunctional.Tables;

/// <summary>The bytes of a file or a stream, within the limits on size and on the length of a line.</summary>
internal static unsafe class FileBytes
{
    /// <summary>Above this size, mapping a file is much faster than filling new memory with a copy of it.</summary>
    private const long MappedFrom = 32_000_000;

    public static Table Read(string path, Func<ReadOnlyMemory<byte>, Table> parse)
    {
        try
        {
            using FileStream stream = Directory.Exists(path)
                ? throw new InputException($"'{path}' is a folder, not a data file.")
                : new FileStream(
                    path.Length > 0 ? path : throw new FileNotFoundException(),
                    FileMode.Open,
                    FileAccess.Read,
                    FileShare.ReadWrite,
                    0
                );
            if (!stream.CanSeek || stream.Length is < MappedFrom or > TableLimits.FileBytes)
            {
                return parse(Load(stream));
            }

            using var mapped = new Mapped(stream);
            return parse(mapped.Memory);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new InputException(
                $"Cannot read '{path}': {(error is FileNotFoundException or DirectoryNotFoundException ? "there is no such file." : error.Message)}",
                error
            );
        }
    }

    public static ReadOnlyMemory<byte> Load(Stream stream)
    {
        long known = stream.CanSeek ? stream.Length - stream.Position : 0;
        byte[] bytes =
            known <= TableLimits.FileBytes
                ? GC.AllocateUninitializedArray<byte>((int)Math.Max(known + 1, 4096))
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
                && !TableReader.IsWorkbook(bytes)
                && !bytes.AsSpan(length - TableLimits.LineBytes).ContainsAny((byte)'\n', (byte)'\r')
            )
            {
                throw DelimitedReader.LineTooLong("A line");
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

    /// <summary>Reads the bytes as a stream, without copying them.</summary>
    public static void AsStream(ReadOnlyMemory<byte> bytes, Action<Stream> read)
    {
        using MemoryHandle handle = bytes.Pin();
        using var stream = new UnmanagedMemoryStream((byte*)handle.Pointer, bytes.Length);
        read(stream);
    }

    private static InputException TooLarge() =>
        new($"The file is larger than the limit of {TableLimits.FileBytes} bytes.");

    private sealed class Mapped : MemoryManager<byte>
    {
        private readonly MemoryMappedViewAccessor view;
        private readonly int length;

        public Mapped(FileStream stream)
        {
            length = (int)stream.Length;
            using var file = MemoryMappedFile.CreateFromFile(
                stream,
                null,
                0,
                MemoryMappedFileAccess.Read,
                HandleInheritability.None,
                leaveOpen: true
            );
            view = file.CreateViewAccessor(0, length, MemoryMappedFileAccess.Read);
        }

        private byte* Start => (byte*)view.SafeMemoryMappedViewHandle.DangerousGetHandle();

        public override Span<byte> GetSpan() => new(Start, length);

        public override MemoryHandle Pin(int elementIndex = 0) => new(Start + elementIndex);

        public override void Unpin() { }

        protected override void Dispose(bool disposing) => view.Dispose();
    }
}
