using Microsoft.FSharp.Core;
using RbmFunctional.Core;

namespace RbmFunctional.Tables;

/// <summary>How a regression is built from a table. Its model keeps this, to read other rows or to be built on them.</summary>
/// <param name="Coding">The formula, and how each of its terms becomes columns.</param>
/// <param name="Family">The family, with the levels of any categories.</param>
/// <param name="Sample">The rows that are used, and the roles of their columns.</param>
/// <param name="Response">The response in those rows.</param>
internal sealed record Recipe(RegressionCoding Coding, Family Family, Sample Sample, Response Response) : IRecipe
{
    /// <summary>For GEE: the model with its working correlation, from its data, its clusters and any times.</summary>
    public Func<RegressionData, string?[], double[]?, Model>? Gee { get; init; }

    /// <summary>For Cox regression: its rule for tied events.</summary>
    public Ties Ties { get; init; }

    /// <summary>The columns that have no role in the model, for a dot among further terms.</summary>
    public IEnumerable<string> FreeColumns => FormulaModels.FreeColumns(Sample.Table, Sample.Roles);

    /// <summary>A model's recipe; null unless it was made from a formula.</summary>
    public static Recipe? Find(Model model) => model.Spec.Source.Recipe?.Value as Recipe;

    public static Recipe Of(Model model) =>
        Find(model)
        ?? throw new InputException(
            "Only a regression or GEE made from a formula can read its covariates from a table."
        );

    /// <summary>The model of the sample, before it is given the table's frequencies and dependence.</summary>
    /// <param name="changed">The sample's rows with other values of the covariates.</param>
    public Model Build(Table? changed = null)
    {
        RegressionData data = Response.Data(Coding, Sample, changed);
        return Gee is not null ? Gee(data, Clusters(), Times())
            : Coding.Baselines is { } keys ? FSharp.Cox.stratified(Ties, keys.In(Sample.Table), data)
            : Coding.Strata is { } strata ? FSharp.ConditionalLogit.model(Sample.Table.Text(strata), data)
            : FSharp.Glm.model(Family, data);
    }

    public FSharpOption<Spec>? Rebuild(int[] rows)
    {
        if (Gee is null && Coding.Random is null)
        {
            return null;
        }

        var data = new RegressionData(MeanModelModule.rowsOf(rows, Response.Data(Coding, Sample).Data));
        if (Gee is null)
        {
            return FSharp.Glm.model(Family, data).Spec;
        }

        string?[] keys = Clusters();
        double[]? times = Times() is { } all ? Rows.pick(rows, all) : null;
        return Gee(data, Array.ConvertAll(rows, row => keys[row]), times).Spec;
    }

    private string?[] Clusters()
    {
        if (Sample.Survey is null)
        {
            return Sample.Table.Text(Sample.Roles.Cluster!);
        }

        // A survey's units are told apart within strata.
        Engine.Partition units = Sample.Survey.UnitsOf(Sample.Rows);
        Sample.Survey.CheckWhole(units, Sample.Rows, "cluster of GEE");
        return Array.ConvertAll(units.Labels, string? (unit) => units.KeyOf!(unit));
    }

    private double[]? Times() => Sample.Roles.Time is { } time ? Timeline.TimesOf(Sample.Table, time) : null;
}
