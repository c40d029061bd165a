using RbmFunctional.Checking;

namespace RbmFunctional;

/// <summary>
/// Property checks of a model on its data. Values of θ are generated within two standard errors of a centre, which is the
/// M-estimate unless one is given.
/// </summary>
public static class ModelChecks
{
    /// <summary>
    /// Tests the derivatives against finite differences, the penalty's gradient against A, and that the estimated bias is
    /// unchanged by recombining the equations or reordering the rows. An identity that does not apply is left out.
    /// </summary>
    public static IReadOnlyList<CheckResult> CheckIdentities(
        this Model model,
        IEnumerable<double>? around = null,
        int cases = 30,
        long seed = 1
    )
    {
        var region = Region.Of(model, around);
        return
        [
            .. new Identities(model, region)
                .All()
                .Select(identity => region.Check(identity.Name, identity.Test, cases, seed)),
        ];
    }

    /// <summary>Tests, with the model's simulator, that its estimating function has mean zero at the θ that generated the data.</summary>
    public static CheckResult CheckMeanZero(
        this Model model,
        IEnumerable<double>? around = null,
        int replications = 400,
        int cases = 5,
        long seed = 1
    )
    {
        Core.Checks.atLeast("The number of replications", 100, replications);
        var region = Region.Of(model, around);

        // A model that cannot simulate is refused here, not taken for one that is undefined everywhere.
        model.Simulate(region.Centre, Simulate.Stream(seed));
        return region.Check(
            "the estimating function has mean zero",
            (theta, _) => new Identities(model, region).MeanZero(theta, replications, cases, seed),
            cases,
            seed
        );
    }
}
