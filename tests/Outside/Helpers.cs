using System.Runtime.CompilerServices;

namespace Outside;

internal static class Helpers
{
    public static Table Data(string name, [CallerFilePath] string caller = "") =>
        Table.Read(Path.Join(Path.GetDirectoryName(caller), "..", "..", "examples", name + ".csv"));

    public static void Close(IEnumerable<double> expected, IEnumerable<double> actual, double tolerance = 1e-6) =>
        Assert.Equal(expected, actual, (a, b) => Math.Abs(a - b) <= tolerance * (Math.Abs(a) + 0.01));

    public static void Same(Fit expected, Fit actual)
    {
        Close(expected.Estimates, actual.Estimates);
        Close(
            expected.Coefficients.Select(row => row.StdError!.Value),
            actual.Coefficients.Select(row => row.StdError!.Value)
        );
    }

    public static void Refused(Func<object> action, string mention) =>
        Assert.Contains(mention, Assert.Throws<InputException>(action).Message);
}
