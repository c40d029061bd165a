using MathNet.Numerics.Distributions;

namespace RbmFunctional.Experiments;

/// <summary>Least squares for a stationary AR(1) series whose innovations have unit variance.</summary>
internal static class Autoregression
{
    private const int Resamples = 500;

    private static readonly int[] Lengths = [50, 100, 200, 400, 800];

    /// <summary>Each law is the normal one with the whole series multiplied by one random scale, whose square has mean one.</summary>
    private static readonly (string Name, Func<Random, double> Scale)[] Laws =
    [
        ("normal", _ => 1),
        ("student", random => Math.Sqrt(3 / ChiSquared.Sample(random, 5))),
        ("laplace", random => Math.Sqrt(Exponential.Sample(random, 1))),
    ];

    /// <summary>A bootstrap's results cannot depend on the scale, so by default it runs only under the normal law.</summary>
    public static IEnumerable<Setting> Settings(Scale scale) =>
        from theta in scale.Full ? (double[])[0.5, 0.2, 0.9] : [0.5]
        from law in Laws
        from length in Lengths
        from costly in law.Name == "normal" || scale.Full ? (bool[])[false, true] : [false]
        select Setting.Create(
            $"theta={theta} {law.Name} T={length}",
            scale.Count(costly ? 24_000 / length : 2_000_000 / length, 250 * 65_536 / length),
            [("ar1", theta)],
            random =>
                (
                    Model: Model.Autoregression(Series(theta, length, law.Scale, random), intercept: false),
                    Seed: random.NextInt64()
                ),
            costly ? Bootstraps(length) : Direct(length)
        );

    public static double[] Series(double theta, int length, Func<Random, double> scale, Random random)
    {
        double value = random.Gaussian(1 / Math.Sqrt(1 - (theta * theta)));
        double[] normal = Estimators.Draws(length, () => value = (theta * value) + random.Gaussian());
        double factor = scale(random);
        return Array.ConvertAll(normal, each => factor * each);
    }

    private static IEnumerable<(string, Func<(Model Model, long Seed), Outcome>)> Direct(int length) =>
        [
            ("m", data => data.Model.Fit(Method.M)),
            .. from method in Estimators.Main[1..]
            from window in ((string Suffix, double Power)[])[("", 0.5), ("-cube-root", 1.0 / 3)]
            select (
                Estimators.Name(method) + window.Suffix,
                (Func<(Model Model, long Seed), Outcome>)(
                    data =>
                        data.Model.WithDependence(Dependence.Windows((int)Math.Round(Math.Pow(length, window.Power))))
                            .Fit(method)
                )
            ),
            ("jackknife", data => data.Model.Fit(Method.M).Jackknife(Jackknife.Halves)),
            ("firth", data => Firth(data.Model, length)),
        ];

    private static IEnumerable<(string, Func<(Model Model, long Seed), Outcome>)> Bootstraps(int length) =>
        [
            ("residual-bootstrap", data =>
                data.Model.Fit(Method.M).Bootstrap(Resamples, data.Seed, Bootstrap.Residual)
            ),
            ("stationary-bootstrap-cube-root", data =>
                data.Model.Fit(Method.M).StationaryBootstrap(Resamples, data.Seed, Math.Cbrt(length))
            ),
            ("stationary-bootstrap-half", data =>
                data.Model.Fit(Method.M).StationaryBootstrap(Resamples, data.Seed, length / 2.0)
            ),
        ];

    /// <summary>The adjustment for normal innovations of unit variance: the expected j, 2(T − 1)/(1 − θ²), times minus the bias, 2θ/T.</summary>
    private static Outcome Firth(Model model, int length)
    {
        Expr theta = model["ar1"];
        return model
            .WithPenalty(Penalty.Vector(4.0 * (length - 1) / length * theta / (1 - (theta * theta))))
            .WithStart("ar1", model.Fit(Method.M).Estimates[0])
            .Fit(Method.M);
    }
}
