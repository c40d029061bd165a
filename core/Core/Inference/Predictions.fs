namespace RbmFunctional

open System
open System.Collections.Generic
open System.Text.Json.Serialization
open RbmFunctional.Core
open RbmFunctional.Core.Stored
open RbmFunctional.Engine
open RbmFunctional.Reports

/// The prediction for one row. Everything is null where a covariate is missing, or the data cannot estimate it.
[<Sealed>]
type Prediction internal (estimate: float, error: float, freedom: float, lower: float, upper: float) =
    /// The predicted value.
    member _.Estimate: Nullable<float> = Checks.optional estimate
    /// Its standard error by the delta method.
    member _.StdError: Nullable<float> = Checks.optional error
    /// The degrees of freedom of its t interval; null for a normal one.
    member _.DegreesOfFreedom: Nullable<float> = Tails.stated freedom
    /// The lower confidence limit.
    member _.Lower: Nullable<float> = Checks.optional lower
    /// The upper confidence limit.
    member _.Upper: Nullable<float> = Checks.optional upper

    /// The prediction and its limits.
    override this.ToString() : string =
        $"{Checks.shown this.Estimate} ({Checks.shown this.Lower} to {Checks.shown this.Upper})"

/// Predictions for some rows, in their order.
[<Sealed; JsonConverter(typeof<ResultJsonConverter>)>]
type Predictions
    internal
    (rows: Prediction[], labels: string[], level: float, warnings: Lazy<string[]>, band: (unit -> Prediction[]) option)
    =
    inherit Reportable()
    /// One prediction for each row; or, where there are labels, for each row one for each label in turn.
    member _.Rows: IReadOnlyList<Prediction> = Array.AsReadOnly rows

    /// What is predicted in each row, such as each category's probability; empty where that is the mean alone.
    member _.Labels: IReadOnlyList<string> = Array.AsReadOnly labels
    /// The confidence level of the limits.
    member _.Level: float = level
    /// Which rows have no prediction although their covariates are given, what was assumed in reading them, and why
    /// their limits may mislead.
    member _.Warnings: IReadOnlyList<string> = Array.AsReadOnly warnings.Value

    /// Whether the limits hold for all rows at once.
    member _.IsSimultaneous: bool = band.IsNone

    /// The same predictions with limits that hold for all rows at once.
    member this.Simultaneous() : Predictions =
        band
        |> Option.fold (fun _ widened -> Predictions(widened (), labels, level, warnings, None)) this

    interface IResult with
        member this.Fields =
            let hasFreedom = rows |> Array.exists _.DegreesOfFreedom.HasValue

            let prediction (place: int) (each: Prediction) =
                row
                    [
                        "row" => place / max 1 labels.Length + 1
                        if labels.Length > 0 then
                            "of" => labels[place % labels.Length]
                        "estimate" => each.Estimate
                        "stdError" => each.StdError
                        "lower" => each.Lower
                        "upper" => each.Upper
                        if hasFreedom then
                            "df" => each.DegreesOfFreedom
                    ]

            result
                ResultKind.Predictions
                [
                    "level" => this.Level
                    if this.IsSimultaneous then
                        "simultaneous" => true
                    "warnings" => this.Warnings
                    "rows" => Array.mapi prediction rows
                ]

