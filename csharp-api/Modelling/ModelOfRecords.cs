namespace RbmFunctional;

/// <summary>A model over records, whose weights and clusters can be read from the records themselves.</summary>
/// <typeparam name="TRecord">The type of one observation.</typeparam>
public sealed class Model<TRecord> : Model
{
    private readonly TRecord[] records;

    internal Model(Model model, TRecord[] records)
        : base(model) => this.records = records;

    /// <summary>Says that records with equal keys covary.</summary>
    public Model<TRecord> ClusteredBy<TKey>(Func<TRecord, TKey> key) =>
        new(FSharp.Model.cluster(records.Select(key), this), records);

    /// <summary>Multiplies each record's contribution. A record of weight zero is left out.</summary>
    public Model<TRecord> WeightedBy(Func<TRecord, double> weight) =>
        new(FSharp.Model.weight(records.Select(weight), this), records);

    /// <summary>Counts each record as that many identical ones.</summary>
    public Model<TRecord> WithFrequencies(Func<TRecord, double> count) =>
        new(FSharp.Model.frequency(records.Select(count), this), records);

    internal Model<TRecord> Over(Model changed) => new(changed, records);
}
