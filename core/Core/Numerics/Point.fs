namespace RbmFunctional.Core

open RbmFunctional.Engine

/// The model's sums at a point in working coordinates.
[<NoEquality; NoComparison>]
type internal Local =
    {
        Theta: float[]
        Sums: Sums
        /// e for θ, as the adjustment takes it. It is null unless it was asked for, or can be had later.
        E: Lazy<Dense>
        /// ψ̄ for each group; null where each row is its own.
        Smoothed: Column[]
    }

/// What an adjustment has already worked out at a point, for the search and the covariance to use again.
[<NoEquality; NoComparison>]
type internal Known =
    {
        /// Of j, or of the expected information.
        Factor: Inverse
        Inverse: Dense
        V: Lazy<Form>
        IsJ: bool
    }

/// A point of a search: the penalised objective and equations there.
[<NoEquality; NoComparison>]
type internal Point =
    {
        Local: Local
        Value: float
        Score: float[]
        /// θ's block of j, plus the slope of the written penalties.
        Slope: Dense
        Known: Known option
    }
