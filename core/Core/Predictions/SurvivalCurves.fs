/// Survival in new rows of a proportional hazards model, with limits from the scale of the log cumulative hazard.
module internal RbmFunctional.Core.SurvivalCurves

open System
open System.Collections.Generic
open RbmFunctional
open RbmFunctional.Engine

/// A covariate that differs by less than this share from its mean among those at risk is equal to it.
[<Literal>]
let private Rounding = 1e-11

/// With more steps of the baselines than this, a band takes Šidák's level and simulates nothing.
[<Literal>]
let private MostSimulated = 400

/// One row at one time.
[<NoEquality; NoComparison>]
type private Cell =
    {
        /// NaN where the row has no prediction.
        LogHazard: float
        Error: float
        Freedom: float
        /// Its slope in the working coordinates.
        Contrast: float[]
    }

let private predictionOf (cell: Cell) (reach: float) : Prediction =
    let survival (shift: float) = exp -(exp (cell.LogHazard + shift))
    let slope = exp (cell.LogHazard - exp cell.LogHazard)

    Prediction(
        survival 0.0,
        slope * cell.Error,
        cell.Freedom,
        survival (reach * cell.Error),
        survival (-reach * cell.Error)
    )

/// Welch's degrees of freedom for the coefficients' part of a variance and the baseline's, which has one fewer than there are units.
let private freedomOf (units: float) (ofCoefficients: float, freedom: float) (ofBaseline: float) : float =
    let share = ofCoefficients / (ofCoefficients + ofBaseline)
    let own = if share > 0.0 then share * share / freedom else 0.0
    min units (1.0 / (own + (1.0 - share) * (1.0 - share) / units))

/// Each row at each time in turn. A row's baseline is None if its stratum is new.
let private cellsOf
    (count: int)
    (rows: Linearised)
    (baselines: Baseline option[])
    (state: FitState)
    : Cell[] * Linearised =
    let precision = state.OfParameters.Value
    let spread = precision.Spread

    let steps =
        Array.init (baselines.Length * count) (fun k -> baselines[k / count] |> Option.map _.Steps[k % count])

    let slope (element: int) (own: Column) (k: int) =
        match steps[k] with
        | Some step when step.Hazard > 0.0 ->
            let sum = own[k / count] + step.Slope[element]

            if abs sum <= Rounding * abs own[k / count] then
                0.0
            else
                sum
        | _ -> 0.0

    let logHazard (k: int) =
        match baselines[k / count] with
        | Some own -> rows.Values[k / count] - own.Centre + log own.Steps[k % count].Hazard
        | None -> nan

    let linear =
        { rows with
            Values = Array.init steps.Length logHazard
            Gradient =
                rows.Gradient
                |> Array.mapi (fun element own -> Column(Array.init steps.Length (slope element own), 0.0))
        }

    let isEstimable = Linearised.estimable state.Free.Value linear
    let contrasts = Array.init steps.Length (Linearised.contrast precision linear)

    let parts =
        contrasts |> Array.map (fun contrast -> pown (Spread.error spread contrast) 2)

    let freedoms = RowEstimates.freedomsOf precision linear parts

    let cell (k: int) (step: BaselineStep option) =
        let known = step |> Option.filter (fun _ -> isEstimable[k])

        let error (own: BaselineStep) =
            sqrt (
                parts[k]
                + 2.0 * Vectors.Dot(Tall.RowOf(linear.Gradient, k), own.Covariance)
                + own.Variance
            )

        {
            LogHazard = if known.IsSome then linear.Values[k] else nan
            Error = known |> Option.fold (fun _ -> error) nan
            Freedom =
                match known with
                | Some own when spread.Common.IsNone && parts[k] + own.Variance > 0.0 ->
                    freedomOf (FitStates.hazards state).Freedom (parts[k], freedoms[k]) own.Variance
                | _ -> freedoms[k]
            Contrast = contrasts[k]
        }

    Array.mapi cell steps, linear

