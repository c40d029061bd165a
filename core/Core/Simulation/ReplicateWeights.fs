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

/// How often each of a stratum's n units is among n − 1 draws.
let private draw (random: Random) (stratum: Stratum) : float[] =
    let counts = Array.zeroCreate<float> stratum.Sampled

    for _ in 2 .. stratum.Sampled do
        let drawn = random.Next stratum.Sampled
        counts[drawn] <- counts[drawn] + 1.0

    counts

/// What the weight of a unit is multiplied by, when it is drawn this often.
let private factorOf (stratum: Stratum) (count: float) : float =
    let n, reach = float stratum.Sampled, sqrt (1.0 - stratum.Fraction)
    1.0 - reach + reach * count * n / (n - 1.0)

/// Rao and Wu's bootstrap draws n − 1 of a stratum's n units. The weights move by √(1 − n/N) of the way to the draws'
/// counts, which gives a total the design's variance.
let bootstrap (design: SurveyDesign) (spec: Spec) : Random -> Spec =
    let strata = varying design

    fun random ->
        let factors = Array.create design.Units.Count 1.0

        for stratum, units in strata do
            let counts = draw random stratum

            for place, unit in Array.indexed units do
                factors[unit] <- factorOf stratum counts[place]

        reweighted design factors spec

/// The strata of two units. A replicate draws one of them, which says nothing of the variance within the stratum.
let pairs (design: SurveyDesign) : Stratum[] =
    varying design
    |> Array.map fst
    |> Array.filter (fun stratum -> stratum.Sampled = 2)

/// Each unit's influence on each estimate of a replicate; zero for a unit that has no rows there.
let private influences (design: SurveyDesign) (replicate: Fit) : float[][] =
    let unitOf (row: int) =
        design.Units.Labels[replicate.RowsInUse |> Option.fold (fun place rows -> rows[place]) row]

    let units =
        replicate.Compiled.Smoothing.Groups.Value.FirstRows() |> Array.map unitOf

    (Residuals.influence replicate).ToColumnArrays()
    |> Array.map (Partition(units, design.Units.Count)).Sum

/// The standard errors of the bootstrap's replicate that `random` made, with each draw as a unit of its own. The design's
/// own formula would take a unit that was drawn twice for one of twice the size, and so double the variance.
let errors (design: SurveyDesign) (random: Random) (replicate: Fit) : float[] =
    let drawn =
        [|
            for stratum, units in varying design -> stratum, units, draw random stratum
        |]

    let variance (influence: float[]) (stratum: Stratum, units: int[], counts: float[]) =
        let n = float stratum.Sampled

        let unweighted (place: int) (count: float) =
            if count > 0.0 && place < units.Length then
                influence[units[place]] / factorOf stratum count
            else
                0.0

        let values = Array.mapi unweighted counts
        let mean = Vectors.Dot(counts, values) / (n - 1.0)
        let squares = values |> Array.map (fun value -> (value - mean) ** 2.0)

        (1.0 - stratum.Fraction) * n * n / (n - 1.0) * Vectors.Dot(counts, squares)
        / (n - 2.0)

    influences design replicate
    |> Array.map (fun influence -> sqrt (Array.sumBy (variance influence) drawn))
