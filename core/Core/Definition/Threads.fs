/// Work that threads share. Each result has a place of its own, so none depends on the number of threads.
module internal RbmFunctional.Core.Threads

open RbmFunctional.Engine

let init (count: int) (work: int -> 'T) : 'T[] =
    let results = Array.zeroCreate count
    Workers.For(count, Workers.Available, (fun k -> results[k] <- work k))
    results

let map (work: 'T -> 'U) (items: 'T[]) : 'U[] =
    init items.Length (Array.get items >> work)

/// The same as `init`, with a step of the meter for each result.
let metered (meter: Meter) (count: int) (work: int -> 'T) : 'T[] =
    init count (fun k ->
        let result = work k
        meter.Step()
        result)
