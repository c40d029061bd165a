using System.CommandLine;

namespace RbmFunctional.Cli;

/// <summary><c>rbm predict</c>: the predictions of a saved model for the rows of a file.</summary>
internal static class PredictCommand
{
    private const string Options = """
        --at NAME=VALUE,...: Predict this instead of the mean: survival=TIME, quantile=SHARE or return-level=PERIOD, at one value or several.
        --mean EXPR: Predict this expression in the parameters and the columns.
        --level P: The confidence level; by default that of the fit.
        --band: Make the limits hold all at once.
        """;

    public static Command Create(Terminal terminal) =>
        Flags.Command(
            "predict",
            "Predict the rows of a file from a model that rbm fit --save stored.",
            new Argument<string[]>("file")
            {
                Description = "Two files: the saved model, and then the data; - for standard input.",
                Arity = ArgumentArity.OneOrMore,
            },
            flags => Run(flags, new Files(flags, terminal)),
            Options,
            Files.ReadOptions,
            Files.WriteOptions
        );

    /// <summary>What <c>--at</c> or <c>--mean</c> asks for, as the library's <c>Predict</c> takes it; null for the model's own mean.</summary>
    public static (string Quantity, double[] Values)? Asked(Flags flags) =>
        (new AverageFlags(flags).At(), flags.Text("--mean")) switch
        {
            (not null, not null) => throw new InputException(
                "--at and --mean both say what to predict; give only one."
            ),
            (_, { } expression) => (expression, []),
            var (at, _) => at,
        };

    private static int Run(Flags flags, Files files)
    {
        if (flags.AllFiles is not [var path, var data])
        {
            throw new InputException("rbm predict needs two files: the saved model, and then the data.");
        }

        SavedModel model = files.Model(path);
        model = flags.Number("--level") is { } level ? model.WithLevel(level) : model;
        Table rows = files.Data(data);
        string? target = files.Target("--output");
        Predictions predictions = Asked(flags) is var (quantity, values)
            ? model.Predict(rows, quantity, values)
            : model.Predict(rows);
        predictions = flags.Has("--band") ? predictions.Simultaneous() : predictions;

        // The JSON has the predictions where that of rbm fit has them.
        Report report = Report.Of(model, predictions);
        files.Write(files.Format == ReportFormat.Csv ? Report.Of(predictions) : report, target, report.Warnings);
        return 0;
    }
}
