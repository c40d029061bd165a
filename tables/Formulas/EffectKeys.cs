using RbmFunctional.Engine;

namespace RbmFunctional.Tables;

/// <summary>The keys of fixed effects, as in <c>id + state^year</c>.</summary>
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

    public Effects In(Sample sample) =>
        sample.Roles.ExactEffects ? In(sample.Table).Exactly() : In(sample.Table);

    private Effects In(Table table) =>
        Dimensions
            .Select(columns =>
            {
                (Partition levels, Func<int, string> label) = (Levels(columns, table), Labels(columns, table));
                return Effects.Of(string.Join('^', columns), levels, () =>
                    Array.ConvertAll(levels.FirstRows(), row => label(row))
                );
            })
            .Aggregate((a, b) => a.And(b));

    /// <summary>The levels that other rows have among a model's effects.</summary>
    public RowLevels[] LevelsIn(Table table, EffectSet set) =>
        [
            .. Dimensions.Zip(set.Dimensions, (columns, dimension) =>
                new RowLevels([
                    .. Enumerable.Range(0, table.RowCount).Select(Labels(columns, table)).Select(dimension.CodeOf),
                ])
            ),
        ];

    /// <summary>Each row's combination of some columns, for a table in which they may be missing.</summary>
    public static string?[] Units(string[] names, Table table)
    {
        (TableColumn[] columns, Func<int, string> label) = (Array.ConvertAll(names, table.Find), Labels(names, table));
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
