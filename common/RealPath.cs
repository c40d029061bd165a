namespace RbmFunctional;

/// <summary>
/// The file that the system means by a path. .NET removes <c>..</c> as text, which names another file when the folder
/// before it is a link. Each assembly that opens a user's path compiles this file in.
/// </summary>
internal static class RealPath
{
    /// <summary>Linux gives up after as many.</summary>
    private const int MostLinks = 40;

    /// <summary>The full path with every link in it followed. The file need not exist.</summary>
    public static string Of(string path)
    {
        // Windows itself removes the dots as text.
        string full = OperatingSystem.IsWindows()
            ? Path.GetFullPath(path)
            : Path.Combine(Environment.CurrentDirectory, path);
        int links = 0;
        return Follow("", full, ref links);
    }

    private static string Follow(string folder, string path, ref int links)
    {
        string root = Path.GetPathRoot(path) ?? "";
        string reached = root.Length > 0 ? root : folder;
        foreach (
            string name in path[root.Length..].Split([Path.DirectorySeparatorChar, Path.AltDirectorySeparatorChar])
        )
        {
            if (name is "" or ".")
            {
                continue;
            }

            if (name == "..")
            {
                reached = Path.GetDirectoryName(reached) ?? reached;
                continue;
            }

            string next = Path.Join(reached, name);
            string? target = new FileInfo(next).LinkTarget;
            if (target is null || IsDescriptor(next, target))
            {
                reached = next;
            }
            else if (++links > MostLinks)
            {
                throw new IOException("its links form a loop.");
            }
            else
            {
                reached = Follow(reached, target, ref links);
            }
        }

        return reached;
    }

    /// <summary>Linux shows an open pipe or a deleted file as a link that leads to no path.</summary>
    private static bool IsDescriptor(string link, string target) =>
        link.StartsWith("/proc/", StringComparison.Ordinal)
        && link.Contains("/fd/")
        && !(Path.IsPathRooted(target) && Path.Exists(target));
}
