/// The restricted wild score bootstrap (Kline and Santos). The model is fitted once under the hypotheses. A replicate
/// multiplies each cluster's score there by a random weight, and takes one Newton step in place of a fit. For least
/// squares that is exactly the restricted wild cluster bootstrap.
///
/// The scores are those of M-estimation under every method. The bias adjustment is common to all clusters and grows
/// with their total, so with it the scores would not be symmetric under the hypotheses.
module internal RbmFunctional.Core.Wild

open System
open RbmFunctional
open RbmFunctional.Engine

/// Webb's six points, which give few clusters many more distinct replicates than two would.
let private webb: float[] =
    [| -sqrt 1.5; -1.0; -sqrt 0.5; sqrt 0.5; 1.0; sqrt 1.5 |]

/// What all replicates of all trial values share.
[<NoEquality; NoComparison>]
type private Scheme =
    {
        Restriction: Restriction
        Leverage: Leverage
        /// L j⁻¹.
        Sensitivity: Dense
        /// For each hypothesis, how each group's contribution to it changes with the equations' total: a row for each group.
        Shares: Dense[]
        /// The cluster whose weight each group takes.
        Drawn: Partition
        Replicates: int
        Seed: int64
        Warnings: string[]
    }

let private byRows (count: int) (columns: Column[]) : Dense =
    Dense.OfRows(Array.init count (fun row -> Tall.RowOf(columns, row)), columns.Length)

/// Below this many effective clusters, the bootstrap is known to reject too seldom or too often.
[<Literal>]
let private FewestCarrying = 2.5

let private scheme (replicates: int) (seed: int64) (restriction: Restriction) : Scheme =
    let model, rows =
        restriction.Estimate.Model, Array.init restriction.Rows.Rows restriction.Rows.RowAt

    let dependence, count = model.Spec.Settings.Kernel.Traits, model.Problem.GroupCount
    Checks.atLeast "The number of replicates" 99 replicates
    Pivots.checkIndependent restriction.Rows

    if dependence.IsSurvey then
        Checks.refuse $"The wild bootstrap does not go with {dependence.Name}. {dependence.Advice}"

    // It weights the same units that the jackknife leaves out.
    if not (List.contains Remedy.Cr3 dependence.Remedies) then
        Checks.refuse
            $"The wild bootstrap does not go with {dependence.Name}: it needs independent rows or clusters to weight. Use windows or blocks."

    if not (isNull (Leverage.copiesOf model).Values) then
        Checks.refuse
            "The wild bootstrap does not go with frequencies of independent rows, since each copy needs a weight of its own. Use cr2, or write the copies out."

    // Effects that cross the clusters take part in each replicate's step, unless they are too many. Then they only follow θ.
    let canKeep = Leverage.canKeep Effort.Asked (Leverage.crossing model) model
    let effort = if canKeep then Effort.Asked else Effort.Check

    let leverage =
        Leverage.create effort restriction.Estimate None
        |> Option.defaultWith (fun () ->
            Checks.refuse "The wild bootstrap needs the inverse of j, which is singular at the estimate.")

    let corrected =
        if dependence.HasUnits then
            Corrected.leverageCorrected effort restriction.Estimate
        else
            Corrected.jackknife effort restriction.Estimate

    for spread in Option.toList corrected do
        if Array.exists spread.IsDetermined rows then
            Checks.refuse (Warnings.determined model "what is tested" (Seq.collect spread.DeterminedBy rows))

    let pulled, last = Array.map (Leverage.pull leverage) rows, leverage.Shared - 1

    // Equations are usually restricted along e, which is made of the scores that the replicates weight. Restricting them
    // along the model's own covariance keeps the restricted fit independent of those weights.
    let slacks =
        if leverage.IsExpected && not model.Spec.IsObjective then
            let omega = Corrected.workingCovariance restriction.Estimate leverage

            pulled
            |> Array.map (fun each -> (omega.TransposeTimes each)[.. restriction.Rows.Columns - 1])
        else
            restriction.Slacks

    let restsOnFew (spread: Spread) =
        Array.min (spread.Freedom rows) < FewestCarrying

    {
        Restriction = { restriction with Slacks = slacks }
        Leverage = leverage
        Sensitivity = Dense.OfRows(pulled |> Array.map (fun each -> each[..last]), leverage.Shared)
        Shares =
            rows
            |> Array.map (fun row -> byRows count (Leverage.pullBack leverage row).[..last])
        // With two-way clusters the weights follow the way that has fewer (MacKinnon, Nielsen and Webb).
        Drawn =
            match model.Smoothing.Margins with
            | Some(a, b) -> (if a.Count <= b.Count then a else b)
            | None -> Partition(Array.init count id, count)
        Replicates = replicates
        Seed = seed
        Warnings =
            [|
                if Option.exists restsOnFew corrected then
                    $"Two or three {model.Smoothing.Unit}s carry what is tested, and with so few the wild bootstrap is unreliable too."
            |]
    }

