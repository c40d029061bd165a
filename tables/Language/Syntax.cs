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

    /// <summary>Whether its value is TRUE or FALSE, which a formula codes as a factor.</summary>
    public bool IsLogical =>
        this switch
        {
            UnarySyntax { Operator: '!' } or CallSyntax { Function: "is.na" } => true,
            UnarySyntax { Operator: '(' } unary => unary.Operand.IsLogical,
            CallSyntax { Function: "I", Arguments: [var only] } => only.Value.IsLogical,
            ChainSyntax chain => chain.Operators[0]
                is "<"
                    or ">"
                    or "<="
                    or ">="
                    or "=="
                    or "!="
                    or "&"
                    or "&&"
                    or "|"
                    or "||"
                    or "%in%",
            _ => false,
        };

    /// <summary>Each column and text that this compares.</summary>
    public IEnumerable<(NameSyntax Column, TextSyntax Level)> LevelTests =>
        this switch
        {
            ChainSyntax { Operators: ["==" or "!="], Operands: [NameSyntax name, TextSyntax level] } => [(name, level)],
            ChainSyntax { Operators: ["==" or "!="], Operands: [TextSyntax level, NameSyntax name] } => [(name, level)],
            ChainSyntax { Operators: ["%in%"], Operands: [NameSyntax name, var set] } => Constants
                .Items(set)
                .OfType<TextSyntax>()
                .Select(level => (name, level)),
            _ => [],
        };

    /// <summary>A number that stands in this node's place.</summary>
    public Syntax As(double value) => new NumberSyntax(Source, Start, End, value);

    /// <summary>The same tree with some calls replaced, the innermost first. Its text stays.</summary>
    public Syntax WithCalls(Func<CallSyntax, Syntax> replace) =>
        WithOperands(operand => operand.WithCalls(replace)) is var changed && changed is CallSyntax call
            ? replace(call)
            : changed;

    /// <summary>The same node with each operand or argument changed.</summary>
    public Syntax WithOperands(Converter<Syntax, Syntax> change) =>
        this switch
        {
            UnarySyntax unary => unary with { Operand = change(unary.Operand) },
            ChainSyntax chain => chain with { Operands = Array.ConvertAll(chain.Operands, change) },
            CallSyntax call => call with
            {
                Arguments = Array.ConvertAll(call.Arguments, argument => (argument.Name, change(argument.Value))),
            },
            _ => this,
        };

    /// <summary>This node and all below it.</summary>
    public IEnumerable<Syntax> Nodes()
    {
        List<Syntax> nodes = [];
        AddTo(nodes);
        return nodes;
    }

    /// <summary>The names that it reads, functions aside.</summary>
    public IEnumerable<NameSyntax> Names() => this is NameSyntax name ? [name] : Nodes().OfType<NameSyntax>();

    private void AddTo(List<Syntax> nodes)
    {
        nodes.Add(this);
        Syntax[] below = this switch
        {
            UnarySyntax unary => [unary.Operand],
            ChainSyntax chain => chain.Operands,
            CallSyntax call => Array.ConvertAll(call.Arguments, argument => argument.Value),
            _ => [],
        };
        foreach (Syntax node in below)
        {
            node.AddTo(nodes);
        }
    }
}

internal sealed record NumberSyntax(string Source, int Start, int End, double Value) : Syntax(Source, Start, End);

internal sealed record NameSyntax(string Source, int Start, int End, string Name) : Syntax(Source, Start, End)
{
    public static NameSyntax Of(string name) => new(name, 0, name.Length, name);
}

internal sealed record TextSyntax(string Source, int Start, int End, string Value) : Syntax(Source, Start, End);

/// <summary>A sign, a negation, or parentheses.</summary>
internal sealed record UnarySyntax(string Source, int Start, int End, char Operator, Syntax Operand)
    : Syntax(Source, Start, End);

/// <summary>Operands joined by operators of one precedence. It is flat so that a long sum is not a deep tree.</summary>
internal sealed record ChainSyntax(string Source, int Start, int End, Syntax[] Operands, string[] Operators)
    : Syntax(Source, Start, End);

internal record CallSyntax(string Source, int Start, int End, string Function, (string? Name, Syntax Value)[] Arguments)
    : Syntax(Source, Start, End)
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
