namespace RbmFunctional.Engine;

/// <summary>The columns of a design that give one effect at each level of a factor, as an event study does for each period.</summary>
/// <param name="Term">The term of the formula.</param>
/// <param name="Factor">What the levels are of.</param>
/// <param name="Multiplier">What multiplies each level's indicator; empty if nothing does.</param>
/// <param name="Levels">All the levels, in their order.</param>
/// <param name="Spelling">How to write the term with a reference of one's own choice.</param>
internal sealed record LevelSeries(string Term, string Factor, string Multiplier, SeriesLevel[] Levels, string Spelling)
{
    /// <summary>Whether the formula says which levels are the references.</summary>
    public bool NamesReference { get; init; }

    /// <summary>Whether it is written with i() and its levels are in an order, so that reports plot it.</summary>
    public bool IsEventStudy { get; init; }
}

/// <summary>One level of a series.</summary>
/// <param name="Label">The level.</param>
/// <param name="At">Its place on an axis: the level itself if all are numbers, and otherwise its rank.</param>
/// <param name="Column">The name of its column; null for a reference, which has none.</param>
/// <param name="Compares">False if the multiplier is the same in all the level's rows, so that it holds no comparison.</param>
internal sealed record SeriesLevel(string Label, double At, string? Column, bool Compares);