/// Each row's stratum among the fitted ones, or −1.
let strataIn (hazards: HazardState) (rows: int) (keys: string[] option) : int[] =
    match keys with
    | Some given ->
        Checks.rowCount "The stratum key" rows given.Length

        given
        |> Array.map (fun key ->
            if isNull key then
                -1
            else
                hazards.Places.GetValueOrDefault(key, -1))
    | None when hazards.Strata.Length = 1 -> Array.zeroCreate rows
    | None ->
        Checks.refuse
            "The model has a baseline for each stratum, so the new rows need their strata. Predict a table, or use Fit.predictInStrata."

let private doubts (areChosen: bool) (times: float[]) (baselines: Baseline option[]) (cells: Cell[]) : string list =
    let counted (holds: Baseline option -> float -> Cell -> bool) (text: string) =
        let inRow (row: int) =
            Seq.indexed times
            |> Seq.exists (fun (k, time) -> holds baselines[row] time cells[row * times.Length + k])

        match Rows.where inRow baselines.Length with
        | [||] -> None
        | some -> Some $"{some.Length} row(s) {text}"

    List.choose
        id
        [
            counted
                (fun own _ _ -> own.IsNone)
                "have no prediction: the fitted data lack their stratum, so it has no baseline hazard."
            counted
                (fun own _ cell -> own.IsSome && Double.IsNaN cell.LogHazard)
                "have no prediction: the fitted data cannot estimate their combination of covariates and stratum."
            counted
                (fun _ _ cell -> Double.IsFinite cell.LogHazard && Double.IsNaN cell.Error)
                "have no limits: one row or cluster determines their survival, or its variance is estimated below zero."
            counted
                (fun _ _ cell -> areChosen && cell.LogHazard = -infinity)
                "are predicted before any event in their stratum. Survival is 1 there, and its limits show no error."
            counted
                (fun own time _ -> areChosen && own |> Option.exists (fun each -> time > each.LastTime))
                "are predicted beyond the last time observed in their stratum. The curve is carried forward there, so survival is likely to be lower."
        ]

/// Survival at each time in each row, from the rows' linear predictors and the keys of their strata. `areChosen` says
/// that a user chose the times, and so must be told of those that lie outside the data.
let ofRows
    (areChosen: bool)
    (times: float[])
    (rows: Linearised)
    (keys: string[] option)
    (state: FitState)
    : Predictions =
    let hazards, precision = FitStates.hazards state, state.OfParameters.Value
    let strata = strataIn hazards rows.Values.Length keys
    let wanted = strata |> Array.filter ((<=) 0) |> Array.distinct |> Array.sort
    let fitted = hazards.At times wanted

    let places =
        strata |> Array.map (fun stratum -> Array.BinarySearch(wanted, stratum))

    let baselines = places |> Array.map (fun place -> Array.tryItem place fitted)
    let cells, linear = cellsOf times.Length rows baselines state
    let usable = Rows.where (fun k -> cells[k].Error > 0.0) cells.Length

    let at (level: float) =
        Array.map2 predictionOf cells (Precision.reaches precision level (cells |> Array.map _.Freedom))

    let band () =
        let steps = wanted.Length * times.Length

        let contrastOf (k: int) =
            let step = places[k / times.Length] * times.Length + k % times.Length
            Array.append cells[k].Contrast (Vectors.Unit(steps, step, 1.0))

        match hazards.Joint with
        | Some covariance when steps <= MostSimulated ->
            let joint =
                covariance times wanted fitted
                |> Spread.withFreedom (defaultArg precision.Spread.Common infinity)

            at (Simultaneous.levelOfEach state.Level joint (Array.map contrastOf usable))
        | _ -> at (state.Level ** (1.0 / float (max 1 usable.Length)))

    let warnings () =
        [|
            yield! doubts areChosen times baselines cells
            if Array.exists (Linearised.isSeparated state linear) usable then
                RowEstimates.Separated
            else
                let sample =
                    [| 0 .. max 1 (usable.Length / RowEstimates.MostChecked) .. usable.Length - 1 |]

                yield! precision.Cautions "some predictions" (sample |> Array.map (fun k -> cells[usable[k]].Contrast))
        |]

    let labels = times |> Array.map (fun time -> "survival at " + Checks.number time)
    Predictions(at state.Level, labels, state.Level, Later.make warnings, Some band)
