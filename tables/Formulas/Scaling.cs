namespace RbmFunctional.Tables;

/// <summary>R's scale().</summary>
internal static class Scaling
{
    /// <summary>The call as plain arithmetic, with the centre and the spread that the fitted data give it. As in R, they pass over missing values.</summary>
    public static Syntax Fixed(CallSyntax call, Func<Syntax, double[]> read)
    {
        Syntax?[] arguments = call.Match(1, "x", "center", "scale");
        double[] values = Array.FindAll(read(arguments[0]!), value => !double.IsNaN(value));
        if (values.Length == 0)
        {
            throw call.Error($"'{Encoder.Label(arguments[0]!)}' has no values, so it cannot be scaled.");
        }

        double centre = Amount(arguments[1], 0, values.Average);
        double spread = Amount(arguments[2], 1, () =>
            Math.Sqrt(values.Sum(x => (x - centre) * (x - centre)) / Math.Max(1, values.Length - 1))
        );
        return spread != 0
            ? new ChainSyntax(
                call.Source,
                call.Start,
                call.End,
                [arguments[0]!, call.As(centre), call.As(spread)],
                ["-", "/"]
            )
            : throw call.Error($"'{Encoder.Label(arguments[0]!)}' is the same in every row, so it cannot be scaled.");
    }

    private static double Amount(Syntax? given, double neutral, Func<double> ofData) =>
        given switch
        {
            null or NameSyntax { Name: "TRUE" } => ofData(),
            NameSyntax { Name: "FALSE" } => neutral,
            _ => Constants.Number(given),
        };
}
