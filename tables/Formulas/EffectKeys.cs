using RbmFunctional.Engine;

namespace RbmFunctional.Tables;

/// <summary>The keys of fixed effects, as in <c>id + state^year</c>. The first is the unit.</summary>
/// <param name="Dimensions">For each dimension, the columns whose combinations are its levels.</param>
internal sealed record EffectKeys(string[][] Dimensions)
{
    public IEnumerable<Syntax> Inputs => Dimensions.SelectMany(columns => columns).Select(NameSyntax.Of);

    public static EffectKeys Parse(Syntax syntax)
    {
        static string[] Combined(Syntax key) =>
            key switch
            {
                NameSyntax name => [name.Name],
                ChainSyntax { Operators: ["^"] } chain => [.. chain.Operands.SelectMany(Combined)],
                _ => throw key.Error(
                    "Fixed effects are named by columns, as in id + year, or by their combinations, as in state^year. The terms of a zero part, a dispersion or instruments do not follow a bar: give them with --zero, --dispersion or --instruments."
                ),
            };
        Syntax[] keys =
            syntax is ChainSyntax sum && Array.TrueForAll(sum.Operators, sign => sign == "+") ? sum.Operands : [syntax];
        return new([.. keys.DistinctBy(key => key.Key).Select(Combined)]);
    }

    public override string ToString() => string.Join(" + ", Dimensions.Select(columns => string.Join('^', columns)));

    public Effects In(Table table) =>
        Dimensions
            .Select(columns => Effects.Of(string.Join('^', columns), Levels(columns, table), Labels(columns, table)))
            .Aggregate((a, b) => a.And(b));

    /// <summary>Each row's sum of a fit's effects; NaN for a level that the fit has not seen.</summary>
    public double[] Sums(FixedEffects effects, Table table)
    {
        Func<int, string>[] labels = Array.ConvertAll(Dimensions, columns => Labels(columns, table));
        return
        [
            .. Enumerable
                .Range(0, table.RowCount)
                .Select(row => effects.Sum(Array.ConvertAll(labels, label => label(row)))),
        ];
    }

    /// <summary>Each row's unit, for a table in which keys may be missing.</summary>
    public string?[] Units(Table table)
    {
        (TableColumn[] columns, Func<int, string> label) = (
            Array.ConvertAll(Dimensions[0], table.Find),
            Labels(Dimensions[0], table)
        );
        return
        [
            .. Enumerable
                .Range(0, table.RowCount)
                .Select(row => Array.Exists(columns, column => column.IsMissing(row)) ? null : label(row)),
        ];
    }

    private static Partition Levels(string[] columns, Table table) =>
        columns.Select(name => table.Find(name).Groups()).Aggregate((a, b) => Partition.Of(a.Labels.Zip(b.Labels)));

    private static Func<int, string> Labels(string[] columns, Table table)
    {
        Lazy<string?[]>[] labels = Array.ConvertAll(columns, name => new Lazy<string?[]>(table.Find(name).Labels));
        return row => string.Join('^', labels.Select(each => each.Value[row]));
    }
}
