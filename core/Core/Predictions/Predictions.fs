namespace RbmFunctional.Core

open System
open RbmFunctional
open RbmFunctional.Engine

/// Rows to predict.
[<NoEquality; NoComparison>]
type internal NewRows =
    {
        /// The covariates and any offset of each linear predictor.
        Designs: (Design * float[] option) list
        /// Their levels of the fixed effects. Without them, the offsets must hold the effects.
        Levels: RowLevels[] option
        /// Their covariates for the random effects, and their groups' keys, which are null where they are missing.
        Groups: (Design * string[]) option
    }

/// Expressions and means in new rows.
module internal Predicting =
    let rowsOf (designs: (Design * float[] option) list) : NewRows =
        {
            Designs = designs
            Levels = None
            Groups = None
        }

    let private onScaleOf (range: float * float) (labels: string[]) (expressions: Expr[]) (fit: Fit) : Predictions =
        RowEstimates.predict range false labels expressions fit (fun values errors freedoms reaches ->
            values
            |> Array.mapi (fun i value ->
                let limit (margin: float) =
                    if margin = 0.0 then
                        value
                    else
                        MeanRange.moved range value margin

                let margin = reaches[i] * errors[i]
                Prediction(value, errors[i], freedoms[i], limit -margin, limit margin)))

    let predict (expression: Expr) (fit: Fit) : Predictions =
        Condition.RefuseBranches()
        onScaleOf MeanRange.unbounded [||] [| expression |] fit

    let meanOf (what: string) (spec: Spec) : Mean =
        spec.Capabilities.Mean
        |> Option.defaultWith (fun () ->
            if spec.Capabilities.Hazards.IsSome then
                Checks.refuse
                    "A proportional hazards model has no mean. Ask for its survival at some time: --at survival=TIME, or in code Predict(table, \"survival\", time) and RiskTimes for averages."

            Checks.refuse
                $"Only a model with a mean, such as a regression, has {what}. For another, predict an expression of your own.")

    /// The model's predictors in other rows. One that has only an intercept needs no design.
    let predictorsAt (given: NewRows) (spec: Spec) : Expr[] =
        let withEffects (predictor: LinearPredictor) (own: Expr) =
            match predictor.Effects, given.Levels with
            | Some effects, Some levels -> own + Effects.In(effects.Set, levels).Value
            | _ -> own

        spec.Capabilities.Predictors
        |> Array.mapi (fun k predictor ->
            let isShared =
                obj.ReferenceEquals(predictor.Design, spec.Capabilities.Predictors[0].Design)

            let place = if k >= given.Designs.Length && isShared then 0 else k

            match List.tryItem place given.Designs with
            | Some(_, offset) when predictor.Effects.IsSome && given.Levels.IsNone && offset.IsNone ->
                Checks.refuse
                    "The model has fixed effects, so the new rows need their sum as an offset, with any other."
            | Some(_, None) when predictor.Offset.IsSome ->
                Checks.refuse "The model has an offset, so the new rows need one too."
            | Some(whole, offset) ->
                // A model whose thresholds or effects stand for an intercept takes the same design as any other.
                let design =
                    if whole.Width > predictor.Design.Width then
                        whole.Without "(Intercept)"
                    else
                        whole

                let plain = LinearPredictor(predictor.Coefficients, design)

                match offset with
                | Some values -> withEffects predictor (plain.WithOffset values).Value
                | None -> withEffects predictor plain.Value
            | None when
                predictor.Design.Columns |> Array.forall (_.Values >> isNull)
                && predictor.Offset.IsNone
                ->
                predictor.Coefficients.Dot(ReadOnlySpan(Tall.RowOf(predictor.Design.Columns, 0)))
            | None ->
                Checks.refuse
                    $"The model has {spec.Capabilities.Predictors.Length} linear predictors, and the new rows need a design for each.")

    let private hidesEffects (given: NewRows) (fit: Fit) : bool =
        fit.Model.HasEffects && given.Levels.IsNone

    /// The model's mean as an expression, given its linear predictors.
    let meanAt (predictors: Expr[]) (spec: Spec) : Expr = (meanOf "a mean" spec).Of predictors

    /// The groups of new rows. Rows that come without any are of new groups, and their design holds the effects' covariates.
    let private groupsOf (given: NewRows) (spec: Spec) : Design * string[] =
        given.Groups
        |> Option.defaultWith (fun () ->
            let own, design = Marginal.designOf spec, fst given.Designs.Head

            let column (k: int) (name: string) =
                match Array.IndexOf(design.NameList, name) with
                | _ when isNull own.Columns[k].Values -> struct (name, own[k])
                | -1 -> Checks.refuse $"The random effects multiply '{name}', which the new rows' design lacks."
                | place -> struct (name, design[place])

            Design.FromExpressions(design.Rows, Array.mapi column own.NameList), Array.create design.Rows null)

    let private overEffects (design: unit -> Design) (predictors: Expr[]) (spec: Spec) : Expr =
        if spec.Capabilities.RandomEffects.IsSome then
            let z = design ()
            Marginal.average (fun etas -> meanAt etas spec) predictors (Marginal.covariance spec z z)
        else
            meanAt predictors spec

    /// The mean in the model's own rows, averaged over any random effects.
    let ownMean (spec: Spec) : Expr =
        overEffects (fun () -> Marginal.designOf spec) (Capabilities.predictors spec.Capabilities) spec

    /// The same in other rows.
    let meanIn (given: NewRows) (spec: Spec) : Expr =
        overEffects (fun () -> fst (groupsOf given spec)) (predictorsAt given spec) spec

    /// Predicts from the rows' predictors by `seen`. In a new group, `values` are averaged over the random effects instead.
    let private byGroup
        (range: float * float)
        (labels: string[])
        (values: Lazy<(Expr[] -> Expr)[]>)
        (seen: RowPredictors -> Fit -> Predictions)
        (given: NewRows)
        (fit: Fit)
        : Predictions =
        let spec = fit.Model.Spec
        let predictors = predictorsAt given spec

        let averaged (variance: Expr) (source: Fit) =
            let average (value: Expr[] -> Expr) =
                (Marginal.near source value predictors variance).Invoke(predictors, variance)
                + Expr.Shared(Array.zeroCreate variance.Rows)

            onScaleOf range labels (Array.map average values.Value) source

        if spec.Capabilities.RandomEffects.IsSome then
            GroupPredictions.predict (groupsOf given spec) predictors seen averaged fit
        else
            seen
                {
                    Values = predictors
                    Remaining = None
                }
                fit

    let private inRows (fit: Fit) (rows: int) (expression: Expr) : float[] =
        RowValues.Of(expression, rows, Spec.layout fit.Model.Spec, fit.Extended)

    /// Limits are found for the linear predictor and then mapped to the mean, so they respect its range.
    let private throughLink
        (fit: Fit)
        (mean: Expr -> Expr)
        (eta: float[])
        (errors: float[])
        (freedoms: float[])
        (reaches: float[])
        : Prediction[] =
        let meanAt (values: float[]) =
            inRows fit eta.Length (mean (Expr.Shared values))

        let margins = Array.map2 (*) reaches errors

        let centre, below, above =
            meanAt eta, meanAt (Vectors.Minus(eta, margins)), meanAt (Vectors.Plus(eta, 1.0, margins))

        let slopes =
            inRows fit eta.Length (Expr.Derivative(Func<Expr, Expr> mean, Expr.Shared eta))

        let row (i: int) =
            let low, high =
                if slopes[i] >= 0.0 then
                    below[i], above[i]
                else
                    above[i], below[i]

            // An inverse link with a pole inside the interval leaves the mean unbounded on that side.
            let limit (side: float) (value: float) =
                let isInOrder = side * (value - centre[i]) >= 0.0 || value = centre[i]

                if isInOrder || Double.IsNaN(centre[i] + margins[i]) then
                    value
                else
                    side * infinity

            Prediction(centre[i], abs slopes[i] * errors[i], freedoms[i], limit -1.0 low, limit 1.0 high)

        Array.init eta.Length row

    /// The rates at which the predictors move to a mean's limits: each by its variance times the mean's slope in it,
    /// which is the shortest way there. They are scaled so that nothing underflows.
    let private ratesOf (mean: Mean) (predictors: Expr[]) (fit: Fit) (rows: int) : Expr[] =
        let rate (k: int) (predictor: Expr) =
            let slope =
                Expr.Derivative((fun eta -> mean.Of(Array.updateAt k eta predictors)), predictor)

            (predict (predictor + Expr.Shared(Array.zeroCreate rows)) fit).Rows
            |> Seq.map2
                (fun slope (own: Prediction) -> slope * pown (own.StdError.GetValueOrDefault 1.0) 2)
                (inRows fit rows slope)
            |> Expr.Column

        if predictors.Length = 1 then
            [| Expr.One |]
        else
            let rates = Array.mapi rate predictors
            let size = rates |> Array.sumBy Expr.Abs
            rates |> Array.map (fun each -> Expr.Where(size .> 0.0, each / size, Expr.One))

    /// The same for a mean that has other predictors or parameters too. Its error is turned into one along a line through
    /// the predictors, so a mean that is a multiple of exp(η) gets its limits on the log scale.
    let private alongPredictors
        (mean: Mean)
        (predictors: Expr[])
        (fit: Fit)
        (values: float[])
        (errors: float[])
        (freedoms: float[])
        (reaches: float[])
        : Prediction[] =
        let rates = ratesOf mean predictors fit values.Length

        let moved (shift: Expr) =
            mean.Of(Array.map2 (fun (eta: Expr) (rate: Expr) -> eta + shift * rate) predictors rates)

        let slopes =
            inRows fit values.Length (Expr.Derivative(Func<Expr, Expr> moved, Expr.Zero))

        let shifts =
            values |> Array.map (fun value -> if Double.IsNaN value then nan else 0.0)

        let ofShift (error: float) (slope: float) =
            if error = 0.0 then 0.0 else error / abs slope

        throughLink fit moved shifts (Array.map2 ofShift errors slopes) freedoms reaches

    /// Predictions of an expression that lies between 0 and 1, with limits from the scale of its log-odds.
    let predictChance (chance: Expr) (fit: Fit) : Predictions =
        onScaleOf MeanRange.probability [||] [| chance |] fit

    let categoriesOf (spec: Spec) : Quantity option =
        spec.Capabilities.Quantities
        |> Array.tryFind (fun quantity -> quantity.Labels.Length > 0)

    let private predictAt
        (quantity: Quantity)
        (labels: string[])
        (values: float[])
        (given: NewRows)
        (fit: Fit)
        : Predictions =
        // Without covariates a predictor is the same in every row, and must still give a prediction for each.
        let rows = Expr.Shared(Array.zeroCreate (fst given.Designs.Head).Rows)

        let scaled (etas: Expr[]) =
            values |> Array.map (fun value -> quantity.OnScale value etas + rows)

        let seen (predictors: RowPredictors) (source: Fit) =
            let finish (etas: float[]) =
                GroupPredictions.widened source predictors scaled
                >> throughLink source quantity.Inverse etas

            RowEstimates.predict
                MeanRange.unbounded
                (hidesEffects given fit)
                labels
                (scaled predictors.Values)
                source
                finish

        // The average of a chance is a chance, but the average of a quantile is no quantile.
        let chances () =
            if quantity.Labels.Length = 0 && quantity.Name <> "survival" then
                Checks.refuse
                    $"With random effects, '{quantity.Name}' is predicted only for the groups that were fitted, and some rows have a new or a missing group. For those, predict the mean or the survival."

            values |> Array.map (fun value -> quantity.OnScale value >> quantity.Inverse)

        byGroup MeanRange.probability labels (lazy (chances ())) seen given fit

    /// Survival or its quantiles under proportional hazards, in rows with these keys of their strata.
    let predictFromHazards
        (name: string)
        (values: float[])
        (strata: string[] option)
        (given: NewRows)
        (fit: Fit)
        : Predictions =
        Baselines.hazardsOf fit.Model.Spec |> ignore
        Checks.atLeast $"The number of values at which to predict '{name}'" 1 values.Length
        let predictor = (predictorsAt given fit.Model.Spec)[0]

        match name with
        | "survival" -> SurvivalCurves.predict values predictor strata fit
        | "quantile" -> SurvivalQuantiles.predict values predictor strata fit
        | _ -> Checks.refuse $"The model cannot predict '{name}'; it has 'survival' and 'quantile'."

    let predictQuantity (name: string) (values: float[]) (given: NewRows) (fit: Fit) : Predictions =
        let known =
            fit.Model.Spec.Capabilities.Quantities
            |> Array.filter (fun quantity -> quantity.Labels.Length = 0)

        Checks.atLeast $"The number of values at which to predict '{name}'" 1 values.Length

        match known |> Array.tryFind (fun quantity -> quantity.Name = name) with
        | Some quantity ->
            predictAt quantity (values |> Array.map (fun value -> $"{name} at {Checks.number value}")) values given fit
        | None when fit.Model.Spec.Capabilities.Hazards.IsSome -> predictFromHazards name values None given fit
        | None ->
            Checks.refuse
                $"The model cannot predict '{name}'. Besides its mean it has {Checks.quoted (known |> Array.map _.Name)}."

    let private meanOfRows (given: NewRows) (fit: Fit) : Predictions =
        let spec = fit.Model.Spec
        let mean = meanOf "predicted means" spec

        if spec.IsCoupled && spec.IsObjective && spec.Capabilities.RandomEffects.IsNone then
            Checks.refuse
                "An autologistic row's mean depends on its neighbours' responses, so it cannot be predicted from covariates. Simulate from the fit instead."

        let seen (predictors: RowPredictors) (source: Fit) =
            let etas = predictors.Values

            let expressions, finish =
                if etas.Length = 1 && (Element.parametersIn (mean.Of [| Expr.One |])).Length = 0 then
                    id, throughLink source (Array.singleton >> mean.Of)
                else
                    mean.Of >> Array.singleton, alongPredictors mean etas source

            RowEstimates.predict mean.Range (hidesEffects given fit) [||] (expressions etas) source (fun values ->
                GroupPredictions.widened source predictors expressions >> finish values)

        byGroup mean.Range [||] (lazy [| mean.Of |]) seen given fit

    /// The mean, or the probability of each category.
    let predictMean (given: NewRows) (fit: Fit) : Predictions =
        if
            hidesEffects given fit
            && given.Designs.Length < fit.Model.Spec.Effects.Length
            && fit.Model.Predictors.Count > 1
        then
            Checks.refuse
                "Each linear predictor has fixed effects of its own, so each needs its design, and their sum as an offset."

        match categoriesOf fit.Model.Spec with
        | Some categories ->
            predictAt categories categories.Labels (Array.init categories.Labels.Length float) given fit
        | None -> meanOfRows given fit

    /// Predictions for some rows of a table, placed among null ones for the others.
    let spread (count: int) (rows: int[]) (notes: string[]) (fit: Fit) (known: Predictions option) : Predictions =
        let labels = known |> Option.toList |> Seq.collect _.Labels |> Seq.toArray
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

        Predictions(placed id, labels, fit.Level, lazy (warnings ()), Some(fun () -> placed _.Simultaneous()))
