using RbmFunctional.Engine;

namespace RbmFunctional.Tables;

/// <summary>The keys of fixed effects, as in <c>id[age] + state^year</c>.</summary>
/// <param name="Dimensions">For each key, the columns whose combinations are its levels.</param>
/// <param name="Slopes">For each key, the columns in which its levels have slopes.</param>
internal sealed record EffectKeys(string[][] Dimensions, string[][] Slopes)
{
    public IEnumerable<string> Columns => Dimensions.Concat(Slopes).SelectMany(columns => columns);

    public IEnumerable<Syntax> Inputs => Columns.Select(NameSyntax.Of);

    public static EffectKeys Parse(Syntax syntax)
    {
        static IEnumerable<string> SlopesOf(Syntax key) =>
            key.Nodes()
                .OfType<CallSyntax>()
                .SelectMany(call => call.Arguments[1..])
                .Select(each =>
                    (each.Value as NameSyntax ?? throw each.Value.Error("A slope is in a column, as in id[year].")).Name
                );
        static string[] Combined(Syntax key) =>
            key switch
            {
                NameSyntax name => [name.Name],
                CallSyntax { Function: "[" } call => Combined(call.Arguments[0].Value),
                ChainSyntax { Operators: ["^"] } chain => [.. chain.Operands.SelectMany(Combined)],
                _ => throw key.Error(
                    "Fixed effects are named by columns, as in id + year, or by their combinations, as in state^year. The terms of a zero part, a dispersion or instruments do not follow a bar: give them with --zero, --dispersion or --instruments."
                ),
            };
        Syntax[] keys =
            syntax is ChainSyntax sum && Array.TrueForAll(sum.Operators, sign => sign == "+") ? sum.Operands : [syntax];
        IGrouping<string, Syntax>[] distinct = [.. keys.GroupBy(key => string.Join('^', Combined(key)))];
        return new(
            Array.ConvertAll(distinct, same => Combined(same.First())),
            Array.ConvertAll(distinct, same => same.SelectMany(SlopesOf).Distinct().ToArray())
        );
    }

    public override string ToString() =>
        string.Join(
            " + ",
            Dimensions.Zip(Slopes, (columns, slopes) =>
                string.Join('^', columns) + (slopes.Length == 0 ? "" : $"[{string.Join(", ", slopes)}]")
            )
        );

    public Effects In(Sample sample) => sample.Roles.ExactEffects ? In(sample.Table).Exactly() : In(sample.Table);

    /// <summary>The levels that other rows have among a model's effects.</summary>
    public RowLevels[] LevelsIn(Table table, EffectSet set)
    {
        List<RowLevels> all = [];
        foreach ((string[] columns, string[] slopes) in Dimensions.Zip(Slopes))
        {
            IEnumerable<string> labels = Enumerable.Range(0, table.RowCount).Select(Labels(columns, table));
            var levels = new RowLevels([.. labels.Select(set.Dimensions[all.Count].CodeOf)]);
            all.Add(levels);
            foreach (string slope in slopes)
            {
                double centre = set.Dimensions[all.Count].Centre!.Value;
                all.Add(levels with { Covariate = Array.ConvertAll(table.Numbers(slope), value => value - centre) });
            }
        }

        return [.. all];
    }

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

    private Effects In(Table table) =>
        Dimensions
            .Zip(Slopes, (columns, slopes) =>
            {
                Effects intercepts = Effects.Of(string.Join('^', columns), Levels(columns, table));
                return slopes.Aggregate(intercepts, (effects, slope) => effects.WithSlope(slope, table.Numbers(slope)));
            })
            .Aggregate((a, b) => a.And(b));

    private static Partition Levels(string[] columns, Table table) =>
        columns.Select(name => table.Find(name).Groups()).Aggregate((a, b) => a.Cross(b, "^"));

    private static Func<int, string> Labels(string[] columns, Table table)
    {
        Lazy<string?[]>[] labels = Array.ConvertAll(columns, name => new Lazy<string?[]>(table.Find(name).Labels));
        return row => string.Join('^', labels.Select(each => each.Value[row]));
    }
}
