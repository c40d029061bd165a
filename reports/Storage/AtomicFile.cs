using System.Text;

namespace RbmFunctional.Reports;

/// <summary>Writes a file whole or not at all. A link stays a link, a pipe a pipe, and a private file private.</summary>
internal static class AtomicFile
{
    /// <summary>The folder that the system means by a path.</summary>
    public static string Folder(string path) => RealPath.Of(path);

    public static void Write(string path, string text)
    {
        try
        {
            byte[] bytes = Encoding.UTF8.GetBytes(text);
            string target = RealPath.Of(path);
            if (!TryWriteInPlace(path, target, bytes))
            {
                Replace(target, bytes);
            }
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            string cause = error is DirectoryNotFoundException ? "its folder does not exist." : error.Message;
            throw new InputException($"Cannot write '{path}': {cause}", error);
        }
    }

    /// <summary>A pipe or a device is written as it is, since a rename would put a plain file in its place.</summary>
    private static bool TryWriteInPlace(string path, string target, byte[] bytes)
    {
        if (!File.Exists(target))
        {
            return false;
        }

        // Opening it also refuses a file that is read-only, which a rename would not.
        using var stream = new FileStream(target, FileMode.Open, FileAccess.Write, FileShare.ReadWrite);
        if (stream.CanSeek && !IsDevice(target) && !IsDevice(path))
        {
            return false;
        }

        if (stream.CanSeek)
        {
            stream.Seek(0, SeekOrigin.End);
        }

        stream.Write(bytes);
        return true;
    }

    private static bool IsDevice(string path) =>
        path.StartsWith("/dev/", StringComparison.Ordinal) && !path.StartsWith("/dev/shm/", StringComparison.Ordinal);

    private static void Replace(string target, byte[] bytes)
    {
        string temporary = Path.Join(Path.GetDirectoryName(target), $"{Guid.NewGuid():N}.tmp");
        try
        {
            var options = new FileStreamOptions { Mode = FileMode.CreateNew, Access = FileAccess.Write };
            if (!OperatingSystem.IsWindows() && File.Exists(target))
            {
                options.UnixCreateMode = File.GetUnixFileMode(target);
            }

            using (var stream = new FileStream(temporary, options))
            {
                // The mode at creation is narrowed by the user's mask.
                if (!OperatingSystem.IsWindows() && options.UnixCreateMode is { } mode)
                {
                    File.SetUnixFileMode(stream.SafeFileHandle, mode);
                }

                stream.Write(bytes);
                stream.Flush(flushToDisk: true);
            }

            File.Move(temporary, target, overwrite: true);
        }
        finally
        {
            if (File.Exists(temporary))
            {
                File.Delete(temporary);
            }
        }
    }
}