/// The Wald statistic of the step that weighted scores give. A variance that is not positive makes it infinite.
let private statistic (scheme: Scheme) (scores: Dense) (effects: float[][]) (weights: float[]) : float =
    let total, mix =
        scores.TransposeTimes weights, defaultArg scheme.Restriction.Estimate.Model.Smoothing.Mix id

    let residuals =
        Array.map2
            (fun own (share: Dense) -> Vectors.Plus(Array.map2 (*) weights own, -1.0, share.Times total))
            effects
            scheme.Shares

    let count, step = weights.Length, scheme.Sensitivity.Times total
    let mixed = Dense.OfRows(Array.map mix residuals, count)

    match Factor.Cholesky(Dense.OfRows(residuals, count).Times(mixed.Transpose())) with
    | null -> infinity
    | factor -> Vectors.Dot(step, factor.Solve step)

/// The statistic at a restricted solution, and its replicates.
let private draw (scheme: Scheme) (point: Point) : float * float[] =
    let model = scheme.Restriction.Estimate.Model
    let count = model.Problem.GroupCount

    let scores =
        byRows count (scheme.Leverage.ScoresAt point.Local.Theta).[.. scheme.Leverage.Shared - 1]

    // The groups share any penalty of the model equally, so that the step of the data themselves leads back to the estimate.
    let penalty =
        Vectors.Plus(point.Score[.. model.Problem.Size - 1], -1.0, point.Local.Sums.Score)

    let adjustment = Vectors.Resized(penalty, scores.Columns)

    for group in 0 .. count - 1 do
        Vectors.AddScaled(scores.Row group, 1.0 / float count, adjustment)

    let at =
        statistic scheme scores (Array.init scheme.Sensitivity.Rows (scheme.Sensitivity.RowAt >> scores.Times))

    let replicate (index: int) =
        Cancellation.Check()
        let random = Stream(scheme.Seed, int64 index)

        Array.init scheme.Drawn.Count (fun _ -> webb[random.Next webb.Length])
        |> scheme.Drawn.Spread
        |> at

    at (Array.create count 1.0), Threads.init scheme.Replicates replicate

/// A replicate that equals the statistic but for rounding counts as reaching it.
[<Literal>]
let private Tie = 1e-9

let private prepare (replicates: int) (seed: int64) (fit: Fit) (functions: float[][]) : Scheme =
    if fit.IsSeparated then
        Checks.refuse
            "The wild bootstrap does not go with separated data, whose M-estimate is infinite. Use the likelihood ratio."

    let unadjusted =
        if fit.Method = Method.M then
            fit
        else
            Fitting.run 0 Cancellation.Current Method.M fit.Model

    Pivots.restrict "wild bootstrap" unadjusted functions |> scheme replicates seed

let private noVariance () : 'T =
    Checks.refuse
        "The wild bootstrap has no statistic, as the estimated variance of what is tested is not positive. There may be too few clusters."

let test (replicates: int) (seed: int64) (hypotheses: Expr[]) (fit: Fit) : HypothesisTest =
    let functions, values = Restriction.linear fit.Model.Spec hypotheses
    let scheme = prepare replicates seed fit functions

    let observed, drawn =
        Pivots.underHypotheses "wild bootstrap" scheme.Restriction values |> draw scheme

    if Double.IsInfinity observed then
        noVariance ()

    let reaching = drawn |> Array.filter (fun each -> each >= observed * (1.0 - Tie))
    let pValue = float (reaching.Length + 1) / float (replicates + 1)
    HypothesisTest("Wild bootstrap test", observed, values.Length, infinity, pValue, scheme.Warnings)

/// The values that the test does not reject. Every trial value uses the same weights, so the pivot is continuous.
let interval (replicates: int) (seed: int64) (name: string) (fit: Fit) : Interval =
    let index = Spec.indexOf name fit.Model.Spec

    let scheme =
        prepare replicates seed fit [| Vectors.Unit(Spec.size fit.Model.Spec, index, 1.0) |]

    let critical, rank =
        Tails.quantile fit.Level infinity, int (ceil (fit.Level * float (replicates + 1) - Tie))

    if rank > replicates then
        Checks.refuse $"{replicates} replicates are too few for the level {Checks.number fit.Level}."

    let pivot (point: Point) =
        let observed, drawn = draw scheme point

        if Double.IsInfinity observed then
            noVariance ()
        else
            critical * critical * observed / (Array.sort drawn)[rank - 1]

    Intervals.invert "wild bootstrap" scheme.Warnings fit (scheme.Restriction, index) critical pivot
