namespace RbmFunctional.Engine;

/// <summary>A value that the evaluator supplies to the local program. I and J number columns, constants or ports.</summary>
internal readonly record struct Input(InputKind Kind, int I, int J, bool IsUniform);

/// <summary>In the notation η = Bθ, ψ = Cᵀg(η).</summary>
internal enum InputKind
{
    Column,
    Constant,

    /// <summary>The row's frequency; zero in the padding of a block.</summary>
    Weight,

    /// <summary>A multiplier of the metric's terms, set for each pass.</summary>
    Coefficient,

    /// <summary>η.</summary>
    Predictor,

    /// <summary>B times a direction in θ, which may differ between groups of rows.</summary>
    Direction,

    /// <summary>B M Cᵀ, for the matrix M that turns a row's own ψ into its direction.</summary>
    Cross,

    /// <summary>B V Bᵀ.</summary>
    Spread,

    /// <summary>xᵀ M x along the metric's predictor.</summary>
    Leverage,

    /// <summary>The second derivative of a total, contracted with V.</summary>
    TotalCurvature,

    /// <summary>The row's multiple of tr(V∇²l).</summary>
    CurvatureWeight,
}
