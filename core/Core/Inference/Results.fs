namespace RbmFunctional

open System
open System.Collections.Generic
open MathNet.Numerics.LinearAlgebra
open RbmFunctional.Core
open RbmFunctional.Core.Stored
open RbmFunctional.Engine
open RbmFunctional.Reports

/// A function of the parameters, such as an odds ratio.
[<Sealed>]
type DerivedQuantity internal (name: string, estimate: float, plugIn: float, error: float, reach: float) =
    inherit Reportable()
    /// Its name.
    member _.Name: string = name
    /// Its own reduced-bias estimate if the fit is a reduced-bias one; else the same as `PlugIn`.
    member _.Estimate: float = estimate
    /// The function of the fit's estimate.
    member _.PlugIn: float = plugIn
    /// The standard error by the delta method.
    member _.StdError: Nullable<float> = Checks.optional error
    /// The lower limit of the Wald interval around `Estimate`.
    member _.Lower: Nullable<float> = Checks.optional (estimate - reach * error)
    /// The upper limit of the Wald interval around `Estimate`.
    member _.Upper: Nullable<float> = Checks.optional (estimate + reach * error)

    interface IResult with
        member this.Fields =
            result
                ResultKind.Derived
                [
                    "name" => this.Name
                    "estimate" => this.Estimate
                    "plugIn" => this.PlugIn
                    "stdError" => this.StdError
                    "lower" => this.Lower
                    "upper" => this.Upper
                ]

/// The prediction for one row. Everything is null where a covariate is missing, or the data cannot estimate it.
[<Sealed>]
type Prediction internal (estimate: float, error: float, lower: float, upper: float) =
    /// The predicted mean.
    member _.Estimate: Nullable<float> = Checks.optional estimate
    /// Its standard error by the delta method.
    member _.StdError: Nullable<float> = Checks.optional error
    /// The lower confidence limit for the mean.
    member _.Lower: Nullable<float> = Checks.optional lower
    /// The upper confidence limit for the mean.
    member _.Upper: Nullable<float> = Checks.optional upper

    /// The prediction and its limits.
    override this.ToString() : string =
        $"{Checks.shown this.Estimate} ({Checks.shown this.Lower} to {Checks.shown this.Upper})"

/// Predictions for some rows, in their order.
[<Sealed>]
type Predictions internal (rows: Prediction[], level: float, warnings: string[]) =
    inherit Reportable()
    /// One prediction for each row.
    member _.Rows: IReadOnlyList<Prediction> = Array.AsReadOnly rows
    /// The confidence level of the limits.
    member _.Level: float = level
    /// Which rows have no prediction although their covariates are given, and what was assumed in reading them.
    member _.Warnings: IReadOnlyList<string> = Array.AsReadOnly warnings

    interface IResult with
        member this.Fields =
            let prediction (place: int) (each: Prediction) =
                row
                    [
                        "row" => place + 1
                        "estimate" => each.Estimate
                        "stdError" => each.StdError
                        "lower" => each.Lower
                        "upper" => each.Upper
                    ]

            result
                ResultKind.Predictions
                [
                    "level" => this.Level
                    "warnings" => this.Warnings
                    "rows" => Array.mapi prediction rows
                ]

