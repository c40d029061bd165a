namespace RbmFunctional.Core

open System.Text.Json.Serialization
open RbmFunctional
open RbmFunctional.Core.Stored
open RbmFunctional.Engine
open RbmFunctional.Reports

[<Sealed; JsonConverter(typeof<ResultJsonConverter>)>]
type internal SurvivalPlot(fields: Fields) =
    inherit Reportable()

    interface IResult with
        member _.Fields = fields

/// As much of some survival curves as a plot can show.
module internal SurvivalPlotting =
    /// More curves than this would hide each other.
    [<Literal>]
    let MostCurves = 8

    /// Each time costs a pass over the rows, so a curve has between these numbers of them, and fewer for more rows.
    [<Literal>]
    let private FewestTimes = 40

    [<Literal>]
    let private MostTimes = 300

    [<Literal>]
    let private MostRowTimes = 4_000_000

    /// The times of the events, or evenly many of them, and then the last time of all.
    let private timesOf ({ Hazards = hazards }: Cohort) : float[] =
        let rows = hazards.Events.Length

        let all = Baselines.eventTimes hazards

        let count = min all.Length (max FewestTimes (min MostTimes (MostRowTimes / rows)))

        [|
            for k in 0 .. count - 1 -> all[int (int64 k * int64 (all.Length - 1) / int64 (max 1 (count - 1)))]
            yield Array.max (Baselines.lastTimes hazards)
        |]
        |> Array.distinct

    let private plotOf (note: string) (times: float[]) (curves: Fields[]) : Reportable =
        SurvivalPlot(result ResultKind.SurvivalCurves [ "note" => note; "times" => times; "curves" => curves ])

    /// Each row's curve with its limits, as far as its stratum was observed.
    let private withLimits
        (whose: string)
        (names: string[])
        (rows: Linearised)
        (keys: string[] option)
        (cohort: Cohort)
        (fit: Fit)
        : Reportable =
        let times, lasts = timesOf cohort, Baselines.lastTimes cohort.Hazards
        let state = FitStates.ofFit fit
        let all = (SurvivalCurves.ofRows false times rows keys state).Rows

        let curve (place: int) (stratum: int) =
            let own =
                Rows.where (fun k -> stratum >= 0 && times[k] <= lasts[stratum]) times.Length
                |> Array.map (fun k -> all[place * times.Length + k])

            row
                [
                    "name" => names[place]
                    "survival" => (own |> Array.map _.Estimate)
                    "lower" => (own |> Array.map _.Lower)
                    "upper" => (own |> Array.map _.Upper)
                ]

        SurvivalCurves.strataIn (FitStates.hazards state) names.Length keys
        |> Array.mapi curve
        |> plotOf $"Survival of {whose}, with {Checks.number (100.0 * fit.Level)}%% limits at each time." times

    /// The curves of some new rows.
    let ofRows (names: string[]) (predictor: Expr) (keys: string[] option) (fit: Fit) : Reportable =
        let cohort = Baselines.cohortOf fit

        withLimits "each new row" names (Linearised.ofExpression (FitStates.ofFit fit) predictor) keys cohort fit

    /// The curve at the mean covariates of each stratum, or of the largest ones.
    let private atMeans (fit: Fit) : Reportable =
        let cohort, spec = Baselines.cohortOf fit, fit.Compiled.Spec
        let sizes, count = cohort.Strata.Sum cohort.Weights, cohort.Strata.Count

        let shown =
            Array.init count id
            |> Array.sortByDescending (Array.get sizes)
            |> Array.truncate MostCurves
            |> Array.sortBy (Baselines.keyOf cohort.Strata)

        let all =
            Linearised.ofExpression (FitStates.ofFit fit) spec.Capabilities.Predictors[0].Value

        let means = Baselines.meansIn cohort.Strata cohort.Weights >> Rows.pick shown
        let keys = Array.map (Baselines.keyOf cohort.Strata) shown

        let rows =
            { all with
                Values = means all.Values
                Gradient = all.Gradient |> Array.map (fun slopes -> Column(means slopes.Values, 0.0))
            }

        let whose, names =
            if count = 1 then
                "a row with the mean covariates", [| "" |]
            elif count = shown.Length then
                "a row with each stratum's mean covariates", keys
            else
                $"a row with the mean covariates of each of the {shown.Length} largest strata", keys

        withLimits whose names rows (Some keys) cohort fit

    /// Reports show those unasked, so a fit that has no curves gets the reason in their place.
    let ofStrata (fit: Fit) : Reportable =
        try
            atMeans fit
        with
        | :? InputException as error -> plotOf error.Message [||] [||]
        | :? System.InvalidOperationException as error when error.Data.Contains(nameof FitStatus) ->
            plotOf error.Message [||] [||]

    /// For each level of a column, the mean of the curves of the rows that are counted, under that level's linear predictor.
    let adjusted (column: string) (levels: string[]) (predictors: Expr[]) (counted: float[]) (fit: Fit) : Reportable =
        let cohort = Baselines.cohortOf fit
        let times, labels = timesOf cohort, cohort.Strata.Labels
        let hazards = Array.map (Baselines.cumulative cohort) times

        let weights =
            Array.map2 (*) cohort.Weights (Option.foldBack Rows.pick fit.RowsInUse counted)

        let curve (level: string) (predictor: Expr) =
            let ratios =
                Spec.valuesAt fit.Model.Spec fit.Extended predictor
                |> Option.foldBack Rows.pick fit.RowsInUse
                |> Array.mapi (fun i eta -> exp (eta - cohort.Centres[labels[i]]))

            let mean (byStratum: float[]) =
                let survival =
                    ratios |> Array.mapi (fun i ratio -> exp (-ratio * byStratum[labels[i]]))

                Vectors.Dot(survival, weights) / Array.sum weights

            row [ "name" => $"{column}={level}"; "survival" => Array.map mean hazards ]

        Array.map2 curve levels predictors
        |> plotOf
            $"Adjusted survival: the mean of the rows' curves with every row's {column} at that level, at the fit's estimate."
            times
