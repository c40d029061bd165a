namespace RbmFunctional.Core

open System
open System.Collections.Generic
open System.Text.Json.Serialization
open RbmFunctional
open RbmFunctional.Core.Stored
open RbmFunctional.Reports

[<Sealed; JsonConverter(typeof<ResultJsonConverter>)>]
type internal DiagnosticPlots(fields: Fields) =
    inherit Reportable()

    interface IResult with
        member _.Fields = fields

/// As much of a fit's diagnostics as plots can show.
module internal DiagnosticPlotting =
    /// More points would hide each other and swell the page.
    [<Literal>]
    let private MostPoints = 1000

    /// Of so many points, this number are the most extreme, and the rest are evenly spaced.
    [<Literal>]
    let private Extremes = 100

    let private thinned (size: int -> float) (rows: int[]) : int[] =
        if rows.Length <= MostPoints then
            rows
        else
            let spaced = MostPoints - Extremes

            rows
            |> Array.sortByDescending size
            |> Array.take Extremes
            |> Array.append (Array.init spaced (fun k -> rows[int (int64 k * int64 rows.Length / int64 spaced)]))
            |> Array.distinct
            |> Array.sort

    let private residualFields (fit: Fit) (all: Diagnostics) : (string * obj) list =
        let isPearson = Seq.exists Double.IsFinite all.PearsonResiduals

        let spec = fit.Model.Spec

        let isMartingale =
            spec.Capabilities.Hazards.IsSome && spec.Capabilities.Residuals.IsNone

        let residuals = if isPearson then all.PearsonResiduals else all.Residuals

        // Against their own fitted values, martingale residuals only ever lie on two straight lines.
        let fitted: IReadOnlyList<float> =
            if isMartingale then
                Spec.valuesAt spec fit.Extended spec.Capabilities.Predictors[0].Value
            else
                all.Fitted

        let usable =
            fit.RowsInUse
            |> Option.defaultWith (fun () -> Array.init all.Rows.Count id)
            |> Array.filter (fun i -> i < fitted.Count && Double.IsFinite fitted[i] && Double.IsFinite residuals[i])

        let shown = thinned (fun i -> abs residuals[i]) usable

        [
            if isMartingale then
                "residual" => "Martingale residual"
                "against" => "Linear predictor"
            else
                "residual" => (if isPearson then "Pearson residual" else "Residual")
            "residualCount" => usable.Length
            "fitted" => Array.map (fun i -> fitted[i]) shown
            "residuals" => Array.map (fun i -> residuals[i]) shown
        ]

    /// For each row, or the first row of each cluster, the estimate that it moves by the most standard errors.
    let private influenceFields (fit: Fit) (all: Diagnostics) : (string * obj) list =
        let moves, movers =
            Array.zeroCreate<float> all.Rows.Count, Array.create all.Rows.Count ""

        for coefficient in fit.Coefficients do
            let error = coefficient.StdError.GetValueOrDefault nan

            if error > 0.0 && not coefficient.IsSeparated then
                all.Influence coefficient.Name
                |> Seq.iteri (fun i move ->
                    if abs (move / error) > abs moves[i] then
                        moves[i] <- move / error
                        movers[i] <- coefficient.Name)

        let clusters = all.Clusters

        let units =
            Rows.where (fun i -> moves[i] <> 0.0) moves.Length
            |> Array.distinctBy (fun i -> if clusters.Count > 0 then clusters[i] else i)

        let line (i: int) =
            row
                [
                    "row" => all.Rows[i] + 1
                    "place" => fit.Model.Spec.Source.Describe i
                    "name" => movers[i]
                    "move" => moves[i]
                    if all.ClusterKeys.Count > 0 then
                        "clusterKey" => all.ClusterKeys[clusters[i]]
                ]

        [
            "byCluster" => (clusters.Count > 0)
            "influenceCount" => units.Length
            "influence" => Array.map line (thinned (fun i -> abs moves[i]) units)
        ]

    let private schoenfeldFields (fit: Fit) : (string * obj) list =
        let chosen (size: int -> float) (count: int) = thinned size (Array.init count id)

        [
            for at in Option.toList (Residuals.hazardsAt fit) -> "schoenfeld" => SchoenfeldPlots.fields chosen fit at
        ]

    /// Reports show these unasked, so a fit that has no diagnostics gets the reason in their place.
    let ofFit (fit: Fit) : Reportable =
        let fields =
            try
                let all = Residuals.diagnostics fit
                residualFields fit all @ influenceFields fit all @ schoenfeldFields fit
            with
            | :? InputException as error -> [ "message" => error.Message ]
            | :? InvalidOperationException as error when error.Data.Contains(nameof FitStatus) ->
                [ "message" => error.Message ]

        DiagnosticPlots(result ResultKind.DiagnosticPlots fields)
