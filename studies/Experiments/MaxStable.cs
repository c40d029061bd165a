namespace RbmFunctional.Experiments;

/// <summary>The Gaussian max-stable process at 50 sites in a square of side 40.</summary>
internal static class MaxStable
{
    private static readonly int[] Blocks = [10, 20, 40, 80, 160];
    private static readonly (string Name, double Unit)[] Strengths = [("strong", 100), ("weak", 1)];

    public static IEnumerable<Setting> Settings(Scale scale)
    {
        Random shared = scale.Shared(0);
        (double, double)[] sites =
        [
            .. Enumerable.Range(0, 50).Select(_ => (40 * shared.NextDouble(), 40 * shared.NextDouble())),
        ];
        return Strengths.SelectMany(strength =>
            Blocks.Select(k =>
                Setting.Create(
                    $"{strength.Name} k={k}",
                    scale.Count(9_600 / k, 4_000 * k),
                    [("sigma11", 20 * strength.Unit), ("sigma22", 30 * strength.Unit), ("sigma12", 15 * strength.Unit)],
                    random =>
                        Model.MaxStable(
                            sites,
                            Simulate.MaxStable(
                                sites,
                                20 * strength.Unit,
                                30 * strength.Unit,
                                15 * strength.Unit,
                                k,
                                random
                            )
                        ),
                    Estimators.Of([Method.M, Method.Implicit])
                )
            )
        );
    }
}
