namespace RbmFunctional;

/// <summary>The combinators again, for a model over records, so that it can go on reading its records afterwards.</summary>
public static class RecordCombinators
{
    /// <inheritdoc cref="ModelExtensions.Named"/>
    public static Model<TRecord> Named<TRecord>(this Model<TRecord> model, string prefix) =>
        model.Over(ModelExtensions.Named(model, prefix));

    /// <inheritdoc cref="ModelExtensions.Titled"/>
    public static Model<TRecord> Titled<TRecord>(this Model<TRecord> model, string title) =>
        model.Over(ModelExtensions.Titled(model, title));

    /// <inheritdoc cref="ModelExtensions.WeightedBy(Model, IEnumerable{double})"/>
    public static Model<TRecord> WeightedBy<TRecord>(this Model<TRecord> model, IEnumerable<double> weights) =>
        model.Over(ModelExtensions.WeightedBy(model, weights));

    /// <inheritdoc cref="ModelExtensions.WeightedBy(Model, Expr)"/>
    public static Model<TRecord> WeightedBy<TRecord>(this Model<TRecord> model, Expr weights) =>
        model.Over(ModelExtensions.WeightedBy(model, weights));

    /// <inheritdoc cref="ModelExtensions.WithFrequencies"/>
    public static Model<TRecord> WithFrequencies<TRecord>(this Model<TRecord> model, IEnumerable<double> counts) =>
        model.Over(ModelExtensions.WithFrequencies(model, counts));

    /// <inheritdoc cref="ModelExtensions.ClusteredBy"/>
    public static Model<TRecord> ClusteredBy<TRecord, TKey>(this Model<TRecord> model, IEnumerable<TKey> keys) =>
        model.Over(ModelExtensions.ClusteredBy(model, keys));

    /// <inheritdoc cref="ModelExtensions.WithDependence"/>
    public static Model<TRecord> WithDependence<TRecord>(this Model<TRecord> model, Dependence dependence) =>
        model.Over(ModelExtensions.WithDependence(model, dependence));

    /// <inheritdoc cref="ModelExtensions.WithPenalty"/>
    public static Model<TRecord> WithPenalty<TRecord>(this Model<TRecord> model, Penalty penalty) =>
        model.Over(ModelExtensions.WithPenalty(model, penalty));

    /// <inheritdoc cref="ModelExtensions.ReducingBiasOf"/>
    public static Model<TRecord> ReducingBiasOf<TRecord>(this Model<TRecord> model, params IEnumerable<string> names) =>
        model.Over(ModelExtensions.ReducingBiasOf(model, names));

    /// <inheritdoc cref="ModelExtensions.WithBounds"/>
    public static Model<TRecord> WithBounds<TRecord>(
        this Model<TRecord> model,
        string name,
        double lower = double.NegativeInfinity,
        double upper = double.PositiveInfinity
    ) => model.Over(ModelExtensions.WithBounds(model, name, lower, upper));

    /// <inheritdoc cref="ModelExtensions.WithStart"/>
    public static Model<TRecord> WithStart<TRecord>(this Model<TRecord> model, string name, double value) =>
        model.Over(ModelExtensions.WithStart(model, name, value));

    /// <inheritdoc cref="ModelExtensions.WithTolerance"/>
    public static Model<TRecord> WithTolerance<TRecord>(this Model<TRecord> model, double tolerance) =>
        model.Over(ModelExtensions.WithTolerance(model, tolerance));

    /// <inheritdoc cref="ModelExtensions.WithIterationLimit"/>
    public static Model<TRecord> WithIterationLimit<TRecord>(this Model<TRecord> model, int iterations) =>
        model.Over(ModelExtensions.WithIterationLimit(model, iterations));

    /// <inheritdoc cref="ModelExtensions.WithSimulator"/>
    public static Model<TRecord> WithSimulator<TRecord>(
        this Model<TRecord> model,
        Func<double[], Random, Model> simulate
    ) => model.Over(ModelExtensions.WithSimulator(model, simulate));

    /// <inheritdoc cref="ModelExtensions.AsLikelihood"/>
    public static Model<TRecord> AsLikelihood<TRecord>(this Model<TRecord> model) =>
        model.Over(ModelExtensions.AsLikelihood(model));

    /// <inheritdoc cref="ModelExtensions.ToEquations"/>
    public static Model<TRecord> ToEquations<TRecord>(this Model<TRecord> model) =>
        model.Over(ModelExtensions.ToEquations(model));
}
