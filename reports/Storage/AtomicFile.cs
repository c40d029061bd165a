using System.Text;

namespace RbmFunctional.Reports;

/// <summary>Writes a file whole or not at all.</summary>
internal static class AtomicFile
{
    public static void Write(string path, string text)
    {
        string temporary = $"{path}.{Guid.NewGuid():N}.tmp";
        try
        {
            // Renaming over a link or a device would replace the link or the device itself.
            string target = new FileInfo(path) is { LinkTarget: not null } link
                ? link.ResolveLinkTarget(true)!.FullName
                : Path.GetFullPath(path);
            if (
                Path.GetFullPath(path).StartsWith("/dev/", StringComparison.Ordinal)
                && !target.StartsWith("/dev/shm/", StringComparison.Ordinal)
            )
            {
                File.WriteAllText(path, text);
                return;
            }

            temporary = Path.Join(Path.GetDirectoryName(target), Path.GetFileName(temporary));
            using (var stream = new FileStream(temporary, FileMode.CreateNew))
            {
                stream.Write(Encoding.UTF8.GetBytes(text));
                stream.Flush(flushToDisk: true);
            }

            File.Move(temporary, target, overwrite: true);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            if (File.Exists(temporary))
            {
                File.Delete(temporary);
            }

            throw new InputException(
                $"Cannot write '{path}': {(error is DirectoryNotFoundException ? "its folder does not exist." : error.Message)}",
                error
            );
        }
    }
}
