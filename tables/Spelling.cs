using System.Globalization;

namespace RbmFunctional.Tables;

/// <summary>How a column's numbers were written. As labels, the codes 250.1 and 250.10 are not the same.</summary>
/// <param name="Zeros">The zeros that end each row's fraction.</param>
/// <param name="Clash">Two spellings of one value in the whole column, if there are any.</param>
internal sealed record Spelling(byte[] Zeros, Lazy<SpellingClash?> Clash)
{
    /// <param name="values">The numbers.</param>
    /// <param name="zeros">The zeros that end their fractions; null if none has any.</param>
    /// <param name="isText">Whether the file marks them as text.</param>
    public static Spelling? Of(double[] values, byte[]? zeros, bool isText) =>
        zeros is null || !zeros.AsSpan().ContainsAnyExcept((byte)0)
            ? null
            : new Spelling(zeros, new Lazy<SpellingClash?>(() => FindClash(values, zeros, isText)));

    public static string Spell(double value, int zeros)
    {
        // Keys are mostly whole numbers, which are much faster to spell as such.
        string shortest =
            value == (int)value
                ? ((int)value).ToString(CultureInfo.InvariantCulture)
                : value.ToString("R", CultureInfo.InvariantCulture);
        if (zeros == 0 || shortest.Contains('E'))
        {
            return shortest;
        }

        return shortest + (shortest.Contains('.') ? "" : ".") + new string('0', zeros);
    }

    public Spelling Take(int[] rows) => this with { Zeros = Array.ConvertAll(rows, row => Zeros[row]) };

    /// <summary>Exports that were joined often hold both 7 and 7.0, so whole numbers alone are no sign of codes.</summary>
    private static SpellingClash? FindClash(double[] values, byte[] zeros, bool isText)
    {
        var seen = new Dictionary<double, byte>();
        SpellingClash? clash = null;
        for (int row = 0; row < values.Length && clash?.AreCodes != true; row++)
        {
            double value = values[row];
            if (!double.IsNaN(value) && !seen.TryAdd(value, zeros[row]) && seen[value] != zeros[row])
            {
                clash = new SpellingClash(
                    Spell(value, seen[value]),
                    Spell(value, zeros[row]),
                    isText || !double.IsInteger(value)
                );
            }
        }

        return clash;
    }
}

/// <summary>Two spellings of one number, and whether the column's spellings therefore count as different labels.</summary>
internal sealed record SpellingClash(string First, string Second, bool AreCodes);
