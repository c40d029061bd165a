namespace RbmFunctional.Tables;

/// <summary>Formulas that hold instruments as R's ivreg and fixest write them, and the same model as it is written here.</summary>
internal static class InstrumentSpellings
{
    /// <summary>Refuses fixest's <c>y ~ w | id | x ~ z</c> and <c>y ~ w | x ~ z</c>, and ivreg's <c>y ~ w | x | z</c>.</summary>
    public static void Refuse(Syntax? formula)
    {
        string? message = formula switch
        {
            ChainSyntax
            {
                Operators: ["~", "~"],
                Operands: [
                    var y,
                    ChainSyntax { Operators: ["|"] or ["|", "|"], Operands: [var w, .. var keys, var x] },
                    var z,
                ]
            } =>
                $"Instruments are no part of the formula here, so {Ours(y.Text, Sum(x, w) + string.Concat(keys.Where(key => key is not NumberSyntax).Select(key => $" | {key.Text}")), Sum(z, w))}",
            ChainSyntax
            {
                Operators: ["~"],
                Operands: [var y, ChainSyntax { Operators: ["|", "|"], Operands: [var w, var x, var z] }]
            } =>
                $"A formula has one bar, and fixed effects follow it, as in y ~ x | id + year. If these are ivreg's three parts, {Ours(y.Text, Sum(x, w), Sum(z, w))}",
            _ => null,
        };
        if (message is not null)
        {
            throw new InputException(message);
        }
    }

    /// <summary>
    /// A warning if the keys after a bar look like ivreg's instruments; else null. Those repeat the exogenous regressors, or
    /// are measurements, and keys of fixed effects seldom do either.
    /// </summary>
    public static string? AfterABar(Formula formula, Table table)
    {
        if (formula.Effects is not { } keys || formula.Terms.Length == 0)
        {
            return null;
        }

        bool IsRegressor(string key) => formula.Terms.Any(term => term is [var v] && formula.Variables[v].Key == key);
        bool IsMeasured(string key) =>
            table.Find(key) is { HasWords: false } cells
            && Enumerable.Range(0, cells.Length).Any(row => !double.IsInteger(cells.Value(row)));
        string[] alone = [.. keys.Dimensions.Where(columns => columns.Length == 1).Select(columns => columns[0])];
        string? reason =
            Array.Find(alone, IsRegressor) is { } twice ? $"'{twice}' is on both sides of the bar"
            : Array.Find(alone, IsMeasured) is { } measured ? $"'{measured}' does not hold whole numbers"
            : null;
        return reason is null
            ? null
            : $"The columns after the bar are fixed effects here, and not instruments as in R's ivreg, but {reason}. If they are instruments, {Ours(formula.Response!.Text, formula.DescribeTerms(), keys.ToString())}";
    }

    private static string Sum(Syntax first, Syntax exogenous) =>
        exogenous is NumberSyntax { Value: 1 } ? first.Text : $"{first.Text} + {exogenous.Text}";

    private static string Ours(string response, string regressors, string instruments) =>
        $"write --formula \"{response} ~ {regressors}\" --instruments \"{instruments}\", or give these two texts to Model.InstrumentalVariables.";
}
