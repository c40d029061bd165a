namespace RbmFunctional;

/// <summary>The end of a message about an unknown name. Each assembly that makes one compiles this file in.</summary>
internal static class Suggestion
{
    /// <summary>The nearest of the known names if one is near, else a list of them.</summary>
    public static string For(string name, IEnumerable<string> known)
    {
        string[] names = [.. known];
        return names.Length == 0 ? ""
            : Nearest(name, names) is { } nearest ? $" Did you mean '{Quote(nearest)}'?"
            : $" The choices are {string.Join(", ", names.Take(25).Select(Quote))}{(names.Length > 25 ? ", ..." : ".")}";
    }

    /// <summary>The known name that is a slip or two away, if there is one.</summary>
    public static string? Nearest(string name, IEnumerable<string> known) =>
        known.MinBy(candidate => Distance(name, candidate)) is { } nearest
        && Distance(name, nearest) <= Math.Max(1, name.Length / 3)
            ? nearest
            : null;

    /// <summary>Text from a file, cut short and on one line.</summary>
    public static string Quote(string text) =>
        string.Concat(text.Take(60).Select(c => char.IsControl(c) ? ' ' : c)) + (text.Length > 60 ? "..." : "");

    /// <summary>The fewest insertions, deletions, changes and swaps, ignoring case.</summary>
    private static int Distance(string first, string second)
    {
        (string a, string b) = (Quote(first).ToUpperInvariant(), Quote(second).ToUpperInvariant());
        var cost = new int[a.Length + 1, b.Length + 1];
        for (int i = 0; i <= a.Length; i++)
        {
            for (int j = 0; j <= b.Length; j++)
            {
                cost[i, j] =
                    i == 0 || j == 0
                        ? i + j
                        : Math.Min(
                            Math.Min(cost[i - 1, j], cost[i, j - 1]) + 1,
                            cost[i - 1, j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)
                        );
                if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                {
                    cost[i, j] = Math.Min(cost[i, j], cost[i - 2, j - 2] + 1);
                }
            }
        }

        return cost[a.Length, b.Length];
    }
}
