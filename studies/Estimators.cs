namespace RbmFunctional.Experiments;

/// <summary>Estimators that several experiments share.</summary>
internal static class Estimators
{
    public static readonly Method[] Main = [Method.M, Method.Explicit, Method.Implicit];

    public static string Name(Method method) =>
        method == Method.CoxSnell ? "cox-snell" : method.ToString().ToLowerInvariant();

    /// <summary>Each method's fit; with names, only those of its parameters.</summary>
    public static IEnumerable<(string, Func<Model, Outcome>)> Of(Method[] methods, params string[] names) =>
        methods.Select(method =>
            (
                Name(method),
                (Func<Model, Outcome>)(model => names.Length == 0 ? model.Fit(method) : Only(model.Fit(method), names))
            )
        );

    public static Outcome Only(Fit fit, params string[] names)
    {
        double[] Each(Func<Coefficient, double?> read) =>
            Array.ConvertAll(names, name => read(fit[name]) ?? double.NaN);
        return fit.HasEstimate
            ? Outcome.Of(
                Each(row => row.Estimate),
                Each(row => row.StdError),
                Each(row => row.Lower),
                Each(row => row.Upper)
            )
            : fit;
    }

    public static double[] Draws(int count, Func<double> draw) => [.. Enumerable.Range(0, count).Select(_ => draw())];

    public static double Gaussian(this Random random, double spread = 1) =>
        MathNet.Numerics.Distributions.Normal.Sample(random, 0, spread);
}
