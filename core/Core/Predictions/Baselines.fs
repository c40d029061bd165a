namespace RbmFunctional.Core

open System
open RbmFunctional
open RbmFunctional.Engine

/// A stratum's cumulative hazard at one time. The other fields are of its logarithm, and zero before the first event.
[<NoEquality; NoComparison>]
type internal BaselineStep =
    {
        Hazard: float
        /// Its slope in each element of θ.
        Slope: float[]
        /// Its variance with θ held at the estimate.
        Variance: float
        /// Its covariance with each element of the estimate.
        Covariance: float[]
    }

/// All that a survival curve needs of one stratum, at some times. It holds nothing of the rows.
[<NoEquality; NoComparison>]
type internal Baseline =
    {
        /// The linear predictor at which the hazards hold.
        Centre: float
        /// The last time at which anyone was observed.
        LastTime: float
        Steps: BaselineStep[]
    }

/// The rows of a proportional hazards model at its estimate.
[<NoEquality; NoComparison>]
type internal Cohort =
    {
        Hazards: Hazards
        Strata: Partition
        Weights: float[]
        /// Each row's weight, or under Efron's rule the mean weight of the events that it is tied with.
        EventWeights: float[]
        /// Each stratum's mean predictor, which is taken off before anything is exponentiated.
        Centres: float[]
        /// Each row's hazard over its stratum's baseline.
        Ratios: float[]
        /// The weighted sum of those over each row's risk set.
        AtRisk: float[]
    }

