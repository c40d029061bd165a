namespace RbmFunctional.Engine;

/// <summary>Sizes past which a model is refused at once, before it can exhaust memory or time.</summary>
internal static class Limits
{
    public const int Parameters = 2_000;

    /// <summary>Second derivatives grow with the square of this number.</summary>
    public const int PredictorsPerRow = 500;

    /// <summary>The levels of fixed effects outside their largest dimension. Time grows with the cube of this number.</summary>
    public const int FurtherLevels = 10_000;

    public const int GraphNodes = 8_000_000;
}
