/// The jackknife and the bootstrap of a survey. They reweight its primary units within each stratum.
module internal RbmFunctional.Core.ReplicateWeights

open System
open RbmFunctional
open RbmFunctional.Engine

/// Refuses what cannot be resampled. `byRows` says that single rows were asked for, which will do if they are the units.
let check (byUnits: bool) (byRows: bool) (method: Method) (design: SurveyDesign) (spec: Spec) : unit =
    if not (byUnits || (byRows && design.Units.Count = design.Units.Labels.Length)) then
        Checks.refuse "A survey is resampled by its primary units, within their strata. Resample clusters."

    for stratum in design.StrataInUse |> Array.filter _.IsLonely do
        Checks.refuse
            $"There is only one primary unit in {stratum.Name}, so it cannot be resampled. Merge it with a similar stratum."

    if Terms.multipleOf Penalties.biasReducing (Estimator.termsOf method spec) <> 0.0 then
        Checks.refuse
            "A survey's replicates reweight its units, and leave no design from which to estimate the bias adjustment. Resample the fit of the M method (--method m)."

/// Each stratum that adds variance, with those of its units that have rows. They stand first among the units that were drawn.
let private varying (design: SurveyDesign) : (Stratum * int[])[] =
    Array.zip design.Strata (Partition(design.StratumOf, design.Strata.Length).Members())
    |> Array.filter (fun (stratum, units) -> units.Length > 0 && not stratum.IsCertain)

let private reweighted (design: SurveyDesign) (factors: float[]) (spec: Spec) : Spec =
    Spec.weight (design.Units.Spread factors) spec

/// Each unit is left out in turn, and the others of its stratum make up its weight. With each replicate comes its
/// multiplier (1 − n/N)(n − 1)/n in the bias and the variance.
let jackknife (design: SurveyDesign) (spec: Spec) : float[] * (int -> Spec) =
    let replicates =
        [|
            for stratum, units in varying design do
                for left in 0 .. stratum.Sampled - 1 -> float stratum.Sampled, stratum.Fraction, units, left
        |]

    let make (index: int) =
        let n, _, units, left = replicates[index]
        let factors = Array.create design.Units.Count 1.0

        for place, unit in Array.indexed units do
            factors[unit] <- if place = left then 0.0 else n / (n - 1.0)

        reweighted design factors spec

    replicates
    |> Array.map (fun (n, fraction, _, _) -> (1.0 - fraction) * (n - 1.0) / n),
    make

/// Rao and Wu's bootstrap draws n − 1 of a stratum's n units. The weights move by √(1 − n/N) of the way to the draws'
/// counts, which gives a total the design's variance.
let bootstrap (design: SurveyDesign) (spec: Spec) : Random -> Spec =
    let strata = varying design

    fun random ->
        let factors = Array.create design.Units.Count 1.0

        for stratum, units in strata do
            let n, reach = stratum.Sampled, sqrt (1.0 - stratum.Fraction)
            let draws = Array.zeroCreate<float> n

            for _ in 2..n do
                let drawn = random.Next n
                draws[drawn] <- draws[drawn] + 1.0

            for place, unit in Array.indexed units do
                factors[unit] <- 1.0 - reach + reach * draws[place] * float n / float (n - 1)

        reweighted design factors spec
