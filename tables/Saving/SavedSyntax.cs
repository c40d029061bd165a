using RbmFunctional.Reports;

namespace RbmFunctional.Tables;

/// <summary>
/// An expression in a saved model, as a tree. Its text alone would not do, since the tree holds the centres and breaks of the fitted
/// data where the text has scale() and cut().
/// </summary>
internal static class SavedSyntax
{
    public static Fields Write(Syntax node) =>
        node switch
        {
            NumberSyntax number => Node(node, ("number", number.Value)),
            NameSyntax name => Node(node, ("name", name.Name)),
            TextSyntax text => Node(node, ("string", text.Value)),
            UnarySyntax unary => Node(node, ("operator", $"{unary.Operator}"), ("operand", Write(unary.Operand))),
            ChainSyntax chain => Node(node, ("operators", chain.Operators), ("operands", chain.Operands.Select(Write))),

            // The plan of the design says which levels of i() have a column, so the call is then a plain factor.
            Indicators call => Write(
                new CallSyntax(
                    call.Source,
                    call.Start,
                    call.End,
                    "factor",
                    [(null, Categories.AsFactor(call)!.Value.Inner)]
                )
            ),
            _ => Node(
                node,
                ("function", ((CallSyntax)node).Function),
                (
                    "arguments",
                    ((CallSyntax)node).Arguments.Select(each => Fields.Of([("as", each.Name), .. Write(each.Value)]))
                )
            ),
        };

    public static Syntax Read(Entry entry)
    {
        string text = entry["text"].Text;
        if (entry.Optional("operands") is { Items: var operands })
        {
            Entry[] operators = entry["operators"].Exactly(Math.Max(1, operands.Length - 1));
            return operands.Length < 2
                ? throw entry.Damaged("has too few operands")
                : new ChainSyntax(
                    text,
                    0,
                    text.Length,
                    Array.ConvertAll(operands, Read),
                    Array.ConvertAll(operators, each => each.Text)
                );
        }

        return entry.Optional("number") is { } number ? new NumberSyntax(text, 0, text.Length, number.Number)
            : entry.Optional("name") is { } name ? new NameSyntax(text, 0, text.Length, name.Text)
            : entry.Optional("string") is { } value ? new TextSyntax(text, 0, text.Length, value.Text)
            : entry.Optional("operator") is { Text: [var sign] }
                ? new UnarySyntax(text, 0, text.Length, sign, Read(entry["operand"]))
            : new CallSyntax(
                text,
                0,
                text.Length,
                entry["function"].Text,
                Array.ConvertAll(entry["arguments"].Items, each => (each.Optional("as")?.Text, Read(each)))
            );
    }

    private static Fields Node(Syntax node, params (string Key, object? Value)[] fields) =>
        Fields.Of([("text", node.Text), .. fields]);
}