/// Breslow's estimate of the baseline hazard, with Efron's rule where the model has it, and its error.
module internal Baselines =
    [<Literal>]
    let NoRiskSets =
        "Only a model with risk sets, such as Cox regression, has a baseline hazard."

    let hazardsOf (spec: Spec) : Hazards =
        match spec.Capabilities.Hazards with
        | Some _ when spec.HasEffects -> Checks.refuse "Survival curves do not go with fixed effects. Use strata."
        | Some hazards -> hazards
        | None -> Checks.refuse NoRiskSets

    let strataOf (hazards: Hazards) : Partition =
        match hazards.AtRisk.Strata with
        | null -> Partition(Array.zeroCreate hazards.Events.Length, 1)
        | strata -> strata

    let keyOf (strata: Partition) (stratum: int) : string =
        if isNull strata.KeyOf then
            string (stratum + 1)
        else
            strata.KeyOf.Invoke stratum

    let private timeOf (hazards: Hazards) (row: int) : float =
        hazards.AtRisk.Times.Distinct[hazards.AtRisk.Times.Ranks[row]]

    let private eventTimesAmong (hazards: Hazards) (rows: int[]) : float[] =
        rows
        |> Array.filter (fun row -> hazards.Events[row] = 1.0)
        |> Array.map (timeOf hazards)
        |> Array.distinct
        |> Array.sort

    /// The distinct times of the events, in rising order.
    let eventTimes (hazards: Hazards) : float[] =
        eventTimesAmong hazards (Indices.All hazards.Events.Length)

    let eventTimesByStratum (hazards: Hazards) : float[][] =
        (strataOf hazards).Members() |> Array.map (eventTimesAmong hazards)

    let lastTimes (hazards: Hazards) : float[] =
        (strataOf hazards).Members()
        |> Array.map (Array.fold (fun last row -> max last (timeOf hazards row)) -infinity)

    let checkTime (time: float) : float =
        if not (Double.IsFinite time) then
            Checks.refuse $"The time is {Checks.number time}; survival is predicted at finite times."

        time

    /// 1 for each row that has an event by this time.
    let eventsBy (time: float) (hazards: Hazards) : float[] =
        let passed = hazards.AtRisk.Times.CountUpTo(checkTime time)

        (hazards.AtRisk.Times.Ranks, hazards.Events)
        ||> Array.map2 (fun rank event -> if rank < passed then event else 0.0)

    /// Each stratum's mean of some values, under some weights.
    let meansIn (strata: Partition) (weights: float[]) (values: float[]) : float[] =
        Array.map2 (/) (strata.Sum(Array.map2 (*) weights values)) (strata.Sum weights)

    let private run (total: Expr -> Expr) (terms: float[]) : float[] = (total (Expr.Shared terms)).ToArray()

    /// The rows as they were fitted: copies are real, and those that count for nothing are gone.
    let cohortOf (fit: Fit) : Cohort =
        fit.Regular "survival curves" |> ignore
        let spec = fit.Compiled.Spec
        let hazards, ones = hazardsOf spec, Array.create spec.Observations 1.0
        let strata = strataOf hazards
        let weights = Spec.timesFrequency spec (defaultArg spec.Capabilities.Weights ones)
        let eta = Spec.valuesAt spec fit.Extended spec.Capabilities.Predictors[0].Value
        let centres = meansIn strata weights eta
        let ratios = Vectors.Minus(eta, strata.Spread centres) |> Array.map exp

        {
            Hazards = hazards
            Strata = strata
            Weights = weights
            EventWeights = run hazards.AtRisk.AmongTies weights
            Centres = centres
            Ratios = ratios
            AtRisk = run hazards.AtRisk.FromEnd (Array.map2 (*) weights ratios)
        }

    /// What each row's event adds to its stratum's cumulative hazard by a time.
    let private jumps (cohort: Cohort) (time: float) : float[] =
        eventsBy time cohort.Hazards
        |> Array.mapi (fun i event ->
            if event = 0.0 then
                0.0
            else
                cohort.EventWeights[i] / cohort.AtRisk[i])

    /// Each stratum's cumulative hazard at a time.
    let cumulative (cohort: Cohort) (time: float) : float[] = cohort.Strata.Sum(jumps cohort time)

    let private overAtRisk (cohort: Cohort) (values: float[]) : float[] =
        (values, cohort.AtRisk)
        ||> Array.map2 (fun value total -> if value = 0.0 then 0.0 else value / total)

    /// Each row's weight times the derivative of its stratum's cumulative hazard in that weight: its martingale's steps,
    /// each over the total at risk.
    let private influences (cohort: Cohort) (time: float) : float[] =
        let totals = cohort.Hazards.AtRisk
        let own = run totals.AmongTies (overAtRisk cohort (eventsBy time cohort.Hazards))
        let expected = run totals.UpTo (overAtRisk cohort (jumps cohort time))
        Array.init own.Length (fun i -> cohort.Weights[i] * (own[i] - cohort.Ratios[i] * expected[i]))

    /// One stratum's influences as the scores of the model's groups.
    let private asScores (model: Compiled) (cohort: Cohort) (stratum: int) (scale: float) (values: float[]) : Column =
        let own =
            (cohort.Strata.Labels, values)
            ||> Array.map2 (fun label value -> if label = stratum then scale * value else 0.0)

        Column(model.Smoothing.Groups |> Option.fold (fun _ groups -> groups.Sum own) own, 0.0)

    let private scoresOf (estimate: Estimate) : Column[] =
        (Sums.denseAt estimate.Model estimate.Point.Local).Scores estimate.Point.Local.Theta

    let private reciprocal (hazard: float) : float =
        if hazard > 0.0 then 1.0 / hazard else 0.0

    /// The baselines of some strata at some times.
    let at (times: float[]) (wanted: int[]) (cohort: Cohort) (fit: Fit) : Baseline[] =
        let estimate, uncertainty = fit.Regular "survival curves"
        let model, spec = estimate.Model, estimate.Model.Spec

        let struct (_, gradient) =
            RowValues.WithGradient(
                spec.Capabilities.Predictors[0].Value,
                spec.Observations,
                Spec.layout spec,
                fit.Extended
            )

        let meansAtRisk =
            gradient
            |> Array.map (fun slopes ->
                Array.init spec.Observations (fun i -> cohort.Weights[i] * cohort.Ratios[i] * slopes[i])
                |> run cohort.Hazards.AtRisk.FromEnd
                |> overAtRisk cohort)

        let moves =
            lazy
                Tall.Combine(scoresOf estimate, model.Problem.GroupCount, model.Parameters.ExpandRows uncertainty.Bread)

        let stepsAt (time: float) =
            Cancellation.Check()
            let added, own = jumps cohort time, lazy (influences cohort time)
            let hazards = cohort.Strata.Sum added
            let slopes = meansAtRisk |> Array.map (Array.map2 (*) added >> cohort.Strata.Sum)
            let ifModelHolds = cohort.Strata.Sum(overAtRisk cohort added)

            let stepOf (stratum: int) =
                let scale = reciprocal hazards[stratum]

                // Under the model, the baseline's martingale is uncorrelated with the coefficients' score.
                let variance, covariance =
                    if fit.Options.IsModelBased then
                        ifModelHolds[stratum] * scale * scale, Array.zeroCreate gradient.Length
                    else
                        let scores = asScores model cohort stratum scale own.Value
                        let smoothed = (Sums.smooth model [| scores |]).[0].Values

                        Vectors.Dot(scores.Values, smoothed),
                        moves.Value |> Array.map (fun move -> Vectors.Dot(move.Values, smoothed))

                {
                    Hazard = hazards[stratum]
                    Slope = slopes |> Array.map (fun sums -> -scale * sums[stratum])
                    Variance = variance
                    Covariance = covariance
                }

            Array.map stepOf wanted

        let steps, lasts = Array.map stepsAt times, lastTimes cohort.Hazards

        wanted
        |> Array.mapi (fun place stratum ->
            {
                Centre = cohort.Centres[stratum]
                LastTime = lasts[stratum]
                Steps = steps |> Array.map (fun each -> each[place])
            })

    /// The covariance of the estimate in working coordinates, followed by the logarithms of those baselines' steps, one
    /// stratum after another.
    let jointCovariance (times: float[]) (wanted: int[]) (baselines: Baseline[]) (cohort: Cohort) (fit: Fit) : Dense =
        let estimate, uncertainty = fit.Regular "survival curves"
        let model, own = estimate.Model, uncertainty.Spread.Matrix
        let steps, size = baselines |> Array.collect _.Steps, own.Rows

        // Under the model a cumulative hazard has independent increments.
        let ifModelHolds (r: int) (c: int) =
            if min r c < size || (r - size) / times.Length <> (c - size) / times.Length then
                0.0
            else
                let both = [ steps[r - size]; steps[c - size] ]
                let earlier, later = List.minBy _.Hazard both, List.maxBy _.Hazard both
                earlier.Variance * earlier.Hazard * reciprocal later.Hazard

        let empirical =
            lazy
                (let byTime = Array.map (influences cohort) times

                 let columns =
                     steps
                     |> Array.mapi (fun k step ->
                         asScores
                             model
                             cohort
                             wanted[k / times.Length]
                             (reciprocal step.Hazard)
                             byTime[k % times.Length])

                 let moves =
                     Tall.Combine(scoresOf estimate, model.Problem.GroupCount, uncertainty.Bread)

                 Sums.outerOf model (Array.append moves columns))

        Dense.Of(
            size + steps.Length,
            size + steps.Length,
            fun r c ->
                if max r c < size then own[r, c]
                elif fit.Options.IsModelBased then ifModelHolds r c
                else empirical.Value[r, c]
        )
