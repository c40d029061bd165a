namespace RbmFunctional.Engine;

/// <summary>What a node of an expression or of a derivative graph computes.</summary>
internal enum Op : byte
{
    // Leaves. Input belongs to graphs, the rest to expressions.
    Constant,
    Column,
    Element,
    Dot,
    Effect,
    Input,

    /// <summary>An element of a group's random effects, which an integral replaces before it is lowered.</summary>
    Latent,

    // Structure, resolved before evaluation.
    Total,
    Marker,
    Derivative,

    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Less,
    LessOrEqual,
    Where,

    /// <summary>A product that is zero when either factor is, even if the other is NaN: the chain rule's product.</summary>
    Chain,

    Negate,
    Reciprocal,
    Abs,
    Sign,
    Sqrt,
    Exp,
    Expm1,
    Log,
    Log1p,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    LogGamma,
    NormalDensity,

    /// <summary>The second operand is the order: 0 for digamma.</summary>
    Polygamma,

    // In a graph these take shared helper values as later operands; only the first is differentiated.
    Logistic,
    Softplus,
    NormalCdf,
    NormalLogCdf,

    /// <summary>Φ(−t)/φ(t) for t ≥ 0. A helper.</summary>
    MillsRatio,

    /// <summary>h = φ(x)/Φ(x).</summary>
    Hazard,

    /// <summary>x + h.</summary>
    HazardGap,

    /// <summary>1 − h (x + h).</summary>
    HazardVariance,
}
