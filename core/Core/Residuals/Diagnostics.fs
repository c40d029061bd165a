namespace RbmFunctional

open System
open System.Collections.Generic
open System.Text.Json.Serialization
open MathNet.Numerics.LinearAlgebra
open RbmFunctional.Core
open RbmFunctional.Core.Stored
open RbmFunctional.Engine
open RbmFunctional.Reports

/// A table with a line for each of a model's rows: its fit, its residuals, and the influence of the row or its cluster.
[<Sealed; JsonConverter(typeof<ResultJsonConverter>)>]
type Diagnostics
    internal
    (
        rows: int[],
        clusters: int[],
        keys: string[],
        regression: (float[] * float[] * float[]) option,
        names: string[],
        influence: float[][],
        schoenfeld: (float[] * float[])[]
    ) =
    inherit Reportable()

    let ofRegression (pick: float[] * float[] * float[] -> float[]) : IReadOnlyList<float> =
        Array.AsReadOnly(defaultArg (Option.map pick regression) [||])

    let schoenfeldOf (name: string) : float[] * float[] =
        if schoenfeld.Length = 0 then
            Checks.refuse "Schoenfeld residuals need a model with risk sets, such as Cox regression."

        schoenfeld[Spec.indexIn names name]

    /// Each row's place in the table that it came from, counted from zero.
    member _.Rows: IReadOnlyList<int> = Array.AsReadOnly rows
    /// Each row's cluster, counted from zero, or −1 for a row that is left out; empty without clusters.
    member _.Clusters: IReadOnlyList<int> = Array.AsReadOnly clusters
    /// The key of each cluster, by its number; empty where the clusters have no keys, as windows have none.
    member _.ClusterKeys: IReadOnlyList<string> = Array.AsReadOnly keys
    /// The fitted means, or a Cox model's expected numbers of events; empty for a model that has neither.
    member _.Fitted: IReadOnlyList<float> = ofRegression (fun (fitted, _, _) -> fitted)

    /// The responses less those fitted values, which in a Cox model are the martingale residuals.
    member _.Residuals: IReadOnlyList<float> =
        ofRegression (fun (_, residuals, _) -> residuals)

    /// The Pearson residuals; empty unless the model has a mean, and NaN unless it has a variance.
    member _.PearsonResiduals: IReadOnlyList<float> =
        ofRegression (fun (_, _, pearson) -> pearson)

    /// About how far each row, or its cluster, moves the named estimate.
    member _.Influence(name: string) : IReadOnlyList<float> =
        Array.AsReadOnly influence[Spec.indexIn names name]

    /// In a Cox model, each event's covariate less its mean among those at risk; NaN in a row without an event.
    member _.Schoenfeld(name: string) : IReadOnlyList<float> =
        Array.AsReadOnly(fst (schoenfeldOf name))

    /// The Schoenfeld residuals on the scale of the named coefficient. Their trend in time estimates how it changes.
    member _.ScaledSchoenfeld(name: string) : IReadOnlyList<float> =
        Array.AsReadOnly(snd (schoenfeldOf name))

    interface IResult with
        member _.Fields =
            let ofCluster (value: int -> obj) (i: int) : obj =
                if clusters[i] < 0 then null else value clusters[i]

            let line (i: int) =
                row
                    [
                        "row" => rows[i] + 1
                        if clusters.Length > 0 then
                            "cluster" => ofCluster (fun cluster -> box (cluster + 1)) i
                        for fitted, residuals, pearson in Option.toList regression do
                            "fitted" => Checks.optional fitted[i]
                            "residual" => Checks.optional residuals[i]
                            "pearson" => Checks.optional pearson[i]
                        for name, moves in Array.zip names influence do
                            $"influence {name}" => Checks.optional moves[i]
                        for name, (plain, scaled) in Seq.zip names schoenfeld do
                            $"schoenfeld {name}" => Checks.optional plain[i]
                            $"scaled schoenfeld {name}" => Checks.optional scaled[i]
                        // It comes last, so that the other columns of a CSV file have the same places with keys and without.
                        if keys.Length > 0 then
                            "clusterKey" => ofCluster (fun cluster -> box keys[cluster]) i
                    ]

            result ResultKind.Diagnostics [ "rows" => Array.init rows.Length line ]