/// A table with a line for each of a model's rows: its fit, its residuals, and the influence of the row or its cluster.
[<Sealed>]
type Diagnostics
    internal
    (
        rows: int[],
        clusters: int[],
        regression: (float[] * float[] * float[]) option,
        names: string[],
        influence: float[][]
    ) =
    inherit Reportable()

    let ofRegression (pick: float[] * float[] * float[] -> float[]) : IReadOnlyList<float> =
        Array.AsReadOnly(regression |> Option.fold (fun _ all -> pick all) [||])

    /// Each row's place in the table that it came from, counted from zero.
    member _.Rows: IReadOnlyList<int> = Array.AsReadOnly rows
    /// Each row's cluster, counted from zero, or −1 for a row that is left out; empty without clusters.
    member _.Clusters: IReadOnlyList<int> = Array.AsReadOnly clusters
    /// The fitted means; empty unless the model has a mean.
    member _.Fitted: IReadOnlyList<float> = ofRegression (fun (fitted, _, _) -> fitted)

    /// The responses less their fitted means; empty unless the model has a mean.
    member _.Residuals: IReadOnlyList<float> =
        ofRegression (fun (_, residuals, _) -> residuals)

    /// The Pearson residuals; empty unless the model has a mean, and NaN unless it has a variance.
    member _.PearsonResiduals: IReadOnlyList<float> =
        ofRegression (fun (_, _, pearson) -> pearson)

    /// About how far each row, or its cluster, moves the named estimate.
    member _.Influence(name: string) : IReadOnlyList<float> =
        Array.AsReadOnly influence[Spec.indexIn names name]

    interface IResult with
        member _.Fields =
            let line (i: int) =
                row
                    [
                        "row" => rows[i] + 1
                        if clusters.Length > 0 then
                            "cluster"
                            => (if clusters[i] < 0 then
                                    Nullable()
                                else
                                    Nullable(clusters[i] + 1))
                        for fitted, residuals, pearson in Option.toList regression do
                            "fitted" => Checks.optional fitted[i]
                            "residual" => Checks.optional residuals[i]
                            "pearson" => Checks.optional pearson[i]
                        for name, moves in Array.zip names influence do
                            $"influence {name}" => Checks.optional moves[i]
                    ]

            result ResultKind.Diagnostics [ "rows" => Array.init rows.Length line ]

/// A kind of residual.
type Residual =
    /// The response less its fitted mean.
    | Response = 0
    /// The same, over the root of the variance function, and times the root of the prior weight.
    | Pearson = 1

