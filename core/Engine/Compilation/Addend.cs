namespace RbmFunctional.Engine;

/// <summary>A multiple of one of a structure's predictors.</summary>
internal readonly record struct Addend(int Predictor, double Factor)
{
    /// <summary>The sums of predictors through which alone a structure depends on them.</summary>
    public static Addend[][] SumsIn(Structure structure)
    {
        var ofSteps = new Addend[structure.Steps.Length][];
        var used = new SortedSet<int>([structure.Objective, .. structure.Metric.Skip(1)]);
        used.UnionWith(structure.Sites.Select(site => site.Step));
        for (int i = 0; i < ofSteps.Length; i++)
        {
            (Op op, (_, int a, int b, int c)) = (structure.Steps[i].Op, structure.Steps[i]);
            Addend[]? sum = op switch
            {
                Op.Constant or Op.Input or Op.Column => [],
                Op.Element or Op.Dot or Op.Effect or Op.Total => [new(a, 1)],
                Op.Add => Plus(ofSteps[a], 1, ofSteps[b]),
                Op.Subtract => Plus(ofSteps[a], -1, ofSteps[b]),
                Op.Negate => Plus([], -1, ofSteps[a]),
                _ => null,
            };
            if (sum is null)
            {
                used.UnionWith([a, b, c]);
            }

            ofSteps[i] = sum ?? [];
        }

        return [.. used.Where(step => step >= 0).Select(step => ofSteps[step]).Where(sum => sum.Length > 0)];
    }

    private static Addend[] Plus(Addend[] left, double sign, Addend[] right) =>
        [
            .. left.Concat(right.Select(addend => addend with { Factor = sign * addend.Factor }))
                .GroupBy(addend => addend.Predictor, addend => addend.Factor)
                .Select(factors => new Addend(factors.Key, factors.Sum()))
                .Where(addend => addend.Factor != 0),
        ];
}
