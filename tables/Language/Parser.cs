using System.Globalization;

namespace RbmFunctional.Tables;

/// <summary>Parses the part of R's notation that formulas and contributions use, with R's precedence.</summary>
internal sealed class Parser
{
    private const int Negation = 4;
    private const int Signs = 9;

    /// <summary>The binary operators, loosest first.</summary>
    private static readonly string[][] Levels =
    [
        ["~"],
        ["="],
        ["||", "|"],
        ["&&", "&"],
        ["<=", ">=", "==", "!=", "<", ">"],
        ["+", "-"],
        ["*", "/"],
        ["%in%"],
        [":"],
    ];

    private readonly string text;

    /// <summary>From here on a name may be a key of fixed effects, and have slopes in brackets.</summary>
    private readonly int firstKey;
    private int position;
    private int depth;

    private Parser(string text, int firstKey) => (this.text, this.firstKey) = (text, firstKey);

    public static Syntax Parse(string text) =>
        Parse(text, text.IndexOf('|') is var bar and >= 0 && text.Contains('~') ? bar : text.Length);

    /// <summary>The keys of fixed effects, as they would stand after a bar.</summary>
    public static Syntax ParseKeys(string text) => Parse(text, 0);

    private static Syntax Parse(string text, int firstKey)
    {
        if (text.Length > TableLimits.ExpressionLength)
        {
            throw new InputException(
                $"The expression has {text.Length} characters; the limit is {TableLimits.ExpressionLength}."
            );
        }

        var parser = new Parser(text, firstKey);
        Syntax result = parser.Level(0);
        return parser.Peek() is { } next
            ? throw parser.Error(
                next == ')'
                    ? "This parenthesis was never opened."
                    : parser.OtherOperator()
                        ?? "An operator was expected. Put a name that has spaces or symbols in `backticks`."
            )
            : result;
    }

    private static bool IsNamePart(char c) =>
        char.IsLetterOrDigit(c) || c is '.' or '_' || char.GetUnicodeCategory(c) == UnicodeCategory.NonSpacingMark;

    /// <summary>In a &lt; x &lt; b the second comparison would read the truth of the first as 0 or 1.</summary>
    private static bool AreChainedComparisons(string first, string second) =>
        (first[0] is '<' or '>' && second[0] is '<' or '>') || (first == "==" && second == "==");

    private InputException Error(string message) => Syntax.Error(text, position, message);

    private string? OtherOperator() => Peek() is null ? null : OtherSpellings.OfOperator(text[position..]);

    private char? Peek()
    {
        while (position < text.Length && char.IsWhiteSpace(text[position]))
        {
            position++;
        }

        return position < text.Length ? text[position] : null;
    }

    private bool Take(string token)
    {
        Peek();
        ReadOnlySpan<char> rest = text.AsSpan(position);
        bool found = rest.StartsWith(token) && !(token is "=" or "*" && rest[1..].StartsWith(token));
        position += found ? token.Length : 0;
        return found;
    }

    private Syntax Nested(int level)
    {
        Syntax inner =
            ++depth <= TableLimits.Nesting
                ? Level(level)
                : throw Error($"The expression is nested more than {TableLimits.Nesting} deep.");
        depth--;
        return inner;
    }

    private Syntax Level(int level)
    {
        if ((level == Negation && Peek() == '!') || (level == Signs && Peek() is '-' or '+'))
        {
            int start = position++;
            Syntax operand = Nested(level);
            return new UnarySyntax(text, start, operand.End, text[start], operand);
        }

        if (level == Signs)
        {
            Syntax bottom = Atom();
            return (Take("^") || Take("**")) && Nested(Signs) is var exponent
                ? new ChainSyntax(text, bottom.Start, exponent.End, [bottom, exponent], ["^"])
                : bottom;
        }

        List<Syntax> operands = [Level(level + 1)];
        List<string> operators = [];
        while (Array.Find(Levels[level], Take) is { } found)
        {
            if (operators.Count > 0 && AreChainedComparisons(operators[^1], found))
            {
                throw Error("Comparisons cannot be chained. Write a range as (a < x) & (x < b).");
            }

            operators.Add(found);
            operands.Add(Level(level + 1));
        }

        return operators.Count == 0
            ? operands[0]
            : new ChainSyntax(text, operands[0].Start, operands[^1].End, [.. operands], [.. operators]);
    }

    private Syntax Atom()
    {
        char first = Peek() ?? throw Error("The expression ends too soon.");
        int start = position;
        if (Take("("))
        {
            Syntax inner = Nested(2);
            return Take(")")
                ? new UnarySyntax(text, start, position, '(', inner)
                : throw Error(OtherOperator() ?? "A closing parenthesis was expected.");
        }

        if (first is '`' or '"' or '\'')
        {
            position = text.IndexOf(first, start + 1) is var close and >= 0
                ? close + 1
                : throw Error("This quotation mark is never closed.");
            string inside = TableColumn.CleanName(text[(start + 1)..(position - 1)]);
            return first == '`'
                ? new NameSyntax(text, start, position, inside)
                : new TextSyntax(text, start, position, inside);
        }

        if (char.IsAsciiDigit(first) || text.AsSpan(start) is ['.', >= '0' and <= '9', ..])
        {
            return Number(start);
        }

        while (position < text.Length && IsNamePart(text[position]))
        {
            position++;
        }

        // The elements of a vector parameter are called b[0], b[1] and so on.
        ReadOnlySpan<char> rest = text.AsSpan(position);
        if (
            position > start
            && rest is ['[', >= '0' and <= '9', ..]
            && rest[1..].TrimStart("0123456789") is [']', ..] after
        )
        {
            position += rest.Length - after.Length + 1;
        }

        int end = position > start ? position : throw Error("A name, a number or a parenthesis was expected.");
        string name = TableColumn.CleanName(text[start..end]);
        var named = new NameSyntax(text, start, end, name);
        return Take("(") ? Call(start, name)
            : start >= firstKey && Take("[") ? Slopes(named)
            : named;
    }

    /// <summary>A key and the covariates in brackets after it, as a call of the opening bracket.</summary>
    private CallSyntax Slopes(NameSyntax key)
    {
        List<(string?, Syntax)> parts = [(null, key)];
        do
        {
            parts.Add((null, Nested(2)));
        } while (Take(","));

        return Take("]")
            ? new CallSyntax(text, key.Start, position, "[", [.. parts])
            : throw Error("A closing bracket was expected.");
    }

    private NumberSyntax Number(int start)
    {
        while (
            position < text.Length
            && (IsNamePart(text[position]) || (text[position] is '-' or '+' && text[position - 1] is 'e' or 'E'))
        )
        {
            position++;
        }

        return double.TryParse(
            text.AsSpan(start..position).TrimEnd('L'),
            NumberStyles.Float,
            CultureInfo.InvariantCulture,
            out double value
        )
            ? new NumberSyntax(text, start, position, value)
            : throw Syntax.Error(
                text,
                start,
                "This is not a number. Put a name that starts with a digit in `backticks`."
            );
    }

    private CallSyntax Call(int start, string function)
    {
        var arguments = new List<(string?, Syntax)>();
        while (!Take(")"))
        {
            Syntax value =
                arguments.Count == 0 || Take(",")
                    ? Nested(2)
                    : throw Error(
                        (Peek() is '~' or '=' ? null : OtherOperator())
                            ?? "A comma or a closing parenthesis was expected."
                    );
            arguments.Add(value is NameSyntax name && Take("=") ? (name.Name, Nested(2)) : (null, value));
        }

        return new CallSyntax(text, start, position, function, [.. arguments]);
    }
}
