/// Math.NET's samplers of counts slow down or lose accuracy at large sizes, so those are split by the gamma and beta laws.
module internal RbmFunctional.Core.Draws

open System
open MathNet.Numerics.Distributions

let rec binomial (random: Random) (trials: float) (p: float) : float =
    if trials <= 30.0 then
        let mutable successes = 0.0

        for _ in 1 .. int trials do
            successes <- successes + (if random.NextDouble() < p then 1.0 else 0.0)

        successes
    else
        let rank = floor (trials / 2.0)
        let middle = Beta.Sample(random, rank, trials + 1.0 - rank)

        if middle <= p then
            rank + binomial random (trials - rank) ((p - middle) / (1.0 - middle))
        else
            binomial random (rank - 1.0) (p / middle)

let rec poisson (random: Random) (mean: float) : float =
    if not (Double.IsFinite mean) then
        Checks.refuse "A mean is not finite at these parameter values, so no count can be simulated."
    elif mean <= 0.0 then
        0.0
    elif mean < 25.0 then
        float (Poisson.Sample(random, mean))
    else
        let events = floor (0.875 * mean)
        let time = Gamma.Sample(random, events, 1.0)

        if time < mean then
            events + poisson random (mean - time)
        else
            binomial random (events - 1.0) (mean / time)

/// A count with variance μ + κμ².
let negativeBinomial (random: Random) (mean: float) (kappa: float) : float =
    poisson
        random
        (if kappa > 0.0 then
             mean * Gamma.Sample(random, 1.0 / kappa, 1.0 / kappa)
         else
             mean)