/// A kind of residual.
type Residual =
    /// The response less its fitted mean. In a Cox model it is the martingale residual.
    | Response = 0
    /// The same, over the root of the variance function, and times the root of the prior weight.
    | Pearson = 1

/// Fitted means, residuals and influence.
module internal Residuals =
    /// The rows that a combination of effects fits perfectly, each with the limit of its predictor. No single level is
    /// infinite there, so the estimated levels do not show it.
    let private separatedRows (fit: Fit) : (SetRows * (int * float)[])[] =
        let absorbed = fit.Compiled.Absorbed

        let given = defaultArg (Spec.rowsInUse fit.Model.Spec |> Option.map Array.get) id

        absorbed.Sets
        |> Array.map (fun set ->
            set,
            [|
                for each, rows in absorbed.Separated do
                    if each = set.Effects.Set then
                        for row in rows -> given row, Effects.Far * set.Drift[row]
            |])

    let private inEachRow (what: string) (make: Mean -> Expr[] -> Expr) (fit: Fit) : float[] =
        let spec, separated =
            fit.Model.Spec, separatedRows fit |> Array.filter (snd >> Array.isEmpty >> not)

        let atLimits (predictor: LinearPredictor) =
            let own = predictor.Effects |> Option.map _.Set

            match separated |> Array.tryFind (fun (set, _) -> own = Some set.Effects.Set) with
            | Some(_, rows) ->
                let far = Array.zeroCreate spec.Observations
                rows |> Array.iter (fun (row, limit) -> far[row] <- limit)
                predictor.Value + Expr.Shared far
            | None -> predictor.Value

        let theta, mean = fit.Extended, InNewRows.meanOf what spec
        let predictors = Array.map atLimits spec.Capabilities.Predictors

        if spec.Capabilities.RandomEffects.IsSome then
            predictors[0] <- predictors[0] + Expr.Shared(GroupPredictions.ownShifts fit)

        Spec.valuesAt spec theta (make mean predictors)

    /// The residuals that the model declares. Its rule reads only the levels, so it has no value for separated rows.
    let private declared (fit: Fit) : (float[] * float[] * float[]) option =
        fit.Model.Spec.Capabilities.Residuals
        |> Option.map (fun at ->
            let hasGroups = fit.Model.Spec.Capabilities.RandomEffects.IsSome
            let shifts = if hasGroups then GroupPredictions.ownShifts fit else [||]
            let (fitted, plain, pearson) as all = at (Array.append fit.Extended shifts)

            for row, _ in Array.collect snd (separatedRows fit) do
                [ fitted; plain; pearson ] |> List.iter (fun values -> values[row] <- nan)

            all)

    /// A model of proportional hazards at the fit's estimate; None for any other model.
    let hazardsAt (fit: Fit) : HazardsAt option =
        fit.Compiled.Spec.Capabilities.Hazards
        |> Option.bind (fun _ -> HazardResiduals.at fit.Compiled.Spec fit.Extended)

    /// Values of the fitted rows in the model's own rows. The copies of a row share one, and a row that is left out has NaN.
    let private inModelRows (fit: Fit) (values: float[]) : float[] =
        match fit.RowsInUse with
        | Some rows ->
            let spread = Array.create fit.Model.RowCount nan
            rows |> Array.iteri (fun place row -> spread[row] <- values[place])
            spread
        | None -> values

    let private martingale (fit: Fit) (at: HazardsAt) : float[] * float[] * float[] =
        let expected = HazardResiduals.expected at

        inModelRows fit expected,
        inModelRows fit (Vectors.Minus(at.Hazards.Events, expected)),
        Array.create fit.Model.RowCount nan

    /// The plain and the scaled Schoenfeld residuals of each element of θ. One that is no estimated coefficient has NaN.
    let private schoenfeld (fit: Fit) (at: HazardsAt) : (float[] * float[])[] =
        let sets = HazardResiduals.means fit.Compiled at
        let scaled = HazardResiduals.scaled fit.Extended sets
        let none = Array.create fit.Model.RowCount nan

        let ofEvents (values: float[]) =
            Array.map2 (fun died value -> if died = 1.0 then value else nan) at.Hazards.Events values
            |> inModelRows fit

        Array.init fit.Compiled.Names.Length (fun place ->
            match Array.IndexOf(sets.Places, place) with
            | -1 -> none, none
            | k -> ofEvents sets.Residuals[k], ofEvents scaled[k])

    /// The residuals of a model that has its own, in place of those from a mean.
    let private special (fit: Fit) : (float[] * float[] * float[]) option =
        declared fit
        |> Option.orElseWith (fun () -> Option.map (martingale fit) (hazardsAt fit))

    let fitted (fit: Fit) : float[] =
        match special fit with
        | Some(own, _, _) -> own
        | None -> inEachRow "fitted values" _.Of fit

    let residuals (kind: Residual) (fit: Fit) : float[] =
        let residual (mean: Mean) (predictors: Expr[]) =
            let plain = Expr.Shared mean.Response - mean.Of predictors

            match kind, mean.Variance with
            | Residual.Pearson, Some variance ->
                let weight = defaultArg (mean.Weights |> Option.map Expr.Shared) Expr.One
                plain * Expr.Sqrt(weight / variance predictors)
            | Residual.Pearson, None ->
                Checks.refuse "Pearson residuals need a variance, which this model has not declared."
            | _ -> plain

        let known = fit.Model.Spec.Capabilities

        if kind = Residual.Pearson && known.Hazards.IsSome && known.Residuals.IsNone then
            Checks.refuse "A Cox model has no Pearson residuals. Its plain residuals are the martingale residuals."

        match special fit with
        | Some(_, plain, pearson) -> if kind = Residual.Pearson then pearson else plain
        | None -> inEachRow "residuals" residual fit

    let influence (fit: Fit) : Matrix<float> =
        let estimate, uncertainty = fit.Regular "influence values"
        let model = estimate.Model

        let scores =
            (Sums.denseAt model estimate.Point.Local).Scores estimate.Point.Local.Theta

        let columns =
            Tall.Combine(scores, model.Problem.GroupCount, model.Parameters.ExpandRows uncertainty.Bread)
            |> Array.map _.Values

        match fit.RowsInUse with
        | Some rows when model.Smoothing.Groups.IsNone -> Array.map (Partition(rows, fit.Model.RowCount)).Sum columns
        | _ -> columns
        |> fun values -> Matrix<float>.Build.DenseOfColumnArrays values

    let sourceRows (fit: Fit) : int[] =
        match fit.Model.Spec.Source.Frame with
        | Some frame -> Array.copy frame.Places
        | None -> Array.init fit.Model.RowCount id

    let diagnostics (fit: Fit) : Diagnostics =
        let model, moves = fit.Compiled, influence fit
        let hazards = hazardsAt fit

        let groupOf =
            Array.init fit.Model.RowCount (if model.Smoothing.Groups.IsSome then (fun _ -> -1) else id)

        for groups in Option.toList model.Smoothing.Groups do
            let rows =
                fit.RowsInUse |> Option.defaultWith (fun () -> Array.init fit.Model.RowCount id)

            rows |> Array.iteri (fun place row -> groupOf[row] <- groups.Labels[place])

        let byRow (read: int -> float) =
            groupOf |> Array.map (fun group -> if group < 0 then nan else read group)

        let ofMean (mean: Mean) =
            fitted fit,
            residuals Residual.Response fit,
            (if mean.Variance.IsSome then
                 residuals Residual.Pearson fit
             else
                 Array.create fit.Model.RowCount nan)

        Diagnostics(
            sourceRows fit,
            (if model.Smoothing.Groups.IsSome then groupOf else [||]),
            (match model.Smoothing.Groups with
             | Some groups when not (isNull groups.KeyOf) -> Array.init groups.Count groups.KeyOf.Invoke
             | _ -> [||]),
            declared fit
            |> Option.orElseWith (fun () -> Option.map (martingale fit) hazards)
            |> Option.orElseWith (fun () -> Option.map ofMean model.Spec.Capabilities.Mean),
            model.Names,
            Array.init model.Names.Length (fun k -> byRow (fun group -> moves[group, k])),
            hazards |> Option.fold (fun _ -> schoenfeld fit) [||]
        )
