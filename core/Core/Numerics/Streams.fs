namespace RbmFunctional.Core

/// The random numbers that belong to a seed and an index.
type internal Stream = RbmFunctional.Engine.Xoshiro

namespace RbmFunctional.FSharp

open System

/// Reproducible random numbers.
[<RequireQualifiedAccess>]
module RandomStream =
    /// The generator that a study or a bootstrap with this seed gives to the replicate with this index.
    let create (seed: int64) (index: int64) : Random = RbmFunctional.Core.Stream(seed, index)
