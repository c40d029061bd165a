namespace RbmFunctional.Tables;

/// <summary>The arguments of a function that are not data.</summary>
internal static class Constants
{
    public static double Number(Syntax syntax) =>
        syntax.Names().All(name => Translator.IsConstant(name.Name))
            ? new Translator(new Dictionary<string, Expr>()).Translate(syntax).ToArray()[0]
            : throw syntax.Error("A number was expected.");

    public static bool Flag(Syntax? syntax, bool otherwise) => syntax is null ? otherwise : Number(syntax) != 0;

    public static int? Whole(Syntax? syntax, int least) =>
        syntax is null ? null
        : Number(syntax) is var value && double.IsInteger(value) && value >= least && value <= TableLimits.FactorLevels
            ? (int)value
        : throw syntax.Error($"A whole number from {least} to {TableLimits.FactorLevels} was expected.");

    /// <summary>The items of c(...) or of a range such as 1:3, or else the one item.</summary>
    public static IEnumerable<Syntax> Items(Syntax syntax) =>
        syntax switch
        {
            CallSyntax { Function: "c" } call => call.Arguments.SelectMany(argument => Items(argument.Value)),
            ChainSyntax { Operators: [":"], Operands: [var first, var last] }
                when Number(last) - Number(first) is >= 0 and < TableLimits.FactorLevels => Enumerable
                .Range(0, (int)(Number(last) - Number(first)) + 1)
                .Select(k => syntax.As(Number(first) + k)),
            _ => [syntax],
        };

    public static double[] Numbers(Syntax syntax) => [.. Items(syntax).Select(Number)];
}
