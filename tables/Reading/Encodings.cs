using System.Text;

namespace RbmFunctional.Tables;

/// <summary>Text encodings by their names.</summary>
internal static class Encodings
{
    private const string Guessed =
        "The file is not UTF-8, so it was read as Windows-1252. If its accents look wrong, name its encoding (--encoding).";

    /// <summary>The encoding of text that is not UTF-8 and does not say what it is.</summary>
    public static Encoding Guess(List<string> notes)
    {
        if (!notes.Contains(Guessed))
        {
            notes.Add(Guessed);
        }

        return Named("windows-1252");
    }

    public static Encoding Named(string name) =>
        Find(name)
        ?? throw new InputException(
            $"'{Suggestion.Quote(name)}' is not a known encoding. Examples: utf-8, utf-16, windows-1250, shift_jis."
        );

    public static Encoding? Find(string name)
    {
        try
        {
            return CodePagesEncodingProvider.Instance.GetEncoding(
                name.StartsWith("cp125", StringComparison.OrdinalIgnoreCase) ? "windows-" + name[2..] : name
            ) ?? Encoding.GetEncoding(name);
        }
        catch (Exception error) when (error is ArgumentException or NotSupportedException)
        {
            return null;
        }
    }

    public static Encoding? Find(int codePage) =>
        CodePagesEncodingProvider.Instance.GetEncoding(codePage)
        ?? new[] { Encoding.UTF8, Encoding.Latin1 }.FirstOrDefault(known => known.CodePage == codePage);
}
