/// Following long work.
[<RequireQualifiedAccess>]
module RbmFunctional.FSharp.Progress

open System
open RbmFunctional.Engine

/// Runs `work`, in which each fit, bootstrap, jackknife, ranking or study reports its share done, rising to 1.
/// A fit's share is a guess until it ends, because it cannot know how many iterations it will take.
let reportTo (listener: IProgress<float>) (work: unit -> 'Result) : 'Result =
    Meter.Listen(listener, Func<'Result> work)
