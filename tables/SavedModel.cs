using System.Text.Json.Serialization;
using MathNet.Numerics.LinearAlgebra;
using RbmFunctional.Core;
using RbmFunctional.Reports;
using RbmFunctional.Tables;

namespace RbmFunctional;

/// <summary>
/// A fitted model without its data, as a fit's <c>Save</c> stores it. It predicts what the fit did, with the same limits. It is
/// immutable, so threads may share it.
/// </summary>
[JsonConverter(typeof(ResultJsonConverter))]
public sealed class SavedModel : Reportable, IResult
{
    private readonly Forecaster forecaster;

    /// <summary>What was fitted, and how.</summary>
    private readonly Fields about;

    private SavedModel(Forecaster forecaster, Fields about) => (this.forecaster, this.about) = (forecaster, about);

    /// <summary>The names of the parameters.</summary>
    public IReadOnlyList<string> ParameterNames =>
        [.. forecaster.State.Layout.Parameters.SelectMany(parameter => parameter.Names)];

    /// <summary>Their estimates, with zero for an aliased coefficient.</summary>
    public IReadOnlyList<double> Estimates => forecaster.State.Values[..forecaster.State.Layout.Size];

    /// <summary>A copy of the covariance matrix of the estimates.</summary>
    public Matrix<double> Covariance =>
        Matrices.ofDense(SavedPrecision.covariance(forecaster.State.Layout.Size, forecaster.State.OfParameters.Value));

    /// <summary>The confidence level of its limits.</summary>
    public double Level => forecaster.State.Level;

    /// <summary>The warnings of the fit, and any way in which the saved model's limits differ from the fit's.</summary>
    public IReadOnlyList<string> Warnings => [.. about.List<string>("warnings")];

    Fields IResult.Fields
    {
        get
        {
            Matrix<double> covariance = Covariance;
            Fields Coefficient(string name, int k) =>
                Fields.Of([
                    ("name", name),
                    ("estimate", forecaster.State.Values[k]),
                    ("stdError", Checks.optional(Math.Sqrt(covariance[k, k]))),
                ]);
            return Fields.Of([
                ("kind", ResultKind.ModelSummary.Name),
                .. about.Where(each => each.Key != "warnings"),
                ("warnings", Warnings.Select(warning => "When the model was saved: " + warning)),
                ("level", Level),
                ("coefficients", ParameterNames.Select(Coefficient)),
            ]);
        }
    }

    /// <summary>Opens a model that this or an earlier release saved. A damaged, foreign or newer file is refused.</summary>
    public static SavedModel Load(string path)
    {
        try
        {
            using FileStream stream = File.OpenRead(RealPath.Of(path));
            return Load(stream);
        }
        catch (Exception error)
            when (error is InputException or IOException or UnauthorizedAccessException or ArgumentException)
        {
            string cause = error is FileNotFoundException or DirectoryNotFoundException
                ? "There is no such file."
                : error.Message;
            throw new InputException($"Cannot load '{path}'. {cause}", error);
        }
    }

    /// <summary>The same from the rest of a stream.</summary>
    public static SavedModel Load(Stream stream)
    {
        using var reader = new StreamReader(stream, leaveOpen: true);
        return Parse(reader.ReadToEnd());
    }

    /// <summary>The same model with limits at another confidence level.</summary>
    public SavedModel WithLevel(double level) =>
        new(forecaster with { State = FitStates.withLevel(level, forecaster.State) }, about);

    /// <summary>The mean, each category's probability, or the expression that was saved, in each row of a table.</summary>
    public Predictions Predict(Table table) => forecaster.Predict(table);

    /// <summary>A quantity such as <c>"survival"</c> at each of these values; or, with none, an expression in the parameters and the columns.</summary>
    public Predictions Predict(Table table, string quantity, params double[] at) =>
        forecaster.Predict(table, quantity, at);

    /// <summary>The same as for a table, for objects or dictionaries. Their properties or keys are the columns, in any case.</summary>
    public Predictions Predict<TRecord>(IEnumerable<TRecord> records) => forecaster.Predict(records);

    /// <summary>A quantity or an expression for objects or dictionaries.</summary>
    public Predictions Predict<TRecord>(IEnumerable<TRecord> records, string quantity, params double[] at) =>
        forecaster.Predict(records, quantity, at);

    /// <summary>Gives a fit's file to <paramref name="store"/>, once it is known to open.</summary>
    internal static SavedModel Save(Fit fit, string? mean, Action<string> store)
    {
        (FitState state, RowReader? rows, ExpressionReader expressions) = Forecaster.Of(fit);
        if (mean is not null)
        {
            expressions.Check(mean, state.Layout, rows?.Required ?? []);
        }

        (Fields estimates, string[] differences) = SavedState.write(rows is not null, rows?.Groups.Length > 0, state);
        string text = ModelFile.Write(
            Fields.Of([
                ("model", fit.Model.Spec.Source.Title),
                ("method", fit.Method),
                ("observations", fit.Observations),
                ("covarianceType", fit.Options.Covariance.Name),
                ("warnings", fit.Warnings.Concat(differences)),
                ("predicts", mean),
                ("formula", rows is null ? null : SavedRecipe.Write(rows)),
                ("expressions", SavedRecipe.Write(expressions)),
                .. estimates,
            ])
        );
        SavedModel saved = Parse(text);
        store(text);
        return saved;
    }

    internal static SavedModel Save(Fit fit, string? mean, string path) =>
        Save(fit, mean, text => AtomicFile.Write(path, text));

    private static SavedModel Parse(string text) => ModelFile.Read(text, file =>
        {
            FitState state = SavedState.read(file);
            RowReader? rows = file.Optional("formula") is { } formula ? SavedRecipe.ReadRows(formula, state) : null;
            var forecaster = new Forecaster(state, rows, SavedRecipe.ReadExpressions(file["expressions"], state))
            {
                Mean = file.Optional("predicts")?.Text,
            };
            var about = Fields.Of([
                ("model", file["model"].Text),
                ("method", file["method"].Text),
                ("observations", (long)file["observations"].Number),
                ("covariance", file["covarianceType"].Text),
                ("warnings", file["warnings"].Texts),
            ]);
            return new SavedModel(forecaster, about);
        });
}
