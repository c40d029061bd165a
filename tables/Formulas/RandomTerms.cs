namespace RbmFunctional.Tables;

/// <summary>The random effects of a formula, as in <c>(1 + age | id)</c>.</summary>
/// <param name="Terms">What stands before the bar.</param>
/// <param name="Keys">The columns whose combinations are the groups; none if each row is a group.</param>
internal sealed record RandomTerms(Formula Terms, string[] Keys)
{
    /// <summary>An intercept for each row, as the studies of a meta-analysis have.</summary>
    public static RandomTerms OfRows { get; } = new(new Formula(null, [], [], [], true), []);

    public string Name => Keys.Length == 0 ? "study" : string.Join(':', Keys);

    public IEnumerable<Syntax> Inputs => Terms.Inputs().Concat(Keys.Select(NameSyntax.Of));

    /// <summary>Whether a term is a pair of parentheses with a bar in it.</summary>
    public static bool IsOne(Syntax term) =>
        term is UnarySyntax { Operator: '(', Operand: ChainSyntax { Operators: ["|" or "||", ..] } };

    public static RandomTerms Parse(UnarySyntax term)
    {
        static string[] Columns(Syntax key) =>
            key switch
            {
                NameSyntax name => [name.Name],
                UnarySyntax { Operator: '(' } inner => Columns(inner.Operand),
                CallSyntax { Function: "factor" or "as.factor", Arguments: [var only] } => Columns(only.Value),
                ChainSyntax { Operators: [":" or "^", ..] } chain => [.. chain.Operands.SelectMany(Columns)],
                ChainSyntax { Operators: ["/" or "*" or "+" or "%in%", ..] } => throw SeveralFactors(key),
                _ => throw key.Error(
                    "The groups of random effects are a column, as in (1 | id), or a combination, as in (1 | a:b)."
                ),
            };
        if (term.Operand is not ChainSyntax { Operators: ["|"], Operands: [var left, var right] })
        {
            throw term.Error(
                "Random effects take one single bar, as in (1 + t | g). Uncorrelated effects, written with ||, are not supported."
            );
        }

        Formula terms = new TermExpander([]).Expand(null, left);
        return terms.Offsets.Length > 0 || terms.Random is not null || (terms.Terms.Length == 0 && !terms.HasIntercept)
            ? throw left.Error("Before the bar of random effects stand an intercept or terms, as in (1 + t | g).")
            : new(terms, Columns(right));
    }

    public static InputException SeveralFactors(Syntax at) =>
        at.Error(
            "Several grouping factors, nested or crossed, are not supported, nor are several terms for one factor: a model has one term such as (1 + t | g). For nested groups, give the inner ones random effects, as in (1 | a:b), and cluster on the outer ones."
        );

    /// <summary>Each row's group; null where a key is missing.</summary>
    public string?[] KeysIn(Table table) =>
        Keys.Length == 0 ? [.. Enumerable.Range(0, table.RowCount).Select(table.Describe)] : KeysIn(Keys, table);

    public static string?[] KeysIn(string[] columns, Table table) =>
        columns
            .Select(name => table.Find(name).Labels())
            .Aggregate((a, b) => [.. a.Zip(b, (x, y) => x is null || y is null ? null : $"{x}:{y}")]);

    public override string ToString() =>
        $"({(Terms.HasIntercept && Terms.Terms.Length > 0 ? "1 + " : "")}{Terms.DescribeTerms()} | {Name})";
}

/// <summary>How the rows of any table give the design Z of the random effects, and their groups.</summary>
internal sealed record RandomCoding(RandomTerms Terms, Encoder Encoder)
{
    public Design Design(Table table) => Encoder.Design(table);

    /// <summary>Each row's group; null where a key is missing.</summary>
    public string?[] Keys(Table table) => Terms.KeysIn(table);
}