/// Expressions and means in new rows.
module internal Predicting =
    /// A row's gradient that has more than this share of its terms along a relation among the covariates is not estimable.
    [<Literal>]
    let private Inestimable = 1e-7

    /// Nor is a trace of a relation, which rounding leaves on covariates that have no part in it.
    [<Literal>]
    let private Rounding = 1e-3

    /// Whether each row's value is the same for all the θ that fit the data equally well.
    let private estimable (model: Compiled) (rows: int) (gradient: Column[]) : bool[] =
        Array.init rows (fun i ->
            model.Parameters.Relations
            |> Array.forall (fun relation ->
                let terms = relation |> Array.mapi (fun k share -> share * gradient.[k].[i])

                abs (Array.sum terms)
                <= Inestimable
                   * max (Array.sumBy abs terms) (Array.max (Array.map abs relation) * Rounding)))

    let private inestimableRows (values: float[]) : string[] =
        match values |> Array.filter Double.IsNaN |> Array.length with
        | 0 -> [||]
        | count ->
            [|
                $"{count} row(s) have no prediction: the fitted data cannot estimate their combination of covariates, as for an empty cell or a new unit, or the expression is not defined there."
            |]

    /// Only this many rows, evenly spread, are checked for intervals that are too short.
    [<Literal>]
    let private MostChecked = 50

    /// The values and gradients of some expressions: all of them in the first row, then all in the second.
    let private inTurn (expressions: Expr[]) (layout: Layout) (theta: float[]) : float[] * Column[] =
        let rows =
            expressions
            |> Array.map _.Rows
            |> Array.reduce (fun a b -> Expr.CommonRows(a, b))

        let rows = if rows = Expr.AnyRows then 1 else rows

        let values, gradients =
            expressions
            |> Array.map (fun each -> RowValues.WithGradient(each, rows, layout, theta).ToTuple())
            |> Array.unzip

        let woven (parts: float[][]) =
            Array.init (rows * parts.Length) (fun place -> parts.[place % parts.Length].[place / parts.Length])

        woven values,
        Array.init layout.Size (fun k -> Column(woven (gradients |> Array.map (fun each -> each[k].Values)), 0.0))

    /// Expressions in each row, with intervals. `finish` makes the rows from its values, their standard errors, degrees
    /// of freedom and reaches. Variances are formed in working coordinates, where they do not cancel.
    let private byRow
        (withEffects: bool)
        (labels: string[])
        (expressions: Expr[])
        (fit: Fit)
        (finish: float[] -> float[] -> float[] -> float[] -> Prediction[])
        : Predictions =
        let estimate, uncertainty = fit.Regular "predictions"

        let model = estimate.Model

        let values, gradient =
            inTurn expressions (Layout model.Spec.Parameters) (Solution.theta estimate)

        let rows = values.Length

        let working =
            if isNull model.Parameters.Basis then
                gradient
            else
                Tall.Combine(gradient, rows, model.Parameters.Basis.Transpose())

        let spread, contrastOf =
            uncertainty.Spread, fun (row: int) -> Tall.RowOf(working, row)

        let turned = Tall.Combine(working, rows, spread.Matrix)

        let isEstimable =
            if model.Absorbed.IsSome then
                Array.create rows true
            else
                estimable model rows gradient

        let variance (i: int) =
            Array.fold2 (fun sum (a: Column) (b: Column) -> sum + a[i] * b[i]) 0.0 working turned

        let known =
            values |> Array.mapi (fun i value -> if isEstimable[i] then value else nan)

        let isSandwich = fit.Options.IsSandwich || fit.Options.IsModelBased

        let errors =
            Array.init rows (fun i ->
                if
                    isEstimable[i]
                    && not withEffects
                    && (isSandwich || not (spread.IsDetermined(contrastOf i)))
                then
                    sqrt (variance i)
                else
                    nan)

        let usable = lazy (Rows.where (fun i -> errors[i] > 0.0) rows)
        let freedoms = Array.create rows (defaultArg spread.Common infinity)

        if spread.Common.IsNone then
            spread.Freedom(Array.map contrastOf usable.Value)
            |> Array.iteri (fun place freedom -> freedoms[usable.Value[place]] <- freedom)

        let at (level: float) =
            finish known errors freedoms (Tails.quantiles level freedoms)

        let warnings () =
            [|
                yield! inestimableRows known
                if withEffects then
                    "These predictions hold fixed effects, each estimated from a few rows, so they have no standard errors."
                elif
                    fit.IsSeparated
                    && Seq.init rows id |> Seq.exists (fun i -> fit.Separates(Tall.RowOf(gradient, i)))
                then
                    "Some predictions involve a separated term, so their standard errors and limits are unreliable."
                else
                    yield!
                        [|
                            for i in 0 .. max 1 (rows / MostChecked) .. rows - 1 do
                                if isEstimable[i] then
                                    contrastOf i
                        |]
                        |> Pivots.cautionsOn "some predictions" fit
            |]

        let band () =
            at (Simultaneous.levelOfEach fit.Level spread (Array.map contrastOf usable.Value))

        Predictions(at fit.Level, labels, fit.Level, lazy (warnings ()), Some band)

    let predict (expression: Expr) (fit: Fit) : Predictions =
        Condition.RefuseBranches()

        byRow false [||] [| expression |] fit (fun values errors freedoms reaches ->
            values
            |> Array.mapi (fun i value ->
                let margin = reaches[i] * errors[i]
                Prediction(value, errors[i], freedoms[i], value - margin, value + margin)))

    let meanOf (what: string) (spec: Spec) : Mean =
        spec.Capabilities.Mean
        |> Option.defaultWith (fun () ->
            Checks.refuse
                $"Only a model with a mean, such as a regression, has {what}. For another, predict an expression of your own.")

    /// The model's predictors in other rows. One that has only an intercept needs no design.
    let predictorsAt (given: (Design * float[] option) list) (spec: Spec) : Expr[] =
        spec.Capabilities.Predictors
        |> Array.mapi (fun k predictor ->
            match List.tryItem k given with
            | Some(_, None) when predictor.HasEffects ->
                Checks.refuse
                    "The model has fixed effects, so the new rows need their sum as an offset, with any other."
            | Some(_, None) when predictor.Offset.IsSome ->
                Checks.refuse "The model has an offset, so the new rows need one too."
            | Some(whole, offset) ->
                // A model whose thresholds stand for an intercept takes the same design as any other.
                let design =
                    if whole.Width > predictor.Design.Width then
                        whole.Without "(Intercept)"
                    else
                        whole

                offset
                |> Option.fold
                    (fun (own: LinearPredictor) values -> own.WithOffset values)
                    (LinearPredictor(predictor.Coefficients, design))
                |> _.Value
            | None when
                k > 0
                && obj.ReferenceEquals(predictor.Design, spec.Capabilities.Predictors[0].Design)
                ->
                let design, offset = List.head given

                offset
                |> Option.fold (fun (dot: Expr) values -> dot + Expr.Column values) (predictor.Coefficients.Dot design)
            | None when
                predictor.Design.Columns |> Array.forall (_.Values >> isNull)
                && predictor.Offset.IsNone
                ->
                predictor.Coefficients.Dot(ReadOnlySpan(Tall.RowOf(predictor.Design.Columns, 0)))
            | None ->
                Checks.refuse
                    $"The model has {spec.Capabilities.Predictors.Length} linear predictors, and the new rows need a design for each.")

    /// The model's mean as an expression, given its linear predictors.
    let meanAt (predictors: Expr[]) (spec: Spec) : Expr = (meanOf "a mean" spec).Of predictors

    let private inRows (fit: Fit) (rows: int) (expression: Expr) : float[] =
        RowValues.Of(expression, rows, Layout fit.Model.Spec.Parameters, Seq.toArray fit.Estimates)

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
            meanAt eta, meanAt (Vectors.Plus(eta, -1.0, margins)), meanAt (Vectors.Plus(eta, 1.0, margins))

        let slopes =
            inRows fit eta.Length (Expr.Derivative(Func<Expr, Expr> mean, Expr.Shared eta))

        let row (i: int) =
            // An inverse link with a pole inside the interval leaves the mean unbounded on that side.
            let low, high =
                if slopes[i] >= 0.0 then
                    below[i], above[i]
                else
                    above[i], below[i]

            Prediction(
                centre[i],
                abs slopes[i] * errors[i],
                freedoms[i],
                (if low > centre[i] then -infinity else low),
                (if high < centre[i] then infinity else high)
            )

        Array.init eta.Length row

    /// The same for a mean that has other predictors or parameters too. Its error is turned into one of the first predictor,
    /// so a mean that is a multiple of exp(η) gets its limits on the log scale.
    let private alongFirstPredictor
        (mean: Mean)
        (predictors: Expr[])
        (fit: Fit)
        (values: float[])
        (errors: float[])
        (freedoms: float[])
        (reaches: float[])
        : Prediction[] =
        let moved (shift: Expr) =
            mean.Of(Array.updateAt 0 (predictors[0] + shift) predictors)

        let slopes =
            inRows fit values.Length (Expr.Derivative(Func<Expr, Expr> moved, Expr.Zero))

        throughLink
            fit
            moved
            (values |> Array.map (fun value -> if Double.IsNaN value then nan else 0.0))
            (Array.map2 (fun error slope -> if error = 0.0 then 0.0 else error / abs slope) errors slopes)
            freedoms
            reaches

    /// Predictions of an expression that lies between 0 and 1, with limits from the scale of its log-odds.
    let predictChance (chance: Expr) (fit: Fit) : Predictions =
        byRow false [||] [| chance |] fit (fun values errors freedoms reaches ->
            values
            |> Array.mapi (fun i value ->
                let limit (side: float) =
                    if errors[i] = 0.0 then
                        value
                    else
                        Tails.shareLimit value (side * reaches[i] * errors[i])

                Prediction(value, errors[i], freedoms[i], limit -1.0, limit 1.0)))

    let categoriesOf (spec: Spec) : Quantity option =
        spec.Capabilities.Quantities
        |> Array.tryFind (fun quantity -> quantity.Labels.Length > 0)

    let private predictAt
        (quantity: Quantity)
        (labels: string[])
        (values: float[])
        (given: (Design * float[] option) list)
        (fit: Fit)
        : Predictions =
        let predictors = predictorsAt given fit.Model.Spec
        // Without covariates a predictor is the same in every row, and must still give a prediction for each.
        let rows = Expr.Shared(Array.zeroCreate (fst given.Head).Rows)

        byRow
            fit.Model.Spec.HasEffects
            labels
            (values |> Array.map (fun value -> quantity.OnScale value predictors + rows))
            fit
            (throughLink fit quantity.Inverse)

    let predictQuantity
        (name: string)
        (values: float[])
        (given: (Design * float[] option) list)
        (fit: Fit)
        : Predictions =
        let known =
            fit.Model.Spec.Capabilities.Quantities
            |> Array.filter (fun quantity -> quantity.Labels.Length = 0)

        Checks.atLeast $"The number of values at which to predict '{name}'" 1 values.Length

        match known |> Array.tryFind (fun quantity -> quantity.Name = name) with
        | Some quantity ->
            predictAt quantity (values |> Array.map (fun value -> $"{name} at {Checks.number value}")) values given fit
        | None ->
            Checks.refuse
                $"The model cannot predict '{name}'. Besides its mean it has {Checks.quoted (known |> Array.map _.Name)}."

    let private meanOfRows (given: (Design * float[] option) list) (fit: Fit) : Predictions =
        let spec = fit.Model.Spec
        let mean = meanOf "predicted means" spec

        if spec.IsCoupled && spec.IsObjective then
            Checks.refuse
                "An autologistic row's mean depends on its neighbours' responses, so it cannot be predicted from covariates. Simulate from the fit instead."

        match predictorsAt given spec with
        | [| predictor |] when (Element.parametersIn (mean.Of [| Expr.One |])).Length = 0 ->
            byRow spec.HasEffects [||] [| predictor |] fit (throughLink fit (Array.singleton >> mean.Of))
        | predictors ->
            byRow spec.HasEffects [||] [| mean.Of predictors |] fit (alongFirstPredictor mean predictors fit)

    /// The mean, or the probability of each category.
    let predictMean (given: (Design * float[] option) list) (fit: Fit) : Predictions =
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
