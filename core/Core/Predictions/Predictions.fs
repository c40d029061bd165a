/// Expressions, means and other quantities in new rows, from a fit or from a saved model.
module internal RbmFunctional.Core.Predicting

open RbmFunctional
open RbmFunctional.Engine

/// Predictions of values that lie within a range, with limits from the scale of that range.
let within (range: float * float) (rows: Linearised) (state: FitState) : Predictions =
    RowEstimates.predict range false [||] [| Scales.within range rows |] state

let expression (range: float * float) (value: Expr) (state: FitState) : Predictions =
    Condition.RefuseBranches()
    within range (Linearised.ofExpression state value) state

let private hidesEffects (given: NewRows) (state: FitState) : bool =
    state.Layout.Sets.Length > 0 && given.Levels.IsNone

/// The inputs of a curve.
let private withArgument (state: FitState) (argument: float) (predictors: Linearised[]) : Linearised[] =
    Array.append
        predictors
        [|
            Linearised.ofData state (Array.create predictors[0].Values.Length argument)
        |]

/// Predicts from the rows' predictors by `seen`. In a new group, the curves are averaged over the random effects instead.
let private byGroup
    (range: float * float)
    (labels: string[])
    (curves: unit -> (Curve * float)[])
    (seen: Linearised[] -> FitState -> Predictions)
    (given: NewRows)
    (state: FitState)
    : Predictions =
    let predictors = InNewRows.linearised given state

    let averaged (variance: Linearised) (source: FitState) =
        let average (curve: Curve, argument: float) =
            Array.append (withArgument state argument predictors) [| variance |]
            |> GroupPredictions.average state curve
            |> Scales.within range

        RowEstimates.predict range false labels (Array.map average (curves ())) source

    match state.Groups with
    | Some _ -> GroupPredictions.predict given.Groups.Value predictors seen averaged state
    | None -> seen predictors state

let private predictAt
    (quantity: Predictable)
    (labels: string[])
    (values: float[])
    (given: NewRows)
    (state: FitState)
    : Predictions =
    let curves = values |> Array.map (fun value -> quantity.At value, value)

    let seen (predictors: Linearised[]) (source: FitState) =
        let predicted (curve: Curve, argument: float) =
            fst (Linearised.through state curve.OnScale given.Count (withArgument state argument predictors))
            |> Scales.throughLink state curve.Inverse

        RowEstimates.predict MeanRange.unbounded (hidesEffects given state) labels (Array.map predicted curves) source

    // The average of a chance is a chance, but the average of a quantile is no quantile.
    let chances () =
        if quantity.Labels.Length = 0 && quantity.Name <> "survival" then
            Checks.refuse
                $"With random effects, '{quantity.Name}' is predicted only for the groups that were fitted, and some rows have a new or a missing group. For those, predict the mean or the survival."

        curves

    byGroup MeanRange.probability labels chances seen given state

let private checkSome (name: string) (values: float[]) : unit =
    if values.Length = 0 then
        Checks.atLeast $"The number of values at which to predict '{name}'" 1 0

/// Survival or its quantiles under proportional hazards, in rows with these keys of their strata.
let fromHazards
    (name: string)
    (values: float[])
    (strata: string[] option)
    (given: NewRows)
    (state: FitState)
    : Predictions =
    FitStates.hazards state |> ignore
    checkSome name values
    let predictor = (InNewRows.linearised given state)[0]

    match name with
    | "survival" -> SurvivalCurves.ofRows true values predictor strata state
    | "quantile" -> SurvivalQuantiles.predict values predictor strata state
    | _ -> Checks.refuse $"The model cannot predict '{name}'; it has 'survival' and 'quantile'."

let quantity (name: string) (values: float[]) (given: NewRows) (state: FitState) : Predictions =
    let known =
        state.Quantities.Value |> Array.filter (fun each -> each.Labels.Length = 0)

    checkSome name values

    match known |> Array.tryFind (fun each -> each.Name = name) with
    | Some found ->
        predictAt found (values |> Array.map (fun at -> name + " at " + Checks.number at)) values given state
    | None when state.Hazards.IsSome -> fromHazards name values None given state
    | None ->
        Checks.refuse
            $"The model cannot predict '{name}'. Besides its mean it has {Checks.quoted (known |> Array.map _.Name)}."

let private meanOfRows (given: NewRows) (state: FitState) : Predictions =
    let curve, range =
        state.Mean.Value
        |> Option.defaultWith (fun () -> InNewRows.lacksMean "predicted means" state.Hazards.IsSome)

    let seen (predictors: Linearised[]) (source: FitState) =
        let predicted =
            if predictors.Length = 1 && curve.OnScale.Reads.Length = 0 then
                Scales.throughLink state curve.OnScale predictors[0]
            else
                Scales.alongPredictors state curve.OnScale (withArgument state 0.0 predictors)

        RowEstimates.predict range (hidesEffects given state) [||] [| predicted |] source

    byGroup range [||] (fun () -> [| curve, 0.0 |]) seen given state

/// The mean, or the probability of each category.
let mean (given: NewRows) (state: FitState) : Predictions =
    if
        hidesEffects given state
        && given.Designs.Length < state.Layout.Sets.Length
        && state.Predictors.Length > 1
    then
        Checks.refuse
            "Each linear predictor has fixed effects of its own, so each needs its design, and their sum as an offset."

    match state.Quantities.Value |> Array.tryFind (fun each -> each.Labels.Length > 0) with
    | Some categories -> predictAt categories categories.Labels (Array.init categories.Labels.Length float) given state
    | None -> meanOfRows given state

/// The mean of a fit, in rows that are given by their designs.
let meanOfDesigns (designs: (Design * float[] option) list) (fit: Fit) : Predictions =
    let spec = fit.Model.Spec
    let known = spec.Capabilities

    if
        spec.IsCoupled
        && spec.IsObjective
        && known.RandomEffects.IsNone
        && known.Mean.IsSome
    then
        Checks.refuse
            "An autologistic row's mean depends on its neighbours' responses, so it cannot be predicted from covariates. Simulate from the fit instead."

    mean (InNewRows.withGroups spec (InNewRows.ofDesigns designs)) (FitStates.ofFit fit)

/// Predictions for some rows of a table, placed among null ones for the others.
let spread (count: int) (rows: int[]) (notes: string[]) (level: float) (known: Predictions option) : Predictions =
    let labels = known |> Option.fold (fun _ own -> Seq.toArray own.Labels) [||]
    let width = max 1 labels.Length

    let placed (widen: Predictions -> Predictions) =
        let all = Array.create (count * width) (Prediction(nan, nan, nan, nan, nan))

        for some in known |> Option.map widen |> Option.toList do
            some.Rows
            |> Seq.iteri (fun place each -> all[rows[place / width] * width + place % width] <- each)

        all

    let warnings () =
        Seq.append notes (known |> Option.toList |> Seq.collect _.Warnings)
        |> Seq.toArray

    match known with
    | Some whole when rows.Length = count && notes.Length = 0 -> whole
    | _ -> Predictions(placed id, labels, level, Later.make warnings, Some(fun () -> placed _.Simultaneous()))
