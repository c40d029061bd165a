/// Intervals that hold all at once, from the distribution of the largest of several correlated pivots (sup-t).
module internal RbmFunctional.Core.Simultaneous

open System
open MathNet.Numerics.Distributions
open MathNet.Numerics.LinearAlgebra
open RbmFunctional.Engine

/// These leave an error of about 0.3% in a 95% critical value. Their seed is fixed, so results repeat.
[<Literal>]
let private Batches = 50

[<Literal>]
let private DrawsInABatch = 2000

/// A matrix R with R Rᵀ equal to a covariance, which may be singular.
let private rootOf (covariance: Dense) : Dense =
    let size = covariance.Rows

    let scales =
        covariance.Diagonal()
        |> Array.map (fun variance -> if variance > 0.0 then sqrt variance else 1.0)

    let correlation =
        Matrix<float>.Build.Dense(size, size, (fun r c -> covariance[max r c, min r c] / (scales[r] * scales[c])))

    let eigen = correlation.Evd Symmetricity.Symmetric
    Dense.Of(size, size, fun r c -> scales[r] * eigen.EigenVectors[r, c] * sqrt (max 0.0 eigen.D[c, c]))

/// The level that each interval needs for all to hold at `level`. Where the contrasts share their degrees of freedom
/// the pivots are multivariate t. Otherwise the level is the one for normal pivots, and each keeps its own.
let levelOfEach (level: float) (spread: Spread) (contrasts: float[][]) : float =
    let root, freedom = rootOf spread.Matrix, defaultArg spread.Common infinity

    let directions =
        contrasts
        |> Array.filter (fun contrast -> Spread.error spread contrast > 0.0)
        |> Array.map (fun contrast ->
            let direction = root.TransposeTimes contrast
            let length = sqrt (Vectors.Dot(direction, direction))
            direction |> Array.map (fun value -> value / length))

    let largestOf (batch: int) =
        let random = Stream(1L, int64 batch)

        let draws =
            Array.init (root.Rows * DrawsInABatch) (fun _ -> Normal.Sample(random, 0.0, 1.0))

        let normals = Dense(root.Rows, DrawsInABatch, draws)
        let largest = Array.zeroCreate<float> DrawsInABatch

        for direction in directions do
            Cancellation.Check()

            normals.TransposeTimes direction
            |> Array.iteri (fun k pivot -> largest[k] <- max largest[k] (abs pivot))

        if Double.IsInfinity freedom then
            largest
        else
            largest
            |> Array.map (fun pivot -> pivot / sqrt (ChiSquared.Sample(random, freedom) / freedom))

    if directions.Length < 2 then
        level
    else
        let sorted = Threads.init Batches largestOf |> Array.concat |> Array.sort

        let critical = sorted[int (level * float sorted.Length)]

        // The answer lies between one interval's level and Šidák's, whatever the simulation's error.
        Math.Clamp(1.0 - Tails.twoSided critical freedom, level, level ** (1.0 / float directions.Length))
