using System.Text;
using RbmFunctional.Cli;

namespace RbmFunctional.Tests;

/// <summary>The example data, the command line run in this process, and comparisons of numbers.</summary>
internal static class Fixtures
{
    public const string Birthweight = "low ~ age + lwt + smoke + ht";

    public static string Root { get; } = FindRoot(AppContext.BaseDirectory);

    public static string Example(string name) => Path.Join(Root, "examples", name + ".csv");

    public static string Expected(string name) => Path.Join(Root, "tests", "Unit", "Expected", name);

    /// <summary>A small made-up file with a known trap.</summary>
    public static string InputPath(string name) =>
        Expected(Path.Join("inputs", name.Contains('.') ? name : name + ".csv"));

    public static Table Input(string name, ReadOptions? options = null) => Table.Read(InputPath(name), options);

    public static Fit Line(Table table, string formula = "y ~ x", ColumnRoles? roles = null) =>
        Model.Regression(formula, table, Family.Gaussian(), roles).Fit(Method.M);

    public static void Warns(IEnumerable<string> warnings, params string[] mentions) =>
        Assert.Contains(warnings, warning => mentions.All(warning.Contains));

    public static void DoesNotWarn(IEnumerable<string> warnings, string mention) =>
        Assert.DoesNotContain(warnings, warning => warning.Contains(mention));

    public static Table Data(string name) => Table.Read(Example(name));

    public static Table Csv(string text, ReadOptions? options = null) =>
        Table.Read(new MemoryStream(Encoding.UTF8.GetBytes(text)), options);

    public static Model Logistic(string formula = Birthweight, string data = "birthwt", ColumnRoles? roles = null) =>
        Model.Regression(formula, Data(data), Family.Binomial(), roles);

    public static Table With(this Table table, params (string Name, System.Collections.IEnumerable Values)[] columns) =>
        Table.FromColumns([
            .. table
                .ColumnNames.Except(columns.Select(column => column.Name))
                .Select(name => (name, (System.Collections.IEnumerable)table.Numbers(name))),
            .. columns,
        ]);

    public static double[] Errors(this Fit fit) =>
        [.. fit.Coefficients.Where(row => !row.IsAliased).Select(row => row.StdError!.Value)];

    public static double[] Values(this Predictions predictions) =>
        [.. predictions.Rows.Select(row => row.Estimate!.Value)];

    public static string NewFolder() => Directory.CreateTempSubdirectory("rbm-tests").FullName;

    public static (int Status, string Output, string Error) Rbm(params string[] args) => RbmWithInput([], args);

    public static (int Status, string Output, string Error) RbmWithInput(byte[] input, params string[] args)
    {
        (StringWriter output, StringWriter error) = (new(), new());
        int status = CommandLine.Run(args, new Terminal(() => new MemoryStream(input), output, error));
        return (status, output.ToString(), error.ToString());
    }

    public static void Close(double expected, double? actual, double tolerance = 1e-6) =>
        Assert.True(
            Math.Abs(expected - (actual ?? double.NaN)) <= tolerance * Math.Max(Math.Abs(expected), 1e-300),
            $"Expected {expected}, got {actual}."
        );

    /// <summary>Each to a relative tolerance; a value far smaller than the largest is judged against a hundredth of that.</summary>
    public static void Close(IEnumerable<double> expected, IEnumerable<double> actual, double tolerance = 1e-6)
    {
        (double[] want, double[] got) = ([.. expected], [.. actual]);
        double floor = want.Max(Math.Abs) / 100;
        Assert.True(
            want.Length == got.Length
                && want.Zip(got)
                    .All(pair =>
                        Math.Abs(pair.First - pair.Second) <= tolerance * Math.Max(Math.Abs(pair.First), floor)
                    ),
            $"Expected {string.Join(' ', want.Take(12))}, got {string.Join(' ', got.Take(12))}."
        );
    }

    public static void Same(Fit expected, Fit actual)
    {
        Close(expected.Estimates, actual.Estimates.Where((_, k) => !actual.Coefficients[k].IsAliased));
        Close(expected.Errors(), actual.Errors());
    }

    public static void Refused(Func<object> action, params string[] mentions)
    {
        string message = Assert.Throws<InputException>(action).Message;
        Assert.All(mentions, mention => Assert.Contains(mention, message));
    }

    private static string FindRoot(string folder) =>
        File.Exists(Path.Join(folder, "RbmFunctional.sln")) ? folder : FindRoot(Path.GetDirectoryName(folder)!);
}
