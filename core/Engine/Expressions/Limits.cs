namespace RbmFunctional.Engine;

/// <summary>Sizes past which a model is refused at once, before it can exhaust memory or time.</summary>
internal static class Limits
{
    public const int Parameters = 2_000;

    /// <summary>Second derivatives grow with the square of this number.</summary>
    public const int PredictorsPerRow = 500;

    /// <summary>The levels of fixed effects outside their largest dimension that can be factorised. Time grows with the cube of this number.</summary>
    public const int FurtherLevels = 10_000;

    /// <summary>Beyond this many of those, iterations and probes are used unless exact effects were asked for.</summary>
    public const int FactorisedUnasked = 1_000;

    /// <summary>The random probes for the effects' leverages. One leaves an error of 0.03 to 0.07 standard errors.</summary>
    public const int Probes = 16;

    /// <summary>The probes are split into this many groups, whose spread measures their error.</summary>
    public const int ProbeGroups = 4;

    public const int GraphNodes = 8_000_000;
}
