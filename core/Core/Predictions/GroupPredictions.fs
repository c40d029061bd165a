namespace RbmFunctional.Core

open System
open RbmFunctional
open RbmFunctional.Engine

/// The linear predictors of some rows.
[<NoEquality; NoComparison>]
type internal RowPredictors =
    {
        Values: Expr[]
        /// The variance that the first would keep in each row if θ were known, which is that of its random effects.
        Remaining: float[] option
    }

/// Rows of a model with random effects: at their groups' predicted effects, or averaged over the effects in a new group.
module internal GroupPredictions =
    /// A function of each row's group and of its covariates for the effects; `absent` for a row whose group is −1.
    let private inRows (design: Design) (groups: int[]) (absent: float) (value: int -> float[] -> float) : float[] =
        groups
        |> Array.mapi (fun row group ->
            if group < 0 then
                absent
            else
                value group (Tall.RowOf(design.Columns, row)))

    /// What the predicted effects add to the first predictor in the model's own rows; NaN in a group that was left out.
    let ownShifts (fit: Fit) : float[] =
        let spec, found = fit.Model.Spec, Conditional.at fit.Compiled.Spec fit.Extended
        let given = spec.Capabilities.RandomEffects.Value.Integral.Groups

        let places, rowOf =
            Array.create given.Count -1, fit.RowsInUse |> Option.fold (fun _ -> Array.get) id

        found.Groups.Labels
        |> Array.iteri (fun place group -> places[given.Labels[rowOf place]] <- group)

        inRows (Marginal.designOf spec) (Array.map (Array.get places) given.Labels) nan (fun group z ->
            Vectors.Dot(z, found.Modes[group]))

    /// The predictors with each row's predicted effects. Those move with θ, so they are written as a line through the estimate.
    let private atModes (fit: Fit) (design: Design) (groups: int[]) (predictors: Expr[]) : RowPredictors =
        let spec, theta = fit.Model.Spec, fit.Extended
        let found = Conditional.at fit.Compiled.Spec theta

        let slopes, layout =
            Conditional.slopes fit.Compiled.Spec theta found, Spec.layout spec

        let each = inRows design groups 0.0

        let along (parameter: Parameter) =
            let column (k: int) (name: string) =
                let place = layout.OffsetOf parameter + k
                struct (name, each (fun group -> Array.mapi (fun r z -> z * slopes.[group].[r, place]) >> Array.sum))

            parameter.Dot(Design.FromColumns(Array.mapi column parameter.Names))

        let intercepts =
            each (fun group z -> Vectors.Dot(z, Vectors.Minus(found.Modes[group], slopes[group].Times theta)))

        let shift =
            Expr.Shared intercepts
            + Expr.Sum(spec.Parameters |> Array.filter (fun own -> own.Length > 0) |> Array.map along)

        {
            Values = Array.updateAt 0 (predictors[0] + shift) predictors
            Remaining = Some(each (fun group z -> Vectors.Dot(z, found.Covariances[group].Times z)))
        }

    /// Standard errors of some expressions of the predictors, row after row, with what the random effects leave unknown.
    let widened (fit: Fit) (predictors: RowPredictors) (expressions: Expr[] -> Expr[]) (errors: float[]) : float[] =
        match predictors.Remaining with
        | None -> errors
        | Some variances ->
            let etas, count = predictors.Values, errors.Length / variances.Length

            let slopes =
                Array.init count (fun k ->
                    let slope =
                        Expr.Derivative((fun eta -> (expressions (Array.updateAt 0 eta etas))[k]), etas[0])

                    RowValues.Of(slope, variances.Length, Spec.layout fit.Model.Spec, fit.Extended))

            errors
            |> Array.mapi (fun place error ->
                let row = place / count
                sqrt (error * error + pown slopes.[place % count].[row] 2 * variances[row]))

    /// Each row by the rule that suits its key. `seen` predicts from predictors that hold the effects, and `averaged` from the
    /// variance of those effects.
    let predict
        (design: Design, keys: string[])
        (predictors: Expr[])
        (seen: RowPredictors -> Fit -> Predictions)
        (averaged: Expr -> Fit -> Predictions)
        (fit: Fit)
        : Predictions =
        fit.Regular "predictions" |> ignore

        let known =
            Conditional.keys fit.Compiled.Spec.Capabilities.RandomEffects.Value.Integral.Groups
            |> Array.mapi (fun group key -> key, group)
            |> readOnlyDict

        let groups =
            keys
            |> Array.map (fun key ->
                if isNull key || not (known.ContainsKey key) then
                    -1
                else
                    known[key])

        let both (source: Fit) =
            lazy (seen (atModes source design groups predictors) source),
            lazy
                (averaged
                    (Marginal.covariance fit.Model.Spec design design
                     + Expr.Shared(Array.zeroCreate keys.Length))
                    source)

        let chosen (ofSeen: Lazy<Predictions>, ofNew: Lazy<Predictions>) =
            groups
            |> Array.mapi (fun row group ->
                let source = if group < 0 then ofNew.Value else ofSeen.Value
                let width = max 1 source.Labels.Count
                Array.init width (fun k -> source.Rows[row * width + k].Averaged(group < 0)))
            |> Array.concat

        let (ofSeen, ofNew) as parts = both fit
        let rows = chosen parts
        let used = [ ofSeen; ofNew ] |> List.filter _.IsValueCreated |> List.map _.Value

        // The effects of seen groups vary apart from θ. Šidák's level holds whatever the correlations are.
        let band () =
            if ofSeen.IsValueCreated then
                let level = fit.Level ** (1.0 / float rows.Length)
                chosen (both (Fitting.withOptions { fit.Options with Level = level } fit))
            else
                chosen (ofSeen, lazy (ofNew.Value.Simultaneous()))

        let warnings = lazy (used |> Seq.collect _.Warnings |> Seq.distinct |> Seq.toArray)
        Predictions(rows, Seq.toArray used.Head.Labels, fit.Level, warnings, Some band)
