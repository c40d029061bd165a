using System.Buffers;
using System.Globalization;

namespace RbmFunctional.Tables;

/// <summary>Numbers and missing values as people write them, whatever the system's locale.</summary>
internal static class NumberText
{
    /// <summary>None of these dresses up a number.</summary>
    private static readonly SearchValues<char> OfIdentifiers = SearchValues.Create(
        "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ_abcdefghijklmnopqrstuvwxyz"
    );

    /// <summary>The usual codes, and the extended ones of Stata (.a to .z) and SAS (.A to .Z, ._).</summary>
    public static bool IsMissing(ReadOnlySpan<char> cell) =>
        cell
            is ""
                or "NA"
                or "."
                or "#N/A"
                or "N/A"
                or "n/a"
                or "NaN"
                or "nan"
                or "NULL"
                or "null"
                or "<NA>"
                or "#NULL!"
                or "\\N"
        || (cell is ['.', var letter] && (char.IsAsciiLetter(letter) || letter == '_'));

    /// <summary>The zeros that end the fraction of a number with this decimal mark.</summary>
    public static byte TrailingZeros(string cell, char mark)
    {
        int point = cell.LastIndexOf(mark);
        bool hasFraction = point >= 0 && !cell.AsSpan(point + 1).ContainsAnyExceptInRange('0', '9');
        return hasFraction ? (byte)(cell.Length - cell.TrimEnd('0').Length) : (byte)0;
    }

    /// <summary>The value with this decimal mark; NaN if it is not a number. Thousands may be set off by the other mark, a space or an apostrophe.</summary>
    public static double Parse(string cell, char mark)
    {
        // East Asian keyboards give digits of full width.
        ReadOnlySpan<char> rest = cell.AsSpan().ContainsAnyInRange('\uFF01', '\uFF5E')
            ? string.Concat(cell.Select(c => c is >= '\uFF01' and <= '\uFF5E' ? (char)(c - 0xFEE0) : c))
            : cell;
        int sign = rest is ['-' or '\u2212', ..] ? -1 : 1;
        rest = rest is ['-' or '+' or '\u2212', ..] ? rest[1..] : rest;
        if (rest is "Inf" or "inf" or "Infinity" or "\u221E")
        {
            return sign * double.PositiveInfinity;
        }

        if (rest.Length is 0 or > 400 || !(char.IsAsciiDigit(rest[0]) || rest[0] == mark))
        {
            return double.NaN;
        }

        Span<char> plain = stackalloc char[rest.Length];
        int length = 0,
            i = 0,
            run = 0;
        bool grouped = false;
        for (; i < rest.Length; i++)
        {
            if (char.IsAsciiDigit(rest[i]))
            {
                (plain[length++], run) = (rest[i], run + 1);
            }
            else if (
                rest[i] != mark
                && rest[i] is '.' or ',' or ' ' or '\u00A0' or '\u202F' or '\u2009' or '\'' or '\u2019'
                && (grouped ? run == 3 : run <= 3 && rest[0] != '0')
            )
            {
                (grouped, run) = (true, 0);
            }
            else
            {
                break;
            }
        }

        for (; i < rest.Length; i++)
        {
            plain[length++] =
                rest[i] == mark ? '.'
                : rest[i] == '.' ? ','
                : rest[i] == '\u2212' ? '-'
                : rest[i];
        }

        return
            (!grouped || run == 3)
            && double.TryParse(
                plain[..length],
                NumberStyles.AllowDecimalPoint | NumberStyles.AllowExponent,
                CultureInfo.InvariantCulture,
                out double value
            )
            ? sign * value
            : double.NaN;
    }

    public static bool IsNumber(string cell) => !double.IsNaN(Parse(cell, '.')) || !double.IsNaN(Parse(cell, ','));

    /// <summary>A number dressed up, as in 12%, $5 or (3.5), which must not pass as a factor's level.</summary>
    public static bool IsDecorated(string cell) =>
        cell.AsSpan().ContainsAnyExcept(OfIdentifiers)
        && string.Concat(
                cell.Where(c =>
                    c is not ('%' or '(' or ')' or '=' or '"')
                    && char.GetUnicodeCategory(c) != UnicodeCategory.CurrencySymbol
                )
            )
            .Trim()
            .TrimStart('\'')
            .TrimEnd('-')
            is var bare
        && bare != cell
        && IsNumber(bare);
}