/// What follows from an estimate: functions of it, predictions, residuals and influence.
module internal Results =
    /// 1ᵀK1 / n².
    let private overlap (model: Compiled) : float =
        let counts =
            model.Spec.Settings.Frequency
            |> Option.defaultWith (fun () -> Array.create model.Spec.Observations 1.0)

        let sums =
            model.Smoothing.Groups |> Option.fold (fun _ groups -> groups.Sum counts) counts

        let mixed = model.Smoothing.Mix |> Option.fold (fun _ mix -> mix sums) sums
        Vectors.Dot(sums, mixed) / Array.sum counts ** 2.0

    /// Stacking g(θ) − τ under the model's equations leaves θ as it is, and the new equation is linear in τ, so its
    /// adjusted root is written out here. The model then keeps its conditioning, and its objective.
    let derive (name: string) (expression: Expr) (fit: Fit) : DerivedQuantity =
        let estimate, uncertainty = fit.Regular "derived quantities"
        let model = estimate.Model

        let evaluate = Spec.functionOfTheta $"'{name}'" expression model.Spec

        let at (point: Estimate) =
            let sums = evaluate (Solution.theta point)

            if
                not (
                    Double.IsFinite sums.Value
                    && Vectors.AreFinite sums.Score
                    && Vectors.AreFinite sums.Jacobian.Values
                )
            then
                Checks.refuse $"'{name}', or a derivative of it, is not finite at the estimate."

            Restriction.checkEstimable model sums.Score
            sums

        let curvature (sums: Sums) (known: Uncertainty) =
            0.5
            * Vectors.Dot(sums.Jacobian.Values, (Uncertainty.expanded model known.Sandwich).Values)

        let here = at estimate

        let reduced =
            match fit.Solution.Uncorrected with
            | Some m ->
                let there = at m

                let shift =
                    Vectors.Dot(there.Score, Vectors.Plus(Solution.theta estimate, -1.0, Solution.theta m))

                there.Value
                + shift
                + (Uncertainty.create Uncertainty.defaults (lazy None) m
                   |> Option.fold (fun _ known -> curvature there known) nan)
            | None ->
                let c =
                    Terms.multipleOf Penalties.biasReducing (Estimator.termsOf fit.Method model.Spec)

                here.Value + c * curvature here uncertainty / (1.0 + c * overlap model)

        DerivedQuantity(name, reduced, here.Value, Uncertainty.errorOf model uncertainty here.Score, fit.Reach)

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
                $"{count} row(s) have no prediction: the fitted data cannot estimate their combination of covariates, as for an empty cell, or the expression is not defined there."
            |]

    /// An expression's value and standard error in each row. Variances are formed in working coordinates, where they do not cancel.
    let private byRow (expression: Expr) (fit: Fit) : float[] * float[] =
        let estimate, uncertainty = fit.Regular "predictions"

        let model, rows =
            estimate.Model,
            (if expression.Rows = Expr.AnyRows then
                 1
             else
                 expression.Rows)

        let struct (values, gradient) =
            RowValues.WithGradient(expression, rows, Layout model.Spec.Parameters, Solution.theta estimate)

        let working =
            if isNull model.Parameters.Basis then
                gradient
            else
                Tall.Combine(gradient, rows, model.Parameters.Basis.Transpose())

        let turned = Tall.Combine(working, rows, uncertainty.Covariance)

        let isEstimable = estimable model rows gradient

        let variance (i: int) =
            Array.fold2 (fun sum (a: Column) (b: Column) -> sum + a[i] * b[i]) 0.0 working turned

        Array.init rows (fun i ->
            if isEstimable[i] then
                values[i], sqrt (variance i)
            else
                nan, nan)
        |> Array.unzip

    let predict (expression: Expr) (fit: Fit) : Predictions =
        Condition.RefuseBranches()

        let row (value: float) (error: float) =
            Prediction(value, error, value - fit.Reach * error, value + fit.Reach * error)

        let values, errors = byRow expression fit
        Predictions(Array.map2 row values errors, fit.Level, inestimableRows values)

    let private meanOf (what: string) (spec: Spec) : Mean =
        spec.Capabilities.Mean
        |> Option.defaultWith (fun () ->
            Checks.refuse
                $"Only a model with a mean, such as a regression, has {what}. For another, predict an expression of your own.")

    /// The model's predictors in other rows. One that has only an intercept needs no design.
    let predictorsAt (given: (Design * float[] option) list) (spec: Spec) : Expr[] =
        spec.Capabilities.Predictors
        |> Array.mapi (fun k predictor ->
            match List.tryItem k given with
            | Some(_, None) when predictor.Offset.IsSome ->
                Checks.refuse "The model has an offset, so the new rows need one too."
            | Some(design, offset) ->
                offset
                |> Option.fold
                    (fun (own: LinearPredictor) values -> own.WithOffset values)
                    (LinearPredictor(predictor.Coefficients, design))
                |> _.Value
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

    /// Limits are found for the linear predictor and then mapped to the mean, so they respect its range.
    let private throughLink (mean: Expr -> Expr) (predictor: Expr) (fit: Fit) : Predictions =
        let eta, errors = byRow predictor fit

        let shifted (shift: float) =
            (mean (
                Expr.Shared(
                    if shift = 0.0 then
                        eta
                    else
                        Vectors.Plus(eta, shift, errors)
                )
            ))
                .Values
                eta.Length

        let centre, below, above = shifted 0.0, shifted -fit.Reach, shifted fit.Reach

        let slopes =
            RowValues.Of(Expr.Derivative(Func<Expr, Expr> mean, Expr.Shared eta), eta.Length)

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
                (if low > centre[i] then -infinity else low),
                (if high < centre[i] then infinity else high)
            )

        Predictions(Array.init eta.Length row, fit.Level, inestimableRows eta)

    let predictMean (given: (Design * float[] option) list) (fit: Fit) : Predictions =
        let spec = fit.Model.Spec
        let mean = meanOf "predicted means" spec

        if spec.IsCoupled && spec.IsObjective then
            Checks.refuse
                "An autologistic row's mean depends on its neighbours' responses, so it cannot be predicted from covariates. Simulate from the fit instead."

        match predictorsAt given spec with
        | [| predictor |] when (Element.parametersIn (mean.Of [| Expr.One |])).Length = 0 ->
            throughLink (Array.singleton >> mean.Of) predictor fit
        | predictors -> predict (mean.Of predictors) fit

    /// Predictions for some rows of a table, placed among null ones for the others.
    let spread (count: int) (rows: int[]) (notes: string[]) (fit: Fit) (known: Predictions option) : Predictions =
        let all = Array.create count (Prediction(nan, nan, nan, nan))
        rows |> Array.iteri (fun place row -> all[row] <- known.Value.Rows[place])

        Predictions(
            all,
            fit.Level,
            [|
                yield! notes
                for some in Option.toList known do
                    yield! some.Warnings
            |]
        )

    let private inEachRow (what: string) (make: Mean -> Expr[] -> Expr) (fit: Fit) : float[] =
        let spec, theta = fit.Model.Spec, Seq.toArray fit.Estimates
        Spec.valuesAt spec theta (make (meanOf what spec) (Capabilities.predictors spec.Capabilities))

    let fitted (fit: Fit) : float[] = inEachRow "fitted values" _.Of fit

    let residuals (kind: Residual) (fit: Fit) : float[] =
        let residual (mean: Mean) (predictors: Expr[]) =
            let plain = Expr.Shared mean.Response - mean.Of predictors

            match kind, mean.Variance with
            | Residual.Pearson, Some variance ->
                plain
                * Expr.Sqrt(
                    (mean.Weights |> Option.fold (fun _ weights -> Expr.Shared weights) Expr.One)
                    / variance predictors
                )
            | Residual.Pearson, None ->
                Checks.refuse "Pearson residuals need a variance, which this model has not declared."
            | _ -> plain

        inEachRow "residuals" residual fit

    let influence (fit: Fit) : Matrix<float> =
        let estimate, uncertainty = fit.Regular "influence values"
        let model = estimate.Model
        let scores = model.Problem.Sum(estimate.Point.Local.Theta, Need.Scores).Scores

        let toTheta =
            if isNull model.Parameters.Basis then
                uncertainty.Bread
            else
                model.Parameters.Basis.Times uncertainty.Bread

        let columns =
            Tall.Combine(scores, model.Problem.GroupCount, toTheta)
            |> Array.map (fun column -> column.Values)

        match Spec.rowsInUse fit.Model.Spec with
        | Some rows when model.Smoothing.Groups.IsNone -> Array.map (Partition(rows, fit.Model.RowCount)).Sum columns
        | _ -> columns
        |> fun values -> Matrix<float>.Build.DenseOfColumnArrays values

    let sourceRows (fit: Fit) : int[] =
        match fit.Model.Spec.Source.Frame with
        | Some frame -> Array.copy frame.Places
        | None -> Array.init fit.Model.RowCount id

    let diagnostics (fit: Fit) : Diagnostics =
        let model, moves = fit.Model.Compiled, influence fit

        let groupOf =
            Array.init fit.Model.RowCount (if model.Smoothing.Groups.IsSome then (fun _ -> -1) else id)

        for groups in Option.toList model.Smoothing.Groups do
            let rows =
                Spec.rowsInUse fit.Model.Spec
                |> Option.defaultWith (fun () -> Array.init fit.Model.RowCount id)

            rows |> Array.iteri (fun place row -> groupOf[row] <- groups.Labels[place])

        let byRow (read: int -> float) =
            groupOf |> Array.map (fun group -> if group < 0 then nan else read group)

        Diagnostics(
            sourceRows fit,
            (if model.Smoothing.Groups.IsSome then groupOf else [||]),
            model.Spec.Capabilities.Mean
            |> Option.map (fun mean ->
                fitted fit,
                residuals Residual.Response fit,
                (if mean.Variance.IsSome then
                     residuals Residual.Pearson fit
                 else
                     Array.create fit.Model.RowCount nan)),
            model.Names,
            Array.init model.Names.Length (fun k -> byRow (fun group -> moves[group, k]))
        )
