namespace RbmFunctional.Tables;

/// <summary>A node of an expression in R's notation, with its place in the text.</summary>
internal abstract record Syntax(string Source, int Start, int End)
{
    public string Text => Source[Start..End];

    /// <summary>The text without layout, so that two spellings of one term compare equal.</summary>
    public string Key =>
        this is NameSyntax name ? name.Name
        : Text.AsSpan().ContainsAny("`\"'") ? Text
        : string.Concat(Text.Where(c => !char.IsWhiteSpace(c)));

    public static InputException Error(string source, int position, string message)
    {
        int from = Math.Max(0, position - 30);
        string before = source[from..position],
            after = source[position..Math.Min(source.Length, position + 25)];
        return new InputException(
            $"{message} At character {position + 1}: {Suggestion.Quote((from > 0 ? "..." : "") + before + ">>" + after)}"
        );
    }

    public InputException Error(string message) => Error(Source, Start, message);

    /// <summary>The names that it reads, functions aside.</summary>
    public IEnumerable<NameSyntax> Names() =>
        this switch
        {
            NameSyntax name => [name],
            UnarySyntax unary => unary.Operand.Names(),
            ChainSyntax chain => chain.Operands.SelectMany(operand => operand.Names()),
            CallSyntax call => call.Arguments.SelectMany(argument => argument.Value.Names()),
            _ => [],
        };
}

internal sealed record NumberSyntax(string Source, int Start, int End, double Value) : Syntax(Source, Start, End);

internal sealed record NameSyntax(string Source, int Start, int End, string Name) : Syntax(Source, Start, End);

internal sealed record TextSyntax(string Source, int Start, int End, string Value) : Syntax(Source, Start, End);

/// <summary>A sign, a negation, or parentheses.</summary>
internal sealed record UnarySyntax(string Source, int Start, int End, char Operator, Syntax Operand)
    : Syntax(Source, Start, End);

/// <summary>Operands joined by operators of one precedence. It is flat so that a long sum is not a deep tree.</summary>
internal sealed record ChainSyntax(string Source, int Start, int End, Syntax[] Operands, string[] Operators)
    : Syntax(Source, Start, End);

internal sealed record CallSyntax(
    string Source,
    int Start,
    int End,
    string Function,
    (string? Name, Syntax Value)[] Arguments
) : Syntax(Source, Start, End)
{
    /// <summary>The arguments in the order of these names, null where an optional one is absent.</summary>
    public Syntax?[] Match(int required, params string[] names)
    {
        var matched = new Syntax?[names.Length];
        foreach ((string? name, Syntax value) in Arguments.OrderBy(argument => argument.Name is null))
        {
            int place = name is null ? Array.IndexOf(matched, null) : Array.IndexOf(names, name);
            matched[
                place >= 0 && matched[place] is null
                    ? place
                    : throw value.Error($"{Function}() takes only ({string.Join(", ", names)}).")
            ] = value;
        }

        return matched.Take(required).Contains(null)
            ? throw Error($"{Function}() needs ({string.Join(", ", names[..required])}).")
            : matched;
    }
}
