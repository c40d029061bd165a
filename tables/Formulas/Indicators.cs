using System.Globalization;

namespace RbmFunctional.Tables;

/// <summary>
/// The factor of a call of i(), which has an indicator for each level but the references. What the call multiplies them by is the
/// formula's next variable, so slopes and averages treat the two as they do any interaction.
/// </summary>
internal sealed record Indicators : CallSyntax
{
    private Indicators(CallSyntax call, Syntax factor, Syntax? multiplier, Syntax? reference)
        : base(call.Source, call.Start, call.End, call.Function, [(null, factor)])
    {
        HasMultiplier = multiplier is not null;
        References = reference is null
            ? []
            :
            [
                .. Constants
                    .Items(reference)
                    .Select(item => new TextSyntax(item.Source, item.Start, item.End, Level(item))),
            ];
        if (reference is not null && References.Length == 0)
        {
            throw reference.Error("The reference must be at least one level.");
        }
    }

    public Syntax Factor => Arguments[0].Value;

    /// <summary>The levels that get no column.</summary>
    public Syntax[] References { get; }

    public bool HasMultiplier { get; }

    /// <summary>The factor of a call, and then its multiplier if it has one.</summary>
    public static Syntax[] VariablesOf(CallSyntax call)
    {
        Syntax?[] arguments = call.Match(1, "f", "x", "ref");
        (Syntax factor, Syntax? multiplier, Syntax? reference) = (arguments[0]!, arguments[1], arguments[2]);

        // As in fixest, a constant in the second place is the reference.
        if (reference is null && multiplier is not null && !multiplier.Names().Any())
        {
            (multiplier, reference) = (null, multiplier);
        }

        if (call.Nodes().Skip(1).FirstOrDefault(node => node is CallSyntax { Function: "i" }) is { } inner)
        {
            throw inner.Error("i() cannot stand inside i(). To cross two factors, write i(f, factor(g)).");
        }

        var indicators = new Indicators(call, factor, multiplier, reference);
        return multiplier is null ? [indicators] : [indicators, multiplier];
    }

    /// <summary>Whether one of a formula's variables is the second argument of i().</summary>
    public static bool IsMultiplier(IReadOnlyList<Syntax> variables, int variable) =>
        variable > 0 && variables[variable - 1] is Indicators { HasMultiplier: true };

    private static string Level(Syntax item) =>
        item switch
        {
            TextSyntax text => text.Value,
            NameSyntax name => name.Name,
            _ => Constants.Number(item).ToString(CultureInfo.InvariantCulture),
        };
}
