namespace RbmFunctional.Core

open RbmFunctional
open RbmFunctional.Engine

/// A model of proportional hazards at an estimate, on the rows that were fitted.
[<NoEquality; NoComparison>]
type internal HazardsAt =
    {
        Hazards: Hazards
        /// Takes from a column what no risk set can see.
        Centred: float[] -> float[]
        /// The centred linear predictor's exponential.
        Risks: float[]
        Weights: float[]
        /// The weighted sum of the risks that are present at each row's time.
        AtRisk: float[]
        /// The weight with which each row's event counts. Under Efron's rule, tied events share their mean weight.
        EventWeights: float[]
    }

/// The covariates that have an estimate, beside their means in the risk sets.
[<NoEquality; NoComparison>]
type internal RiskSetMeans =
    {
        At: HazardsAt
        /// Each covariate's place in θ, and its term.
        Places: int[]
        Terms: string[]
        Covariates: float[][]
        /// In each row with an event, the covariate's mean over those at risk, weighted by their risks.
        Means: float[][]
        /// Schoenfeld's residuals: an event's covariate less that mean. They are zero in the other rows.
        Residuals: float[][]
    }

/// Martingale and Schoenfeld residuals, and the sums over risk sets that they come from.
module internal HazardResiduals =
    let private total (sweep: Sweep) (hazards: Hazards) (terms: float[]) : float[] =
        let totals = Array.zeroCreate terms.Length
        hazards.AtRisk.Slots.Run(sweep, terms, totals)
        totals

    /// None unless the model declares risk sets. `theta` is followed by any fixed effects.
    let at (spec: Spec) (theta: float[]) : HazardsAt option =
        spec.Capabilities.Hazards
        |> Option.map (fun hazards ->
            let rows, totals = spec.Observations, hazards.AtRisk

            let strata =
                match totals.Strata with
                | null -> [| Array.init rows id |]
                | groups -> groups.Members()

            let plain = totals.WithoutTieRule()

            let centred =
                RiskSets.centring (RiskSets.create strata hazards.Events (plain.SinceOrigin()) (Some plain))

            let risks =
                Spec.valuesAt spec theta spec.Capabilities.Predictors[0].Value
                |> centred
                |> Array.map exp

            let weights =
                spec.Capabilities.Weights
                |> Option.defaultWith (fun () -> Array.create rows 1.0)
                |> Spec.timesFrequency spec

            {
                Hazards = hazards
                Centred = centred
                Risks = risks
                Weights = weights
                AtRisk = total Sweep.FromEnd hazards (Vectors.Times(weights, risks))
                EventWeights = total Sweep.AmongTies hazards (Vectors.Times(weights, hazards.Events))
            })

    /// For each row, the sum of these values over the events that it was at risk of, each times its chance of being that event.
    let private shares (at: HazardsAt) (values: float[]) : float[] =
        Vectors.Times(at.Risks, total Sweep.UpTo at.Hazards (Array.map2 (/) values at.AtRisk))

    /// Each row's expected number of events. Its event less this is its martingale residual.
    let expected (at: HazardsAt) : float[] = shares at at.EventWeights

    let means (model: Compiled) (at: HazardsAt) : RiskSetMeans =
        let predictor, died = model.Spec.Capabilities.Predictors[0], at.Hazards.Events
        let first = (Spec.layout model.Spec).OffsetOf predictor.Coefficients

        let kept =
            Rows.where (fun k -> not (Compiled.isAliased model (first + k))) predictor.Coefficients.Length

        let covariates =
            kept |> Array.map (fun k -> at.Centred(predictor.Design[k].ToArray died.Length))

        let weighted, scale =
            Vectors.Times(at.Weights, at.Risks), Array.map2 (/) died at.AtRisk

        let means =
            covariates
            |> Array.map (fun x -> Vectors.Times(scale, total Sweep.FromEnd at.Hazards (Vectors.Times(weighted, x))))

        {
            At = at
            Places = Array.map ((+) first) kept
            Terms = Array.map (Array.get predictor.Design.TermList) kept
            Covariates = covariates
            Means = means
            Residuals =
                (covariates, means)
                ||> Array.map2 (fun x mean ->
                    Vectors.Minus(Vectors.Times(died, x), total Sweep.AmongTies at.Hazards mean))
        }

    /// The sum over the events of `factors` times the weighted Schoenfeld residuals. With ones, it is the score.
    let score (sets: RiskSetMeans) (factors: float[]) : float[] =
        let weights = Vectors.Times(sets.At.Weights, factors)

        sets.Residuals
        |> Array.map (fun residuals -> Array.fold2 (fun sum w r -> sum + w * r) 0.0 weights residuals)

    /// The sum over the events of `factors` times the covariates' variance in the risk set. With ones, it is the information.
    /// The second moments are summed by row and not by event, so no risk set needs a matrix of its own.
    let information (sets: RiskSetMeans) (factors: float[]) : Dense =
        let squares (columns: float[][]) (weights: float[]) =
            Tall.Cross(
                columns |> Array.map (fun x -> Column(x, 0.0)),
                columns |> Array.map (fun x -> Column(Vectors.Times(weights, x), 0.0)),
                weights.Length
            )

        let ofEvents = Vectors.Times(sets.At.EventWeights, factors)
        let ofRows = Vectors.Times(sets.At.Weights, shares sets.At ofEvents)
        (squares sets.Covariates ofRows).Plus(-1.0, squares sets.Means ofEvents)

    /// What each event says of the coefficients at its time: β plus the number of events times j⁻¹ times its residuals.
    /// They are NaN if j is singular.
    let scaled (theta: float[]) (sets: RiskSetMeans) : float[][] =
        let died = sets.At.Hazards.Events

        match Factor.Cholesky(information sets died) with
        | null -> sets.Places |> Array.map (fun _ -> Array.create died.Length nan)
        | j ->
            let residuals = sets.Residuals |> Array.map (fun values -> Column(values, 0.0))

            Tall.Combine(residuals, died.Length, j.Inverse().Scale(Array.sum died))
            |> Array.map2 (fun place (moves: Column) -> Array.map ((+) theta[place]) moves.Values) sets.Places
